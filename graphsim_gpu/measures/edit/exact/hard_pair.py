"""One pair that a first short try did not settle: better mappings and the proof, in turns."""

import numpy as np

from ....backends.base import Backend
from ....core.segments import Range
from ....core.types import Int64s
from ....graph.isomorphism.copies import find_copy
from ....runtime.progress import Progress
from ..bounds.ipfp import run_ipfp
from ..bounds.starts import by_alignment, completed, unweighted_graph
from ..budget import UNLIMITED, Deadline, step_nanoseconds
from ..comparison import UNMAPPED, Bounds
from ..edit_path import EditPath
from ..integer_costs import NO_LIMIT, IntegerCosts
from ..job import EditJob
from .driver import Iterations, Run, Search

# The first limit, and the step from one limit to the next, are so many typical edits.
_FIRST_LIMIT = 6
_STRIDE = 3

_STARTS_AT_ONCE = 8
_IPFP_SLICE = 2 * 10**8
_PROVING_PER_IMPROVING = 3
_SPARSE_ALIGNMENT_FROM = 300
_ALIGNING_NANOSECONDS = 5 * 10**7
_ALIGNING_PER_PAIR_OF_NODES = 2000


def next_limit(costs: IntegerCosts, lower: Int64s) -> Int64s:
    """Return the limit of the next iteration, for pairs with these lower bounds.

    Under a limit far above the distance, a search wanders among bad mappings. Each iteration takes
    many times as long as the one before, so little is lost by starting low.
    """
    return np.maximum(lower + _STRIDE * costs.typical_edit, _FIRST_LIMIT * costs.typical_edit)


