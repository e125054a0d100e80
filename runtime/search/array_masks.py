"""Stage masks from boolean xarray arrays."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...compiler.base.arrays import Bools, Ints
from ...compiler.bind.frame import Members, Tuples
from ...compiler.bind.labelled import to_array
from ...compiler.ir.model import GroundModel
from ...spec.diagnostics import did_you_mean, error
from .masks import Mask
from .stages import StageLimits

if TYPE_CHECKING:
    import xarray as xr

    Selection = str | Iterable[str] | Mapping[str, xr.DataArray | bool]


def empty_mask(model: GroundModel, variable: str) -> "xr.DataArray":
    size = len(_columns(model, variable))
    return to_array(model.catalog.layout_of(variable), variable, np.zeros(size, bool), fill=False)


def masked_stage(
    model: GroundModel,
    name: str,
    fix: "Selection",
    relax: "Selection",
    free: "Selection",
    gap: float | None,
    time_limit: float | None,
) -> tuple[str, Mask, StageLimits]:
    mask = Mask.free(model)
    for action, selection in (("fix", fix), ("relax", relax), ("free", free)):
        names = [selection] if isinstance(selection, str) else selection
        for variable, where in (names if isinstance(names, Mapping) else dict.fromkeys(names, True)).items():
            columns = _columns(model, variable)
            mask.apply(action, columns[_chosen(model, variable, where)])
    return name, mask, StageLimits(gap, math.inf if time_limit is None else time_limit)


def _columns(model: GroundModel, variable: str) -> Ints:
    if variable not in model.variables:
        raise error(f"there is no variable `{variable}`", cure=did_you_mean(variable, model.variables))
    return model.variables[variable].numbers


def _chosen(model: GroundModel, variable: str, where: "xr.DataArray | bool") -> Bools:
    """Entries are matched by label. One that the array does not list is not chosen."""
    import xarray as xr

    layout, cure = model.catalog.layout_of(variable), f"start from `model.mask({variable!r})`"
    array = xr.DataArray(where)
    if array.dtype != bool:
        raise error(f"the mask for `{variable}` holds {array.dtype}, not booleans", cure=cure)
    cells = np.nonzero(np.atleast_1d(array.values))
    axes = {axis.name.casefold(): at for at, axis in enumerate(layout.axes)}
    parts: dict[int, Members] = {}
    for dimension, positions in zip(array.dims, cells, strict=False):
        keys = [
            key for key in array.coords if array[key].dims == (dimension,) and str(key).casefold() in axes
        ]
        if not keys:
            raise error(
                f"the mask's dimension `{dimension}` has no labels of an index of `{variable}`", cure=cure
            )
        for key in keys:
            at, labels = axes[str(key).casefold()], array[key].to_index().tolist()
            root = layout.keys.roots[at]
            codes = np.array([root.code(label) for label in labels], np.int64)
            if (codes < 0).any():
                raise error(f"the mask's label `{labels[codes.argmin()]}` is not in {root.name}", cure=cure)
            parts[at] = Members(root, codes[positions])
    chosen = Tuples(list(parts.values()), len(cells[0]))
    return chosen.find([layout.keys.parts[at].codes for at in parts], layout.size) >= 0
