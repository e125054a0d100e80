"""How large a ground model may be. Each limit is checked before the memory is taken."""

from caplang.spec import limits
from caplang.spec.diagnostics import Span, error

MAX_MEMBERS = 10_000_000
MAX_ENTRIES = 50_000_000
MAX_GROUND_SIZE = 200_000_000
MAX_DEGREE = limits.DEGREE
# HiGHS refuses a larger matrix entry, and takes a cost or a bound from 1e20 up for infinite.
MAX_COEFFICIENT = 1e15
SOLVER_INFINITY = 1e20
MAX_INTEGER_RANGE = 2**30


def check_entries(count: float, what: str, span: Span | None, limit: int = MAX_ENTRIES) -> None:
    if count > limit:
        raise error(
            f"{what} would have {count:,.0f} entries; the limit is {limit:,}",
            span,
            "range over a relation that lists the combinations that exist, or use smaller sets",
        )
