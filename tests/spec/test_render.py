import re
import shutil
import subprocess

import pytest

from caplang.spec import limits
from caplang.spec.files import bundled_models
from caplang.spec.loader import load_program, load_text
from caplang.spec.typeset.render import render_latex, render_markdown
from support.spec_samples import IN_PLACE, WORKSHOP

AWKWARD = r"""
# 100% <b>$5</b> & {x} \input{a} ~ ^ _ # | [a](b) *c* Größe 工厂 Завод
set Städte
set 工厂 = {"a_b & c", "50% $", "<x>|\\ ~^`*[]#{}"}
param λ[Städte, Städte] default inf
var _цена_[工厂] binary
# [1] \end{document}
maximize a_b: sum(_цена_[k] for k in 工厂 if k != "50% $")
"""


def mathematics(expression):
    """The objective, with the fonts taken out."""
    declarations = "set S ordered set R within S * S param a param b param c param p[S] var x"
    page = render_markdown(load_text(f"{declarations} minimize cost: {expression}"))
    (line,) = re.findall(r"\\text\{minimize\}\\quad (.*)", page)
    return re.sub(r"\\math(?:rm|sf)\{(\w)\}", r"\1", line).replace("\\, ", " ").replace("{-}", "-")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a - (b - c)", "a - (b - c)"),
        ("a - -b * c", r"a - (-b \cdot c)"),
        ("-(a + b) * x", r"-(a + b) \cdot x"),
        ("(-a) ** 2 + (a ** b) ** c", "(-a)^{2} + (a^{b})^{c}"),
        ("x * a / (b + c)", r"x \cdot \frac{a}{b + c}"),
        ("a / b / c * x", r"\frac{a}{b} \cdot \frac{1}{c} \cdot x"),
        ("a * b % c * x", r"((a \cdot b) \bmod c) \cdot x"),
        ("a // (b * c)", r"\lfloor a / (b \cdot c)\rfloor"),
        ("2e-9 ** a", r"(2 \times 10^{-9})^{a}"),
        ("(a <= b) * x", r"[a \le b] \cdot x"),
        ("sum(p[i] + x for i in S)", r"\sum_{i \in S} (p_{i} + x)"),
        ("sum(p[i] for i in S) * x", r"\Bigl(\sum_{i \in S} p_{i}\Bigr) \cdot x"),
        ("-sum(p[i] for i in S) * x", r"\Bigl(-\sum_{i \in S} p_{i}\Bigr) \cdot x"),
        ("x * -max(p[i] for i in S)", r"x \cdot \Bigl(-\max_{i \in S} p_{i}\Bigr)"),
        ("sum(x for (i, j) in R if i != j)", r"\sum_{\substack{(i, j) \in R \\ i \ne j}} x"),
        ("abs(x) + card(S)", r"\lvert x\rvert + \lvert S\rvert"),
    ],
)
def test_the_mathematics_means_what_the_spec_does(expression, expected):
    assert mathematics(expression) == expected


def test_the_table_of_notation():
    page = render_markdown(load_text(WORKSHOP))
    assert r"| $\mathit{make}_{i, j, t}$ | $\ge 0,  \le 10,$ $\text{for }(i, j) \in \mathsf{Makes}$ |" in page
    assert "| Units made. |" in page
    assert "moves off the end" in page
    assert "moves off the end" not in render_markdown(load_text("var x"))


def test_descriptions_and_labels_stay_text_in_markdown():
    page = render_markdown(load_text(AWKWARD))
    assert r"100% &lt;b&gt;<span>&#36;</span>5&lt;/b&gt; &amp; {x} \\input{a}" in page
    assert r"\| \[a\](b) \*c\* Größe 工厂 Завод" in page
    assert "<x>" not in page
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in page.splitlines() if line.startswith("|")} == {4}


@pytest.mark.parametrize("wrapper", ["abs({})", "(x + {})", "(1 / {})", "(0 if n else {})", "(n * {})"])
def test_the_deepest_nesting_renders(wrapper):
    body = "n"
    for _ in range(limits.NESTING - 1):
        body = wrapper.format(body)
    assert render_latex(load_text(f"param n var x expr e = {body}")).endswith("\\end{document}\n")


def compiled(program, folder):
    """The log of a successful run of pdflatex."""
    (folder / "model.tex").write_text(render_latex(program), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "model.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
class TestPdf:
    @pytest.mark.parametrize("name", bundled_models())
    def test_bundled_models_fit_the_page(self, name, tmp_path):
        assert "Overfull \\hbox" not in compiled(load_program(name), tmp_path)

    def test_sets_and_tables_in_place_fit_the_page(self, tmp_path):
        assert "Overfull \\hbox" not in compiled(load_text(IN_PLACE), tmp_path)

    def test_long_equations_break(self, tmp_path):
        total = " + ".join(f"{k} * stock[i, t] * (need[i, t] - rate[home[i]])" for k in range(40))
        program = load_text(f"{WORKSHOP} constraint long: sum({total} for i in Item for t in Week) <= 1")
        assert "Overfull \\hbox" not in compiled(program, tmp_path)

    @pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
    def test_descriptions_stay_text(self, tmp_path):
        compiled(load_text(AWKWARD, "a_b & c.cap"), tmp_path)
        text = " ".join(
            subprocess.check_output(["pdftotext", tmp_path / "model.pdf", "-"], text=True).split()
        )
        assert r"100% <b>$5</b> & {x} \input{a}" in text
        assert r"[1] \end{document}" in text
        assert "Größe" in text
