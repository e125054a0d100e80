"""For a declaration that no table gives, where it may be, as the lines of a sources file."""

from collections.abc import Iterator
from contextlib import suppress

from ....spec.diagnostics import CapError, error
from ..areas import letters
from ..cells.names import Names, fold, is_slip, mentions
from ..files.opening import DataSheet
from ..layout.vocabulary import bare
from ..schema import Target
from ..table import Cell, Table
from .binding import holds_numbers
from .columns import SAMPLE, ColumnBinder

_UNKNOWN = {"table": "FILE OR SHEET"}


class Absences:
    def __init__(
        self,
        binder: ColumnBinder,
        tables: list[Table],
        claimed: dict[Table, set[int]],
        hidden: list[tuple[DataSheet, str]],
    ) -> None:
        self._binder, self._schema, self._sources = binder, binder.schema, binder.findings.sources
        self._tables = [table for table in tables if not table.statement or table.is_shared]
        self._claimed, self._hidden = claimed, hidden

    def of_set(self, name: str) -> CapError:
        span, lower = self._schema.program.sets[name].name_span, name.lower()
        if target := self._schema.relations.get(name):
            columns = ", ".join(axis.name.lower() for axis in target.axes)
            message = f"the data has no table for `{name}`"
            cure = f"add a table `{lower}` headed `{columns}` (with no rows, the set is empty)"
        else:
            message = f"the data gives no members for `{name}`"
            cure = f"add a table `{lower}` that lists them under the heading `{lower}`"
        close = next((table.origin for table in self._tables if is_slip(table.name, name)), "")
        # Its members may be the keys of a parameter that has not been found either.
        found = {binding.target.name for binding in self._binder.bindings}
        over = (each for each in self._schema.values.values() if name in (axis.root for axis in each.axes))
        keyed = (each.name for each in over if each.name not in found and self.guess(each.name) != _UNKNOWN)
        advice = self.advice(name if close else next(keyed, name))
        return error(message, span, f"{f'rename {close}' if close else cure}, {advice}")

    def advice(self, name: str, lead: str = "or if it is there, say where") -> str:
        return self._sources.advice(name, self.guess(name), lead)

    def guess(self, name: str) -> dict[str, object]:
        if sheet := self.hidden_sheet(name):
            return {"table": sheet.address}
        target = self._schema.values.get(name) or self._schema.relations.get(name)
        if target and not target.axes and (cell := next(self._beside(name), None)):
            return cell
        guesses = [(table, self._in(table, name, target)) for table in self._tables]
        usable = [(table, said) for table, said in guesses if said is not None]
        usable = [each for each in usable if any(self._likelihood(name, target, *each)[1:3])]
        if not usable:
            return dict(_UNKNOWN)
        table, said = max(usable, key=lambda each: self._likelihood(name, target, *each))
        return {**table.address, **said}

    def hidden_sheet(self, name: str) -> DataSheet | None:
        """One that has the name, or a column of that name."""
        for sheet, own in self._hidden:
            with suppress(CapError):
                assert sheet.book
                if fold(own) == fold(name):
                    return sheet
                if name in self._schema.values and name in Names(self._texts(sheet)):
                    return sheet
        return None

    def as_settings(self) -> list[str]:
        """For each parameter whose name stands beside a value."""
        found = ((name, next(self._beside(name), None)) for name in self._schema.values)
        return [self._sources.advice(name, said) for name, said in found if said]

    def _texts(self, sheet: DataSheet) -> Iterator[str]:
        assert sheet.book
        texts = sheet.book.texts(sheet.name)
        return (cell for cell in (sheet.table().cells if texts is None else texts) if isinstance(cell, str))

    def _beside(self, name: str) -> Iterator[dict[str, object]]:
        """The cells to the right of a name."""
        for table in (each for each in self._tables if each.kind != "frame" and each.header):
            rows = [table.header or [], *(table.row(at) for at in range(min(len(table.grid), SAMPLE)))]
            for number, row in zip([table.header_row, *table.rows.tolist()], rows, strict=False):
                for at, cell in enumerate(row[:-1]):
                    if _is_like(cell, name) and row[at + 1] != "":
                        yield {
                            "table": table.sheet,
                            "range": f"{letters(int(table.columns[at + 1]))}{number}",
                        }

    def _in(self, table: Table, name: str, target: Target | None) -> dict[str, object] | None:
        taken = self._claimed.get(table, set())
        free = [at for at in range(len(table.headings)) if at not in taken and table.grid[:, at].any()]
        if not target:
            wordy = [at for at in free if not holds_numbers(table, at)]
            named = [at for at in free if _is_like(table.headings[at], name)]
            return {"keys": {name: table.name_of((named or wordy)[0])}} if named or wordy else None
        if name in self._schema.relations:
            return self._binder.guess(target, table) if table not in self._claimed else None
        said = self._binder.guess(target, table)
        is_free = said["value"] in [table.name_of(at) for at in free] or (said["across"] and len(free) > 1)
        return said if is_free else None

    def _likelihood(
        self, name: str, target: Target | None, table: Table, said: dict[str, object]
    ) -> tuple[int, ...]:
        keys, headings = said.get("keys"), dict(enumerate(table.headings))
        named = len(self._schema.match_keys(target, headings)) if target else 0
        found = named + len(keys if isinstance(keys, dict) else ()) + bool(said.get("across"))
        is_like = any(_is_like(text, name) for text in (table.name, table.caption, *headings.values()))
        has_others = sum(text in self._schema.set_names for text in headings.values()) > named
        return (
            not has_others,
            is_like,
            found == len(target.axes if target else [name]),
            named,
            table not in self._claimed,
        )


def _is_like(cell: Cell, name: str) -> bool:
    return isinstance(cell, str) and (
        fold(bare(cell)) == fold(name) or is_slip(cell, name) or mentions(cell, name)
    )
