"""Write a long product of integers as a chain of pairs, whose parts are shared between terms.

    n_1 * n_2 * n_3 = p * n_3 = q,   with p = n_1 * n_2 and q = p * n_3

In digits, its size would be the product of theirs, and this way it is their sum. A pair is exact where its
value stays moderate. Else it has an envelope, as has one with an integer that lacks a bound.
"""

import numpy as np

from ..base.arrays import Bools, tally
from ..base.limits import NARROW_RANGE
from ..ir.bounds import propagate
from ..ir.groups import binaries
from ..ir.model import Origin
from ..ir.polynomial import ONE, Poly, Terms, falling, marked
from .parts.context import Context
from .parts.monomials import bilinear_columns
from .parts.treatments import record

NAME = "chain"
_MOST_TERMS = 512
# Beyond this a product is a big M, which a solver's tolerance for its digits would leak through.
_MOST_EXACT = 1e7


def accepts(context: Context) -> bool:
    return any(_is_long(context, terms).any() for terms in context.model.products)


def apply(context: Context) -> None:
    model, terms = context.model, context.model.take_products()
    known, is_long = len(model.nonlinear or ()), _is_long(context, terms)
    model.add_terms(terms.take(~is_long))
    terms = terms.take(is_long)
    record(model, "long product", "a chain of pairs", terms.row)
    is_link = marked(terms.factors, ~binaries(model))
    # A continuous factor comes first, so that each pair has an integer.
    rank = np.where(
        is_link, terms.factors + model.columns * marked(terms.factors, model.integer), 3 * model.columns
    )
    links = np.take_along_axis(np.where(is_link, terms.factors, ONE), np.argsort(rank, axis=1), axis=1)
    carrier = links[:, 0].copy()
    for factor in links.T[1:]:
        if (at := np.flatnonzero(factor != ONE)).size:
            pairs = np.sort(np.column_stack([carrier[at], factor[at]]), axis=1)
            carrier[at] = bilinear_columns(context, pairs, terms.row[at], NAME)
    factors = np.column_stack([carrier, np.where(is_link, ONE, terms.factors)])
    model.add_terms(Terms(terms.row, terms.coefficient, falling(factors)))

    entries, bounds = model.nonlinear, context.bounds
    assert entries
    propagate(model, (), bounds)
    sizes = np.maximum(-bounds.lower, bounds.upper)
    is_exact = (np.arange(len(entries)) >= known) & (
        model.integer[entries.left] | model.integer[entries.right]
    )
    is_exact &= (
        np.max([sizes[entries.result], sizes[entries.left], sizes[entries.right]], axis=0) <= _MOST_EXACT
    )
    exact, model.nonlinear = entries.take(is_exact), entries.take(~is_exact) or None
    model.lower[exact.result], model.upper[exact.result] = (
        bounds.lower[exact.result],
        bounds.upper[exact.result],
    )
    for section in model.column_sections:
        if section.origin.rewrite == NAME and section.origin.about is not None:
            is_whole = (
                np.isin(section.numbers, exact.result).all() and model.integer[section.origin.about].all()
            )
            model.integer[section.where] = is_whole
    body = Poly.of(exact.left).times(Poly.of(exact.right)) - Poly.of(exact.result)
    rows = model.add_rows(Origin("pair", NAME, about=exact.result[:, None]), body, "==")
    context.product_rows = np.append(context.product_rows, rows)


def _is_long(context: Context, terms: Terms) -> Bools:
    model, bounds, factors = context.model, context.bounds, terms.factors
    general = model.integer & ~binaries(model)
    if not (is_general := marked(factors, general)).any():
        return np.zeros(len(terms), bool)
    factors = falling(factors)
    is_general = marked(factors, general)
    widths = np.where(is_general, (bounds.upper - bounds.lower)[factors], 0)
    # A narrow integer's powers take no more digits than it does.
    is_repeated = np.diff(factors, axis=1, prepend=ONE - 1) == 0
    digits = np.where(widths <= NARROW_RANGE, np.where(is_repeated, 1, widths + 1), np.log2(widths + 1))
    is_endless = tally(is_general & bounds.is_endless[factors]) > 0
    sizes = np.log(np.where(is_endless[:, None], 1, digits))
    is_many = sizes.sum(axis=1) - sizes.max(axis=1) > np.log(_MOST_TERMS)
    reach = (
        np.where(is_general, np.maximum(-bounds.lower, bounds.upper)[factors], 1)
        .clip(1, _MOST_EXACT)
        .prod(axis=1)
    )
    is_many |= (tally(is_general) > 3) & (reach > 10 * _MOST_EXACT)
    return np.asarray((is_many | is_endless) & (tally(marked(factors, ~binaries(model))) > 1))
