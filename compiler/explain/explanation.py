"""The text of `cap explain`."""

import shlex

import numpy as np

from ...spec.checks.references import names_reached
from ...spec.diagnostics import CapError, printable
from ...spec.format.formatter import format_statement
from ...spec.syntax import tree
from ..bind.catalog import Catalog
from ..bind.frame import Frame, spell
from ..ground.grounding import ground
from ..ground.symbolic import Symbolic
from ..ir.model import OBJECTIVE, Form, GroundModel, Origin
from ..ir.polynomial import Poly
from ..reformulate.passes import linearize
from . import entries, overview, provenance
from .readings import data_text, readings
from .targets import resolve
from .wording import counted, listed, number, place, some, words, wrapped


def explain(
    catalog: Catalog, form: Form = "tight", target: str | None = None, everything: bool = False
) -> str:
    """Of the whole model, or of `NAME` or `NAME[labels]`. `everything` cuts no row or list short."""
    if target is None:
        before = ground(catalog)
        lines = overview.overview(before, linearize(before.copy(), form))
    else:
        catalog.read_all()
        declaration, entry = resolve(catalog, target)
        lines = _heading(catalog, declaration, entry)
        lines += _Details(catalog, form, everything).of(declaration, entry)
    return "\n".join(map(printable, lines))


def _heading(catalog: Catalog, declaration: tree.Declaration, entry: int | None) -> list[str]:
    title = declaration.name
    if isinstance(declaration, tree.Indexed) and entry is not None:
        title = catalog.layout(declaration.domain).keys.spell(title, entry)
    comments = [f"# {line}" for line in declaration.description.splitlines()]
    source = [*comments, *format_statement(declaration, 108).splitlines()]
    return [f"{title}  ({place(declaration.name_span)})", *(f"  {line}" for line in source)]


class _Details:
    def __init__(self, catalog: Catalog, form: Form, everything: bool) -> None:
        self._catalog, self._form, self._everything = catalog, form, everything

    def of(self, declaration: tree.Declaration, entry: int | None) -> list[str]:
        if isinstance(declaration, tree.SetDecl):
            return self._set(declaration.name)
        if isinstance(declaration, tree.ParamDecl):
            return self._parameter(declaration, entry)
        catalog, name = self._catalog, declaration.name
        if isinstance(declaration, tree.Check):
            frame = catalog.layout(declaration.domain).frame()
            return self._data(declaration.body, frame if entry is None else frame.take(np.array([entry])))
        if name in catalog.program.objectives:
            catalog = catalog.with_program(catalog.program.aiming_at(name))
        before = ground(catalog)
        if isinstance(declaration, tree.ExprDecl):
            return self._expression(before, declaration, entry)
        model = linearize(before.copy(), self._form)
        if isinstance(declaration, tree.VarDecl):
            return self._variable(model, name, entry)
        if isinstance(declaration, tree.Objective):
            lines = self._data(declaration.body, Frame()) + overview.products_tables(
                model, np.flatnonzero(model.cost)
            )
            lines += self._treatments(model, declaration)
            return lines + entries.before_and_after(before, model, np.array([OBJECTIVE]), self._everything)
        assert isinstance(declaration, tree.ConstraintDecl)
        rows, lines = (
            overview.rows_of(model, name, entry),
            self._data(declaration.body, self._frame(name, entry)),
        )
        if entry is not None:
            lines += self._treatments(model, declaration)
            return lines + entries.before_and_after(before, model, rows, self._everything)
        lines += overview.constraints_table(before, model, [name])
        lines += overview.products_tables(model, model.matrix()[rows].indices)
        return lines + self._treatments(model, declaration) + self._hint(name)

    def _treatments(self, model: GroundModel, declaration: tree.Declaration) -> list[str]:
        named = model.program.expressions
        reached = (named[name].span for name in names_reached([declaration], named) if name in named)
        return overview.treatments_table(model, [declaration.span, *reached])

    def _set(self, name: str) -> list[str]:
        table = self._catalog.table(name)
        shown = table.size if self._everything else min(table.size, 30)
        members = [", ".join(map(str, table.labels(row))) for row in range(shown)]
        members += [f"and {table.size - shown:,} more"] * (shown < table.size)
        return ["", counted(table.size, "member"), *wrapped(listed(members, "")[1:])]

    def _parameter(self, parameter: tree.ParamDecl, entry: int | None) -> list[str]:
        name = parameter.name
        frame, span = self._frame(name, entry), parameter.name_span
        itself = tree.Ref(name, tuple(tree.Ref(index, span=span) for index in frame.roots), span=span)
        try:
            return self._data(itself, frame)
        except CapError:
            if entry is not None:
                raise
            return [
                "",
                "Some of its entries have no value. Only those that the model uses need one.",
                *self._hint(name),
            ]

    def _variable(self, model: GroundModel, name: str, entry: int | None) -> list[str]:
        section = model.variables[name]
        if entry is not None:
            return entries.variable_entry(model, section.start + entry, self._everything)
        rows = model.matrix()[:, section.where].nonzero()[0]
        users = [
            each for each in provenance.constraint_names(model, rows) if each in model.program.constraints
        ]
        products = provenance.products_of(model, section.numbers)
        lines = overview.variables_table(model, [name])
        lines += ["", f"It stands alone in {some(users, 8)}"] if users else []
        return lines + overview.products_tables(model, products) + self._hint(name)

    def _expression(self, before: GroundModel, expression: tree.ExprDecl, entry: int | None) -> list[str]:
        """It has no row of its own, so it is given one that equates it to a column."""
        name, frame = expression.name, self._frame(expression.name, entry)
        lines = self._data(expression.body, frame)
        symbolic = Symbolic(before)
        body = symbolic.poly(expression.body, frame).combined()
        if entry is None:
            terms = counted(int(body.term_counts().sum()), "term")
            size = f"{counted(frame.size, 'entry', 'entries')} with {terms}"
            return [*lines, "", f"{size}, of degree up to {body.degree}", *self._hint(name)]
        if not np.isfinite(constant := body.constants()[0]) or not body.degree:
            return [*lines, "", f"It holds no variable that matters, and is {number(constant)}"]
        origin = Origin(
            name, span=expression.name_span, keys=self._catalog.layout_of(name).keys.take(np.array([entry]))
        )
        value = before.add_columns(origin, np.array([-np.inf]), np.array([np.inf]))
        rows = before.add_rows(origin, body - Poly.of(value), "==")
        try:
            symbolic.finish()
            model = linearize(before.copy(), self._form)
        except CapError as fault:
            return [*lines, "", f"It can be reported, but not used in a row: {fault.diagnostics[0].message}"]
        return lines + entries.before_and_after(before, model, rows, self._everything)

    def _frame(self, name: str, entry: int | None) -> Frame:
        frame = self._catalog.layout_of(name).frame()
        return frame if entry is None else frame.take(np.array([entry]))

    def _data(self, body: tree.Expr, frame: Frame) -> list[str]:
        most = np.iinfo(np.int32).max if self._everything else 4
        data = readings(self._catalog, body, frame).parameters
        lines = [line for each in data.items() for line in wrapped(words(data_text(*each, most)))]
        return ["", "Data", *lines] if lines else []

    def _hint(self, name: str) -> list[str]:
        keys = self._catalog.layout_of(name).keys
        if not keys.size:
            return []
        labels = [f'"{label}"' if "," in str(label) else label for label in keys.labels(0)]
        return ["", f"For one entry, name it: {shlex.quote(spell(name, labels))}"]
