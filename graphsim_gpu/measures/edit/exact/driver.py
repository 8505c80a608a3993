"""The one driver of both exact searches, which runs them by iterative deepening.

An *iteration* looks for the cheapest mapping of a pair under a *limit*. It may take any time, so a
kernel returns after a slice of work, and Python sees Ctrl-C and the clock in between. The caller
raises the limit from one iteration to the next.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ....compiled.decorators import Kernel, inlined
from ....core.segments import Range
from ....core.types import Int64s
from ....runtime.threads import run_in_threads, thread_count
from ..budget import Deadline
from ..comparison import Bounds, Comparison, pair_at, shapes_of
from ..graphs import entry_counts_of
from ..integer_costs import GAIN_SCALE

# The entries of a search's `cursor`, which is int64, (3,).
IS_PAUSED = 0
DEPTH = 1
SLICE_LEFT = 2
CURSOR_SIZE = 3

UNSUITED = -(2**62)
"""A search that cannot take a pair puts this into its `work_left`."""

_COMPILED_SLICE = 10**7
_PLAIN_SLICE = 5 * 10**4
_LEAST_THREADED_WORK = 4 * 10**5
"""A shorter piece would spend most of its time holding the GIL."""


class Iterations(NamedTuple):
    """One iteration for each of some pairs. All arrays are int64, (n_iterations,).

    Attributes:
        indices: The pairs' places in their `Bounds`.
        limits: Only mappings that cost fewer units are sought.
        work_left: An iteration is given up once this is no longer positive.
    """

    indices: Int64s
    limits: Int64s
    work_left: Int64s


@inlined
def ceiling_of(bounds: Bounds, iterations: Iterations, number: int) -> int:
    """Return the units that a mapping must cost less than to be of interest."""
    return min(iterations.limits[number], bounds.upper[iterations.indices[number]])


@inlined
def largest_useful_bound(bounds: Bounds, iterations: Iterations, number: int) -> int:
    """Return, on the scale of gains, the largest lower bound of a branch that is not pruned."""
    return GAIN_SCALE * (ceiling_of(bounds, iterations, number) - 1)


@inlined
def work_allowed(iterations: Iterations, number: int, cursor: Int64s) -> int:
    return min(iterations.work_left[number], cursor[SLICE_LEFT])


@inlined
def end_turn(
    bounds: Bounds,
    iterations: Iterations,
    number: int,
    cursor: Int64s,
    work: int,
    is_finished: bool,
) -> None:
    """Record the work done on an iteration, and raise the pair's lower bound if it is finished."""
    iterations.work_left[number] -= work
    cursor[SLICE_LEFT] -= work
    cursor[IS_PAUSED] = int(not is_finished and iterations.work_left[number] > 0)
    if is_finished:
        index = iterations.indices[number]
        bounds.lower[index] = max(bounds.lower[index], ceiling_of(bounds, iterations, number))


class SearchState(Protocol):
    """The arrays in which a search keeps its stack, so that it can pause and go on."""

    @property
    def cursor(self) -> Int64s: ...


class Search:
    """One of the two exact searches, as the driver runs it.

    Args:
        take_turn: An inlined function that starts or resumes an iteration, and calls `end_turn`.
        make_state: Returns a state with room for so many nodes in a graph, and entries in a pair.
        least_work: Returns the least work of an iteration, for pairs with these numbers of nodes.
    """

    def __init__(
        self,
        take_turn: Callable[..., None],
        make_state: Callable[[Comparison, int, int], SearchState],
        least_work: Callable[..., Int64s | int],
    ) -> None:
        def search(
            comparison: Comparison,
            bounds: Bounds,
            iterations: Iterations,
            state: SearchState,
            start: int,
            stop: int,
        ) -> int:
            """Work on the iterations from `start` for one slice, and return the first one left."""
            number = start
            while number < stop and state.cursor[SLICE_LEFT] > 0:
                pair = pair_at(comparison, bounds, iterations.indices[number])
                take_turn(pair, state, bounds, iterations, number)
                number += 1 - state.cursor[IS_PAUSED]
            return number

        # The cache of machine code goes by this name.
        search.__module__ = take_turn.__module__
        search.__qualname__ = search.__name__
        self.kernel = Kernel(search)
        self.make_state = make_state
        self.least_work = least_work


def _runs_compiled(search: Kernel, work: int, deadline: Deadline) -> bool:
    """Tell whether to compile a search. Under a timeout, plain Python would use up the time."""
    return search.runs_compiled(work, is_large=not deadline.has_timeout)


class Run:
    """Some iterations, done one after the other by one thread."""

    def __init__(
        self,
        search: Search,
        comparison: Comparison,
        bounds: Bounds,
        iterations: Iterations,
        piece: Range,
    ) -> None:
        indices = iterations.indices[piece.start : piece.stop]
        first = bounds.first[indices]
        second = bounds.second[indices]
        heights, widths = shapes_of(comparison, first, second)
        n_entries = entry_counts_of(comparison.sources, first)
        n_entries += entry_counts_of(comparison.targets, second)
        self._kernel = search.kernel
        self._least_work = int(np.sum(search.least_work(heights, widths)))
        self._state = search.make_state(comparison, int(widths.max()), int(n_entries.max()))
        self._arguments = (comparison, bounds, iterations, self._state)
        self._next, self._stop = piece
        self._is_compiled = False

    @property
    def is_over(self) -> bool:
        return self._next == self._stop

    def advance(self, deadline: Deadline, expected_work: int = 0) -> int:
        """Run one slice, and return its work. The kernel may be compiled between two slices."""
        expected_work += self._least_work
        if not self._is_compiled and _runs_compiled(self._kernel, expected_work, deadline):
            self._is_compiled = True
            if deadline.has_timeout:
                with deadline.clock_stopped():
                    self._kernel.compiled(*self._arguments, 0, 0)
        form = self._kernel.compiled if self._is_compiled else self._kernel.plain
        granted = min(_COMPILED_SLICE if self._is_compiled else _PLAIN_SLICE, deadline.work)
        self._state.cursor[SLICE_LEFT] = granted
        self._next = int(form(*self._arguments, self._next, self._stop))
        work = granted - int(self._state.cursor[SLICE_LEFT])
        deadline.work -= work
        return work


def _shrinking_pieces(count: int, shortest: int) -> list[Range]:
    """Cut `count` items into ever shorter pieces, so that the threads end together."""
    pieces = []
    start = 0
    while start < count:
        stop = min(count, start + max(1, shortest, (count - start) // (2 * thread_count())))
        pieces.append(Range(start, stop))
        start = stop
    return pieces


def run_iterations(
    search: Search,
    comparison: Comparison,
    bounds: Bounds,
    iterations: Iterations,
    deadline: Deadline,
) -> None:
    """Run all the iterations, on threads, until they are over or the deadline is reached."""
    indices = iterations.indices
    if not len(indices):
        return
    shapes = shapes_of(comparison, bounds.first[indices], bounds.second[indices])
    least_work = int(np.sum(search.least_work(*shapes)))
    pieces = [Range(0, len(indices))]
    if thread_count() > 1 and _runs_compiled(search.kernel, least_work, deadline):
        pieces = _shrinking_pieces(len(indices), _LEAST_THREADED_WORK * len(indices) // least_work)

    def run_piece(start: int, stop: int) -> None:
        run = Run(search, comparison, bounds, iterations, Range(start, stop))
        while not (run.is_over or deadline.is_spent()):
            run.advance(deadline)

    run_in_threads(run_piece, pieces)
