"""The problem that a block's stages solve: the block's own, or what projection leaves of it."""

import itertools
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...compiler.base.arrays import Floats, Ints
from ...compiler.ir.problem import Problem
from .blocks import Block

T = TypeVar("T", bound=np.generic)
_lineages = itertools.count()


class Master:
    """Its first columns are the block's columns `kept`. Its problem is a relaxation, and may gain rows."""

    def __init__(self, block: Block, kept: Ints | None = None, problem: Problem | None = None) -> None:
        self.block = block
        self.kept = np.arange(block.problem.columns) if kept is None else kept
        self.problem = problem or block.problem
        self.lineage = next(_lineages)
        number = np.full(block.problem.columns, -1)
        number[self.kept] = np.arange(len(self.kept))
        self.nonlinear = block.nonlinear.renumbered(number) if block.nonlinear else None

    @property
    def is_exact(self) -> bool:
        return self.problem is self.block.problem and not self.nonlinear

    def point(self, plan: Floats) -> Floats:
        """The master's solution that corresponds to values of the block's columns."""
        return plan

    def complete(self, point: Floats) -> tuple[Floats | None, bool]:
        """Values for the block's columns if there are any, and whether the point was cut off."""
        return point, False

    def cut_inside(self, point: Floats) -> None:
        """Cut next to a point as well, where the cuts at the point itself are weak."""

    def over_columns(self, values: NDArray[T], others: NDArray[T]) -> NDArray[T]:
        """From an array over the block's columns, with `others` for those that only the master has."""
        return np.concatenate([values[self.kept], others[len(self.kept) :]])
