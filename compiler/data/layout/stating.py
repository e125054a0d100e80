"""Finds the tables that a sources file points at. What it states is never guessed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ....spec.diagnostics import did_you_mean
from ..areas import Area, column_number
from ..cells.labels import MemberIndex, label_of, loose
from ..cells.names import Names, fold, is_slip
from ..cells.numbers import flag_of, is_number
from ..files.opening import DataSheet, OpenData
from ..findings import Findings
from ..schema import Schema
from ..sources import Statement, Wanted
from ..table import Cell, Table, quote
from .headers import with_header
from .headings import by_names, understood
from .vocabulary import Vocabulary, bare

Pool = dict[DataSheet, list[Table]]
_FEW = 12


def declared(statements: Sequence[Statement], schema: Schema, findings: Findings) -> list[Statement]:
    """Those about what the spec reads, each under the declaration's own name."""
    names = [*schema.plain, *schema.relations, *schema.values]
    found, known, stated = list[Statement](), Names(names), Names(each.name for each in statements)
    for statement in statements:
        matches, place = known.matching(statement.name), statement.place
        close = next((name for name in names if name not in stated and is_slip(statement.name, name)), "")
        with findings.collect():
            if len(matches) > 1 or (close and not matches):
                cure = f"write {' or '.join(f'`[{name}]`' for name in matches or [close])}"
                raise statement.fault(f"the spec has no set or parameter `{statement.name}`", cure)
            if matches and matches[0] not in schema.values and any(each.name == matches[0] for each in found):
                raise statement.fault(f"`{matches[0]}` is stated twice", "a set comes from one table")
            if matches and matches[0] not in schema.values and (statement.scale or statement.repeats):
                raise statement.fault(
                    "a set has no values to scale or to add up", "remove `scale` and `repeats`"
                )
            if matches and statement.scale and (target := schema.values.get(matches[0])) and target.member_of:
                raise statement.fault(
                    f"`{target.name}` holds labels, which cannot be scaled", "remove `scale`"
                )
            if matches:
                found.append(replace(statement, name=matches[0]))
            elif schema.reads_all:
                message = f"this spec takes no `{statement.name}` from its data, so this section is not used"
                findings.warn(message, "head a section with the name of a set or a parameter", place)
    return found


def locate(
    statement: Statement, opened: OpenData, names: dict[DataSheet, str]
) -> tuple[Statement, DataSheet | None]:
    """With its range as cells. Without a sheet, its headings are to be looked for."""
    sheets = [sheet for sheet in names if sheet.address and statement.within in ("", sheet.file)]
    is_named_range = bool(statement.range) and not Area.parse(statement.range)
    found = _called(statement.table, sheets, opened) if statement.table else []
    if is_named_range or (statement.table and not found and not statement.range):
        wanted = statement.range or statement.table
        books = {sheet.book: sheet.file for sheet in found or sheets if sheet.book}
        ranges = [(*each, file) for book, file in books.items() for each in book.ranges()]
        hits = [
            (sheet, area)
            for name, title, area, file in ranges
            for sheet in found or sheets
            if name.casefold() == wanted.casefold() and (sheet.name, sheet.file) == (title, file)
        ]
        if len(hits) == 1 and (found or not (is_named_range and statement.table)):
            return replace(statement, range=str(hits[0][1])), hits[0][0]
        if is_named_range and (found or not statement.table):
            close = did_you_mean(wanted, (each[0] for each in ranges)) or 'give its cells, such as "B4:N60"'
            count, cure = ("several", "name the sheet in `table`") if hits else ("no", close)
            raise statement.fault(
                f"the workbook has {count} Excel table or range named {quote(wanted)}", cure
            )
    if statement.table and not found:
        known = [sheet.address for sheet in sheets]
        cure = did_you_mean(statement.table, known) or f"the data has {_some(known)}"
        raise statement.fault(f"there is no file or sheet {quote(statement.table)}", cure)
    if not statement.table and (statement.range or statement.across or statement.conventions.encoding):
        found = [sheet for sheet in sheets if fold(names[sheet]) == fold(statement.name) and not sheet.aside]
        if not found:
            raise statement.fault(
                f"no table is named `{statement.name}`", "name its file or sheet in `table`"
            )
    if len(found) > 1:
        cure = f"write one of {_some([sheet.address for sheet in found])}"
        raise statement.fault(f"{quote(statement.table or statement.name)} names several tables", cure)
    return statement, found[0] if found else None


