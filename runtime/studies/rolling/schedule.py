"""A spec's `rolling` declaration, bound to the data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ....compiler.bind.catalog import Catalog
from ....compiler.data.provider import Label
from ....spec.checks.references import names_reached
from ....spec.diagnostics import error
from ....spec.program import Program
from ....spec.syntax import tree


@dataclass(frozen=True)
class Schedule:
    """`leads` has each firm variable with the number of periods, from the current one on, that it holds."""

    over: str
    periods: Sequence[Label]
    window: int
    steps: int
    forecast: tuple[str, ...]
    carried: tuple[str, ...]
    leads: Mapping[str, float]

    @classmethod
    def of(cls, catalog: Catalog, window: int | None = None, steps: int | None = None) -> "Schedule":
        program, rolling = catalog.program, catalog.program.rolling
        if rolling is None:
            cure = "declare one, such as `rolling monthly over Month { window 12  forecast demand }`"
            raise error(f"{program.name} has no rolling schedule", cure=cure)
        over, periods = rolling.over.name, catalog.labels_of(rolling.over.name)
        if not periods:
            raise error(f"`{over}` is empty, so there is nothing to roll", rolling.over.span, "add members")
        if window is not None and window < 1:
            raise error(f"the window is {window}", cure="give a number of periods from 1 up")
        if steps is not None and not 1 <= steps <= len(periods):
            raise error(f"cannot take {steps} steps", cure=f"give 1 to {len(periods)}, the size of `{over}`")
        named = {
            role: {ref.name: ref for line in rolling.lines if line.role == role for ref in line.targets}
            for role in ("forecast", "carry")
        }
        for ref in named["forecast"].values():
            _check_forecast(program, ref, over)
        leads: dict[str, float] = {}
        for line in rolling.lines:
            if line.role == "window" and window is None and line.periods:
                window = _count(catalog, line.periods, 1, [*named["forecast"]])
            if line.role == "firm":
                lead = _count(catalog, line.periods, 0, [*named["forecast"]]) if line.periods else math.inf
                leads |= {ref.name: max(lead, leads.get(ref.name, 0)) for ref in line.targets}
        window = min(window or len(periods), len(periods))
        forecast, carried = tuple(named["forecast"]), tuple(named["carry"])
        return cls(over, periods, window, steps or len(periods), forecast, carried, leads)

    def cautions(self) -> list[str]:
        return [
            f"`{name}` is firm for {lead:g} periods, but a window of {self.window} decides it only "
            f"{self.window - 1} ahead"
            for name, lead in self.leads.items()
            if self.window <= lead < math.inf and self.window < len(self.periods)
        ]

    def axes(self, program: Program, declaration: tree.Indexed) -> list[int]:
        """The subscripts of a declaration that are periods."""
        return [at for at, axis in enumerate(program.axes(declaration.domain)) if axis.root == self.over]


def _check_forecast(program: Program, ref: tree.Ref, over: str) -> None:
    declaration = program.params[ref.name]
    if declaration.definition:
        raise error(f"`{ref.name}` is computed", ref.span, "forecast the data that it is computed from")
    if all(axis.root != over for axis in program.axes(declaration.domain)):
        message = f"`{ref.name}` has no index over `{over}`, so no period makes it known"
        raise error(message, ref.span, f"index it by `{over}`, or leave it out of `forecast`")


def _count(catalog: Catalog, expr: tree.Expr, least: int, forecast: Sequence[str]) -> int:
    if names_reached([expr], catalog.program.declarations()) & {*forecast, *catalog.program.varying}:
        message = "this has to be known before the first step"
        raise error(message, expr.span, "use no variable, and no parameter that is forecast")
    value = catalog.evaluator.scalar(expr)
    if value < least or not value.is_integer():
        raise error(f"this is {value:g} periods", expr.span, f"give a whole number, {least} or more")
    return int(value)
