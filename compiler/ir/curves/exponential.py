"""exp(x), which is convex and rises. Its envelope is its tangents below and its chord above."""

import numpy as np

from ...base.arrays import Floats


def value(x: Floats, _: Floats) -> Floats:
    return np.exp(x)


def inverse(y: Floats, _: Floats) -> Floats:
    return np.log(np.maximum(y, 0.0))


slope, where_slope = value, inverse


def curvature(p: Floats) -> Floats:
    return np.ones(len(p))


def least_argument(p: Floats) -> Floats:
    return np.full(len(p), -np.inf)
