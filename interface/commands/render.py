"""`cap render`: typeset a spec's mathematics."""

import argparse
import sys
from pathlib import Path

from ...spec.diagnostics import error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .cap file, or the name of a bundled model")
    parser.add_argument(
        "--format", choices=["latex", "markdown"], help="default: markdown for a .md file, else latex"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    from ...spec.loader import load_program
    from ...spec.typeset.render import render_latex, render_markdown
    from ...spec.writing import write_atomically

    program = load_program(args.model)
    suffix = args.output.suffix.lower() if args.output else ""
    as_markdown = args.format == "markdown" or (not args.format and suffix in (".md", ".markdown"))
    content = (render_markdown if as_markdown else render_latex)(program).encode(errors="replace")
    if not args.output:
        sys.stdout.buffer.write(content)
    elif suffix == ".pdf":
        raise error(
            "`cap render` writes LaTeX or Markdown, not PDF", cure="write a .tex file, and run pdflatex on it"
        )
    elif suffix == ".cap" or any(
        args.output.resolve() == Path(each.name).resolve() for each in program.sources
    ):
        raise error(f"{args.output} is the name of a spec", cure="name a .tex or .md file")
    else:
        write_atomically(args.output, content)
    return 0
