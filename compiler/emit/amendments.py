"""The changes that were made to an emitted linopy model, as changes to its spec.

A reformulation rests on rows, on bounds, and on the way that the objective pushes. So a change is never
patched into the linear model: the spec is amended, to be compiled again and to verify the plan.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from linopy.csr import Grid

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, best_in_group, mask_of, total_by
from ..ir.model import GroundModel
from ..ir.polynomial import Poly
from .contents import Columns, Contents, Rows
from .declaring import ExtendedCatalog, Indexing
from .labelling import in_order, named
from .meanings import Meanings, generated_part
from .names import CONSTANT

_NONE = np.empty(0, np.int64)


class Amendment:
    """`catalog` is for the spec as amended. `rows` has its constraints' entries and labels in linopy."""

    def __init__(self, model: GroundModel, emitted: Contents, now: Contents) -> None:
        self.catalog, self.rows = ExtendedCatalog(model.catalog), dict[str, tuple[Ints, Ints]]()
        self._model, self._program, self._changes = model, self.catalog.program, list[str]()
        self._reserved = [*now.variables, *now.constraints]
        self._refuse_generated(emitted, now)
        self._meanings = Meanings(model, emitted, now)
        for name in self._meanings.starts:
            if name not in emitted.variables:
                self._add_variable(name, now.variables[name])
            elif name in model.variables:
                self._change_variable(name, emitted.variables[name], now.variables.get(name))
        sections = named(model.row_sections)
        for name, old in emitted.constraints.items():
            if name in model.program.constraints:
                self._change_constraint(name, *in_order(sections[name]), old, now.constraints.get(name))
        for name, rows in now.constraints.items():
            if name not in emitted.constraints:
                self._add_constraint(name, rows, np.arange(len(rows.cells)))
        if not now.has_objective_of(emitted):
            self._change_objective(emitted, now)
        # A model that comes without a spec is no change to one.
        self._program.changes = tuple(self._changes if model.program.sources else ())

    def _refuse_generated(self, emitted: Contents, now: Contents) -> None:
        model = self._model
        for sections, before, after in (
            (model.column_sections, emitted.variables, now.variables),
            (model.row_sections, emitted.constraints, now.constraints),
        ):
            for name, (section, *_) in named(sections).items():
                if section.origin.rewrite and not (name in after and before[name].is_like(after[name])):  # type: ignore[arg-type]
                    what = f"`model.linopy` has {'changed' if name in after else 'lost'}"
                    raise generated_part(model, what, section.start, sections is model.row_sections)
        one = emitted.variables.get(CONSTANT)
        if one and not one.is_like(now.variables.get(CONSTANT, one)):
            raise error(f"`{CONSTANT}` stands for the number 1, and has changed", cure="fix it at 1 again")

    def _say(self, change: str, name: str, indexing: Indexing, entries: Bools) -> None:
        if count := int(entries.sum()):
            others = f" and {count - 1:,} more" if count > 1 else ""
            self._changes.append(f"{change} {indexing.keys.spell(name, int(entries.argmax()))}{others}")

    def _add_variable(self, name: str, new: Columns) -> None:
        if name in self._program.declarations():
            raise error(f"the spec has a `{name}` already", cure="give the added variable another name")
        indexing = self.catalog.over(name, new.grid, new.cells, self._reserved)
        self._program.variables[name] = tree.VarDecl(name, indexing.domain, **indexing.place)
        self._program.varying.add(name)
        self._declare(name, indexing, new)
        self._say("added the variable", name, indexing, np.ones(len(new.cells), bool))

    def _change_variable(self, name: str, old: Columns, new: Columns | None) -> None:
        indexing, zero = self.catalog.as_declared(name), np.zeros(len(old.cells))
        if new is None:
            self._declare(name, indexing, replace(old, lower=zero, upper=zero))
            self._changes.append(f"removed the variable {name}, which counts as 0")
        elif not new.grid.same_layout(old.grid) or not np.array_equal(new.cells, old.cells):
            cure = "keep its coordinates and its mask, or add the variable under another name"
            raise error(f"`{name}` has other entries in `model.linopy` than in the spec", indexing.span, cure)
        elif not new.is_like(old):
            self._declare(name, indexing, new)
            self._say("changed the lower bound of", name, indexing, new.lower != old.lower)
            self._say("changed the upper bound of", name, indexing, new.upper != old.upper)
            if new.kind != old.kind:
                self._changes.append(f"made {name} {new.kind.replace('_', '-') or 'continuous'}")

    def _declare(self, name: str, indexing: Indexing, new: Columns) -> None:
        if (unknown := np.isnan(new.lower) | np.isnan(new.upper)).any():
            message = f"{indexing.keys.spell(name, int(unknown.argmax()))} has NaN for a bound"
            raise error(message, indexing.span, "give a number or infinity, or mask the entry")
        lower, upper = indexing.values("lower", new.lower), indexing.values("upper", new.upper)
        kind: Any = new.kind if new.kind in ("binary", "integer") else "continuous"
        if new.kind == "semi_continuous":
            span, zero = indexing.span, tree.Number(0, span=indexing.span)
            value = indexing.total(Poly.of(np.arange(len(new.cells))), {name: 0})
            cases = indexing.compare(value, "<=", zero), indexing.compare(value, ">=", lower)
            lower = zero
            self._constrain(f"{name}.semi_continuous", indexing, tree.Logic("or", cases, span=span))
        variables = self._program.variables
        variables[name] = replace(variables[name], kind=kind, lower=lower, upper=upper)

    def _constrain(self, name: str, indexing: Indexing, body: tree.Expr) -> str:
        name = self.catalog.unused_name(name)
        self._program.constraints[name] = tree.ConstraintDecl(name, indexing.domain, body, **indexing.place)
        return name

    def _add_constraint(self, name: str, rows: Rows, chosen: Ints) -> None:
        indexing = self.catalog.over(name, rows.grid, rows.cells[chosen], self._reserved)
        excess = self._terms(name, rows) - rows.side
        body = self._rows(name, indexing, excess.take(chosen), rows.signs[chosen])
        if rows.switch:
            premise = self._rows(name, indexing, self._meanings.numbered(rows.switch, name), np.array(["="]))
            body = tree.Implies(premise, body, span=indexing.span)
        labels = rows.start + rows.cells[chosen]
        self.rows[self._constrain(name, indexing, body)] = np.arange(len(labels)), labels
        self._say("added the constraint", name, indexing, np.ones(len(chosen), bool))

    def _change_constraint(
        self, name: str, numbers: Ints, entries: Ints, old: Rows, new: Rows | None
    ) -> None:
        """An entry goes with any of its rows. What linopy has in their place is taken as it stands."""
        if new is not None and new.is_like(old):
            self.rows[name] = entries, old.start + old.cells
            return
        indexing, declaration = self.catalog.as_declared(name), self._program.constraints[name]
        body, mine, theirs = declaration.body, _NONE, _NONE
        if new is not None and new.grid.same_layout(old.grid) and not new.switch:
            _, mine, theirs = np.intersect1d(old.cells, new.cells, return_indices=True)
        new = new or replace(old, cells=_NONE, matrix=old.matrix[:0], sign="=", side=old.side[:0])
        before, after = self._terms(name, old).take(mine), self._terms(name, new).take(theirs)
        differs = (old.signs[mine] != new.signs[theirs]) | (old.side[mine] != new.side[theirs])
        differs |= np.diff((after - before).linear_matrix(self._meanings.columns).indptr) > 0
        # An entry that has just one row can be restated in its place.
        restated, size = differs & (np.bincount(entries)[entries[mine]] == 1), indexing.keys.size
        gone = mask_of(np.delete(entries, mine[~differs | restated]), size)
        if (rows := np.flatnonzero(restated)).size:
            at, before, after = entries[mine[rows]], before.take(rows), after.take(rows)
            signs, spec = np.full(size, new.signs[theirs[rows[0]]], "U2"), []
            signs[at] = new.signs[theirs[rows]]
            if isinstance(body, tree.Compare) and len(body.operands) == 2:
                multiples, side = self._multiples(before, after), total_by(at, old.side[mine[rows]], size)
                # A row that was multiplied through is no longer the spec's own expression.
                for scaled in self._model.multiplied_rows:
                    multiples[np.isin(numbers[mine[rows]], scaled)] = 0
                terms = tree.Add((*body.operands, indexing.values("side", side)), ("-", "+"), span=body.span)
                spec = _times(indexing, total_by(at, multiples, size), terms)
                after -= before * multiples
            rest = (after.combined() - new.side[theirs[rows]]).into(at, size)
            body = indexing.choice(mask_of(at, size), self._rows(name, indexing, rest, signs, spec), body)
            self._say("changed the constraint", name, indexing, mask_of(at, size))
        self._program.constraints[name] = replace(declaration, domain=indexing.only(~gone), body=body)
        self._say("removed the constraint", name, indexing, gone)
        stays = ~gone[entries[mine]]
        self.rows[name] = (np.cumsum(~gone) - 1)[entries[mine[stays]]], new.start + new.cells[theirs[stays]]
        if (others := np.delete(np.arange(len(new.cells)), theirs[stays])).size:
            self._add_constraint(name, new, others)

    def _change_objective(self, emitted: Contents, now: Contents) -> None:
        title, old = "the objective", self._program.objective
        name = old.name if old else self.catalog.unused_name("objective")
        indexing = self.catalog.over(name, Grid({}), np.zeros(1, np.int64), ())
        before, after = (
            self._meanings.numbered(Poly(1, [each.objective]), title).combined() for each in (emitted, now)
        )
        multiple = self._multiples(before, after, or_shorter=True)
        rest = self._meanings.declared((after - before * multiple).combined(), title)
        first = _times(indexing, multiple, old.body) if old else []
        body = indexing.total(rest, self._meanings.starts, [*first, indexing.values("", rest.constants())])
        sense: Any = f"{now.sense}imize"
        self._program.objective = tree.Objective(name, sense, body, **indexing.place)
        if now.sense != emitted.sense:
            self._changes.append(f"made it {sense}")
        if multiple[0] != 1 or rest.degree or rest.constants().any():
            self._changes.append(f"{'changed' if multiple[0] else 'replaced'} {title}")

    def _terms(self, name: str, rows: Rows) -> Poly:
        return self._meanings.numbered(Poly.from_matrix(rows.matrix), f"`{name}`")

    def _rows(self, name: str, indexing: Indexing, body: Poly, signs: Any, first: Any = ()) -> tree.Expr:
        """`first + body <sign> 0`, for each entry."""
        body = self._meanings.declared(body, f"`{name}`")
        left = indexing.total(body, self._meanings.starts, first)
        right = indexing.values("rhs", 0.0 - body.constants())
        sign, *others = np.unique(signs).tolist() or ["="]
        rows = indexing.compare(left, sign, right)
        for sign in others:
            rows = indexing.choice(signs == sign, indexing.compare(left, sign, right), rows)
        return rows

    def _multiples(self, before: Poly, after: Poly, or_shorter: bool = False) -> Floats:
        """How many times each new row holds the old one, where that is all of it or saves generated terms.

        That much is then the spec's own expression, whatever the reformulations had made of it.
        """
        old, new = (each.linear_matrix(self._meanings.columns) for each in (before, after))
        terms, multiples = before.of_degree(1), np.ones(before.size)
        if len(last := terms.take(best_in_group(terms.row, -terms.factors[:, 0].astype(float)))):
            multiples[last.row] = new[last.row, last.factors[:, 0]] / old[last.row, last.factors[:, 0]]
        rest, count = (after - before * multiples).combined(), self._meanings.generated_terms
        left, given = (
            Poly(each.size, (c for c in each.chunks if c.width)).term_counts() for each in (rest, after)
        )
        is_simpler = (left == 0) | (or_shorter & (count(rest) == count(after)) & (left < given))
        return np.where(is_simpler | (count(rest) < count(after)), multiples, 0)


def _times(indexing: Indexing, multiples: Floats, expr: tree.Expr) -> list[tree.Expr]:
    if not multiples.any() or (multiples == 1).all():
        return [expr] if multiples.any() else []
    return [tree.Multiply((indexing.values("multiple", multiples), expr), ("*",), span=expr.span)]
