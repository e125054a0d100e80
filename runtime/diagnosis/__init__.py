"""Why there is no plan."""

import math
from typing import Any

from caplang.compiler.catalog import Catalog


def diagnose(
    catalog: Catalog, status: str, deadline: float = math.inf, *, relaxed: bool = False
) -> dict[str, Any] | None:
    """Explain an `infeasible` or `unbounded` status by `deadline`, a reading of `time.monotonic`.

    The answer is ready for JSON, and its `text` is a list of lines. It is None where nothing was found.
    `relaxed` says that the status is that of the linear relaxation.
    """
    return None
