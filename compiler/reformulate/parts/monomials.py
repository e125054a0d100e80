"""The columns that stand for products, and the rows that both forms build on."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...base.arrays import Floats, Ints, KeyIndex, distinct
from ...base.shapes import CONE, POWER, PRODUCT
from ...ir.bounds import term_ranges
from ...ir.groups import binaries
from ...ir.model import CENTRED, GroundModel, Origin, Sense
from ...ir.nonlinear import Nonlinear
from ...ir.polynomial import ONE, Poly, Terms, falling, marked
from .context import Context

BILINEAR, CONIC = "continuous envelope", "cone"


@dataclass(frozen=True)
class Monomials:
    """Monomial `k` is the product of `binaries[k]`, padded, and of `carrier[k]`, which may be `ONE`."""

    binaries: Ints
    carrier: Ints
    needs: Ints

    @classmethod
    def of(cls, model: GroundModel, terms: Terms) -> tuple["Monomials", Ints]:
        """The distinct monomials of terms that are combined, and the number of each term's."""
        first, number = distinct(list(terms.factors.T), len(terms))
        factors = terms.factors.take(first, axis=0)
        is_binary = marked(factors, binaries(model))
        carrier = reduce(np.maximum, np.where(is_binary, ONE, factors).T)
        return cls(falling(np.where(is_binary, factors, ONE)), carrier, terms.row[first]), number


def add_product_columns(
    model: GroundModel, rewrite: str, switches: Ints, carrier: Ints, lower: Floats, upper: Floats, needs: Ints
) -> Ints:
    """Columns for products whose value, while their binaries are all 1, is from `lower` to `upper`."""
    factors = np.column_stack([switches, carrier])
    origin = Origin("product", rewrite, about=factors, needs=needs)
    columns = model.add_columns(origin, lower.clip(max=0), upper.clip(min=0))
    model.monomials.append(np.column_stack([columns, factors]))
    return columns


def keep_between(
    model: GroundModel,
    origin: Origin,
    value: Poly,
    gate: Poly,
    lower: Floats,
    upper: Floats,
    signed_by_bounds: bool = False,
) -> None:
    """Add `lower * gate <= value <= upper * gate`. Where the value's bounds keep its sign, 0 needs no row."""
    sides: dict[Sense, Floats] = {"<=": upper, ">=": lower}
    for sense, bound in sides.items():
        rows = np.flatnonzero((bound != 0) | (not signed_by_bounds))
        model.add_rows(origin, (value - gate * bound).take(rows), sense, rows)


def power_columns(model: GroundModel, bases: Ints, exponents: Ints, needs: Ints) -> Ints:
    """The column for each whole power, which is even or else of a base that is not negative."""
    first, number = distinct([bases, exponents.astype(np.int64)], len(bases))
    bases, exponents = bases[first], exponents[first]
    factors = np.where(np.arange(exponents.max()) < exponents[:, None], bases[:, None], ONE)
    origin = Origin("power", BILINEAR, about=factors, needs=needs[first])
    columns = model.add_columns(origin, np.zeros(len(first)), np.full(len(first), np.inf))
    model.monomials.append(np.column_stack([columns, factors]))
    model.add_nonlinear(Nonlinear.of(columns, bases, bases, POWER, exponents.astype(float)))
    return columns[number]


def cone_columns(model: GroundModel, bases: Poly, divisors: Ints) -> Poly:
    """A column that is at least `base ** 2 / divisor`, for each divisor, none of which can be negative."""
    origin = Origin("cone_base", CENTRED, about=divisors[:, None])
    own = model.add_free_columns(origin, bases.size)
    model.add_rows(origin, Poly.of(own) - bases, "==")
    origin = Origin("cone", CONIC, about=np.column_stack([own, divisors]))
    columns = model.add_columns(origin, np.zeros(bases.size), np.full(bases.size, np.inf))
    model.add_nonlinear(Nonlinear.of(columns, own, divisors, CONE))
    return Poly.of(columns)


def bilinear_columns(context: Context, pairs: Ints, needs: Ints, rewrite: str = BILINEAR) -> Ints:
    """The column for each pair of columns, in rising order. It is added where there is none."""
    model, bounds, none = context.model, context.bounds, np.empty(0, np.int64)
    known = model.nonlinear or Nonlinear.of(none, none, none)
    known = known.take((known.shape == PRODUCT) | known.is_square)
    ends = np.minimum(known.left, known.right), np.maximum(known.left, known.right)
    found = KeyIndex(ends, len(known.result)).find(list(pairs.T), len(pairs))
    columns, new = np.append(known.result, ONE)[found], np.flatnonzero(found < 0)
    first, number = distinct(list(pairs[new].T), len(new))
    pairs, size = pairs[new[first]], len(first)
    lower, upper = term_ranges(Terms(np.arange(size), np.ones(size), pairs), bounds.lower, bounds.upper)
    origin = Origin("product", rewrite, about=pairs, needs=needs[new[first]])
    products = model.add_columns(origin, lower, upper)
    model.monomials.append(np.column_stack([products, pairs]))
    columns[new] = products[number]
    # Fixing the factor that has more partners, or else the narrower one, fixes the fewest variables.
    partners = np.bincount(pairs.ravel(), minlength=model.columns)[pairs]
    ends = bounds.lower[pairs], bounds.upper[pairs]
    largest = np.maximum(abs(ends[0]), abs(ends[1]))
    with np.errstate(invalid="ignore"):
        spread = np.nan_to_num((ends[1] - ends[0]) / np.where(largest > 0, largest, 1), nan=2)
    second = (partners - spread / 4).argmax(axis=1)
    left, right = pairs[np.arange(size), second], pairs[np.arange(size), 1 - second]
    model.add_nonlinear(Nonlinear.of(products, left, right))
    return columns
