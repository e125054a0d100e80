"""The members of a set expression, which may differ from one row of a frame to the next."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ...spec.diagnostics import error
from ...spec.program import LABELS, NUMBERS
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, KeyIndex, distinct, mask_of, runs
from ..base.depth import recursive
from ..base.limits import NUMBER_BYTES, check_entries
from . import functions
from .comparing import Comparing
from .frame import Frame, Loose, Members, Root, Tuples, Value, as_members, as_value
from .namespace import Namespace
from .subscripts import Lag, converted, within_ends

_NO_ROWS = np.empty(0, np.int64)


@dataclass(frozen=True)
class SetsByRow:
    """Member `k` of the table is in the set of row `owner[k]`. The owners never fall."""

    owner: Ints
    table: Tuples

    def take(self, chosen: Ints) -> "SetsByRow":
        return SetsByRow(self.owner[chosen], self.table.take(chosen))

    def distinct(self) -> Ints:
        """The first of each member of each row, in the order of the roots."""
        return distinct([self.owner, *(part.codes for part in self.table.parts)], self.table.size)[0]


@dataclass(frozen=True)
class Stretch:
    """A range in each row: `count` values, `step` apart, which are positions if there is a `root`."""

    root: Root | None
    start: Floats
    step: Floats
    count: Floats

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The least and the greatest, which cross where it is empty."""
        last = self.start + self.step * (self.count - 1)
        return np.where(self.step > 0, self.start, last), np.where(self.step > 0, last, self.start)

    def measure(self, members: Members) -> Floats:
        """On its scale, and NaN for what is not."""
        if self.root is None:
            return members.root.numbers[members.codes]
        codes = members.codes_in(self.root)
        return np.where(codes < 0, np.nan, codes)


