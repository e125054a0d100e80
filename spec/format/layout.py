"""Fits a document into a width, in the manner of Wadler's pretty printer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, takewhile
from typing import NamedTuple


@dataclass(frozen=True)
class Box:
    """Text whose width is not its length."""

    text: str
    width: float


@dataclass(frozen=True)
class Break:
    """`flat` if the group around it fits on one line, and a new line otherwise."""

    flat: str | Box = " "
    forced: bool = False


@dataclass(frozen=True)
class Indent:
    """New lines inside start further in by `amount`, or without one, at the content's first column."""

    content: Doc
    amount: float | None = None


class Group:
    def __init__(self, *content: Doc) -> None:
        self.content = content
        self.forced = _holds_forced_break(content)


Doc = str | Box | Break | Indent | Group | Sequence["Doc"]


class Line(NamedTuple):
    indent: float
    text: str
    width: float


def _holds_forced_break(doc: Doc) -> bool:
    if isinstance(doc, Break | Group):
        return doc.forced
    if isinstance(doc, Indent):
        return _holds_forced_break(doc.content)
    return not isinstance(doc, str | Box) and any(map(_holds_forced_break, doc))


def _leaves(doc: Doc) -> Iterator[str | Box | Break]:
    pending = [iter([doc])]
    while pending:
        item = next(pending[-1], None)
        if item is None:
            pending.pop()
        elif isinstance(item, str | Box | Break):
            yield item
        else:
            pending.append(iter([item.content] if isinstance(item, Indent | Group) else item))


def _boxed(leaf: str | Box | Break) -> Box:
    piece = leaf.flat if isinstance(leaf, Break) else leaf
    return Box(piece, len(piece)) if isinstance(piece, str) else piece


def flatten(doc: Doc) -> Box:
    """The document on one line."""
    boxes = [_boxed(leaf) for leaf in _leaves(doc)]
    return Box("".join(box.text for box in boxes), sum(box.width for box in boxes))


def _fits(group: Group, following: Sequence[tuple[float, Doc]], room: float) -> bool:
    """Whether there is room for the group on one line, and for what follows it up to the next break."""
    rest = (leaf for _, doc in reversed(following) for leaf in _leaves(doc))
    leaves = chain(_leaves(group), takewhile(lambda leaf: not isinstance(leaf, Break), rest))
    return all(width <= room for width in accumulate(_boxed(leaf).width for leaf in leaves))


def lay_out(doc: Doc, width: float) -> list[Line]:
    lines: list[tuple[float, list[Box]]] = [(0, [])]
    pending: list[tuple[float, Doc]] = [(0, doc)]
    column = 0.0
    while pending:
        indent, item = pending.pop()
        if isinstance(item, str | Box):
            box = _boxed(item)
            lines[-1][1].append(box)
            column += box.width
        elif isinstance(item, Break):
            lines.append((indent, []))
            column = indent
        elif isinstance(item, Indent):
            pending.append((column if item.amount is None else indent + item.amount, item.content))
        elif isinstance(item, Group):
            fits = not item.forced and _fits(item, pending, width - column)
            pending.append((indent, flatten(item) if fits else item.content))
        else:
            pending.extend((indent, part) for part in reversed(item))
    joined = ((indent, flatten(boxes)) for indent, boxes in lines)
    return [Line(indent, box.text, box.width) for indent, box in joined]
