"""Recursion as deep as a spec's limits allow, without touching the interpreter's own limit.

A hundred nested levels in each of a hundred chained definitions take far more frames than Python gives a
thread. So every few dozen levels, evaluation moves to a new thread and waits for it.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from functools import wraps
from typing import ParamSpec, TypeVar

_LEVELS_PER_THREAD = 32

P = ParamSpec("P")
T = TypeVar("T")


class _Depth(threading.local):
    levels = 0


_depth = _Depth()


def recursive(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def counted(*args: P.args, **kwargs: P.kwargs) -> T:
        if _depth.levels >= _LEVELS_PER_THREAD:
            return _on_new_thread(lambda: function(*args, **kwargs))
        _depth.levels += 1
        try:
            return function(*args, **kwargs)
        finally:
            _depth.levels -= 1

    return counted


def _on_new_thread(work: Callable[[], T]) -> T:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as fault:
            outcome.set_exception(fault)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return outcome.result()
