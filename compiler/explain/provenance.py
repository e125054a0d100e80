"""Where the bounds that the rewrites used came from."""

import numpy as np

from ..base.arrays import Ints, unique
from ..base.tolerances import ROUNDING
from ..ir.groups import binaries
from ..ir.model import FACTORED, GroundModel, Section, sections_of
from ..ir.polynomial import ONE
from .wording import between, number, place, some


def products_in(model: GroundModel) -> list[tuple[Section, Ints]]:
    """Each block of columns that stand for products, with their factors, padded."""
    return [
        (section, section.origin.about)
        for section in model.column_sections
        if section.origin.needs is not None and section.origin.about is not None
    ]


def products_of(model: GroundModel, columns: Ints) -> Ints:
    """The products that have one of the columns for a factor."""
    found = (each.numbers[np.isin(factors, columns).any(axis=1)] for each, factors in products_in(model))
    return np.concatenate([np.empty(0, np.int64), *found])


def bounded_factors(model: GroundModel, factors: Ints) -> Ints:
    """The distinct factors that are not binary, and so need bounds."""
    columns = unique(factors[factors != ONE])
    return columns[~binaries(model)[columns]]


def constraint_names(model: GroundModel, rows: Ints) -> list[str]:
    """The declarations or the rewrites that some rows belong to. -1 is the objective."""
    positions = unique(sections_of(model.row_sections, rows))
    return list(
        dict.fromkeys(model.row_sections[at].name if at >= 0 else model.row_name(-1) for at in positions)
    )


def sources(model: GroundModel, columns: Ints, rows: Ints) -> str:
    """What gave some columns of one block their bounds on one side. `rows` has the row behind each."""
    stated = rows[rows >= 0]
    found = []
    if len(stated) < len(rows):
        origin = model.column_section(int(columns[0])).origin
        found.append(
            f"its {'arguments' if origin.about is None else 'parts'}" if origin.rewrite else "declared"
        )
    if len(stated) and model.row_section(int(stated[0])).origin.rewrite == FACTORED:
        found.append("the rows that limit its terms")
    elif len(rows) == len(stated) == 1:
        span = model.row_span(int(stated[0]))
        found.append(model.row_name(int(stated[0])) + (f" at {place(span)}" if span else ""))
    else:
        found += constraint_names(model, stated)
    return some(found)


def bounds_of(model: GroundModel, column: int) -> str:
    """`from 0 (declared) to 40 (fits[north] at depot.cap:12)`."""
    assert model.inferred is not None
    bounds, one = model.inferred, np.array([column])
    lower, upper = sources(model, one, bounds.lower_row[one]), sources(model, one, bounds.upper_row[one])
    if lower == upper:
        return f"from {between(bounds.lower[column], bounds.upper[column])} ({lower})"
    return f"from {number(bounds.lower[column])} ({lower}) to {number(bounds.upper[column])} ({upper})"


def per_option(model: GroundModel, products: Ints, factors: Ints) -> Ints:
    """The products whose one other factor has narrower bounds while their binaries are 1."""
    if (bounds := model.inferred) is None:
        return products[:0]
    is_other = ~np.append(binaries(model), True)[factors]
    carrier = np.where(is_other, factors, ONE).max(axis=1)
    room = ROUNDING * (bounds.upper[carrier] - bounds.lower[carrier])
    narrower = model.upper[products] < bounds.upper[carrier].clip(min=0) - room
    narrower |= model.lower[products] > bounds.lower[carrier].clip(max=0) + room
    return np.asarray(products[narrower & (is_other.sum(axis=1) == 1)])
