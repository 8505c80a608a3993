"""The decorator for compiled code. Importing this module loads Numba."""

import logging
import os
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _CompileNote(event.Listener):
    """Explains the pause, once, when one of our kernels is not in the cache."""

    shown = False
    cached = True

    def on_start(self, started: Any) -> None:
        if not self.shown and started.data["dispatcher"].__module__.startswith("graphsim_gpu."):
            self.shown = True
            logging.getLogger("graphsim_gpu").warning(
                "compiling CPU kernels for this job; this happens once and takes some seconds"
                if self.cached
                else "compiling CPU kernels; set NUMBA_CACHE_DIR to a writable folder to keep them"
            )

    def on_end(self, ended: Any) -> None:
        """Numba requires the method; there is nothing to add."""


_note = _CompileNote()
event.register("numba:compile", _note)

if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock._lock._at_fork_reinit,
    )


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # No folder is writable, neither the package's nor the user's cache.
        _note.cached = False
        return numba.njit(**_OPTIONS, **options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    return _compile(function)


def inner(function: Callable[..., Any]) -> Any:
    """A hot helper of kernels that allocates nothing, and so can skip reference counting."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
