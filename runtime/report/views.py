"""What a page shows, as plain data. A result or a study keeps its page in its folder, as JSON.

Every string is plain text. A number that is missing or not finite is None once saved.
"""

import os
from typing import Literal

import msgspec

from ...spec.diagnostics import error

PAGE_FILE = "report.json"
_FORMAT_VERSION = 1

Value = str | int | float | None
# `percent` shows 0.05 as 5%, `change` shows a number with its sign, and `label` shows it just as it is.
# A `datum` keeps its own digits, in a column of unlike things.
Format = Literal["number", "datum", "percent", "change", "percent_change", "label"]
Tone = Literal["plain", "good", "warning", "bad"]
Role = Literal["line", "bar", "step"]


class _Data(msgspec.Struct, frozen=True, omit_defaults=True):
    pass


class _View(_Data, frozen=True, tag_field="kind", tag=str.lower):
    title: str


class Fact(_Data, frozen=True):
    label: str
    value: Value
    format: Format = "number"
    tone: Tone = "plain"


class Facts(_View, frozen=True):
    """A row of headline figures. The title may be empty."""

    facts: list[Fact]
    description: str = ""


class Text(_View, frozen=True):
    """A paragraph for each line, or the lines as they are laid out if `verbatim`."""

    lines: list[str]
    tone: Tone = "plain"
    verbatim: bool = False
    description: str = ""


class Column(_Data, frozen=True):
    label: str
    format: Format = "number"


class TableView(_View, frozen=True, tag="table"):
    """The first `keys` columns name the row."""

    columns: list[Column]
    rows: list[list[Value]]
    keys: int = 1
    description: str = ""

    def __post_init__(self) -> None:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError("each row of a table needs a value for each column")


class Part(_Data, frozen=True):
    label: str
    value: float | None


class Breakdown(_View, frozen=True):
    """Parts, of either sign, that add up to a total."""

    parts: list[Part]
    description: str = ""


class Series(_Data, frozen=True):
    """A `step` is a line that holds each value until the next."""

    label: str
    role: Role
    values: list[float | None]


class Panel(_Data, frozen=True):
    """`marked` has the numbers of the positions to shade."""

    title: str
    series: list[Series]
    marked: list[int] = []


class Chart(_View, frozen=True):
    """Panels over the same `positions`: labels at even spacing, or numbers to scale if `continuous`.

    `across` names the positions. Bars are stacked. `paired` panels stand two by two, on one scale.
    """

    across: str
    positions: list[Value]
    panels: list[Panel]
    continuous: bool = False
    description: str = ""
    paired: bool = False

    def __post_init__(self) -> None:
        if any(len(each.values) != len(self.positions) for panel in self.panels for each in panel.series):
            raise ValueError("each series of a chart needs a value for each position")


class Cell(_Data, frozen=True):
    text: str = ""
    note: str = ""
    marks: list[str] = []
    differs: bool = False


class Calendar(_View, frozen=True):
    """`cells` has a list for each of `rows`. `marks` is the legend, in the order that gives the colors."""

    down: str
    across: str
    rows: list[str]
    columns: list[str]
    cells: list[list[Cell]]
    marks: list[str] = []
    description: str = ""

    def __post_init__(self) -> None:
        if [len(row) for row in self.cells] != [len(self.columns)] * len(self.rows):
            raise ValueError("a calendar needs a cell for each row and column")
        if not {mark for row in self.cells for cell in row for mark in cell.marks} <= set(self.marks):
            raise ValueError("a calendar's legend needs every mark that its cells have")


class Link(_Data, frozen=True):
    """In a saved page, the path of a result from the page's folder. To be rendered, that of its own page."""

    label: str
    path: str


class Links(_View, frozen=True):
    links: list[Link]
    description: str = ""


View = Facts | Text | TableView | Breakdown | Chart | Calendar | Links


class Page(_Data, frozen=True):
    title: str
    views: list[View]
    subtitle: str = ""


class _Versioned(msgspec.Struct):
    format_version: int


def encode_page(page: Page) -> bytes:
    content = {"format_version": _FORMAT_VERSION, **msgspec.structs.asdict(page)}
    # The hook takes numpy's scalars, and the labels of timestamps.
    return (
        msgspec.json.encode(content, enc_hook=lambda odd: str(odd) if isinstance(odd, str) else odd.item())
        + b"\n"
    )


def decode_page(content: bytes, source: str | os.PathLike[str]) -> Page:
    try:
        if (version := msgspec.json.decode(content, type=_Versioned).format_version) > _FORMAT_VERSION:
            message = f"`{source}` has format version {version}, and this release reads {_FORMAT_VERSION}"
            raise error(message, cure="upgrade caplang")
        return msgspec.json.decode(content, type=Page)
    except (msgspec.DecodeError, UnicodeError) as fault:
        raise error(f"`{source}` is damaged: {fault}", cure="run the command that wrote it again") from fault
