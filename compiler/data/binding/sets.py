"""The members of the plain sets, from their own tables or from the labels that occur."""

import re
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from ....spec.diagnostics import error
from ....spec.syntax import tree
from ..cells.dates import ORDERS, dates, is_month, period, spell
from ..cells.labels import UNKNOWN, MemberIndex, labels_of_cells, loose, numbers
from ..cells.names import is_slip
from ..cells.numbers import cell_fault
from ..provider import Label
from ..table import Cell, Table, first_seen, quote
from .inventory import Inventory
from .rows import says_total

_MONTH = re.compile(r"\d{4}-\d\d")


def members(catalog: Inventory, name: str) -> list[Label]:
    if name in catalog.set_tables:
        return _as_first_typed(catalog, name, catalog.binder.closed[name].labels)
    declaration = catalog.schema.program.sets[name]
    runs = list(_occurrences(catalog, name)) or list(_columns_named(catalog, name, catalog.tables))
    if not runs:
        close = [table.origin for table in catalog.tables if is_slip(table.name, name)]
        cure = f"add a table `{name.lower()}` that lists them under the heading `{name.lower()}`"
        cure = f"rename {close[0]}" if close else cure
        raise error(f"the data gives no members for `{name}`", declaration.name_span, cure)
    labels = _as_first_typed(catalog, name, _merged(catalog, name, runs))
    if not declaration.ordered:
        return labels
    if (ordered := _in_order(labels)) is None:
        shown = ", ".join(map(quote, labels[:4]))
        doubt = ": the day or the month may come first" if all(map(dates, labels)) else ""
        raise error(
            f"`{name}` is ordered, and the order of its labels ({shown}) is not beyond doubt{doubt}",
            declaration.name_span,
            f"add a table `{name.lower()}` that lists them in order",
            runs[0][0].origin,
        )
    return ordered


def _occurrences(catalog: Inventory, name: str) -> Iterator[tuple[Table, list[Cell]]]:
    for binding in catalog.binder.bindings:
        for run in binding.labels(name):
            yield binding.table, run
    yield from _columns_named(catalog, name, list(catalog.claimed))


def _columns_named(catalog: Inventory, name: str, tables: list[Table]) -> Iterator[tuple[Table, list[Cell]]]:
    """The set's columns that index no value."""
    bound = {
        (each.table, at) for each in catalog.binder.bindings for at in (*each.keys.values(), *each.columns)
    }
    for table in tables:
        for column, text in enumerate(table.headings):
            if (table, column) not in bound and name in catalog.schema.set_names.matching(text):
                codes = table.grid[:, column]
                cells = [table.cells[code] for code in codes[first_seen(codes)].tolist() if code]
                yield table, [cell for cell in cells if not says_total(cell)]


def _meaning(label: Label) -> Hashable:
    moments = set(dates(label).values())
    if len(moments) == 1:
        return moments.pop()
    return next(iter(numbers(label)), loose(label))


def _merged(catalog: Inventory, name: str, runs: list[tuple[Table, list[Cell]]]) -> list[Label]:
    """One member for all the spellings of a label, in the order that they first occur."""
    found: dict[Hashable, Label] = {}
    exact: set[Label] = set()
    # Dates that need an order of day and month go last, to be matched against the others.
    for table, run in sorted(
        runs, key=lambda each: any(len(set(dates(cell).values())) > 1 for cell in each[1][:50])
    ):
        if exact.issuperset(run):
            continue
        labels = labels_of_cells([cell for cell in run if not cell_fault(cell)])
        fresh = [label for label in labels if label not in exact]
        if not fresh:
            continue
        known = MemberIndex(name, list(found.values()))
        for label, position in zip(fresh, known.find(fresh, table.legacy), strict=True):
            first = (
                found.setdefault(_meaning(label), label) if position == UNKNOWN else known.labels[position]
            )
            if first == label:
                exact.add(label)
            elif position >= UNKNOWN and first in labels:
                message = f"{quote(first)} and {quote(label)} are read as one member of `{name}`"
                cure = f"spell them alike, or list both in a table `{name.lower()}`"
                catalog.binder.warn(message, cure, table.origin)
    return list(found.values())


def _in_order(labels: list[Label]) -> list[Label] | None:
    if len(labels) < 2:
        return labels
    readings: list[Sequence[Any]] = [[dates(label).get(order) for label in labels] for order in ORDERS]
    periods = [period(str(label)) for label in labels]
    if len({each and each[0] for each in periods}) == 1:
        readings.append(periods)
    if not any(None not in keys for keys in readings):
        readings = [
            [int(label) if str(label).isdecimal() else next(iter(numbers(label)), None) for label in labels]
        ]
    orders = {
        tuple(sorted(range(len(labels)), key=keys.__getitem__))
        for keys in readings
        if None not in keys and len(set(keys)) == len(keys)
    }
    return [labels[at] for at in orders.pop()] if len(orders) == 1 else None


def _as_first_typed(catalog: Inventory, name: str, labels: list[Label]) -> list[Label]:
    """Undoes the retyping of months and percentages that another table, or the spec, has as typed."""
    if not labels or _MONTH.fullmatch(str(labels[0])) or str(labels[0]).endswith("%"):
        return labels
    spellings: list[list[str]] = []
    if all(map(dates, labels)):
        for order in ORDERS:
            moments = [dates(label).get(order) for label in labels]
            spellings.append([spell(moment, True) for moment in moments if moment and is_month(moment)])
    elif all(map(numbers, labels)) and not all(isinstance(label, int) for label in labels):
        spellings.append([f"{(Decimal(str(numbers(label)[0])) * 100).normalize():f}%" for label in labels])
    for spelling in spellings:
        if len(set(spelling)) == len(labels):
            seen = {str(cell) for _, run in _occurrences(catalog, name) for cell in run}
            if not (seen | set(_texts(catalog))).isdisjoint(spelling):
                return list(spelling)
    return labels


def _texts(catalog: Inventory) -> Iterator[str]:
    program = catalog.schema.program
    groups = (program.sets, program.params, program.variables, program.expressions, program.constraints)
    for declaration in (*(each for group in groups for each in group.values()), program.objective):
        if declaration:
            yield from (node.value for node in tree.walk(declaration) if isinstance(node, tree.Text))
