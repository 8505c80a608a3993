"""Writing files so that a reader sees all of the new content or none."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import FileError, GraphsimError, file_error


def require_writable(path: Any) -> None:
    """Checked before long work, so that a typo does not cost the result."""
    target = Path(path)
    if target.is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise FileError(
            f"cannot write {path}: {target.parent} is not a folder that you can write to"
        )


@contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block succeeds."""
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
    except OSError as error:
        raise (
            error if isinstance(error, GraphsimError) else file_error(path, error, "write")
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()
