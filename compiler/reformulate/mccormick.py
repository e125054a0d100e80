"""Products of continuous variables have no exact linear form. Each pair gets a column and an envelope.

For w = x * y, the product of a bound on x and a bound on y is linear in w, x and y (McCormick):

    (x - a) * (y - b) >= 0   at the corners (a, b) where both are lower bounds or both upper, else <= 0

A square lies above each of its tangents. And a row that couples the factors, a x + b y <= c, is multiplied
by the bounds of x too. That needs x * x, and makes revenue along a demand curve nearly exact.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, KeyIndex, distinct, entry_rows, total_by
from ..base.cancellation import at_most
from ..base.tolerances import WORTHWHILE
from ..ir.bounds import Inequalities, require_finite, room_for, term_ranges
from ..ir.model import Bilinear, Bounds, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms
from .substitution import marked

NAME = "continuous envelope"
TANGENTS = 16


def pair_up(model: GroundModel, terms: Terms, bounds: Bounds) -> tuple[Terms, Bounds]:
    """Replace continuous factors two at a time, until no term has more than one."""
    term, position = np.nonzero(marked(terms.factors, ~model.integer))
    require_finite(model, bounds, terms.factors[term, position], terms.row[term], "its product")
    while (
        chosen := np.flatnonzero((continuous := marked(terms.factors, ~model.integer)).sum(axis=1) > 1)
    ).size:
        factors = terms.factors.copy()
        # The two oldest columns first, so that equal products are built from equal parts.
        positions = np.argsort(np.where(continuous, factors, model.columns)[chosen], axis=1)[:, :2]
        pairs = np.take_along_axis(factors[chosen], positions, axis=1)
        columns, bounds = _columns_for(model, pairs, terms.row[chosen], bounds)
        factors[chosen, positions[:, 0]], factors[chosen, positions[:, 1]] = columns, ONE
        terms = Terms(terms.row, terms.coefficient, factors).combined()
    return terms, bounds


def _columns_for(model: GroundModel, pairs: Ints, needs: Ints, bounds: Bounds) -> tuple[Ints, Bounds]:
    none = np.empty(0, np.int64)
    known = model.bilinear or Bilinear(none, none, none, np.empty((0, 4)))
    ends = np.minimum(known.left, known.right), np.maximum(known.left, known.right)
    found = KeyIndex(ends, [model.columns] * 2, len(known.product)).find(list(pairs.T), len(pairs))
    columns, new = np.append(known.product, ONE)[found], np.flatnonzero(found < 0)
    first, number = distinct(list(pairs[new].T), len(new))
    pairs, size = pairs[new[first]], len(first)
    lower, upper = term_ranges(Terms(np.arange(size), np.ones(size), pairs), bounds.lower, bounds.upper)
    products = model.add_columns(Origin("product", NAME, about=pairs, needs=needs[new[first]]), lower, upper)
    model.monomials.append(np.column_stack([products, pairs]))
    columns[new] = products[number]
    # Fixing the factor that has more partners, or else the narrower one, fixes the fewest variables.
    partners = np.bincount(pairs.ravel(), minlength=model.columns)[pairs]
    ends = bounds.lower[pairs], bounds.upper[pairs]
    largest = np.maximum(abs(ends[0]), abs(ends[1]))
    spread = (ends[1] - ends[0]) / np.where(largest > 0, largest, 1)
    second = (partners - spread / 4).argmax(axis=1)
    left, right = pairs[np.arange(size), second], pairs[np.arange(size), 1 - second]
    joined = (
        np.append(*parts) for parts in ((known.product, products), (known.left, left), (known.right, right))
    )
    model.bilinear = Bilinear(next(joined), next(joined), next(joined), known.couplings)
    return columns, bounds.extended(model)


def envelope(product: Ints, left: Ints, right: Ints, lower: Floats, upper: Floats) -> tuple[Poly, Ints]:
    """Rows `<= 0` for the box given, and the product that each is for."""
    squares = np.flatnonzero(left == right)
    others = np.flatnonzero(left != right)
    x, y = (lower[left], upper[left]), (lower[right], upper[right])
    corners = [(others, x[0], y[0], -1), (others, x[1], y[1], -1), (others, x[1], y[0], 1)]
    corners.append((np.arange(len(product)), x[0], y[1], 1))
    for share in np.linspace(0, 1, TANGENTS + 1):
        point = x[0] + share * (x[1] - x[0])
        corners.append((squares, point, point, -1))
    which = np.concatenate([rows for rows, *_ in corners])
    a = np.concatenate([at_x[rows] for rows, at_x, _, _ in corners])
    b = np.concatenate([at_y[rows] for rows, _, at_y, _ in corners])
    sign = np.concatenate([np.full(len(rows), float(sign)) for rows, *_, sign in corners])
    body = Poly.of(product[which]) - Poly.of(left[which]) * b - Poly.of(right[which]) * a + a * b
    return body * sign, which


def enclose(model: GroundModel, bounds: Bounds) -> None:
    if (pairs := model.bilinear) is not None:
        body, which = envelope(pairs.product, pairs.left, pairs.right, bounds.lower, bounds.upper)
        model.add_rows(Origin("envelope", NAME, about=pairs.product[:, None]), body, "<=", which)


def couple(model: GroundModel, rows: Inequalities, bounds: Bounds) -> Bounds:
    """Multiply each row that holds both factors, all else at its most permissive, by the bounds of one."""
    if (pairs := model.bilinear) is None:
        return bounds
    least = rows.least_terms(bounds.lower, bounds.upper)
    row, column = entry_rows(rows.matrix), rows.matrix.indices.astype(np.int64)
    slack = rows.side - total_by(row, least, len(rows.side))
    by_column = KeyIndex([column], [model.columns], len(column))
    pair, right = by_column.pairs(*by_column.locate([pairs.right], len(pairs.right)))
    left = KeyIndex([row, column], [len(rows.side), model.columns], len(row)).find(
        [row[right], pairs.left[pair]], len(pair)
    )
    kept = (left >= 0) & (left != right) & np.isfinite(slack[row[right]])
    pair, left, right = pair[kept], left[kept], right[kept]
    a, b, room = rows.matrix.data[left], rows.matrix.data[right], room_for(row, least, rows.side)[right]
    c = at_most(room + least[left], abs(room) + abs(least[left]))
    widths = bounds.upper - bounds.lower
    reach = abs(a) * widths[column[left]] + abs(b) * widths[column[right]]
    kept = slack[row[right]] < reach * (1 - WORTHWHILE)
    pair, a, b, c = pair[kept], a[kept] / abs(b[kept]), np.sign(b[kept]), c[kept] / abs(b[kept])
    if not len(pair):
        return bounds

    w, x, y = pairs.product[pair], pairs.left[pair], pairs.right[pair]
    needs = np.array([model.need_of(int(product)) for product in w])
    squares, bounds = _columns_for(model, np.column_stack([x, x]), needs, bounds)
    assert model.bilinear is not None
    model.bilinear = replace(model.bilinear, couplings=np.column_stack([pair, a, b, c]))
    excess = Poly.of(x) * a + Poly.of(y) * b - c
    times_x = Poly.of(squares) * a + Poly.of(w) * b - Poly.of(x) * c
    origin = Origin("coupling", NAME, about=w[:, None])
    model.add_rows(origin, times_x - excess * bounds.lower[x], "<=")
    model.add_rows(origin, excess * bounds.upper[x] - times_x, "<=")
    return bounds
