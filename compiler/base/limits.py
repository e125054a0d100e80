"""How large a ground model may be. Each limit is checked before the memory is taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ...spec.diagnostics import Span, error
from . import memory

MAX_MEMBERS = 10_000_000
MAX_ENTRIES = 50_000_000
MAX_GROUND_SIZE = 200_000_000
# A longer product is a chain of shorter ones, and a higher power is a curve.
MAX_DEGREE = 32
# A solve scales its numbers, which only must not overflow when they are multiplied.
MAX_COEFFICIENT = 1e100
# People write a larger bound to mean that there is none.
MAX_BOUND = 1e20
MAX_INTEGER_RANGE = 2**30
# An integer with a range up to this is written as a one-hot group.
NARROW_RANGE = 12

# The least that each takes at its peak, so that what would fit is not refused.
NUMBER_BYTES = 8
TERM_BYTES = 3 * NUMBER_BYTES
# An entry of a variable, a constraint or a named expression, by the time that it is solved and saved.
DECLARED_ENTRY_BYTES = 11 * NUMBER_BYTES
# Less than this is not worth asking the system about, nor blaming.
_TRIFLE = 2**20

_CURE = "range over a relation that lists the combinations that exist, or use smaller sets"
_MEMORY_CURE = f"{_CURE}, or allow more memory"


@dataclass
class _Largest:
    count: float = _TRIFLE / TERM_BYTES
    what: str = ""
    span: Span | None = None


_largest: ContextVar[_Largest] = ContextVar("largest")


def check_entries(
    count: float, what: str, span: Span | None, limit: float = MAX_ENTRIES, each: int = TERM_BYTES
) -> None:
    """Refuse more entries than the limit, or than fit in memory if they have yet to take `each` bytes."""
    if count > limit:
        raise error(f"{what} would have {_spelled(count)} entries; the limit is {limit:,}", span, _CURE)
    if count * each > _TRIFLE and count * each > (room := memory.available()):
        need = f"at least {count * each / 1e6:,.0f} MB of memory; {room / 1e6:,.0f} MB are left"
        raise error(f"{what} would have {_spelled(count)} entries, which take {need}", span, _MEMORY_CURE)
    if span and (largest := _largest.get(None)) and count > largest.count:
        largest.count, largest.what, largest.span = count, what, span


@contextmanager
def explaining_memory_errors() -> Iterator[None]:
    """The last resort, for what passed every check and still does not fit: point at its largest part."""
    largest = _largest.get(_Largest())
    token = _largest.set(largest)
    try:
        yield
    except MemoryError:
        if largest.span is None:
            raise error("out of memory", cure="use smaller data, or allow more memory") from None
        message = f"out of memory; the largest part is {largest.what} with {_spelled(largest.count)} entries"
        raise error(message, largest.span, _MEMORY_CURE) from None
    finally:
        _largest.reset(token)


def _spelled(count: float) -> str:
    """A product of many sets can be too large even for a float."""
    return f"{count:,.0f}" if count < 1e18 else "over 1e18"
