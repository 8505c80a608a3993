"""Bounds on edit distance for many pairs, from one ragged batch of assignments."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...compiled.decorators import kernel
from ...compiled.ties import SCRATCH_PER_COLUMN, make_lexicographically_first
from ...core.devices import HOST
from ...core.segments import chunk_segments, offsets_of
from ...core.types import Float64s, Int64s
from .graphs import Graphs, pair_of
from .mappings import improve_by_swaps, mapping_cost, work_for
from .savings import fill_savings

_COSTS_AT_ONCE = 2**22
_OVERHEAD_COSTS = 8
"""What a pair takes in memory beyond its costs, in costs."""


class Bounds(NamedTuple):
    """Bounds for some pairs. All arrays are int64, and have an entry for each unless noted.

    Attributes:
        first, second: The pairs' graphs.
        lower: No mapping costs less.
        upper: The cost of the pair's mapping. Where none was wanted, this repeats `lower`.
        image_offsets: (n_pairs + 1,). The offsets of each pair's mapping in `images`.
        images: For each node of a pair's smaller graph, its node in the larger.
    """

    first: Int64s
    second: Int64s
    lower: Int64s
    upper: Int64s
    image_offsets: Int64s
    images: Int64s


@kernel
def _fill_costs(
    graphs: Graphs,
    first: Int64s,
    second: Int64s,
    cost_starts: Int64s,
    costs: Float64s,
    without_savings: Int64s,
    start: int,
    stop: int,
) -> None:
    """Write the assignment problems of the pairs from `start` to `stop`.

    Args:
        first, second: int64, (n_pairs,). Graphs.
        cost_starts: int64, (n_pairs,). Where each pair's matrix begins in `costs`.
        costs: float64, flat. A result.
        without_savings: int64, (n_pairs,). A result: the cost of a mapping that saves nothing.
    """
    work = work_for(graphs, first[start:stop], second[start:stop])
    for index in range(start, stop):
        pair = pair_of(graphs, first[index], second[index])
        without_savings[index] = mapping_cost(graphs, pair, work)
        fill_savings(graphs, pair, work, costs[cost_starts[index] :], pair.n_large)


@kernel
def _improve_mappings(
    graphs: Graphs,
    bounds: Bounds,
    cost_starts: Int64s,
    costs: Float64s,
    wanted: Int64s,
    start: int,
    stop: int,
) -> None:
    """Improve the assignments in `bounds.images` as mappings, and write their costs to `upper`.

    Args:
        cost_starts, costs: As `_fill_costs` left them.
        wanted: int64, (n_wanted,). Pairs, of which those from `start` to `stop` are done.
    """
    indices = wanted[start:stop]
    work = work_for(graphs, bounds.first[indices], bounds.second[indices])
    scratch = np.empty(SCRATCH_PER_COLUMN * len(work.image), np.int64)
    for index in indices:
        pair = pair_of(graphs, bounds.first[index], bounds.second[index])
        image = bounds.images[bounds.image_offsets[index] : bounds.image_offsets[index + 1]]
        # Solvers break ties differently, and the bound must not depend on the backend.
        own_costs = costs[cost_starts[index] :]
        make_lexicographically_first(own_costs, pair.n_small, pair.n_large, image, scratch)
        work.image[: pair.n_small] = image
        bounds.upper[index] = improve_by_swaps(graphs, pair, work, bounds.lower[index])
        image[:] = work.image[: pair.n_small]


def bounds_of(
    backend: Backend, graphs: Graphs, first: Int64s, second: Int64s, upper_within: float
) -> Iterator[tuple[slice, Bounds]]:
    """The bounds of these pairs, one slice of them after the other.

    Args:
        upper_within: Only pairs whose lower bound is at most this get an upper bound.
    """
    sizes = np.diff(graphs.offsets)
    heights = np.minimum(sizes[first], sizes[second])
    widths = np.maximum(sizes[first], sizes[second])
    memory_offsets = offsets_of(heights * widths + _OVERHEAD_COSTS)
    for start, stop in chunk_segments(memory_offsets, backend.batch_size(_COSTS_AT_ONCE, 64)):
        part = slice(start, stop)
        problems = Problems.packed(heights[part], widths[part])
        yield part, _solve(backend, graphs, first[part], second[part], problems, upper_within)


def _solve(
    backend: Backend,
    graphs: Graphs,
    first: Int64s,
    second: Int64s,
    problems: Problems,
    upper_within: float,
) -> Bounds:
    n_costs = problems.n_rows * problems.n_columns
    job = f"an edit-distance bound for graphs of {problems.n_columns.max():,} nodes"
    backend.require_memory(16 * int(n_costs.sum()), job, "use the measure 'branch'")
    costs = np.empty(n_costs.sum())
    without_savings = np.empty(len(first), np.int64)
    _fill_costs.run_over_items(
        10 * n_costs + 100, graphs, first, second, problems.starts, costs, without_savings
    )

    solved = backend.assign(backend.device.asarray(costs, "float64"), problems, maximize=False)
    saved_halves = -HOST.asarray(solved.totals).astype(np.int64)
    lower = without_savings - saved_halves // 2
    images = HOST.asarray(solved.columns)
    bounds = Bounds(first, second, lower, lower.copy(), problems.row_offsets(), images)

    wanted = np.flatnonzero(lower <= upper_within)
    _improve_mappings.run_over_items(
        100 * n_costs[wanted] + 100, graphs, bounds, problems.starts, costs, wanted
    )
    return bounds
