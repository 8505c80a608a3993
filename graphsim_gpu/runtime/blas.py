"""Keeping BLAS to one thread for matrices too small to repay more.

Its threads spin while they wait. On a busy machine they then take the cores from those that work,
and a job of many small products runs several times as long. The limit is the whole process's, so
the first caller sets it, and the last gives the user's setting back.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_THREADED_FROM = 32
"""BLAS itself starts no threads for matrices with fewer rows."""
_THREADS_PAY_FROM = 500


@cache
def _controller() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SharedLimit:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_holders = 0
        self._restore = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if not self._n_holders:
                self._restore.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._n_holders += 1

    def release(self) -> None:
        with self._lock:
            self._n_holders = max(0, self._n_holders - 1)
            if not self._n_holders:
                self._restore.close()

    def renew(self) -> None:
        """Start afresh in a forked child, which has none of the threads that held the limit."""
        self._lock = threading.Lock()
        self._n_holders = 0
        self._restore.close()


_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.renew)


@contextmanager
def blas_threads_for(n_rows: int) -> Iterator[None]:
    """Give the work inside as many BLAS threads as square matrices of this size repay."""
    if not _THREADED_FROM <= n_rows < _THREADS_PAY_FROM:
        yield
        return
    _limit.acquire()
    try:
        yield
    finally:
        _limit.release()
