"""Exact edit distances of many pairs. All get a short try at once, and the hard ones their own."""

from collections.abc import Callable

import numpy as np

from ....backends.base import Backend
from ....core.segments import chunk_segments, offsets_of
from ....core.types import Bools, Int64s
from ....runtime.progress import NO_BAR, Progress
from ....runtime.threads import run_in_threads
from ..bounds.assignment import bound_by_assignment
from ..bounds.counts import bound_by_counts
from ..budget import UNLIMITED, Budget, Deadline, slowdown
from ..comparison import Bounds, shapes_of, step_work_of
from ..integer_costs import NO_LIMIT
from ..job import EditJob
from ..program import screen
from ..program.model import count_variables
from .by_edges import BY_EDGES
from .by_nodes import BY_NODES
from .driver import UNSUITED, Iterations, Search, run_iterations
from .hard_pair import HardPair, next_limit

MAX_SEARCHED_NODES = 2000
# The work of a first try. A search under a limit gains nothing from a good mapping, so it waits.
_TRY_UNDER_A_LIMIT = 3 * 10**7
_TRY_WITHOUT_LIMIT = 5 * 10**6
_SHARE_OF_FIRST_TRY = 0.25
"""The first try may take this share of a timeout."""
_SCREEN_FROM = 2 * 10**7
_SLOWEST_SCREEN = 10
"""Screening a pair may take so many times its usual work."""
_LONGEST_FIRST_STEP = 5 * 10**7


