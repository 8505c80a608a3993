"""Machine code on disk: one file for each kernel, source, argument types and processor.

A file is a line with this format's version, the SHA-256 digest of the rest, and the rest. Its
name holds a digest of all that the code depends on, so nothing ever needs to be invalidated.
The cache only saves time: a file that is missing, damaged or cannot be written is never an error.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from ..runtime.files import atomic_write, try_writing_in

_HEADER = b"graphsim-gpu kernel 1\n"
_DIGEST_BYTES = 32
_SUFFIX = ".nbc"


def folders() -> list[Path]:
    """Return where files are looked for. New ones go to the first of these that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "graphsim_gpu")]
    beside_the_package = Path(__file__).parent / "__pycache__" / "kernels"
    users_caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [beside_the_package, Path(users_caches, "graphsim_gpu")]


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(folder)
            return folder
    return None


def _file_name(kernel: str, key: str) -> str:
    return f"{kernel.removeprefix('graphsim_gpu.')}-{key}{_SUFFIX}"


def has_entries(kernel: str) -> bool:
    """Tell whether the kernel was ever compiled here. Which entry fits, only Numba can tell."""
    with suppress(OSError):
        return any(any(folder.glob(_file_name(kernel, "*"))) for folder in folders())
    return False


def read(kernel: str, key: str) -> bytes | None:
    """Return what was written under this key, if it is there and whole."""
    for folder in folders():
        with suppress(OSError):
            stored = (folder / _file_name(kernel, key)).read_bytes()
            payload = stored[len(_HEADER) + _DIGEST_BYTES :]
            if stored == _with_header(payload):
                return payload
    return None


def write(kernel: str, key: str, payload: bytes) -> bool:
    """Store machine code under a key, and tell whether that succeeded."""
    folder = writable_folder()
    if folder is None:
        return False
    try:
        with atomic_write(folder / _file_name(kernel, key)) as scratch:
            scratch.write_bytes(_with_header(payload))
    except OSError:
        return False
    return True


def _with_header(payload: bytes) -> bytes:
    return _HEADER + hashlib.sha256(payload).digest() + payload
