"""The order of the rewrites."""

from typing import Literal

import numpy as np
from scipy.sparse import vstack

from ..base.arrays import Ints, mask_of, unique, without
from ..ir.bounds import Inequalities, infer, linear_sides, rows_with
from ..ir.groups import Groups, binaries
from ..ir.model import Bounds, GroundModel
from ..ir.polynomial import ONE, Terms
from . import complements, definitions, disaggregation, integers, mccormick, rlt, sums, textbook, thresholds
from .conditional_bounds import ConditionalBounds
from .monomials import Monomials
from .substitution import simplify

Form = Literal["tight", "textbook"]


def linearize(model: GroundModel, form: Form = "tight") -> GroundModel:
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
    terms, bounds = mccormick.pair_up(model, terms, bounds.extended(model))
    if tight:
        bounds = mccormick.couple(model, evidence, bounds)
    mccormick.enclose(model, bounds)
    groups = Groups.find(model, terms, first_group)
    model.add_terms(terms)

    if len(terms := model.take_products()):
        monomials = Monomials.of(model, terms)
        if tight:
            options = ConditionalBounds(evidence, bounds, groups, model, linear_rows)
            columns = disaggregation.linearize(model, monomials, bounds, groups, options)
        else:
            columns = textbook.linearize(model, monomials, bounds)
        model.add_terms(Terms(terms.row, terms.coefficient, columns[:, None]))
    model.inferred = bounds.extended(model)
    if tight and model.monomials:
        rlt.multiply_rows(model, _without_binary_pairs(model, linear_rows), model.inferred, groups)
        thresholds.strengthen(model, linear_rows, groups)
    complements.rewrite(model)
    model.inferred = model.inferred.extended(model)
    return model


def _without_binary_pairs(model: GroundModel, rows: Ints) -> Ints:
    """A solver draws what follows from a row on two binaries by itself, so its products only add size."""
    matrix = model.matrix()
    pairs = rows[np.diff(matrix.indptr)[rows] == 2]
    columns = matrix.indices[matrix.indptr[pairs, None] + [0, 1]]
    return without(rows, pairs[binaries(model)[columns].all(axis=1)])


def _other_factors(model: GroundModel) -> Ints:
    """The factors that are not binary, and so need bounds."""
    factors = unique(Terms.join(model.products).factors)
    return without(factors, np.append(np.flatnonzero(binaries(model)), ONE))


def _rows_about(
    model: GroundModel, factors: Ints, bounds: Bounds, implied: list[Inequalities]
) -> Inequalities:
    """Every inequality that is known to hold one of the factors."""
    wanted = mask_of(factors, model.columns)
    sides = linear_sides(model, Terms.join(model.products), bounds.lower, bounds.upper)
    parts = [Inequalities.of(model.matrix(), *sides, rows_with(model.matrix(), wanted)), *implied]
    return Inequalities(
        vstack([part.matrix for part in parts], format="csr"),
        np.concatenate([part.side for part in parts]),
        np.concatenate([part.source for part in parts]),
    )