class Solver:
    """Narrows the `bounds` of many pairs. A pair is *settled* once `is_open` is false for it.

    Args:
        budget: A budget for each pair, or else one deadline for them all.
    """

    def __init__(
        self,
        backend: Backend,
        job: EditJob,
        bounds: Bounds,
        budget: Budget | Deadline,
    ) -> None:
        self._backend = backend
        self._job = job
        self._bounds = bounds
        self._budget = budget
        self._needs_nodes = np.full(len(bounds.first), not job.costs.is_constant)
        self._screened_for = np.full(len(bounds.first), screen.USUAL_STEPS)
        self._searched_for = np.zeros(len(bounds.first), np.int64)
        self._first_deadline = Deadline()
        self._has_assignment = np.zeros(len(bounds.first), bool)

    def is_open(self, indices: Int64s, limit: int | Int64s = NO_LIMIT) -> Bools:
        bounds = self._bounds
        return bounds.lower[indices] < np.minimum(limit, bounds.upper[indices])

    def decide(self, indices: Int64s, limit: int, hope: int | None = None) -> None:
        """Find the distances that are under the limit.

        Args:
            hope: The highest limit that may follow. Bounds up to it are worth a little more work.
        """
        tried, work_left = self._first_try(indices, _TRY_UNDER_A_LIMIT)
        # The search goes first, until it has cost as much as screening would.
        allowed = self._screening_work(tried) - self._searched_for[tried]
        allowed = np.clip(allowed, 0, work_left)
        work_left -= allowed
        self._searched_for[tried] += allowed
        self._try_by_edges(tried, limit, allowed)
        self._try_by_nodes(tried, limit, allowed)
        self._searched_for[tried] -= allowed

        left = np.flatnonzero(self.is_open(tried, limit))
        if len(left):
            tried, work_left = tried[left], work_left[left] + allowed[left]
            self._screen(tried, limit, limit if hope is None else hope, work_left)
            self._try_by_edges(tried, limit, work_left)
            self._try_by_nodes(tried, limit, work_left)
        self._for_each_hard(indices[self.is_open(indices, limit)], lambda pair: pair.decide(limit))

    def solve(self, bar: Progress = NO_BAR, guess: Int64s | None = None) -> None:
        """Find all the distances, or at least a mapping for each. `bounds` must keep mappings.

        Args:
            guess: For a single pair, a mapping to start from.
        """
        indices = np.arange(len(self._bounds.first))
        tried, work_left = self._first_try(indices, _TRY_WITHOUT_LIMIT)
        self._try_by_edges(tried, NO_LIMIT, work_left)
        self._try_by_nodes(tried, NO_LIMIT, work_left)
        hard = indices[self.is_open(indices)]
        bound_by_counts(self._job, self._bounds, hard)
        self._for_each_hard(hard, lambda pair: pair.solve(bar, guess))

    def _widths(self, indices: Int64s) -> Int64s:
        bounds = self._bounds
        return shapes_of(self._job.comparison, bounds.first[indices], bounds.second[indices])[1]

    def _step_work(self, indices: Int64s) -> Int64s:
        bounds = self._bounds
        return step_work_of(self._job.comparison, bounds.first[indices], bounds.second[indices])

    def _first_try(self, indices: Int64s, most_work: int) -> tuple[Int64s, Int64s]:
        """Return the pairs that are not too large to search, and the work that each may take."""
        indices = indices[self._widths(indices) <= MAX_SEARCHED_NODES]
        work = np.full(len(indices), most_work)
        if isinstance(self._budget, Deadline):
            self._first_deadline = self._budget
            return indices, work
        seconds = self._budget.seconds
        share = None if seconds is None else _SHARE_OF_FIRST_TRY * seconds * len(indices)
        self._first_deadline = Deadline(timeout=share)
        return indices, np.minimum(work, self._budget.work_for(self._step_work(indices)))

    def _run(self, search: Search, indices: Int64s, limits: Int64s, work_left: Int64s) -> bool:
        """Run an iteration on the open pairs that suit this search, and tell whether to go on."""
        is_due = (self._needs_nodes[indices] == (search is BY_NODES)) & (work_left > 0)
        due = np.flatnonzero(is_due & self.is_open(indices, limits))
        iterations = Iterations(indices[due], limits[due], work_left[due])
        deadline = self._first_deadline
        run_iterations(search, self._job.comparison, self._bounds, iterations, deadline)
        is_unsuited = iterations.work_left == UNSUITED
        self._needs_nodes[iterations.indices[is_unsuited]] = True
        work_left[due[~is_unsuited]] = iterations.work_left[~is_unsuited]
        return len(due) > 0 and not deadline.is_spent()

    def _try_by_edges(self, indices: Int64s, limit: int, work_left: Int64s) -> None:
        goes_on = True
        while goes_on:
            limits = np.minimum(limit, next_limit(self._job.costs, self._bounds.lower[indices]))
            goes_on = self._run(BY_EDGES, indices, limits, work_left) and limits.min() < limit

    def _try_by_nodes(self, indices: Int64s, limit: int, work_left: Int64s) -> None:
        if not self._needs_nodes[indices].any():
            return
        # A pair whose steps are long is left to its own turn, which can see the clock and Ctrl-C.
        is_quick = self._step_work(indices) <= min(
            _LONGEST_FIRST_STEP, self._first_deadline.longest_call
        )
        indices, work_left = indices[is_quick], work_left[is_quick]
        if limit < NO_LIMIT:  # Most then fail at their first step, which a backend does faster.
            is_new = self._needs_nodes[indices] & ~self._has_assignment[indices]
            new = indices[is_new & self.is_open(indices, limit)]
            self._has_assignment[new] = True
            self._bound_by_assignment(new)
        self._run(BY_NODES, indices, np.full(len(indices), limit), work_left)

    def _n_variables(self, indices: Int64s) -> Int64s:
        bounds = self._bounds
        return count_variables(self._job.comparison, bounds.first[indices], bounds.second[indices])

    def _screening_work(self, indices: Int64s) -> Int64s:
        return screen.work_of(self._n_variables(indices), self._screened_for[indices])

    def _screen(self, indices: Int64s, limit: int, hope: int, work_left: Int64s) -> None:
        """Bound the pairs by the program, if they are enough to be worth loading it."""
        work = self._screening_work(indices)
        deadline = self._first_deadline
        is_due = work <= np.minimum(work_left, deadline.longest_call / _SLOWEST_SCREEN)
        is_due &= ~screen.is_exhausted(self._screened_for[indices] // 2)
        if work[is_due].sum() < _SCREEN_FROM:
            return
        due = indices[is_due]
        aims = screen.Aims(due, limit, hope, self._screened_for[due])
        screen.screen(self._job.comparison, self._bounds, aims, self._n_variables(due), deadline)
        work_left[is_due] -= work[is_due]
        # It starts afresh under the next limit, so it must then go further.
        self._screened_for[due] = 2 * aims.n_steps

    def _bound_by_assignment(self, indices: Int64s) -> None:
        deadline = self._first_deadline
        at_once = _LONGEST_FIRST_STEP / slowdown() if deadline.has_timeout else UNLIMITED
        for start, stop in chunk_segments(offsets_of(self._step_work(indices)), at_once):
            if not deadline.is_late():
                some = indices[start:stop]
                bound_by_assignment(self._backend, self._job.comparison, self._bounds, some, False)

    def _for_each_hard(self, indices: Int64s, treat: Callable[[HardPair], None]) -> None:
        def run(index: int) -> None:
            only = np.array([index])
            deadline = self._budget
            if isinstance(deadline, Budget):
                deadline = deadline.deadline(int(self._step_work(only)[0]))
            elif deadline.is_spent():
                return
            search: Search | None = BY_NODES if self._needs_nodes[index] else BY_EDGES
            if self._widths(only)[0] > MAX_SEARCHED_NODES:
                search = None
            treat(HardPair(self._backend, self._job, self._bounds, index, search, deadline))

        run_in_threads(run, [(index,) for index in indices.tolist()])
