"""Timestamps that came from Python go back as timestamps, and still answer to their labels as text."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..data.cells.dates import Stamp
from ..data.provider import Label

_LABEL = re.compile(r"\d{4}-\d\d(-\d\d( \d\d:\d\d(:\d\d)?)?)?")


class LabelledTimes(pd.DatetimeIndex):
    """A member's label selects that member. To pandas alone, `2027-01-05` is every hour of the day."""

    def equals(self, other: Any) -> bool:
        return pd.DatetimeIndex(self).equals(
            pd.DatetimeIndex(other) if isinstance(other, LabelledTimes) else other
        )

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self._meant(key))

    def get_indexer(self, target: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(target, pd.DatetimeIndex) and any(isinstance(each, str) for each in target):
            target = pd.Index([self._meant(each) for each in target])
        return super().get_indexer(target, *args, **kwargs)

    def slice_indexer(self, start: Any = None, end: Any = None, step: Any = None) -> Any:
        return super().slice_indexer(self._meant(start), self._meant(end), step)

    def _meant(self, key: Any) -> Any:
        if not isinstance(key, str) or not (match := _LABEL.fullmatch(key)):
            return key
        clocks = pd.DatetimeIndex(self.tz_localize(None))
        if not match[1] and not (clocks.is_month_start.all() and clocks.is_normalized):
            return key
        moments = self[clocks == pd.Timestamp(key)]
        return moments.min() if len(moments) else key


def as_times(labels: Sequence[Label]) -> pd.DatetimeIndex | None:
    """In the zone of the first, if they all are timestamps."""
    moments = [pd.Timestamp(label.moment) for label in labels if isinstance(label, Stamp)]
    if not moments or len(moments) < len(labels) or len({moment.tz is None for moment in moments}) > 1:
        return None
    zone = moments[0].tz
    return pd.DatetimeIndex([each.tz_convert(zone) for each in moments] if zone else moments)


def labelled(index: "pd.Index[Any]") -> "pd.Index[Any]":
    if isinstance(index, pd.MultiIndex):
        levels: Any = [labelled(level) for level in index.levels]
        return index.set_levels(levels)
    return LabelledTimes(index) if isinstance(index, pd.DatetimeIndex) else index
