"""An algebraic modeling language for models that multiply decisions together.

result = caplang.load("capacity").compile("tiny").solve()
"""

from importlib import import_module
from typing import TYPE_CHECKING

from caplang.spec.diagnostics import CapError

if TYPE_CHECKING:
    from caplang.interface.api import Model, Spec, Stage, from_linopy, load, read
    from caplang.runtime.results.result import Result

__all__ = ["CapError", "Model", "Result", "Spec", "Stage", "from_linopy", "load", "read"]


def __getattr__(name: str) -> object:
    """Imports on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'caplang' has no attribute '{name}'")
    return getattr(
        import_module("caplang.runtime.results.result" if name == "Result" else "caplang.interface.api"), name
    )
