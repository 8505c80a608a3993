"""The `graphsim` command: its start, and how each kind of trouble ends it.

Nothing heavy is imported here, so that trouble during the imports is caught as well.
"""

import gc
import sys

from ..core.errors import GraphsimError, one_line
from . import address_space, interrupts, streams
from .streams import note

_USER_MISTAKE = 2
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Garbage is collected after so many objects. With Python's 700, importing Numba is slow."""


def _explained(error: Exception) -> str | None:
    """Return one line for an error that the user can put right, or `None` for a bug of ours."""
    if isinstance(error, GraphsimError):
        return str(error)
    # Out of address space, libraries fail in every way: to import, to start a thread, to map.
    if isinstance(error, MemoryError) or address_space.is_nearly_used_up():
        detail = one_line(error)[-200:] or type(error).__name__
        return f"out of memory ({detail}); {address_space.advice()}"
    return one_line(error) if isinstance(error, OSError) else None


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        interrupts.import_numpy()
        from .app import invoke

        status = invoke(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return interrupts.status_with_note()
    except streams.ReaderLeftError:
        return 0
    except Exception as error:
        if interrupts.was_interrupted():  # An import turns Ctrl-C into an error of its own.
            return interrupts.status_with_note()
        explanation = _explained(error)
        if explanation is None:
            raise
        note(f"error: {explanation}")
        return _USER_MISTAKE
    return status


def main() -> None:
    try:
        streams.guard()
        address_space.economize()
        interrupts.watch()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        status = run(sys.argv[1:])
        interrupts.ignore()
    except KeyboardInterrupt:
        status = interrupts.status_with_note()
    streams.finish()
    gc.freeze()  # This spares a last search of all of Numba for garbage, on the way out.
    sys.exit(status)
