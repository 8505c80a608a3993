"""Whether a kernel runs compiled or as plain Python."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from functools import cache

from ..core.errors import note_once, one_line

PLAIN_SLOWDOWN = 200
"""A kernel takes about so many times longer as plain Python."""

# What one kernel may spend as plain Python, in all, before compiled code is the better buy.
SECONDS_IF_READY = 0.02
"""This holds once Numba is loaded, and the kernel is in the cache."""
_SECONDS_IF_CACHED = 0.25
"""A job has several kernels, and together they should not pass the time to load Numba."""
_SECONDS_IF_UNCACHED = 1.0
"""This is well under the time to compile, which is paid once and speeds up all later runs."""
_SECONDS_IF_LARGE_AND_UNCACHED = 3.0


class Mode(Enum):
    PLAIN = "never load Numba"
    COMPILED = "compile everything"
    FASTER = "whichever is expected to finish first, start-up included"


_mode: ContextVar[Mode] = ContextVar("mode", default=Mode.FASTER)


@contextmanager
def running(mode: Mode) -> Iterator[None]:
    """Set the mode for this thread, and for the helpers that `run_in_threads` gives it."""
    token = _mode.set(mode)
    try:
        yield
    finally:
        _mode.reset(token)


def current_mode() -> Mode:
    return _mode.get()


def plain_allowance(is_cached: bool, is_large: bool) -> float:
    """Return the seconds that a kernel may spend as plain Python in the mode `FASTER`."""
    if not is_cached:
        return _SECONDS_IF_LARGE_AND_UNCACHED if is_large else _SECONDS_IF_UNCACHED
    return SECONDS_IF_READY if f"{__package__}.compiler" in sys.modules else _SECONDS_IF_CACHED


@cache
def can_compile() -> bool:
    """Load Numba and tell whether that succeeded. If not, say once why."""
    try:
        from . import compiler  # noqa: F401
    except (ImportError, OSError) as error:
        note_once(f"running as plain Python, which is slow: cannot use Numba ({one_line(error)})")
        return False
    return True
