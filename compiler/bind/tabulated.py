"""Nodes for what is known entry by entry and has no formula, such as a bound that was set in linopy."""

from dataclasses import dataclass

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Floats, Ints
from .frame import Frame, Tuples


@dataclass(frozen=True, eq=False, repr=False)
class Tabulated(tree.Call):
    """A number for each of the `keys`, and 0 for any other. The first arguments are the keys' indices."""

    keys: Tuples
    values: Floats

    def entries(self, frame: Frame) -> Ints:
        names = [each.name for each in self.arguments if isinstance(each, tree.Ref)][: len(self.keys.parts)]
        return self.keys.find_members([frame[name] for name in names], frame.size)

    def at(self, frame: Frame) -> Floats:
        return np.append(self.values, 0.0)[self.entries(frame)]

    def _content(self) -> tuple[object, ...]:
        return (id(self),)


@dataclass(frozen=True, eq=False, repr=False)
class TabulatedTerms(Tabulated):
    """Term `k` is for key `rows[k]`, which rise: `values[k]` times one entry of each of some variables.

    The variables are the last arguments, and `factors[k]` has their entries.
    """

    rows: Ints
    factors: Ints
