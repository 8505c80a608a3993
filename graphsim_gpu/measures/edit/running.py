"""Running the passes of an exact search, slice by slice."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import Kernel
from ...core.segments import Range
from ...core.types import Int64s
from ...runtime.threads import run_in_threads, thread_count
from .edge_search import START_NANOSECONDS_PER_NODE, EdgeSearch, make_edge_search, search_by_edges
from .effort import Allowance
from .graphs import entry_counts_of
from .node_search import NodeSearch, make_node_search, search_by_nodes, step_nanoseconds
from .pairs import Bounds, Comparison, shapes_of
from .passes import SLICE_LEFT, Passes

_COMPILED_SLICE = 10**7
_PLAIN_SLICE = 5 * 10**4
_LEAST_THREADED_WORK = 4 * 10**5
"""A shorter piece would spend most of its time holding the GIL."""


class Search(NamedTuple):
    """One of the two exact searches.

    Attributes:
        make_state: From the most nodes of one graph, and the most entries of two.
        least_work: What a pass takes at least, from the shapes of the pairs.
    """

    kernel: Kernel[..., int]
    make_state: Callable[[Comparison, int, int], EdgeSearch | NodeSearch]
    least_work: Callable[..., Int64s]


BY_EDGES = Search(
    search_by_edges,
    make_edge_search,
    lambda heights, widths: START_NANOSECONDS_PER_NODE * (heights + widths + 1),
)
BY_NODES = Search(search_by_nodes, make_node_search, step_nanoseconds)  # type: ignore[arg-type]


class Run:
    """Some passes, done one after the other by one thread."""

    def __init__(
        self, search: Search, comparison: Comparison, bounds: Bounds, passes: Passes, piece: Range
    ) -> None:
        indices = passes.indices[piece.start : piece.stop]
        first = bounds.first[indices]
        second = bounds.second[indices]
        heights, widths = shapes_of(comparison, first, second)
        n_entries = entry_counts_of(comparison.sources, first)
        n_entries += entry_counts_of(comparison.targets, second)
        self._kernel = search.kernel
        self._least_work = int(search.least_work(heights, widths).sum())
        self._state = search.make_state(comparison, int(widths.max()), int(n_entries.max()))
        self._arguments = (comparison, bounds, passes, self._state)
        self._next, self._stop = piece
        self._is_compiled = False

    @property
    def is_over(self) -> bool:
        return self._next == self._stop

    def advance(self, allowance: Allowance, expected_work: int = 0) -> int:
        """One slice, whose work it returns. The form of the kernel may change between slices."""
        if not self._is_compiled and self._kernel.runs_compiled(self._least_work + expected_work):
            self._is_compiled = True
            if allowance.has_deadline:
                with allowance.clock_stopped():
                    self._kernel.compiled(*self._arguments, 0, 0)
        form = self._kernel.compiled if self._is_compiled else self._kernel.plain
        granted = min(_COMPILED_SLICE if self._is_compiled else _PLAIN_SLICE, allowance.work)
        self._state.cursor[SLICE_LEFT] = granted
        self._next = int(form(*self._arguments, self._next, self._stop))
        work = granted - int(self._state.cursor[SLICE_LEFT])
        allowance.work -= work
        return work


def _shrinking_pieces(count: int, shortest: int) -> list[Range]:
    """Nothing tells which pairs are hard, so short pieces at the end even the threads out."""
    pieces = []
    start = 0
    while start < count:
        stop = min(count, start + max(1, shortest, (count - start) // (2 * thread_count())))
        pieces.append(Range(start, stop))
        start = stop
    return pieces


def run_passes(
    search: Search, comparison: Comparison, bounds: Bounds, passes: Passes, allowance: Allowance
) -> None:
    """All of them, for as long as the allowance lasts."""
    indices = passes.indices
    if not len(indices):
        return
    shapes = shapes_of(comparison, bounds.first[indices], bounds.second[indices])
    least_work = int(np.sum(search.least_work(*shapes)))
    pieces = [Range(0, len(indices))]
    if thread_count() > 1 and search.kernel.runs_compiled(least_work):
        pieces = _shrinking_pieces(len(indices), _LEAST_THREADED_WORK * len(indices) // least_work)

    def run_piece(start: int, stop: int) -> None:
        run = Run(search, comparison, bounds, passes, Range(start, stop))
        while not (run.is_over or allowance.is_spent()):
            run.advance(allowance)

    run_in_threads(run_piece, pieces)
