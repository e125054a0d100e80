"""What reading has to say: faults, warnings, and everything that it passed over."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ...spec.diagnostics import CapError, Diagnostic
from .sources import Sources
from .table import Table

_MOST_SPELT = 12


class Findings:
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.faults: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        # Each place with its reason.
        self.passed: dict[str, str] = {}

    def warn(self, message: str, cure: str, place: str) -> None:
        self.warnings.append(Diagnostic(message, None, cure, place, "warning"))

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except CapError as fault:
            self.faults += fault.diagnostics

    def pass_over(self, place: str, reason: str) -> None:
        self.passed.setdefault(place, reason)

    def pass_over_rows(self, table: Table, numbers: Sequence[int], reason: str) -> None:
        """`numbers` are those that the user sees."""
        if len(numbers):
            self.pass_over(f"{table.origin}, {_rows(sorted(map(int, numbers)))}", reason)

    def advice(self, name: str, table: Table, lead: str = "or say so", **entries: Any) -> str:
        """The lines of a sources file that read a declaration from a table."""
        return self.sources.advice(name, {**table.address, **entries}, lead)

    def general_advice(self, entries: Mapping[str, Any]) -> str:
        return self.sources.advice("", entries)


def _rows(numbers: list[int]) -> str:
    runs = [[numbers[0], numbers[0]]]
    for number in numbers[1:]:
        if number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spelt = [str(first) if first == last else f"{first} to {last}" for first, last in runs[:_MOST_SPELT]]
    rest = sum(last - first + 1 for first, last in runs[_MOST_SPELT:])
    return f"row{'s' * (len(numbers) > 1)} {', '.join(spelt)}" + (f" and {rest:,} more" if rest else "")
