"""Everything that is wrong with the data, in one run.

Grounding stops at the first value that a declaration lacks. So after a fault, the model is grounded once more
with a stand-in for each missing value, only to learn which others are missing.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...spec.checks.references import free_references
from ...spec.diagnostics import CapError, Diagnostic, Span
from ..base.arrays import Floats
from ..bind.catalog import Catalog
from ..bind.frame import Members, Tuples
from ..bind.parameters import Layer, MissingValues, Parameter
from ..ir.model import GroundModel, Origin
from .grounding import add_rows, check_sizes


def every_fault(catalog: Catalog, known: Sequence[Diagnostic]) -> CapError:
    """Those that are `known`, then the rest. Faults with one cause are reported once."""
    lenient = _LenientCatalog(catalog.program, catalog.data, catalog.settings)
    is_whole = False
    with suppress(CapError):
        lenient.read_all()
    with suppress(CapError):
        _ground(lenient)
        is_whole = not lenient.faults
    missing = [each for name in catalog.program.params for each in lenient.missing(name, is_whole)]
    # A parameter's values are listed anew, all together.
    found = [*known, *lenient.faults]
    found = [each for each in found if not (missing and isinstance(each, MissingValues))] + missing
    return CapError(*{(each.message, each.place): each for each in found}.values())


def _ground(catalog: Catalog) -> None:
    check_sizes(catalog)
    model = GroundModel(catalog)
    for variable in catalog.program.variables.values():
        origin = Origin(variable.name, span=variable.name_span, keys=catalog.layout(variable.domain).keys)
        lower, upper = catalog.bounds(variable)
        model.add_columns(origin, np.minimum(lower, upper), upper, variable.kind != "continuous")
    # A stand-in may lead to faults that the true value would not.
    with suppress(CapError):
        add_rows(model)


class _LenientParameter(Parameter):
    lacking: list[tuple[Tuples, Span]]
    faults: list[Diagnostic]
    is_unreadable = False

    def stand_in(self, keys: Tuples, span: Span) -> float:
        if keys.size and not self.is_unreadable:
            self.lacking.append((keys, span))
        return self.any_value()

    def check(self) -> None:
        try:
            super().check()
        except CapError as fault:
            self.faults += fault.diagnostics

    @cached_property
    def given(self) -> list[Layer]:
        try:
            return super().given
        except CapError as fault:
            self.faults += fault.diagnostics
            self.is_unreadable = True
            return []

    def check_computed(self, keys: Tuples, values: Floats, place: str = "") -> None:
        """It may come of a stand-in."""


class _LenientCatalog(Catalog):
    @cached_property
    def faults(self) -> list[Diagnostic]:
        return []

    def table(self, name: str) -> Tuples:
        """A relation that cannot be read counts as empty."""
        try:
            return super().table(name)
        except CapError as fault:
            self.faults.extend(fault.diagnostics)
            if not self.program.all_sets[name].within:
                raise
        roots = map(self.root, self.program.roots[name])
        self._tables[name] = Tuples([Members(root, np.empty(0, np.int64)) for root in roots], 0)
        return self._tables[name]

    def parameter(self, name: str) -> Parameter:
        if name not in self._parameters:
            parameter = _LenientParameter(self.evaluator, self.program.params[name], self.settings)
            parameter.lacking, parameter.faults = [], self.faults
            self._parameters[name] = parameter
        return self._parameters[name]

    def missing(self, name: str, is_whole: bool) -> Sequence[Diagnostic]:
        """Unless the `is_whole` model was grounded, a parameter that has no table may not have been met."""
        parameter, declaration = self._parameters.get(name), self.program.params[name]
        if isinstance(parameter, _LenientParameter) and parameter.lacking:
            tables, spans = zip(*parameter.lacking, strict=True)
            parts = zip(*(table.parts for table in tables), strict=True)
            joined = [Members(each[0].root, np.concatenate([part.codes for part in each])) for each in parts]
            return [parameter.missing(Tuples(joined, sum(table.size for table in tables)), spans[0])]
        is_needed = name in self._used and not (declaration.default or declaration.definition)
        if is_whole or not is_needed or name in self.settings or not (advice := self.data.advice(name)):
            return []
        cure = f"add it to the data, or declare it with a `default`, {advice}"
        return [MissingValues(f"the data has no values for `{name}`", declaration.name_span, cure)]

    @cached_property
    def _used(self) -> set[str]:
        return {ref.name for each in self.program.declarations().values() for ref in free_references(each)}
