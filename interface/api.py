"""The Python interface: load a spec, compile it with data, solve."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..spec.diagnostics import Diagnostic, did_you_mean, error
from ..spec.loader import load_program
from ..spec.program import Program

if TYPE_CHECKING:
    import linopy
    import xarray as xr

    from ..compiler.emit.compiled import Compiled
    from ..compiler.ir.model import GroundModel
    from ..runtime.results.result import Result
    from ..runtime.results.saved import SavedResult
    from ..runtime.results.verification import Verification
    from ..runtime.search.state import Event

    Selection = str | Iterable[str] | Mapping[str, xr.DataArray | bool]

FilePath = str | os.PathLike[str]
# linopy's words, where they are not ours.
_ENDINGS = {"feasible": "suboptimal", "no_solution": "unknown"}


def load(model: FilePath) -> Spec:
    """Read and check a spec, from a path or by the name of a bundled model."""
    program = load_program(model)
    _warn(program.warnings)
    return Spec(program)


def read(path: FilePath) -> SavedResult:
    """Open a result folder or a result workbook. It needs neither the spec nor the data."""
    from ..runtime.results.saved import SavedResult

    return SavedResult(path)


def from_linopy(model: linopy.Model) -> Model:
    """Give any linopy model masks, stages, blocks and verification. Later changes to it count too."""
    import linopy

    from ..compiler.emit.compiled import Compiled

    if not isinstance(model, linopy.Model):
        raise error(f"`from_linopy` was given a {type(model).__name__}", cure="give it a `linopy.Model`")
    return Model(Compiled.of(model))


class Spec:
    """A checked spec. Get one from `load`."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def compile(
        self,
        data: FilePath | Mapping[str, object] | None = None,
        *,
        set: Mapping[str, str | float] | None = None,
        linearize: Literal["tight", "textbook"] = "tight",
        sources: FilePath | Mapping[str, object] | None = None,
        change: str | Sequence[str] = (),
    ) -> Model:
        """`data` is a folder, a workbook, a bundled data set, or pandas and xarray objects by name.

        `sources` says where things are in it: a sources file, or a mapping with the same content.
        `change` has lines such as `demand[i, t] *= 1.1`.
        """
        from ..compiler.emit.compiled import Compiled
        from ..compiler.pipeline import bind, compile_model

        catalog = bind(self._program, data, set, sources, _lines(change, "change"))
        _warn(catalog.data.warnings)
        model = compile_model(catalog, linearize)
        _warn(catalog.warnings)
        return Model(Compiled(model))

    def __repr__(self) -> str:
        return f"<Spec {self._program.name}: {len(self._program.variables)} variables>"

    def _repr_markdown_(self) -> str:
        from ..spec.typeset.render import render_markdown

        return render_markdown(self._program)


@dataclass(frozen=True)
class Stage:
    """A stage of a strategy. `fix` applies first, then `relax`, then `free`.

    Each takes names of variables, or a boolean array for each name. An array may leave out dimensions.
    """

    name: str = "stage"
    fix: Selection = ()
    relax: Selection = ()
    free: Selection = ()
    gap: float | None = None
    time_limit: float | None = None


class Model:
    """A linopy model, with what a verified plan needs. Get one from `Spec.compile` or `from_linopy`."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled

    @property
    def _model(self) -> GroundModel:
        return self._compiled.read()

    @property
    def rows(self) -> int:
        return self._model.rows

    @property
    def columns(self) -> int:
        return self._model.columns

    @property
    def is_relaxation(self) -> bool:
        """Whether the linear model only encloses some terms, such as a product of two continuous factors."""
        return self._model.nonlinear is not None

    @property
    def linopy(self) -> linopy.Model:
        """The linear model itself. Whatever you change in it is what the other methods work on."""
        return self._compiled.linopy

    def data(self, name: str) -> xr.DataArray:
        """A parameter as the model sees it, with its defaults and changes, and NaN for no value."""
        from ..compiler.bind.labelled import parameter_array

        catalog = self._model.catalog
        if name not in (known := catalog.program.params):
            raise KeyError(f"`{name}` is no parameter. {did_you_mean(name, known)}".strip())
        return parameter_array(catalog, name)

    def mask(self, variable: str) -> xr.DataArray:
        """A boolean array with a variable's labels, all False, to fill in for a `Stage`."""
        from ..runtime.search.array_masks import empty_mask

        return empty_mask(self._model, variable)

    def solve(
        self,
        strategy: str | Sequence[Stage] | None = None,
        *,
        gap: float = 0.001,
        time_limit: float | None = None,
        jobs: int | None = None,
        relax: bool = False,
        solver: str = "highs",
        start: Result | FilePath | Mapping[str, object] | None = None,
        out: FilePath | None = None,
        progress: Callable[[Event], None] | None = None,
        log: bool = False,
        seed: int | None = None,
        options: Mapping[str, str | float | bool] | None = None,
        fix: str | Sequence[str] = (),
        keep_edits: bool = False,
    ) -> Result:
        """The options are those of `cap solve`. `out` is kept up to date as the plan improves."""
        from ..compiler.bind.bare_labels import with_quotes
        from ..compiler.bind.locks import locked
        from ..compiler.pipeline import compile_model, with_locks
        from ..runtime.results.edits import StartingPlan
        from ..runtime.search.array_masks import masked_stage
        from ..runtime.search.masks import columns_with
        from ..runtime.solvers.job import Solver
        from ..runtime.solving import Options, solve

        if keep_edits and start is None:
            raise error("there are no edits to keep", cure="name the edited plan with `start`")
        model = own = self._model
        plan = None if start is None else StartingPlan.read(own.catalog, start)
        catalog = with_locks(own.catalog, [with_quotes(own.catalog, line) for line in _lines(fix, "fix")])
        catalog = locked(catalog, plan.as_locks() if plan and keep_edits else ())
        if catalog is not own.catalog:
            model = compile_model(catalog, own.form)
            _warn(each for each in catalog.warnings if each not in own.catalog.warnings)
        asked = Options(
            strategy
            if strategy is None or isinstance(strategy, str)
            else [masked_stage(model, **vars(stage)) for stage in strategy],
            gap,
            time_limit,
            jobs,
            relax,
            Solver(solver, seed, tuple((name, str(value)) for name, value in (options or {}).items()), log),
            out=out,
            progress=progress,
        )
        result = solve(model, asked, plan)
        x, duals = result._solution, result._duals
        if model is not own:
            x, duals = None if result._values is None else columns_with(own, result._values), None
        self._compiled.answer(_ENDINGS.get(result.status, result.status), result.objective, x, duals)
        return result

    def verify(self, plan: Result | FilePath | Mapping[str, object]) -> Verification:
        """Check a plan against the spec as it was written, with any changes to `linopy`."""
        from ..runtime.results.plans import read_plan
        from ..runtime.results.verification import verify

        catalog = self._model.catalog
        return verify(catalog, read_plan(catalog, plan))

    def write(self, path: FilePath, *, names: bool = False) -> None:
        """Save the linear model as `.mps`, `.lp` or `.nc`, with readable names if asked."""
        from ..compiler.emit.files import write

        write(self._model, path, names)

    def __repr__(self) -> str:
        return f"<Model {self._model.program.name}: {self.rows:,} rows, {self.columns:,} columns>"


def _lines(given: str | Sequence[str], name: str) -> list[str]:
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Sequence) or not all(isinstance(each, str) for each in given):
        raise error(f"`{name}` takes lines of text", cure="give a list such as ['x[i] = 1 if i > 2']")
    return list(given)


def _warn(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        warnings.warn(str(diagnostic), stacklevel=3)
