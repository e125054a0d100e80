"""Locks on a page: a table of them, and a mark on the cells of calendars."""

from collections.abc import Iterator

import msgspec

from ...compiler.bind.catalog import Catalog
from ...compiler.bind.locks import locks_in_force
from ...compiler.data.files.writing import storable
from ...compiler.explain.wording import number, some
from ...spec.checks.references import names_reached
from ...spec.syntax import tree
from . import views

MARK, _SHOWN = "Locked", 4


def lock_views(catalog: Catalog) -> Iterator[views.View]:
    rows: list[list[views.Value]] = []
    for lock in locks_in_force(catalog):
        keys = catalog.layout_of(lock.name).keys
        pairs = zip(lock.entries[:_SHOWN].tolist(), lock.values.tolist(), strict=False)
        texts = [f"{keys.spell(lock.name, entry)} = {number(value)}" for entry, value in pairs]
        held = some(texts + [""] * (len(lock.entries) - len(texts)), _SHOWN)
        rows.append([storable(lock.source), catalog.declaration(lock.name).description, storable(held)])
    if rows:
        columns = [views.Column(label, "label") for label in ("Asked for by", "Decision", "Held at")]
        yield views.TableView(
            "Locks", columns, rows, description="The plan and its bound hold with these in force."
        )


def marked(view: views.View, catalog: Catalog, shown: tree.Report | tree.Indexed) -> views.View:
    """A cell is marked if something that the calendar reads is locked at both of its labels."""
    locks = list(locks_in_force(catalog))
    if not locks or not isinstance(view, views.Calendar):
        return view
    program, places = catalog.program, set[tuple[str, ...]]()
    read = (
        {shown.name}
        if shown.name in program.varying and not isinstance(shown, tree.Report)
        else names_reached([shown], program.expressions)
    )
    for lock in (each for each in locks if each.name in read):
        rest, parts = list(catalog.layout_of(lock.name).keys.take(lock.entries).parts), []
        for axis in program.axes(shown.domain):
            if part := next((each for each in rest if each.root.name == axis.root), None):
                rest.remove(part)
                parts.append([str(part.root.labels[code]) for code in part.codes.tolist()])
        places.update(zip(*parts, strict=True))
    cells = [
        [
            msgspec.structs.replace(cell, marks=[*cell.marks, MARK]) if (row, column) in places else cell
            for column, cell in zip(view.columns, cells, strict=True)
        ]
        for row, cells in zip(view.rows, view.cells, strict=True)
    ]
    if cells == view.cells:
        return view
    return msgspec.structs.replace(view, cells=cells, marks=list(dict.fromkeys([*view.marks, MARK])))
