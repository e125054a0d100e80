"""A relation's table: a list of its members, a list with a column of flags, or a grid of marks."""

from ....spec.diagnostics import error
from ..cells.labels import label_of
from ..cells.names import Names, fold, is_slip
from ..cells.numbers import flag_of
from ..layout.vocabulary import bare
from ..schema import Target
from ..table import Table, quote
from .binding import Binding, counts_rows, heading
from .columns import ColumnBinder
from .summaries import may_say_total

_FLAG_HEADINGS = Names(
    [
        "value",
        "flag",
        "member",
        "active",
        "include",
        "included",
        "enabled",
        "allowed",
        "eligible",
        "selected",
        "valid",
        "use",
        "used",
        "aktiv",
    ]
)


def bind_relation(binder: ColumnBinder, table: Table, target: Target) -> Binding:
    schema, headings = binder.schema, dict(enumerate(table.headings))
    keys = schema.match_keys(
        target, {at: text for at, text in headings.items() if at not in _own_flags(binder, table, target)}
    )
    binding, roots = Binding(table, target, keys, []), [axis.root for axis in target.axes]
    if not headings or (binding.missing and _as_grid(binder, binding)):
        return binding
    spare = [
        column
        for column, text in headings.items()
        if column not in (*keys.values(), *table.filters, *_own_flags(binder, table, target))
        and text not in schema.value_names
        and not (len(headings) > len(roots) and counts_rows(table, column))
    ]
    if unnamed := [column for column in spare if not headings[column]][: len(binding.missing)]:
        binder.place(binding, unnamed, [])
    elif all(roots.count(roots[at]) > 1 for at in binding.missing):
        binder.in_order(binding, spare)
    headless = any(binder.is_member(root, headings[column]) for root in roots for column in spare)
    binder.adopt(binding, [] if headless else spare)
    if binding.missing:
        names = ", ".join(axis.name.lower() for axis in target.axes)
        absent = target.axes[binding.missing[0]].name.lower()
        close = next((headings[column] for column in spare if is_slip(headings[column], absent)), "")
        cure = (
            f"rename {quote(close)}" if close else f"head its columns `{names}`, and give each member a row"
        )
        message = f"the table of `{target.name}` has no column `{absent}`"
        raise error(message, cure=f"{cure}, {binder.advice(target, table)}", place=table.origin)
    if len(set(roots)) < len(roots) and all(headings[column] for column in binding.keys.values()):
        named = tuple(headings[column] for _, column in sorted(binding.keys.items()))
        schema.indices.setdefault(target.name, []).insert(0, named)
    _choose_flags(
        binder,
        binding,
        [at for at in (*_own_flags(binder, table, target), *spare) if at not in binding.keys.values()],
    )
    return binding


def holds_flags(table: Table, column: int) -> bool:
    """A row of totals may count them."""
    totals = [code for code in table.distinct(table.grid[:, 0]) if may_say_total(table.cells[code])]
    codes = table.grid[
        [code not in totals for code in table.grid[:, 0].tolist()] if totals else slice(None), column
    ]
    cells = [table.cells[code] for code in table.distinct(codes)]
    return bool(cells) and all(flag_of(cell) is not None for cell in cells)


def _own_flags(binder: ColumnBinder, table: Table, target: Target) -> list[int]:
    """The column that is named after the relation. A subset's name may head its members instead."""
    headings = dict(enumerate(table.headings))
    named = [at for at, text in headings.items() if fold(text) == fold(target.name)][-1:]
    if not named or len(headings) <= len(target.axes) or (table.statement and table.statement.value):
        return named if len(headings) > len(target.axes) else []
    has_keys = binder.schema.match_keys(
        target, {at: text for at, text in headings.items() if at not in named}
    )
    are_strangers = target.axes[0].root in binder.closed and not binder.share(
        target.axes[0].root, table.cells_in(*named)
    )
    return named if holds_flags(table, *named) and (has_keys or target.axes[1:] or are_strangers) else []


def _choose_flags(binder: ColumnBinder, binding: Binding, spare: list[int]) -> None:
    table, name = binding.table, binding.target.name
    flagged = [
        at for at in spare if table.headings[at] not in binder.schema.value_names and table.headings[at]
    ]
    own = [at for at in flagged if at in _own_flags(binder, table, binding.target)]
    flagged = [at for at in flagged if holds_flags(table, at)]
    usual = [at for at in flagged if bare(table.headings[at]).rstrip("?") in _FLAG_HEADINGS]
    if table.filters and not own:
        return
    binding.columns = own or (usual if len(usual) == 1 else [])
    for at in [] if binding.columns or table.statement else flagged:
        flags = {flag_of(cell): cell for cell in table.cells_in(at)}
        if True in flags and (False in flags or not table.grid[:, at].all()):
            where = {table.name_of(at): label_of(flags[True])}
            advice = binder.findings.advice(name, table, "if only some rows are, say so", where=where)
            under = quote(heading(table, at))
            message = f"every row is read as a member of `{name}`, whatever it has under {under}"
            binder.findings.warn(message, advice, table.place(None, at))


def _as_grid(binder: ColumnBinder, binding: Binding) -> bool:
    """Keys down the side, the members of one index along the top, and marks between them."""
    table, axes, headings = binding.table, binding.target.axes, binding.table.headings
    spare = [at for at in range(len(headings)) if at not in (*binding.keys.values(), *table.filters)]
    down, rest = spare[: len(binding.missing) - 1], spare[len(binding.missing) - 1 :]
    roots = [axes[at].root for at in binding.missing]

    def is_label(column: int) -> bool:
        return any(binder.is_member(root, heading(table, column)) for root in roots)

    rest = [
        at
        for at in rest
        if is_label(at) or not (binder.is_declared(headings[at]) or may_say_total(headings[at]))
    ]
    marked = [at for at in rest if headings[at] and holds_flags(table, at)]
    is_stated = binder.stated_across(binding) is not None
    is_evident = len(marked) > 1 and not any(table.grid[:, at].any() for at in rest if at < marked[0])
    is_evident = is_evident and any(
        binder.is_member(root, headings[marked[0]]) is not False for root in roots
    )
    if len(axes) < 2 or not (is_stated or is_evident or any(map(is_label, marked))):
        return False
    if not is_stated and any(holds_flags(table, at) for at in down):
        return False
    binder.place(binding, down, [heading(table, at) for at in marked or rest], wide=True)
    assert binding.across is not None
    root = axes[binding.across].root
    for at in (at for at in rest if headings[at]):
        has_marks = any(flag_of(cell) is not None for cell in table.cells_in(at))
        member = binder.is_member(root, heading(table, at))
        if member or has_marks or (member is None and not table.grid[:, at].any()):
            binding.columns.append(at)
    return True
