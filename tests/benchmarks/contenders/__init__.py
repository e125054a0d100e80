"""The models as each tool's user would write them. Each module runs in a process of its own.

A module has `capacity(folder)` and `sourcing(folder)`, which read the tables and build the tool's model, and
functions that hand that model to HiGHS. `ROUTES` says which go together.

The peers cannot multiply variables, so they all share one linearization by hand. With `x` for `staffed` and
for `added`, each is split across the plant's one rate, and so is `down`:

    sum(x_at[r] for r) == x          x_at[r] <= running[r]
    sum(down_at[r] for r) == down    down_at[r] <= 4 * running[r]

and `x_down[r] = x_at[r] * down` lies in the envelope of those two shares:

    x_down[r] <= 4 * x_at[r]    x_down[r] <= down_at[r]
    x_down[r] >= down_at[r] - 4 * (running[r] - x_at[r])
"""

from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent
MOST_DOWN = 4


@dataclass(frozen=True)
class Route:
    module: str
    load: str
    needs: str
    about: str
    models: tuple[str, ...] = ("capacity", "sourcing")


ROUTES = {
    "caplang": Route("with_caplang", "load", "caplang", "through linopy into HiGHS, as `cap solve` does"),
    "caplang-linopy": Route("with_caplang_linopy", "load", "caplang", "`.linopy`, then `to_highspy`"),
    "caplang-mps": Route("with_caplang", "write", "caplang", "to an MPS file, as `cap compile` does"),
    "linopy-masks": Route(
        "with_linopy_masks", "load", "linopy", "masks over the product of the sets", models=("capacity",)
    ),
    "linopy-flat": Route("with_linopy", "load", "linopy", "a relation as one dimension, and `groupby`"),
    "pyoframe": Route("with_pyoframe", "load", "pyoframe", "builds straight into its own copy of HiGHS"),
    "pyomo": Route("with_pyomo", "load", "pyomo", "Pyomo's own HiGHS interface"),
    "pyomo-matrix": Route("with_pyomo", "load_matrix", "pyomo", "standard-form compiler, then `passModel`"),
    "glpsol": Route("with_mathprog", "check", "glpsol", "`--check` on a data file made beforehand"),
    "glpsol-mps": Route("with_mathprog", "write", "glpsol", "the same, and writing an MPS file"),
}
