"""Split a model into the parts that share no row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ...compiler.base.arrays import Bools, Floats, Ints, components, entry_rows, least_by
from ...compiler.base.tolerances import WIDE
from ...compiler.ir.magnitudes import SCALED, check_magnitudes
from ...compiler.ir.model import CENTRED, OBJECTIVE, GroundModel, Origin, Section
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.polynomial import Poly
from ...compiler.ir.problem import Problem
from ...compiler.reformulate import enclosure, rlt, thresholds
from ..solvers.scaling import Scaling, is_comfortable
from ..solvers.units import Hints

# Components beyond this number are packed together, since each block has a cost of its own.
_MOST_BLOCKS = 64
STATED, IMPLIED, ENVELOPE = range(3)


@dataclass(frozen=True, eq=False)
class Block:
    """`problem` has the model's `rows` and `columns`, in the natural units that `scaling` leads back from.

    `nonlinear`, `box` and the block's plans are in the problem's terms. Values are the model's own.
    """

    number: int
    rows: Ints
    columns: Ints
    problem: Problem
    nonlinear: Nonlinear | None
    box: tuple[Floats, Floats]
    scaling: Scaling
    # Whether each row is `STATED`, `IMPLIED` by those and the true terms, or an `ENVELOPE`.
    roles: Ints

    def made_true(self, x: Floats) -> Floats:
        """In place, with each nonlinear term at its true value."""
        return self.nonlinear.make_true(x) if self.nonlinear else x

    def violation(self, x: Floats) -> float:
        """Of the problem, and of the nonlinear terms."""
        if self.nonlinear and not (error := float(self.nonlinear.errors(x).max())) < np.inf:
            return np.inf
        return max(self.problem.violation(x), error) if self.nonlinear else self.problem.violation(x)

    def without(self, problem: Problem, role: int) -> Problem:
        """A problem with the block's rows, less those of that role and of any later one."""
        kept = problem.part(np.flatnonzero(self.roles < role), np.arange(problem.columns))
        return replace(kept, offset=problem.offset)

    def with_rows(self, bodies: csr_array) -> "Block":
        """With rows `body <= 0`, which are none of the model's."""
        count, scaling = bodies.shape[0], self.scaling
        scaling = replace(scaling, row_unit=np.append(scaling.row_unit, np.ones(count)))
        rows, problem = (
            np.append(self.rows, np.full(count, OBJECTIVE)),
            self.problem.with_rows(bodies, -np.inf, 0),
        )
        return replace(
            self,
            rows=rows,
            problem=problem,
            scaling=scaling,
            roles=np.append(self.roles, np.full(count, IMPLIED)),
        )


def members_of(group: Ints, count: int) -> list[Ints]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))[:-1])


def split(model: GroundModel, separately: bool = True) -> list[Block]:
    """The blocks, smallest first. The first has the objective's constant."""
    check_magnitudes(model, SCALED)
    whole = Problem.of(model)
    count, of_row, of_column = components(whole.matrix)
    hard = whole.integer.copy()
    if model.nonlinear:
        # A product's envelope may lose a factor whose coefficients are all zero, so tie them here.
        pairs = model.nonlinear
        ties = Poly.of(pairs.result) + Poly.of(pairs.left) + Poly.of(pairs.right)
        count, of_row, of_column = components(whole.with_rows(ties.linear_matrix(whole.columns), 0, 0).matrix)
        of_row, hard[pairs.result] = of_row[: whole.rows], True
    hard_components = np.unique(of_column[hard])
    if not separately or len(hard_components) < 2:
        return [block_of(model, 0, np.arange(whole.rows), np.arange(whole.columns), whole)]
    sizes = np.bincount(of_column, minlength=count)
    ranked = hard_components[np.argsort(sizes[hard_components], kind="stable")]
    blocks = min(len(ranked), _MOST_BLOCKS)
    # What is left is linear programs, which join the smallest block.
    home = np.zeros(count, np.int64)
    home[ranked] = np.arange(len(ranked)) % blocks
    parts = zip(members_of(home[of_row], blocks), members_of(home[of_column], blocks), strict=True)
    return [
        block_of(
            model, at, rows, columns, replace(whole.part(rows, columns), offset=0 if at else whole.offset)
        )
        for at, (rows, columns) in enumerate(parts)
    ]


def block_of(model: GroundModel, number: int, rows: Ints, columns: Ints, problem: Problem) -> Block:
    local = np.full(model.columns, -1)
    local[columns] = np.arange(len(columns))
    pairs = model.nonlinear.renumbered(local) if model.nonlinear else None
    box = (problem.lower, problem.upper)
    if model.inferred:
        box = model.inferred.lower[columns], model.inferred.upper[columns]
    roles = _per_entry(model.row_sections, role_of)[rows]
    if is_comfortable(problem) and not (pairs and (pairs.is_curve & ~pairs.is_square).any()):
        scaling = Scaling.none(problem)
        return Block(number, rows, columns, scaling.apply(problem), pairs, box, scaling, roles)
    stated = (
        _marked(model.row_sections, _is_stated)[rows],
        _marked(model.column_sections, _is_stated)[columns],
    )
    if pairs:
        is_envelope = _marked(model.row_sections, lambda origin: origin.rewrite == enclosure.NAME)[rows]
        stated[1][pairs.result] = False
        scaling = Scaling.with_products(problem, pairs, box, np.flatnonzero(~is_envelope), stated)
        # The envelope of a box that is mostly idle bounds nothing, and would only upset a solver.
        sides = problem.side_sizes()
        smallest = least_by(entry_rows(matrix := scaling.apply(problem).matrix), abs(matrix.data), len(rows))
        kept = np.flatnonzero(~is_envelope | (np.maximum(1, sides / scaling.row_unit) < WIDE * smallest))
        everything = np.arange(problem.columns)
        problem = replace(problem.part(kept, everything), offset=problem.offset)
        roles = roles[kept]
        rows, scaling, pairs = rows[kept], scaling.part(kept, everything), scaling.apply_to_pairs(pairs)
    else:
        scaling = Scaling.of(problem, Hints(stated=stated))
    box = scaling.inward(box[0]), scaling.inward(box[1])
    return Block(number, rows, columns, scaling.apply(problem), pairs, box, scaling, roles)


def _is_stated(origin: Origin) -> bool:
    return origin.about is None or origin.rewrite == CENTRED


def role_of(origin: Origin) -> int:
    if origin.rewrite == enclosure.NAME:
        return ENVELOPE if origin.name == "envelope" else IMPLIED
    return IMPLIED if origin.rewrite in (rlt.NAME, thresholds.NAME) else STATED


def _per_entry(sections: Sequence[Section], of: Callable[[Origin], int]) -> Ints:
    return np.repeat(
        np.array([of(each.origin) for each in sections], np.int8), [each.size for each in sections]
    )


def _marked(sections: Sequence[Section], holds: Callable[[Origin], bool]) -> Bools:
    return _per_entry(sections, holds) > 0
