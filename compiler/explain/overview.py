"""A whole model in tables: sizes, rewrites, bounds and the ranges of its numbers."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ...spec.diagnostics import Span
from ..base.arrays import Floats, Ints, distinct, unique
from ..base.shapes import PRODUCT
from ..ir.model import GroundModel, Origin, Section, sections_of
from ..ir.nonlinear import Nonlinear
from ..ir.polynomial import ONE, Terms
from . import provenance
from .wording import between, counted, place, some, table

# Over more orders of magnitude than this, a solver's tolerances begin to show.
_WIDE_RANGE = 1e9
Row = list[str | int]


def overview(ground: GroundModel, model: GroundModel) -> list[str]:
    program, matrix, catalog = model.program, model.matrix(), model.catalog
    size = (
        f"{counted(model.rows, 'row')}, {counted(model.columns, 'column')} ({model.integer.sum():,} integer)"
    )
    lines = [f"{program.name}: {size}, {counted(matrix.nnz, 'nonzero')}"]
    if model.nonlinear:
        lines.append(f"It is a relaxation: it only encloses {enclosed(model.nonlinear)}.")
    if later := [each.name for each in program.later_objectives]:
        lines.append(f"It is the model for the first objective. Then come {', '.join(later)}.")
    sets: list[Row] = [
        [name, catalog.table(name).size, place(each.name_span)] for name, each in program.sets.items()
    ]
    lines += table(["Sets", "members", "source"], sets)
    lines += variables_table(model, list(program.variables))
    lines += constraints_table(ground, model, list(program.constraints))
    lines += _generated_table(model)
    lines += products_tables(model, np.arange(model.columns))
    return lines + treatments_table(model) + _ranges(model)


def enclosed(terms: Nonlinear) -> str:
    if (terms.is_square | (terms.shape == PRODUCT)).all():
        return f"{counted(len(terms), 'product')} of continuous variables"
    return counted(len(terms), "nonlinear term")


def treatments_table(model: GroundModel, within: Sequence[Span] | None = None) -> list[str]:
    """Of the nonlinear terms, or of those that are written within some parts of the spec."""
    counts = Counter[tuple[str, str, str]]()
    for terms, size, how, span in model.treatments:
        if within is None or (
            span
            and any(each.source is span.source and each.start <= span.start < each.end for each in within)
        ):
            counts[terms, how, place(span) if span else ""] += size
    rows: list[Row] = [[terms, size, how, source] for (terms, how, source), size in counts.items()]
    return table(["Nonlinear terms", "count", "treatment", "source"], rows)


def variables_table(model: GroundModel, names: list[str]) -> list[str]:
    rows: list[Row] = []
    for name in names:
        section, variable = model.variables[name], model.program.variables[name]
        bounds = _spread(model.lower[section.where]), _spread(model.upper[section.where])
        costs = magnitudes(model.cost[section.where])
        rows.append([name, section.size, variable.kind, *bounds, costs, place(variable.name_span)])
    return table(["Variables", "columns", "kind", "lower", "upper", "costs", "source"], rows)


def constraints_table(ground: GroundModel, model: GroundModel, names: list[str]) -> list[str]:
    products = np.bincount(Terms.join(ground.products).combined().row + 1, minlength=model.rows + 1)[1:]
    rows: list[Row] = []
    for name in names:
        own = rows_of(model, name)
        data, source = model.matrix()[own].data, place(model.program.constraints[name].name_span)
        sides = magnitudes(np.append(model.row_lower[own], model.row_upper[own]))
        rows.append([name, len(own), len(data), int(products[own].sum()), magnitudes(data), sides, source])
    return table(["Constraints", "rows", "nonzeros", "products", "coefficients", "sides", "source"], rows)


def rows_of(model: GroundModel, name: str, entry: int | None = None) -> Ints:
    """The rows that state a constraint, or one entry of it."""
    sections = (
        section for section in model.row_sections if section.name == name and not section.origin.rewrite
    )
    parts = (
        section.numbers if entry is None else section.numbers[section.entries == entry]
        for section in sections
    )
    return np.concatenate([np.empty(0, np.int64), *parts])


def products_tables(model: GroundModel, columns: Ints) -> list[str]:
    """For those of the columns that are products: the rewrite of each kind, and the bounds of the factors."""
    kinds: dict[tuple[str, str], list[tuple[Ints, Ints]]] = defaultdict(list)
    everywhere = [np.empty(0, np.int64)]
    for section, factors in provenance.products_in(model):
        chosen = np.isin(section.numbers, columns)
        products, factors = section.numbers[chosen], factors[chosen]
        first, kind = distinct(
            list(np.sort(sections_of(model.column_sections, factors), axis=1).T), len(products)
        )
        for number, example in enumerate(factors[first]):
            shape = " * ".join(_shape(model, int(factor)) for factor in np.sort(example) if factor != ONE)
            kinds[shape, section.origin.rewrite].append((products[kind == number], factors[kind == number]))
        everywhere.append(factors.ravel())
    rows: list[Row] = []
    for (shape, rewrite), parts in kinds.items():
        narrowed = sum(len(provenance.per_option(model, *part)) for part in parts)
        needs = np.concatenate([_needs(model, products) for products, _ in parts])
        rows.append(
            [shape, len(needs), rewrite, narrowed, some(provenance.constraint_names(model, needs), 3)]
        )
    head = ["Products", "columns", "rewrite", "with per-option bounds", "first needed by"]
    return table(head, rows) + _bounds_table(
        model, provenance.bounded_factors(model, np.concatenate(everywhere))
    )


def magnitudes(values: Floats) -> str:
    sizes = _sizes(values)
    if not len(sizes):
        return "-"
    return " to ".join(dict.fromkeys(f"{size:.3g}" for size in (sizes.min(), sizes.max())))


def _sizes(values: Floats) -> Floats:
    return np.asarray(abs(values[np.isfinite(values) & (values != 0)]))


def _spread(values: Floats) -> str:
    return between(values.min(), values.max()) if len(values) else "-"


def _needs(model: GroundModel, products: Ints) -> Ints:
    section = model.column_section(int(products[0]))
    assert section.origin.needs is not None
    return section.origin.needs[products - section.start]


def _shape(model: GroundModel, column: int) -> str:
    """A column's name without its labels."""
    section = model.column_section(column)
    if section.origin.about is None:
        return section.name
    parts = [_shape(model, int(part)) for part in section.origin.about[column - section.start] if part != ONE]
    if section.origin.needs is not None:
        return f"({' * '.join(parts)})"
    return f"{section.name}({', '.join(dict.fromkeys(parts))})"


