"""Parameters that are defined by their own other entries, worked out without recursing.

Entries are evaluated a slice at a time. A slice that needs unknown entries is put back, under those.
So a chain of any length takes no stack, and runs forward or backward.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Floats, distinct
from .frame import Tuples

Key = tuple[int, ...]
_is_working: ContextVar[bool] = ContextVar("is_working", default=False)


class Recurrence:
    """`moving` has the axes along which the formula refers to other entries."""

    def __init__(
        self, declaration: tree.ParamDecl, moving: Sequence[int], evaluate: Callable[[Tuples], Floats]
    ) -> None:
        self.declaration, self._moving, self.evaluate = declaration, moving, evaluate
        self.known: dict[Key, float] = {}

    def at(self, keys: Tuples) -> Floats:
        first, number = distinct([part.codes for part in keys.parts], keys.size)
        keys = keys.take(first)
        if (unknown := self.unknown(keys)).size:
            if _is_working.get():
                raise _Needed(self, unknown)
            token = _is_working.set(True)
            try:
                _work(self.slices(unknown, 1))
            finally:
                _is_working.reset(token)
        return np.array([self.known[key] for key in _listed(keys)], float)[number]

    def unknown(self, keys: Tuples) -> Tuples:
        return keys.take(np.flatnonzero([key not in self.known for key in _listed(keys)]))

    def slices(self, keys: Tuples, depth: int) -> list["_Slice"]:
        """Cut along so many axes, the moving ones first. The slice to begin with comes last."""
        axes = [at for at in dict.fromkeys([*self._moving, *range(len(keys.parts))]) if at < len(keys.parts)]
        _, number = distinct([keys.parts[at].codes for at in axes[:depth]], keys.size)
        order = np.argsort(number, kind="stable")
        pieces = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
        return [_Slice(self, keys.take(rows), depth) for rows in reversed(pieces)]


@dataclass
class _Slice:
    of: Recurrence
    keys: Tuples
    depth: int


class _Needed(Exception):
    def __init__(self, of: Recurrence, keys: Tuples) -> None:
        self.of, self.keys = of, keys


def _work(stack: list[_Slice]) -> None:
    # For each entry that waits for others, the depth to which its slice was cut.
    waiting: dict[tuple[Recurrence, Key], int] = {}
    while stack:
        top = stack[-1]
        keys = top.of.unknown(top.keys)
        try:
            if keys.size:
                top.of.known.update(zip(_listed(keys), top.of.evaluate(keys).tolist(), strict=True))
            stack.pop()
        except _Needed as needed:
            waiting.update(((top.of, key), top.depth) for key in _listed(keys))
            depths = [waiting.get((needed.of, key), 0) for key in _listed(needed.keys)]
            # An entry may need another of its own slice, so only one that waits alone is in a cycle.
            if max(depths) >= max(len(needed.keys.parts), 1):
                declaration = needed.of.declaration
                entry = needed.keys.spell(declaration.name, int(np.argmax(depths)))
                cure = "make each entry depend on earlier ones only, or on later ones only"
                raise error(f"{entry} is defined by itself", declaration.name_span, cure) from None
            stack += needed.of.slices(needed.keys, max(depths) + 1)


def _listed(keys: Tuples) -> list[Key]:
    return list(zip(*(part.codes.tolist() for part in keys.parts), strict=True)) or [()] * keys.size
