"""A program bound to its data: every set, parameter and index list, each worked out once."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...spec.diagnostics import CapError, Diagnostic, Span, did_you_mean, error
from ...spec.files import is_bundled
from ...spec.program import Axis, Program
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, distinct
from ..base.depth import recursive
from ..base.faults import Faults
from ..base.limits import NUMBER_BYTES, check_entries
from ..data.provider import Provider
from . import checks, sets
from .changes import ChangedValues
from .evaluator import Evaluator
from .frame import Frame, Members, Tuples, index_names
from .namespace import Namespace
from .parameters import MissingValues, Parameter, look_up

Setting = str | int | float
# A parameter's index list may be far larger than its data. Beyond this size it is not gone through.
MOST_LISTED = 5_000_000
_MOST_TRIALS = 500


@dataclass(frozen=True, eq=False)
class Layout:
    """The entries of an index list, in the order of its sets, the last varying fastest.

    `factors` has each set of the list with the axes that it spreads into.
    """

    axes: tuple[Axis, ...]
    keys: Tuples
    factors: tuple[tuple[str, Tuples, tuple[int, ...]], ...]

    @property
    def size(self) -> int:
        return self.keys.size

    def frame(self) -> Frame:
        return Frame.of(self.axes, self.keys)

    def find(self, key: Sequence[Members], size: int) -> Ints:
        return self.keys.find_members(key, size)

    def positions(self) -> list[Ints]:
        """Each entry's position in each set of the list."""
        parts = self.keys.parts
        return [table.find([parts[at].codes for at in axes], self.size) for _, table, axes in self.factors]


