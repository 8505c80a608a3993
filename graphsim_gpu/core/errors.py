"""Our errors and our warning. Each error also derives from the built-in that a caller expects."""

import os
import sys
import warnings

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class GraphsimError(Exception):
    """Base of every error that this library raises on purpose."""


class InputError(GraphsimError, ValueError):
    """A graph, file or option that cannot be used as given."""


class InputTypeError(InputError, TypeError):
    """An object of a type that the call does not take, or an option that it does not have."""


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


def warn(message: str) -> None:
    """Issue a `GraphsimWarning` that points at the user's line rather than at ours."""
    frame = sys._getframe()  # noqa: SLF001
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, GraphsimWarning, stacklevel=level)


def file_error(path: object, error: OSError, action: str = "read") -> FileError:
    """Our version of an operating-system error about `path`."""
    error_type = MissingFileError if isinstance(error, FileNotFoundError) else FileError
    return error_type(f"cannot {action} {path}: {error.strerror or error}")


def one_line(error: BaseException) -> str:
    """The message of another library's error, fit to quote in ours."""
    return " ".join(str(error).split())
