"""A file that only one thread of one process may hold at a time.

Between processes this uses `lockf`, which unlike `flock` is not inherited by forked workers. But
that lock belongs to the whole process, and is lost when *any* of its threads closes the file. So
threads are kept apart by a table, before they open it.
"""

import errno
import os
import sys
import time
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from ..core.errors import FileError, note_once

_RETRY_SECONDS = 0.05
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_holders: dict[Hashable, object] = {}

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.clear)


class _InUseError(FileError):
    """Someone else holds the lock."""


def _in_use(path: Path, holder: str) -> FileError:
    return _InUseError(
        f"another {holder} is writing {path}; wait for it to end, or write elsewhere"
    )


def _try_lock(stream: IO[bytes]) -> bool:
    stream.seek(0)  # The lock starts at the current position.
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            os.lockf(stream.fileno(), os.F_TLOCK, 0)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        note_once("this file system has no locks, so let only one process write each file")
    return True


def _is_at(stream: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _open_locked(path: Path) -> IO[bytes]:
    while True:
        stream = path.open("a+b")
        try:
            if not _try_lock(stream):
                raise _in_use(path, "process")
            # The last holder may have removed it between our opening and our locking.
            if _is_at(stream, path):
                return stream
        except BaseException:
            stream.close()
            raise
        stream.close()


class LockedFile:
    """An open file whose lock is held. `locked` makes one.

    Attributes:
        stream: Reads anywhere, and writes at the end.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stream = _open_locked(path)

    def replace_with(self, other: Path) -> None:
        """Rename `other` to this file, and lock that. Another process may get there first."""
        self._close_on_windows()
        other.replace(self.path)
        self.stream.close()
        self.stream = _open_locked(self.path)

    def remove(self) -> None:
        self._close_on_windows()
        self.path.unlink(missing_ok=True)
        self.close()

    def close(self) -> None:
        with suppress(OSError):  # After a failed write, closing tries the same write again.
            self.stream.close()

    def _close_on_windows(self) -> None:
        """Close the file on Windows, where an open one can be neither replaced nor removed."""
        if sys.platform == "win32":
            self.close()


@contextmanager
def locked(path: Path) -> Iterator[LockedFile]:
    """Open or create a file and lock it, or raise `FileError` at once if someone else holds it."""
    folder = path.parent.stat()
    # Two paths may lead to one folder, and some file systems ignore case.
    key = (folder.st_dev, folder.st_ino, path.name.casefold())
    ticket = object()
    if _holders.setdefault(key, ticket) is not ticket:  # Atomic, so no lock is needed.
        raise _in_use(path, "thread")
    try:
        file = LockedFile(path)
        try:
            yield file
        finally:
            file.close()
    finally:
        _holders.pop(key, None)


@contextmanager
def in_turn_for(path: Path, patience: float) -> Iterator[None]:
    """Hold a lock beside a file that is replaced as a whole. It waits up to `patience` seconds."""
    deadline = time.monotonic() + patience
    with ExitStack() as stack:
        while True:
            try:
                lock = stack.enter_context(locked(path.with_name(f"{path.name}.lock")))
                break
            except _InUseError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(_RETRY_SECONDS)
        stack.callback(lock.remove)
        yield
