"""Read the values of the variables from a saved, edited or given plan."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.faults import Faults
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.parameters import Layer, look_up
from ...compiler.data.plans import PlanReader
from ...spec.diagnostics import CapError, error
from . import folders, saving
from .result import Result


def read_plan(catalog: Catalog, source: object, whole: bool = True) -> dict[str, Floats]:
    """An array for each variable. Unless the `whole` plan is needed, what the source lacks is NaN."""
    program = catalog.program
    if isinstance(source, Result):
        source = {name: source.table(name) for name in source if name in program.variables}
    elif isinstance(source, Mapping) and program.dimensions:
        from ...compiler.bind.labelled import with_labels

        source = {
            name: with_labels(catalog.layout_of(name), each) if hasattr(each, "indexes") else each
            for name, each in source.items()
            if name in program.variables
        }
    where = str(source) if isinstance(source, str | os.PathLike) else ""
    if where:
        folders.recover(Path(where))
        if (Path(where) / folders.SUMMARY).exists():
            saving.read_summary(where)
    reader = PlanReader(source, program)
    values = {}
    with Faults() as faults:
        for name in program.variables:
            with faults.collect():
                values[name] = _variable(catalog, reader, name, whole, where)
    for diagnostic in reader.warnings:
        warnings.warn(str(diagnostic), stacklevel=2)
    sizes = [len(each) for each in values.values()]
    if any(sizes) and all(np.isnan(each).all() for each in values.values()):
        raise error(
            "this holds no plan for the model", cure="name the output of a solve that found one", place=where
        )
    return values


def read_expressions(catalog: Catalog, path: Path) -> dict[str, Floats]:
    """The named expressions that hold variables, as far as their tables can be read."""
    reader, values = PlanReader(path, catalog.program), {}
    for name in (name for name in catalog.program.expressions if name in catalog.program.varying):
        with suppress(CapError):
            values[name] = _variable(catalog, reader, name, False, str(path))
    for diagnostic in reader.warnings:
        warnings.warn(str(diagnostic), stacklevel=2)
    return values


def _variable(catalog: Catalog, reader: PlanReader, name: str, whole: bool, where: str) -> Floats:
    keys, span = catalog.layout_of(name).keys, catalog.declaration(name).name_span
    layers = [Layer.of(entries, keys.roots) for entries in reader.values(name, catalog.labels_of)]
    values = look_up(layers, keys)
    if not whole:
        return values
    for layer in layers:
        if (strays := layer.strays(keys)).size:
            message = f"{layer.keys.spell(name, strays[0])} has a value, but the model has no such variable"
            raise error(message, span, "remove it from the plan", layer.place(int(strays[0])))
    if (missing := np.flatnonzero(~np.isfinite(values))).size:
        others = f", nor for {len(missing) - 1:,} more" if len(missing) > 1 else ""
        message = f"the plan has no finite value for {keys.spell(name, missing[0])}{others}"
        raise error(message, span, f"give every entry of `{name}` a value", where)
    return values
