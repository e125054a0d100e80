"""The limits that bind, as a table."""

from collections.abc import Iterator

import numpy as np

from ...compiler.data.files.writing import storable
from ...compiler.explain.wording import wrapped
from ...spec.diagnostics import CapError
from ..sensitivity.binding import binding_limits
from ..sensitivity.worth import Worth
from . import views
from .figures import as_text

TITLE = "Limits that bind"
_MEANING = "What the objective would gain from one more unit of room, in the limit's own units."


def limit_views(worth: Worth) -> Iterator[views.View]:
    try:
        limits, cautions = binding_limits(worth), worth.cautions
    except CapError as fault:
        yield views.Text(TITLE, [f"Not known: {fault.diagnostics[0].message}."], "warning")
        return
    rows: list[list[views.Value]] = []
    for each in limits:
        keys, top = worth.catalog.layout_of(each.name).keys, int(each.gains.argmax())
        count = f"{np.count_nonzero(each.gains):,} of {keys.size:,}"
        rows.append(
            [
                each.description or each.name,
                count,
                storable(keys.spell(each.name, top)),
                float(each.gains[top]),
            ]
        )
    if rows:
        columns = [views.Column(label, "label") for label in ("Limit", "Binds in", "Dearest entry")]
        description = " ".join([_MEANING, *cautions])
        yield views.TableView(
            TITLE, [*columns, views.Column("Worth per unit")], rows, description=description
        )


def limits_text(worth: Worth) -> str:
    match next(limit_views(worth), None):
        case views.TableView() as table:
            return "\n".join([as_text(table), *wrapped(table.description.split(), 0)])
        case views.Text() as text:
            return f"{TITLE}: {text.lines[0]}"
    return " ".join(["No limit binds that it would pay to loosen.", *worth.cautions])
