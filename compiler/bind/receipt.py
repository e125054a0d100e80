"""What was read for each set and parameter, so that a user can hold it against the files."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...spec.diagnostics import CapError
from ..data.provider import Provenance
from .catalog import Catalog
from .parameters import Layer, look_up


@dataclass(frozen=True)
class Reading:
    """`count` is of members, or of the values given. `defaults` is how many entries took the default."""

    name: str
    where: str
    count: int
    least: float | str | None = None
    greatest: float | str | None = None
    total: float | None = None
    defaults: int | None = None


def readings(catalog: Catalog, provenance: Provenance) -> Iterator[Reading]:
    """Of a set, the least and the greatest are its first member and its last."""
    program = catalog.program
    for name in (name for name, each in program.sets.items() if each.definition is None):
        if name in provenance.read:
            with suppress(CapError):
                table = catalog.table(name)
                ends = [", ".join(map(str, table.labels(at))) for at in (0, -1) if table.size]
                yield Reading(f"set {name}", "; ".join(provenance.read[name]), table.size, *ends[:2])  # type: ignore[arg-type]
    for name, declaration in program.params.items():
        if declaration.definition is not None and name not in catalog.settings:
            continue
        with suppress(CapError):
            layers = catalog.parameter(name).given
            values = np.concatenate([[], *(layer.values for layer in layers)])
            places = [layers[0].place(0)] if name in catalog.settings else provenance.read.get(name)
            figures: tuple[float | None, float | None, float | None] = None, None, None
            if len(values) and not declaration.holds_labels:
                with np.errstate(invalid="ignore"):
                    figures = float(values.min()), float(values.max()), float(values.sum())
            defaults = _defaults(catalog, name, layers) if declaration.default else None
            yield Reading(f"param {name}", "; ".join(places or ["no table"]), len(values), *figures, defaults)


def _defaults(catalog: Catalog, name: str, layers: list[Layer]) -> int | None:
    """By arithmetic where that will do, since an index list may be far larger than its data."""
    domain = catalog.program.params[name].domain
    if catalog.is_dense(domain) and len(layers) < 2 and (size := catalog.evident_size(domain)):
        sizes = [len(root) for root in catalog.roots_of(name)]
        covered = (
            size // int(np.prod([sizes[at] for at in each.positions], dtype=object)) * each.keys.size
            for each in layers
        )
        return size - sum(covered)
    with suppress(CapError):
        return int(np.isnan(look_up(layers, catalog.layout_of(name).keys)).sum())
    return None
