"""The ground model: columns, and rows that are polynomials in them. The rewrites make it linear in place."""

import copy
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ...spec.diagnostics import Span
from ..base.arrays import Bools, Floats, Ints, exact_total_by, tally
from ..base.limits import MAX_BOUND, MAX_GROUND_SIZE, check_entries
from ..bind.catalog import Catalog
from ..bind.frame import Tuples
from .nonlinear import Nonlinear
from .polynomial import ONE, Poly, Terms, marked

Sense = Literal["<=", ">=", "=="]
Form = Literal["tight", "textbook"]

# In place of a row's number.
OBJECTIVE = -1
# Factors from this number up are not columns but sums of them, which `GroundModel.sums` lists.
FIRST_SUM = 2**30
# The rewrite of a column that one row, of the same origin, defines as a factor of the spec.
CENTRED = "centred factor"
FACTORED, QUOTIENT = "factored sum", "quotient"


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a block of rows or columns comes from.

    What the spec declares or calls for has its `span` and `keys`. What a product needs has `about` instead:
    for each entry, the columns that it concerns. A product's column also has the row that `needs` it.
    `rewrite` is empty for the spec's own variables and constraints.
    """

    name: str
    rewrite: str = ""
    span: Span | None = None
    keys: Tuples | None = None
    about: Ints | None = None
    needs: Ints | None = None

    def spell(self, entry: int) -> str:
        return self.keys.spell(self.name, entry) if self.keys else self.name


@dataclass(frozen=True, eq=False)
class Section:
    origin: Origin
    start: int
    size: int

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def where(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def numbers(self) -> Ints:
        return np.arange(self.start, self.start + self.size)


@dataclass(frozen=True, eq=False)
class RowSection(Section):
    """Row `start + k` is entry `entries[k]` of the origin. A constraint may take several blocks."""

    sense: Sense
    entries: Ints


class Definition(Protocol):
    """Columns that stand for a function's value until a rewrite gives them rows, or a switch on rows."""

    def tighten(self, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds of the defined columns, in place, from those of the arguments."""


@dataclass(frozen=True)
class Bounds:
    """Bounds that every solution meets, each with the row that gave it, or -1 for a declared one."""

    lower: Floats
    upper: Floats
    lower_row: Ints
    upper_row: Ints

    @classmethod
    def declared(cls, lower: Floats, upper: Floats) -> "Bounds":
        return cls(lower.copy(), upper.copy(), *np.full((2, len(lower)), -1, np.int32))

    def extended(self, model: "GroundModel") -> "Bounds":
        """A copy, with the declared bounds of the columns that have been added since."""
        added = Bounds.declared(model.lower[len(self.lower) :], model.upper[len(self.lower) :])
        return Bounds(*map(np.append, vars(self).values(), vars(added).values()))

    @property
    def is_endless(self) -> Bools:
        return np.asarray(~(np.maximum(-self.lower, self.upper) < MAX_BOUND))


class Treatment(NamedTuple):
    """What was done about so many nonlinear terms of one kind, at one place in the spec."""

    terms: str
    size: int
    how: str
    span: Span | None


class GroundModel:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.program = catalog.program
        self.column_sections: list[Section] = []
        self.row_sections: list[RowSection] = []
        self.variables: dict[str, Section] = {}
        self.lower, self.upper, self.integer = np.empty(0), np.empty(0), np.empty(0, bool)
        # The columns of functions that take only whole values, without being integers.
        self.whole = np.empty(0, bool)
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        # What rounding took from each row's side.
        self.row_rounding = np.empty(0)
        self.cost, self.offset = np.empty(0), 0.0
        # Terms of degree two and more, and those with a sum for a factor.
        self.products: list[Terms] = []
        self.sums: list[Poly] = []
        self.definitions: list[Definition] = []
        # Rows that hold only under a condition, which one of the definitions has yet to write into them.
        self.switched_rows: Ints = np.empty(0, np.int64)
        # What the rewrites leave for the runtime: the bounds that they used, each column that stands for a
        # product followed by its factors, and the columns that have only an envelope.
        self.inferred: Bounds | None = None
        self.monomials: list[Ints] = []
        self.nonlinear: Nonlinear | None = None
        self.form: Form = "tight"
        self.treatments: list[Treatment] = []
        # Columns that a rewrite has given an equation after they were added, with its row.
        self.equations: list[tuple[Ints, Ints]] = []
        # Rows of the spec that were multiplied or divided by a column.
        self.multiplied_rows: list[Ints] = []
        self._matrices: list[csr_array] = []
        self._late_terms: list[Terms] = []
        self._term_count = 0

    @property
    def columns(self) -> int:
        return len(self.lower)

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def sign(self) -> int:
        """What turns the objective into one to minimize."""
        return -1 if self.program.objective and self.program.objective.sense == "maximize" else 1

    def copy(self) -> "GroundModel":
        """A model that can be rewritten, or have rows and bounds loosened, without changing this one."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | np.ndarray):
                setattr(twin, name, value.copy())
        return twin

    def add_columns(self, origin: Origin, lower: Floats, upper: Floats, integer: bool = False) -> Ints:
        section = Section(origin, self.columns, len(lower))
        check_entries(
            self.columns + section.size, "the model's columns", origin.span, MAX_GROUND_SIZE, each=0
        )
        if not origin.rewrite:
            self.variables[origin.name] = section
        if section.size:
            self.column_sections.append(section)
            self.lower, self.upper = _appended(self.lower, lower), _appended(self.upper, upper)
            self.integer = _appended(self.integer, np.full(section.size, integer))
            self.whole = _appended(self.whole, np.zeros(section.size, bool))
            self.cost = _appended(self.cost, np.zeros(section.size))
            if self.inferred:
                self.inferred = self.inferred.extended(self)
        return section.numbers

    def add_free_columns(self, origin: Origin, size: int, integer: bool = False) -> Ints:
        return self.add_columns(origin, np.full(size, -np.inf), np.full(size, np.inf), integer)

    def add_nonlinear(self, entries: Nonlinear) -> None:
        self.nonlinear = Nonlinear.joined([self.nonlinear, entries])

    def add_binaries(self, origin: Origin, size: int) -> Poly:
        return Poly.of(self.add_columns(origin, np.zeros(size), np.ones(size), integer=True))

    def add_rows(self, origin: Origin, body: Poly, sense: Sense, entries: Ints | None = None) -> Ints:
        """Add `body <sense> 0`, for the given entries of the origin or else for them all."""
        entries = np.arange(body.size) if entries is None else entries
        section = RowSection(origin, self.rows, body.size, sense, entries)
        if section.size:
            constants, rounding = body.exact_constants()
            side, free = 0.0 - constants, np.full(body.size, np.inf)
            self.row_rounding = _appended(self.row_rounding, -rounding)
            self.row_sections.append(section)
            self.row_lower = _appended(self.row_lower, -free if sense == "<=" else side)
            self.row_upper = _appended(self.row_upper, free if sense == ">=" else side)
            linear, products = split(body)
            self._matrices.append(linear.linear_matrix(self.columns))
            self.products += products.into(section.numbers, self.rows).merged()
            self._term_count += self._matrices[-1].nnz + sum(map(len, products.chunks))
            check_entries(self._term_count, "the model's rows", origin.span, MAX_GROUND_SIZE, each=0)
        return section.numbers

    def add_terms(self, terms: Terms) -> None:
        """Add to rows that exist, or to the objective."""
        linear, products = split(Poly.from_padded(self.rows, terms))
        self.products += products.chunks
        self._term_count += len(terms)
        for chunk in linear.chunks:
            ours = chunk.row == OBJECTIVE
            if chunk.width == 0:
                self.offset = math.fsum([self.offset, *chunk.coefficient[ours].tolist()])
                self._move_sides(chunk.take(~ours))
            else:
                costs = chunk.take(ours)
                np.add.at(self.cost, costs.factors[:, 0], costs.coefficient)
                if not ours.all():
                    self._late_terms.append(chunk.take(~ours))

    def add_to_rows(self, rows: Ints, values: Poly) -> None:
        # The constants go in together, so that large ones cancel exactly.
        values = values.into(rows, self.rows)
        for terms in values.merged():
            self.add_terms(terms)

    def _move_sides(self, constants: Terms) -> None:
        rows, row = np.unique(constants.row, return_inverse=True)
        each = np.arange(len(rows))
        row, moves = (
            np.concatenate([each, each, row]),
            np.append(self.row_rounding[rows], -constants.coefficient),
        )
        for sides in (self.row_lower, self.row_upper):
            sides[rows], rounding = exact_total_by(row, np.append(sides[rows], moves), len(rows))
            self.row_rounding[rows] = np.where(np.isfinite(sides[rows]), rounding, self.row_rounding[rows])

    def has_whole_factors(self, values: Poly) -> Bools:
        """Whether each row holds only columns that take whole values."""
        whole, fits = self.integer | self.whole, np.ones(values.size, bool)
        for terms in values.chunks:
            fits[terms.row[~marked(terms.factors, whole).all(axis=1)]] = False
        return fits

    def is_whole(self, values: Poly) -> Bools:
        """Whether each row takes only whole values."""
        fits = self.has_whole_factors(values)
        for terms in values.chunks:
            fits[terms.row[terms.coefficient != terms.coefficient.round()]] = False
        return fits

    def factors(self) -> Bools:
        """Which columns are in a product, once the sums are multiplied out."""
        is_factor = np.zeros(self.columns + 1, bool)
        for terms in self.products:
            is_factor[terms.factors] = True
        return is_factor[:-1]

    def multiplies(self, columns: Bools) -> bool:
        """Whether a product has two factors or more among the marked columns."""
        return any((tally(marked(terms.factors, columns)) > 1).any() for terms in self.products)

    def squares(self, columns: Bools) -> bool:
        """Whether a product begins with one of the marked columns twice, as any power of it does."""
        pairs = (terms.factors for terms in self.products if terms.width > 1)
        return any(marked(pair[pair[:, 0] == pair[:, 1], 0], columns).any() for pair in pairs)

    def take_products(self, combine: bool = True) -> Terms:
        """Remove the products, like terms combined. What is left of them goes back by `add_terms`."""
        self._term_count -= sum(map(len, self.products))
        terms, self.products = Terms.join(self.products, width=2), []
        terms = terms.combined() if combine else terms
        return terms.take(terms.coefficient != 0)

    def matrix(self) -> csr_array:
        """The linear terms of every row."""
        parts, shape = self._matrices, (self.rows, self.columns)
        if len(parts) != 1 or parts[0].shape != shape or self._late_terms:
            counts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
            data = np.concatenate([np.empty(0), *(part.data for part in parts)])
            indices = np.concatenate([np.empty(0, np.int32), *(part.indices for part in parts)])
            whole = csr_array((data, indices, np.cumsum(counts, dtype=np.int32)), shape)
            if self._late_terms:
                whole = whole + Poly(self.rows, self._late_terms).linear_matrix(self.columns)
            self._matrices, self._late_terms = [whole], []
        return self._matrices[0]

    def matrix_of(self, section: RowSection) -> csr_array:
        """The linear terms of one section's rows. It shares them, and may lack later columns."""
        if len(self._matrices) == len(self.row_sections) and not self._late_terms:
            return self._matrices[bisect_right(self.row_sections, section.start, key=lambda b: b.start) - 1]
        # By hand, as SciPy's slicing copies the terms twice.
        whole = self.matrix()
        starts = whole.indptr[section.start : section.start + section.size + 1]
        terms = slice(starts[0], starts[-1])
        parts = whole.data[terms], whole.indices[terms], starts - starts[0]
        return csr_array(parts, (section.size, self.columns))

    def set_matrix(self, matrix: csr_array) -> None:
        self._matrices, self._late_terms = [matrix], []

    def bodies(self, rows: Ints) -> Poly:
        """The products and the linear terms of some rows, with the other rows absent."""
        products = Poly(self.rows, (terms.take(np.isin(terms.row, rows)) for terms in self.products))
        return products + Poly.from_matrix(self.matrix()[rows]).into(rows, self.rows)

    def column_section(self, column: int) -> Section:
        return self.column_sections[bisect_right(self.column_sections, column, key=lambda b: b.start) - 1]

    def column_keys(self, columns: Ints) -> Tuples | None:
        """Of some columns of one section."""
        section = self.column_section(int(columns[0]))
        return section.origin.keys and section.origin.keys.take(columns - section.start)

    def row_section(self, row: int) -> RowSection:
        return self.row_sections[bisect_right(self.row_sections, row, key=lambda b: b.start) - 1]

    def column_name(self, column: int) -> str:
        """`down[plant-11, 2016-01]`, or for a product, its factors."""
        section = self.column_section(column)
        origin, entry = section.origin, column - section.start
        if origin.needs is not None and origin.about is not None:
            return " * ".join(
                self.column_name(int(factor)) for factor in origin.about[entry] if factor != ONE
            )
        return self._spell(origin, entry)

    def row_name(self, row: int) -> str:
        if row == OBJECTIVE:
            return self.program.objective.name if self.program.objective else "the objective"
        section = self.row_section(row)
        return self._spell(section.origin, int(section.entries[row - section.start]))

    def column_span(self, column: int) -> Span | None:
        section = self.column_section(column)
        origin, entry = section.origin, column - section.start
        if origin.needs is not None:
            return self.row_span(self.need_of(column))
        return origin.span if origin.about is None else self.column_span(int(origin.about[entry, 0]))

    def need_of(self, product: int) -> int:
        """A row that holds a product, or that holds one built on it."""
        section = self.column_section(product)
        assert section.origin.needs is not None
        return int(section.origin.needs[product - section.start])

    def row_span(self, row: int) -> Span | None:
        if row == OBJECTIVE:
            return self.program.objective.name_span if self.program.objective else None
        section = self.row_section(row)
        origin, entry = section.origin, section.entries[row - section.start]
        return origin.span if origin.about is None else self.column_span(int(origin.about[entry, 0]))

    def _spell(self, origin: Origin, entry: int) -> str:
        if origin.about is not None:
            subjects = (self.column_name(int(column)) for column in origin.about[entry] if column != ONE)
            return f"{origin.name}({', '.join(subjects)})"
        return origin.spell(entry)


def sections_of(sections: Sequence[Section], numbers: Ints) -> Ints:
    """The position of the section that holds each row or column, which is -1 for the objective or padding."""
    return np.searchsorted([section.start for section in sections], numbers, side="right") - 1


def split(body: Poly) -> tuple[Poly, Poly]:
    """The affine part, and the rest."""
    affine, rest = [], []
    for chunk in body.chunks:
        if chunk.width == 1 and (sums := chunk.factors[:, 0] >= FIRST_SUM).any():
            affine.append(chunk.take(~sums))
            rest.append(chunk.take(sums))
        else:
            (affine if chunk.width <= 1 else rest).append(chunk)
    return Poly(body.size, affine), Poly(body.size, rest)


def _appended(array: NDArray[Any], tail: NDArray[Any]) -> NDArray[Any]:
    """As `np.append`, but with room left behind the result, so that many additions take linear time."""
    store, size = array.base, len(array) + len(tail)
    if not isinstance(store, np.ndarray) or store.dtype != array.dtype or len(store) < size:
        store = np.empty(size + size // 8, array.dtype)
        store[: len(array)] = array
    store[len(array) : size] = tail
    return store[:size]
