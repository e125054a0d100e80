"""A parameter's values after the lines of `--change`, whether they were given, defaulted or computed."""

from collections.abc import Sequence

import numpy as np

from ...spec.diagnostics import Span
from ...spec.program import Assignment
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, distinct
from ..base.depth import recursive
from .evaluator import Evaluator
from .frame import Frame, Members, Tuples, Value, defined
from .namespace import Namespace
from .parameters import Parameter
from .selection import selected_entries


class ChangedValues(Evaluator):
    """A parameter after some of its lines. As an evaluator, it is what the next line sees."""

    def __init__(self, catalog: Namespace, parameter: Parameter, lines: Sequence[Assignment]) -> None:
        super().__init__(catalog)
        self._parameter, self._lines = parameter, lines

    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        if isinstance(expr, tree.Ref) and expr.name == self._parameter.name and expr.name not in frame:
            return self._parameter.meant(self.at(self.key(expr, frame), frame, expr.span))
        return super().value(expr, frame)

    def named_by(self, line: Assignment, keys: Tuples) -> tuple[Frame, Ints]:
        return selected_entries(self, keys, line.target, line.condition, Frame())

    @recursive
    def at(self, key: Sequence[Members], frame: Frame, span: Span) -> Floats:
        parameter = self._parameter
        if not self._lines:
            return parameter.values(key, frame, span)
        *earlier, line = self._lines
        before = ChangedValues(self.catalog, parameter, earlier)
        keys = Tuples(key, frame.size).in_roots(self.catalog.roots_of(parameter.name))
        inside = np.flatnonzero(
            np.all([np.ones(keys.size, bool), *(part.codes >= 0 for part in keys.parts)], axis=0)
        )
        first, number = distinct([part.codes[inside] for part in keys.parts], len(inside))
        inner, entries = before.named_by(line, keys.take(inside[first]))
        operands, values = np.full(len(first), np.nan), np.full(frame.size, np.nan)
        operands[entries] = parameter.stored(line.value, inner, before)
        values[inside] = operands[number]
        is_changed = ~np.isnan(values)
        # A value that is replaced need not have been there.
        rows = np.flatnonzero(~is_changed | (line.operator != "="))
        old = before.at([part.take(rows) for part in key], frame.take(rows), span)
        with np.errstate(invalid="ignore"):
            new = (
                old + values[rows]
                if line.operator == "+="
                else np.where(values[rows] == 0, 0, old * values[rows])
            )
        values[rows] = defined(np.where(is_changed[rows], new, old), line.value.span, frame.take(rows))
        changed = np.flatnonzero(is_changed)
        parameter.check_computed(keys.take(changed), values[changed], f"the change `{line.text}`")
        return values
