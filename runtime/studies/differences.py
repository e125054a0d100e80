"""The difference between two results, and whether their gaps could account for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...compiler.base.tolerances import OPTIMALITY, SAME
from ..report.views import Value
from ..results.record import components

# What `summary.json` holds.
Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Difference:
    """All None where there is nothing to compare. `within_gaps` is true as well where a gap is unknown."""

    change: float | None = None
    relative_change: float | None = None
    within_gaps: bool | None = None


def change(base: float | None, other: float | None, noise: float = 0.0) -> tuple[float | None, float | None]:
    """The change from the base, and that as a fraction of the base's size. What is within `noise` is 0."""
    if base is None or other is None:
        return None, None
    amount = 0.0 if math.isclose(base, other, rel_tol=SAME, abs_tol=noise) else other - base
    return amount, amount / abs(base) if abs(base) > max(noise, SAME * abs(other)) else None


def noise_in(*summaries: Summary) -> float:
    """How much of an objective or a component may be a solver's rounding."""
    amounts = (
        each
        for summary in summaries
        for each in (summary["objective"], *(summary["breakdown"] or {}).values())
    )
    return OPTIMALITY * max((abs(each) for each in amounts if each is not None), default=0)


def difference(base: Summary, other: Summary) -> Difference:
    amount, fraction = change(base["objective"], other["objective"], OPTIMALITY * abs(base["objective"] or 0))
    if amount is None or base["sense"] != other["sense"]:
        return Difference()
    if base["bound"] is None or other["bound"] is None:
        return Difference(amount, fraction, True)
    gaps = sum(abs(each["objective"] - each["bound"]) for each in (base, other))
    return Difference(amount, fraction, abs(amount) <= gaps + OPTIMALITY * abs(base["objective"]))


def side_by_side(base: Summary, other: Summary) -> list[dict[str, Any]]:
    """A row for each component. One that a plan's objective lacks adds nothing to it."""
    parts = components(base), components(other)
    rows, noise = [], noise_in(base, other)
    for name in parts[0] | parts[1]:
        first, second = (_denoised(each.get(name, 0.0), noise) if each else None for each in parts)
        amount, fraction = change(first, second, noise) if base["sense"] == other["sense"] else (None, None)
        rows.append(
            {"name": name, "base": first, "other": second, "change": amount, "relative_change": fraction}
        )
    return rows


def _denoised(amount: float, noise: float) -> float:
    return amount if abs(amount) > noise else 0.0


def component_rows(summary: Summary, base: Summary, other: Summary) -> list[list[Value]]:
    """The rows of `side_by_side` in a study's summary, then one for the objectives of its two sides."""
    total = base["objective"], other["objective"], summary["change"], summary["relative_change"]
    return [*(list(row.values()) for row in summary["components"]), ["objective", *total]]
