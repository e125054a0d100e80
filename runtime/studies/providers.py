"""The base of the providers that show another's data with a change."""

from collections.abc import Sequence

from ...compiler.data.provider import Entries, Label, LabelsOf, Provenance, Provider


class Relay:
    """A `Provider` that passes every question on."""

    def __init__(self, source: Provider) -> None:
        self.source = source
        self.warnings = source.warnings

    def labels(self, name: str) -> Sequence[Label]:
        return self.source.labels(name)

    def relation(self, name: str, labels_of: LabelsOf) -> Entries:
        return self.source.relation(name, labels_of)

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        return self.source.parameter(name, labels_of)

    def where_expected(self, name: str, key: Sequence[Label]) -> str:
        return self.source.where_expected(name, key)

    def advice(self, name: str) -> str:
        return self.source.advice(name)

    def provenance(self) -> Provenance:
        return self.source.provenance()
