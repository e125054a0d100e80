"""`cap report`: write a result or a study as one HTML page."""

import argparse
from pathlib import Path

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="OUT", type=Path, help="a result or study folder, or a plan workbook"
    )
    parser.add_argument("-o", "--output", metavar="FILE.html", help="default: OUT/report.html")


def run(args: argparse.Namespace) -> int:
    from ...runtime.report.files import default_target, read_page, with_linked_pages, write_html

    page = read_page(args.source)
    target = args.output or default_target(args.source)
    write_html(with_linked_pages(page, args.source, Path(target)), target)
    options.say(f"wrote {target}")
    return 0
