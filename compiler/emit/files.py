"""Write a linear model as a file for other solvers.

LP and MPS are written here, since HiGHS's and linopy's writers each use forms that GLPK or SCIP misread.
"""

import os
import tempfile
from pathlib import Path

from ...spec.diagnostics import error
from ...spec.writing import write_atomically
from ..ir.magnitudes import UNSCALED, check_magnitudes
from ..ir.model import GroundModel
from .builder import build
from .formats import lp_text, mps_text
from .labelling import contents_of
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
    contents = contents_of(model)
    for grid in [each.grid for each in contents.variables.values()] + [
        each.grid for each in contents.constraints.values()
    ]:
        # A netCDF array has one type, so a set with both numbers and text has all its labels as text.
        indexes, parts = grid.indexes, grid.aux
        # Nor has it zones, so such times are text too.
        is_odd = {
            name: index.dtype == object or getattr(index, "tz", None) for name, index in indexes.items()
        }
        indexes |= {name: index.map(str) for name, index in indexes.items() if is_odd[name]}
        parts |= {
            name: (dim, part.astype(str)) for name, (dim, part) in parts.items() if part.dtype == object
        }
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "model.nc")
        build(contents).to_netcdf(scratch, engine="h5netcdf")
        return scratch.read_bytes()
