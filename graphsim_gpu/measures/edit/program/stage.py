"""One pair's way through the linear program, in slices between which other searches can run."""

import time
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ....core.types import Int64s
from ..budget import Deadline, slowdown
from ..comparison import UNMAPPED
from ..edit_path import EditPath
from ..job import EditJob
from . import descent, highs, rounding
from .certificate import CHECKING_NANOSECONDS, Certificate, Solution
from .model import Program, program_of
from .steps import Steps

_PREPARING_NANOSECONDS = 100
"""Preparing the program takes so long for each variable."""
_OVERHEAD_NANOSECONDS = 2 * 10**5
_STEPS_IN_A_SLICE = 20
_SLICES_PER_CHECK = 3
_LEAST_STEPS = 200
"""A program is not built if there is no time for so many steps."""
_SLICES_PER_DRAW = 9
_MOST_SLICES = 120
_DRAWS_AT_ONCE = 16
_DRAWS_BEFORE_HIGHS = 640
_FIRST_BRANCHING = 7 * 10**9
_BRANCHING_PER_DRAWING = 3
_LONGER_EACH_TIME = 3


class Contender(Protocol):
    """The pair as the stage sees it. All numbers are costs in units."""

    @property
    def lower(self) -> int: ...

    @property
    def ceiling(self) -> int:
        """Return what a mapping must cost less than to be of interest."""

    def raise_lower(self, lower: int) -> None: ...

    def offer(self, mapping: Int64s) -> None: ...

    def improve(self, starts: Int64s) -> int:
        """Improve these partial mappings and offer them, and return the work done."""


def head_start(n_variables: int) -> int:
    """Return the work before a program of this size tells anything."""
    return n_variables * (_PREPARING_NANOSECONDS + _LEAST_STEPS * descent.STEP_NANOSECONDS)


