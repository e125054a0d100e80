"""Turns bound columns into keys and values, and checks that no key has two values."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ....spec.diagnostics import CapError, Diagnostic
from ...base.arrays import Floats, Ints, distinct, largest_by, least_by, total_by
from ...base.tolerances import SPREADSHEET
from ..cells.labels import AMBIGUOUS, MemberIndex, has_two_dates
from ..findings import Findings
from ..provider import Entries, Label
from ..sources import ORDERS, Sources
from ..table import Cell, Codes, Indices, Table, first_seen, quote, refuse
from .binding import Binding, heading

MembersOf = Callable[[str], MemberIndex]
Keys = NDArray[np.int64]


@dataclass(frozen=True)
class _Places:
    """`cells` counts along the rows of the block that was read. None is every cell."""

    table: Table
    rows: Indices
    columns: Sequence[int]
    cells: Indices | None

    def __call__(self, entry: int) -> str:
        row, column = divmod(int(entry if self.cells is None else self.cells[entry]), len(self.columns))
        return self.table.place(self.rows[row], self.columns[column])


@dataclass(frozen=True)
class _Chosen:
    place: Callable[[int], str]
    entries: Indices

    def __call__(self, entry: int) -> str:
        return self.place(int(self.entries[entry]))


def relation_entries(binding: Binding, members_of: MembersOf, findings: Findings) -> Entries:
    if binding.columns:
        flags = _entries(binding, members_of, findings)
        kept = np.flatnonzero(flags.values)
        return Entries(flags.positions, flags.codes[kept], np.ones(len(kept)), _Chosen(flags.place, kept))
    table, rows = binding.table, binding.body.rows
    positions = tuple(range(len(binding.target.axes)))
    if not binding.keys:
        return Entries(
            positions, np.zeros((0, len(positions)), np.int64), np.zeros(0), lambda _: table.origin
        )
    given = np.any([codes != 0 for codes in binding.body.keys.values()], axis=0)
    keys = _row_keys(binding, given, members_of, faults := Findings(findings.sources))
    refuse(faults.faults)
    codes = np.stack([keys[at][given] for at in positions], axis=1)
    kept = np.sort(distinct(list(codes.T), len(codes))[0])
    places = _Places(table, rows[given], [binding.keys[0]], kept)
    return Entries(positions, codes[kept], np.ones(len(kept)), places)


def value_entries(bindings: Sequence[Binding], members_of: MembersOf, findings: Findings) -> list[Entries]:
    found, faults = [], list[Diagnostic]()
    for binding in bindings:
        try:
            found.append((binding, _entries(binding, members_of, findings)))
        except CapError as fault:
            faults += fault.diagnostics
    for (_, earlier), (binding, later) in combinations(found, 2):
        faults += _disagreements(binding, earlier, later, members_of, findings)
    refuse(faults)
    return [entries for _, entries in found if len(entries.values)]


def blank_cell(binding: Binding, key: Sequence[Label], members_of: MembersOf) -> str:
    """The place of the cell that would hold a key's value, or '' if the table has no such cell."""
    table, axes = binding.table, binding.target.axes
    wanted = [members_of(axis.root).find([label])[0] for axis, label in zip(axes, key, strict=True)]
    matches = np.ones(len(binding.body.rows), bool)
    for at, found in _row_keys(binding, ~matches, members_of, Findings(Sources())).items():
        matches &= (found == wanted[at]) & (found >= 0)
    columns = binding.columns
    if binding.across is not None:
        across = _column_keys(binding, members_of, Findings(Sources()))
        columns = [column for column, at in zip(columns, across, strict=True) if at == wanted[binding.across]]
    return table.place(binding.body.rows[np.argmax(matches)], columns[0]) if matches.any() and columns else ""


def _positions(
    table: Table, codes: Codes, members: MemberIndex, place: Callable[[int], str], findings: Findings
) -> Keys:
    """The member that each cell names. A blank, or a fault, is negative."""
    used = table.distinct(codes)
    lookup = np.full(len(table.cells), -1, np.int64)
    lookup[used] = members.find([table.cells[code] for code in used], table)
    found = lookup[codes]
    if (lookup[used] < 0).any():
        wrong = np.flatnonzero((found < 0) & (codes != 0))
        for at in wrong[first_seen(codes[wrong])][:10].tolist():
            _complain(members, table.cells[codes[at]], int(found[at]), place(at), findings)
    return found


def _complain(members: MemberIndex, cell: Cell, verdict: int, place: str, findings: Findings) -> None:
    message, cure = members.complaint(cell, verdict)
    if verdict == AMBIGUOUS and has_two_dates(cell):
        cure += f", {findings.general_advice({'dates': ORDERS[0]})}"
    findings.faults.append(Diagnostic(message, None, cure, place))


def _row_keys(
    binding: Binding, given: NDArray[np.bool_], members_of: MembersOf, findings: Findings
) -> dict[int, Keys]:
    """Each key column as positions in its set. The rows that are `given` may have no blank key."""
    table, rows, keys = binding.table, binding.body.rows, {}
    for at, column in binding.keys.items():
        axis, codes, place = (
            binding.target.axes[at],
            binding.body.keys[column],
            _Places(table, rows, [column], None),
        )
        keys[at] = _positions(table, codes, members_of(axis.root), place, findings)
        for row in np.flatnonzero(given & (codes == 0))[:3].tolist():
            cure = "write its label in, or delete the row"
            findings.faults.append(
                Diagnostic(f"this row has no `{axis.name.lower()}`", None, cure, place(row))
            )
    return keys