def _bounds_table(model: GroundModel, factors: Ints) -> list[str]:
    if (bounds := model.inferred) is None:
        return []
    block_of, rows = sections_of(model.column_sections, factors), list[Row]()
    for at in unique(block_of):
        own = factors[block_of == at]
        lower = _spread(bounds.lower[own]), provenance.sources(model, own, bounds.lower_row[own])
        upper = _spread(bounds.upper[own]), provenance.sources(model, own, bounds.upper_row[own])
        rows.append([_shape(model, int(own[0])), len(own), *lower, *upper])
    return table(["Bounds of factors", "columns", "lower", "from", "upper", "from"], rows)


def _generated_table(model: GroundModel) -> list[str]:
    """A function has a line for each place where it is written."""

    def title(origin: Origin) -> tuple[str, str]:
        return origin.rewrite, place(origin.span) if origin.span else ""

    none = np.empty(0, np.int64)
    parts: dict[tuple[str, str], list[Ints]] = defaultdict(lambda: [none, none])
    for side, sections in enumerate([model.column_sections, list[Section](model.row_sections)]):
        for section in sections:
            if section.origin.rewrite:
                numbers = parts[title(section.origin)]
                numbers[side] = np.append(numbers[side], section.numbers)
    rows: list[Row] = []
    for (rewrite, source), (columns, own) in parts.items():
        data, integers = model.matrix()[own].data, int(model.integer[columns].sum())
        rows.append([rewrite, len(columns), integers, len(own), len(data), magnitudes(data), source])
    head = ["Added by rewrites", "columns", "integer", "rows", "nonzeros", "coefficients", "source"]
    return table([*head[:-1], head[-1] if any(source for _, source in parts) else ""], rows)


def _ranges(model: GroundModel) -> list[str]:
    matrix = model.matrix()
    kinds = {
        "coefficients": matrix.data,
        "costs": model.cost,
        "sides": np.append(model.row_lower, model.row_upper),
        "bounds": np.append(model.lower, model.upper),
    }
    lines = table(
        ["Ranges", "sizes other than 0"], [[name, magnitudes(each)] for name, each in kinds.items()]
    )
    if len(sizes := _sizes(matrix.data)) and sizes.max() > _WIDE_RANGE * sizes.min():
        lines += [
            "",
            "The coefficients span more than nine orders of magnitude. Only a solve scales them:",
        ]
        for word, size in (("smallest", sizes.min()), ("largest", sizes.max())):
            row = np.searchsorted(matrix.indptr, np.argmax(abs(matrix.data) == size), side="right") - 1
            lines.append(f"  the {word} is in {model.row_name(int(row))}")
    return lines
