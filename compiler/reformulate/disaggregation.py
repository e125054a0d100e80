"""Disaggregation: build each product on a smaller one, which is split across a group of binaries.

Write [B] for the column of the product of the binaries B, and [B y] with a further factor L <= y <= U.
For the members x of one group that multiply the same [B y]:

    L [x B] <= [x B y] <= U [x B]              with the conditional bounds, given that x and B are 1
    sum_x [x B y] == [B y]                     where the group is one-hot and all of it is there
    L r <= [B y] - sum_x [x B y] <= U r        otherwise, with r = [B] - sum_x [x B]

Without y, the remainder lies between 0 and 1 - sum_x x. A binary in no group is a group of its own, for
which these are McCormick's rows. One split defines a product, and every other split that needs no further
column is added too. For an assignment problem that is the first level of Sherali and Adams's hierarchy.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, KeyIndex, distinct, row_entries, tally, total_by, without
from ..ir.groups import Groups
from ..ir.model import GroundModel, Origin, Sense
from ..ir.polynomial import ONE, Poly, Terms
from .parts.conditional_bounds import ConditionalBounds
from .parts.context import Context
from .parts.monomials import Monomials, add_product_columns, keep_between

NAME = "split"
_NO_COLUMN = -2


@dataclass(frozen=True)
class _Level:
    """The products with the same number of binaries. Each one's first binary is the one that defines it."""

    binaries: Ints
    carrier: Ints
    columns: Ints
    index: KeyIndex


_Levels = dict[int, _Level]


def _column(levels: _Levels, binaries: Ints, carrier: Ints | None = None) -> Ints:
    """The column of each product that has one. Without a carrier, that of the binaries alone: its gate."""
    count, carrier = binaries.shape[1], np.full(len(binaries), ONE) if carrier is None else carrier
    if count == 0:
        return carrier
    at = levels[count].index.find([carrier, *binaries.T], len(carrier))
    found = np.append(levels[count].columns, _NO_COLUMN)[at]
    return np.where(carrier == ONE, binaries[:, 0], found) if count == 1 else found


def accepts(context: Context) -> bool:
    return context.tight and bool(context.model.products)


def apply(context: Context) -> None:
    model, groups, terms = context.model, context.groups, context.model.take_products(combine=False)
    (monomials, number), conditional = Monomials.of(model, terms), ConditionalBounds(context)
    merit = groups.merit(groups.main(monomials.binaries))
    binaries = np.take_along_axis(monomials.binaries, np.argsort(-merit, axis=1, kind="stable"), axis=1)
    counts = tally(binaries != ONE)
    levels, result = _Levels(), np.empty(len(counts), np.int64)
    for count, wanted in sorted(_closure(binaries, counts, monomials).items()):
        _add_level(model, levels, wanted, conditional)
        _add_splits(context, levels, levels[count], conditional)
        ours = np.flatnonzero(counts == count)
        result[ours] = _column(levels, binaries[ours, :count], monomials.carrier[ours])
    model.add_terms(Terms(terms.row, terms.coefficient, result[number, None]))


def _closure(binaries: Ints, counts: Ints, monomials: Monomials) -> dict[int, Monomials]:
    """By number of binaries, the products asked for and those that they are built on."""
    levels, order = {}, np.argsort(monomials.needs, kind="stable")
    table, counts = np.vstack([monomials.needs, monomials.carrier, binaries.T]), counts[order]
    inherited = np.empty((counts.max() + 2, 0), np.int64)
    for count in range(counts.max(), 0, -1):
        keys = np.hstack([table[: count + 2].take(order[counts == count], axis=1), inherited])
        gates = keys.compress((keys[1] != ONE) & (count > 1), axis=1)
        gates[1] = ONE
        keys = np.hstack([keys.compress((keys[1] != ONE) | (count > 1), axis=1), gates])
        keys = keys.take(distinct(list(keys[1:]), keys.shape[1])[0], axis=1)
        levels[count] = Monomials(keys[2:].T, keys[1], keys[0].copy())
        inherited = np.delete(keys, 2, axis=0)
    return levels


