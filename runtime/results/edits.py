"""A plan to start from, and which of its entries someone has edited."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY, ROUNDING
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.locks import Lock, from_values, locks_in_force
from ...compiler.data.files.workbooks.workbook import Workbook
from ...compiler.explain.wording import counted, number, some
from ...spec.diagnostics import error
from ..report.archive import is_workbook
from . import checksummed_files, folders
from .imprint import Imprint
from .plans import read_expressions, read_plan
from .result import Result


@dataclass(frozen=True)
class StartingPlan:
    """`edits` has NaN for an entry that is as cap wrote it. It is None where that cannot be told."""

    values: dict[str, Floats]
    edits: dict[str, Floats] | None
    place: str = ""
    # Those that were in force when it was solved.
    locks: tuple[Lock, ...] = ()

    @classmethod
    def read(cls, catalog: Catalog, source: object) -> "StartingPlan":
        values = read_plan(catalog, source, whole=False)
        if not isinstance(source, str | os.PathLike):
            return cls(values, {})
        path = Path(source)
        imprint = Imprint.of(path)
        locks = tuple(imprint.locks(catalog)) if imprint else ()
        if _is_unedited(path):
            return cls(values, {}, str(path), locks)
        if imprint is None:
            # Of a plan that cap did not write, every entry is its author's.
            return cls(values, None if _is_a_result(path) else values, str(path))
        given, edits = values | read_expressions(catalog, path), {}
        for name, now in ((name, each) for name, each in given.items() if name in imprint):
            written = imprint.values(name, catalog.layout_of(name).keys)
            with np.errstate(invalid="ignore"):
                if (differs := abs(now - written) > ROUNDING * np.maximum(abs(now), abs(written))).any():
                    edits[name] = np.where(differs, now, np.nan)
        return cls(values, edits, str(path), locks)

    def as_locks(self) -> list[Lock]:
        if self.edits is None:
            message = f"`{self.place}` does not record what cap wrote there, so its edits cannot be told"
            raise error(message, cure="give them with `--fix`, or in a table `fix NAME` of the data")
        if not self.edits:
            message = f"there is no edit to keep: each entry of `{self.place or 'start'}` is as cap wrote it"
            raise error(
                message,
                cure="edit the table of a variable, and not a report such as a calendar; then save it",
            )
        return list(from_values(self.edits, f"an edit in {self.place}"))

    def with_notes(self, result: Result) -> Result:
        """On what the result has not kept."""
        if result._values is None or result.relaxed:
            return result
        lost, notes, catalog = [], list(result.notes), result._catalog
        for name, asked in (self.values if self.edits is None else self.edits).items():
            found, keys = result._of(name), catalog.layout_of(name).keys
            unit = min(1, abs(found).max(initial=0))
            for at in np.flatnonzero(
                abs(found - asked) > FEASIBILITY * np.maximum(abs(asked), unit)
            ).tolist():
                lost.append(f"{keys.spell(name, at)} is {number(found[at])} and not {number(asked[at])}")
        if lost and self.edits is None:
            notes.append(f"`{self.place}` was edited, and this plan departs from it: {some(lost, 8)}")
        elif lost:
            verb = "was" if len(lost) == 1 else "were"
            what = f"{counted(len(lost), 'edit')} in `{self.place}` {verb} not kept"
            notes.append(f"{what}: {some(lost, 8)}. To keep edits, add --keep-edits")
        held = {(lock.name, entry) for lock in locks_in_force(catalog) for entry in lock.entries.tolist()}
        if gone := [
            each.source
            for each in self.locks
            if any((each.name, at) not in held for at in each.entries.tolist())
        ]:
            notes.append(
                f"these locks of `{self.place}` are no longer in force: {some(list(dict.fromkeys(gone)))}"
            )
        return replace(result, notes=tuple(notes))


def _is_unedited(path: Path) -> bool:
    if path.is_dir():
        return bool(folders.written(path)) and not folders.edited(path)
    return checksummed_files.is_unedited(path.resolve())


def _is_a_result(path: Path) -> bool:
    if is_workbook(path) and path.is_file():
        return "Summary" in Workbook(path, path.read_bytes()).titles()
    return (path / folders.SUMMARY).exists()
