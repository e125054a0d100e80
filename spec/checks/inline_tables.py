"""The keys of a table that is written in the spec."""

from collections.abc import Iterator

from ..syntax import tree
from .literals import label_key, literal_label
from .scopes import IN_SUBSCRIPT, Scope
from .subscripts import SubscriptChecker
from .symbols import counted


def table_values(name: str, table: tree.InlineTable, checker: SubscriptChecker) -> Iterator[tree.Node]:
    """Checks the keys, and gives the values. Neither sees the declaration's indices."""
    roots, seen = checker.symbols.positions.get(name, ()), set()
    cure = f"it is declared as `{name}[{', '.join(roots)}]`" if roots else f"give `{name}` an index list"
    for keys, pair in table.flattened():
        if len(keys) != len(roots):
            message = f"`{name}` takes {counted(len(roots), 'key')}, and this has {len(keys)}"
            checker.refuse(message, pair.key.span, cure)
            return
        for key, root in zip(keys, roots, strict=True):
            checker.member(key, root, Scope(barred=IN_SUBSCRIPT), cure)
        labels = tuple(label_key(label) for label in map(literal_label, keys) if label is not None)
        if len(labels) == len(keys) and labels in seen:
            checker.refuse(f"{pair.key.span.text} is listed twice", pair.key.span, "remove one of them")
        seen.add(labels)
        yield pair.value
