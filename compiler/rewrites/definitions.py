"""Give rows to the columns that stand for functions."""

from caplang.compiler.model import Model


def rewrite(model: Model) -> None:
    assert not model.definitions
