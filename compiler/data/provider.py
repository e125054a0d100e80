"""What the compiler asks of the data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...spec.diagnostics import Diagnostic

# A label that is a whole number in its plain spelling is an int; `007` and `NA` are text.
Label = str | int
# The members of a root set. The compiler supplies it, since the spec itself defines some sets.
LabelsOf = Callable[[str], Sequence[Label]]


@dataclass(frozen=True)
class Entries:
    """Distinct keys from one table, with a value each. A relation's values are all 1.

    `codes[row, k]` is a position in the root set of axis `positions[k]`. The value holds for every member
    of the axes left out. For a parameter declared `in Set`, the value is a position in that set's root.
    `place(row)` names the file, row and column of an entry, for errors.
    """

    positions: tuple[int, ...]
    codes: NDArray[np.int64]
    values: NDArray[np.float64]
    place: Callable[[int], str]


@dataclass(frozen=True)
class DataFile:
    name: str
    size: int
    sha256: str


@dataclass(frozen=True)
class Provenance:
    """The files, the places that each declaration was read from, and each place passed over, with why."""

    files: Sequence[DataFile]
    read: Mapping[str, Sequence[str]]
    passed: Mapping[str, str]
    # The folder, workbook or bundled data set, as it was named.
    source: str = ""


class Provider(Protocol):
    """Each method raises `CapError` for a fault in what it reads."""

    warnings: list[Diagnostic]

    def labels(self, name: str) -> Sequence[Label]:
        """The members, in order, of a plain set that the spec leaves to the data.

        For a text parameter, the texts that its values are positions in.
        """

    def relation(self, name: str, labels_of: LabelsOf) -> Entries:
        """The members, in order, of a set declared `within` others."""

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        """The values given for a parameter, which agree wherever they overlap. Blank cells give none."""

    def where_expected(self, name: str, key: Sequence[Label]) -> str:
        """The place where a parameter's missing value belongs: its blank cell, else its table, else ''."""

    def advice(self, name: str) -> str:
        """For a parameter that no table gives, the lines of a sources file that would. Else ''."""

    def provenance(self) -> Provenance: ...
