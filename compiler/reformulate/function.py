"""What the rewrites of functions have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ...spec.diagnostics import CapError
from ..base.arrays import Bools, Floats, Ints, total_by
from ..base.depth import recursive
from ..base.limits import MAX_BOUND
from ..base.tolerances import FEASIBILITY
from ..ir.bounds import no_bound, poly_range
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import Poly, Terms
from .monotonicity import Monotonicity
from .substitution import marked


@dataclass(frozen=True, eq=False)
class Function(ABC):
    """Column `columns[k]`, entry `k` of the origin, is a function of the `arguments` whose `owner` is `k`.

    It is `whole` where every value that it can take is a whole number.
    """

    origin: Origin
    columns: Ints
    arguments: Poly
    owner: Ints
    whole: bool

    @abstractmethod
    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value, from bounds on the columns."""

    @abstractmethod
    def add_convex_rows(self, model: GroundModel, monotonicity: Monotonicity) -> Bools:
        """Add the rows that need no bounds, and pass the pressure on. Returns the entries that need more."""

    @abstractmethod
    def add_choices(self, model: GroundModel, bounds: Bounds, chosen: Bools) -> None:
        """Add binaries and rows for the entries that convexity does not settle."""

    def tighten(self, lower: Floats, upper: Floats) -> None:
        least, most = self.range(lower, upper)
        if self.whole:
            least, most = np.ceil(least - FEASIBILITY) + 0.0, np.floor(most + FEASIBILITY)
        # Crossed bounds mean that there is no solution, and then any bounds will do.
        lower[self.columns] = least.clip(lower[self.columns], upper[self.columns])
        upper[self.columns] = most.clip(lower[self.columns], upper[self.columns])

    def part(self, name: str, entries: Ints | None = None) -> Origin:
        """The origin of further rows, or of further columns, one for each of `entries`."""
        assert self.origin.keys is not None
        keys = self.origin.keys if entries is None else self.origin.keys.take(entries)
        return replace(self.origin, name=f"{self.origin.name}_{name}", keys=keys)


def add_free_columns(model: GroundModel, origin: Origin) -> Ints:
    assert origin.keys is not None
    return model.add_columns(origin, np.full(origin.keys.size, -np.inf), np.full(origin.keys.size, np.inf))


def functions_of(model: GroundModel) -> list[Function]:
    """Each comes after those in its arguments."""
    return [definition for definition in model.definitions if isinstance(definition, Function)]


def has_whole_factors(model: GroundModel, values: Poly) -> Bools:
    """Whether each row holds only columns that take whole values."""
    whole, misfits = model.integer | model.whole, np.zeros(values.size)
    for terms in values.chunks:
        misfits += total_by(
            terms.row, np.sum(~marked(terms.factors, whole), axis=1, dtype=float), values.size
        )
    return np.asarray(misfits == 0)


@recursive
def unbounded(model: GroundModel, bounds: Bounds, value: Poly, purpose: str, origin: Origin) -> CapError:
    """The error for a single `value` that has no finite upper bound. It names a variable that is to blame."""
    terms = Terms.join(value.combined().merged(), width=1)
    sizes = poly_range(
        Poly.from_padded(len(terms), replace(terms, row=np.arange(len(terms)))), bounds.lower, bounds.upper
    )[1]
    term = int(np.where((terms.factors >= 0).any(axis=1), sizes, -np.inf).argmax())
    factors = terms.factors[term][terms.factors[term] >= 0]
    column = int(factors[np.maximum(-bounds.lower[factors], bounds.upper[factors]).argmax()])
    side = np.sign(terms.coefficient[term]) if len(factors) == 1 else 0
    if side == 0:
        side = 1 if bounds.upper[column] >= -bounds.lower[column] else -1
    for function in functions_of(model):
        if function.columns[0] <= column <= function.columns[-1]:
            own = function.arguments.take(np.flatnonzero(function.columns[function.owner] == column))
            either_way = Poly.stack([own * side, own * -side])
            reach = poly_range(either_way, bounds.lower, bounds.upper)[1]
            varying = np.concatenate([chunk.row for chunk in either_way.chunks if chunk.width])
            worst = varying[np.lexsort((varying, -reach[varying].clip(max=MAX_BOUND)))[:1]]
            return unbounded(model, bounds, either_way.take(worst), purpose, origin)
    return no_bound(model, bounds, column, "upper" if side > 0 else "lower", purpose, origin.span)


def require_upper_bounds(
    model: GroundModel, bounds: Bounds, values: Poly, most: Floats, origin: Origin, entries: Ints
) -> None:
    """Refuse unless `most`, the upper bounds of `values`, are finite. Each is for an entry of the origin."""
    for at in np.flatnonzero(~(most < MAX_BOUND))[:1]:
        purpose = f"`{origin.spell(int(entries[at]))}`"
        raise unbounded(model, bounds, values.take(np.array([at])), purpose, origin)
