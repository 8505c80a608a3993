"""Good mappings, by the integer projected fixed point method (IPFP), a form of Frank-Wolfe.

Let `x` be a matrix that maps each node in fractions. It gains `n.x + x.Qx / 2`, where `n` has the
nodes' gains and `Q` the edges'. Each step assigns on the gradient `n + Qx`, as alignment's
refinement does, and moves to the best point on the way to that assignment.

Bougleux, Brun and others, "Graph edit distance as a quadratic assignment problem", Pattern
Recognition Letters, 2017. `gains.py` defines a gain.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.assignment_state import Workspace, aligned, make_workspace, padded
from ....compiled.decorators import inlined, kernel, subroutine
from ....compiled.shortest_augmenting_path import solve_assignment
from ....core.types import Float64s, Int64s
from ..budget import step_nanoseconds
from ..comparison import UNMAPPED, Bounds, Comparison, GraphPair, crowding_of, offer, pair_at
from ..graphs import n_entries_of
from .gain_table import fill_gain_table, subtract_anchored
from .gains import PartialMapping, empty_mapping, improve_by_swaps, node_gain

_MOST_STEPS = 30
_NEGLIGIBLE_SHARE = 1e-3
_SWAPS_IN_STEPS = 6


class _State(NamedTuple):
    """The arrays of IPFP. Its matrices are float64, (n_small, n_large), and hold negated gains.

    Attributes:
        of_nodes: The nodes' gains, `n`.
        at_x: The edges' gains at the fractional mapping, `Qx`.
        at_image: The edges' gains at the assignment in `mapping.image`.
        table: The flat assignment problem for the solver.
        best: int64, (n_small,). The best assignment met.
    """

    mapping: PartialMapping
    of_nodes: Float64s
    at_x: Float64s
    at_image: Float64s
    table: Float64s
    row_numbers: Int64s
    solver: Workspace
    best: Int64s


@subroutine
def _make_state(pair: GraphPair) -> _State:
    matrices = np.empty((3, pair.n_small, pair.n_large))
    for u in range(pair.n_small):
        for v in range(pair.n_large):
            matrices[0, u, v] = -node_gain(pair, u, v)
    return _State(
        empty_mapping(pair.n_large, n_entries_of(pair.small) + n_entries_of(pair.large)),
        of_nodes=matrices[0],
        at_x=matrices[1],
        at_image=matrices[2],
        table=aligned(pair.n_small * padded(pair.n_large)),
        row_numbers=np.arange(pair.n_small),
        solver=make_workspace(pair.n_large),
        best=np.empty(pair.n_small, np.int64),
    )


@subroutine
def _assign(pair: GraphPair, state: _State, height: int, width: int) -> None:
    """Solve the table, and map `mapping.rows` accordingly."""
    stride = padded(pair.n_large)
    for row in range(height):
        for column in range(width, stride):
            state.table[row * stride + column] = np.inf
    solve_assignment(state.table, state.row_numbers, stride, height, width, state.solver, None)
    for row in range(height):
        column = state.solver.chosen[row]
        is_futile = pair.may_unmap and state.table[row * stride + column] == 0
        u = state.mapping.rows[row]
        state.mapping.image[u] = UNMAPPED if is_futile else state.mapping.columns[column]


@subroutine
def _begin_at(pair: GraphPair, state: _State, start: Int64s) -> None:
    """Take a mapping from the source, and complete it by the assignment that bounds it."""
    mapping = state.mapping
    for node in range(pair.n_large):
        mapping.image[node] = UNMAPPED
        mapping.preimage[node] = UNMAPPED
    for source, target in enumerate(start):
        if target != UNMAPPED:
            u = target if pair.is_swapped else source
            v = source if pair.is_swapped else target
            mapping.image[u] = v
            mapping.preimage[v] = u
    height, width = fill_gain_table(pair, mapping, state.table, padded(pair.n_large))
    _assign(pair, state, height, width)
    for node in range(pair.n_large):
        mapping.rows[node] = node
        mapping.columns[node] = node
        mapping.column_of[node] = node


@inlined
def _sum_at_image(pair: GraphPair, state: _State, matrix: Float64s) -> float:
    total = 0.0
    for u in range(pair.n_small):
        if state.mapping.image[u] >= 0:
            total += matrix[u, state.mapping.image[u]]
    return total


@subroutine
def _iterate(pair: GraphPair, state: _State, most_steps: int) -> int:
    """Improve the mapping in `state` by at most `most_steps`, and return how many were taken."""
    stride = padded(pair.n_large)
    image = state.mapping.image
    linear = 0.0  # n.x
    quadratic = 0.0  # x.Qx
    least = np.inf
    n_steps = 0
    while True:
        for u in range(pair.n_small):
            for v in range(pair.n_large):
                state.at_image[u, v] = 0.0
            subtract_anchored(pair, state.mapping, u, state.at_image[u])
        own_linear = _sum_at_image(pair, state, state.of_nodes)
        own_quadratic = _sum_at_image(pair, state, state.at_image)
        if own_linear + own_quadratic / 2 < least:
            least = own_linear + own_quadratic / 2
            for u in range(pair.n_small):
                state.best[u] = image[u]

        mixed = _sum_at_image(pair, state, state.at_x) if n_steps else 0.0
        slope = (own_linear - linear) + (mixed - quadratic)
        curvature = own_quadratic - 2 * mixed + quadratic
        if n_steps >= most_steps or (n_steps and slope >= _NEGLIGIBLE_SHARE * quadratic):
            break
        alpha = min(1.0, -slope / curvature) if n_steps and curvature > 0 else 1.0
        linear += alpha * (own_linear - linear)
        quadratic += alpha * (2 * (mixed - quadratic) + alpha * curvature)
        for u in range(pair.n_small):
            for v in range(pair.n_large):
                before = state.at_x[u, v] if n_steps else 0.0
                state.at_x[u, v] = before + alpha * (state.at_image[u, v] - before)
                state.table[u * stride + v] = min(0.0, state.of_nodes[u, v] + state.at_x[u, v])
        _assign(pair, state, pair.n_small, pair.n_large)
        n_steps += 1
    for u in range(pair.n_small):
        image[u] = state.best[u]
    return n_steps


@kernel
def run_ipfp(
    comparison: Comparison, bounds: Bounds, index: int, starts: Int64s, most_work: int
) -> int:
    """Run IPFP from some starts, offer the mappings that it reaches, and return the work done.

    Args:
        starts: int64, (n_starts, n_source). Mappings from the source, which may be partial.
        most_work: No step begins after so much.
    """
    pair = pair_at(comparison, bounds, index)
    state = _make_state(pair)
    step = step_nanoseconds(pair.n_small, pair.n_large) + crowding_of(pair)
    work = 0
    for number in range(len(starts)):
        if work >= most_work or bounds.upper[index] <= bounds.lower[index]:
            break
        _begin_at(pair, state, starts[number])
        n_steps = _iterate(pair, state, min(_MOST_STEPS, (most_work - work) // step))
        cost = improve_by_swaps(pair, state.mapping, bounds.lower[index])
        offer(bounds, index, pair, state.mapping.image, cost)
        work += (1 + n_steps + _SWAPS_IN_STEPS) * step
    return work