def _column_keys(binding: Binding, members_of: MembersOf, findings: Findings) -> list[int]:
    assert binding.across is not None
    table, members = binding.table, members_of(binding.target.axes[binding.across].root)
    found = members.find([heading(table, column) for column in binding.columns], table)
    for column, at in zip(binding.columns, found, strict=True):
        if at < 0 and len(findings.faults) < 10:
            _complain(members, heading(table, column), at, table.place(None, column), findings)
    return found


def _entries(binding: Binding, members_of: MembersOf, findings: Findings) -> Entries:
    table, target, rows, columns = binding.table, binding.target, binding.body.rows, binding.columns
    own, block = Findings(findings.sources), table.block(rows, columns)
    given = block != 0
    keys = _row_keys(binding, given.any(axis=1), members_of, own)
    across = [] if binding.across is None else _column_keys(binding, members_of, own)
    if target.member_of:
        place = _Places(table, rows, columns, None)
        values = _positions(table, block.ravel(), members_of(target.member_of), place, own).astype(np.float64)
    elif isinstance(binding.numbers, np.ndarray):
        values = binding.numbers.ravel()
    else:
        assert binding.numbers is not None
        own.faults += binding.numbers.diagnostics
    refuse(own.faults)
    positions = tuple(at for at in range(len(target.axes)) if at not in binding.missing)
    spread = np.empty((len(positions), *block.shape), np.int64)
    for number, at in enumerate(positions):
        spread[number] = across if at == binding.across else keys[at][:, None]
    codes, cells = spread.reshape(len(positions), block.size).T, None
    if not given.all():
        cells = np.flatnonzero(given)
        codes, values = codes[cells], values[cells]
    entries = Entries(positions, codes, values, _Places(table, rows, columns, cells))
    filled = np.flatnonzero(given.any(axis=1))
    unlike, _ = distinct([key[filled] for key in keys.values()], len(filled))
    if len(unlike) == len(filled) and len(set(across)) == len(across):
        return entries
    first, group = distinct(list(codes.T), len(codes))
    if (repeats := table.statement.repeats if table.statement else "") not in ("", "error"):
        values = _combined(repeats, values, group, len(first))[group]
    differing = np.flatnonzero(~_same(values, values[first[group]]))
    refuse(
        _conflict(binding, entries, first[group[at]], entries, at, members_of, findings)
        for at in differing[:3]
    )
    kept = np.sort(first)
    places = _Places(table, rows, columns, kept if cells is None else cells[kept])
    return Entries(positions, codes[kept], values[kept], places)


def _combined(repeats: str, values: Floats, group: Ints, size: int) -> Floats:
    if repeats in ("first", "last"):
        chosen = (least_by if repeats == "first" else largest_by)(
            group, np.arange(len(values), dtype=float), size
        )
        return values[chosen.astype(np.intp)]
    if repeats in ("min", "max"):
        return (least_by if repeats == "min" else largest_by)(group, values, size)
    return total_by(group, values, size) / (np.bincount(group) if repeats == "mean" else 1)


def _same(left: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isclose(left, right, rtol=SPREADSHEET, atol=0)


def _disagreements(
    binding: Binding, earlier: Entries, later: Entries, members_of: MembersOf, findings: Findings
) -> Iterator[Diagnostic]:
    """Entries overlap where they agree on the axes that both have."""
    shared = [at for at in earlier.positions if at in later.positions]
    both = np.concatenate(
        [each.codes[:, [each.positions.index(at) for at in shared]] for each in (earlier, later)]
    )
    _, flat = distinct(list(both.T), len(both))
    left, right = flat[: len(earlier.values)], flat[len(earlier.values) :]
    order = np.lexsort((earlier.values, left))
    start, end = np.searchsorted(left[order], right, "left"), np.searchsorted(left[order], right, "right")
    met = np.flatnonzero(start < end)
    # A value that equals the least and the greatest of those it overlaps equals them all.
    for rivals in (order[start[met]], order[end[met] - 1]):
        differing = np.flatnonzero(~_same(earlier.values[rivals], later.values[met]))[:3]
        for at in differing:
            yield _conflict(binding, earlier, rivals[at], later, met[at], members_of, findings)
        if len(differing):
            return


def _conflict(
    binding: Binding,
    earlier: Entries,
    first: int,
    later: Entries,
    second: int,
    members_of: MembersOf,
    findings: Findings,
) -> Diagnostic:
    target = binding.target
    codes = dict(zip(earlier.positions, earlier.codes[first].tolist(), strict=True))
    codes |= dict(zip(later.positions, later.codes[second].tolist(), strict=True))
    key = [
        str(members_of(axis.root).labels[codes[at]]) if at in codes else f"any {axis.name}"
        for at, axis in enumerate(target.axes)
    ]
    here, there = (
        quote(members_of(target.member_of).labels[int(value)]) if target.member_of else f"{value:.15g}"
        for value in (later.values[second], earlier.values[first])
    )
    cure = "keep one of the two, or make them agree"
    if earlier is later and binding.missing:
        absent = target.axes[binding.missing[0]].name.lower()
        cure += f"; if they are for different members, head that key `{absent}`"
    if earlier is not later:
        cure += f"; {findings.advice(target.name, binding.table, 'or to read just this table, say so')}"
    elif not target.member_of and (binding.keys or not binding.missing):
        cure += f"; {findings.advice(target.name, binding.table, 'or to add them up, say so', repeats='sum')}"
    subject = f"{target.name}[{', '.join(key)}]" if key else target.name
    message = f"`{subject}` is given twice: {here} here, and {there} at {earlier.place(first)}"
    return Diagnostic(message, None, cure, later.place(second))
