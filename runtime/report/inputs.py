"""The Inputs section of a result, which is also the receipt that `cap check` prints."""

from weakref import WeakKeyDictionary

from ...compiler.bind.catalog import Catalog
from ...compiler.bind.receipt import readings
from ...compiler.data.files.writing import storable
from ...compiler.explain.wording import aligned, number
from . import views

_TITLES = "Inputs", "Input files", "Passed over"
# A solve saves its page at each better plan.
_known: WeakKeyDictionary[Catalog, list[views.TableView]] = WeakKeyDictionary()


def input_views(catalog: Catalog) -> list[views.TableView]:
    if catalog not in _known:
        _known[catalog] = _tables(catalog)
    return _known[catalog]


def input_source(catalog: Catalog) -> str:
    return storable(catalog.data.provenance().source)


def _tables(catalog: Catalog) -> list[views.TableView]:
    provenance = catalog.data.provenance()
    read: list[list[views.Value]] = [
        [each.name, each.count, each.least, each.greatest, each.total, each.defaults, each.where]
        for each in readings(catalog, provenance)
    ]
    files: list[list[views.Value]] = [[each.name, each.size, each.sha256] for each in provenance.files]
    passed: list[list[views.Value]] = [list(each) for each in provenance.passed.items()]
    tables = [
        (["Input", "Count", "Least", "Greatest", "Sum", "Defaults", "Read from"], read),
        (["File", "Bytes", "SHA-256"], files),
        (["Place", "Reason"], passed),
    ]
    descriptions = (
        "What was read, and how many entries took the default. A set shows its first and last member.",
        "",
        "",
    )
    return [
        views.TableView(
            title,
            [views.Column(each, "datum") for each in headings],
            [list(map(_shown, row)) for row in rows],
            1,
            description,
        )
        for title, description, (headings, rows) in zip(_TITLES, descriptions, tables, strict=True)
        if rows
    ]


def receipt(catalog: Catalog) -> str:
    parts = []
    for table in input_views(catalog):
        rows = [["" if value is None else number(value) for value in row] for row in table.rows]
        headings = [column.label for column in table.columns]
        to_the_right = [0 < at < len(headings) - 1 for at in range(len(headings))]
        parts.append(
            "\n".join([table.title, *(f"  {line}" for line in aligned([headings, *rows], to_the_right))])
        )
    return "\n\n".join(parts)


def _shown(value: views.Value) -> views.Value:
    """A saved page holds no infinity."""
    if isinstance(value, float) and not abs(value) < float("inf"):
        return str(value)
    return storable(value) if isinstance(value, str) else value
