"""Interval arithmetic. An interval is the pair of its ends, either of which may be infinite."""

import numpy as np

from .arrays import Floats

Interval = tuple[Floats, Floats]


def interval_product(a: Interval, b: Interval) -> Interval:
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([x * y for x in a for y in b])
    corners[np.isnan(corners)] = 0.0
    return corners.min(axis=0), corners.max(axis=0)


def interval_quotient(a: Interval, b: Interval) -> Interval:
    """Every x for which x * b can be in a."""
    with np.errstate(divide="ignore", over="ignore"):
        least, most = interval_product(a, (1 / np.where(b[1] == 0, -0.0, b[1]), 1 / (b[0] + 0.0)))
    is_any = (b[0] < 0) & (b[1] > 0) | (b[0] <= 0) & (b[1] >= 0) & (a[0] <= 0) & (a[1] >= 0)
    is_any |= (b[0] == 0) & (b[1] == 0)
    return np.where(is_any, -np.inf, least), np.where(is_any, np.inf, most)
