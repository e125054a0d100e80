"""The members of the plain sets, from their own tables or from the labels that occur."""

import re
from collections.abc import Hashable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any

from ....spec.diagnostics import CapError, error
from ....spec.syntax import tree
from ..cells.dates import Stamp, dates, day_in_year, instant, is_month, is_timestamp, spell
from ..cells.labels import UNKNOWN, MemberIndex, has_two_dates, labels_of_cells, loose, numbers
from ..cells.numbers import cell_fault
from ..provider import Label
from ..sources import ORDERS
from ..table import Cell, Table, first_seen, quote
from . import order, spellings
from .inventory import Inventory
from .rows import is_stated_exactly
from .summaries import may_say_total, odd_ones, says_average, says_total

Runs = list[tuple[Table, list[Cell]]]
_MONTH = re.compile(r"\d{4}-\d\d")
_FEW = 3


def members(catalog: Inventory, name: str) -> list[Label]:
    is_ordered = catalog.schema.program.sets[name].ordered
    if table := catalog.set_tables.get(name):
        labels = _as_first_typed(catalog, name, catalog.binder.closed[name].labels)
        _doubt_listed(catalog, name, table, labels, is_ordered)
    else:
        runs = list(_occurrences(catalog, name)) or list(_columns_named(catalog, name, catalog.tables))
        if not runs:
            raise catalog.absent(name)
        labels = _as_first_typed(catalog, name, _merged(catalog, name, runs))
        _doubt_inferred(catalog, name, runs, labels)
        labels = [labels[at] for at in _order(catalog, name, runs, labels)] if is_ordered else labels
    _check_zones(catalog, name, labels)
    if is_ordered and (gap := order.skipped_month(labels)):
        message = f"`{name}` goes from {quote(gap[0])} to {quote(gap[1])}, which count as one step apart"
        catalog.findings.warn(
            message,
            "add the months between them, unless they are meant to be left out",
            table.place_of_table if table else runs[0][0].origin,
        )
    return labels


def _doubt_listed(catalog: Inventory, name: str, table: Table, labels: list[Label], is_ordered: bool) -> None:
    warn, place = catalog.findings.warn, table.place_of_table
    if table.kind != "frame" and not is_stated_exactly(table):
        for label in labels:
            is_average = says_average(label) and label == labels[-1] and len(table.headings) > 1
            if is_average or (may_say_total(label) and str(label).casefold() != "all"):
                advice = catalog.findings.advice(name, table, "and if not, say so", range=str(table.area))
                message = f"{quote(label)} is read as a label, though it sounds like a total or an average"
                warn(message, f"if it is one, delete the row, {advice}", place)
        for first, second in islice(spellings.twins(labels), _FEW):
            if min(len(str(first)), len(str(second))) > 2:
                message = f"{quote(first)} and {quote(second)} are read as two members of `{name}`"
                warn(message, "if they are one, delete a row", place)
    orders = order.calendar_orders(labels, catalog.binder.date_order) if is_ordered and labels[1:] else []
    listing = list(range(len(labels)))
    if orders and listing not in orders and not order.yearless_order(labels, set(pairwise(listing))):
        rank = {position: at for at, position in enumerate(orders[0])}
        at = next(at for at in listing if rank[at] > rank[at + 1])
        pair = " before ".join(map(quote, labels[at : at + 2]))
        message = f"`{name}` keeps the order of its table, which has {pair}"
        warn(message, "list the earliest first, unless time is meant to run this way", place)


def _doubt_inferred(catalog: Inventory, name: str, runs: Runs, labels: list[Label]) -> None:
    """Whatever stands in a key's place becomes a member, so the unlikely ones are named."""
    typed = [(table, set(labels_of_cells(run))) for table, run in runs if table.kind != "frame"]
    cure = f"correct it, or list the members in a table `{name.lower()}`"

    def warn(message: str, *about: Label) -> None:
        tables = (
            table for label in about for table, run in typed if label in run and not is_stated_exactly(table)
        )
        if table := next(tables, None):
            catalog.findings.warn(message, cure, table.place_of_table)

    odd = odd_ones(labels)
    for label in labels:
        if may_say_total(label) or (says_average(label) and any(run[-1:] == [label] for _, run in runs)):
            warn(f"{quote(label)} is read as a label, though it sounds like a total or an average", label)
        elif label in odd[:_FEW]:
            warn(f"{quote(label)} is read as a member of `{name}`, though it is unlike the others", label)
    lists = [
        run
        for table, run in typed
        if len(run) == len(table.grid) or run <= set(labels_of_cells(table.header or []))
    ]
    slips = (pair for pair in spellings.slips(labels) if not any(set(pair) <= run for run in lists))
    for first, second in dict.fromkeys([*islice(spellings.twins(labels), _FEW), *islice(slips, _FEW)]):
        warn(f"{quote(first)} and {quote(second)} are read as two members of `{name}`", second, first)


