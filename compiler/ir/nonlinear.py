"""The columns whose values no rows can state. The linear model has only an envelope of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.intervals import Interval, interval_product, interval_quotient
from ..base.shapes import CONE, EXP, LOG, POWER, PRODUCT
from ..base.tolerances import SAME
from .curves import exponential, logarithm, power, square

CURVES = {POWER: power, EXP: exponential, LOG: logarithm}
# The steepest that a cone's planes get, in natural units.
_STEEPEST_CONE = 1e4


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """By its `shape`, each entry says one of these about its columns. It comes after the entries in it.

        PRODUCT            result = left * right,  and `left` is the factor to fix or to split
        POWER, EXP, LOG    result = outer * curve(inner * left),  and `right` is `left`
        CONE               result >= left ** 2 / right,  with right >= 0

    One `is_convex` where the model only pushes it the way that tangents hold it, so that it needs no bounds.
    Each row of `couplings`, `(k, a, b, c)`, says that `a * left[k] + b * right[k] <= c`, which gives each
    piece of `left` its own bounds on `right`.
    """

    result: Ints
    left: Ints
    right: Ints
    shape: Ints
    exponent: Floats
    inner: Floats
    outer: Floats
    is_convex: Bools
    couplings: Floats = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def of(
        cls, result: Ints, left: Ints, right: Ints, shape: int = PRODUCT, exponent: Floats | float = 2.0
    ) -> "Nonlinear":
        size = len(result)
        shapes = np.where((left == right) & (shape == PRODUCT), POWER, shape)
        exponents, ones = np.zeros(size) + exponent, np.ones(size)
        return cls(result, left, right, shapes, exponents, ones, ones, shapes == CONE)

    @classmethod
    def joined(cls, parts: Sequence["Nonlinear | None"]) -> "Nonlinear | None":
        """Only the first may have couplings."""
        given = [part for part in parts if part]
        if not given:
            return None
        return cls(
            **{
                each.name: np.concatenate([getattr(part, each.name) for part in given])
                for each in fields(cls)
            }
        )

    def __len__(self) -> int:
        return len(self.result)

    def take(self, kept: Bools) -> "Nonlinear":
        owner = self.couplings[:, 0].astype(np.int64)
        couplings = self.couplings[kept[owner]]
        couplings[:, 0] = (np.cumsum(kept) - 1)[owner[kept[owner]]]
        return replace(self.repeated(np.flatnonzero(kept)), couplings=couplings)

    def repeated(self, entries: Ints) -> "Nonlinear":
        """Any entries in any order, without their couplings."""
        return Nonlinear(*(getattr(self, each.name)[entries] for each in fields(self)[:-1]))

    def renumbered(self, number: Ints) -> "Nonlinear | None":
        """The entries whose results have a new number, which is -1 for the other columns."""
        kept = self.take(number[self.result] >= 0)
        return (
            replace(kept, **{name: number[getattr(kept, name)] for name in ("result", "left", "right")})
            or None
        )

    @cached_property
    def factors(self) -> Ints:
        return np.union1d(self.left, self.right)

    @cached_property
    def columns(self) -> Ints:
        return np.union1d(self.factors, self.result)

    @cached_property
    def depth(self) -> int:
        """The most entries that lie one within another."""
        levels = np.zeros(self.columns.max(initial=0) + 1, np.int64)
        while (levels[self.result] != (due := 1 + np.maximum(levels[self.left], levels[self.right]))).any():
            levels[self.result] = due
        return int(levels.max())

    @cached_property
    def is_curve(self) -> Bools:
        return np.isin(self.shape, list(CURVES))

    @cached_property
    def is_square(self) -> Bools:
        return np.asarray((self.shape == POWER) & (self.exponent == 2))

    @cached_property
    def is_even(self) -> Bools:
        return np.asarray((self.shape == POWER) & power.is_even(self.exponent))

    @cached_property
    def curvature(self) -> Floats:
        """1 where it is convex, -1 where it is concave, and 0 for a product."""
        return np.where(self.is_curve, self._of_curves("curvature"), self.shape == CONE)

    @cached_property
    def least_argument(self) -> Floats:
        return np.where(self.is_curve, self._of_curves("least_argument"), np.nan)

    def curve(self, at: Floats) -> Floats:
        """This and the next three take a point for each entry, and mean nothing for what is no curve."""
        return self.outer * self._of_curves("value", self.inner * at)

    def slope(self, at: Floats) -> Floats:
        return self.outer * self.inner * self._of_curves("slope", self.inner * at)

    def inverse(self, value: Floats) -> Floats:
        return self._of_curves("inverse", value / self.outer) / self.inner

    def where_slope(self, size: Floats | float) -> Floats:
        return self._of_curves("where_slope", size / (self.outer * self.inner)) / self.inner

    @cached_property
    def _curves(self) -> list[tuple[Any, Ints]]:
        marks = {module: (self.shape == shape) & ~self.is_square for shape, module in CURVES.items()}
        places = (
            (module, np.flatnonzero(each)) for module, each in (marks | {square: self.is_square}).items()
        )
        return [(module, at) for module, at in places if len(at)]

    def _of_curves(self, function: str, *arguments: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if len(self._curves) == 1:
                return np.asarray(getattr(self._curves[0][0], function)(*arguments, self.exponent))
            values = np.full(len(self), np.nan)
            for module, at in self._curves:
                values[at] = getattr(module, function)(*(each[at] for each in arguments), self.exponent[at])
        return values

    def values(self, x: Floats) -> Floats:
        """What each result should be. A cone's is only limited, and keeps the value that it has."""
        left = x[self.left]
        others = np.where(self.shape == CONE, x[self.result], left * x[self.right])
        return np.where(self.is_curve, self.curve(left), others)

    def make_true(self, x: Floats) -> Floats:
        """In place."""
        for _ in range(self.depth):
            x[self.result] = self.values(x)
        return x

    def errors(self, x: Floats, units: Floats | float = 1.0) -> Floats:
        """How far each result is from being true, relative to its size or else to its unit."""
        result, left, right, true = x[self.result], x[self.left], x[self.right], self.values(x)
        beyond = (np.hypot(2 * left, result - right) - result - right).clip(min=0)
        with np.errstate(invalid="ignore"):
            errors = np.where(self.shape == CONE, beyond, abs(result - true)) / np.maximum(units, abs(true))
        return np.where(np.isnan(errors), np.inf, errors)

    def plane_at(self, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
        """The a, b and c of each entry's tangent plane, result = a * left + b * right + c."""
        with np.errstate(all="ignore"):
            slope, is_cone = self.slope(left), self.shape == CONE
            if self.is_curve.all():
                return slope, np.zeros(len(self)), self.curve(left) - slope * left
            ratio = np.where(left == 0, 0, left / np.maximum(right, 0.0)).clip(
                -_STEEPEST_CONE, _STEEPEST_CONE
            )
            return (
                np.where(self.is_curve, slope, np.where(is_cone, 2 * ratio, right)),
                np.where(self.is_curve, 0, np.where(is_cone, -(ratio**2), left)),
                np.where(self.is_curve, self.curve(left) - slope * left, np.where(is_cone, 0, -left * right)),
            )

    def ranges(self, lower: Floats, upper: Floats) -> Interval:
        """Of the results, from the bounds of the factors."""
        left = lower[self.left], upper[self.left]
        least, most = interval_product(left, (lower[self.right], upper[self.right]))
        with np.errstate(invalid="ignore", over="ignore"):
            least, most = np.where(self.is_curve, _curve_ranges(self, left), [least, most])
        return np.where(self.shape == CONE, 0, least), np.where(self.shape == CONE, np.inf, most)

    def narrow(self, lower: Floats, upper: Floats) -> None:
        """In place, from the factors to the results and back. Bounds cross where there is no solution."""
        with np.errstate(invalid="ignore", over="ignore"):
            for narrow, part in self._kinds:
                narrow(part, lower, upper)

    @cached_property
    def _kinds(self) -> list[tuple[Callable[["Nonlinear", Floats, Floats], None], "Nonlinear"]]:
        marks = self.shape == PRODUCT, self.is_curve, self.shape == CONE
        kinds = zip((_narrow_products, _narrow_curves, _narrow_cones), marks, strict=True)
        return [(narrow, self.take(chosen)) for narrow, chosen in kinds if chosen.any()]


def _narrow_products(terms: Nonlinear, lower: Floats, upper: Floats) -> None:
    left, right = ((lower[each], upper[each]) for each in (terms.left, terms.right))
    least, most = _results(terms, interval_product(left, right), lower, upper)
    # Both factors at once.
    results = np.concatenate([least, least]), np.concatenate([most, most])
    others = np.concatenate([right[0], left[0]]), np.concatenate([right[1], left[1]])
    _impose(np.concatenate([terms.left, terms.right]), interval_quotient(results, others), lower, upper)


def _narrow_curves(terms: Nonlinear, lower: Floats, upper: Floats) -> None:
    """The edge of a domain is not taken for a bound."""
    known = lower[terms.left], upper[terms.left]
    inverses = [terms.inverse(end) for end in _results(terms, _curve_ranges(terms, known), lower, upper)]
    least, most = _widened(np.minimum(*inverses), np.maximum(*inverses))
    lowest = np.where(least > terms.least_argument, least, np.nan)
    ends = (
        np.where(terms.is_even & (known[0] <= -least), -most, lowest),
        np.where(terms.is_even & (known[1] < least), -least, most),
    )
    _impose(terms.left, ends, lower, upper)


def _narrow_cones(terms: Nonlinear, lower: Floats, upper: Floats) -> None:
    np.maximum.at(lower, terms.right, 0)
    reach = (1 + SAME) * np.sqrt(upper[terms.result] * upper[terms.right].clip(min=0))
    _impose(terms.left, (-reach, reach), lower, upper)


def _curve_ranges(terms: Nonlinear, left: Interval) -> Interval:
    ends = terms.curve(left[0]), terms.curve(left[1])
    return np.where(terms.is_even & (left[0] * left[1] < 0), 0, np.minimum(*ends)), np.maximum(*ends)


def _results(terms: Nonlinear, ranges: Interval, lower: Floats, upper: Floats) -> Interval:
    """Narrow the results to these ranges, and give their bounds with room for rounding."""
    lower[terms.result] = least = np.fmax(lower[terms.result], ranges[0])
    upper[terms.result] = most = np.fmin(upper[terms.result], ranges[1])
    return _widened(least, most)


def _widened(least: Floats, most: Floats) -> Interval:
    return least - SAME * abs(least), most + SAME * abs(most)


def _impose(columns: Ints, ends: Interval, lower: Floats, upper: Floats) -> None:
    np.fmax.at(lower, columns, ends[0])
    np.fmin.at(upper, columns, ends[1])
