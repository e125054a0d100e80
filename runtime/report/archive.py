"""A workbook's summary and page, kept in a part of its zip archive that spreadsheets pass over."""

import base64
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ...spec.diagnostics import error
from ..results.checksummed_files import CHECKSUM_SIZE
from .views import Page, decode_page, encode_page

# A workbook declares a content type for `.xml`, and Excel refuses a part that has none.
_PAGE, _SUMMARY = "cap/report.xml", "cap/summary.xml"
_OPEN, _CLOSE = b"<json>", b"</json>"


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def with_report(workbook: bytes, page: Page, summary: dict[str, Any]) -> bytes:
    """The archive with both added, short of its closing comment, which is to be its checksum."""
    buffer = io.BytesIO(workbook)
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (_PAGE, encode_page(page)), (_SUMMARY, json.dumps(summary).encode()):
            archive.writestr(name, _OPEN + base64.b64encode(content) + _CLOSE)
        archive.comment = b" " * CHECKSUM_SIZE
    return buffer.getvalue()[:-CHECKSUM_SIZE]


def read_page(path: Path) -> Page:
    return decode_page(_read(path, _PAGE), path)


def read_summary(path: Path) -> dict[str, Any]:
    return dict(json.loads(_read(path, _SUMMARY)))


def _read(path: Path, name: str) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            return base64.b64decode(archive.read(name).removeprefix(_OPEN).removesuffix(_CLOSE))
    except (OSError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as fault:
        message = f"`{path}` holds no report: cap did not write it, or a spreadsheet has saved it since"
        cure = f"solve from it with `cap solve MODEL DATA --start {path} -o OUT`, then run `cap report OUT`"
        raise error(message, cure=cure) from fault
