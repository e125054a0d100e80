"""The strategy `auto`, which is chosen for a block from its declarations and its matrix."""

from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import (
    Bools,
    by_row,
    components,
    entry_rows,
    largest_by,
    least_by,
    mask_of,
    proportional_rows,
)
from ...compiler.ir.bounds import all_rows, rows_with
from ...compiler.ir.model import GroundModel
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import Source, Span
from ...spec.program import AUTO, DIRECT, Program
from ...spec.syntax import tree
from .blocks import Block, split
from .heuristics.neighborhoods import IndexSet
from .implied.switches import Switches
from .lagrangian.partition import UNOWNED
from .nonlinear.spatial_branching import suits_a_tree

# Projection pays if it takes out this share of the columns, and they are so many for each link.
_MOST_COLUMNS, _COLUMNS_PER_LINK = 0.5, 10
# A member is worth a MIP of its own with so many integers.
_OWN_INTEGERS = 50
_MOST_SETS = 3
_FEW_INTEGERS = 200
_FEW_OPTIONS, _MANY_OPTIONS = 4, 10
_SPAN = Span(Source(AUTO, ""), 0, 0)


@dataclass(frozen=True)
class Choice:
    """The steps beside a direct solve. Without `project`, the model is tightened."""

    project: tuple[str, ...] = ()
    bound_by: str = ""
    search_by: tuple[str, ...] = ()

    def steps(self) -> list[tuple[str, tree.Step]]:
        """Each with its text. A linopy model's names may be no words of the language, so none is parsed."""
        project, search_by = (
            tuple(tree.Ref(name, span=_SPAN) for name in each) for each in (self.project, self.search_by)
        )
        bound_by = tree.BoundBy(tree.Ref(self.bound_by, span=_SPAN), span=_SPAN)
        steps: list[tuple[object, str, tree.Step]] = [
            (project, f"project {', '.join(self.project)}", tree.Project(project, span=_SPAN)),
            (not project, "tighten", tree.Tighten(span=_SPAN)),
            (not self.bound_by, "dive", tree.Dive(span=_SPAN)),
            (self.bound_by, f"bound by {self.bound_by}", bound_by),
            (search_by, f"search by {', '.join(self.search_by)}", tree.SearchBy(search_by, span=_SPAN)),
        ]
        return [(text, step) for is_taken, text, step in steps if is_taken]


def has_choices(block: Block) -> bool:
    """Without integers, there is nothing to add to a direct solve. Nor is there to a tree that has few."""
    is_small = block.nonlinear is not None and suits_a_tree(block.problem, block.nonlinear)
    return int(block.problem.integer.sum()) > _FEW_INTEGERS * is_small


def spelt(model: GroundModel) -> str:
    """As a strategy to paste into the spec."""
    *others, block = split(model)
    steps = [f"stage {DIRECT} {{}}"]
    if has_choices(block):
        steps[:0] = ["meanwhile {", *(f"  {text}" for text, _ in choose(model, block).steps()), "}"]
    about = [f"# For the largest of {len(others) + 1} blocks."] * bool(others)
    return "\n".join([*about, "strategy chosen {", *(f"  {step}" for step in steps), "}"])


def choose(model: GroundModel, block: Block) -> Choice:
    problem, program = block.problem, model.program
    sets = [IndexSet.of(model, block, name) for name in program.all_sets if _is_whole(program, name)]
    sets = [each for each in sets if each.size > 1]
    sets = [each for each in sets if not _lists_options(problem, each)] or sets
    sets.sort(key=lambda each: -np.count_nonzero(each.owners[problem.integer] != UNOWNED))
    search_by = tuple(each.name for each in sets[:_MOST_SETS])
    project = _worth_projecting(model, block)
    parts = (each.name for each in sets if project and _splits(problem, each))
    return Choice(project, next(parts, ""), search_by)


def _is_whole(program: Program, name: str) -> bool:
    """A root that a strategy can name."""
    is_named = name in program.sets or isinstance(program.unnamed[name].definition, tree.Range)
    return is_named and program.is_root(name)


def _worth_projecting(model: GroundModel, block: Block) -> tuple[str, ...]:
    """As few of the largest continuous variables as leave many subproblems with few links, or else none."""
    problem, is_factor = block.problem, np.zeros(model.columns + 1, bool)
    for table in model.monomials:
        is_factor[table] = True
    if model.nonlinear:
        is_factor[model.nonlinear.factors] = True
    # Cuts would hide the implied rows of a flow that a switch forbids.
    is_barred = (
        problem.integer
        | is_factor[block.columns]
        | mask_of(Switches.of(problem, all_rows(problem)).flow, problem.columns)
    )
    names, is_chosen = [], np.zeros(problem.columns, bool)
    for name, variable in sorted(model.variables.items(), key=lambda each: -each[1].size):
        ours = (block.columns >= variable.start) & (block.columns < variable.start + variable.size)
        if ours.any() and not is_barred[ours].any():
            names.append(name)
            is_chosen |= ours
            if is_chosen.mean() >= _MOST_COLUMNS and _has_few_links(problem, is_chosen):
                return tuple(names)
    return ()


def _has_few_links(problem: Problem, is_projected: Bools) -> bool:
    rows = problem.matrix[rows_with(problem.matrix, is_projected)]
    outer = rows[:, ~is_projected]
    links = proportional_rows(outer[np.flatnonzero(np.diff(outer.indptr))])[0].shape[0]
    return bool(links * _COLUMNS_PER_LINK <= is_projected.sum()) and components(rows[:, is_projected])[0] > 1


def _spans_members(problem: Problem, index_set: IndexSet) -> Bools:
    """Which rows have integers of several members."""
    matrix = problem.matrix
    owners = index_set.owners[matrix.indices]
    at = np.flatnonzero(problem.integer[matrix.indices] & (owners != UNOWNED))
    row, owners = entry_rows(matrix)[at], owners[at]
    return least_by(row, 1.0 * owners, problem.rows) < largest_by(row, 1.0 * owners, problem.rows)


def _lists_options(problem: Problem, index_set: IndexSet) -> bool:
    """The few options of a choice only make sense together, so they are no neighborhoods."""
    matrix = problem.matrix
    is_group = by_row(np.logical_and, matrix, problem.integer[matrix.indices] & (matrix.data > 0))
    is_group &= _spans_members(problem, index_set) & (
        problem.row_upper <= by_row(np.maximum, matrix, matrix.data)
    )
    return index_set.size < _FEW_OPTIONS or (index_set.size < _MANY_OPTIONS and bool(is_group.any()))


def _splits(problem: Problem, index_set: IndexSet) -> bool:
    """Whether each member has many integers, which no row ties to another's."""
    owned = np.count_nonzero(index_set.owners[problem.integer] != UNOWNED)
    return int(owned) >= _OWN_INTEGERS * index_set.size and not _spans_members(problem, index_set).any()