class HardPair:
    """Narrows the bounds of the pair at `index`, until they meet or the deadline is reached.

    Args:
        search: The search that suits the pair, or `None` if it is too large for both.
    """

    def __init__(
        self,
        backend: Backend,
        job: EditJob,
        bounds: Bounds,
        index: int,
        search: Search | None,
        deadline: Deadline,
    ) -> None:
        self._backend = backend
        self._job = job
        self._bounds = bounds
        self._index = index
        self._search = search
        self._deadline = deadline
        self._graphs = (int(bounds.first[index]), int(bounds.second[index]))
        self._labelled = (
            unweighted_graph(job.sources, self._graphs[0], job.directed),
            unweighted_graph(job.targets, self._graphs[1], job.directed),
        )
        self._n_source, self._n_target = (graph.n_nodes for graph in self._labelled)
        self._random = np.random.default_rng(0)
        self._iteration: Run | None = None

    @property
    def _lower(self) -> int:
        return int(self._bounds.lower[self._index])

    @property
    def _upper(self) -> int:
        return int(self._bounds.upper[self._index])

    def _goes_on(self, limit: int = NO_LIMIT) -> bool:
        return self._lower < min(limit, self._upper) and not self._deadline.is_spent()

    def decide(self, limit: int) -> None:
        """Find the distance if it is under the limit."""
        self._look_for_copy()
        while self._search and self._goes_on(limit):
            rising = next_limit(self._job.costs, self._bounds.lower[self._index])
            self._prove(self._search, min(limit, int(rising)))

    def solve(self, bar: Progress, guess: Int64s | None = None) -> None:
        """Find the distance. There is a mapping afterwards, whatever was allowed."""
        self._look_for_copy()
        if self._lower == self._upper:
            return
        nothing = np.full(self._n_source, UNMAPPED)
        starts = [nothing] if guess is None else [guess, nothing]
        for start in starts:
            self._offer(completed(self._job, *self._graphs, start))
        if max(self._n_source, self._n_target) > _SPARSE_ALIGNMENT_FROM and self._goes_on():
            self._align("sparse")
            starts = [self._bounds.mapping(self._index).copy()]
        if self._search is not None:
            self._take_turns(self._search, np.array(starts), bar)

    def _take_turns(self, search: Search, starts: Int64s, bar: Progress) -> None:
        costs = self._job.costs
        improved = 0
        proved = 0
        # A dense alignment waits until the rest has had about as much time as it will need.
        size = max(self._n_source, self._n_target)
        aligning_due = _ALIGNING_NANOSECONDS + _ALIGNING_PER_PAIR_OF_NODES * size**2
        while self._goes_on():
            if improved + proved >= aligning_due:
                aligning_due = UNLIMITED
                if (aligned := self._align("dense")) is not None:
                    improved += self._improve(aligned[None])
            elif _PROVING_PER_IMPROVING * improved <= proved:
                improved += self._improve(self._new_starts() if improved else starts)
            else:
                # The stride is short, since only an iteration that ends raises the lower bound.
                proved += self._prove(search, self._lower + costs.typical_edit)
            lower, upper = costs.value_of(np.array([self._lower, self._upper]))
            bar.advance(0, note=f"{lower:g} to {upper:g}")

    def _keep(self, mapping: Int64s, cost: int) -> None:
        if cost < self._upper:
            self._bounds.upper[self._index] = cost
            kept = self._bounds.mapping(self._index)
            kept[:] = mapping[: len(kept)]

    def _offer(self, mapping: Int64s) -> None:
        self._keep(mapping, EditPath(self._job, *self._graphs, mapping).cost)

    def _look_for_copy(self) -> None:
        if self._lower == 0 and (mapping := find_copy(*self._labelled)) is not None:
            self._keep(mapping, 0)

    def _align(self, method: str) -> Int64s | None:
        """Offer the mapping of an alignment, and return it if there was time for it."""
        if not (self._n_source and self._n_target):
            return None
        aligned = by_alignment(self._backend, self._job, self._labelled, method, self._deadline)
        if aligned is not None:
            self._offer(completed(self._job, *self._graphs, aligned))
        return aligned

    def _new_starts(self) -> Int64s:
        """Return copies of the best mapping with a part shuffled, from a few nodes to all."""
        size = max(self._n_source, self._n_target)
        best = self._bounds.mapping(self._index)
        # The mapping becomes a permutation, in which numbers beyond a graph stand for no node.
        whole = np.append(best, np.full(size - len(best), UNMAPPED))
        whole[whole == UNMAPPED] = np.setdiff1d(np.arange(size), best)
        starts = np.tile(whole, (_STARTS_AT_ONCE, 1))
        for start, share in zip(starts, np.linspace(0.3, 1, _STARTS_AT_ONCE)):
            shuffled = np.flatnonzero(self._random.random(size) < share)
            start[shuffled] = self._random.permutation(start[shuffled])
        starts = self._random.permutation(starts[:, : self._n_source])
        return np.where(starts < self._n_target, starts, UNMAPPED)

    def _improve(self, starts: Int64s) -> int:
        deadline = self._deadline
        step = step_nanoseconds(*sorted((self._n_source, self._n_target)))
        most_work = min(max(_IPFP_SLICE, step), deadline.work)
        ipfp = run_ipfp.for_work(min(most_work, 100 * step * len(starts)))
        arguments = (self._job.comparison, self._bounds, self._index)
        if deadline.has_timeout and ipfp != run_ipfp.plain:
            with deadline.clock_stopped():
                ipfp(*arguments, starts[:0], 0)
        work = 1 + int(ipfp(*arguments, starts, most_work))
        deadline.work -= work
        return work

    def _prove(self, search: Search, limit: int) -> int:
        """Run one slice of the current iteration, or of a new one with this limit.

        Return its work.
        """
        if self._iteration is None or self._iteration.is_over:
            iterations = Iterations(
                *(np.array([value]) for value in (self._index, limit, UNLIMITED))
            )
            self._iteration = Run(
                search, self._job.comparison, self._bounds, iterations, Range(0, 1)
            )
        return self._iteration.advance(self._deadline, expected_work=self._deadline.work)
