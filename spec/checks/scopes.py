"""What the checker knows of a value, and of the place where it is written."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .symbols import UNKNOWN

# How a value varies: not at all, with integers alone, or with some continuous variable.
FIXED, WHOLE, CONTINUOUS = range(3)

# Each is a place that takes no variables, and the cure.
IN_CONDITION = "a condition", "state it in a constraint with `implies`, or multiply by a binary variable"
IN_SUBSCRIPT = "a subscript", "index a binary variable by the set, and sum over the choices"
IN_SET = (
    "the definition of a set",
    "a set is fixed before solving; choose among its members with a binary variable",
)


@dataclass(frozen=True)
class Kind:
    """A number, unless it is a text or has the `root` of a member."""

    varies: int = FIXED
    root: str | None = None
    is_text: bool = False


DATA, TEXT, FAULTY = Kind(), Kind(is_text=True), Kind(root=UNKNOWN)


@dataclass(frozen=True)
class Scope:
    """`indices` gives each bound index its root. `barred` is a place that takes no variables, and the cure.

    Where the model is `solved` (strategies, reports, rolling horizons) variables stand for their values.
    """

    indices: Mapping[str, str] = field(default_factory=dict)
    barred: tuple[str, str] | None = None
    solved: bool = False
    duals: bool = False
    # Each index over an intersection, with a further root that has its label.
    also: frozenset[tuple[str, str]] = frozenset()
    # The indices over a range that the ends of their root may cut off.
    windows: frozenset[str] = frozenset()

    def barring(self, place: tuple[str, str]) -> "Scope":
        return self if self.barred else replace(self, barred=place)

    def binding(self, indices: Mapping[str, str]) -> "Scope":
        return replace(self, indices={**self.indices, **indices})
