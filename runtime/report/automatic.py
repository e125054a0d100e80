"""Views of the variables that need no declaration."""

from collections.abc import Iterator

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.cancellation import is_dust
from ...compiler.bind.catalog import Catalog, Layout
from ...compiler.ground.plan_values import PlanValues
from ...spec.syntax import tree
from . import views
from .declared import grouped, labels_of, tidy
from .figures import spell
from .locks import marked

_MOST_ROWS = 100
_MOST_ACROSS = 60
_MOST_POSITIONS = 400


def variable_views(catalog: Catalog, values: dict[str, Floats]) -> Iterator[views.View]:
    """`values` has variables and named expressions."""
    declared = {name: catalog.declaration(name) for name in values}
    scalars: list[list[views.Value]] = [
        [name, each.description, tidy(values[name])[0]]
        for name, each in declared.items()
        if not catalog.layout_of(name).axes and len(values[name])
    ]
    for name, each in declared.items():
        if catalog.layout_of(name).axes:
            yield marked(_view(catalog, each, values[name]), catalog, each)
    if scalars:
        yield views.TableView(
            "Values", [views.Column(text) for text in ("Name", "Meaning", "Value")], scalars
        )


def variable_totals(plan: PlanValues) -> views.View:
    rows: list[list[views.Value]] = []
    for name, variable in plan.program.variables.items():
        values = plan.values[name]
        figures = tidy(np.array([values.min(), values.max(), values.sum()])) if len(values) else [None] * 3
        counts = len(values), int((~is_dust(values)).sum())
        rows.append([signature(plan.catalog, name), variable.description, *counts, *figures])
    headings = ("Variable", "Meaning", "Entries", "Not zero", "Least", "Most", "Total")
    return views.TableView("Variables", [views.Column(text) for text in headings], rows)


def signature(catalog: Catalog, name: str) -> str:
    axes = catalog.layout_of(name).axes
    return f"{name}[{', '.join(axis.name for axis in axes)}]" if axes else name


def _view(catalog: Catalog, declaration: tree.Indexed, values: Floats) -> views.View:
    name, layout = declaration.name, catalog.layout_of(declaration.name)
    shape = [len(np.unique(part.codes)) for part in layout.keys.parts]
    is_binary = isinstance(declaration, tree.VarDecl) and declaration.kind == "binary"
    in_order = layout.axes[-1].root in catalog.program.ordered
    if len(shape) == 1 and in_order and not is_binary and 2 < layout.size <= _MOST_POSITIONS:
        panel = views.Panel("", [views.Series(name, "bar", list(tidy(values)))])
        positions = labels_of(layout.keys.parts[0])
        return views.Chart(name, layout.axes[0].name, positions, [panel], description=declaration.description)
    if len(shape) == 2 and layout.size and shape[0] <= _MOST_ROWS and shape[1] <= _MOST_ACROSS:
        return _grid(declaration, layout, values)
    return _entries(declaration, layout, values)


def _grid(declaration: tree.Indexed, layout: Layout, values: Floats) -> views.View:
    (rows, row_of), (columns, column_of) = (grouped([part], layout.size) for part in layout.keys.parts)
    cells = [[views.Cell()] * len(columns) for _ in rows]
    values = np.where(is_dust(values), 0, values)
    marks = [] if values.all() else ["Not zero"]
    for row, column, value in zip(row_of, column_of, values.tolist(), strict=True):
        cells[row][column] = views.Cell(spell(value), marks=marks) if value else views.Cell("0")
    down, across = (axis.name for axis in layout.axes)
    labels = [str(label) for (label,) in rows], [str(label) for (label,) in columns]
    return views.Calendar(declaration.name, down, across, *labels, cells, marks, declaration.description)


def _entries(declaration: tree.Indexed, layout: Layout, values: Floats) -> views.View:
    shown = np.flatnonzero(~is_dust(values))
    count = len(shown)
    said = f"{count:,} of {layout.size:,} entries are not zero." if count < layout.size else ""
    if count > _MOST_ROWS:
        shown = np.sort(shown[np.argsort(-abs(values[shown]), kind="stable")[:_MOST_ROWS]])
        said += f" These are the {_MOST_ROWS} largest."
    columns = [*(views.Column(axis.name, "label") for axis in layout.axes), views.Column(declaration.name)]
    rows: list[list[views.Value]] = [[*layout.keys.labels(at), float(values[at])] for at in shown.tolist()]
    description = f"{declaration.description} {said.strip()}".strip()
    return views.TableView(declaration.name, columns, rows, len(layout.axes), description)
