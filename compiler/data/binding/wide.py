"""A parameter's own table: with one column of values, or with the members of an index as its headings."""

import re
from collections.abc import Iterator

import numpy as np

from ....spec.diagnostics import Diagnostic, did_you_mean
from ..cells.dates import calendar_kind, dates
from ..cells.labels import UNKNOWN, MemberIndex
from ..cells.names import is_slip, mentions
from ..cells.numbers import DASHES, cell_fault
from ..schema import Target
from ..table import Table, quote, refuse
from .binding import Binding, counts_rows, heading, holds_numbers, is_formal
from .columns import SAMPLE, ColumnBinder
from .rows import is_stated_exactly
from .summaries import (
    WORKED_OUT,
    Lines,
    is_suspect,
    may_say_total,
    odd_ones,
    statistic,
)


def bind_own(binder: ColumnBinder, table: Table, target: Target) -> Binding | None:
    schema, headings, statement = binder.schema, dict(enumerate(table.headings)), table.statement
    if statement and statement.across:
        return _wide(binder, table, target)
    named = [at for at, text in headings.items() if target.name in schema.value_names.matching(text)]
    if (keyed := schema.match_keys(target, {at: headings[at] for at in named})) and not (
        statement and statement.value
    ):
        named = [at for at in named if at not in keyed.values()]
    for column in named or [at for at, text in headings.items() if text.casefold() in ("value", "values")]:
        binding = binder.long(table, target, column)
        is_sure = (table.kind == "frame" and named) or (statement and statement.value)
        if is_sure or not any(
            binder.is_member(target.axes[at].root, headings[column]) for at in binding.missing
        ):
            return binding
    # As in a table `announced_rate` with all its keys, and then one column `rate`.
    headed = {at for at, text in headings.items() if text}
    spare = headed - set(schema.match_keys(target, headings).values())
    if len(headed) == len(target.axes) + 1 and len(spare) == 1 and "_" in target.name:
        column = spare.pop()
        if (
            headings[column].casefold() == target.name.rpartition("_")[2].casefold()
            and headings[column] not in schema.value_names
        ):
            return binder.long(table, target, column)
    return _wide(binder, table, target)


def _holds_values(table: Table, column: int) -> bool:
    return holds_numbers(table, column) or all(cell in DASHES for cell in table.cells_in(column) or [""])


def _wide(binder: ColumnBinder, table: Table, target: Target) -> Binding | None:
    schema, headings = binder.schema, dict(enumerate(table.headings))
    if not headings:
        return None
    corner = re.split(r"\s*[\\/]\s*", headings[0])
    if len(corner) == 2 and not dates(headings[0]):
        # As in `Plant \ Market`, or `from/to`.
        headings[0] = corner[0] if schema.match_keys(target, {0: corner[0]}) else ""
    elif target.axes[1:] and headings[0] == target.name and not schema.match_keys(target, {0: target.name}):
        headings[0] = ""
    roots = [axis.root for axis in target.axes]

    def is_label(column: int) -> bool:
        """A member may have the name of an index, a set or a parameter."""
        if column == 0 or not (target.member_of or holds_numbers(table, column)):
            return False
        text = headings[column]
        return any(binder.is_member(root, text) for root in roots) or text in table.cells_in(0)

    declared = {
        at: text
        for at, text in headings.items()
        if (binder.is_declared(text) or text in schema.other_headings) and is_label(at)
    }
    others = {at: text for at, text in headings.items() if at not in declared}
    binding = Binding(table, target, schema.match_keys(target, others), [])
    if len(binding.missing) > 1:
        strange = (at for at, text in headings.items() if text and not is_formal(heading(table, at)))
        leading = [
            at for at in strange if at < len(roots) - 1 or not (target.member_of or holds_numbers(table, at))
        ]
        strangers = [at for at in leading if not any(binder.is_member(root, headings[at]) for root in roots)]
        binder.adopt(
            binding,
            [at for at in strangers if not holds_numbers(table, at) or _are_closed(binder, roots)],
            True,
        )
    spare = [at for at in headings if at not in (*binding.keys.values(), *table.filters)]
    headed = [at for at in spare if headings[at] and (at in declared or not binder.is_declared(headings[at]))]
    if not headed:
        if len(spare) == 0 and len(table.grid):
            raise binder.no_values(binding, [])
        return None
    if not binding.missing:
        if any(holds_numbers(table, at) for at in headed) or target.member_of or not target.axes:
            raise binder.no_values(binding, headed)
        return None
    unnamed = binder.unnamed(binding, [at for at in spare if not headings[at] and at < headed[0]])
    if len(unnamed) == len(binding.missing):
        if len(headed) == 1 or not counts_rows(table, unnamed[0]):
            raise binder.no_values(binding, headed)
        unnamed = unnamed[1:]
    # Columns of text are notes, or keys under a wrong heading, unless a date or a number heads them.
    valued = [
        at
        for at in headed
        if target.member_of
        or _holds_values(table, at)
        or is_formal(heading(table, at))
        or not table.grid[:, at].any()
    ]
    labels = [heading(table, at) for at in valued if not may_say_total(heading(table, at))]
    binder.place(binding, unnamed, labels or [heading(table, at) for at in headed], wide=True)
    _choose_columns(binder, binding, headed, valued)
    return binding


def _are_closed(binder: ColumnBinder, roots: list[str]) -> bool:
    """Any whole number may be a member of a range, so a column of them shows nothing."""
    return not any(map(binder.schema.is_range, roots))


