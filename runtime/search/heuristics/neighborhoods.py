"""Which columns to free around a plan: those of a window of an ordered set, or of members that share rows."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from ....compiler.base.arrays import Bools, Floats, Ints, entry_rows, mask_of, total_by
from ....compiler.base.tolerances import ROUNDING
from ....compiler.ir.model import GroundModel
from ....compiler.ir.problem import Problem
from ..blocks import Block
from ..lagrangian.partition import UNOWNED, declared_owners

# The chance of a member that has nothing in common with those chosen, beside one that has most.
_STRANGER = 0.02


@dataclass(frozen=True, eq=False)
class IndexSet:
    """A set, as far as it indexes a block's integers. `owners` numbers the member of each column from 0."""

    name: str
    is_ordered: bool
    owners: Ints

    @classmethod
    def of(cls, model: GroundModel, block: Block, root: str) -> "IndexSet":
        codes = declared_owners(model, root)[block.columns]
        members = np.unique(codes[block.problem.integer & (codes != UNOWNED)])
        owners = np.where(np.isin(codes, members), np.searchsorted(members, codes), UNOWNED)
        return cls(root, root in model.program.ordered, owners)

    @property
    def size(self) -> int:
        return int(self.owners.max(initial=UNOWNED)) + 1

    def some(self, share: float, problem: Problem, x: Floats, random: np.random.Generator) -> Bools:
        """The columns of about that share of the members."""
        size = self.size
        count = min(size, max(1, int(share * size + random.random())))
        if self.is_ordered:
            # A window may hang over either end, or the ends would seldom be in one.
            first = int(np.clip(random.integers(-(count // 2), size - count // 2), 0, size - count))
            return (self.owners >= first) & (self.owners < first + count)
        stakes, chosen = self._stakes(problem, x), [int(random.integers(size))]
        pull = np.zeros(size)
        while len(chosen) < count:
            pull += (stakes @ stakes[[chosen[-1]]].T).toarray()[:, 0]
            pull[chosen] = 0
            odds = (pull / (pull.max() or 1)) ** 2 + _STRANGER / np.sqrt(size)
            odds[chosen] = 0
            chosen.append(int(random.choice(size, p=odds / odds.sum())))
        return np.append(mask_of(np.array(chosen), size), False)[self.owners]

    def _stakes(self, problem: Problem, x: Floats) -> csr_array:
        """Each member's share of each row's terms at `x`."""
        matrix = problem.matrix
        terms, owner = abs(matrix.data * x[matrix.indices]), self.owners[matrix.indices]
        at = np.flatnonzero((owner != UNOWNED) & (terms > 0))
        row = entry_rows(matrix)[at]
        stakes = csr_array((terms[at], (owner[at], row)), (self.size, problem.rows))
        return (stakes @ diags_array(1 / (total_by(row, terms[at], problem.rows) + ROUNDING))).tocsr()
