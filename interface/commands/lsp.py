"""`cap lsp`: the language server, on standard input and output."""

import argparse

from ...spec.diagnostics import error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Many editors pass this to every server.
    parser.add_argument(
        "--stdio", action="store_true", help="talk on standard input and output, as is the default"
    )


def run(args: argparse.Namespace) -> int:
    from importlib.metadata import version

    try:
        from ...spec.editor.server import Server
    except ImportError as missing:
        cure = 'install the `lsp` extra: pip install "pygls>=2"'
        raise error(f"the language server needs pygls ({missing})", cure=cure) from None
    Server(version("caplang")).start_io()
    return 0
