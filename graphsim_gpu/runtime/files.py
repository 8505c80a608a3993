"""Mapping files, and writing them so that a reader sees all of the new content or none."""

import glob
import mmap
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from ..core.errors import FileError, GraphsimError, file_error
from .memory import describe_bytes

if TYPE_CHECKING:  # The command imports this module before NumPy.
    from ..core.types import FilePath

_NAME_KEPT = 50
"""A scratch file's name keeps so many characters of the target's, and so fits 255 bytes too."""
_unfinished: set[Path] = set()


def map_into_memory(stream: IO[bytes]) -> mmap.mmap:
    """Map a whole file. Arrays over it count as writable, though no write would reach the file."""
    return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)


def require_writable(path: "FilePath") -> None:
    """Refuse a path that cannot be written. Call it before long work, which a typo would waste."""
    try:
        if os.path.isdir(path):
            raise FileError(f"cannot write {path}: it is a folder")
        if _is_pipe_or_device(path):
            return
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise FileError(f"cannot write {path}: {target.parent} is not a folder")
        with suppress(FileNotFoundError):
            target.stat()  # It fails for a name that is too long, or a loop of links.
        # Only trying shows a read-only mount or a quota, and permissions on a network.
        with tempfile.TemporaryFile(dir=target.parent, buffering=0) as trial:
            trial.write(b"0")
    except GraphsimError:
        raise
    except (OSError, ValueError) as error:
        raise FileError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None


def require_disk_space(path: Path, needed: int) -> None:
    """Refuse a file that will not fit, before the work that makes it."""
    usage = shutil.disk_usage(path.parent)
    if usage.total and needed > usage.free:  # Some network mounts state no size at all.
        raise FileError(
            f"cannot write {path}: it needs {describe_bytes(needed)} more on its disk, and "
            f"{describe_bytes(usage.free)} is free; make room, or write elsewhere"
        )


def _is_pipe_or_device(path: "FilePath") -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def atomic_write(path: "FilePath") -> Iterator[Path]:
    """Give a scratch path to write to, which replaces `path` only if the block succeeds.

    Each writer has a scratch file of its own, so of several at once the last one wins, whole.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:_NAME_KEPT]}.{secrets.token_hex(8)}.tmp")
    _unfinished.add(scratch)
    try:
        if _is_pipe_or_device(path):  # It must stay one.
            yield Path(path)
            return
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # A private file stays private.
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except GraphsimError:
        raise
    except OSError as error:
        raise file_error(path, error, "write") from None
    finally:
        _discard(scratch)


def discard_stale_scratch(path: "FilePath") -> None:
    """Remove the scratch files that killed writers left. The caller must be the only writer."""
    target = Path(os.path.realpath(path))
    pattern = f".{glob.escape(target.name)}.{'[0-9a-f]' * 16}.tmp"
    for scratch in target.parent.glob(pattern):
        _discard(scratch)


def _discard(scratch: Path) -> None:
    with suppress(OSError):
        scratch.unlink()
    _unfinished.discard(scratch)


def discard_unfinished() -> None:
    """Remove the scratch files, for a process that must end without unwinding."""
    for scratch in list(_unfinished):
        _discard(scratch)
