"""Replace factors by polynomials, and simplify products of binaries."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ...spec.diagnostics import Span
from ..base.arrays import Ints, tally
from ..base.limits import check_entries
from .groups import Groups, binaries
from .model import FIRST_SUM, GroundModel
from .polynomial import ONE, Poly, Terms, falling, marked

# Where in the spec each row of some terms comes from.
SpanOf = Callable[[int], Span | None]


def substitute_once(terms: Terms, position: Ints, values: Poly, which: Ints, span_of: SpanOf) -> Terms:
    """Replace factor `position[k]` of term `k` by row `which[k]` of `values`, which is affine."""
    if len(terms):
        size = values.term_counts()[which].sum()
        check_entries(size, "these products, multiplied out,", span_of(int(terms.row[0])))
    parts = Terms.join(values.take(which).chunks, width=1)
    factors = terms.factors[parts.row]
    factors[np.arange(len(parts)), position[parts.row]] = parts.factors[:, 0]
    return Terms(terms.row[parts.row], terms.coefficient[parts.row] * parts.coefficient, factors)


def substitute(terms: Terms, old: Ints, values: Poly, span_of: SpanOf) -> Terms:
    """Replace every factor `old[k]`, which are in rising order, by row `k` of `values`."""
    while len(old) and (hit := np.isin(terms.factors, old)).any():
        chosen = tally(hit) > 0
        position = hit[chosen].argmax(axis=1)
        which = np.searchsorted(old, terms.factors[chosen, position])
        replaced = substitute_once(terms.take(chosen), position, values, which, span_of)
        terms = Terms.join([terms.take(~chosen), replaced]).combined()
    return terms


def multiplied_out(model: GroundModel, terms: Terms, span_of: SpanOf) -> Terms:
    """With each factor that is one of the model's sums replaced by its terms."""
    sums = Poly.stack(model.sums)
    return substitute(terms, FIRST_SUM + np.arange(sums.size), sums, span_of)


def without_sums(model: GroundModel, values: Poly, span: Span) -> Poly:
    """Multiply out the sums that are kept whole, which only the model's own rows may hold."""
    if not any((terms.factors >= FIRST_SUM).any() for terms in values.chunks):
        return values
    return Poly.from_padded(values.size, multiplied_out(model, Terms.join(values.chunks), lambda _: span))


def simplify(model: GroundModel, terms: Terms, groups: Groups) -> Terms:
    """Put in the values of fixed columns. A binary is its own square, and two of one group multiply to 0."""
    fixed = np.unique(terms.factors[marked(terms.factors, model.lower == model.upper)])
    terms = substitute(terms, fixed, Poly.constant(model.lower[fixed]), model.row_span)
    factors = falling(terms.factors)
    if (repeated := (factors[:, 1:] == factors[:, :-1]) & (factors[:, 1:] != ONE)).any():
        factors = factors.copy()
        factors[:, 1:][repeated & marked(factors[:, 1:], binaries(model))] = ONE
    zero = np.zeros(len(terms), bool)
    for left, right in combinations(factors.T, 2):
        zero |= groups.exclusive(left, right)
    terms = Terms(terms.row, terms.coefficient, factors).take(~zero).combined()
    return terms.take(terms.coefficient != 0)
