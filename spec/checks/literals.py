"""Numbers and labels that are written out in a spec."""

import re

from ..syntax import tokens, tree


def literal_value(node: tree.Node | None) -> float | None:
    match node:
        case tree.Number(value):
            return value
        case tree.Negate(tree.Number(value)):
            return -value
    return None


def literal_label(node: tree.Node) -> float | str | None:
    return node.value if isinstance(node, tree.Text) else literal_value(node)


def literal_members(node: tree.Node | None) -> list[float | str] | None:
    """The labels in braces, if there is nothing else there."""
    if not isinstance(node, tree.SetLiteral):
        return None
    labels = [label for member in node.members if (label := literal_label(member)) is not None]
    return labels if len(labels) == len(node.members) else None


def label_key(label: float | str) -> float | str:
    """What tells labels apart. In a table, the label "1" cannot be told from the number."""
    return float(label) if isinstance(label, str) and re.fullmatch("-?(0|[1-9][0-9]{0,14})", label) else label


def reads_as_number(label: float | str) -> bool:
    return not isinstance(label, str) or bool(re.fullmatch(f"-?{tokens.NUMBER}", label))
