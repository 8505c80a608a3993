"""A progress bar on stderr that appears only once work has proved long."""

import time
from types import TracebackType
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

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
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, error: object, traceback: TracebackType | None) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Count `amount` more as done, and show `note` behind the label."""
        self._done += amount
        if not self._enabled or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._bar is None:
            self._bar = self._start_bar()
        (task,) = self._bar.task_ids
        self._bar.update(task, completed=self._done, description=f"{self._label} {note}")

    def pulse(self) -> None:
        """Work goes on, though no counted step has finished."""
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
        bar.start()
        return bar
