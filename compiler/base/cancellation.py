"""Sums whose terms may cancel, such as those of a row with a big-M, an idle bound or a distant origin.

A sum's `size` is the total of its terms' magnitudes. Its rounding error is a share of that, not of its value.
"""

import numpy as np

from .arrays import Bools, Floats, Ints, total_by
from .tolerances import ACCUMULATED, NOTICEABLE, ROUNDING


def sum_of_others(row: Ints, terms: Floats, rows: int) -> tuple[Floats, Floats]:
    """For each term, the sum of the others in its row, and that sum's size. Terms may be `-inf`."""
    sizes = abs(terms)
    size = total_by(row, sizes, rows)[row]
    # Subtracting a term that dwarfs the others would leave none of their digits, so it is never added.
    apart = np.isinf(terms) | (sizes > 0.75 * size)
    small = np.where(apart, 0, terms)
    large = total_by(row[apart], terms[apart], rows)[row]
    large[apart & (total_by(row, apart, rows)[row] == 1)] = 0
    size[apart] = total_by(row, np.abs(small), rows)[row[apart]]
    return total_by(row, small, rows)[row] - small + large, size


def at_most(value: Floats, size: Floats, least: Floats | float = 0.0) -> Floats:
    """An upper bound on a sum that came to `value`, for a quantity that ranges from `least` to that sum.

    The rounding error is added only where it counts next to the sum or the range, so round bounds stay round.
    """
    error = np.where(np.isfinite(value), ACCUMULATED * size, 0)
    with np.errstate(invalid="ignore"):
        width = value - least
    counts = (ROUNDING * abs(value) < error) | ((ROUNDING * width < error) & (error < width))
    # What cancels to 0 stays 0, since a bound of 1e-16 would become a coefficient.
    return np.where((-error <= value) & (value <= 0), 0.0, np.where(counts, value + error, value))


def is_dust(values: Floats) -> Bools:
    """Which of a quantity's values are 0 but for rounding. Where all are small, it goes by the largest."""
    size = np.clip(abs(values[np.isfinite(values)]).max(initial=0), 10 * NOTICEABLE, 1)
    return np.asarray(abs(values) < ROUNDING * size)
