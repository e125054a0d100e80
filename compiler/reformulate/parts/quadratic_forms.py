"""Quadratic forms as sums of squares, which shows those that are convex as a whole.

    x'Q x + l'x = sum_k lambda_k (v_k'x + s_k) ** 2 + what is left of l'x + a constant

The v are the eigenvectors of Q, once it is scaled to a diagonal of ones, so that units play no part. The
shifts s complete the squares, where that is asked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from ...base.arrays import Bools, Floats, Ints, components, distinct, total_by, unique
from ...base.tolerances import ACCUMULATED, FEASIBILITY, SAME
from ...ir.model import CENTRED, GroundModel, Origin
from ...ir.polynomial import Poly, Terms

_MOST_COLUMNS = 2000
# Data is rounded, so a covariance may have eigenvalues this far below 0. Those few squares are then enclosed.
NEARLY = 1e-3


@dataclass(frozen=True, eq=False)
class Forms:
    """Of one size. Form `k`, in row `rows[k]`, is `signs[k]` times that of `matrices[k]` in `columns[k]`.

    A form is the terms of a row that share columns. `terms` are those of the forms, and `owners` their forms.
    """

    rows: Ints
    signs: Floats
    columns: Ints
    matrices: Floats
    terms: Ints
    owners: Ints

    def take(self, kept: Bools) -> "Forms":
        terms, owners = self.terms[kept[self.owners]], (np.cumsum(kept) - 1)[self.owners[kept[self.owners]]]
        return Forms(
            self.rows[kept], self.signs[kept], self.columns[kept], self.matrices[kept], terms, owners
        )

    def spectrum(self) -> tuple[Floats, Floats, Floats]:
        """The roots of the diagonals, and the scaled eigenvalues, least first, and eigenvectors."""
        roots = np.sqrt(np.diagonal(self.matrices, axis1=1, axis2=2))
        values, vectors = np.linalg.eigh(self.matrices / roots[:, :, None] / roots[:, None, :])
        values[abs(values) < ACCUMULATED * roots.shape[1]] = 0
        vectors[abs(vectors) < ACCUMULATED] = 0
        return roots, values, vectors


def forms_in(terms: Terms) -> Iterator[Forms]:
    """Of combined terms of degree two, the forms that have a square of one sign for each of their columns."""
    count, sides = len(terms), terms.factors[:, :2].T.ravel()
    first, node = distinct([np.tile(terms.row, 2), sides], 2 * count)
    links = csr_array((np.ones(2 * count), (np.tile(np.arange(count), 2), node)), (count, len(first)))
    forms, of_term, of_node = components(links)
    sizes = np.bincount(of_node, minlength=forms)
    signs = total_by(of_term, np.sign(terms.coefficient) * (node[:count] == node[count:]), forms) / sizes
    order, place = np.argsort(of_node, kind="stable"), np.empty(len(first), np.int64)
    place[order] = np.arange(len(first)) - (np.cumsum(sizes) - sizes)[of_node[order]]
    sizes[(abs(signs) != 1) | (sizes > _MOST_COLUMNS)] = 0
    for size in unique(sizes[sizes > 0]).tolist():
        number = np.cumsum(is_ours := sizes == size) - 1
        nodes, at = order[is_ours[of_node[order]]].reshape(-1, size), np.flatnonzero(is_ours[of_term])
        owners, halves = number[of_term[at]], np.zeros((len(nodes), size, size))
        halves[owners, place[node[at]], place[node[count + at]]] = (terms.coefficient * signs[of_term])[
            at
        ] / 2
        rows, columns = terms.row[first[nodes[:, 0]] % count], sides[first[nodes]]
        yield Forms(rows, signs[is_ours], columns, halves + halves.swapaxes(1, 2), at, owners)


def as_squares(model: GroundModel, forms: Forms, is_completed: Bools, diagonal_share: Floats) -> Poly:
    """What to add to each form's row in place of its terms. It adds a column for each base.

    That share of the least eigenvalue stays with the squares of the form's own columns.
    """
    roots, values, vectors = forms.spectrum()
    kept = diagonal_share[:, None] * values[:, :1].clip(min=0)
    values, bases = values - kept, vectors * roots[:, :, None]
    linear = linear_terms(model, forms) * forms.signs[:, None] * is_completed[:, None]
    is_shifted = values > FEASIBILITY * values[:, -1:]
    along = np.einsum("fjk,fj->fk", vectors, linear / roots) * is_shifted
    shifts = along / np.where(is_shifted, 2 * values, 1)
    taken = np.einsum("fjk,fk->fj", bases, along)
    is_gone = abs(linear - taken) <= SAME * roots * abs(linear / roots).max(axis=1, keepdims=True)
    taken = np.where(is_gone, linear, taken)

    form, k = np.nonzero(values)
    size, count = len(form), len(forms.rows)
    sizes = abs(bases).max(axis=1)[form, k]
    origin = Origin("direction", CENTRED, about=forms.columns[form, abs(bases).argmax(axis=1)[form, k], None])
    columns = Poly.of(model.add_free_columns(origin, size))
    weighted = _rows(bases[form, :, k] / sizes[:, None], forms.columns[form])
    model.add_rows(origin, columns - weighted - shifts[form, k] / sizes, "==")
    squares: Poly = (columns.times(columns) * (values[form, k] * sizes**2)).into(form, count)
    rest: Poly = _rows(kept * roots**2, forms.columns, degree=2) - _rows(taken, forms.columns)
    constants: Floats = (along * shifts).sum(axis=1) / 2
    return (squares + rest - constants) * forms.signs


def linear_terms(model: GroundModel, forms: Forms) -> Floats:
    """The coefficients that the forms' rows have for their columns."""
    # The objective's row number, -1, picks the last.
    matrix = vstack([model.matrix(), csr_array(model.cost[None])], format="csr")
    rows = np.repeat(forms.rows % matrix.shape[0], forms.columns.shape[1])
    return np.asarray(matrix[rows, forms.columns.ravel()]).reshape(forms.columns.shape)


def _rows(coefficients: Floats, columns: Ints, degree: int = 1) -> Poly:
    row, at = np.nonzero(coefficients)
    factors = np.repeat(columns[row, at, None], degree, axis=1)
    return Poly(len(columns), [Terms(row, coefficients[row, at], factors)])
