"""Exact edit distance at any costs, by branch and bound on where each node goes.

Each step solves the assignment that bounds all completions of the partial mapping. Its solution is
a candidate answer, and its prices rule out most children before they are visited. As in
`bounds/gains.py`, u is a node of the smaller graph and v one of the larger, and bounds are in units
times `GAIN_SCALE`.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.assignment_state import CHUNK, Workspace, aligned, make_workspace, padded
from ....compiled.decorators import inlined
from ....compiled.shortest_augmenting_path import solve_assignment
from ....core.types import Float64s, Int64s
from ....graph.isomorphism.twins import have_twin_edges
from ..bounds.gain_table import fill_gain_table
from ..bounds.gains import PartialMapping, empty_mapping, mapping_cost
from ..budget import step_nanoseconds
from ..comparison import UNMAPPED, Bounds, Comparison, GraphPair, crowding_of, offer
from ..graphs import EditGraph
from ..integer_costs import GAIN_SCALE, units_at_least
from .driver import (
    CURSOR_SIZE,
    DEPTH,
    IS_PAUSED,
    Iterations,
    Search,
    ceiling_of,
    end_turn,
    largest_useful_bound,
    work_allowed,
)

_LEFT_OUT = -2
"""This is the image of a node that is to stay unmapped."""

# The weights of what makes a row a good one to branch on. An open edge counts 1.
_BEING_ANCHORED = 2**20
_ANCHORED_EDGE = 16
_CHILD_RULED_OUT = 16


class NodeSearch(NamedTuple):
    """The stack of the search, and the solver's arrays.

    Attributes:
        table: float64, flat. The assignment problem at hand.
        row_numbers: int64. 0, 1, 2, ...
        branched: int64, (depth,). The u that is being mapped.
        children: int64, (depth, n_large + 1). Its possible images, best last.
        ranks: int64, (depth, n_large + 1). Twice each child's bound, plus 1 unless the assignment
            chose it.
        n_children: int64, (depth,). How many of them are left.
    """

    cursor: Int64s
    mapping: PartialMapping
    table: Float64s
    row_numbers: Int64s
    solver: Workspace
    branched: Int64s
    children: Int64s
    ranks: Int64s
    n_children: Int64s


def _make_state(comparison: Comparison, most_nodes: int, most_entries: int) -> NodeSearch:
    size = most_nodes + 1
    return NodeSearch(
        cursor=np.zeros(CURSOR_SIZE, np.int64),
        mapping=empty_mapping(most_nodes, most_entries),
        table=aligned(size * padded(size)),
        row_numbers=np.arange(size),
        solver=make_workspace(size),
        branched=np.empty(size, np.int64),
        children=np.empty((size, size), np.int64),
        ranks=np.empty((size, size), np.int64),
        n_children=np.empty(size, np.int64),
    )


@inlined
def _are_twins(graph: EditGraph, v: int, w: int) -> bool:
    """Tell whether v and w can be exchanged, so that only one of them needs to be tried."""
    if graph.labels[v] != graph.labels[w] or graph.loops[v] != graph.loops[w]:
        return False
    return have_twin_edges(graph.indptr, graph.neighbors, graph.codes, v, w, False)


@inlined
def _row_price(search: NodeSearch, stride: int, row: int) -> float:
    own = search.solver.chosen[row]
    return search.table[row * stride + own] - search.solver.prices[own]


@inlined
def _reduced_cost(search: NodeSearch, stride: int, row: int, column: int) -> int:
    """Return by how much, at least, an assignment with this entry is worse than the best."""
    of_entry = search.table[row * stride + column] - search.solver.prices[column]
    return int(of_entry - _row_price(search, stride, row))


@inlined
def _try_assignment(
    pair: GraphPair, search: NodeSearch, height: int, stride: int, bounds: Bounds, index: int
) -> None:
    """Complete the mapping by the assignment, and offer that."""
    mapping = search.mapping
    for row in range(height):
        column = search.solver.chosen[row]
        if search.table[row * stride + column] < 0 or not pair.may_unmap:
            mapping.image[mapping.rows[row]] = mapping.columns[column]
    offer(
        bounds,
        index,
        pair,
        mapping.image,
        mapping_cost(pair, mapping),
    )
    for row in range(height):
        mapping.image[mapping.rows[row]] = UNMAPPED


@inlined
def _row_to_branch_on(search: NodeSearch, height: int, width: int, slack: int) -> int:
    """Return a row next to what is mapped, so that mistakes show early, and with little choice.

    A row without open edges is already counted exactly. If all are, this returns -1.
    """
    mapping = search.mapping
    stride = padded(width)
    best_row = -1
    best_merit = 0
    for row in range(height):
        n_open = mapping.open_offsets[row + 1] - mapping.open_offsets[row]
        n_anchored = mapping.n_anchored[row]
        merit = _BEING_ANCHORED * int(n_anchored > 0) + _ANCHORED_EDGE * n_anchored + n_open
        for column in range(width):
            merit += _CHILD_RULED_OUT * int(_reduced_cost(search, stride, row, column) > slack)
        if n_open > 0 and (best_row < 0 or merit > best_merit):
            best_row = row
            best_merit = merit
    return best_row


@inlined
def _add_child(search: NodeSearch, depth: int, v: int, rank: int) -> None:
    children = search.children[depth]
    ranks = search.ranks[depth]
    slot = search.n_children[depth]
    search.n_children[depth] += 1
    while slot > 0 and ranks[slot - 1] <= rank:
        children[slot] = children[slot - 1]
        ranks[slot] = ranks[slot - 1]
        slot -= 1
    children[slot] = v
    ranks[slot] = rank


@inlined
def _list_children(
    pair: GraphPair, search: NodeSearch, depth: int, row: int, width: int, bound: int, slack: int
) -> None:
    """Put on the stack the images of `row` whose bound exceeds `bound` by at most `slack`."""
    stride = padded(width)
    search.branched[depth] = search.mapping.rows[row]
    for column in range(width):
        extra = _reduced_cost(search, stride, row, column)
        is_futile = pair.may_unmap and search.table[row * stride + column] == 0
        if extra > slack or is_futile:
            continue
        v = search.mapping.columns[column]
        has_twin = False
        for earlier in search.children[depth, : search.n_children[depth]]:
            has_twin = has_twin or _are_twins(pair.large, v, earlier)
        if not has_twin:
            differs = int(column != search.solver.chosen[row])
            _add_child(search, depth, v, 2 * (bound + extra) + differs)
    extra = max(0, -int(_row_price(search, stride, row)))
    if pair.may_unmap and extra <= slack:
        _add_child(search, depth, _LEFT_OUT, 2 * (bound + extra) + 1)


@inlined
def _visit(
    pair: GraphPair,
    search: NodeSearch,
    depth: int,
    bounds: Bounds,
    iterations: Iterations,
    number: int,
) -> int:
    """Bound the current partial mapping, list its children, and return the work done."""
    index = iterations.indices[number]
    table = search.table
    n_columns = 0
    for v in range(pair.n_large):
        n_columns += int(search.mapping.preimage[v] == UNMAPPED)
    stride = padded(n_columns)
    for row in range(pair.n_small - depth):
        table[(row + 1) * stride - CHUNK : (row + 1) * stride] = np.inf
    height, width = fill_gain_table(pair, search.mapping, table, stride)
    solve_assignment(table, search.row_numbers, stride, height, width, search.solver, None)
    bound = GAIN_SCALE * mapping_cost(pair, search.mapping)
    for row in range(height):
        bound += int(table[row * stride + search.solver.chosen[row]])
    if depth == 0:
        bounds.lower[index] = max(bounds.lower[index], units_at_least(bound))

    search.n_children[depth] = 0
    if bound <= largest_useful_bound(bounds, iterations, number):
        _try_assignment(pair, search, height, stride, bounds, index)
    slack = largest_useful_bound(bounds, iterations, number) - bound
    if slack >= 0:
        row = _row_to_branch_on(search, height, width, slack)
        if row >= 0:
            _list_children(pair, search, depth, row, width, bound, slack)
    share_open = height * width / max(pair.n_small * pair.n_large, 1)
    return step_nanoseconds(height, width) + int(share_open * crowding_of(pair))


@inlined
def _has_promising_child(search: NodeSearch, depth: int, ceiling: int) -> bool:
    n_children = search.n_children[depth]
    return n_children > 0 and search.ranks[depth, n_children - 1] >> 1 <= GAIN_SCALE * (ceiling - 1)


@inlined
def _take_turn(
    pair: GraphPair, search: NodeSearch, bounds: Bounds, iterations: Iterations, number: int
) -> None:
    """Start or resume an iteration, and go on for as long as the driver allows."""
    image = search.mapping.image
    preimage = search.mapping.preimage
    cursor = search.cursor
    if not cursor[IS_PAUSED]:
        image[: pair.n_small] = UNMAPPED
        preimage[: pair.n_large] = UNMAPPED
        cursor[DEPTH] = 0
    depth = cursor[DEPTH]
    work = 0
    while depth >= 0 and work < work_allowed(iterations, number, cursor):
        work += _visit(pair, search, depth, bounds, iterations, number)
        ceiling = ceiling_of(bounds, iterations, number)
        if ceiling <= bounds.lower[iterations.indices[number]]:
            depth = -1
        while depth >= 0 and not _has_promising_child(search, depth, ceiling):
            depth -= 1
            if depth >= 0:
                u = search.branched[depth]
                if image[u] >= 0:
                    preimage[image[u]] = UNMAPPED
                image[u] = UNMAPPED
        if depth >= 0:
            search.n_children[depth] -= 1
            u = search.branched[depth]
            image[u] = search.children[depth, search.n_children[depth]]
            if image[u] >= 0:
                preimage[image[u]] = u
            depth += 1
    cursor[DEPTH] = depth
    end_turn(bounds, iterations, number, cursor, work, depth < 0)


BY_NODES = Search(_take_turn, _make_state, step_nanoseconds)