class SetAlgebra(Comparing):
    def __init__(self, catalog: Namespace) -> None:
        super().__init__(catalog)
        # By identity. Holding the node keeps its identity in use.
        self._tables: dict[int, tuple[tree.SetExpr, Tuples]] = {}

    @abstractmethod
    def expand(self, domain: tree.Domain, frame: Frame) -> Frame: ...

    def table_of(self, node: tree.SetExpr) -> Tuples:
        """For a set that reads no index."""
        if tree.is_name(node):
            return self.catalog.table(node.name)
        if id(node) not in self._tables:
            self._tables[id(node)] = node, self._listed(node, Frame()).table
        return self._tables[id(node)][1]

    @recursive
    def listed(self, node: tree.SetExpr, frame: Frame) -> SetsByRow:
        if not is_fixed(node, frame):
            return self._listed(node, frame)
        table = self.table_of(node)
        check_entries(
            frame.size * table.size, "this set", node.span, each=NUMBER_BYTES * (1 + len(table.parts))
        )
        owner, at = runs(np.zeros(frame.size, np.int64), np.full(frame.size, table.size))
        return SetsByRow(owner, table.take(at))

    def _listed(self, node: tree.SetExpr, frame: Frame) -> SetsByRow:
        match node:
            case tree.Ref():
                table, key = self.catalog.table(node.name), self.key(node, frame)
                index = table.index(tuple(range(len(key))))
                starts, counts = index.locate(list(map(Members.codes_in, key, table.roots)), frame.size)
                check_entries(counts.sum(), f"`{node.name}` here", node.span)
                owner, at = index.pairs(starts, counts)
                return SetsByRow(owner, Tuples([part.take(at) for part in table.parts[len(key) :]], len(at)))
            case tree.Range():
                stretch = self.stretch(node, frame)
                check_entries(stretch.count.sum(), "this range", node.span)
                owner, place = runs(np.zeros(frame.size, np.int64), stretch.count.astype(np.int64))
                values = stretch.start[owner] + place * (stretch.step[owner] if node.step else 1)
                members = (
                    Members.of_numbers(values)
                    if stretch.root is None
                    else Members(stretch.root, values.astype(np.int64))
                )
                return SetsByRow(owner, Tuples([members], len(owner)))
            case tree.SetLiteral(members):
                rows = [[self._item(item, frame) for item in tree.items_of(each)] for each in members]
                return self._united(
                    node, [SetsByRow(np.arange(frame.size), Tuples(row, frame.size)) for row in rows], frame
                )
            case tree.Comprehension(items, domain):
                inner = self.expand(domain, frame)
                parts = [self._item(item, inner) for item in items]
                found = SetsByRow(inner.rows_from(frame), Tuples(parts, inner.size))
                return found.take(found.distinct())
        left = self.listed(node.left, frame)
        if node.operator == "|":
            return self._united(node, [left, self.listed(node.right, frame)], frame)
        inner = frame.take(left.owner)
        if node.operator == "*":
            if is_fixed(node.right, inner):
                check_entries(inner.size * self.table_of(node.right).size, "this product of sets", node.span)
            right = self.listed(node.right, inner)
            left = left.take(right.owner)
            return SetsByRow(left.owner, Tuples(left.table.parts + right.table.parts, right.table.size))
        shared = self.contains(node.right, left.table, inner)
        return left.take(np.flatnonzero(shared == (node.operator == "&")))

    def _item(self, expr: tree.Expr, frame: Frame) -> Members:
        return as_members(self.value(expr, frame), frame.size)

    def _united(self, node: tree.SetExpr, sets: Sequence[SetsByRow], frame: Frame) -> SetsByRow:
        """In the order in which the members first occur."""
        owner, parts = np.concatenate([_NO_ROWS, *(each.owner for each in sets)]), []
        for at, root in enumerate(self.program.drawn_from[node.span]):
            pieces = [each.table.parts[at] for each in sets]
            if root == NUMBERS:
                parts.append(
                    Members.of_numbers(np.concatenate([[], *(p.root.numbers[p.codes] for p in pieces)]))
                )
                continue
            joined = Members.joined(pieces)
            if root == LABELS:
                parts.append(Members(Loose(LABELS, joined.root.labels), joined.codes))
            else:
                parts.append(converted(joined, self.catalog.root(root), node, frame.take(owner)))
        found = SetsByRow(owner, Tuples(parts, len(owner)))
        first = np.sort(found.distinct())
        return found.take(first[np.argsort(owner[first], kind="stable")])

    def stretch(self, node: tree.Range, frame: Frame) -> Stretch:
        step = np.ones(frame.size)
        if node.step:
            step = functions.require_whole(self.number(node.step, frame), "a step is", node.step, frame)
            if not step.all():
                message = f"this step is 0{frame.where(int(np.argmin(step != 0)))}"
                raise error(message, node.step.span, "give a whole number other than 0")
        if (name := self.program.along.get(node.span)) is None:
            low, high = (
                functions.require_whole(self.number(end, frame), "a range ends at", end, frame)
                for end in (node.low, node.high)
            )
            return Stretch(None, low, step, ((high - low) // step + 1).clip(min=0))
        root = self.catalog.root(name)
        low, high = self._end(node.low, step > 0, root, frame), self._end(node.high, step < 0, root, frame)
        # Cut off at the root's ends, in step with where it would have begun.
        outside = np.where(step > 0, -low, low - (len(root) - 1)).clip(min=0)
        low = low + np.ceil(outside / abs(step)) * step
        high = np.where(step > 0, np.minimum(high, len(root) - 1), np.maximum(high, 0))
        return Stretch(root, low, step, ((high - low) // step + 1).clip(min=0))

    def _end(self, end: tree.Expr, is_least: Bools, root: Root, frame: Frame) -> Floats:
        """As a position. A number between two labels counts as the one inside the range."""
        value = self.lag(end, frame, root)
        if isinstance(value, Lag):
            return value.positions
        if isinstance(value, np.ndarray) and root.is_numeric and not root.rises:
            message = f"this range runs by position in `{root.name}`, which is not in rising order"
            cure = "for numbers, range over the set and compare; for positions, put the label in quotes"
            self.catalog.warn(message, end.span, cure)
        if not (isinstance(value, np.ndarray) and root.rises and len(root)):
            return converted(as_members(value, frame.size), root, end, frame).codes.astype(float)
        numbers = root.numbers
        for row in np.flatnonzero(np.where(is_least, value < numbers[0], value > numbers[-1]))[:1]:
            stop = root.labels[0 if is_least[row] else -1]
            message = (
                f"this range runs over `{root.name}`, so it stops at {stop} "
                f"and does not reach {value[row]:.12g}{frame.where(row)}"
            )
            cure = f"to range over numbers, write its other end as `1 * t`; or end it within `{root.name}`"
            self.catalog.warn(message, end.span, cure)
        after, before = np.searchsorted(numbers, value, "left"), np.searchsorted(numbers, value, "right") - 1
        return np.where(is_least, after, before).astype(float)

    @recursive
    def contains(self, node: tree.SetExpr, key: Tuples, frame: Frame) -> Bools:
        """Whether each row's key is in its set."""
        match node:
            case tree.Ref():
                whole = [*self.key(node, frame), *key.parts]
                return self.catalog.table(node.name).find_members(whole, frame.size) >= 0
            case tree.Range():
                stretch = self.stretch(node, frame)
                place = (stretch.measure(key.parts[0]) - stretch.start) / stretch.step
                return np.asarray((place >= 0) & (place < stretch.count) & (place == np.floor(place)))
            case tree.SetLiteral():
                return self._among(node, [(as_value(part), node) for part in key.parts], frame)
            case tree.Comprehension() if is_fixed(node, frame):
                return self.table_of(node).find_members(key.parts, frame.size) >= 0
            case tree.Comprehension():
                found = self._listed(node, frame)
                index = KeyIndex([found.owner, *(part.codes for part in found.table.parts)], found.table.size)
                codes = [part.codes for part in key.in_roots(found.table.roots).parts]
                return index.find([np.arange(frame.size), *codes], frame.size) >= 0
        left = right = key
        if node.operator == "*":
            width = len(self._roots_of(node.left, frame))
            left, right = Tuples(key.parts[:width], key.size), Tuples(key.parts[width:], key.size)
        a, b = self.contains(node.left, left, frame), self.contains(node.right, right, frame)
        return a | b if node.operator == "|" else a & (~b if node.operator == "-" else b)

    def _among(self, node: tree.SetLiteral, items: Sequence[tuple[Value, tree.Node]], frame: Frame) -> Bools:
        found = np.zeros(frame.size, bool)
        for member in node.members:
            links = (
                self.compare("==", (value, expr, frame), (self.value(item, frame), item, frame))  # type: ignore[arg-type]
                for (value, expr), item in zip(items, tree.items_of(member), strict=True)
            )
            found |= reduce(np.logical_and, links)
        return found

    def _roots_of(self, node: tree.SetExpr, frame: Frame) -> tuple[Root, ...]:
        if isinstance(node, tree.Ref):
            return self.catalog.table(node.name).roots[len(node.subscripts) :]
        return self._listed(node, frame.take(_NO_ROWS)).table.roots

    def belongs(self, expr: tree.Membership, frame: Frame) -> Bools:
        items, collection = tree.items_of(expr.element), expr.collection
        if isinstance(collection, tree.SetLiteral):
            return self._among(collection, [(self.value(item, frame), item) for item in items], frame)
        rows, key = within_ends(frame, partial(self.element, expr))
        return mask_of(rows[self.contains(collection, key, frame.take(rows))], frame.size)

    def element(self, expr: tree.Membership, frame: Frame) -> Tuples:
        """What stands left of `in`. Where the set is ordered, a sum is a lag."""
        pairs = zip(tree.items_of(expr.element), self._roots_of(expr.collection, frame), strict=True)
        values = (
            self.moved(item, frame, root) if root.name in self.program.ordered else self.value(item, frame)
            for item, root in pairs
        )
        return Tuples([as_members(value, frame.size) for value in values], frame.size)

    def of_a_set(self, call: tree.SetCall, frame: Frame) -> Value:
        if is_fixed(call.over, frame) and frame.size != 1:
            value = self.of_a_set(call, Frame()) if frame.size else self._of_listed(call, frame)
            assert not isinstance(value, str)
            return value.take(np.zeros(frame.size, np.int64))
        if call.function == "card" and isinstance(call.over, tree.Range):
            return self.stretch(call.over, frame).count
        return self._of_listed(call, frame)

    def _of_listed(self, call: tree.SetCall, frame: Frame) -> Value:
        found = self.listed(call.over, frame)
        counts = np.bincount(found.owner, minlength=frame.size)
        if call.function == "card":
            return counts.astype(float)
        if not counts.all():
            where = "" if is_fixed(call.over, frame) else frame.where(int(np.argmin(counts)))
            message = f"{tree.written(call.over)} is empty{where}, so it has no {call.function} member"
            raise error(message, call.span, "give it one")
        if not isinstance(found.table.roots[0], Loose):
            found = found.take(found.distinct())
        at = np.cumsum(counts) - (counts if call.function == "first" else 1)
        return as_value(found.table.parts[0].take(at))


def is_fixed(node: tree.SetExpr, frame: Frame) -> bool:
    """Whether it is one set for all the rows. With no rows, one that is written in place needs no data."""
    return tree.is_name(node) or (frame.size > 0 and tree.names_in(node).isdisjoint(frame.roots))
