"""How long an exact search may go on.

*Work* is counted in the nanoseconds that it is expected to take, and not read from a clock, so that
a result under a budget of steps does not depend on the machine.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...compiled.decorators import inlined
from ...compiled.mode import PLAIN_SLOWDOWN, Mode, current_mode
from ...core.options import real_number, whole_number
from ...core.types import Int64s, Integers
from ...runtime.threads import stop_if_abandoned

UNLIMITED = 2**61

_GRACE_NANOSECONDS = 5 * 10**7
_EDGES_AT_NO_COST = 8
"""Up to so many edges at a node are compared in one word."""


def slowdown() -> int:
    """Return how many times as long as its work a kernel takes."""
    return PLAIN_SLOWDOWN if current_mode() is Mode.PLAIN else 1


@inlined
def step_nanoseconds(height: int, width: int) -> int:
    """Return the work of one assignment of this shape. It also takes arrays."""
    return (12 + width // 24) * height * width + 30 * width + 300


@inlined
def crowding_nanoseconds(
    sizes: tuple[int, int], entries: tuple[int, int], is_constant: bool
) -> int:
    """Return what a step takes beyond that, where nodes have many edges. It also takes arrays.

    Args:
        is_constant: Whether the costs of edges are.
    """
    ours = np.maximum(entries[0] - _EDGES_AT_NO_COST * sizes[0], 0)
    theirs = np.maximum(entries[1] - _EDGES_AT_NO_COST * sizes[1], 0)
    return 2 * (ours * sizes[1] + theirs * sizes[0]) + (0 if is_constant else 4) * ours * theirs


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

    @property
    def seconds(self) -> float | None:
        """Return the most seconds by the clock, which also holds plain Python to the default."""
        if self.timeout is None and self.steps is None and slowdown() > 1:
            return self.default_seconds
        return self.timeout

    def work_for(self, step_work: Integers) -> Int64s:
        """Return the work allowed for pairs whose steps take so many nanoseconds."""
        if self.steps is not None:
            return np.minimum(self.steps * step_work.astype(float), UNLIMITED).astype(np.int64)
        return np.full(len(step_work), int(min(1e9 * self.default_seconds, UNLIMITED)))

    def deadline(self, step_work: int) -> "Deadline":
        work = int(self.work_for(np.array([step_work]))[0])
        return Deadline(work, self.seconds, may_read_clock=self.steps is None)


class Deadline:
    """The work and the time that are left for a search. Its clock starts when it is made.

    Attributes:
        may_read_clock: Whether the clock may count work that nothing foretells, such as HiGHS's.
    """

    def __init__(
        self, work: int = UNLIMITED, timeout: float | None = None, may_read_clock: bool = True
    ) -> None:
        self.work = work
        self.has_timeout = timeout is not None
        self.may_read_clock = may_read_clock
        self._due = math.inf if timeout is None else time.monotonic() + timeout

    @property
    def seconds_on_clock(self) -> float:
        return max(self._due - time.monotonic(), 0.0)

    @property
    def nanoseconds_left(self) -> int:
        return int(min(self.work, 1e9 * self.seconds_on_clock))

    @property
    def longest_call(self) -> float:
        """Return the most work for a call of a kernel, which cannot be stopped half way."""
        left = self.nanoseconds_left if self.may_read_clock else 1e9 * self.seconds_on_clock
        return (left + _GRACE_NANOSECONDS) / slowdown()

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
