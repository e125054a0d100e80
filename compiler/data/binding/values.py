"""Reads the numbers and the flags of every binding, so that what is doubtful about them is known at once."""

from contextlib import suppress
from functools import cache

import numpy as np

from ....spec.diagnostics import CapError, Diagnostic
from ...base.arrays import Floats, distinct
from ...base.tolerances import SPREADSHEET
from ..cells.decimal_marks import NumberReader
from ..cells.numbers import cell_fault, flag_of
from ..files.opening import OpenData
from ..layout.vocabulary import is_known_unit, multiple_of, unit_of
from ..table import Table, quote, refuse
from .binding import Binding, heading
from .inventory import Inventory


def read_values(catalog: Inventory, opened: OpenData) -> None:
    bindings = [each for each in catalog.binder.bindings if each.columns and not each.target.member_of]

    def valued(table: Table) -> list[int]:
        keys = catalog.key_columns.get(table, {0} if table.grid.shape[1] > 1 else set())
        named = {
            at for at, text in enumerate(table.headings) if text in catalog.schema.set_names
        } - catalog.claimed.get(table, set())
        return [at for at in range(table.grid.shape[1]) if at not in keys and at not in named]

    @cache
    def others() -> dict[Table, list[int]]:
        tables = [table for table in catalog.tables if table not in read]
        for sheet in (each for each in opened.beside if not each.book):
            with suppress(CapError):
                tables.append(sheet.table())
        return {table: valued(table) for table in tables}

    read = {each.table: valued(each.table) for each in bindings}
    reader = NumberReader(read, others, catalog.findings, opened.is_result)
    for binding in bindings:
        name, table = binding.target.name, binding.table
        try:
            if name in catalog.schema.relations:
                binding.numbers = _flags(catalog, binding)
            else:
                binding.numbers = _scaled(
                    catalog, binding, reader.read(name, table, binding.body.rows, binding.columns)
                )
                _doubt_repeats(catalog, binding, binding.numbers)
        except CapError as fault:
            binding.numbers = fault


def _flags(catalog: Inventory, binding: Binding) -> Floats:
    table, rows, name = binding.table, binding.body.rows, binding.target.name
    codes, values = table.block(rows, binding.columns), np.full(len(table.cells), np.nan)
    flags = {code: flag_of(table.cells[code]) for code in table.distinct(codes)}

    def fault(code: int) -> Diagnostic:
        (row, column), cell = np.argwhere(codes == code)[0], table.cells[code]
        usual = (
            f"`{name}` needs a yes or a no here, not {quote(cell)}",
            "write 1 or x for a member, and else 0 or nothing",
        )
        message, cure = cell_fault(cell) or usual
        return Diagnostic(message, None, cure, table.place(rows[row], binding.columns[column]))

    refuse(fault(code) for code, flag in flags.items() if flag is None)
    values[list(flags)] = list(flags.values())
    if binding.across is None:
        left_out = values[codes[:, 0]] != 1
        catalog.findings.pass_over_rows(
            table, table.rows[rows[left_out]].tolist(), f"flagged as no member of `{name}`"
        )
    return values[codes]


def _scaled(catalog: Inventory, binding: Binding, numbers: Floats) -> Floats:
    table, name = binding.table, binding.target.name
    if table.statement and table.statement.name == name and (scale := table.statement.scale):
        scaled = numbers / round(1 / scale) if (1 / scale).is_integer() else numbers * scale
        # 1.1 thousands are 1100, and a whole number.
        with np.errstate(invalid="ignore"):
            return np.where(
                abs(scaled - np.round(scaled)) <= SPREADSHEET * abs(scaled), np.round(scaled), scaled
            )
    is_dressed = binding.across is None and binding.columns[0] in table.meant
    title = heading(table, binding.columns[0]) if is_dressed else table.caption
    unit = unit_of(str(title))[1] if is_dressed or name.casefold() in str(title).casefold() else ""
    has_sign = any("%" in str(table.cells[code]) for code in table.distinct(table.grid[:20, binding.columns]))
    if is_dressed and unit and not is_known_unit(unit) and not (table.statement and table.statement.value):
        advice = catalog.findings.advice(name, table, "if that is right, say so", value=str(title))
        message = f"this column is read as `{name}`, with {quote(unit)} for its unit"
        catalog.findings.warn(message, advice, table.place(None, binding.columns[0]))
    if (multiple := multiple_of(unit)) and not has_sign:
        lead = "if the model needs them multiplied, say so"
        advice = catalog.findings.advice(name, table, lead, scale=multiple if multiple < 1 else int(multiple))
        message = f"the numbers of `{name}` are read as they stand, though their unit is {quote(unit)}"
        catalog.findings.warn(
            message, f"{advice}\n  and if not, with 1", table.place(None, binding.columns[0])
        )
    return numbers


def _doubt_repeats(catalog: Inventory, binding: Binding, numbers: Floats) -> None:
    """Two order lines for one amount would pass for one."""
    table, body, name = binding.table, binding.body, binding.target.name
    has_more_keys = catalog.key_columns[table] - set(binding.keys.values())
    if not binding.keys or has_more_keys or (table.statement and table.statement.repeats):
        return
    rows = np.flatnonzero((np.nan_to_num(numbers) != 0).any(axis=1))
    first, group = distinct([body.keys[column][rows] for column in binding.keys.values()], len(rows))
    if len(first) < len(rows):
        again, earlier = (
            rows[each[first[group] != np.arange(len(rows))]] for each in (np.arange(len(rows)), first[group])
        )
        if np.array_equal(numbers[again], numbers[earlier], equal_nan=True):
            message = f"this repeats row {table.rows[body.rows[earlier[0]]]}, and counts once for `{name}`"
            advice = catalog.findings.advice(name, table, "or to add them up, say so", repeats="sum")
            catalog.findings.warn(
                message, f"delete it, {advice}", table.place(body.rows[again[0]], binding.columns[0])
            )
