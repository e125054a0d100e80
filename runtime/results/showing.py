"""A plan's values on a terminal: a list, or for two indices a grid. Zeros are left out."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import SAME
from ...compiler.bind.catalog import Layout
from ...compiler.explain.wording import WIDTH, aligned, number
from ...spec.diagnostics import did_you_mean, error
from ...spec.program import Program
from ..report.automatic import signature
from ..report.results import readable_values
from .record import ResultRecord

# A model is small if its values take so many lines at most. A larger one is not even looked at.
_FEW_LINES, _FEW_ENTRIES = 120, 20_000
# A grid keeps its empty rows and columns up to this size, so that a board looks like one.
_BOARD = 30


def check_names(program: Program, names: Sequence[str]) -> None:
    known = [*program.variables, *program.expressions]
    for name in (name for name in names if name not in known):
        cure = did_you_mean(name, known) or f"the names are {', '.join(known)}"
        raise error(f"there is no variable or named expression `{name}` to show", cure=cure)


def shown(result: ResultRecord, names: Sequence[str]) -> str:
    return _text(result, {name: result._of(name) for name in names})


def shown_if_small(result: ResultRecord) -> str:
    """The variables, and where there is room, the named expressions that the summary lacks."""
    catalog = result._catalog
    if sum(catalog.layout_of(name).size for name in result) > _FEW_ENTRIES:
        return ""
    values = {name: each for name, each in readable_values(result).items() if name not in result.breakdown}
    decisions = {name: each for name, each in values.items() if name in catalog.program.variables}
    texts = (_text(result, each) for each in (values, decisions))
    return next((text for text in texts if text.count("\n") < _FEW_LINES), "")


def _text(result: ResultRecord, values: dict[str, Floats]) -> str:
    layouts = {name: result._catalog.layout_of(name) for name in values}
    scalars = [(name, "=", number(each[0])) for name, each in values.items() if not layouts[name].axes]
    blocks = [aligned(scalars, [False, False, True])] if scalars else []
    blocks += [
        list(_indexed(signature(result._catalog, name), layouts[name], each))
        for name, each in values.items()
        if layouts[name].axes
    ]
    return "\n\n".join(map("\n".join, blocks))


def _indexed(title: str, layout: Layout, values: Floats) -> Iterator[str]:
    # What is this far below the others is a solver's rounding.
    is_zero = abs(values) <= SAME * abs(values[np.isfinite(values)]).max(initial=0)
    if is_zero.all():
        yield f"{title} is 0 throughout" if layout.size else f"{title} has no entries"
        return
    yield title
    entries = np.flatnonzero(~is_zero)
    if len(layout.axes) == 2 and (grid := _grid(layout, np.where(is_zero, 0, values))):
        yield from grid
        return
    rows = [("", *map(str, layout.keys.labels(at)), number(values[at])) for at in entries.tolist()]
    yield from aligned(rows, [False] * (1 + len(layout.axes)) + [True])


def _grid(layout: Layout, values: Floats) -> list[str]:
    """With the first index down the side, or if that is too wide, along the top. A blank does not exist."""
    sides = []
    for part in layout.keys.parts:
        codes = np.unique(part.codes)
        sides.append(codes if len(codes) <= _BOARD else np.unique(part.codes[values != 0]))
    for down, across in (0, 1), (1, 0):
        if 3 * len(sides[across]) > WIDTH:
            continue
        rows, columns = layout.keys.parts[down], layout.keys.parts[across]
        texts = (number(value) if value else "." for value in values.tolist())
        cells = dict(zip(zip(rows.codes.tolist(), columns.codes.tolist(), strict=True), texts, strict=True))
        table = [["", "", *(str(columns.root.labels[code]) for code in sides[across])]]
        for row in sides[down].tolist():
            table.append(
                ["", str(rows.root.labels[row]), *(cells.get((row, at), "") for at in sides[across].tolist())]
            )
        lines = aligned(table, [False, False] + [True] * len(sides[across]))
        if max(map(len, lines)) <= WIDTH:
            return lines
    return []
