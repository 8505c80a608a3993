"""Mapping files, and writing them so that a reader sees all of the new content or none."""

import glob
import mmap
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from ..core.errors import FileError, GraphsimError, file_error
from .memory import describe_bytes
from .scratch import scratch_beside

if TYPE_CHECKING:  # The command imports this module before NumPy.
    from ..core.types import FilePath


def map_into_memory(stream: IO[bytes]) -> mmap.mmap:
    """Map a whole file. Arrays over it count as writable, though no write would reach the file."""
    return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)


def try_writing_in(folder: Path) -> None:
    """Raise `OSError` unless a file can be written there.

    Only trying shows a read-only mount, a quota, or permissions on a network. `tempfile` will not
    do: on Windows it takes each refusal for a clash of names, and tries two billion more.
    """
    with scratch_beside(folder / "trial") as trial:
        trial.write_bytes(b"0")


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
        try_writing_in(target.parent)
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
    try:
        if _is_pipe_or_device(path):  # It must stay one.
            yield Path(path)
            return
        with scratch_beside(target) as scratch:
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


def discard_stale_scratch(path: "FilePath") -> None:
    """Remove the scratch files that killed writers left. The caller must be the only writer."""
    target = Path(os.path.realpath(path))
    pattern = f".{glob.escape(target.name)}.{'[0-9a-f]' * 16}.tmp"
    for scratch in target.parent.glob(pattern):
        with suppress(OSError):
            scratch.unlink()
