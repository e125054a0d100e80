"""One row, variable or expression, before the rewrites and after."""

import numpy as np

from ..base.arrays import Ints
from ..ir.bounds import rows_with
from ..ir.model import OBJECTIVE, GroundModel
from ..ir.polynomial import ONE
from . import provenance
from .notation import Notation
from .wording import between, counted, place, some, wrapped

_MOST_DEFINED, _MOST_ROWS = 6, 6


def before_and_after(ground: GroundModel, model: GroundModel, rows: Ints, everything: bool) -> list[str]:
    if not len(rows):
        return ["", "It has no row: it holds whatever the variables are."]
    notation = Notation(everything)
    before, after = (
        [line for row in rows for line in notation.row(each, int(row))] for each in (ground, model)
    )
    rewritten = any(np.isin(chunk.row, rows).any() for chunk in ground.products)
    if not rewritten and not notation.aliases and before == after:
        return ["", "With its data, it needs no rewrite", *after]
    switched = np.isin(rows, ground.switched_rows).any()
    lines = ["", "Before the rewrites", *before] if not switched and (rewritten or before != after) else []
    lines += ["", "After the rewrites", *after]
    if switched:
        lines.append(
            "  A binary switches a row off by the most that its other terms can reach within their bounds."
        )
    return lines + _definitions(model, notation)


def variable_entry(model: GroundModel, column: int, everything: bool) -> list[str]:
    lines = ["", f"Declared from {between(model.lower[column], model.upper[column])}"]
    if (bounds := model.inferred) and max(bounds.lower_row[column], bounds.upper_row[column]) >= 0:
        lines.append(f"The rows keep it {provenance.bounds_of(model, column)}")
    if model.cost[column]:
        lines.append(f"Its coefficient in `{model.row_name(OBJECTIVE)}` is {model.cost[column]:,.7g}")
    notation = Notation(everything)
    rows = rows_with(model.matrix(), np.array([column]))
    stated = rows[[not model.row_section(int(row)).origin.rewrite for row in rows]] if len(rows) else rows
    if len(stated):
        lines += ["", f"It is in {counted(len(stated), 'row')} of the spec"]
        lines += _rows(model, stated, notation, indent=2)
    if products := provenance.products_of(model, np.array([column])).tolist():
        names = [notation.column(model, product) for product in (products if everything else products[:4])]
        more = f" and {len(products) - len(names):,} more" if len(names) < len(products) else ""
        lines += ["", *wrapped(f"It is a factor of {', '.join(names)}{more}".split(), 0)]
    if len(rows) > len(stated):
        rewrites = dict.fromkeys(
            model.row_section(int(row)).origin.rewrite for row in np.setdiff1d(rows, stated)
        )
        lines += [
            "",
            f"It is in {counted(len(rows) - len(stated), 'generated row')} ({some(list(rewrites))})",
        ]
    return lines + _definitions(model, notation)


def _rows(model: GroundModel, rows: Ints, notation: Notation, indent: int) -> list[str]:
    lines, shown = [], rows if notation.everything else rows[:_MOST_ROWS]
    for row in map(int, shown):
        section = model.row_section(row)
        lines += notation.row(
            model, row, indent, f"{section.name if section.origin.rewrite else model.row_name(row)}:"
        )
    hidden = len(rows) - len(shown)
    return lines + ([f"{' ' * indent}and {counted(hidden, 'more row')}; --all shows them"] if hidden else [])


def _definitions(model: GroundModel, notation: Notation) -> list[str]:
    """What each generated column that has been shown stands for, with the rows that make it so."""
    if not notation.aliases:
        return []
    matrix, lines = model.matrix(), ["", "Where"]
    by_column = matrix.T.tocsr()
    generated = np.zeros(model.rows, bool)
    for section in model.row_sections:
        generated[section.where] = bool(section.origin.rewrite)
    done = 0
    while done < len(notation.aliases):
        column = list(notation.aliases)[done]
        lines += _meaning(model, column, notation)
        if notation.everything or done < _MOST_DEFINED:
            rows = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]].astype(np.int64)
            rows = _defining(model, column, rows[generated[rows]])
            generated[rows] = False
            lines += _bounds_used(model, column, notation) + _rows(model, rows, notation, indent=6)
        done += 1
    if not notation.everything and done > _MOST_DEFINED:
        lines.append(f"Rows are shown for the first {_MOST_DEFINED} of these; --all shows the rest.")
    return lines


def _defining(model: GroundModel, column: int, rows: Ints) -> Ints:
    """Of the generated rows that hold a column, not those of the products that are built on it."""
    later = np.zeros(model.columns, bool)
    for section, _ in provenance.products_in(model):
        later[section.where] = section.start > column
    own = model.column_section(column)
    if own.origin.needs is not None and (factors := own.origin.about) is not None:
        degrees = (factors != ONE).sum(axis=1)
        later[own.where] = degrees > degrees[column - own.start]
    return np.delete(rows, rows_with(model.matrix()[rows], later))


def _meaning(model: GroundModel, column: int, notation: Notation) -> list[str]:
    section = model.column_section(column)
    origin, entry = section.origin, column - section.start
    note = origin.rewrite
    if origin.about is None:
        meaning = origin.spell(entry)
        if origin.span:
            note += f", {place(origin.span)}"
            if origin.span.text.startswith(f"{origin.name}("):
                labels = origin.keys.labels(entry) if origin.keys else ()
                meaning = " ".join(origin.span.text.split()) + (
                    f" at {', '.join(map(str, labels))}" if labels else ""
                )
    else:
        parts = [notation.column(model, int(part)) for part in origin.about[entry] if part != ONE]
        meaning = " * ".join(parts) if origin.needs is not None else f"{origin.name}({', ..., '.join(parts)})"
    kind = "integer, " if model.integer[column] else ""
    return wrapped([f"{notation.aliases[column]} =", meaning, f" ({kind}{note})"])


def _bounds_used(model: GroundModel, column: int, notation: Notation) -> list[str]:
    section = model.column_section(column)
    if section.origin.needs is None or section.origin.about is None:
        return []
    factors = section.origin.about[[column - section.start]]
    lines = [
        f"      {notation.column(model, factor)} is {provenance.bounds_of(model, factor)}"
        for factor in provenance.bounded_factors(model, factors).tolist()
    ]
    if len(provenance.per_option(model, np.array([column]), factors)):
        span = between(model.lower[column], model.upper[column])
        lines.append(
            f"      while its binaries are 1, the rows keep the product from {span} (a per-option bound)"
        )
    return lines
