"""A progress bar on stderr that appears only once work has proved long."""

import time
from types import TracebackType
from typing import Any

_QUIET_SECONDS = 0.5


class Progress:
    def __init__(self, enabled: bool, label: str, total: float | None = None) -> None:
        self._enabled, self._label, self._total = enabled, label, total
        self._started = time.monotonic()
        self._done = 0.0
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, amount: float = 1, note: str = "") -> None:
        self._done += amount
        if not self._enabled or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._bar is None:
            self._show()
        self._bar.update(self._task, completed=self._done, description=f"{self._label} {note}")

    def pulse(self) -> None:
        """Work goes on, though no counted step has finished."""
        self.advance(0)

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(self._label, total=self._total)
        self._bar.start()
