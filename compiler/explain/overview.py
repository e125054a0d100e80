"""A whole model in tables: sizes, rewrites, bounds and the ranges of its numbers."""

from collections import defaultdict

import numpy as np

from caplang.compiler.arrays import Floats, Ints, distinct, unique
from caplang.compiler.explain import provenance
from caplang.compiler.explain.wording import between, counted, place, some, table
from caplang.compiler.model import Block, Model, Origin
from caplang.compiler.polynomial import ONE, Terms

# Over more orders of magnitude than this, a solver's tolerances begin to show.
_WIDE_RANGE = 1e9
Row = list[str | int]


def overview(ground: Model, model: Model) -> list[str]:
    program, matrix, catalog = model.program, model.matrix(), model.catalog
    size = (
        f"{counted(model.rows, 'row')}, {counted(model.columns, 'column')} ({model.integer.sum():,} integer)"
    )
    lines = [f"{program.name}: {size}, {counted(matrix.nnz, 'nonzero')}"]
    if model.bilinear:
        enclosed = counted(len(model.bilinear.product), "product")
        lines.append(f"It is a relaxation: it only encloses {enclosed} of continuous variables.")
    sets: list[Row] = [
        [name, catalog.table(name).size, place(each.name_span)] for name, each in program.sets.items()
    ]
    lines += table(["Sets", "members", "source"], sets)
    lines += variables_table(model, list(program.variables))
    lines += constraints_table(ground, model, list(program.constraints))
    lines += _generated_table(model)
    lines += products_tables(model, np.arange(model.columns))
    return lines + _ranges(model)


def variables_table(model: Model, names: list[str]) -> list[str]:
    rows: list[Row] = []
    for name in names:
        block, variable = model.variables[name], model.program.variables[name]
        bounds = _spread(model.lower[block.where]), _spread(model.upper[block.where])
        costs = magnitudes(model.cost[block.where])
        rows.append([name, block.size, variable.kind, *bounds, costs, place(variable.name_span)])
    return table(["Variables", "columns", "kind", "lower", "upper", "costs", "source"], rows)


def constraints_table(ground: Model, model: Model, names: list[str]) -> list[str]:
    products = np.bincount(Terms.join(ground.products).combined().row + 1, minlength=model.rows + 1)[1:]
    rows: list[Row] = []
    for name in names:
        own = rows_of(model, name)
        data, source = model.matrix()[own].data, place(model.program.constraints[name].name_span)
        sides = magnitudes(np.append(model.row_lower[own], model.row_upper[own]))
        rows.append([name, len(own), len(data), int(products[own].sum()), magnitudes(data), sides, source])
    return table(["Constraints", "rows", "nonzeros", "products", "coefficients", "sides", "source"], rows)


def rows_of(model: Model, name: str, entry: int | None = None) -> Ints:
    """The rows that state a constraint, or one entry of it."""
    blocks = (block for block in model.row_blocks if block.name == name and not block.origin.rewrite)
    parts = (block.numbers if entry is None else block.numbers[block.entries == entry] for block in blocks)
    return np.concatenate([np.empty(0, np.int64), *parts])


def products_tables(model: Model, columns: Ints) -> list[str]:
    """For those of the columns that are products: the rewrite of each kind, and the bounds of the factors."""
    kinds: dict[tuple[str, str], list[tuple[Ints, Ints]]] = defaultdict(list)
    everywhere = [np.empty(0, np.int64)]
    for block, factors in provenance.products_in(model):
        chosen = np.isin(block.numbers, columns)
        products, factors = block.numbers[chosen], factors[chosen]
        first, kind = distinct(list(np.sort(provenance.blocks_of(model, factors), axis=1).T), len(products))
        for number, example in enumerate(factors[first]):
            shape = " * ".join(_shape(model, int(factor)) for factor in np.sort(example) if factor != ONE)
            kinds[shape, block.origin.rewrite].append((products[kind == number], factors[kind == number]))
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


def _needs(model: Model, products: Ints) -> Ints:
    block = model.column_block(int(products[0]))
    assert block.origin.needs is not None
    return block.origin.needs[products - block.start]


def _shape(model: Model, column: int) -> str:
    """A column's name without its labels."""
    block = model.column_block(column)
    if block.origin.about is None:
        return block.name
    parts = [_shape(model, int(part)) for part in block.origin.about[column - block.start] if part != ONE]
    if block.origin.needs is not None:
        return f"({' * '.join(parts)})"
    return f"{block.name}({', '.join(dict.fromkeys(parts))})"


def _bounds_table(model: Model, factors: Ints) -> list[str]:
    if (bounds := model.inferred) is None:
        return []
    block_of, rows = provenance.blocks_of(model, factors), list[Row]()
    for at in unique(block_of):
        own = factors[block_of == at]
        lower = _spread(bounds.lower[own]), provenance.sources(model, own, bounds.lower_row[own])
        upper = _spread(bounds.upper[own]), provenance.sources(model, own, bounds.upper_row[own])
        rows.append([_shape(model, int(own[0])), len(own), *lower, *upper])
    return table(["Bounds of factors", "columns", "lower", "from", "upper", "from"], rows)


def _generated_table(model: Model) -> list[str]:
    """A function has a line for each place where it is written."""

    def title(origin: Origin) -> tuple[str, str]:
        return origin.rewrite, place(origin.span) if origin.span else ""

    none = np.empty(0, np.int64)
    parts: dict[tuple[str, str], list[Ints]] = defaultdict(lambda: [none, none])
    for side, blocks in enumerate([model.column_blocks, list[Block](model.row_blocks)]):
        for block in blocks:
            if block.origin.rewrite:
                numbers = parts[title(block.origin)]
                numbers[side] = np.append(numbers[side], block.numbers)
    rows: list[Row] = []
    for (rewrite, source), (columns, own) in parts.items():
        data, integers = model.matrix()[own].data, int(model.integer[columns].sum())
        rows.append([rewrite, len(columns), integers, len(own), len(data), magnitudes(data), source])
    head = ["Added by rewrites", "columns", "integer", "rows", "nonzeros", "coefficients", "source"]
    return table([*head[:-1], head[-1] if any(source for _, source in parts) else ""], rows)


def _ranges(model: Model) -> list[str]:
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