def _choose_columns(binder: ColumnBinder, binding: Binding, headed: list[int], valued: list[int]) -> None:
    """Of a wide table's other columns, those that members head. The rest are totals, notes or faults."""
    assert binding.across is not None
    table, root, findings = binding.table, binding.target.axes[binding.across].root, binder.findings
    members, cells = binder.closed.get(root), [heading(table, at) for at in headed]
    summaries = _summary_columns(binder, table, root, valued)
    if members:
        known = [at != UNKNOWN for at in members.find(cells, table)]
    else:
        known = [
            binder.is_member(root, cell) is not False and at in valued and at not in summaries
            for at, cell in zip(headed, cells, strict=True)
        ]
    binding.columns = [at for at, member in zip(headed, known, strict=True) if member]
    chosen = set(binding.columns)
    filled = [at for at in headed if at not in chosen and table.grid[:, at].any()]
    strangers = [at for at in filled if at in valued and at not in summaries]
    if filled and not chosen and len(strangers) < 2 and not any(map(is_formal, cells)):
        raise binder.no_values(binding, strangers or filled)
    for at in summaries:
        findings.pass_over(table.place_of_column(at), "a total or an average")
    if not members and not (table.statement and table.statement.across and is_stated_exactly(table)):
        _doubt_members(binder, binding, sorted(set(filled).difference(valued)))
    refuse(_strangers(binder, binding, strangers, members or MemberIndex(root, [])))


def _doubt_members(binder: ColumnBinder, binding: Binding, wordy: list[int]) -> None:
    """Where the headings themselves give the members."""
    assert binding.across is not None
    table, target, findings = binding.table, binding.target, binder.findings
    root, labels = target.axes[binding.across].root, [heading(table, at) for at in binding.columns]
    cure = f"to tell members from other columns, list the members in a table `{root.lower()}`"
    if not all(is_formal(label) or calendar_kind(label) for label in labels):
        for at in wordy:
            message = f"the column {quote(heading(table, at))} holds no numbers, so it is not read"
            findings.warn(message, cure, table.place(None, at))
    if table.kind == "frame" or binder.schema.is_range(root):
        return
    is_alone = len(labels) == 1 and not (
        is_formal(labels[0]) or calendar_kind(labels[0]) or binder.share(root, labels)
    )
    if is_alone and binder.stated_across(binding) is None:
        advice = findings.advice(
            target.name, table, "if it holds the values, say so", value=table.name_of(binding.columns[0])
        )
        findings.warn(
            f"{quote(labels[0])} is read as a member of `{root}`",
            advice,
            table.place(None, binding.columns[0]),
        )
    for at in Lines(table, table.grid[:SAMPLE, binding.columns].T).subtotals()[:1]:
        if not is_formal(labels[at]) and not calendar_kind(labels[at]):
            message = (
                f"{quote(labels[at])} is read as a label, though its column is the sum of those next to it"
            )
            findings.warn(message, cure, table.place(None, binding.columns[at]))


def _summary_columns(binder: ColumnBinder, table: Table, root: str, valued: list[int]) -> list[int]:
    labels = [heading(table, at) for at in valued]
    odd, lines, found = odd_ones(labels), Lines(table, table.grid[:SAMPLE, valued].T), []
    marks = np.array([is_suspect(cell, odd) for cell in labels], bool)
    for line in np.flatnonzero(marks).tolist():
        if member := binder.is_member(root, label := labels[line]):
            continue
        is_empty = may_say_total(label) and not lines.verdicts(line, np.flatnonzero(~marks))
        if is_empty or lines.is_summary(line, marks, label, label in odd, member is False):
            found.append(valued[line])
            if statistic(label) and member is None and label not in odd:
                message, cure = WORKED_OUT
                binder.findings.warn(
                    f"the column {quote(label)} {message}", cure, table.place(None, valued[line])
                )
    return found


def _strangers(
    binder: ColumnBinder, binding: Binding, columns: list[int], members: MemberIndex
) -> Iterator[Diagnostic]:
    table, target = binding.table, binding.target
    formal = all(is_formal(label) or calendar_kind(label) for label in members.labels[:SAMPLE])
    for column in columns:
        cell, place = heading(table, column), table.place(None, column)
        absent = [target.axes[at].name.lower() for at in binding.missing]
        is_wordy = not re.search(r"\d", str(cell)) and not cell_fault(cell) and not calendar_kind(cell)
        if any(is_slip(str(cell), name) or mentions(str(cell), name) for name in absent):
            cure = did_you_mean(str(cell), absent) or f"head it `{absent[0]}`,"
            cure += f" {binder.advice(target, table)}"
            yield Diagnostic(f"{quote(cell)} is not an index of `{target}`", None, cure, place)
        elif (
            formal
            and binding.columns
            and is_wordy
            and not did_you_mean(str(cell), map(str, members.labels[:SAMPLE]))
        ):
            message = f"the column {quote(cell)} is not read: it is not a member of `{members.name}`"
            if not target.member_of and binder.stated_across(binding) is None:
                binder.findings.warn(message, "move it to another table if that is as meant", place)
        else:
            message, cure = members.complaint(cell, UNKNOWN)
            if binding.columns and column > max(binding.columns):
                area = table.area._replace(right=int(table.columns[max(binding.columns)]))
                lead = "to leave it out, say so"
                cure += f"\n  {binder.findings.advice(target.name, table, lead, range=str(area))}"
            elif not binding.columns:
                cure += f"\n  {binder.advice(target, table)}"
            yield Diagnostic(message, None, cure if members.labels else "", place)
