"""Scratch files beside a target, which do not pile up when their writers are killed.

A writer takes the first of a few fixed names that it can lock. A killed writer's lock is gone, so
the next one takes over its file. No folder is listed, since it may hold millions of files.
"""

import os
import secrets
import socket
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NAME_KEPT = 50
"""A scratch file's name keeps so many characters of the target's, and so fits 255 bytes too."""
_FIXED_NAMES = 16
_reservations: dict[Path, object] = {}
"""The reservations keep threads apart, which some network file systems' locks do not."""
_held: dict[Path, int | None] = {}


def _named(target: Path, tag: str) -> Path:
    return target.with_name(f".{target.name[:_NAME_KEPT]}.{tag}.tmp")


def _claimed(path: Path) -> int | None:
    """Return a locked descriptor of the emptied file, or `None` if it is someone else's."""
    import fcntl

    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    try:
        # Unlike `lockf`, this lock stays when the writer opens and closes the file again.
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held = os.fstat(descriptor)
        is_ours = stat.S_ISREG(held.st_mode) and (held.st_uid, held.st_nlink) == (os.geteuid(), 1)
        # The last holder may have renamed it between our opening and our locking.
        if is_ours and os.path.samestat(held, path.stat()):
            os.ftruncate(descriptor, 0)
            return descriptor
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError:  # The file system has no locks, so nobody writes to a fixed name.
        os.close(descriptor)
        path.unlink()
        raise
    os.close(descriptor)
    return None


def _reserved(target: Path) -> tuple[Path, int | None]:
    # Some network file systems keep their locks on each machine, so each has its own names.
    machine = zlib.crc32(socket.gethostname().encode())
    ticket = object()
    with suppress(OSError, ImportError):
        for number in range(_FIXED_NAMES):
            path = _named(target, f"{machine:08x}{number:08x}")
            if _reservations.setdefault(path, ticket) is not ticket:
                continue
            descriptor = None
            try:
                if (descriptor := _claimed(path)) is not None:
                    return path, descriptor
            finally:
                if descriptor is None:
                    del _reservations[path]
    path = _named(target, secrets.token_hex(8))
    _reservations[path] = ticket
    return path, None


def _discard(path: Path, descriptor: int | None) -> None:
    """Remove a scratch file, unless its name has passed to another writer since it was renamed."""
    with suppress(OSError):
        if descriptor is None or os.path.samestat(os.fstat(descriptor), path.stat()):
            path.unlink()


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """Give a path that no other writer has. Whatever is still there afterwards is removed."""
    path, descriptor = _reserved(target)
    _held[path] = descriptor
    try:
        yield path
    finally:
        _discard(path, _held.pop(path))
        _reservations.pop(path, None)
        if descriptor is not None:
            os.close(descriptor)


def discard_unfinished() -> None:
    """Remove the scratch files, for a process that must end without unwinding."""
    for path, descriptor in list(_held.items()):
        _discard(path, descriptor)
