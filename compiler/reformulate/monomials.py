"""Products of binaries with at most one other factor, and the rows that both forms build on."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..ir.groups import binaries
from ..ir.model import GroundModel, Origin, Sense
from ..ir.polynomial import ONE, Poly, Terms, falling
from .substitution import marked


@dataclass(frozen=True)
class Monomials:
    """Monomial `k` is the product of `binaries[k]`, padded, and of `carrier[k]`, which may be `ONE`."""

    binaries: Ints
    carrier: Ints
    needs: Ints

    @classmethod
    def of(cls, model: GroundModel, terms: Terms) -> "Monomials":
        is_binary = marked(terms.factors, binaries(model))
        switches = falling(np.where(is_binary, terms.factors, ONE))
        return cls(switches, np.where(is_binary, ONE, terms.factors).max(axis=1, initial=ONE), terms.row)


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