class Catalog(Namespace):
    # A diagnosis needs them as rows, which it can leave out.
    locks_are_bounds = True

    def __init__(
        self, program: Program, data: Provider, settings: Mapping[str, Setting] | None = None
    ) -> None:
        self.program = program
        self.data = data
        self.settings = dict(settings or {})
        self.doubts = {}
        self.evaluator = Evaluator(self)
        self._is_read = False
        self._tables: dict[str, Tuples] = {}
        self._parameters: dict[str, Parameter] = {}
        self._expressions: dict[str, Floats] = {}
        self._layouts: dict[tree.Domain, Layout] = {}
        self._layouts_by_name: dict[str, Layout] = {}
        self._products: dict[tuple[Tuples, ...], Sequence[Members]] = {}
        for name in self.settings:
            if name not in program.params:
                cure = did_you_mean(name, program.params) or "only a `param` of the spec can be set"
                raise error(f"there is no parameter `{name}` to set", cure=cure)

    @property
    def warnings(self) -> list[Diagnostic]:
        """Those that have come up since the data was opened."""
        return list(self.doubts.values())

    def with_program(self, program: Program) -> "Catalog":
        """For the same sets and parameters under other constraints or objectives. It shares what is known."""
        twin = copy.copy(self)
        twin.program, twin.doubts, twin._layouts_by_name = program, {}, {}
        return twin

    def read_all(self) -> None:
        """Read and check all the data, and report every fault together."""
        if self._is_read:
            return
        with Faults() as faults:
            for name in self.program.sets:
                with faults.collect():
                    self.table(name)
            for name in self.program.params:
                with faults.collect():
                    self.parameter(name).check()
        self._check_changes()
        self.run_checks()
        self._is_read = True

    def _check_changes(self) -> None:
        lines = self.program.alterations
        for at, line in enumerate(lines):
            name = line.target.name
            if self.evident_size(self.program.params[name].domain) <= MOST_LISTED:
                earlier = [each for each in lines[:at] if each.target.name == name]
                before = ChangedValues(self, self.parameter(name), earlier)
                if not len(before.named_by(line, self.layout_of(name).keys)[1]):
                    raise error(
                        "this change names no entry that exists",
                        line.target.span,
                        "check its labels and its `if`",
                    )

    def run_checks(self) -> None:
        with Faults() as faults:
            for check in self.program.checks.values():
                with faults.collect():
                    self._run_check(check)

    def _run_check(self, check: tree.Check) -> None:
        try:
            checks.run(check, self, self.layout(check.domain).frame(), self.parameter)
        except CapError as fault:
            # A bundled check must not ask for data that the model itself can do without.
            if not is_bundled(check.span.source) or not all(
                isinstance(each, MissingValues) for each in fault.diagnostics
            ):
                raise

    @recursive
    def table(self, name: str) -> Tuples:
        if name not in self._tables:
            declaration = self.program.all_sets[name]
            keys = self.layout(declaration.domain).frame() if declaration.domain else Frame()
            self._tables[name] = sets.members(self.evaluator, declaration, keys)
        return self._tables[name]

    def parameter(self, name: str) -> Parameter:
        if name not in self._parameters:
            self._parameters[name] = Parameter(self.evaluator, self.program.params[name], self.settings)
        return self._parameters[name]

    def look_up(self, ref: tree.Ref, key: Sequence[Members], frame: Frame) -> Floats | Members:
        if (name := ref.name) not in self.program.expressions:
            return self.parameter(name).meant(self._stored(name, key, frame, ref.span))
        layout = self.layout_of(name)
        if name not in self._expressions:
            values = self.evaluator.number(self.program.expressions[name].body, layout.frame())
            self._expressions[name] = np.append(values, 0.0)
        return self._expressions[name][layout.find(key, frame.size)]

    def _stored(self, name: str, key: Sequence[Members], frame: Frame, span: Span) -> Floats:
        if lines := self.program.changes_to(name):
            return ChangedValues(self, self.parameter(name), lines).at(key, frame, span)
        return self.parameter(name).values(key, frame, span)

    def is_input(self, name: str) -> bool:
        """Whether a parameter's values are anything but a formula of others."""
        definition = self.program.params[name].definition
        is_changed = name in self.settings or bool(self.program.changes_to(name))
        return is_changed or definition is None or tree.names_in(definition).isdisjoint(self.program.params)

    def known_values(self, name: str) -> Floats:
        """A parameter as the model sees it, in its stored form, with NaN where it has no value."""
        layout, span = self.layout_of(name), self.program.params[name].name_span
        values, frame = np.full(layout.size, np.nan), layout.frame()
        is_given = ~np.isnan(look_up(self.parameter(name).given, layout.keys))
        pending, trials = [np.flatnonzero(~is_given), np.flatnonzero(is_given)], 0
        # Only entries that are used need a value, so a formula may fail for some.
        while pending and trials < _MOST_TRIALS:
            rows, trials = pending.pop(), trials + 1
            try:
                values[rows] = self._stored(name, layout.keys.take(rows).parts, frame.take(rows), span)
            except CapError:
                if len(rows) > 1 and (self.program.params[name].formulas or self.program.alterations):
                    pending[:0] = np.array_split(rows, 2)
        return values

    def bounds(self, variable: tree.VarDecl) -> tuple[Floats, Floats]:
        """As they are declared."""
        frame = self.layout(variable.domain).frame()
        lower, upper = (
            self.evaluator.number(bound, frame) if bound else np.full(frame.size, default)
            for bound, default in ((variable.lower, -np.inf), (variable.upper, np.inf))
        )
        if variable.kind == "binary":
            lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
        return lower, upper

    def keys(self, domain: tree.Domain) -> Tuples:
        return self.layout(domain).keys

    def layout_of(self, name: str) -> Layout:
        if name not in self._layouts_by_name:
            self._layouts_by_name[name] = self.layout(self.declaration(name).domain)
        return self._layouts_by_name[name]

    @recursive
    def layout(self, domain: tree.Domain) -> Layout:
        if (layout := self._layouts.get(domain)) is None:
            axes = self.program.axes(domain)
            factors = tuple((name, self.table(name), positions) for name, positions in self.factors(domain))
            if size := self.evident_size(domain):
                check_entries(size, "this index list", domain.span, each=NUMBER_BYTES * (1 + len(axes)))
                tables = tuple(table for _, table, _ in factors)
                # Lists over the same sets share their codes, by which a table knows its own rows.
                if tables not in self._products:
                    self._products[tables] = Tuples.product(tables).parts
                keys = Tuples(self._products[tables], size, tables)
            else:
                keys = self.evaluator.expand(self.named(domain), Frame()).table(index_names(axes))
                keys = keys.in_roots([self.root(axis.root) for axis in axes])
                order, _ = distinct(Layout(axes, keys, factors).positions(), keys.size)
                keys = Tuples(
                    [Members(p.root, p.codes[order].astype(np.int32)) for p in keys.parts], keys.size
                )
            layout = self._layouts[domain] = Layout(axes, keys, factors)
        return layout

    def evident_size(self, domain: tree.Domain) -> int:
        """The size of an index list that is a plain product, and 0 for one that must be enumerated."""
        names = [name for binder in domain.binders for name in binder.names]
        if not self.program.is_product(domain) or len(set(names)) < len(names):
            return 0
        return math.prod(self.table(self.program.set_name(binder.over)).size for binder in domain.binders)
