"""Write a linear model as a file for other solvers.

LP and MPS are written here, since HiGHS's and linopy's writers each use forms that GLPK or SCIP misread.
"""

import copy
import os
import tempfile
from pathlib import Path

from ...spec.diagnostics import error
from ...spec.writing import write_atomically
from ..ir.magnitudes import UNSCALED, check_magnitudes
from ..ir.model import GroundModel
from .formats import lp_text, mps_text
from .listing import Listing

_TEXT_FORMATS = {".lp": lp_text, ".mps": mps_text}


def write(model: GroundModel, path: str | os.PathLike[str], names: bool = False) -> None:
    """The suffix chooses the format. A netCDF file always has the spec's names."""
    target = check_target(path)
    check_magnitudes(model, UNSCALED)
    if text := _TEXT_FORMATS.get(target.suffix.lower()):
        write_atomically(target, text(Listing.of(model, names)).encode("ascii"))
    else:
        write_atomically(target, _netcdf(model))


def check_target(path: str | os.PathLike[str]) -> Path:
    target = Path(path)
    if target.suffix.lower() not in (*_TEXT_FORMATS, ".nc"):
        raise error(f"`{path}` names no format for a model", cure="end the name in .mps, .lp or .nc")
    if os.path.isdir(target):
        raise error(f"cannot write {path}: it is a folder", cure="give the name of a file")
    if not os.path.isdir(target.parent):
        raise error(
            f"cannot write {path}: there is no folder {target.parent}", cure="create the folder first"
        )
    return target


def _netcdf(model: GroundModel) -> bytes:
    from .builder import to_linopy

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "model.nc")
        to_linopy(_without_mixed_labels(model)).to_netcdf(scratch, engine="h5netcdf")
        return scratch.read_bytes()


def _without_mixed_labels(model: GroundModel) -> GroundModel:
    """A netCDF array has one type, so a set with both numbers and text has all its labels as text."""
    catalog, program = model.catalog, model.program
    sets = (catalog.labels_of(name) for name in program.sets if program.is_root(name))
    texts = {id(labels): list(map(str, labels)) for labels in sets if len(set(map(type, labels))) > 1}
    shared = {id(catalog.data): catalog.data, id(program): program}
    return copy.deepcopy(model, {**shared, **texts}) if texts else model
