"""What a step believes about the periods after its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.bind.catalog import Catalog
from ....compiler.bind.parameters import Layer, look_up
from ....compiler.data.dataset import Dataset
from ....compiler.data.files.opening import open_tables
from ....compiler.data.provider import Entries
from ....compiler.data.schema import Schema
from ....spec.checks.references import names_reached
from ....spec.diagnostics import did_you_mean, error
from .schedule import Schedule

_KINDS = ("normal", "uniform", "lognormal")

# For each forecast parameter, a value for each entry of its layout, or NaN where none is given.
Values = Mapping[str, Floats]


@dataclass(frozen=True)
class Error:
    """A relative error with a mean of zero. `size` is its deviation, or for `uniform`, its largest value."""

    kind: str
    size: float

    @classmethod
    def parse(cls, text: str) -> "Error":
        kind, _, size = text.strip().lower().rpartition(":")
        cure = f"write KIND:SIZE, such as normal:0.1 for 10%; the kinds are {', '.join(_KINDS)}"
        if kind and kind not in _KINDS:
            raise error(f"there is no error distribution `{kind}`", cure=did_you_mean(kind, _KINDS) or cure)
        try:
            number = float(size.removesuffix("%")) / (100 if size.endswith("%") else 1)
        except ValueError:
            number = math.nan
        if not 0 <= number < 1e6:
            raise error(f"`{text}` is not a forecast error", cure=cure)
        return cls(kind or "normal", number)

    def __str__(self) -> str:
        return f"{self.kind}:{self.size:g}"

    def factors(self, generator: np.random.Generator, count: int) -> Floats:
        if self.kind == "lognormal":
            variance = math.log1p(self.size**2)
            return generator.lognormal(-variance / 2, math.sqrt(variance), count)
        if self.kind == "uniform":
            return generator.uniform(1 - self.size, 1 + self.size, count).clip(min=0)
        return generator.normal(1, self.size, count).clip(min=0)


@dataclass(frozen=True)
class Forecast:
    """Supplied values, or the actual ones times a drawn error, or with neither, the actual ones."""

    supplied: Values | None = None
    error: Error | None = None
    seed: int = 0

    def check(self, actual: Catalog, schedule: Schedule) -> None:
        if self.seed < 0:
            raise error(f"the seed is {self.seed}", cure="give a whole number from 0 up")
        for name in schedule.forecast if self.error else ():
            declaration = actual.program.params[name]
            if declaration.holds_labels or declaration.kind == "binary":
                message = f"`{name}` is no quantity, so it cannot have a relative error"
                raise error(message, declaration.name_span, "supply its forecast with `--forecast`")

    def at(self, actual: Catalog, schedule: Schedule, known: Values, replication: int, step: int) -> Values:
        if self.supplied is not None or self.error is None:
            return known if self.supplied is None else self.supplied
        drawn = {}
        for number, (name, values) in enumerate(known.items()):
            # A stream for each draw, so that none depends on the window, or on which worker runs it.
            generator = np.random.default_rng([self.seed, replication, step, number])
            factors = self.error.factors(generator, len(values))
            moved = values * np.where(np.isfinite(values), factors, 1)
            drawn[name] = _as_declared(actual, name, moved, schedule.forecast)
        return drawn


def actual_values(actual: Catalog, schedule: Schedule) -> Values:
    values = {}
    for name in schedule.forecast:
        if name in actual.settings or actual.program.changes_to(name):
            values[name] = actual.known_values(name)
        else:
            values[name] = _spread(actual, name, actual.data.parameter(name, actual.labels_of))
    return values


def read_forecast(actual: Catalog, schedule: Schedule, source: object) -> Values:
    """The forecast parameters from data in any form. Whatever else it holds is not read."""
    program = actual.program
    schema = Schema(program, {name: program.params[name] for name in schedule.forecast}, actual.labels_of)
    dataset = Dataset(schema, open_tables(source, schema.table_names, schema.value_names)).sound()
    values = {}
    for name, known in actual_values(actual, schedule).items():
        values[name] = _spread(actual, name, dataset.parameter(name, actual.labels_of))
        # With a default, a period that was left out by mistake would pass for a forecast.
        period = period_of(actual, schedule, name)
        if (lacking := np.setdiff1d(period[~np.isnan(known)], [0, *period[~np.isnan(values[name])]])).size:
            message = f"the forecast has no `{name}` for {schedule.periods[lacking[0]]}"
            cure = "give it for every period after the first, in the form that the data has"
            raise error(message, cure=cure, place=source if isinstance(source, str) else "")
    return values


def period_of(actual: Catalog, schedule: Schedule, name: str) -> Floats:
    """The period in which each entry of a parameter becomes known."""
    parts = actual.layout_of(name).keys.parts
    axes = schedule.axes(actual.program, actual.program.params[name])
    return np.asarray(np.max([parts[at].codes for at in axes], axis=0))


def _spread(actual: Catalog, name: str, tables: Sequence[Entries]) -> Floats:
    keys = actual.layout_of(name).keys
    return look_up([Layer.of(entries, keys.roots) for entries in tables], keys)


def _as_declared(actual: Catalog, name: str, values: Floats, uncertain: Sequence[str]) -> Floats:
    """Whole and within its bounds. A bound that follows from actual values would give them away."""
    declaration, frame = actual.program.params[name], actual.layout_of(name).frame()
    given, is_whole = np.flatnonzero(~np.isnan(values)), declaration.kind == "integer"
    values = np.round(values) if is_whole else values
    for bound, limit, inward in (
        (declaration.lower, np.maximum, np.ceil),
        (declaration.upper, np.minimum, np.floor),
    ):
        if bound and names_reached([bound], actual.program.declarations()).isdisjoint(uncertain):
            ends = actual.evaluator.number(bound, frame.take(given))
            values[given] = limit(values[given], inward(ends) if is_whole else ends)
    return values
