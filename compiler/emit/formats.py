"""The text of LP and free MPS files. Every number reads back as exactly the same float."""

import numpy as np
from scipy.sparse import csr_array, vstack

from ..base.arrays import Floats, entry_rows
from ..ir.problem import Problem
from .listing import Listing
from .names import Names


def lp_text(listing: Listing) -> str:
    problem, columns = listing.problem, listing.columns
    matrix = _with_objective(problem)
    terms = np.column_stack([_numbers(matrix.data, "\n  {:+} "), columns[matrix.indices]])
    sense, side = _sides(problem, ("\n  <= ", "\n  >= ", "\n  = "))
    heads = " " + np.append(listing.objective, listing.rows) + ":"
    tails = np.append("\nSubject To\n", sense + _numbers(side) + "\n")
    # A row needs a term, even if it is zero.
    heads[np.diff(matrix.indptr) == 0] += f" 0 {columns[0]}"
    places = 2 * np.column_stack([matrix.indptr[:-1], matrix.indptr[1:]]).ravel()
    rows = np.insert(terms.ravel(), places, np.column_stack([heads, tails]).ravel())

    bounded = (problem.lower != 0) | (problem.upper != np.inf) | problem.integer
    lower, upper = _numbers(problem.lower[bounded], " {} <= "), _numbers(problem.upper[bounded], " <= {:+}\n")
    return "".join(
        [
            f"\\ {listing.title}\n{'Maximize' if listing.maximize else 'Minimize'}\n",
            *rows,
            "Bounds\n" if bounded.any() else "",
            *(lower + columns[bounded] + upper),
            "Generals\n" if problem.integer.any() else "",
            *(" " + columns[problem.integer] + "\n"),
            "End\n",
        ]
    )


def mps_text(listing: Listing) -> str:
    problem = listing.problem
    all_rows = np.append(listing.objective, listing.rows)
    columns, rows = _fields(listing.columns), _fields(all_rows)
    matrix = _with_objective(problem).T.tocsr()
    entries = np.column_stack(
        [("    " + columns)[entry_rows(matrix)], rows[matrix.indices], _numbers(matrix.data, "{}\n")]
    )
    turns = np.flatnonzero(np.diff(problem.integer, prepend=False, append=False))
    markers = [
        f"    MARKER    'MARKER'                 '{'INTEND' if at % 2 else 'INTORG'}'\n"
        for at in range(len(turns))
    ]
    sense, side = _sides(problem, (" L  ", " G  ", " E  "))
    return "".join(
        [
            f"NAME          {listing.title}\n",
            # GLPK knows no such section, so it is there only where it must be.
            "OBJSENSE\n    MAX\n" if listing.maximize else "",
            f"ROWS\n N  {listing.objective}\n",
            *(sense + listing.rows + "\n"),
            "COLUMNS\n",
            "".join(np.insert(entries.ravel(), 3 * matrix.indptr[turns], markers).tolist()),
            "RHS\n",
            *("    RHS       " + rows[1:][side != 0] + _numbers(side[side != 0], "{}\n")),
            "BOUNDS\n",
            *_mps_bounds(problem, columns),
            "ENDATA\n",
        ]
    )


def _mps_bounds(problem: Problem, columns: Names) -> Names:
    """An integer states both of its bounds, since readers take one that does not for a binary."""
    lower, upper, integer = problem.lower, problem.upper, problem.integer
    fixed, free = lower == upper, np.isinf(lower) & np.isinf(upper)
    lines = np.full(problem.columns, "", object)
    for kind, chosen, values in (
        ("FX", fixed, lower),
        ("FR", free, None),
        ("MI", ~free & np.isinf(lower), None),
        ("LO", ~fixed & np.isfinite(lower) & (integer | (lower != 0)), lower),
        ("PL", ~free & np.isinf(upper) & integer, None),
        ("UP", ~fixed & np.isfinite(upper), upper),
    ):
        ending = "\n" if values is None else _numbers(values[chosen], "{}\n")
        lines[chosen] += f" {kind} BND       " + columns[chosen] + ending
    return lines


def _fields(names: Names) -> Names:
    """Padded as in fixed MPS, since SCIP guesses from each line's blanks which of the two forms it has."""
    return np.array([name.ljust(8) + "  " for name in names.tolist()], object)


def _with_objective(problem: Problem) -> csr_array:
    """The costs, then the rows. A column in no row has a cost even if it is zero, or it would not exist."""
    unused = np.bincount(problem.matrix.indices, minlength=problem.columns) == 0
    listed = np.flatnonzero((problem.cost != 0) | unused)
    costs = csr_array((problem.cost[listed], listed, [0, len(listed)]), (1, problem.columns))
    return vstack([costs, problem.matrix], format="csr")


def _sides(problem: Problem, symbols: tuple[str, str, str]) -> tuple[Names, Floats]:
    """Each row's symbol, of those for `<=`, `>=` and `==`, and its right side."""
    has_lower, has_upper = np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    sense = np.array(symbols, object)[has_lower * (1 + has_upper)]
    return sense, np.where(has_lower, problem.row_lower, problem.row_upper)


def _numbers(values: Floats, template: str = "{}") -> Names:
    distinct = np.unique(values)
    plain = (int(value) if value.is_integer() and abs(value) < 1e15 else value for value in distinct.tolist())
    return np.array([template.format(value) for value in plain], object)[np.searchsorted(distinct, values)]
