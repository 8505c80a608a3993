"""Calls that do not return to Python for seconds, made so that Ctrl-C still works."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

from .threads import stop_if_abandoned

Result = TypeVar("Result")

LONG_CALL_NANOSECONDS = 2 * 10**8
"""A longer call would keep Ctrl-C waiting."""
_WAKE_EVERY = 0.05


def interruptibly(
    function: Callable[[], Result], on_leaving: Callable[[], None] | None = None
) -> Result:
    """Return `function()`, which must release the GIL, computed on a thread of its own.

    After Ctrl-C the thread is left to run out, so it must only write to what is then dropped.

    Args:
        on_leaving: Is called if the caller leaves first, to ask the function to stop. Python then
            waits for that before it exits, since C++ code aborts if it is cut off.
    """
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(work,), daemon=True)
    try:
        thread.start()
    except RuntimeError:  # There is a cap on threads.
        return function()
    try:
        while not wait([outcome], _WAKE_EVERY).done:
            stop_if_abandoned()
    except BaseException:
        if on_leaving is not None:
            on_leaving()
            atexit.register(thread.join)
        raise
    return outcome.result()
