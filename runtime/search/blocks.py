"""Split a model into the parts that share no row."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from caplang.compiler.arrays import Floats, Ints
from caplang.compiler.model import Bilinear, Model
from caplang.compiler.polynomial import Poly
from caplang.compiler.problem import Problem

# Components beyond this number are packed together, since each block has a cost of its own.
_MOST_BLOCKS = 64


@dataclass(frozen=True, eq=False)
class Block:
    """`problem` has the model's `rows` and `columns`. `bilinear` and `box` use the problem's numbers."""

    number: int
    rows: Ints
    columns: Ints
    problem: Problem
    bilinear: Bilinear | None
    box: tuple[Floats, Floats]


def components(matrix: csr_array) -> tuple[int, Ints, Ints]:
    """The number of connected components, and that of each row and of each column."""
    rows, columns = matrix.shape
    indptr = np.concatenate([matrix.indptr, np.full(columns, matrix.nnz, matrix.indptr.dtype)])
    graph = csr_array((np.ones(matrix.nnz, np.int8), matrix.indices + rows, indptr), (rows + columns,) * 2)
    count, component = connected_components(graph, directed=False)
    return count, component[:rows], component[rows:]


def members_of(group: Ints, count: int) -> list[Ints]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))[:-1])


def split(model: Model, separately: bool = True) -> list[Block]:
    """The blocks, smallest first. The first has the objective's constant."""
    whole = Problem.of(model)
    count, of_row, of_column = components(whole.matrix)
    hard = whole.integer.copy()
    if model.bilinear:
        # A product's envelope may lose a factor whose coefficients are all zero, so tie them here.
        pairs = model.bilinear
        ties = Poly.of(pairs.product) + Poly.of(pairs.left) + Poly.of(pairs.right)
        count, of_row, of_column = components(whole.with_rows(ties.linear_matrix(whole.columns), 0, 0).matrix)
        of_row, hard[pairs.product] = of_row[: whole.rows], True
    hard_components = np.unique(of_column[hard])
    if not separately or len(hard_components) < 2:
        return [_block(model, 0, np.arange(whole.rows), np.arange(whole.columns), whole)]
    sizes = np.bincount(of_column, minlength=count)
    ranked = hard_components[np.argsort(sizes[hard_components], kind="stable")]
    blocks = min(len(ranked), _MOST_BLOCKS)
    # What is left is linear programs, which join the smallest block.
    block_of = np.zeros(count, np.int64)
    block_of[ranked] = np.arange(len(ranked)) % blocks
    parts = zip(members_of(block_of[of_row], blocks), members_of(block_of[of_column], blocks), strict=True)
    return [
        _block(model, at, rows, columns, replace(whole.part(rows, columns), offset=0 if at else whole.offset))
        for at, (rows, columns) in enumerate(parts)
    ]


def _block(model: Model, number: int, rows: Ints, columns: Ints, problem: Problem) -> Block:
    local = np.full(model.columns, -1)
    local[columns] = np.arange(len(columns))
    bilinear = model.bilinear.renumbered(local) if model.bilinear else None
    box = (problem.lower, problem.upper)
    if model.inferred:
        box = model.inferred.lower[columns], model.inferred.upper[columns]
    return Block(number, rows, columns, problem, bilinear, box)
