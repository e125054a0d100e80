import pytest
from openpyxl import Workbook


@pytest.fixture
def folder(tmp_path):
    """Writes CSV files from text, in which ` | ` ends a line, or from bytes."""

    def write(**tables):
        for name, content in tables.items():
            raw = content if isinstance(content, bytes) else (content.replace(" | ", "\n") + "\n").encode()
            (tmp_path / (name if "." in name else f"{name}.csv")).write_bytes(raw)
        return tmp_path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Writes a workbook from lists of rows. `edit` may change it before it is saved."""

    def write(edit=None, file="data.xlsx", **sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / file)
        return tmp_path / file

    return write
