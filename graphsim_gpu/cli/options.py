"""Declaring options, and those that many commands share, so that each has one meaning."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from typing import Annotated, TypedDict

from typer import Option
from typer.models import OptionInfo

from ..backends.dispatch import Target
from ..measures.table import ALIASES, MEASURES
from ..runtime.progress import filling
from .help import GENERAL, OUTPUT, RUNNING


def option(heading: str, metavar: str, help: str, least: int | None = None) -> OptionInfo:
    """Declare an option that takes a value. `heading` is where `--help` lists it."""
    return Option(help=help, metavar=metavar, min=least, rich_help_panel=heading)


def flag(heading: str, names: str, help: str) -> OptionInfo:
    """Declare an option without a value, such as `"--json"` or `"--progress/--no-progress"`."""
    return Option(names, help=help, rich_help_panel=heading)


Json = Annotated[bool, flag(OUTPUT, "--json", "Print the result as JSON.")]
MeasureName = Annotated[str, option(GENERAL, "NAME", f"One of {', '.join([*MEASURES, *ALIASES])}.")]
Top = Annotated[int, option(OUTPUT, "N", "How many of the best to list.", least=1)]


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of options, which Typer sees as its separate fields."""
    separate = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        else:
            separate.append(parameter)
    for group in groups.values():
        separate += inspect.signature(group).parameters.values()

    @wraps(command)
    def expanded(**values: object) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    expanded.__signature__ = inspect.Signature(separate)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in separate}
    return expanded


class RunningKeywords(TypedDict):
    backend: str
    device: str | None
    progress: bool


@dataclass
class Running:
    backend: Annotated[str, option(RUNNING, "NAME", "auto, scipy, numba, torch or cupy.")] = "auto"
    device: Annotated[str | None, option(RUNNING, "NAME", "cpu, cuda, cuda:1, ...")] = None
    progress: Annotated[
        bool | None,
        flag(RUNNING, "--progress/--no-progress", "Show a bar (default: on a terminal)."),
    ] = None

    def keywords(self) -> RunningKeywords:
        progress = sys.stderr.isatty() if self.progress is None else self.progress
        return RunningKeywords(backend=self.backend, device=self.device, progress=progress)

    def check(self) -> None:
        """Refuse a backend or a device that cannot run, before anything is read."""
        Target.of(self.backend, self.device)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Read files under a bar, and with `--backend scipy` without Numba."""
        target = Target.of(self.backend, self.device, runs_here=False)
        with target.reading_code(), filling(self.keywords()["progress"], "reading"):
            yield
