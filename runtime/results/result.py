"""The outcome of a solve, as Python's users get it."""

import os
from dataclasses import dataclass

from ..report.results import result_page
from . import saving
from .record import ResultRecord, Status

__all__ = ["Result", "Status"]


@dataclass(frozen=True, eq=False)
class Result(ResultRecord):
    """`result[name]` is a variable or a named expression as an `xarray.DataArray`.

    `relaxed` marks the solution of the linear relaxation, which is no plan. `notes` say what the solve had
    to work around. `diagnosis` says why there is no plan: it is fit for JSON, with lines to read as `text`.
    Where the spec ranks several, `objectives` has the `name`, `value` and `bound` of each.
    """

    def save(self, path: str | os.PathLike[str], *, duals: bool = False) -> None:
        """Write a result folder, or a workbook if the path ends in `.xlsx`. `duals` is as `--duals`."""
        saving.save(self, path, "tables" if duals else "if_quick")

    def _repr_html_(self) -> str:
        from ..report.page import render_fragment

        return render_fragment(result_page(self))