def _order(catalog: Inventory, name: str, runs: Runs, labels: list[Label]) -> list[int]:
    listing, date_order = list(range(len(labels))), catalog.binder.date_order
    dated = order.calendar_orders(labels, date_order)
    orders = dated or order.numeric_orders(labels)
    if len(labels) < 2 or orders == [listing]:
        return listing
    if len(orders) != 1:
        raise _unordered(catalog, name, runs, labels, is_dated=bool(dated))
    (best,), has_two_readings = orders, bool(dated) and all(map(day_in_year, labels))
    if dated and not has_two_readings:
        return best
    steps = order.steps_of(catalog.binder.bindings, MemberIndex(name, labels, date_order))
    if order.is_listed(best, steps):
        return best
    if has_two_readings and (listed := order.yearless_order(labels, steps)):
        return listed
    if not has_two_readings and not (turned := order.over_year_end(labels, best, steps)):
        return best
    chosen = turned[0] if not has_two_readings and turned and turned[1] else best
    shown = ", ".join(quote(labels[at]) for at in chosen[:4]) + ", ..." * (len(labels) > 4)
    how = "sorted, which is not how it is listed" if chosen is best else "taken to run over the end of a year"
    cure = f"add a table `{name.lower()}` that lists them in order, {_as_listed(catalog, name, runs)}"
    catalog.findings.warn(f"`{name}` is {how}: {shown}", cure, runs[0][0].origin)
    return chosen


def _unordered(catalog: Inventory, name: str, runs: Runs, labels: list[Label], is_dated: bool) -> CapError:
    shown = ", ".join(map(quote, labels[:4]))
    doubt = ": the day or the month may come first" if is_dated else ""
    advice = (
        catalog.findings.general_advice({"dates": ORDERS[0]}) if is_dated else _as_listed(catalog, name, runs)
    )
    return error(
        f"`{name}` is ordered, and the order of its labels ({shown}) is not beyond doubt{doubt}",
        catalog.schema.program.sets[name].name_span,
        f"add a table `{name.lower()}` that lists them in order, {advice}",
        runs[0][0].origin,
    )


def _as_listed(catalog: Inventory, name: str, runs: Runs) -> str:
    """The lines that take a set's members in the order of the table that has most of them."""
    table, run = max(runs, key=lambda each: len(each[1]))
    lead = "or to keep the order that they have here, say so"
    columns = (at for at in range(len(table.headings)) if set(run) <= set(table.cells_in(at)))
    if (column := next(columns, None)) is None:
        return catalog.findings.advice(name, table, lead, across=name)
    return catalog.findings.advice(name, table, lead, keys={name: table.name_of(column)})


def _check_zones(catalog: Inventory, name: str, labels: list[Label]) -> None:
    """Times are joined by their instants only if they and the members all have zones."""
    zones: dict[object, Table] = {}
    for table, run in (
        _occurrences(catalog, name) if any(each.kind == "frame" for each in catalog.tables) else ()
    ):
        if run and is_timestamp(moment := run[0]):
            zones.setdefault(str(getattr(moment, "tzinfo", None)), table)
    naive, is_zoned = (
        zones.pop("None", None),
        bool(labels) and all(instant(label) is not None for label in labels),
    )
    if len(zones) > 1 and not is_zoned:
        message = f"times in {' and '.join(map(str, zones))} cannot be joined, as `{name}` has no zone"
        raise error(
            message, cure=f"give `{name}` as timestamps with a zone", place=list(zones.values())[-1].origin
        )
    if naive and (zones or is_zoned):
        message = f"these times have no zone and others of `{name}` have, so they are joined by the clock"
        catalog.findings.warn(message, "give them their zone with `tz_localize`", naive.origin)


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
    for table in (each for each in tables if not each.statement or each.is_shared):
        for column, text in enumerate(table.headings):
            if (table, column) not in bound and name in catalog.schema.set_names.matching(text):
                codes = table.grid[catalog.rows_read(table), column]
                cells = [table.cells[code] for code in codes[first_seen(codes)].tolist() if code]
                yield table, [cell for cell in cells if not says_total(cell)]


