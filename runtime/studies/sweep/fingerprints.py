"""A digest of all that a solve depends on, by which a rerun knows what it can keep."""

import hashlib
from collections.abc import Iterator
from importlib.metadata import version

from ....compiler.bind.catalog import Catalog


def fingerprint(catalog: Catalog, *options: object) -> str:
    """Of the release, the spec's text, the settings, the options, and the values that the spec reads."""
    program, digest = catalog.program, hashlib.sha256()
    texts = [source.text for source in program.sources]
    settings = sorted((name, str(value)) for name, value in catalog.settings.items())
    for part in (version("caplang"), program.name, texts, settings, options, *_data(catalog)):
        content = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()


def _data(catalog: Catalog) -> Iterator[object]:
    program = catalog.program
    for name in program.sets:
        table = catalog.table(name)
        yield list(table.roots[0].labels) if program.is_root(name) else name
        yield from (part.codes.tobytes() for part in table.parts)
    for name, declaration in program.params.items():
        if declaration.definition is None and name not in catalog.settings:
            if declaration.kind == "text":
                yield list(catalog.data.labels(name))
            for entries in catalog.data.parameter(name, catalog.labels_of):
                yield from (name, entries.positions, entries.codes.tobytes(), entries.values.tobytes())
