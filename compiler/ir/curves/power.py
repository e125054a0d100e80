"""x ** p, of which `sqrt(x)` and `1 / x` are cases.

It is concave for 0 < p < 1, and else convex. An even power takes any x, a negative one x > 0, and any other
x >= 0. Its envelope is its tangents on one side and its chord on the other.
"""

import numpy as np

from ...base.arrays import Bools, Floats


def is_even(p: Floats) -> Bools:
    return np.asarray((p > 0) & (p % 2 == 0))


def value(x: Floats, p: Floats) -> Floats:
    return np.asarray(np.where(is_even(p), x, np.maximum(x, 0.0)) ** p)


def slope(x: Floats, p: Floats) -> Floats:
    return np.asarray(p * np.where(is_even(p), x, np.maximum(x, 0.0)) ** (p - 1))


def inverse(y: Floats, p: Floats) -> Floats:
    return np.asarray(np.maximum(y, 0.0) ** (1 / p))


def where_slope(size: Floats, p: Floats) -> Floats:
    return np.asarray((size / abs(p)) ** (1 / (p - 1)))


def curvature(p: Floats) -> Floats:
    return np.where((p > 0) & (p < 1), -1.0, 1.0)


def least_argument(p: Floats) -> Floats:
    return np.where(is_even(p), -np.inf, 0.0)
