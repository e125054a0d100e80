"""x ** 2: a power like any other, but so common that it pays to be quick about it."""

import numpy as np

from ...base.arrays import Floats
from .power import curvature, least_argument

__all__ = ["curvature", "inverse", "least_argument", "slope", "value", "where_slope"]


def value(x: Floats, _: Floats) -> Floats:
    return x * x


def slope(x: Floats, _: Floats) -> Floats:
    return x + x


def inverse(y: Floats, _: Floats) -> Floats:
    return np.sqrt(np.maximum(y, 0.0))


def where_slope(size: Floats, _: Floats) -> Floats:
    return size / 2
