"""Standard output and error, which may be closed, full, or read by a program that has left."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO, cast

from ..core.errors import FileError, file_error, printable


class ReaderLeftError(Exception):
    """A reader such as `head` has seen enough."""


def note(message: str) -> None:
    sys.stderr.write(printable(message) + "\n")


def _lead_to_nowhere(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


class _Stderr:
    """Standard error. A note that cannot be shown is no reason to give up the work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._fail(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        """Give the stream up, since Python would try the rest of the buffer again as it ends."""
        _lead_to_nowhere(self._stream.fileno())


class _Stdout(_Stderr):
    """Standard output. A result that cannot be shown is an error."""

    def _fail(self, error: OSError) -> None:
        super()._fail(error)
        if isinstance(error, BrokenPipeError):
            raise ReaderLeftError
        raise file_error("to standard output", error, "write") from None


class _ClosedStdout(io.StringIO):
    def write(self, text: str) -> int:
        require_stdout()
        return 0


def require_stdout() -> None:
    """Refuse to start work whose result would go to a closed standard output."""
    if isinstance(sys.stdout, _ClosedStdout):
        raise FileError("cannot write to standard output: it is closed")


def guard() -> None:
    """Set up the streams of a process that runs the command."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file to be opened would get its number, and so our notes.
            _lead_to_nowhere(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.stdout = cast(TextIO, _Stdout(sys.stdout)) if sys.stdout else _ClosedStdout()
    sys.stderr = cast(TextIO, _Stderr(sys.stderr)) if sys.stderr else io.StringIO()


def finish() -> None:
    """Flush what is left of the output, without raising a second error after a first."""
    with suppress(FileError, ReaderLeftError):
        sys.stdout.flush()
