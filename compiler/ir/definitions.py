"""What grounding records in place of rows: columns that stand for functions, and rows with a switch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, best_in_group, largest_by, least_by, mask_of
from ..base.intervals import interval_quotient
from ..base.tolerances import FEASIBILITY
from .bounds import poly_range
from .model import Origin
from .polynomial import Poly


@dataclass(frozen=True, eq=False)
class Indicator:
    """Row `rows[k]`, of entry `entries[k]` of the origin, need hold only while `off[k]` is 0."""

    origin: Origin
    rows: Ints
    entries: Ints
    off: Poly

    def tighten(self, lower: Floats, upper: Floats) -> None:
        """A switch defines no column."""


@dataclass(frozen=True, eq=False)
class Quotient:
    """Column `columns[k]` is `dividend[k] / divisor[k]`. The divisor is column `by[k]` as well."""

    origin: Origin
    columns: Ints
    dividend: Poly
    divisor: Poly
    by: Ints

    def take(self, entries: Ints) -> "Quotient":
        parts = self.dividend.take(entries), self.divisor.take(entries)
        return Quotient(self.origin, self.columns[entries], *parts, self.by[entries])

    def tighten(self, lower: Floats, upper: Floats) -> None:
        least, most = interval_quotient(
            poly_range(self.dividend, lower, upper), (lower[self.by], upper[self.by])
        )
        lower[self.columns] = least.clip(lower[self.columns], upper[self.columns])
        upper[self.columns] = most.clip(lower[self.columns], upper[self.columns])


@dataclass(frozen=True, eq=False)
class Function(ABC):
    """Column `columns[k]`, entry `k` of the origin, is a function of the `arguments` whose `owner` is `k`.

    It is `whole` where every value that it can take is a whole number.
    """

    origin: Origin
    columns: Ints
    arguments: Poly
    owner: Ints
    whole: bool

    @abstractmethod
    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value, from bounds on the columns."""

    def tighten(self, lower: Floats, upper: Floats) -> None:
        least, most = self.range(lower, upper)
        if self.whole:
            least, most = np.ceil(least - FEASIBILITY) + 0.0, np.floor(most + FEASIBILITY)
        # Crossed bounds mean that there is no solution, and then any bounds will do.
        lower[self.columns] = least.clip(lower[self.columns], upper[self.columns])
        upper[self.columns] = most.clip(lower[self.columns], upper[self.columns])

    def part(self, name: str, entries: Ints | None = None) -> Origin:
        """The origin of further rows, or of further columns, one for each of `entries`."""
        assert self.origin.keys is not None
        keys = self.origin.keys if entries is None else self.origin.keys.take(entries)
        return replace(self.origin, name=f"{self.origin.name}_{name}", keys=keys)


@dataclass(frozen=True, eq=False)
class Extreme(Function):
    """`sign` times the column is the largest of the arguments."""

    sign: int

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        ends = poly_range(self.arguments, lower, upper)
        least, most = (largest_by(self.owner, end, len(self.columns)) for end in ends)
        return (least, most) if self.sign > 0 else (0.0 - most, 0.0 - least)


class Absolute(Extreme):
    """|a| = max(a, -a), which is never negative."""

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = super().range(lower, upper)
        return least.clip(min=0), most


@dataclass(frozen=True)
class Segments:
    """Segment `k` runs from `start[k]` to `end[k]`, on a line through `(x[k], y[k])`. They are in order."""

    owner: Ints
    start: Floats
    end: Floats
    x: Floats
    y: Floats
    slope: Floats

    @classmethod
    def between(cls, owner: Ints, x: Floats, y: Floats) -> "Segments":
        left = np.flatnonzero(owner[:-1] == owner[1:])
        owner, slope = owner[left], (y[left + 1] - y[left]) / (x[left + 1] - x[left])
        start = np.where(np.diff(owner, prepend=-1) != 0, -np.inf, x[left])
        end = np.where(np.diff(owner, append=-1) != 0, np.inf, x[left + 1])
        return cls(owner, start, end, x[left], y[left], slope)

    def take(self, chosen: Bools) -> "Segments":
        return Segments(*(column[chosen] for column in vars(self).values()))

    def within(self, least: Floats, most: Floats) -> "Segments":
        """Cut to each owner's range. A range of one point keeps one segment."""
        start, end = np.maximum(self.start, least[self.owner]), np.minimum(self.end, most[self.owner])
        widest = mask_of(best_in_group(self.owner, start - end), len(start))
        return Segments(self.owner, start, end, self.x, self.y, self.slope).take((start < end) | widest)

    def at(self, places: Floats) -> Floats:
        return np.asarray(self.y + self.slope * np.where(self.slope == 0, 0, places - self.x))

    def joints(self) -> Ints:
        """The segments that another follows."""
        return np.flatnonzero(self.owner[:-1] == self.owner[1:])


@dataclass(frozen=True, eq=False)
class Piecewise(Function):
    segments: Segments

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        segments = self.segments.within(*poly_range(self.arguments, lower, upper))
        owner, size = np.tile(segments.owner, 2), len(self.columns)
        ends = np.append(segments.at(segments.start), segments.at(segments.end))
        return least_by(owner, ends, size), largest_by(owner, ends, size)
