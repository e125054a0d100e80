"""Which columns of a table hold one declaration's keys and values."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ....spec.diagnostics import CapError
from ...base.arrays import Floats
from ..cells.dates import dates
from ..cells.labels import label_of, numbers
from ..cells.numbers import cell_fault, is_number
from ..schema import Target
from ..table import Cell, Table, first_seen
from .rows import Body


@dataclass(eq=False)
class Binding:
    """`keys` gives the column of each axis that has one. The members of the axis `across` head `columns`.

    A relation's `columns`, if it has any, hold flags.
    """

    table: Table
    target: Target
    keys: dict[int, int]
    columns: list[int]
    across: int | None = None
    body: Body = field(init=False)
    # The body's cells in `columns`, with NaN for a blank, or why they are no numbers.
    numbers: Floats | CapError | None = None

    @property
    def missing(self) -> list[int]:
        return [at for at in range(len(self.target.axes)) if at not in self.keys and at != self.across]

    def labels(self, root: str) -> Iterator[list[Cell]]:
        """Each run of cells that names members of a root set, without repeats."""
        table, axes = self.table, self.target.axes
        runs = [self.body.keys[column] for at, column in self.keys.items() if axes[at].root == root]
        if self.target.member_of == root:
            runs.append(table.block(self.body.rows, self.columns).ravel())
        for codes in runs:
            yield [table.cells[code] for code in codes[first_seen(codes)].tolist() if code]
        if self.across is not None and axes[self.across].root == root:
            yield [heading(table, column) for column in self.columns]


def heading(table: Table, column: int) -> Cell:
    assert table.header is not None
    return table.header[column]


def holds_numbers(table: Table, column: int) -> bool:
    codes = table.grid[:, column]
    if len(codes) and is_number(table.cells[codes[0]]):
        return True
    return any(is_number(cell) or cell_fault(cell) for cell in table.cells_in(column))


def is_formal(cell: Cell) -> bool:
    """Whether a label is a date or a number."""
    return bool(dates(cell) or numbers(cell))


def counts_rows(table: Table, column: int) -> bool:
    """Whether a first column with no heading is the row numbers that pandas and R write."""
    if column or heading(table, column) != "":
        return False
    labels = [label_of(cell) for cell in table.cells_in(column)]
    return len(labels) == len(table.grid) and all(isinstance(label, int) for label in labels)
