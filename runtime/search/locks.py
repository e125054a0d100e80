"""The columns that locks hold, and those that are likely to have to move with them."""

import numpy as np

from ...compiler.base.arrays import Bools, Floats
from ...compiler.bind.locks import exclusions_of, locks_in_force
from ...compiler.ir.model import GroundModel
from .lagrangian.partition import UNOWNED, declared_owners


def locked_values(model: GroundModel) -> Floats:
    """Over the model's columns, with NaN for a free one."""
    values = np.full(model.columns, np.nan)
    for lock in locks_in_force(model.catalog):
        if section := model.variables.get(lock.name):
            values[section.start + lock.entries] = lock.values
    return values


def near_locks(model: GroundModel, latest: Floats) -> list[Bools]:
    """For each set, the columns of the members at which `latest` breaks a lock. The smallest come first.

    The continuous columns that the set does not index count too. A set is left out if that is most of the
    integers, which makes no easier problem than the whole.
    """
    members: dict[str, set[int]] = {}
    for each in exclusions_of(model.program):
        for part in each.keys.parts:
            members.setdefault(part.root.name, set()).update(part.codes.tolist())
    for lock in locks_in_force(model.catalog):
        entries = lock.entries
        if section := model.variables.get(lock.name):
            entries = entries[~np.isclose(latest[section.start + entries], lock.values)]
        for part in model.catalog.layout_of(lock.name).keys.take(entries).parts if len(entries) else ():
            members.setdefault(part.root.name, set()).update(part.codes.tolist())
    found = []
    for root, codes in members.items():
        owners = declared_owners(model, root)
        near = np.isin(owners, list(codes))
        if 0 < 2 * (near & model.integer).sum() <= ((owners != UNOWNED) & model.integer).sum():
            found.append(near | ((owners == UNOWNED) & ~model.integer))
    return sorted(found, key=lambda near: int((near & model.integer).sum()))
