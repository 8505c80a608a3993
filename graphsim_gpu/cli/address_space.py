"""Running under a cap on address space, as `ulimit -v` and many batch systems set it.

Native libraries reserve far more than they use, and some abort the process when that fails. So
the command makes them reserve less, and does not load one for which there is no room.
"""

import ctypes
import os
import sys
from contextlib import suppress

from ..runtime.memory import address_space_left, require_memory

_MB = 2**20
_ROOM_TO_LOAD = {
    "numpy": 160 * _MB,
    "scipy.linalg": 150 * _MB,
    "pyarrow": 250 * _MB,
    "numba": 350 * _MB,
    "matplotlib": 100 * _MB,
    "rdkit": 100 * _MB,
    "torch": 600 * _MB,
}
"""Each library takes so much address space to load, with its first buffers and threads."""
_AMPLE = 4096 * _MB
_AMPLE_FOR_EACH_CORE = 256 * _MB
_NEARLY_NONE = 128 * _MB
_M_ARENA_MAX = -8
_RAISE_THE_CAP = "raise the cap on address space (ulimit -v)"


class _ImportGuard:
    """An import hook that finds nothing, and only refuses what would not fit."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        if name in _ROOM_TO_LOAD:
            needed = _ROOM_TO_LOAD[name]
            require_memory(needed, f"loading {name}", _RAISE_THE_CAP, address_space_left())


def economize() -> None:
    """Make libraries reserve less, if there is a cap. Call it before NumPy is imported."""
    left = address_space_left()
    if left is None:
        return
    sys.meta_path.insert(0, _ImportGuard)
    if left > _AMPLE + _AMPLE_FOR_EACH_CORE * (os.cpu_count() or 1):
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves 40 MB,
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own pool 1 GB,
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # and glibc 64 MB for each thread.


def is_nearly_used_up() -> bool:
    left = address_space_left()
    return left is not None and left < _NEARLY_NONE


def advice() -> str:
    """Return what to tell a user whose job ran out of memory."""
    return "use smaller input, or more memory" if address_space_left() is None else _RAISE_THE_CAP
