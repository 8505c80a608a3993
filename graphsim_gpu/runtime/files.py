"""Mapping files, and writing them so that a reader sees all of the new content or none."""

import mmap
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..core.errors import FileError, GraphsimError, file_error
from ..core.types import FilePath


def map_into_memory(stream: IO[bytes]) -> mmap.mmap:
    """The whole file. Arrays over it count as writable, though no write would reach the file."""
    return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)


def require_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written. Call it before long work, which a typo would waste."""
    target = Path(path)
    if target.is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise FileError(
            f"cannot write {path}: {target.parent} is not a folder that you can write to"
        )


@contextmanager
def atomic_write(path: FilePath) -> Iterator[Path]:
    """Gives a scratch path to write to, which replaces `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device must stay one.
            yield Path(path)
            return
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except GraphsimError:
        raise
    except OSError as error:
        raise file_error(path, error, "write") from None
    finally:
        if scratch.exists():
            scratch.unlink()
