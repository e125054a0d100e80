"""A spec's mathematics as a LaTeX document or as Markdown, with its table of notation."""

from ..format.layout import Doc, flatten, lay_out
from ..program import Program
from .outline import Entry, Equation, outline
from .text import prose

# In ems.
_PAGE_WIDTH = 48
_EQUATION_WIDTH = 45
_CELL_WIDTH = 10

_PREAMBLE = r"""\documentclass[10pt,fleqn]{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,iftex,longtable}
% \capchar{code}{character} prints the character if there is a font for it, and its code if not.
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
  \DeclareRobustCommand\capchar[2]{\ifcsname u8:\detokenize{#2}\endcsname#2\else{\tiny[U+#1]}\fi}
\else
  \usepackage{fontspec}
  \IfFontExistsTF{DejaVu Serif}{\newfontfamily\capfont{DejaVu Serif}[Scale=0.85]}{\let\capfont\relax}
  \let\capwide\relax
  \IfFontExistsTF{Droid Sans Fallback}{\newfontface\capdroid{Droid Sans Fallback}\let\capwide\capdroid}{}
  \IfFontExistsTF{Noto Serif CJK SC}{\newfontface\capnoto{Noto Serif CJK SC}\let\capwide\capnoto}{}
  \DeclareRobustCommand\capchar[2]{{%
    \iffontchar\font"#1 \else\capfont\fi
    \iffontchar\font"#1 \else\capwide\fi
    \iffontchar\font"#1 #2\else\normalfont\tiny[U+#1]\fi}}
\fi
\allowdisplaybreaks
\raggedbottom
\setlength\parindent{0pt}
\setlength\mathindent{1.5em}
\setlength\LTleft{0pt}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1\linewidth}}
\begin{document}
\setlength\abovedisplayskip{3pt}
\setlength\belowdisplayskip{7pt}"""


def render_latex(program: Program) -> str:
    content = outline(program, "latex")
    parts = [_PREAMBLE, f"{{\\LARGE\\bfseries {prose(program.name, 'latex')}\\par}}"]
    if content.tables:
        parts.append(r"\section*{Notation}")
    parts += [_latex_table(title, entries) for title, entries in content.tables.items()]
    if content.conventions:
        parts.append(
            "\n".join(
                [r"\begin{itemize}", *(f"\\item {each}" for each in content.conventions), r"\end{itemize}"]
            )
        )
    for title, equations in content.sections.items():
        parts.append(f"\\section*{{{title}}}")
        if equations[0].name:
            parts += [f"{_latex_caption(each)}\n{_latex_display([each])}" for each in equations]
        else:
            parts.append(f"\\vspace{{-\\baselineskip}}\n{_latex_display(equations)}")
    return "\n\n".join([*parts, "\\end{document}\n"])


def render_markdown(program: Program) -> str:
    """With `$` and `$$` mathematics, as Jupyter and GitHub show it."""
    content = outline(program, "markdown")
    parts = [f"# {prose(program.name, 'markdown')}"]
    if content.tables:
        parts.append("## Notation")
    parts += [_markdown_table(title, entries) for title, entries in content.tables.items()]
    if content.conventions:
        parts.append("\n".join(f"- {sentence}" for sentence in content.conventions))
    for title, equations in content.sections.items():
        parts.append(f"## {title}")
        for equation in equations:
            if equation.name:
                parts.append(
                    f"**{prose(equation.name, 'markdown')}**. {prose(equation.meaning, 'markdown')}".strip()
                )
            parts.append(f"$$\n\\begin{{aligned}}\n{_rows(equation.mathematics)}\n\\end{{aligned}}\n$$")
    return "\n\n".join(parts) + "\n"


def _rows(mathematics: Doc, line_end: str = r"\\") -> str:
    lines = lay_out(mathematics, _EQUATION_WIDTH)
    rows = (f"& \\hspace{{{indent:.3g}em}} {text}" if indent else f"& {text}" for indent, text, _ in lines)
    return f" {line_end}\n".join(row.rstrip().replace("  ", " ") for row in rows)


def _cell(mathematics: Doc) -> str:
    """In short formulas, between which a narrow column can break."""
    return " ".join(f"${text.strip()}$" for _, text, _ in lay_out(mathematics, _CELL_WIDTH) if text.strip())


def _has_values(entries: list[Entry]) -> bool:
    return any(flatten(entry.values).text for entry in entries)


def _latex_table(title: str, entries: list[Entry]) -> str:
    widest = max(flatten(entry.symbol).width for entry in entries) / _PAGE_WIDTH
    first = min(0.5, max(0.24, widest))
    heading = [f"\\textbf{{{title}}}", "Values" if _has_values(entries) else "", "Meaning"]
    rows = [[_cell(each.symbol), _cell(each.values), prose(each.meaning, "latex")] for each in entries]
    return "\n".join(
        [
            f"\\begin{{longtable}}{{@{{}}L{{{first:.2f}}}L{{0.22}}L{{{0.72 - first:.2f}}}@{{}}}}",
            f"\\toprule {' & '.join(heading)} \\\\ \\midrule \\endhead",
            r"\bottomrule \endfoot",
            *(f"{' & '.join(row)} \\\\" for row in rows),
            r"\end{longtable}",
        ]
    )


def _latex_caption(equation: Equation) -> str:
    return (
        f"\\textbf{{{prose(equation.name, 'latex')}.}} {prose(equation.meaning, 'latex')}".strip()
        + r"\nopagebreak"
    )


def _latex_display(equations: list[Equation]) -> str:
    rows = " \\\\[4pt]\n".join(_rows(each.mathematics, _line_end(each)) for each in equations)
    return f"\\begin{{align*}}\n{rows}\n\\end{{align*}}"


def _line_end(equation: Equation) -> str:
    """A short equation stays on one page."""
    return r"\\*" if len(lay_out(equation.mathematics, _EQUATION_WIDTH)) <= 8 else r"\\"


def _markdown_table(title: str, entries: list[Entry]) -> str:
    rows = [[title, "Values" if _has_values(entries) else "", "Meaning"], ["---"] * 3]
    rows += [[_cell(each.symbol), _cell(each.values), prose(each.meaning, "markdown")] for each in entries]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
