"""A progress bar on stderr that appears only once work has proved long.

Work with countable steps calls `Progress.advance`. Work that runs through many layers, such as
reading a file, is not handed the bar: inside `filling`, each stage marks its `portion`.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from types import TracebackType
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    import rich.progress

Result = TypeVar("Result")

_QUIET_SECONDS = 0.5


class Progress:
    """A context manager that counts finished work.

    Args:
        enabled: If false, nothing is ever shown.
        label: What is being counted.
        total: How much there is to do, or `None` if that is not known.
    """

    def __init__(self, enabled: bool, label: str, total: float | None = None) -> None:
        self._enabled = enabled
        self._label = label
        self._total = total
        self._started = time.monotonic()
        self._done = 0.0
        self._lock = threading.Lock()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, error: object, traceback: TracebackType | None) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Count `amount` more as done, and show `note` behind the label."""
        if not self._enabled:
            return
        with self._lock:
            self._done += amount
            if time.monotonic() - self._started < _QUIET_SECONDS:
                return
            if self._bar is None:
                self._bar = self._start_bar()
            (task,) = self._bar.task_ids
            self._bar.update(task, completed=self._done, description=f"{self._label} {note}")

    def pulse(self) -> None:
        """Show that work goes on, though no counted step has finished."""
        self.advance(0)

    def _start_bar(self) -> "rich.progress.Progress":
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=console.is_terminal,
            redirect_stdout=False,
        )
        bar.add_task(self._label, total=self._total)
        with suppress(RuntimeError):  # Under a cap on memory, its thread may not start.
            bar.start()
        return bar


NO_BAR = Progress(enabled=False, label="")


@dataclass
class _Share:
    """How much of a bar some work has yet to fill."""

    bar: Progress
    left: float


_share: ContextVar[_Share | None] = ContextVar("share", default=None)


@contextmanager
def _filling_share(share: _Share) -> Iterator[None]:
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)
    share.bar.advance(share.left)


@contextmanager
def filling(enabled: bool, label: str) -> Iterator[None]:
    """Show a bar for the work inside, which its portions fill."""
    if not enabled:
        yield
        return
    with Progress(enabled, label, total=1) as bar, _filling_share(_Share(bar, 1.0)):
        yield


@contextmanager
def portion(fraction: float) -> Iterator[None]:
    """Mark the work inside as about this fraction of what is left of the enclosing portion."""
    outer = _share.get()
    if outer is None:
        yield
        return
    own = _Share(outer.bar, fraction * outer.left)
    outer.left -= own.left
    with _filling_share(own):
        yield


def sharing_progress(function: Callable[..., Result], n_calls: int) -> Callable[..., Result]:
    """Wrap `function`, so that its calls on any thread share the current portion equally."""
    outer = _share.get()
    if outer is None or not outer.left or not n_calls:
        return function
    each = outer.left / n_calls
    outer.left = 0.0

    def counted(*arguments: object) -> Result:
        with _filling_share(_Share(outer.bar, each)):
            return function(*arguments)

    return counted
