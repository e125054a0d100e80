"""Turn comparisons of polynomials into rows."""

import numpy as np

from ...spec.diagnostics import CapError, error
from ..base.arrays import Bools, Floats, Ints, total_by
from ..base.limits import MAX_COEFFICIENT
from ..base.tolerances import ACCUMULATED, ROUNDING
from ..bind.comparing import COMPARISONS
from ..ir.model import GroundModel, Origin, Sense, split
from ..ir.polynomial import Poly

SENSES: dict[str, Sense] = {"<=": "<=", ">=": ">=", "==": "=="}
OPPOSITE = {"<=": ">", "<": ">=", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


def add_comparison(
    model: GroundModel, origin: Origin, left: Poly, sense: Sense, right: Poly, entries: Ints
) -> None:
    """Add the rows that say something. One without variables, or with an infinite side, is evaluated."""
    body = left - right
    check_coefficients(origin, body, entries)
    true, false = settle(left, sense, right, model.columns)
    if (failed := np.flatnonzero(false)).size:
        reading = f"{left.constants()[failed[0]]:.12g} {sense} {right.constants()[failed[0]]:.12g}"
        raise never_holds(origin, entries[failed], f"no variable can change {reading}")
    if true.any():
        rows = np.flatnonzero(~true)
        body, entries = body.take(rows), entries[rows]
    model.add_rows(origin, body, sense, entries)


def settle(left: Poly, symbol: str, right: Poly, columns: int) -> tuple[Bools, Bools]:
    """The rows that are true, and those that are false, whatever the variables do."""
    body = left - right
    with np.errstate(invalid="ignore"):
        a, b = left.constants(), right.constants()
        settled = ~has_variables(body, columns) | ~np.isfinite(a - b)
        close = abs(a - b) <= rounding_allowance(body, settled)
    holds = np.where(close, symbol in SENSES, COMPARISONS[symbol](a, b))
    return settled & holds, settled & ~holds


def rounding_allowance(body: Poly, settled: Bools) -> Floats:
    """By how much rounding alone may keep each settled row from being 0."""
    if not settled.any():
        return np.zeros(body.size)
    body = body.only(settled)
    constants, variables = np.zeros((2, body.size))
    for chunk in body.chunks:
        counts = variables if chunk.width else constants
        counts += total_by(chunk.row, chunk.coefficient != 0, body.size)
    # Variables that cancel take their origins with them, which are no measure of what is left.
    # Data that is compared with 0 has been added up already, and its terms are no longer known.
    share = np.where(variables > 0, ACCUMULATED, ROUNDING)
    return np.where((constants > 1) | (variables > 0), share * body.magnitudes(), ROUNDING)


def never_holds(origin: Origin, entries: Ints, reason: str) -> CapError:
    others = f" ({len(entries) - 1:,} more fail too)" if len(entries) > 1 else ""
    return error(
        f"{origin.spell(int(entries[0]))} can never hold: {reason}{others}",
        origin.span,
        "check the data and that the variables exist for these labels, or leave the row out with `if`",
    )


def has_variables(body: Poly, columns: int) -> Bools:
    """Whether a variable is left in each row once like terms have cancelled."""
    linear, products = split(body)
    # Terms that all cancel add up to nothing, which rules out most rows without sorting them.
    total, size = np.zeros(body.size), np.zeros(body.size)
    for chunk in linear.chunks:
        if chunk.width:
            total += (own := total_by(chunk.row, chunk.coefficient, body.size))
            is_of_one_sign = chunk.coefficient.min() >= 0 or chunk.coefficient.max() <= 0
            size += abs(own) if is_of_one_sign else total_by(chunk.row, abs(chunk.coefficient), body.size)
    found: Bools = abs(total) > ROUNDING * size
    if (unsure := ~found & (size > 0)).any():
        found |= np.diff(linear.only(unsure).linear_matrix(columns).indptr) > 0
    open_products = Poly(body.size, (chunk.take(~found[chunk.row]) for chunk in products.chunks))
    for chunk in open_products.combined().chunks:
        found[chunk.row] |= chunk.width > 0
    return found


def check_coefficients(origin: Origin, body: Poly, entries: Ints) -> None:
    for chunk in body.chunks:
        if -MAX_COEFFICIENT < chunk.coefficient.min() <= chunk.coefficient.max() < MAX_COEFFICIENT:
            continue
        sound = abs(chunk.coefficient) < MAX_COEFFICIENT if chunk.width else ~np.isnan(chunk.coefficient)
        if not sound.all():
            at = int(np.argmin(sound))
            what = f"a coefficient of {chunk.coefficient[at]:g}" if chunk.width else "a term with no value"
            cure = (
                "look for `inf` or a huge number in the data, and rule the case out with `if` or change units"
            )
            raise error(f"{origin.spell(int(entries[chunk.row[at]]))} has {what}", origin.span, cure)
