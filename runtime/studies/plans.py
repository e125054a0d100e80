"""A plan as a comparison sees it, whether it is saved or has just been found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...compiler.base.tolerances import FEASIBILITY, OPTIMALITY
from ...compiler.bind.digests import Digests, digests
from ..report import views
from ..report.results import readable_values, result_page
from ..results.record import ResultRecord, components
from ..results.saved import SavedResult
from ..results.saved_tables import KeyedValues
from . import inputs
from .differences import Summary

_LISTED = 5


@dataclass(frozen=True, eq=False)
class ComparedPlan:
    """`entries` gives each of its `tables`. `inputs` is None where it keeps no digests."""

    name: str
    summary: Summary
    views: Sequence[views.View]
    inputs: Digests | None
    tables: Sequence[str]
    entries: Callable[[str], KeyedValues]

    @classmethod
    def saved(cls, name: str, result: SavedResult) -> "ComparedPlan":
        digested = result._imprint.inputs if result._imprint else None
        return cls(name, result.summary(), result._page.views, digested, list(result), result._entries)

    @classmethod
    def found(cls, name: str, result: ResultRecord) -> "ComparedPlan":
        tables = list(readable_values(result))
        return cls(
            name,
            result.summary(),
            result_page(result).views,
            digests(result._catalog),
            tables,
            partial(_entries, result),
        )


def _entries(result: ResultRecord, name: str) -> KeyedValues:
    layout = result._catalog.layout_of(name)
    labels = [[part.root.labels[code] for code in part.codes.tolist()] for part in layout.keys.parts]
    keys = zip(*labels, strict=True) if labels else [()]
    return [axis.name.lower() for axis in layout.axes], dict(
        zip(keys, result._of(name).tolist(), strict=True)
    )


def differing_inputs(base: ComparedPlan, other: ComparedPlan) -> tuple[list[dict[str, str]], bool | None]:
    """With whether the data is the same, if that is known."""
    if is_known := base.inputs is not None and other.inputs is not None:
        data = inputs.differing_data(base.inputs or {}, other.inputs or {})
    else:
        data = inputs.differing_settings(base.summary, other.summary)
    found = [*inputs.differing_requests(base.summary, other.summary), *data.items()]
    return [{"name": name, "difference": text} for name, text in found], False if data else is_known or None


def differing_tables(base: ComparedPlan, other: ComparedPlan) -> list[dict[str, Any]]:
    """For each table that both have, the entries that differ. An absent entry counts as 0.

    A single value is listed only if it differs, and is no component of the objective.
    """
    found, shown = [], components(base.summary)
    for name in (name for name in base.tables if name in other.tables):
        (headings, old), (theirs, new) = base.entries(name), other.entries(name)
        if headings != theirs or (not headings and name in shown):
            continue
        pairs = {key: (old.get(key, 0.0), new.get(key, 0.0)) for key in old | new}
        size = max((abs(value) for pair in pairs.values() for value in pair), default=0)
        least = max(FEASIBILITY * (min(1, size) if headings else 1), OPTIMALITY * size)
        moved = [
            (key, a, b)
            for key, (a, b) in pairs.items()
            if abs(b - a) > max(least, FEASIBILITY * max(abs(a), abs(b)))
        ]
        moved.sort(key=lambda each: -abs(each[2] - each[1]))
        largest = [{"key": list(map(str, key)), "base": a, "other": b} for key, a, b in moved[:_LISTED]]
        if headings or moved:
            found.append({"name": name, "entries": len(pairs), "differing": len(moved), "largest": largest})
    return found
