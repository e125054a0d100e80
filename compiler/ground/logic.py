"""Make a claim hold while a count of binaries, `off`, is 0. For the constraint itself there is no such count.

    all of several claims     each holds while off is 0
    one of several claims     the last holds while off + n_1 + n_2 + ... is 0
    a claim with a count n    off + n >= 1
    any other inequality      an indicator row, which big-M makes linear

A claim's count is positive only if it is true: a for `a == 1`, 1 - a for `not a`, a + b for `a + b >= 1`.
A claim that has none gets a new binary z, and holds while 1 - z is 0. So `a == 1 implies x <= y`, which is
`not a or x <= y`, is the one row x - y <= M (1 - a).
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..base.arrays import Bools, Ints
from ..base.depth import recursive
from ..ir.definitions import Indicator
from ..ir.model import GroundModel, Origin, Sense
from ..ir.polynomial import Poly
from .comparisons import add_comparison, never_holds
from .negation_normal_form import Formula, Inequality, Joint

NAME = "disjunction"


def require(model: GroundModel, origin: Origin, claim: Formula, entries: Ints) -> None:
    if claim.false.any():
        raise never_holds(origin, entries[claim.false], "it is false whatever the variables are")
    _Writer(model, origin).require(claim, claim.open, Poly(len(entries)), entries)


def require_unless(model: GroundModel, origin: Origin, claim: Formula, wanted: Bools, off: Poly) -> None:
    """For the `wanted` entries of the origin."""
    writer, entries = _Writer(model, origin), np.arange(len(wanted))
    writer.add(wanted & claim.false, off - 1, ">=", entries)
    writer.require(claim, wanted & claim.open, off, entries)


class _Writer:
    def __init__(self, model: GroundModel, origin: Origin) -> None:
        self._model, self._origin = model, origin

    @recursive
    def require(self, claim: Formula, wanted: Bools, off: Poly, entries: Ints) -> None:
        """For the `wanted` rows, in all of which the claim is open."""
        if not wanted.any():
            return
        switched = off.present()
        counted = wanted & switched & claim.count.present()
        self.add(counted, off + claim.count - 1, ">=", entries)
        wanted = wanted & ~counted
        match claim:
            case Inequality():
                for refused, fault in claim.refusals:
                    if (wanted & refused).any():
                        raise fault(int(np.argmax(wanted & refused)))
                self.add(
                    wanted & ~switched, claim.excess * claim.sign, "<=" if claim.sign > 0 else ">=", entries
                )
                rows = np.flatnonzero(wanted & switched)
                self._add_switched(claim.excess.take(rows), off.take(rows), entries[rows])
            case Joint(needs_all=True):
                if claim.equation is not None:
                    self.add(wanted & ~switched, claim.equation, "==", entries)
                    wanted = wanted & switched
                for rows, part in claim.parts:
                    self.require(part, wanted[rows] & part.open, off.take(rows), entries[rows])
            case Joint():
                self._require_one(claim, wanted, off, entries)

    def _require_one(self, claim: Joint, wanted: Bools, off: Poly, entries: Ints) -> None:
        size, last = len(wanted), np.full(len(wanted), -1)
        uncounted = [wanted[rows] & part.open & ~part.count.present() for rows, part in claim.parts]
        starts = np.cumsum([0, *map(len, uncounted)])
        numbers = [np.arange(start, end) for start, end in pairwise(starts)]
        for position, (rows, _) in enumerate(claim.parts):
            np.maximum.at(last, rows[uncounted[position]], numbers[position][uncounted[position]])
        for position, (rows, part) in enumerate(claim.parts):
            chosen = uncounted[position] & (last[rows] != numbers[position])
            picks = self._binaries(entries[rows[chosen]]).into(np.flatnonzero(chosen), len(rows))
            self.require(part, chosen, -picks + 1, entries[rows])
            off = off + (part.count + picks).into(rows, size)
        self.add(wanted & (last < 0), off - 1, ">=", entries)
        for position, (rows, part) in enumerate(claim.parts):
            is_last = last[rows] == numbers[position]
            at = np.flatnonzero(is_last)
            self.require(part, is_last, off.take(rows[at]).into(at, len(rows)), entries[rows])

    def _add_switched(self, excess: Poly, off: Poly, entries: Ints) -> None:
        model = self._model
        if len(rows := model.add_rows(self._origin, excess, "<=", entries)):
            model.switched_rows = np.append(model.switched_rows, rows)
            model.definitions.append(Indicator(self._origin, rows, entries, off))

    def _binaries(self, entries: Ints) -> Poly:
        origin = self._origin
        assert origin.keys is not None
        origin = replace(origin, name=f"{origin.name}_case", rewrite=NAME, keys=origin.keys.take(entries))
        return self._model.add_binaries(origin, len(entries))

    def add(self, chosen: Bools, body: Poly, sense: Sense, entries: Ints) -> None:
        if (rows := np.flatnonzero(chosen)).size:
            add_comparison(self._model, self._origin, body.take(rows), sense, Poly(len(rows)), entries[rows])
