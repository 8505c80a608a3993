"""How long an exact search may go on.

*Work* is counted in the nanoseconds that it is expected to take, and not read from a clock, so that
a result under a budget does not depend on the machine.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...compiled.decorators import inlined
from ...core.options import real_number, whole_number
from ...core.types import Int64s
from ...runtime.threads import stop_if_abandoned

UNLIMITED = 2**61


@inlined
def step_nanoseconds(height: int, width: int) -> int:
    """Return the work of one assignment of this shape. It also takes arrays."""
    return (12 + width // 24) * height * width + 30 * width + 300


@dataclass(frozen=True)
class Budget:
    """What one pair, or one query, may take.

    Attributes:
        steps: The most steps, each of which is the work of one assignment between the graphs'
            nodes.
        timeout: The most seconds by the clock.
        default_seconds: If no steps are given, the search gets as much work as should take this
            long.
    """

    steps: int | None
    timeout: float | None
    default_seconds: float

    @classmethod
    def of(cls, budget: int | None, timeout: float | None, default_seconds: float) -> "Budget":
        """Check a user's `budget` and `timeout`, of which either replaces the default."""
        if budget is not None:
            budget = min(whole_number("budget", budget), UNLIMITED)
        if timeout is not None and timeout != math.inf:
            timeout = real_number("timeout", timeout, allow_zero=True)
        return cls(budget, timeout, default_seconds if timeout is None else math.inf)

    def work_for(self, heights: Int64s, widths: Int64s) -> Int64s:
        """Return the work allowed for pairs with these numbers of nodes, in nanoseconds."""
        if self.steps is not None:
            each = step_nanoseconds(heights.astype(float), widths.astype(float))  # type: ignore[arg-type]
            return np.minimum(self.steps * each, UNLIMITED).astype(np.int64)
        return np.full(len(heights), int(min(1e9 * self.default_seconds, UNLIMITED)))


class Deadline:
    """The work and the time that are left for a search. Its clock starts when it is made."""

    def __init__(self, work: int = UNLIMITED, timeout: float | None = None) -> None:
        self.work = work
        self.has_timeout = timeout is not None
        self._due = math.inf if timeout is None else time.monotonic() + timeout

    def is_late(self) -> bool:
        stop_if_abandoned()
        return time.monotonic() >= self._due

    def is_spent(self) -> bool:
        return self.is_late() or self.work <= 0

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Stop the clock for compiling, which must not cost the first call its answer."""
        started = time.monotonic()
        yield
        self._due += time.monotonic() - started
