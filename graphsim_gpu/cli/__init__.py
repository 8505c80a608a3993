"""The `graphsim` command."""

import gc
import io
import logging
import os
import signal
import socket
import sys
import threading
import time
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..core.errors import GraphsimError
from . import compare, convert, demo, doctor, info, match, pairwise, search, timeline
from .help import GroupedCommand
from .output import note

_USER_MISTAKE = 2
_INTERRUPTED = 130
_GRACE_SECONDS = 1.0
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""With Python's 700, importing Numba spends much of its time looking for garbage."""

app = typer.Typer(
    help="How alike graphs and their nodes are. Each command's --help shows an example.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    info.info,
    convert.convert,
    compare.compare,
    match.match,
    pairwise.pairwise,
    search.search,
    timeline.timeline,
    doctor.doctor,
):
    first_line = str(command.__doc__).partition("\n")[0]
    app.command(cls=GroupedCommand, short_help=first_line)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _show_warning(message: Warning | str, *where: object, **rest: object) -> None:
    note(f"warning: {message}")


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    logger = logging.getLogger("graphsim_gpu")
    handler = _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            return app(arguments or ["--help"], prog_name="graphsim", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except (GraphsimError, MemoryError) as error:
        note(f"error: {str(error) or 'out of memory'}")
        return _USER_MISTAKE
    except Exception as error:
        # Typer's usage errors, whose class it does not export in every version.
        if not hasattr(error, "format_message"):
            raise
        note(f"error: {error.format_message().rstrip('.')}; see --help")
        return _USER_MISTAKE
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _end_soon_after_interrupt() -> None:
    """Python sees Ctrl-C only between kernels, and a single large problem can be one kernel."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach())

    def watch() -> None:
        while reader.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_GRACE_SECONDS)
        if sys.stderr.isatty():
            os.write(2, b"\x1b[?25h\n")  # A progress bar hides the cursor.
        os._exit(_INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    _end_soon_after_interrupt()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:  # A reader such as `head` has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    gc.freeze()  # Or Python would search all of Numba for garbage once more, on its way out.
    sys.exit(status)
