"""A thread pool for code that releases the GIL.

Numba's own pools are unsafe either across threads (workqueue) or across fork (OpenMP), and
cannot be interrupted. This one is safe for both, and sees Ctrl-C between pieces of work.
"""

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .arrays import cuts, cuts_by_weight, offsets_of

Result = TypeVar("Result")


def thread_count() -> int:
    for name in ("GRAPHSIM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0:
            return int(value)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count(), os.cpu_count() or 1), "graphsim")


inherited_modules: set[str] = set()
"""Those that were loaded before this process was forked, and whose threads are gone."""


def _after_fork() -> None:
    _pool.cache_clear()
    inherited_modules.update(sys.modules)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def run_all(function: Callable[..., Result], pieces: Sequence[tuple[Any, ...]]) -> list[Result]:
    """`function(*piece)` for each piece, on all threads; results come in the pieces' order."""
    n_helpers = min(thread_count(), len(pieces)) - 1
    if n_helpers <= 0:
        return [function(*piece) for piece in pieces]
    results: list[Any] = [None] * len(pieces)
    waiting = list(reversed(range(len(pieces))))

    def work() -> None:
        try:
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                results[index] = function(*pieces[index])
        finally:
            waiting.clear()

    helpers = [_pool().submit(work) for _ in range(n_helpers)]
    try:
        # The caller works too, so a busy pool or a nested call cannot deadlock.
        work()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return results


def _piece_size(nanoseconds: float, per_thread: int) -> float:
    """Long enough to repay a thread, and short enough to interrupt."""
    return min(2e8, max(2e5, nanoseconds / (thread_count() * per_thread)))


def even_pieces(count: int, nanoseconds_each: float) -> list[tuple[int, int]]:
    """Ranges of like items, a few for each thread."""
    each = max(nanoseconds_each, 1.0)
    return cuts(count, int(_piece_size(count * each, 4) / each))


def uneven_pieces(nanoseconds: np.ndarray) -> list[tuple[int, int]]:
    """The same for items whose times differ. More pieces make up for rough estimates."""
    offsets = offsets_of(nanoseconds.astype(np.int64))
    return cuts_by_weight(offsets, _piece_size(offsets[-1], 12))
