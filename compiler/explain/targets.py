"""Read `NAME` or `NAME[label, ...]`."""

import csv

import numpy as np

from ...spec.diagnostics import did_you_mean, error
from ...spec.syntax import tree
from ..bind.catalog import Catalog
from .wording import counted, some


def resolve(catalog: Catalog, target: str) -> tuple[tree.Declaration, int | None]:
    """The declaration, and the entry if the target names one. A scalar is its own one entry."""
    name, bracket, rest = (part.strip() for part in target.partition("["))
    declarations = {**catalog.program.checks, **catalog.program.declarations()}
    if name not in declarations:
        cure = did_you_mean(name, declarations) or "leave the name out to see them all"
        raise error(f"{catalog.program.name} declares no `{name}`", cure=cure)
    declaration = declarations[name]
    axes = catalog.program.axes(declaration.domain) if isinstance(declaration, tree.Indexed) else ()
    roots = [catalog.root(axis.root) for axis in axes]
    if not bracket:
        return declaration, None if roots or isinstance(declaration, tree.SetDecl) else 0
    if not roots:
        raise error(f"`{name}` takes no labels", declaration.name_span, f"write just `{name}`")
    form = f"{name}[{', '.join(root.name for root in roots)}]"
    if not rest.endswith("]"):
        raise error(f"`{target}` lacks its closing bracket", cure=f"write '{form}', in quotes for the shell")
    inside = " ".join(rest[:-1].strip().splitlines())
    labels = [label.strip() for label in next(csv.reader([inside], skipinitialspace=True), [])]
    if len(roots) == 1 and roots[0].code(inside) >= 0:
        labels = [inside]
    if len(labels) != len(roots):
        message = f"`{name}` takes {counted(len(roots), 'label')}, not {len(labels)}"
        raise error(
            message, declaration.name_span, f"write {form}, with double quotes round a label with a comma"
        )
    for label, root in zip(labels, roots, strict=True):
        if root.code(label) < 0:
            members = list(map(str, root.labels))
            cure = did_you_mean(label, members) or f"it has {some(members, 6) or 'no members'}"
            raise error(f"`{label}` is not a member of {root.name}", cure=cure)
    assert isinstance(declaration, tree.Indexed)
    keys = catalog.layout(declaration.domain).keys
    codes = [np.array([root.code(label)]) for label, root in zip(labels, roots, strict=True)]
    if (entry := int(keys.find(codes, 1)[0])) < 0:
        cure = (
            f"one that it has is {keys.spell(name, 0)}" if keys.size else "it has no entries with this data"
        )
        raise error(f"the index list of `{name}` leaves out {target}", declaration.name_span, cure)
    return declaration, entry
