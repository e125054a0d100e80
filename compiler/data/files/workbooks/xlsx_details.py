"""The details of an .xlsx workbook, from its XML. A sheet is parsed only where a search finds cause."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from xml.etree.ElementTree import Element, fromstring, iterparse

from ...areas import Area, column_number
from ...table import Unstored
from .details import SheetDetails, formatted, is_telling

# The calculation engine that libraries claim when they write a workbook without calculating it.
_NEVER_CALCULATED = "124519"
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_REFERENCE = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!([$A-Z0-9:]+)")
# An error, a formula, a far cell. Apart, since a pattern that starts with a literal is found much sooner.
_CAUSES = rb"""t=["']e["']""", rb"f[ >/](?<=[<:]f.)", rb"""r=["'][A-Z](?:[A-Z]{2}\d|[A-Z]\d{5}|\d{6})"""


class Package:
    """The zip archive of an .xlsx or .xlsb workbook."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._names = {name.casefold().replace("\\", "/"): name for name in self._archive.namelist()}

    def read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.casefold()])

    def related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part refers to, by their ids."""
        folder, name = posixpath.split(part)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")).casefold() not in self._names:
            return {}
        return {
            each.attrib["Id"]: posixpath.normpath(posixpath.join("/", folder, each.attrib["Target"]))[1:]
            for each in fromstring(self.read(listing))
            if each.attrib["Type"].endswith(f"/{kind}")
        }


class XlsxDetails:
    def __init__(self, content: bytes) -> None:
        self._package = package = Package(content)
        self._main, *_ = package.related("", "officeDocument").values()
        self._book, parts = fromstring(package.read(self._main)), package.related(self._main, "worksheet")
        self._sheets = {
            sheet.attrib["name"]: parts[value]
            for sheet in self._book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id") and value in parts
        }

    def of(self, title: str) -> SheetDetails:
        xml, found = self._package.read(self._sheets[title]), SheetDetails()
        is_styled = any(re.search(f""" s=["']{number}["']""".encode(), xml) for number in self._styles)
        if not is_styled and not any(re.search(cause, xml) for cause in _CAUSES):
            return found
        formulas, zeros = {}, 0
        for spot, cell in _cells(xml):
            found.reach(*spot)
            kind, value, formula = cell.get("t", "n"), cell.findtext("{*}v"), cell.find("{*}f")
            if formula is not None:
                formulas[spot], zeros = Unstored(f"={formula.text or ''}"), zeros + (value == "0")
            if kind == "e":
                found.cells[spot] = value or "#N/A"
            elif not value and formula is not None and kind not in ("str", "inlineStr"):
                found.cells[spot] = formulas[spot]
            elif value and kind == "n" and (style := self._styles.get(int(cell.get("s", 0)))):
                found.cells[spot] = formatted(float(value), style)
        engines = [each.get("calcId") for each in self._book.iterfind("{*}calcPr")]
        if engines == [_NEVER_CALCULATED] and zeros == len(formulas):
            found.cells |= formulas  # Such a library stores 0 for every formula.
        return found

    def ranges(self) -> list[tuple[str, str, Area]]:
        found = []
        for name in self._book.iterfind("{*}definedNames/{*}definedName"):
            if (match := _REFERENCE.fullmatch(name.text or "")) and (area := Area.parse(match[3])):
                found.append((name.attrib["name"], match[2] or match[1].replace("''", "'"), area))
        for title, sheet in self._sheets.items():
            for part in self._package.related(sheet, "table").values():
                table = fromstring(self._package.read(part))
                if area := Area.parse(table.attrib["ref"]):
                    bottom = area.bottom - int(table.get("totalsRowCount", 0))
                    found.append((table.attrib["displayName"], title, area._replace(bottom=bottom)))
        return found

    def texts(self, title: str, least_bytes: int) -> set[str] | None:
        """The texts on a sheet, by a search and no parse. None if the sheet is smaller than is asked."""
        if len(xml := self._package.read(self._sheets[title])) < least_bytes:
            return None
        shared = set(re.findall(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""", xml))
        own = set(re.findall(rb"""(?:[<:]is>|t=["']str["'][^>]*>)(.*?)</(?:\w+:)?c>""", xml, re.DOTALL))
        plain = (re.sub(rb"<((?:\w+:)?f)[ >].*?</\1>|<[^>]*>", b"", each).decode() for each in own)
        return {*map(html.unescape, plain), *(self._strings[int(number)] for number in shared)}

    @cached_property
    def _strings(self) -> list[str]:
        parts = self._package.related(self._main, "sharedStrings").values()
        items = (item for part in parts for item in fromstring(self._package.read(part)))
        return [item.findtext("{*}t") or "".join(map(_text_of, item.iterfind("{*}r"))) for item in items]

    @cached_property
    def _styles(self) -> dict[int, str]:
        """The cell styles whose number formats matter."""
        found = {}
        for part in self._package.related(self._main, "styles").values():
            styles = fromstring(self._package.read(part))
            own = styles.iterfind("{*}numFmts/{*}numFmt")
            codes = _BUILT_IN | {each.attrib["numFmtId"]: each.attrib["formatCode"] for each in own}
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
                if is_telling(code := codes.get(style.get("numFmtId", "0"), "")):
                    found[number] = code
        return found


def _text_of(run: Element) -> str:
    return run.findtext("{*}t") or ""


def _cells(xml: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    """Those that hold anything. A row or a cell that does not say where it is follows the last."""
    row = 0
    for _, line in iterparse(io.BytesIO(xml)):
        if line.tag.endswith("}row"):
            row, column = int(line.get("r", row + 1)), 0
            for cell in line:
                column = column_number(name.rstrip("0123456789")) if (name := cell.get("r")) else column + 1
                if len(cell):
                    yield (row, column), cell
            line.clear()
