"""Plant a fault in a module that is loaded already, and that others have imported names from."""

import gc
from contextlib import contextmanager
from functools import cache
from types import CodeType, FunctionType


@cache
def functions_in(file):
    found = (each for each in gc.get_objects() if type(each) is FunctionType)
    return [function for function in found if function.__code__.co_filename == file]


def _definitions(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield (inner.co_qualname, inner.co_firstlineno), inner
            yield from _definitions(inner)


@contextmanager
def planted(module, source):
    """The module's functions run as `source` has them, which must keep each on its line."""
    codes = dict(_definitions(compile(source, module.__file__, "exec")))
    originals = {function: function.__code__ for function in functions_in(module.__file__)}
    for function, code in originals.items():
        function.__code__ = codes[code.co_qualname, code.co_firstlineno]
    try:
        yield
    finally:
        for function, code in originals.items():
            function.__code__ = code
