"""Ctrl-C ends the command within a second, whatever it is doing."""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module

from ..core.errors import TooLargeError
from ..runtime.scratch import discard_unfinished
from .streams import note

_STATUS = 130
_GRACE_SECONDS = 1.0
_arrived = threading.Event()


def was_interrupted() -> bool:
    return _arrived.is_set()


def status_with_note() -> int:
    note("interrupted")
    return _STATUS


def _on_interrupt(number: int, frame: object) -> None:
    """Raise the first Ctrl-C, and keep a second from breaking into the cleaning up."""
    if not _arrived.is_set():
        _arrived.set()
        raise KeyboardInterrupt


def _end_after_grace(signals: socket.socket) -> None:
    """End the process soon after Ctrl-C, which Python would see only once a kernel returns."""
    while signals.recv(1)[0] != signal.SIGINT:
        pass
    time.sleep(_GRACE_SECONDS)
    discard_unfinished()
    shown_cursor = b"\x1b[?25h\n" if sys.stderr.isatty() else b""  # A progress bar hides it.
    with suppress(OSError):
        os.write(2, shown_cursor + b"interrupted\n")
    os._exit(_STATUS)


def watch() -> None:
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return  # A background job ignores Ctrl-C, and so do we.
    signal.signal(signal.SIGINT, _on_interrupt)
    # Without a thread or a socket to spare, Ctrl-C only waits for the running kernel.
    with suppress(RuntimeError, OSError):
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        signal.set_wakeup_fd(writer.detach())
        threading.Thread(target=_end_after_grace, args=(reader,), daemon=True).start()


def import_numpy() -> None:
    """Import NumPy. If its OpenBLAS cannot start a thread, it sends itself Ctrl-C: an error."""
    if "numpy" in sys.modules or sys.platform != "linux":
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        import_module("numpy")
    finally:
        pending = signal.sigtimedwait([signal.SIGINT], 0)
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    if pending and pending.si_pid == os.getpid():
        raise TooLargeError(
            "NumPy cannot start its threads; raise the cap on memory or processes, "
            "or set OPENBLAS_NUM_THREADS=1"
        )
    if pending:
        signal.raise_signal(signal.SIGINT)


def ignore() -> None:
    """Ignore Ctrl-C once the work is over, when it could only draw a traceback."""
    _arrived.set()
