"""caplang, by way of the linopy model that it emits."""

from benchmarks.contenders import with_caplang
from benchmarks.contenders.with_linopy import load
from caplang.compiler.emit.builder import to_linopy

__all__ = ["capacity", "load", "sourcing"]


def capacity(folder):
    return to_linopy(with_caplang.capacity(folder))


def sourcing(folder):
    return to_linopy(with_caplang.sourcing(folder))