def _called(name: str, sheets: list[DataSheet], opened: OpenData) -> list[DataSheet]:
    file, _, title = name.partition("!")
    file = opened.name_of(opened.folder / file) if opened.folder else file
    title = title.strip("'")
    in_file = [sheet for sheet in sheets if sheet.file.casefold() == file.casefold()]
    for found in (
        [sheet for sheet in sheets if name in (sheet.address, sheet.name)],
        [
            sheet
            for sheet in in_file
            if fold(sheet.name) == fold(title) or (not title and sheet.aside != "hidden")
        ],
        [sheet for sheet in sheets if fold(name) == fold(sheet.name)],
        [sheet for sheet in sheets if fold(name) == fold(PurePath(sheet.file).stem) and not sheet.aside],
    ):
        if found:
            return found
    return []


class Stated:
    """Makes the tables of each statement, sets first. A set's table replaces the one it is made from."""

    def __init__(self, pool: Pool, schema: Schema, findings: Findings) -> None:
        self._pool, self._schema, self._findings = pool, schema, findings
        self.tables: list[Table] = []
        self.replaced: dict[Table, Table] = {}

    def add(self, statement: Statement, sheet: DataSheet | None) -> None:
        name, schema = statement.name, self._schema
        if sheet and (area := Area.parse(statement.range)):
            for table in (each for each in self._pool[sheet] if each.area.overlaps(area)):
                outside = table.rows[(table.rows < area.top) | (table.rows > area.bottom)]
                self._findings.pass_over_rows(table, outside.tolist(), f"outside the range of `{name}`")
        blocks = _blocks(statement, sheet, self._pool, schema)
        if name not in schema.values and len(blocks) > 1:
            cure = f"choose one by `table` and `range`: {_some([each.place_of_table for _, each in blocks])}"
            raise statement.fault(f"several tables fit what is said of `{name}`", cure)
        for home, block in blocks:
            self.tables.append(own := _own(statement, self._base(statement, block), schema))
            for index, text in statement.keys.items() if fold(block.name) != "settings" else ():
                # The other parameters in the table have these keys too.
                block.meant.setdefault(_column(statement, block, text), index)
            is_anothers = block.name in schema.table_names and fold(block.name) != fold(name)
            if name not in schema.values and not (is_anothers or statement.across or home.aside):
                self._replace(block, own)

    def _base(self, statement: Statement, block: Table) -> Table:
        """A parameter in the table of its own set has just the rows that the set has."""
        table, target = self.replaced.get(block), self._schema.values.get(statement.name)
        is_over = table and target and table.name in (axis.over for axis in target.axes)
        return table if table and is_over and not statement.where else block

    def _replace(self, block: Table, own: Table) -> None:
        """Of several sets in one table, a relation gives the parameters in its other columns."""
        if earlier := self.replaced.get(block):
            if own.name not in self._schema.relations:
                return
            earlier.is_shared = False
        own.is_shared, self.replaced[block] = True, own


