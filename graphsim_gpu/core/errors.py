"""Our errors and our warning. Each error also derives from the built-in that a caller expects."""

import contextlib
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

LOGGER = logging.getLogger("graphsim_gpu")
_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_OUR_FILES = (_PACKAGE_FOLDER, contextlib.__file__)
_subject: ContextVar[str] = ContextVar("subject", default="")
_held_warnings: ContextVar[list[tuple[str, str]] | None] = ContextVar("held_warnings", default=None)


class GraphsimError(Exception):
    """Base of every error that this library raises on purpose."""


class InputError(GraphsimError, ValueError):
    """A graph, file or option that cannot be used as given."""


class InputTypeError(InputError, TypeError):
    """An object of a type that the call does not take, or an option that it does not have."""


class UnknownNameError(InputError, KeyError):
    """A name that no graph of a set has."""

    __str__ = InputError.__str__  # A `KeyError` would put its message in quotes.


class FileError(GraphsimError, OSError):
    """A file that cannot be opened or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A path that does not exist."""


class TooLargeError(GraphsimError, MemoryError):
    """A job that passes the memory at hand or a stated limit."""


class ConvergenceError(GraphsimError, RuntimeError):
    """A computation that cannot reach its answer within its budget or precision."""


class BackendError(GraphsimError, RuntimeError):
    """A backend or device that cannot run."""


class GraphsimWarning(UserWarning):
    """The result is what was asked for, but may not be what was meant."""


def with_subject(message: str) -> str:
    """Return the message, after what the work in hand is `about`."""
    subject = _subject.get()
    return message if message.startswith(subject) else f"{subject}: {message}"


def warn(message: str) -> None:
    """Issue a `GraphsimWarning` that points at the user's line rather than at ours."""
    if (held := _held_warnings.get()) is not None:
        held.append((_subject.get(), message))
        return
    message = with_subject(message)
    frame = sys._getframe()  # noqa: SLF001
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_OUR_FILES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, GraphsimWarning, stacklevel=level)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Make each `InputError` and warning start with `subject`, such as a file's name."""
    token = _subject.set(subject)
    try:
        yield
    except InputError as error:
        if str(error).startswith(subject):
            raise
        raise type(error)(f"{subject}: {error}") from None
    finally:
        _subject.reset(token)


@contextmanager
def reporting_damage(subject: str, *signs: type[Exception]) -> Iterator[None]:
    """Turn these errors of a parser into an `InputError` that starts with `subject`."""
    try:
        yield
    except GraphsimError:
        raise
    except signs as error:
        raise InputError(f"{subject} is cut short or damaged ({one_line(error)})") from None


def damaged_unless(holds: object, otherwise: str) -> None:
    """Raise a `ValueError` for `reporting_damage`, unless a check of a file's structure holds."""
    if not holds:
        raise ValueError(otherwise)


@contextmanager
def no_warnings() -> Iterator[None]:
    """Drop our own warnings, in this thread only."""
    token = _held_warnings.set([])
    try:
        yield
    finally:
        _held_warnings.reset(token)


@contextmanager
def few_warnings() -> Iterator[None]:
    """Issue only the first warning of each kind about many graphs, and name the others."""
    held: list[tuple[str, str]] = []
    token = _held_warnings.set(held)
    try:
        yield
    finally:
        _held_warnings.reset(token)
    kinds: dict[str, list[tuple[str, str]]] = {}
    for subject, message in held:
        wording = re.sub(r"'[^']*'|[0-9,]+", "", message.removeprefix(subject))[:30]
        kinds.setdefault(wording, []).append((subject, message))
    for (subject, message), *others in kinds.values():
        if others:
            message += f". Likewise: {listed((os.path.basename(name) for name, _ in others), 5)}"
        with about(subject):
            warn(message)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Return the first few items for a message, and how many more there are."""
    texts = [text if len(text) <= 60 else text[:57] + "..." for text in map(str, items)]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def file_error(path: object, error: OSError, action: str = "read") -> FileError:
    """Return our version of an operating-system error about `path`."""
    error_type = MissingFileError if isinstance(error, FileNotFoundError) else FileError
    return error_type(f"cannot {action} {path}: {error.strerror or error}")


def one_line(error: BaseException) -> str:
    """Return the message of another library's error, fit to quote in ours."""
    return " ".join(str(error).split())


def printable(text: str) -> str:
    """Return text without control characters, which must not reach a terminal or a page."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def shortened(text: str) -> str:
    """Return a piece of a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@cache
def note_once(message: str) -> None:
    """Explain a long wait, once.

    It is a warning, so that it shows without any set-up of logging.
    """
    LOGGER.warning(message)
