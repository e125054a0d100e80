"""The absolute value, v = |a| = max(a, -a), which is never negative. With L <= a <= U:

    v >= a,  v >= -a                           where v is pushed down
    v <= a - 2 L (1 - z),  v <= -a + 2 U z     where v is pushed up, with binary z

Where the bounds of a fix its sign, v is a or -a, and there is no binary.
"""

import numpy as np

from ..base.arrays import Floats, Ints
from ..ir.model import GroundModel, Origin
from ..ir.polynomial import Poly
from .extremes import Extreme

NAME = "absolute value"


class Absolute(Extreme):
    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = super().range(lower, upper)
        return least.clip(min=0), most


def define(model: GroundModel, origin: Origin, argument: Poly) -> Ints:
    return Absolute.define(
        model, origin, Poly.stack([argument, -argument]), np.tile(np.arange(argument.size), 2), 1
    )