class Stage:
    """Narrows one pair's bounds by the program.

    Attributes:
        lower: The best lower bound that the program itself has given.
    """

    def __init__(
        self,
        job: EditJob,
        graphs: tuple[int, int],
        n_variables: int,
        pair: Contender,
        deadline: Deadline,
    ) -> None:
        with deadline.clock_stopped():
            self._whole = program_of(job.comparison, *graphs, n_variables)
        self._replacing = EditPath(job, *graphs, np.full(self._whole.n_source, UNMAPPED)).cost
        self._stride = job.costs.typical_edit
        self._pair = pair
        self._deadline = deadline
        self._random = np.random.default_rng(0)
        self._steps = Steps.of(self._whole)
        self._certificate: Certificate | None = None
        self.lower = 0

    def _spent(self, work: int) -> int:
        self._deadline.work -= work + _OVERHEAD_NANOSECONDS
        return work + _OVERHEAD_NANOSECONDS

    def _least_gain(self, ceiling: int) -> int:
        """Return what a mapping that costs less than this gains in the program, at least."""
        return self._steps.least_with_rebate(self._replacing - ceiling + 1)

    def _conclude(self, most_gain: int, ceiling: int | None = None) -> None:
        """Record a bound, which may be for a program that was reduced under some ceiling."""
        lower = self._replacing - self._steps.most_gain(most_gain)
        if ceiling is not None:
            is_ruled_out = most_gain < self._least_gain(ceiling)
            lower = ceiling if is_ruled_out else min(lower, ceiling)
        self.lower = max(self.lower, lower)
        self._pair.raise_lower(lower)

    def _check(self, program: Program, solution: Solution, ceiling: int | None = None) -> int:
        self._certificate = Certificate(program, solution)
        self._conclude(self._certificate.most_gain, ceiling)
        return self._spent(CHECKING_NANOSECONDS * program.n_variables)

    def _draw(self) -> int:
        """Round the latest solution to some mappings, and return the work done."""
        if self._certificate is None:
            return self._spent(0)
        count = _DRAWS_AT_ONCE if slowdown() == 1 or not self._deadline.has_timeout else 1
        starts, work = rounding.drawn_mappings(self._certificate, count, self._random)
        return self._spent(work) + self._pair.improve(starts)

    def _descend(self, program: Program) -> Iterator[int]:
        step_work = descent.STEP_NANOSECONDS * program.n_variables
        with self._deadline.clock_stopped():
            state = descent.start.record_for_work(_LEAST_STEPS * step_work)(program)
            advance = descent.advance.for_work(_LEAST_STEPS * step_work)
            advance(program, state, 0)
        for n_slices in range(1, _MOST_SLICES + 1):
            advance(program, state, _STEPS_IN_A_SLICE)
            yield self._spent(_STEPS_IN_A_SLICE * step_work)
            if n_slices % _SLICES_PER_CHECK == 0:
                yield self._check(program, state.last)
            if n_slices % _SLICES_PER_DRAW == 0:
                yield self._draw()
        for _ in range(_DRAWS_BEFORE_HIGHS // _DRAWS_AT_ONCE):
            yield self._draw()

    def _relax(self, program: Program) -> Iterator[int]:
        """Solve the relaxation fully, once the other searches have had their share of its time."""
        yield highs.relaxing_nanoseconds(program)
        ceiling = self._pair.ceiling
        if self._certificate is not None:
            program = self._certificate.reduced(self._least_gain(ceiling))
        work = highs.relaxing_nanoseconds(program)
        if not program.n_variables:
            self._conclude(0, ceiling)
        elif work < 2 * self._deadline.nanoseconds_left:
            self._spent(work)
            if solution := highs.relaxed(program, self._deadline.seconds_on_clock):
                yield self._check(program, solution, ceiling)
                yield self._draw()

    def _branch(self, certificate: Certificate, allowed: int) -> bool:
        """Look for a mapping just above the lower bound, and tell whether the time was enough.

        The nearer the ceiling is to the bound, the more variables are fixed.
        """
        ceiling = min(self._pair.ceiling, self._pair.lower + self._stride)
        least_gain = self._least_gain(ceiling)
        program = certificate.reduced(least_gain)
        # If no two of its pairs compete, prices of 0 give the bound exactly, in any unit.
        most_gain = Certificate(program, Solution.of_zeros(program)).most_gain
        self._conclude(most_gain, ceiling)
        if most_gain < least_gain:
            return True
        seconds = 1e-9 * min(allowed, self._deadline.nanoseconds_left)
        outcome = highs.branched(program, least_gain, max(seconds, 0.0))
        if outcome.mapping is not None:
            self._pair.offer(outcome.mapping)
        if outcome.most_gain is not None:
            self._conclude(outcome.most_gain, ceiling)
        return outcome.is_finished

    def _branch_and_draw(self, certificate: Certificate) -> Iterator[int]:
        """Take turns between the two, until the branching finishes without raising the bound."""
        allowed = _FIRST_BRANCHING
        while True:
            lower = self._pair.lower
            started = time.monotonic_ns()
            is_finished = self._deadline.may_read_clock and self._branch(certificate, allowed)
            yield self._spent((time.monotonic_ns() - started) * self._deadline.may_read_clock)
            if is_finished and self._pair.lower == lower:
                return
            if not is_finished:
                drawn = 0
                while drawn < allowed // _BRANCHING_PER_DRAWING // slowdown():
                    drawn += (work := self._draw())
                    yield work
                allowed *= _LONGER_EACH_TIME

    def _slices_of(self, program: Program) -> Iterator[int]:
        self._certificate = None
        # As plain Python the descent is slower than HiGHS, but a budget of steps must not notice.
        if slowdown() == 1 or not self._deadline.may_read_clock:
            yield from self._descend(program)
        if self.lower >= self._pair.lower or self._certificate is None:
            yield from self._relax(program)
        if self.lower >= self._pair.lower and self._certificate is not None:
            yield from self._branch_and_draw(self._certificate)

    def slices(self) -> Iterator[int]:
        """Work in slices, and yield the work of each. They end if the program cannot help."""
        yield self._spent(_PREPARING_NANOSECONDS * self._whole.n_variables)
        if not len(self._whole.link_gains):  # The search's assignment is exact then.
            return
        yield from self._slices_of(self._steps.with_rebate(self._whole))
        if self._steps.rebate:  # It hides a mapping that gives up nodes for edges.
            self._steps = self._steps.without_rebate()
            yield from self._slices_of(self._whole)
