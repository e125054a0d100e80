"""caplang, with linopy's own way into HiGHS."""

from benchmarks.contenders import with_caplang
from benchmarks.contenders.with_linopy import load

__all__ = ["capacity", "load", "sourcing"]


def capacity(folder):
    return with_caplang.capacity(folder).linopy


def sourcing(folder):
    return with_caplang.sourcing(folder).linopy
