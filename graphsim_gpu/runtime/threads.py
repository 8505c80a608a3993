"""A thread pool for code that releases the GIL, and the cutting of work into pieces for it.

Numba's own pools are unsafe either across threads (workqueue) or across fork (OpenMP), and
cannot be interrupted. This one is safe for both, and sees Ctrl-C between pieces of work.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from ..core.segments import Range, chunk_ranges, chunk_segments, offsets_of
from ..core.types import Int64s, Integers
from .control_groups import cores_allowed
from .progress import sharing_progress

Result = TypeVar("Result")

_SHORTEST_PIECE_NS = 2e5
"""Handing a shorter piece to a thread costs more than it gains."""
_LONGEST_PIECE_NS = 2e8
"""A longer piece would keep Ctrl-C waiting."""

modules_loaded_before_fork: set[str] = set()
"""A forked process lists here the modules that it inherited, whose threads are gone."""


class _Team(NamedTuple):
    """What nested calls of `run_in_threads` share.

    Attributes:
        spare: Counts the threads that may still join, so that nesting adds none.
        abandoned: For each enclosing call, whether its caller has left.
    """

    spare: threading.Semaphore
    abandoned: tuple[threading.Event, ...]


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@cache
def _first_environment() -> dict[str, str]:
    import psutil

    with suppress(psutil.Error, OSError):
        return dict(psutil.Process().environ())
    return dict(os.environ)


def _stated_threads() -> Iterator[str]:
    yield os.environ.get("GRAPHSIM_THREADS", "")
    yield os.environ.get("NUMBA_NUM_THREADS", "")
    # Dask sets this one for its workers in the process that starts them, and never puts it back.
    is_dasks = "distributed.nanny" in sys.modules and "MALLOC_TRIM_THRESHOLD_" in os.environ
    yield (_first_environment() if is_dasks else os.environ).get("OMP_NUM_THREADS", "")


def thread_count() -> int:
    """Return how many threads a job may use: as the environment says, or one for each core."""
    for value in _stated_threads():
        if value.isdecimal() and int(value) > 0:
            return int(value)
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(n_cores or 1, cores_allowed() or sys.maxsize)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count(), os.cpu_count() or 1), "graphsim")


def _after_fork() -> None:
    _pool.cache_clear()
    _first_environment.cache_clear()
    modules_loaded_before_fork.update(sys.modules)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def stop_if_abandoned() -> None:
    """End a long piece of work once the caller has seen Ctrl-C or an error."""
    team = _team.get()
    if team and any(event.is_set() for event in team.abandoned):
        raise CancelledError


def _help(outcome: Future[None], work: Callable[[], None]) -> None:
    """Do the work and settle our own future, since a pool that cannot start a thread gives none."""
    if not outcome.set_running_or_notify_cancel():
        return
    try:
        work()
    except BaseException as error:
        outcome.set_exception(error)
    else:
        outcome.set_result(None)


def run_in_threads(
    function: Callable[..., Result], pieces: Sequence[tuple[object, ...]]
) -> list[Result]:
    """Return `function(*piece)` for each piece, in the pieces' order, computed on threads.

    After an error, pieces that have not started are dropped, and the error is raised here.
    If a bar is being filled, the pieces share what is left of the current `portion`.
    """
    function = sharing_progress(function, len(pieces))
    n_wanted = min(thread_count(), len(pieces)) - 1
    if n_wanted <= 0:
        return [function(*piece) for piece in pieces]
    outer = _team.get() or _Team(threading.Semaphore(thread_count() - 1), ())
    abandoned = threading.Event()
    results: dict[int, Result] = {}
    waiting = list(reversed(range(len(pieces))))

    def take_pieces() -> None:
        try:
            while True:
                try:
                    index = waiting.pop()  # Atomic, so no lock is needed.
                except IndexError:
                    return
                results[index] = function(*pieces[index])
        finally:
            waiting.clear()

    helpers: list[Future[None]] = []
    while len(helpers) < n_wanted and outer.spare.acquire(blocking=False):
        helpers.append(Future())
        helpers[-1].add_done_callback(lambda _: outer.spare.release())
    token = _team.set(_Team(outer.spare, (*outer.abandoned, abandoned)))
    try:
        # Under a cap on memory or processes, the threads that exist do the work.
        with suppress(RuntimeError):
            for helper in helpers:
                _pool().submit(copy_context().run, _help, helper, take_pieces)
        # The caller works too, so a busy pool or a nested call cannot deadlock.
        take_pieces()
        outer.spare.release()  # While the caller waits, another thread may work in its place.
        try:
            wait([helper for helper in helpers if not helper.cancel()])
        finally:
            outer.spare.acquire(blocking=False)
    finally:
        _team.reset(token)
        abandoned.set()
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return [results[index] for index in range(len(pieces))]


def _piece_nanoseconds(total: float, pieces_per_thread: int) -> float:
    wanted = total / (thread_count() * pieces_per_thread)
    return min(max(wanted, _SHORTEST_PIECE_NS), _LONGEST_PIECE_NS)


def even_pieces(count: int, nanoseconds_each: float) -> list[Range]:
    """Cut `count` items that all take about as long into pieces for `run_in_threads`."""
    each = max(nanoseconds_each, 1.0)
    return chunk_ranges(count, int(_piece_nanoseconds(count * each, pieces_per_thread=4) / each))


def segment_pieces(offsets: Int64s, nanoseconds_each: float) -> list[Range]:
    """Cut whole segments, each of whose items takes so long, into pieces for `run_in_threads`."""
    piece = _piece_nanoseconds(offsets[-1] * nanoseconds_each, pieces_per_thread=12)
    return chunk_segments(offsets, piece / nanoseconds_each)


def uneven_pieces(nanoseconds: Integers) -> list[Range]:
    """Cut items with these times into pieces. More pieces make up for rough estimates."""
    offsets = offsets_of(nanoseconds.astype(np.int64))
    return chunk_segments(offsets, _piece_nanoseconds(offsets[-1], pieces_per_thread=12))


class FreshLock:
    """A lock that can be pickled. Each copy is a new one, and open."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *error: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[type["FreshLock"], tuple[()]]:
        return FreshLock, ()
