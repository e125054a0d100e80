"""The columns that stand for products, and the rows that both forms build on."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...base.arrays import Floats, Ints, KeyIndex, distinct
from ...ir.bounds import term_ranges
from ...ir.groups import binaries
from ...ir.model import Bilinear, GroundModel, Origin, Sense
from ...ir.polynomial import ONE, Poly, Terms, falling, marked
from .context import Context

BILINEAR = "continuous envelope"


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


def bilinear_columns(context: Context, pairs: Ints, needs: Ints) -> Ints:
    """The column for each pair of continuous columns, in rising order. It is added where there is none."""
    model, bounds, none = context.model, context.bounds, np.empty(0, np.int64)
    known = model.bilinear or Bilinear(none, none, none, np.empty((0, 4)))
    ends = np.minimum(known.left, known.right), np.maximum(known.left, known.right)
    found = KeyIndex(ends, len(known.product)).find(list(pairs.T), len(pairs))
    columns, new = np.append(known.product, ONE)[found], np.flatnonzero(found < 0)
    first, number = distinct(list(pairs[new].T), len(new))
    pairs, size = pairs[new[first]], len(first)
    lower, upper = term_ranges(Terms(np.arange(size), np.ones(size), pairs), bounds.lower, bounds.upper)
    origin = Origin("product", BILINEAR, about=pairs, needs=needs[new[first]])
    products = model.add_columns(origin, lower, upper)
    model.monomials.append(np.column_stack([products, pairs]))
    columns[new] = products[number]
    # Fixing the factor that has more partners, or else the narrower one, fixes the fewest variables.
    partners = np.bincount(pairs.ravel(), minlength=model.columns)[pairs]
    ends = bounds.lower[pairs], bounds.upper[pairs]
    largest = np.maximum(abs(ends[0]), abs(ends[1]))
    spread = (ends[1] - ends[0]) / np.where(largest > 0, largest, 1)
    second = (partners - spread / 4).argmax(axis=1)
    left, right = pairs[np.arange(size), second], pairs[np.arange(size), 1 - second]
    joined = np.hstack([[known.product, known.left, known.right], [products, left, right]])
    model.bilinear = Bilinear(joined[0], joined[1], joined[2], known.couplings)
    return columns
