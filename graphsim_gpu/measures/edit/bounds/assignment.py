"""Bounds on edit distance for many pairs, from one ragged batch of assignments."""

from typing import NamedTuple

import numpy as np

from ....backends.base import Backend
from ....backends.problems import Problems
from ....compiled.decorators import kernel
from ....compiled.ties import SCRATCH_PER_COLUMN, make_lexicographically_first
from ....core.devices import HOST
from ....core.segments import chunk_segments, offsets_of
from ....core.types import Float64s, Int64s
from ..comparison import Bounds, Comparison, offer, pair_at, shapes_of
from ..integer_costs import GAIN_SCALE
from .gain_table import fill_gain_table
from .gains import empty_mapping_for, improve_by_swaps, replacement_cost

_COSTS_AT_ONCE = 2**22
_OVERHEAD_COSTS = 8
"""A pair takes as much memory beyond its costs as so many more costs would."""


class _Batch(NamedTuple):
    """One assignment problem for each of some pairs.

    Attributes:
        indices: int64, (n_problems,). The pairs' places in their `Bounds`.
        starts: int64, (n_problems,). Where each matrix begins in `costs`.
        costs: float64, flat.
    """

    indices: Int64s
    starts: Int64s
    costs: Float64s


@kernel
def _fill_costs(
    comparison: Comparison,
    bounds: Bounds,
    batch: _Batch,
    replacement_costs: Int64s,
    start: int,
    stop: int,
) -> None:
    """Write the problems from `start` to `stop`.

    Args:
        replacement_costs: int64, (n_problems,). This receives each pair's `replacement_cost`.
    """
    indices = batch.indices[start:stop]
    mapping = empty_mapping_for(comparison, bounds, indices)
    for problem, index in enumerate(indices, start):
        pair = pair_at(comparison, bounds, index)
        replacement_costs[problem] = replacement_cost(pair)
        fill_gain_table(pair, mapping, batch.costs[batch.starts[problem] :], pair.n_large)


@kernel
def _offer_assignments(
    comparison: Comparison,
    bounds: Bounds,
    batch: _Batch,
    row_offsets: Int64s,
    columns: Int64s,
    start: int,
    stop: int,
) -> None:
    """Improve the solutions of the problems from `start` to `stop` as mappings, and offer them.

    Args:
        row_offsets: int64, (n_problems + 1,). The offsets of each solution in `columns`.
    """
    indices = batch.indices[start:stop]
    mapping = empty_mapping_for(comparison, bounds, indices)
    scratch = np.empty(SCRATCH_PER_COLUMN * len(mapping.image), np.int64)
    for problem, index in enumerate(indices, start):
        pair = pair_at(comparison, bounds, index)
        image = columns[row_offsets[problem] : row_offsets[problem + 1]]
        # Solvers break ties differently, and the bound must not depend on the backend.
        costs = batch.costs[batch.starts[problem] :]
        make_lexicographically_first(costs, pair.n_small, pair.n_large, image, scratch)
        for u in range(pair.n_small):
            mapping.image[u] = image[u]
        cost = improve_by_swaps(pair, mapping, bounds.lower[index])
        offer(bounds, index, pair, mapping.image, cost)


def bound_by_assignment(
    backend: Backend, comparison: Comparison, bounds: Bounds, indices: Int64s, with_upper: bool
) -> None:
    """Raise the lower bounds of the pairs at `indices`, and if wanted lower their upper ones."""
    heights, widths = shapes_of(comparison, bounds.first[indices], bounds.second[indices])
    memory_offsets = offsets_of(heights * widths + _OVERHEAD_COSTS)
    for start, stop in chunk_segments(memory_offsets, backend.batch_size(_COSTS_AT_ONCE, 64)):
        problems = Problems.packed(heights[start:stop], widths[start:stop])
        _solve(backend, comparison, bounds, indices[start:stop], problems, with_upper)


def _solve(
    backend: Backend,
    comparison: Comparison,
    bounds: Bounds,
    indices: Int64s,
    problems: Problems,
    with_upper: bool,
) -> None:
    n_costs = problems.n_rows * problems.n_columns
    job = f"an edit-distance bound for graphs of {problems.n_columns.max():,} nodes"
    backend.require_memory(16 * int(n_costs.sum()), job, "use the measure 'branch'")
    batch = _Batch(indices, problems.starts, np.empty(n_costs.sum()))
    replacement_costs = np.empty(len(indices), np.int64)
    _fill_costs.run_over_items(10 * n_costs + 100, comparison, bounds, batch, replacement_costs)

    costs = backend.device.asarray(batch.costs, "float64")
    solved = backend.assign(costs, problems, maximize=False)
    gains = -HOST.asarray(solved.totals).astype(np.int64)
    lower = replacement_costs - gains // GAIN_SCALE
    bounds.lower[indices] = np.maximum(bounds.lower[indices], lower)
    if with_upper:
        columns = HOST.asarray(solved.columns)
        _offer_assignments.run_over_items(
            100 * n_costs + 100, comparison, bounds, batch, problems.row_offsets(), columns
        )
