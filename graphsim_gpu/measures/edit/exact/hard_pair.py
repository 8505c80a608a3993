"""One pair that a first short try did not settle: heuristics, search and program in turns."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....backends.base import Backend
from ....core.segments import Range
from ....core.types import Int64s
from ....graph.isomorphism.copies import find_copy
from ....runtime.background import LONG_CALL_NANOSECONDS, interruptibly
from ....runtime.progress import NO_BAR, Progress
from ..bounds.ipfp import run_ipfp
from ..bounds.starts import by_alignment, completed, unweighted_graph
from ..budget import UNLIMITED, Deadline, slowdown
from ..comparison import UNMAPPED, Bounds, step_work_of
from ..edit_path import EditPath
from ..integer_costs import NO_LIMIT, IntegerCosts
from ..job import EditJob
from ..program.model import BUILDING_NANOSECONDS, MOST_VARIABLES, count_variables
from ..program.stage import Stage, head_start
from .by_nodes import BY_NODES
from .driver import Iterations, Run, Search
from .shares import Shares

# The first limit, and the step from one limit to the next, are so many typical edits.
_FIRST_LIMIT = 6
_STRIDE = 3

_STARTS_AT_ONCE = 8
_IPFP_SLICE = 2 * 10**8
_LEAST_IPFP_STEPS = 3
_PROVING_PER_IMPROVING = 3
_SEARCH_ALONE = 2 * 10**7
_GROWING_PER_ITEM = 200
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
        pair = bounds.first[index : index + 1], bounds.second[index : index + 1]
        self._step_work = int(step_work_of(job.comparison, *pair)[0])
        self._n_variables = int(count_variables(job.comparison, *pair)[0])
        self._limit = NO_LIMIT
        # HiGHS is as fast under any backend, but a budget of steps must give the same under all.
        self._slowdown = slowdown() if deadline.may_read_clock else 1
        self._stage: Stage | None = None

    @property
    def lower(self) -> int:
        return int(self._bounds.lower[self._index])

    @property
    def _upper(self) -> int:
        return int(self._bounds.upper[self._index])

    @property
    def ceiling(self) -> int:
        return min(self._limit, self._upper)

    def raise_lower(self, lower: int) -> None:
        self._bounds.lower[self._index] = max(self.lower, lower)

    def _goes_on(self) -> bool:
        return self.lower < self.ceiling and not self._deadline.is_spent()

    def decide(self, limit: int) -> None:
        """Find the distance if it is under the limit."""
        self._limit = limit
        self._look_for_copy()
        if self._search is not None:
            self._take_turns(self._proving(self._search), 0, NO_BAR)

    def solve(self, bar: Progress, guess: Int64s | None = None) -> None:
        """Find the distance. There is a mapping afterwards, whatever was allowed."""
        self._look_for_copy()
        if self.lower == self._upper:
            return
        nothing = np.full(self._n_source, UNMAPPED)
        starts = [nothing] if guess is None else [guess, nothing]
        for start in starts:
            self.offer(completed(self._job, *self._graphs, start))
        if max(self._n_source, self._n_target) > _SPARSE_ALIGNMENT_FROM and self._may_grow():
            self._align("sparse")
            starts = [self._bounds.mapping(self._index).copy()]
        if self._search is not None:
            searching = self._improving_and_proving(self._search, np.array(starts))
            self._take_turns(searching, _SEARCH_ALONE, bar)

    def _may_grow(self) -> bool:
        """Tell whether there is time for a round of the sparse alignment."""
        work = _GROWING_PER_ITEM * (self._n_source + self._labelled[0].arcs.n_entries)
        return self._goes_on() and (slowdown() == 1 or work <= self._deadline.longest_call)

    def _take_turns(self, searching: Iterator[int], least_wait: int, bar: Progress) -> None:
        """Share the work between the search and the program. Both yield the work of each slice."""
        due = {searching: 0.0}
        if self._n_variables <= MOST_VARIABLES:
            wait = max(head_start(self._n_variables), least_wait)
            due[self._programming()] = wait / self._slowdown
        shares = Shares(self.lower, self._job.costs.typical_edit)
        while due and self._goes_on():
            turn = min(due, key=due.__getitem__)
            before = self.lower
            work = next(turn, None)
            if work is None:
                del due[turn]
            elif turn is searching:
                due[turn] += work
                shares.note_search(work, self.lower if self.lower > before else None)
            else:
                leads = self._stage is not None and self._stage.lower >= self.lower
                due[turn] += shares.weight_of_program(work / self._slowdown, self.ceiling, leads)
            lower, upper = self._job.costs.value_of(np.array([self.lower, self._upper]))
            bar.advance(0, note=f"{lower:g} to {upper:g}")

    def _programming(self) -> Iterator[int]:
        size, deadline = self._n_variables, self._deadline
        can_build = BUILDING_NANOSECONDS * size <= deadline.longest_call
        if can_build and head_start(size) <= deadline.nanoseconds_left:
            self._stage = Stage(self._job, self._graphs, size, self, deadline)
            yield from self._stage.slices()

    def _proving(self, search: Search) -> Iterator[int]:
        while self._can_step(search):
            rising = next_limit(self._job.costs, self._bounds.lower[self._index])
            yield self._prove(search, min(self._limit, int(rising)))

    def _improving_and_proving(self, search: Search, starts: Int64s) -> Iterator[int]:
        improved = 0
        proved = 0
        # A dense alignment waits until the rest has had about as much time as it will need.
        size = max(self._n_source, self._n_target)
        aligning_due = _ALIGNING_NANOSECONDS + _ALIGNING_PER_PAIR_OF_NODES * size**2
        while self._can_step(search):
            before = improved + proved
            if before >= aligning_due:
                aligning_due = UNLIMITED
                if (aligned := self._align("dense")) is not None:
                    improved += self.improve(aligned[None])
            elif _PROVING_PER_IMPROVING * improved <= proved:
                improved += self.improve(self._new_starts() if improved else starts)
            else:
                # The stride is short, since only an iteration that ends raises the lower bound.
                proved += self._prove(search, self.lower + self._job.costs.typical_edit)
            yield improved + proved - before

    def _can_step(self, search: Search) -> bool:
        return search is not BY_NODES or self._step_work <= self._deadline.longest_call

    def _called(self, kernel_call: Callable[[], int], least_work: int) -> int:
        """Make a call, on a thread of its own if it would keep Ctrl-C waiting."""
        is_long = least_work > LONG_CALL_NANOSECONDS and slowdown() == 1
        return int(interruptibly(kernel_call) if is_long else kernel_call())

    def _keep(self, mapping: Int64s, cost: int) -> None:
        if cost < self._upper:
            self._bounds.upper[self._index] = cost
            kept = self._bounds.mapping(self._index)
            kept[:] = mapping[: len(kept)]

    def offer(self, mapping: Int64s) -> None:
        self._keep(mapping, EditPath(self._job, *self._graphs, mapping).cost)

    def _look_for_copy(self) -> None:
        if self.lower == 0 and (mapping := find_copy(*self._labelled)) is not None:
            self._keep(mapping, 0)

    def _align(self, method: str) -> Int64s | None:
        """Offer the mapping of an alignment, and return it if there was time for it."""
        if not (self._n_source and self._n_target):
            return None
        aligned = by_alignment(self._backend, self._job, self._labelled, method, self._deadline)
        if aligned is not None:
            self.offer(completed(self._job, *self._graphs, aligned))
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

    def improve(self, starts: Int64s) -> int:
        """Run IPFP from these mappings, and return its work, even if there was no time for it."""
        deadline = self._deadline
        step = self._step_work
        longest_call = deadline.longest_call
        if _LEAST_IPFP_STEPS * step > longest_call:
            return _LEAST_IPFP_STEPS * step
        most_work = int(min(max(_IPFP_SLICE, step), deadline.work, longest_call / 2))
        ipfp = run_ipfp.for_work(min(most_work, 100 * step * len(starts)))
        arguments = (self._job.comparison, self._bounds, self._index)
        if deadline.has_timeout and ipfp != run_ipfp.plain:
            with deadline.clock_stopped():
                ipfp(*arguments, starts[:0], 0)
        work = 1 + self._called(
            partial(ipfp, *arguments, starts, most_work), _LEAST_IPFP_STEPS * step
        )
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
        advance = partial(self._iteration.advance, self._deadline, self._deadline.work)
        return self._called(advance, self._step_work * (search is BY_NODES))
