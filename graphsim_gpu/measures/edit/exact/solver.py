"""Exact edit distances of many pairs. All get a short try at once, and the hard ones their own."""

from collections.abc import Callable

import numpy as np

from ....backends.base import Backend
from ....core.types import Bools, Int64s
from ....runtime.progress import NO_BAR, Progress
from ....runtime.threads import run_in_threads
from ..bounds.assignment import bound_by_assignment
from ..bounds.counts import bound_by_counts
from ..budget import Budget, Deadline
from ..comparison import Bounds, shapes_of
from ..integer_costs import NO_LIMIT
from ..job import EditJob
from .by_edges import BY_EDGES
from .by_nodes import BY_NODES
from .driver import UNSUITED, Iterations, Search, run_iterations
from .hard_pair import HardPair, next_limit

MAX_SEARCHED_NODES = 2000
# The work of a first try. A search under a limit gains nothing from a good mapping, so it waits.
_TRY_UNDER_A_LIMIT = 10**8
_TRY_WITHOUT_LIMIT = 5 * 10**6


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
        self._has_assignment = np.zeros(len(bounds.first), bool)

    def is_open(self, indices: Int64s, limit: int | Int64s = NO_LIMIT) -> Bools:
        bounds = self._bounds
        return bounds.lower[indices] < np.minimum(limit, bounds.upper[indices])

    def decide(self, indices: Int64s, limit: int) -> None:
        """Find the distances that are under the limit."""
        tried, work_left = self._first_try(indices, _TRY_UNDER_A_LIMIT)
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

    def _shapes(self, indices: Int64s) -> tuple[Int64s, Int64s]:
        bounds = self._bounds
        return shapes_of(self._job.comparison, bounds.first[indices], bounds.second[indices])

    def _first_try(self, indices: Int64s, most_work: int) -> tuple[Int64s, Int64s]:
        """Return the pairs that are not too large to search, and the work that each may take."""
        heights, widths = self._shapes(indices)
        fits = widths <= MAX_SEARCHED_NODES
        work = np.full(np.count_nonzero(fits), most_work)
        if isinstance(self._budget, Budget):
            work = np.minimum(work, self._budget.work_for(heights[fits], widths[fits]))
        return indices[fits], work

    def _run(self, search: Search, indices: Int64s, limits: Int64s, work_left: Int64s) -> bool:
        """Run an iteration on the open pairs that suit this search, and tell whether to go on."""
        is_due = (self._needs_nodes[indices] == (search is BY_NODES)) & (work_left > 0)
        due = np.flatnonzero(is_due & self.is_open(indices, limits))
        iterations = Iterations(indices[due], limits[due], work_left[due])
        deadline = self._budget if isinstance(self._budget, Deadline) else Deadline()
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
        if limit < NO_LIMIT:  # Most then fail at their first step, which a backend does faster.
            is_new = self._needs_nodes[indices] & ~self._has_assignment[indices]
            new = indices[is_new & self.is_open(indices, limit)]
            self._has_assignment[new] = True
            bound_by_assignment(self._backend, self._job.comparison, self._bounds, new, False)
        self._run(BY_NODES, indices, np.full(len(indices), limit), work_left)

    def _for_each_hard(self, indices: Int64s, treat: Callable[[HardPair], None]) -> None:
        def run(index: int) -> None:
            heights, widths = self._shapes(np.array([index]))
            deadline = self._budget
            if isinstance(deadline, Budget):
                work = int(deadline.work_for(heights, widths)[0])
                deadline = Deadline(work, deadline.timeout)
            elif deadline.is_spent():
                return
            search: Search | None = BY_NODES if self._needs_nodes[index] else BY_EDGES
            if widths[0] > MAX_SEARCHED_NODES:
                search = None
            treat(HardPair(self._backend, self._job, self._bounds, index, search, deadline))

        run_in_threads(run, [(index,) for index in indices.tolist()])
