"""The commands, as one Typer application."""

import logging
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..core.errors import LOGGER, InputError
from . import (
    align,
    compare,
    convert,
    demo,
    doctor,
    events,
    groups,
    info,
    match,
    pairwise,
    search,
    timeline,
)
from .help import GroupedCommand
from .journal import keeping_journal, note_warning
from .streams import note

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
    align.align,
    pairwise.pairwise,
    search.search,
    timeline.timeline,
    events.events,
    groups.groups,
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
    """Take the options that come before a command."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _show_warning(message: Warning | str, *where: object, **rest: object) -> None:
    note_warning(str(message))


def invoke(arguments: list[str]) -> int:
    """Run one command. Its errors pass through, and a mistake in its arguments is an `InputError`.

    Typer's own `main` would take an `EOFError` for Ctrl-C, and end in silence on a broken pipe.
    """
    handler = _Notes()
    level = LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    group = typer.main.get_command(app)
    try:
        with warnings.catch_warnings(), keeping_journal(arguments):
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            with group.make_context("graphsim", list(arguments or ["--help"])) as context:
                group.invoke(context)
    except typer.Exit as end:
        return end.exit_code
    except Exception as error:
        # Typer's usage errors, whose class it does not export in every version.
        if not hasattr(error, "format_message"):
            raise
        raise InputError(f"{error.format_message().rstrip('.')}; see --help") from None
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)
    return 0