def _meaning(label: Label) -> Hashable:
    if (moment := instant(label)) is not None:
        return "instant", moment
    moments = set(dates(label).values())
    if len(moments) == 1:
        return moments.pop()
    return next(iter(numbers(label)), loose(label))


def _zoned(runs: Runs) -> list[Label]:
    """The timestamps that have zones, each instant once, on the clock of the first."""
    zoned: list[list[Any]] = [
        run for _, run in runs if run and all(map(is_timestamp, run)) and all(map(instant, run))
    ]
    found = dict.fromkeys(zoned[0] if zoned else ())
    for run in zoned[1:]:
        found |= dict.fromkeys(each.tz_convert(zoned[0][0].tz) for each in run if each not in found)
    return labels_of_cells(list(found)) if found else []


def _doubtfulness(table: Table, run: list[Cell]) -> tuple[bool, bool]:
    """A table with a date order of its own has dates in place of its texts, and so no spelling to give."""
    is_converted = bool(table.conventions.dates) and any(isinstance(cell, datetime) for cell in run[:1])
    return is_converted, any(map(has_two_dates, run[:50]))


def _merged(catalog: Inventory, name: str, runs: Runs) -> list[Label]:
    """One member for all the spellings of a label, in the order that they first occur."""
    found = {_meaning(label): label for label in _zoned(runs)}
    exact: set[Label] = set()
    runs = [
        (table, run)
        for table, run in runs
        if not (found and run and is_timestamp(run[0]) and instant(run[0]))
    ]
    # Dates that need an order of day and month go last, to be matched against the others.
    for table, run in sorted(runs, key=lambda each: _doubtfulness(*each)):
        if exact.issuperset(run):
            continue
        labels = labels_of_cells([cell for cell in run if not cell_fault(cell)])
        fresh = [label for label in labels if label not in exact]
        if not fresh:
            continue
        known = MemberIndex(name, list(found.values()), catalog.binder.date_order)
        for label, position in zip(fresh, known.find(fresh, table), strict=True):
            first = (
                found.setdefault(_meaning(label), label) if position == UNKNOWN else known.labels[position]
            )
            if first == label:
                exact.add(label)
            elif position >= UNKNOWN and first in labels:
                message = f"{quote(first)} and {quote(label)} are read as one member of `{name}`"
                cure = f"spell them alike, or list both in a table `{name.lower()}`"
                catalog.findings.warn(message, cure, table.origin)
    return list(found.values())


def _as_first_typed(catalog: Inventory, name: str, labels: list[Label]) -> list[Label]:
    """Undoes the retyping of months and percentages that another table, or the spec, has as typed."""
    if (
        not labels
        or isinstance(labels[0], Stamp)
        or _MONTH.fullmatch(str(labels[0]))
        or str(labels[0]).endswith("%")
    ):
        return labels
    choices: list[list[str]] = []
    if all(map(dates, labels)):
        for each in ORDERS:
            moments = [dates(label).get(each) for label in labels]
            choices.append([spell(moment, True) for moment in moments if moment and is_month(moment)])
    elif all(map(numbers, labels)) and not all(isinstance(label, int) for label in labels):
        choices.append([f"{(Decimal(str(numbers(label)[0])) * 100).normalize():f}%" for label in labels])
    for spelling in choices:
        if len(set(spelling)) == len(labels):
            seen = {str(cell) for _, run in _occurrences(catalog, name) for cell in run}
            if not (seen | set(_texts(catalog))).isdisjoint(spelling):
                return list(spelling)
    return labels


def _texts(catalog: Inventory) -> Iterator[str]:
    program = catalog.schema.program
    groups = (program.sets, program.params, program.variables, program.expressions, program.constraints)
    for declaration in (each for group in (*groups, program.objectives) for each in group.values()):
        yield from (node.value for node in tree.walk(declaration) if isinstance(node, tree.Text))
