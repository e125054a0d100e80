"""Put quotes round the labels that were typed without them, as in `down[plant-11, 2016-05] = 2`."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ...spec.checks.literals import reads_as_number
from ...spec.diagnostics import CapError, did_you_mean, error
from ...spec.syntax import tokens
from .catalog import Catalog
from .frame import Root

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TARGET = re.compile(rf"\s*([^\W\d]\w*)\s*\[((?:{_QUOTED}|[^\[\]\"]|\[[^\[\]]*\])*)\]")
_ITEM = re.compile(rf"(?:{_QUOTED}|\[[^\[\]]*\]|\([^()]*\)|[^,])+")
# A shorter name is taken for an index, however like a label it is.
_LONGEST_INDEX = 2


def quoted(label: object) -> str:
    return '"{}"'.format(str(label).replace("\\", "\\\\").replace('"', '\\"'))


def with_quotes(catalog: Catalog, line: str, names_are_indices: bool = False) -> str:
    """In a scenario file, `names_are_indices` even where a member has the same label."""
    target, program = _TARGET.match(line), catalog.program
    head, rest, indices = "", line, set[str]()
    if target and target[1] in {*program.params, *program.varying}:
        rest, roots = line[target.end() :], catalog.roots_of(target[1])
        items = [each.strip() for each in _ITEM.findall(target[2])]
        if len(items) == len(roots):
            items = [
                _subscript(catalog, item, root, rest, names_are_indices)
                for item, root in zip(items, roots, strict=True)
            ]
        head, indices = f"{target[1]}[{', '.join(items)}]", set(items)
    taken = {
        *indices,
        *program.declarations(),
        *tokens.KEYWORDS,
        *re.findall(r"(\w+)[\s,)]*(?:in|\w+\)\s*in)\b", rest),
    }
    labels = [
        label
        for label in _labels(catalog)
        if label in rest and label not in taken and not (names_are_indices and label.isidentifier())
    ]
    if not labels:
        return head + rest
    options = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    pattern = rf"{_QUOTED}|(?<=[\[{{,=<>])(\s*)({options})(?=\s*(?:$|[\]}},)]|(?:if|and|or|else)\b))"
    return head + re.sub(pattern, lambda found: found[1] + quoted(found[2]) if found[2] else found[0], rest)


def _subscript(catalog: Catalog, item: str, root: Root, rest: str, names_are_indices: bool) -> str:
    is_label = root.code(item) >= 0 and not reads_as_number(item)
    if not item.isidentifier():
        # Such as `plant-99`, which could only be read as a subtraction from a name that does not exist.
        is_misspelt = re.fullmatch(r"[^\W\d]\w+(-\w+)+|\d+(-\d+)+", item) and not root.is_numeric
        is_misspelt = is_misspelt and item.partition("-")[0] not in catalog.program.params
        return quoted(item) if is_label or (is_misspelt and not names_are_indices) else item
    if names_are_indices:
        return item
    is_used = item in catalog.program.params or re.search(rf"\b{item}\b", re.sub(_QUOTED, "", rest))
    if is_label and is_used:
        message = f"`{item}` could be a name, or the member of {root.name} with that label"
        raise error(message, cure=f"write {quoted(item)} for the member, or give the index another name")
    if (
        not is_label
        and not is_used
        and len(item) > _LONGEST_INDEX
        and item.casefold() != root.name.casefold()
    ):
        cure = (
            did_you_mean(item, map(str, root.labels)) or "for all its members, write a short name such as `i`"
        )
        raise error(f"`{item}` is not a member of {root.name}", cure=cure)
    return quoted(item) if is_label else item


def _labels(catalog: Catalog) -> Iterator[str]:
    for name in filter(catalog.program.is_root, catalog.program.sets):
        with suppress(CapError):
            if not (root := catalog.root(name)).is_numeric:
                yield from (label for label in map(str, root.labels) if not reads_as_number(label))
