"""log(x) for x > 0, which is concave and rises. Its envelope is its tangents above and its chord below."""

import numpy as np

from ...base.arrays import Floats


def value(x: Floats, _: Floats) -> Floats:
    return np.log(np.maximum(x, 0.0))


def slope(x: Floats, _: Floats) -> Floats:
    return 1 / np.maximum(x, 0.0)


def inverse(y: Floats, _: Floats) -> Floats:
    return np.exp(y)


where_slope = slope


def curvature(p: Floats) -> Floats:
    return -np.ones(len(p))


def least_argument(p: Floats) -> Floats:
    return np.zeros(len(p))
