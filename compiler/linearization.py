"""The order of the rewrites."""

from typing import Literal

import numpy as np
from scipy.sparse import vstack

from caplang.compiler.arrays import Ints, mask_of, unique, without
from caplang.compiler.bounds import Inequalities, infer, linear_sides, rows_with
from caplang.compiler.groups import Groups, binaries
from caplang.compiler.model import Bounds, Model
from caplang.compiler.option_bounds import OptionBounds
from caplang.compiler.polynomial import ONE, Terms
from caplang.compiler.rewrites import (
    complements,
    definitions,
    envelopes,
    integers,
    row_products,
    splits,
    sums,
    textbook,
    thresholds,
)
from caplang.compiler.rewrites.monomials import Monomials
from caplang.compiler.rewrites.substitution import simplify

Form = Literal["tight", "textbook"]


def linearize(model: Model, form: Form = "tight") -> Model:
    """Rewrite the model in place until it is linear. Only products of continuous variables are relaxed."""
    tight = form == "tight"
    complements.rewrite(model)
    implied = sums.factor(model, keep_whole=tight)
    definitions.rewrite(model)
    if not model.products:
        complements.rewrite(model)
        return model

    terms = model.take_products()
    # The textbook form knows only the groups that it makes itself.
    first_group = 0 if tight else model.rows
    linear_rows = without(np.arange(model.rows), terms.row)
    model.add_terms(simplify(model, terms, Groups.find(model, terms, first_group)))
    factors = _other_factors(model)
    bounds = infer(model, factors, implied)
    evidence = _rows_about(model, factors, bounds, implied)

    terms = integers.expand(model, model.take_products(), bounds)
    terms, bounds = envelopes.pair_up(model, terms, bounds.extended(model))
    if tight:
        bounds = envelopes.couple(model, evidence, bounds)
    envelopes.enclose(model, bounds)
    groups = Groups.find(model, terms, first_group)
    model.add_terms(terms)

    if len(terms := model.take_products()):
        monomials = Monomials.of(model, terms)
        if tight:
            options = OptionBounds(evidence, bounds, groups, model, linear_rows)
            columns = splits.linearize(model, monomials, bounds, groups, options)
        else:
            columns = textbook.linearize(model, monomials, bounds)
        model.add_terms(Terms(terms.row, terms.coefficient, columns[:, None]))
    model.inferred = bounds.extended(model)
    if tight and model.monomials:
        row_products.multiply_rows(model, _without_binary_pairs(model, linear_rows), model.inferred, groups)
        thresholds.strengthen(model, linear_rows, groups)
    complements.rewrite(model)
    model.inferred = model.inferred.extended(model)
    return model


def _without_binary_pairs(model: Model, rows: Ints) -> Ints:
    """A solver draws what follows from a row on two binaries by itself, so its products only add size."""
    matrix = model.matrix()
    pairs = rows[np.diff(matrix.indptr)[rows] == 2]
    columns = matrix.indices[matrix.indptr[pairs, None] + [0, 1]]
    return without(rows, pairs[binaries(model)[columns].all(axis=1)])


def _other_factors(model: Model) -> Ints:
    """The factors that are not binary, and so need bounds."""
    factors = unique(Terms.join(model.products).factors)
    return without(factors, np.append(np.flatnonzero(binaries(model)), ONE))


def _rows_about(model: Model, factors: Ints, bounds: Bounds, implied: list[Inequalities]) -> Inequalities:
    """Every inequality that is known to hold one of the factors."""
    wanted = mask_of(factors, model.columns)
    sides = linear_sides(model, Terms.join(model.products), bounds.lower, bounds.upper)
    parts = [Inequalities.of(model.matrix(), *sides, rows_with(model.matrix(), wanted)), *implied]
    return Inequalities(
        vstack([part.matrix for part in parts], format="csr"),
        np.concatenate([part.side for part in parts]),
        np.concatenate([part.source for part in parts]),
    )
