"""The outcome of a solve, as the plain record that is saved and reported."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import OPTIMALITY, SAME
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.locks import locks_in_force
from ...spec.diagnostics import did_you_mean
from ...spec.syntax import tree
from ..report.inputs import input_source
from ..search.state import Account, Event, relative_gap
from ..sensitivity.worth import PricedValues, Worth

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]
FORMAT_VERSION = 1
WITHOUT_A_PLAN = {
    "infeasible": "no plan meets all the constraints",
    "unbounded": "the objective can improve without end",
    "no_solution": "no plan was found, and none was ruled out",
}


@dataclass(frozen=True)
class Rank:
    """One of several objectives: its value in the plan, and its bound with those before it held."""

    name: str
    value: float
    bound: float | None


@dataclass(frozen=True, eq=False)
class ResultRecord:
    """All of a `Result` but the methods that save and show it, whose modules import this one."""

    status: Status
    objective: float | None
    bound: float | None
    max_violation: float | None
    seconds: float
    rows: int
    columns: int
    strategy: str
    relaxed: bool = False
    notes: tuple[str, ...] = ()
    history: tuple[Event, ...] = field(default=(), repr=False)
    diagnosis: dict[str, Any] | None = field(default=None, repr=False)
    objectives: tuple[Rank, ...] = field(default=(), kw_only=True, repr=False)
    _catalog: Catalog = field(kw_only=True, repr=False)
    _values: Mapping[str, Floats] | None = field(default=None, kw_only=True, repr=False)
    _accounts: Mapping[str, Account] = field(default_factory=dict, kw_only=True, repr=False)
    _noise: float = field(default=0.0, kw_only=True, repr=False)
    # The plan over all the linear model's columns, and where that is an LP, the duals of its rows.
    _solution: Floats | None = field(default=None, kw_only=True, repr=False)
    _duals: Floats | None = field(default=None, kw_only=True, repr=False)

    @property
    def changes(self) -> tuple[str, ...]:
        """How the model that was solved differs from the spec, through changes in `model.linopy`."""
        return self._catalog.program.changes

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self._noise)

    @cached_property
    def breakdown(self) -> dict[str, float]:
        """The named expressions that the objective adds up, each with the sign that it has there."""
        program = self._catalog.program
        if self._values is None or program.objective is None:
            return {}
        parts: dict[str, float] = {}
        for sign, name in _named_terms(program.objective.body, program.expressions):
            parts[name] = parts.get(name, 0.0) + sign * float(self._plan.of(name)[0])
        return parts

    def __iter__(self) -> Iterator[str]:
        program = self._catalog.program
        return iter([] if self._values is None else [*program.variables, *program.expressions])

    def __getitem__(self, name: str) -> "xr.DataArray":
        return self._array(name, self._of(name))

    def dual(self, name: str) -> "xr.DataArray":
        """The change in the objective for each unit added to a right side, with the integers held."""
        return self._array(name, self._price("dual", name))

    def slack(self, name: str) -> "xr.DataArray":
        """The room that is left in each entry of a constraint."""
        return self._array(name, self._price("slack", name))

    def reduced_cost(self, name: str) -> "xr.DataArray":
        """The change in the objective for each unit that a variable is moved up, with the integers held."""
        return self._array(name, self._price("reduced_cost", name))

    def _array(self, name: str, values: Floats) -> "xr.DataArray":
        from ...compiler.bind.labelled import to_array

        return to_array(self._catalog.layout_of(name), name, values)

    def table(self, name: str) -> "pd.DataFrame":
        """A variable or a named expression with a column for each key, as in a result folder."""
        return self._table(name, as_text=False)

    def _table(self, name: str, as_text: bool) -> "pd.DataFrame":
        from ...compiler.bind.labelled import to_table

        values = self._of(name)
        return to_table(self._catalog.layout_of(name), name, values + 0.0, as_text)

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        program = self._catalog.program
        figures = ("status", "objective", "bound", "gap", "max_violation", "seconds", "rows", "columns")
        return {
            "format_version": FORMAT_VERSION,
            "model": program.name,
            "sense": program.objective.sense if program.objective else "minimize",
            **{name: getattr(self, name) for name in (*figures, "strategy", "relaxed", "breakdown")},
            "objectives": self._objectives(),
            "settings": {name: str(value) for name, value in self._catalog.settings.items()},
            "data": input_source(self._catalog),
            "data_changes": [each.text for each in program.alterations],
            "locks": [
                {"name": each.name, "entries": len(each.entries), "source": each.source}
                for each in locks_in_force(self._catalog)
            ],
            "changes": list(self.changes),
            "notes": list(self.notes),
            "warnings": [each.headline for each in self._catalog.warnings],
            "stages": [{"name": name, **asdict(account)} for name, account in self._accounts.items()],
            **({} if self.diagnosis is None else {"diagnosis": self.diagnosis}),
        }

    def _objectives(self) -> list[dict[str, Any]]:
        ranks, objective = self.objectives, self._catalog.program.objective
        if not ranks and objective and self.objective is not None:
            ranks = (Rank(objective.name, self.objective, self.bound),)
        return list(map(asdict, ranks))

    @cached_property
    def _plan(self) -> PricedValues:
        assert self._values is not None
        return PricedValues(
            self._catalog, self._values, Worth(self._catalog, self._values, relaxed=self.relaxed)
        )

    def _price(self, kind: str, name: str) -> Floats:
        program = self._catalog.program
        known, noun = (
            (program.variables, "variable") if kind == "reduced_cost" else (program.constraints, "constraint")
        )
        if self._values is None:
            raise KeyError(f"there is no plan to price `{name}` at: the status is {self.status}")
        if name not in known:
            raise KeyError(f"`{name}` is no {noun}. {did_you_mean(name, known)}".strip())
        return self._plan.prices(kind, name)

    def _of(self, name: str) -> Floats:
        if self._values is None:
            raise KeyError(f"there is no plan to read `{name}` from: the status is {self.status}")
        if name not in list(self):
            raise KeyError(f"`{name}` is no variable or named expression. {did_you_mean(name, self)}".strip())
        return self._plan.of(name)


def components(summary: Mapping[str, Any]) -> dict[str, float]:
    """The named parts of the objective, with whatever they leave of it."""
    size = max(map(abs, summary["breakdown"].values()), default=0)
    parts = {name: v if abs(v) > SAME * size else 0.0 for name, v in summary["breakdown"].items()}
    if parts and abs(rest := summary["objective"] - sum(parts.values())) > OPTIMALITY * size:
        parts["(other terms)"] = rest
    return parts


def _named_terms(
    expr: tree.Expr, named: Mapping[str, tree.ExprDecl], sign: int = 1
) -> Iterator[tuple[int, str]]:
    match expr:
        case tree.Add():
            for symbol, term in zip(("+", *expr.operators), expr.terms, strict=True):
                yield from _named_terms(term, named, sign if symbol == "+" else -sign)
        case tree.Negate():
            yield from _named_terms(expr.operand, named, -sign)
        case tree.Ref(name, ()) if name in named:
            yield sign, name