def _add_level(
    model: GroundModel, levels: _Levels, wanted: Monomials, conditional: ConditionalBounds
) -> None:
    binaries, carrier = wanted.binaries, wanted.carrier
    carried = np.flatnonzero(carrier != ONE)
    lower, upper = np.zeros(len(carrier)), np.ones(len(carrier))
    lower[carried], upper[carried] = _while_on(conditional, binaries[carried], carrier[carried])
    columns = add_product_columns(model, NAME, binaries, carrier, lower, upper, wanted.needs)
    index = KeyIndex([carrier, *binaries.T], len(carrier))
    levels[binaries.shape[1]] = _Level(binaries, carrier, columns, index)

    origin = Origin("while_on", NAME, about=columns[carried, None])
    value, gate = Poly.of(columns[carried]), Poly.of(_column(levels, binaries[carried]))
    keep_between(model, origin, value, gate, lower[carried], upper[carried], signed_by_bounds=True)
    if binaries.shape[1] > 2:
        pure = carrier == ONE
        origin = Origin("while_on", NAME, about=columns[pure, None])
        model.add_rows(origin, Poly.of(columns[pure]) - Poly.of(binaries[pure, 0]), "<=")


def _while_on(conditional: ConditionalBounds, binaries: Ints, carrier: Ints) -> tuple[Floats, Floats]:
    ends = np.array([conditional.given(carrier, binary, 1) for binary in binaries.T])
    return ends[:, 0].max(axis=0), ends[:, 1].min(axis=0)


def _add_splits(context: Context, levels: _Levels, level: _Level, conditional: ConditionalBounds) -> None:
    model, bounds, groups = context.model, context.bounds, context.groups
    # A share is a product seen as one member's part of a smaller product, its base.
    count = level.binaries.shape[1]
    product, position = np.divmod(np.arange(len(level.columns) * count), count)
    member, carrier = level.binaries[product, position], level.carrier[product]
    rest = level.binaries[product][np.arange(count) != position[:, None]].reshape(len(product), count - 1)
    base, base_gate = _column(levels, rest, carrier), _column(levels, rest)
    usable = np.flatnonzero((base != _NO_COLUMN) & (base_gate != _NO_COLUMN))
    owner, group = groups.of(member[usable])
    alone = without(np.arange(len(usable)), owner)
    share = usable[np.concatenate([owner, alone])]
    group = np.concatenate([group, len(groups.exact) + member[usable[alone]]])
    first, split = distinct([base[share], group], len(share))
    size, head = len(first), share[first]
    shares = np.bincount(split, minlength=size)
    live = total_by(split, ~_ruled_out(groups, member[share], rest[share]), size).astype(np.int64)
    whole = _is_whole(groups, group[first], live, rest[head])

    def total(columns: Ints) -> Poly:
        return Poly.of(columns[share]).into(split, size)

    remainder = Poly.of(base[head]) - total(level.columns[product])
    about = np.column_stack([level.columns[product[head]], base[head]])

    def add(name: str, chosen: Bools, body: Poly, sense: Sense) -> None:
        rows = np.flatnonzero(chosen)
        model.add_rows(Origin(name, NAME, about=about), body.take(rows), sense, rows)

    pure, defining = carrier[head] == ONE, total_by(split, position[share] == 0, size) > 0
    add("shares", whole, remainder, "==")
    add("shares", pure & ~whole, remainder, ">=")
    add("while_off", pure & ~whole & defining, remainder + total(member) - 1, "<=")

    rows = np.flatnonzero(~pure & ~whole)
    factor = carrier[head[rows]]
    lower, upper = conditional.given(factor, member[head[rows]], 0)
    lower = np.where(shares[rows] == 1, lower, bounds.lower[factor])
    upper = np.where(shares[rows] == 1, upper, bounds.upper[factor])
    if count > 1:
        least, most = _while_on(conditional, rest[head[rows]], factor)
        lower, upper = np.maximum(lower, least), np.minimum(upper, most)
    gate = Poly.of(base_gate[head]) - total(_column(levels, level.binaries)[product])
    origin = Origin("while_off", NAME, about=about[rows])
    keep_between(model, origin, remainder.take(rows), gate.take(rows), lower, upper)


def _is_whole(groups: Groups, group: Ints, shares: Ints, rest: Ints) -> Bools:
    """Whether each split covers a one-hot group, but for members that the other binaries rule out."""
    needed = groups.one_hot_sizes(group)
    near = np.flatnonzero((shares < needed) & (2 * shares >= needed))
    owner, at = row_entries(groups.members, group[near])
    ruled_out = _ruled_out(groups, groups.members.indices[at].astype(np.int64), rest[near[owner]])
    needed[near] -= total_by(owner, ruled_out, len(near)).astype(np.int64)
    return np.asarray(shares == needed)


def _ruled_out(groups: Groups, members: Ints, others: Ints) -> Bools:
    ruled_out = np.zeros(len(members), bool)
    for binary in others.T:
        ruled_out |= groups.exclusive(members, binary)
    return ruled_out
