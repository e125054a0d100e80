"""Reads blocks of numbers, settling what `1.234` and `1,234` mean by the nearest evidence."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....spec.diagnostics import Diagnostic
from ...base.arrays import Floats
from ..findings import Findings
from ..table import Cell, Codes, Indices, Table, quote, refuse
from .numbers import DASHES, PLAIN, no_number, plain, readings, without_currency

_OTHER = {".": ",", ",": "."}


@dataclass
class Evidence:
    """What some cells show: the roles that each mark plays, and whether thousands ever go ungrouped."""

    decimal: set[str] = field(default_factory=set)
    grouping: set[str] = field(default_factory=set)
    ungrouped: bool = False

    @classmethod
    def of(cls, table: Table, codes: Codes) -> "Evidence":
        found = cls()
        for cell in (table.cells[code] for code in table.distinct(codes)):
            if not isinstance(cell, str):
                continue
            if PLAIN.fullmatch(cell):
                whole, point, _ = cell.lstrip("-").partition(".")
                found.decimal.update(point)
                found.ungrouped |= len(whole) > 3
            elif len(options := readings(cell)) == 1:
                for mark in {".", ","}.intersection(without_currency(cell)):
                    (found.decimal if mark in options else found.grouping).add(mark)
        return found

    @classmethod
    def of_all(cls, parts: Iterable["Evidence"]) -> "Evidence":
        found = cls()
        for part in parts:
            found.decimal |= part.decimal
            found.grouping |= part.grouping
        return found

    def decimal_mark(self, mark: str, ungrouped: bool) -> str | None:
        """That of a number like `1,234`, with the separator `mark`, beside others that are `ungrouped`."""
        other = _OTHER[mark]
        if mark in self.decimal or mark in self.grouping:
            if mark in self.decimal and mark in self.grouping:
                return None
            return mark if mark in self.decimal else other
        if other in self.grouping and other not in self.decimal:
            return mark
        return other if other in self.decimal and not ungrouped else None

    @property
    def only_mark(self) -> str | None:
        """The decimal mark, if all that was seen agrees on one."""
        marks = self.decimal | {_OTHER[mark] for mark in self.grouping}
        return marks.pop() if len(marks) == 1 else None


class NumberReader:
    """Keys are no evidence of how numbers are written, so each table comes with its columns of values.

    `others` gives the tables that are not read, which are asked last. Those of a result are `trusted`.
    """

    def __init__(
        self,
        read: dict[Table, list[int]],
        others: Callable[[], dict[Table, list[int]]],
        findings: Findings,
        trusted: bool,
    ) -> None:
        self._read, self._others, self._findings, self._trusted = read, others, findings, trusted
        self._evidence: dict[Table, Evidence] = {}

    def read(self, name: str, table: Table, rows: Indices, columns: Sequence[int]) -> Floats:
        """A block of the table, with NaN for each blank."""
        codes = table.block(rows, columns)
        used, stated = table.distinct(codes), table.conventions.decimal
        values = np.full(len(table.cells), np.nan)
        values[used] = [plain(table.cells[code]) for code in used]
        dotted = [code for code in used if stated == "," and _has_point(table.cells[code])]
        unread = np.array(used, np.intp)[np.isnan(values[used])].tolist()
        options = {code: readings(table.cells[code]) for code in unread}
        options |= {code: {".": values[code]} for code in dotted}
        values[dotted] = np.nan
        for code, found in list(options.items()):
            if stated in found or (not stated and len(set(found.values())) == 1):
                values[code] = options.pop(code)[stated or next(iter(found))]
        block = _Block(name, table, rows, columns, codes)
        for code in [code for code in options if table.cells[code] in DASHES]:
            if self._is_zero(block, code, len(used) > 1):
                values[code] = 0
                del options[code]
        numbers = values[codes]
        if options:
            refuse(self._settle(block, numbers, options))
        return numbers

    def _is_zero(self, block: "_Block", code: int, has_company: bool) -> bool:
        """The accounting format shows 0 as a dash. People do too, but they may mean that there is none."""
        cells = (block.table.cells[each] for each in block.table.distinct(block.codes))
        if block.table.pads_dashes or any(map(_is_accounted, cells)):
            return True
        if has_company:
            cure = "write 0, or leave the cell blank if there is no value"
            self._findings.warn(f"each dash is read as 0 for `{block.name}`", cure, block.place(code))
        return has_company

    def _settle(
        self, block: "_Block", numbers: Floats, options: dict[int, dict[str, float]]
    ) -> Iterator[Diagnostic]:
        """Fills in the cells that have two readings, and yields a fault for each cell that stays unread."""
        table, stated, far = block.table, block.table.conventions.decimal, dict[str, str | None]()
        for at in np.flatnonzero((np.isnan(numbers) & (block.codes != 0)).any(axis=0)).tolist():
            column, settled = block.codes[:, at], np.full(len(table.cells), np.nan)
            near = Evidence.of(table, table.grid[:, block.columns[at]])
            for code in table.distinct(column[np.isnan(numbers[:, at])]):
                cell, found, decimal = table.cells[code], options[code], None
                if found and not stated:
                    mark = "," if "," in str(cell) else "."
                    if not (decimal := near.decimal_mark(mark, block.ungrouped)) and mark not in far:
                        far[mark] = self._decimal_mark(block, mark, code)
                    decimal = decimal or far[mark]
                if decimal:
                    settled[code] = found[decimal]
                else:
                    yield self._fault(block, cell, found, block.place(code, at))
            numbers[:, at] = np.where(np.isnan(numbers[:, at]), settled[column], numbers[:, at])

    def _decimal_mark(self, block: "_Block", mark: str, code: int) -> str | None:
        """By the rest of the table, then by the other tables, then by the look of the file."""
        table = block.table
        own = self._of(table, self._read[table])
        if decimal := own.decimal_mark(mark, block.ungrouped):
            return decimal
        may_be_point = (
            mark == "." and table.delimiter != ";" and "," not in own.decimal and "." not in own.grouping
        )
        is_machine_written = may_be_point and (block.is_machine_written or (self._trusted and table.is_bare))
        shown, is_alike = (None, False) if own.decimal | own.grouping else self._elsewhere(table)
        if shown not in (None, mark) and block.ungrouped:
            # Where 5000 stands ungrouped, the mark in 1.200 does not group.
            decimal, is_sure = "." if may_be_point else None, False
        elif shown == "," and is_machine_written and not is_alike:
            decimal, is_sure = ".", False
        elif shown:
            decimal, is_sure = shown, is_alike or (shown == "." and may_be_point)
        else:
            decimal, is_sure = "." if may_be_point else None, is_machine_written or block.ungrouped
        if decimal and not is_sure:
            found, other = readings(cell := table.cells[code]), _OTHER[decimal]
            self._findings.warn(
                f"{quote(cell)} is read as {found[decimal]:g} for `{block.name}`, and not {found[other]:g}",
                f'if that is wrong, {self._advice(block, other, "say so")}\n  and if not, with "{decimal}"',
                block.place(code),
            )
        return decimal

    def _elsewhere(self, table: Table) -> tuple[str | None, bool]:
        """The decimal mark of the other tables, and whether those that were saved in the same way show it."""
        for tables in (self._read.copy, self._others):
            seen = {other: self._of(other, columns) for other, columns in tables().items()}
            alike = (
                each
                for other, each in seen.items()
                if (other.kind, other.delimiter) == (table.kind, table.delimiter)
            )
            if mark := Evidence.of_all(alike).only_mark:
                return mark, True
            if (whole := Evidence.of_all(seen.values())).decimal | whole.grouping:
                return whole.only_mark, False
        return None, False

    def _of(self, table: Table, columns: list[int]) -> Evidence:
        if table not in self._evidence:
            self._evidence[table] = Evidence.of(table, table.grid[:, columns])
        return self._evidence[table]

    def _advice(self, block: "_Block", mark: str, lead: str) -> str:
        """For all the tables, unless some show the other mark."""
        whole = Evidence.of_all(self._of(*each) for each in self._read.items())
        if block.table.conventions.decimal or _OTHER[mark] in whole.decimal or mark in whole.grouping:
            return self._findings.advice(block.name, block.table, lead, decimal=mark)
        return self._findings.sources.advice("", {"decimal": mark}, lead)

    def _fault(self, block: "_Block", cell: Cell, found: dict[str, float], place: str) -> Diagnostic:
        if not found:
            message, cure = no_number(block.name, cell)
        elif stated := block.table.conventions.decimal:
            message = f"{quote(cell)} is no number with `{stated}` for the decimal mark, as is stated"
            cure = f"retype it, {self._advice(block, _OTHER[stated], 'or say otherwise')}"
        else:
            (_, small), (mark, large) = sorted(found.items(), key=lambda each: abs(each[1]))
            message = f"{quote(cell)} is ambiguous: it may be {large:g} or {small:g}"
            advice = self._advice(block, mark, f"or if it is {large:g}, say so")
            cure = f"write it with no separator or with a fourth decimal, {advice}"
        return Diagnostic(message, None, cure, place)


@dataclass
class _Block:
    name: str
    table: Table
    rows: Indices
    columns: Sequence[int]
    codes: Codes

    def place(self, code: int, column: int | None = None) -> str:
        """Of the first cell with a code."""
        if column is None:
            column = int(np.argmax((self.codes == code).any(axis=0)))
        return self.table.place(self.rows[np.argmax(self.codes[:, column] == code)], self.columns[column])

    @cached_property
    def ungrouped(self) -> bool:
        return Evidence.of(self.table, self.codes).ungrouped

    @cached_property
    def is_machine_written(self) -> bool:
        """A program writes 1.2 and not 1.200, and would hardly put 800 beside 1.234."""
        table = self.table
        if table.kind == "frame":
            return True
        texts = (str(table.cells[code]) for code in table.distinct(self.codes))
        is_typed = any(
            re.fullmatch(r"-?\d{3}", text) or re.fullmatch(r"-?\d+\.\d\d0", text) for text in texts
        )
        return table.is_bare and table.header_row == 1 and not is_typed


def _has_point(cell: Cell) -> bool:
    return isinstance(cell, str) and "." in cell and bool(PLAIN.fullmatch(cell))


def _is_accounted(cell: Cell) -> bool:
    """Whether a number is dressed as in accounts: in groups, in brackets or with a currency."""
    if not isinstance(cell, str) or not readings(cell):
        return False
    return without_currency(cell) != cell or bool(re.search(r"\(|[1-9]\d{0,2}[,.' ]\d{3}(?!\d)", cell))
