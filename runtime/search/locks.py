"""The columns that locks hold, and those that are likely to have to move with them."""

import numpy as np

from ...compiler.base.arrays import Bools, Floats
from ...compiler.bind.locks import exclusions_of, locks_in_force
from ...compiler.ir.model import GroundModel
from .lagrangian.partition import UNOWNED, declared_owners

# A window reaches this part of an ordered set to either side.
_WINDOW = 6


def locked_values(model: GroundModel) -> Floats:
    """Over the model's columns, with NaN for a free one."""
    values = np.full(model.columns, np.nan)
    for lock in locks_in_force(model.catalog):
        if section := model.variables.get(lock.name):
            values[section.start + lock.entries] = lock.values
    return values


def near_locks(model: GroundModel, latest: Floats) -> list[Bools]:
    """Ever wider sets of columns around the locks that `latest` breaks.

    They are those of the locks' members of one set, such as a plant, first in nearby periods and then in all.
    A set is no use if the locks are about most of its integers.
    """
    members, periods = list[Bools](), list[Bools]()
    for root, codes in _broken_at(model, latest).items():
        owners, is_ordered = declared_owners(model, root), root in model.program.ordered
        reach = len(model.catalog.root(root)) // _WINDOW if is_ordered else 0
        near = np.isin(owners, np.add.outer(list(codes), np.arange(-reach, reach + 1))) & (owners != UNOWNED)
        if 0 < 2 * (near & model.integer).sum() <= ((owners != UNOWNED) & model.integer).sum():
            (periods if reach else members).append(near | ((owners == UNOWNED) & ~model.integer))
    members, periods = (
        sorted(each, key=lambda near: (near & model.integer).sum())[:1] for each in (members, periods)
    )
    return [
        *(member & (period | ~model.integer) for member in members for period in periods),
        *(members or periods),
    ]


def _broken_at(model: GroundModel, latest: Floats) -> dict[str, set[int]]:
    """The members of each set."""
    broken = [each.keys for each in exclusions_of(model.program)]
    for lock in locks_in_force(model.catalog):
        entries = lock.entries
        if section := model.variables.get(lock.name):
            entries = entries[~np.isclose(latest[section.start + entries], lock.values)]
        broken.append(model.catalog.layout_of(lock.name).keys.take(entries))
    members: dict[str, set[int]] = {}
    for part in (part for keys in broken if keys.size for part in keys.parts):
        members.setdefault(part.root.name, set()).update(
            part.codes_in(model.catalog.root(part.root.name)).tolist()
        )
    return members