def _blocks(
    statement: Statement, sheet: DataSheet | None, pool: Pool, schema: Schema
) -> list[tuple[DataSheet, Table]]:
    if sheet and (area := Area.parse(statement.range)):
        return [(sheet, block) for block in _ranged(statement, sheet, area, pool[sheet], schema)]
    name = statement.name
    homes = (
        [sheet]
        if sheet
        else [each for each in pool if not each.aside and statement.within in ("", each.file)]
    )
    blocks = [(home, block) for home in homes for block in pool[home]]
    headed = [each for each in blocks if all(_find(each[1], text) is not None for text in statement.headings)]
    if sheet and len(blocks) == 1:
        return blocks
    owned = [each for each in headed if fold(name) in (fold(each[1].name), fold(bare(str(each[1].caption))))]
    columns = [each for each in headed if name in schema.values or sheet]
    columns = [each for each in columns if fold(name) in (fold(bare(text)) for text in each[1].headings)]
    listed = [
        each for each in headed if fold(each[1].name) == "settings" and name in Names(map(str, each[1].cells))
    ]
    found = list(dict.fromkeys(owned + columns + listed if name in schema.values else owned or columns))
    if found or (headed and statement.headings and (sheet or len(headed) == 1)):
        return found or headed
    if sheet and blocks and not headed:
        _column(
            statement,
            blocks[0][1],
            next(text for text in statement.headings if _find(blocks[0][1], text) is None),
        )
    if sheet:
        cure = f"give the `range` of one: {_some([block.range for _, block in blocks])}"
        raise statement.fault(f"{sheet.origin} has several tables, and none is named `{name}`", cure)
    raise statement.fault(
        f"no one table has `{name}` under these headings", "name its file or sheet in `table`"
    )


def _ranged(
    statement: Statement, sheet: DataSheet, area: Area, tables: list[Table], schema: Schema
) -> list[Table]:
    """It takes the place of the tables that were found there."""
    name, whole = statement.name, sheet.table()
    if whole.header is not None:
        raise statement.fault(f"{sheet.origin} has no cells to take a range of", "remove `range`")
    part = replace(whole, conventions=tables[0].conventions if tables else whole.conventions).within(area)
    part = replace(
        part.part(np.flatnonzero(part.grid.any(axis=1)), range(part.grid.shape[1])), range=statement.range
    )
    if not part.grid.size:
        raise statement.fault(f"{statement.range} is empty in {sheet.origin}", "correct the range")
    if (area.top == area.bottom and name in schema.plain) or (area.top, area.left) == (
        area.bottom,
        area.right,
    ):
        # One cell or one row of members has no heading.
        cells, count = part.grid.reshape(-1, 1), part.grid.size
        return [
            replace(
                part,
                header=[name],
                grid=cells,
                rows=part.rows.repeat(count),
                columns=part.columns[:1],
                lengths=None,
            )
        ]
    block = with_header(part, Vocabulary(schema, statement.headings), is_first=True)
    found = [each for each in tables if each.area.overlaps(block.area)]
    if same := [each for each in found if each.area == block.area]:
        return _for(name, same)
    block.name = next((each.name for each in found if each.name in schema.table_names), "")
    blocks = [understood(each, schema, Names([])) for each in by_names(block, schema)]
    # Other columns of what was found there may give other parameters.
    if all(block.area.left <= each.area.left and each.area.right <= block.area.right for each in found):
        tables[:] = [each for each in tables if each not in found] + blocks
    return _for(name, blocks)


def _for(name: str, blocks: list[Table]) -> list[Table]:
    return [each for each in blocks if fold(bare(str(each.caption))) == fold(name)] or blocks[:1]


def _own(statement: Statement, block: Table, schema: Schema) -> Table:
    """With the spec's names for the stated headings, and no other column that would pass for them."""
    name, where = statement.name, dict(statement.where)
    if name in schema.plain and statement.across:
        return _members_across(statement, block)
    meant = {
        _column(statement, block, text): _index(statement, index, schema)
        for index, text in statement.keys.items()
    }
    if fold(block.name) == "settings" and not where and (at := _find(block, "name")) is not None:
        where = {
            block.headings[at]: [cell for cell in map(str, block.cells_in(at)) if fold(cell) == fold(name)]
        }
    if statement.across:
        _index(statement, statement.across, schema)
    elif statement.value:
        meant[_column(statement, block, statement.value)] = name
    else:
        dressed = [at for at, cell in enumerate(block.header or ()) if fold(bare(str(cell))) == fold(name)]
        meant |= {at: name for at in dressed if len(dressed) == 1 and at not in meant}
    filters = {_column(statement, block, text): wanted for text, wanted in where.items()}
    rivals = {*map(fold, meant.values()), *["value"] * bool(statement.value)}
    kept = [
        at
        for at, text in enumerate(block.headings)
        if at in (*meant, *filters, *block.filters) or fold(text) not in rivals
    ]
    table = replace(block, meant=block.meant | meant).part(slice(None), kept)
    table.filters |= {
        kept.index(at): _matching(statement, block, at, wanted) for at, wanted in filters.items()
    }
    conventions = statement.conventions.over(block.conventions)
    return replace(table, name=name, statement=statement, conventions=conventions, is_shared=False)


