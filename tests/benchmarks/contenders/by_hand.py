"""The hand-linearized `capacity` on plain HiGHS, with every core. Prints JSON, as `cap solve --json` does."""

import json
import math
import os
import time
from pathlib import Path

from benchmarks.contenders import with_linopy
from benchmarks.contenders.limits import parse_limits


def solve(folder, gap, deadline):
    highs = with_linopy.load(with_linopy.capacity(Path(folder))).highs
    seconds = max(0.0, deadline - time.monotonic())
    options = {"output_flag": False, "mip_rel_gap": gap, "time_limit": seconds, "parallel": "on"}
    for name, value in (options | {"threads": os.cpu_count()}).items():
        highs.setOptionValue(name, value)
    highs.resetThreadScheduler(True)
    highs.run()
    info, is_proven = highs.getInfo(), highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    figures = {"objective": info.objective_function_value, "bound": info.mip_dual_bound, "gap": info.mip_gap}
    figures = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    status = "no_solution" if figures["objective"] is None else "optimal" if is_proven else "feasible"
    return figures | {"status": status}


if __name__ == "__main__":
    args = parse_limits(__doc__)
    print(json.dumps(solve(args.data, args.gap, args.deadline)))
