"""In-out stabilization, after Ben-Ameur and Neto.

A master with few cuts leaps between extreme points, whose cuts say little about the optimum. So cuts are
sought on the way to its solution from the best point known, the centre. No cut removes the centre, so one
that removes a point on the way removes the solution too. The step is whole while that goes well.
"""

import math

from ....compiler.base.arrays import Floats
from ..masters import Master

_LEAST_STEP = 0.1
_LONGER, _SHORTER, _FAR_SHORTER = 1.25, 0.8, 0.5


class InOut:
    """`centre` is a point of the master's relaxation, whose `value` has the subproblems' true costs."""

    def __init__(self, master: Master) -> None:
        self._master, self._step = master, 1.0
        self.centre: Floats | None = None
        self.value = self._gap = math.inf

    def offer(self, plan: Floats | None) -> bool:
        """Make the centre of values for the block's columns, if they are better."""
        if plan is None or not (value := self._master.block.problem.value(plan)) < self.value:
            return False
        self.centre, self.value = self._master.point(plan), value
        return True

    def separate(self, x: Floats, bound: float) -> bool:
        """Returns whether a cut removes `x`, which is the master's solution at that bound."""
        centre, step = (x, 1.0) if self.centre is None else (self.centre, self._step)
        plan, cut = self._master.complete(point := x if step == 1 else centre + step * (x - centre))
        if cut:
            self._master.cut_inside(point)
        gap, is_better = self._gap, self.offer(plan)
        self._gap = self.value - bound
        if is_better or self._gap < gap / 2:
            self._step = min(1.0, _LONGER * step)
        elif self.centre is not None:
            is_near = plan is not None and self._master.block.problem.value(plan) < 2 * self.value - bound
            self._step = max(_LEAST_STEP, step * (_SHORTER if is_near else _FAR_SHORTER))
        if cut or step == 1:
            return cut
        self._step = 1.0
        return self.separate(x, bound)