def _members_across(statement: Statement, block: Table) -> Table:
    """The headings of the columns after the keys."""
    count = len(block.headings)
    start = next((at for at in range(1, count) if all(map(is_number, block.cells_in(at)[:1]))), count)
    cells: list[Cell] = ["", *(block.header or ())[start:]]
    grid, rows = np.arange(1, len(cells), dtype=np.int32)[:, None], np.full(len(cells) - 1, block.header_row)
    table = replace(
        block.part(slice(0), [min(start, count - 1)]), cells=cells, grid=grid, rows=rows, lengths=None
    )
    return replace(
        table, name=statement.name, header=[statement.name], upper=None, meant={}, statement=statement
    )


def _index(statement: Statement, index: str, schema: Schema) -> str:
    """The name of the axis that a statement means."""
    if (target := schema.values.get(statement.name) or schema.relations.get(statement.name)) is None:
        names = [statement.name]
        found = names if fold(index) == fold(statement.name) else []
    else:
        names = [axis.name for axis in target.axes]
        indices = dict(enumerate([*statement.keys, statement.across]))
        found = [
            names[at] for at, column in schema.match_keys(target, indices).items() if indices[column] == index
        ]
    if not found:
        cure = did_you_mean(index, names) or (f"its indices are {', '.join(names)}" if names else "remove it")
        raise statement.fault(f"`{statement.name}` has no index {quote(index)}", cure)
    return found[0]


def _find(table: Table, text: str) -> int | None:
    """The column with a heading, or else with that letter."""
    header = [str(label_of(cell)) for cell in table.header or ()]
    for spell in (str, fold, lambda each: fold(bare(each))):
        if found := [
            at for at, cell in enumerate(header) if spell(cell) == (text if spell is str else fold(text))
        ]:
            return found[0]
    if (at := MemberIndex("", header).find([text])[0]) >= 0:
        return at
    numbers = table.columns.tolist() if re.fullmatch("[A-Z]{1,2}", text) else []
    return numbers.index(column_number(text)) if numbers and column_number(text) in numbers else None


def _column(statement: Statement, table: Table, text: str) -> int:
    header = [str(label_of(cell)) for cell in table.header or ()]
    if (at := _find(table, text)) is None:
        cure = did_you_mean(text, header) or f"its headings, in row {table.header_row}, are {_some(header)}"
        raise statement.fault(f"{table.place_of_table} has no heading {quote(text)}", cure)
    if fold(text) == fold(header[at]) and header.count(header[at]) > 1:
        cure = 'name the column by its letter, such as "C"'
        raise statement.fault(f"{table.place_of_table} has the heading {quote(text)} more than once", cure)
    return at


def _matching(statement: Statement, table: Table, column: int, wanted: Sequence[Wanted]) -> list[int]:
    """The codes of the cells that a filter keeps. `true` is any mark for yes."""
    codes = [0, *table.distinct(table.grid[:, column])]
    cells, kept = [table.cells[code] for code in codes], []
    for value in wanted:
        if isinstance(value, bool):
            found = [bool(flag_of(cell)) == value for cell in cells]
        else:
            alike = MemberIndex("", [label_of(value)]).find(cells, table)
            found = [at == 0 or loose(cell) == loose(value) for cell, at in zip(cells, alike, strict=True)]
        kept += [code for code, is_kept in zip(codes, found, strict=True) if is_kept]
    if not kept and len(table.grid):
        message = (
            f"no row has {' or '.join(map(quote, wanted)) or 'it'} under {quote(table.headings[column])}"
        )
        raise statement.fault(
            message, f"that column has {_some([str(label_of(cell)) for cell in cells[1:]])}"
        )
    return kept


def _some(texts: Sequence[str]) -> str:
    return (
        ", ".join(map(quote, [text for text in texts if text][:_FEW])) + ", ..." * (len(texts) > _FEW)
        or "nothing"
    )
