"""How long a strategy can go on without solving anything."""

import math
from collections.abc import Mapping, Sequence

from .. import limits
from ..diagnostics import Span, error
from ..syntax import tree
from .literals import literal_value


def idle_steps(steps: Sequence[tree.Step], strategies: Mapping[str, float]) -> float | None:
    """How many steps these take, or None if a stage is among them. Refuses too many.

    `strategies` has the same figure for each strategy without a stage. A loop whose count depends on the data
    is taken to make one pass.
    """
    counts = [_idle_step(step, strategies) for step in steps]
    return None if None in counts else math.fsum(filter(None, counts))


def check_idle(count: float, span: Span) -> None:
    if count > limits.IDLE_STEPS:
        message = f"this takes over {limits.IDLE_STEPS:,} steps, and none of them solves anything"
        raise error(message, span, "put a `stage` in it, or do less: one `start` can set a whole variable")


def _idle_step(step: tree.Step, strategies: Mapping[str, float]) -> float | None:
    passes = 1.0
    match step:
        case tree.Stage() | tree.Dive() | tree.SearchBy():
            return None
        case tree.Run():
            inner = strategies.get(step.strategy.name)
        case tree.Repeat() | tree.Loop() | tree.Try() | tree.Meanwhile():
            inner = idle_steps(step.steps, strategies)
            if isinstance(step, tree.Repeat) and (count := literal_value(step.count)) is not None:
                passes = count
        case _:
            return 1
    if inner is None:
        return None
    check_idle(total := passes * max(inner, 1), step.span)
    return total
