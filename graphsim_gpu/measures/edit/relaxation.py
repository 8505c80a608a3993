"""Good mappings, by climbing from a start with Frank and Wolfe's method.

Let `x` be a matrix that maps each node in fractions. It saves `n.x + x.Qx / 2`, where `n` has the
nodes' savings and `Q` the edges'. Each step assigns on the gradient `n + Qx`, as alignment's
refinement does, and moves to the best point on the way to that assignment.

Bougleux, Brun and others, "Graph edit distance as a quadratic assignment problem", Pattern
Recognition Letters, 2017. `mappings.py` defines the words used here.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.assignment_state import Workspace, aligned, make_workspace, padded
from ...compiled.decorators import inlined, kernel, subroutine
from ...compiled.shortest_augmenting_path import solve_assignment
from ...core.types import Float64s, Int64s
from .graphs import n_entries_of
from .mappings import Work, improve_by_swaps, node_saving, work_of_size
from .node_search import step_nanoseconds
from .pairs import UNMAPPED, Bounds, Comparison, Pair, offer, pair_at
from .savings import fill_savings, subtract_anchored

_MOST_STEPS = 30
_NEGLIGIBLE_SHARE = 1e-3
_SWAPS_IN_STEPS = 6


class _Climb(NamedTuple):
    """The matrices are float64, (n_small, n_large), and like every table hold minus the halves.

    Attributes:
        of_nodes: `n`.
        at_x: `Qx`.
        at_image: The same for the mapping in `work.image`.
        table: Flat, for the solver.
        best: int64, (n_small,). The best assignment met.
    """

    work: Work
    of_nodes: Float64s
    at_x: Float64s
    at_image: Float64s
    table: Float64s
    row_numbers: Int64s
    solver: Workspace
    best: Int64s


@subroutine
def _make_climb(pair: Pair) -> _Climb:
    matrices = np.empty((3, pair.n_small, pair.n_large))
    for u in range(pair.n_small):
        for v in range(pair.n_large):
            matrices[0, u, v] = -2 * node_saving(pair, u, v)
    return _Climb(
        work_of_size(pair.n_large, n_entries_of(pair.small) + n_entries_of(pair.large)),
        of_nodes=matrices[0],
        at_x=matrices[1],
        at_image=matrices[2],
        table=aligned(pair.n_small * padded(pair.n_large)),
        row_numbers=np.arange(pair.n_small),
        solver=make_workspace(pair.n_large),
        best=np.empty(pair.n_small, np.int64),
    )


@subroutine
def _assign(pair: Pair, climb: _Climb, height: int, width: int) -> None:
    """Solve the table, and map `work.rows` accordingly."""
    stride = padded(pair.n_large)
    for row in range(height):
        for column in range(width, stride):
            climb.table[row * stride + column] = np.inf
    solve_assignment(climb.table, climb.row_numbers, stride, height, width, climb.solver, None)
    for row in range(height):
        column = climb.solver.chosen[row]
        is_futile = pair.may_unmap and climb.table[row * stride + column] == 0
        u = climb.work.rows[row]
        climb.work.image[u] = UNMAPPED if is_futile else climb.work.columns[column]


@subroutine
def _begin_at(pair: Pair, climb: _Climb, start: Int64s) -> None:
    """Take a mapping from the source, and complete it by the assignment that bounds it."""
    work = climb.work
    for node in range(pair.n_large):
        work.image[node] = UNMAPPED
        work.preimage[node] = UNMAPPED
    for source, target in enumerate(start):
        if target != UNMAPPED:
            u = target if pair.is_swapped else source
            v = source if pair.is_swapped else target
            work.image[u] = v
            work.preimage[v] = u
    height, width = fill_savings(pair, work, climb.table, padded(pair.n_large))
    _assign(pair, climb, height, width)
    for node in range(pair.n_large):
        work.rows[node] = node
        work.columns[node] = node
        work.column_of[node] = node


@inlined
def _sum_at_image(pair: Pair, climb: _Climb, matrix: Float64s) -> float:
    total = 0.0
    for u in range(pair.n_small):
        if climb.work.image[u] >= 0:
            total += matrix[u, climb.work.image[u]]
    return total


@subroutine
def _climb(pair: Pair, climb: _Climb, most_steps: int) -> int:
    """From `work.image`, where it leaves the best mapping met. Returns the steps taken."""
    stride = padded(pair.n_large)
    image = climb.work.image
    linear = 0.0  # n.x
    quadratic = 0.0  # x.Qx
    least = np.inf
    n_steps = 0
    while True:
        for u in range(pair.n_small):
            for v in range(pair.n_large):
                climb.at_image[u, v] = 0.0
            subtract_anchored(pair, climb.work, u, climb.at_image[u])
        own_linear = _sum_at_image(pair, climb, climb.of_nodes)
        own_quadratic = _sum_at_image(pair, climb, climb.at_image)
        if own_linear + own_quadratic / 2 < least:
            least = own_linear + own_quadratic / 2
            for u in range(pair.n_small):
                climb.best[u] = image[u]

        mixed = _sum_at_image(pair, climb, climb.at_x) if n_steps else 0.0
        slope = (own_linear - linear) + (mixed - quadratic)
        curvature = own_quadratic - 2 * mixed + quadratic
        if n_steps >= most_steps or (n_steps and slope >= _NEGLIGIBLE_SHARE * quadratic):
            break
        alpha = min(1.0, -slope / curvature) if n_steps and curvature > 0 else 1.0
        linear += alpha * (own_linear - linear)
        quadratic += alpha * (2 * (mixed - quadratic) + alpha * curvature)
        for u in range(pair.n_small):
            for v in range(pair.n_large):
                before = climb.at_x[u, v] if n_steps else 0.0
                climb.at_x[u, v] = before + alpha * (climb.at_image[u, v] - before)
                climb.table[u * stride + v] = min(0.0, climb.of_nodes[u, v] + climb.at_x[u, v])
        _assign(pair, climb, pair.n_small, pair.n_large)
        n_steps += 1
    for u in range(pair.n_small):
        image[u] = climb.best[u]
    return n_steps


@kernel
def climb_from(
    comparison: Comparison, bounds: Bounds, index: int, starts: Int64s, most_work: int
) -> int:
    """Offer the mappings that some starts lead to. Returns the work done.

    Args:
        starts: int64, (n_starts, n_source). Mappings from the source, which may be partial.
        most_work: No step begins after so much.
    """
    pair = pair_at(comparison, bounds, index)
    climb = _make_climb(pair)
    step = step_nanoseconds(pair.n_small, pair.n_large)
    work = 0
    for number in range(len(starts)):
        if work >= most_work or bounds.upper[index] <= bounds.lower[index]:
            break
        _begin_at(pair, climb, starts[number])
        n_steps = _climb(pair, climb, min(_MOST_STEPS, (most_work - work) // step))
        cost = improve_by_swaps(pair, climb.work, bounds.lower[index])
        offer(bounds, index, pair, climb.work.image, cost)
        work += (1 + n_steps + _SWAPS_IN_STEPS) * step
    return work
