"""Exact edit distance at any costs, by branch and bound on where each node goes.

Each step solves the assignment that bounds all completions of the partial mapping. Its solution
is a candidate answer, and its prices rule out most children before they are visited.
`mappings.py` and `passes.py` define the words used here.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.assignment_state import CHUNK, Workspace, aligned, make_workspace, padded
from ...compiled.decorators import inlined, kernel
from ...compiled.shortest_augmenting_path import solve_assignment
from ...core.types import Float64s, Int64s
from .graphs import EditGraph
from .mappings import Work, cost_without_savings, mapping_saving, work_of_size
from .pairs import UNMAPPED, Bounds, Comparison, Pair, compare_edges, offer, pair_at
from .passes import (
    CURSOR_SIZE,
    DEPTH,
    IS_PAUSED,
    SLICE_LEFT,
    Passes,
    ceiling_of,
    end_turn,
    work_allowed,
)
from .savings import fill_savings

_LEFT_OUT = -2
"""The image of a node that is to stay unmapped."""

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
        ranks: int64, likewise. Twice each one's bound in halves, plus 1 unless the assignment
            chose it.
        n_children: int64, (depth,). How many of them are left.
    """

    cursor: Int64s
    work: Work
    table: Float64s
    row_numbers: Int64s
    solver: Workspace
    branched: Int64s
    children: Int64s
    ranks: Int64s
    n_children: Int64s


def make_node_search(comparison: Comparison, most_nodes: int, most_entries: int) -> NodeSearch:
    size = most_nodes + 1
    return NodeSearch(
        cursor=np.zeros(CURSOR_SIZE, np.int64),
        work=work_of_size(most_nodes, most_entries),
        table=aligned(size * padded(size)),
        row_numbers=np.arange(size),
        solver=make_workspace(size),
        branched=np.empty(size, np.int64),
        children=np.empty((size, size), np.int64),
        ranks=np.empty((size, size), np.int64),
        n_children=np.empty(size, np.int64),
    )


@inlined
def step_nanoseconds(height: int, width: int) -> int:
    """For one assignment of this shape. It also takes arrays."""
    return (12 + width // 24) * height * width + 30 * width + 300


@inlined
def _are_twins(graph: EditGraph, v: int, w: int) -> bool:
    """Exchanging them changes nothing, so only one needs to be tried."""
    if graph.labels[v] != graph.labels[w] or graph.loops[v] != graph.loops[w]:
        return False
    return compare_edges(graph, v, graph, w) == 0


@inlined
def _row_price(search: NodeSearch, stride: int, row: int) -> float:
    own = search.solver.chosen[row]
    return search.table[row * stride + own] - search.solver.prices[own]


@inlined
def _reduced_cost(search: NodeSearch, stride: int, row: int, column: int) -> int:
    """At least how many halves more than the best assignment one with this entry costs."""
    of_entry = search.table[row * stride + column] - search.solver.prices[column]
    return int(of_entry - _row_price(search, stride, row))


@inlined
def _try_assignment(
    pair: Pair, search: NodeSearch, height: int, stride: int, bounds: Bounds, index: int
) -> None:
    """Complete the mapping by the assignment, and offer that."""
    work = search.work
    for row in range(height):
        column = search.solver.chosen[row]
        if search.table[row * stride + column] < 0 or not pair.may_unmap:
            work.image[work.rows[row]] = work.columns[column]
    offer(bounds, index, pair, work.image, cost_without_savings(pair) - mapping_saving(pair, work))
    for row in range(height):
        work.image[work.rows[row]] = UNMAPPED


@inlined
def _row_to_branch_on(search: NodeSearch, height: int, width: int, slack: int) -> int:
    """One next to what is mapped, so that mistakes show early, and with the least choice.

    A row without open edges is already counted exactly. If all are, this returns -1.
    """
    work = search.work
    stride = padded(width)
    best_row = -1
    best_merit = 0
    for row in range(height):
        n_open = work.open_offsets[row + 1] - work.open_offsets[row]
        n_anchored = work.n_anchored[row]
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
    pair: Pair, search: NodeSearch, depth: int, row: int, width: int, bound: int, slack: int
) -> None:
    """Put on the stack the images of `row` that exceed `bound` by at most `slack` halves."""
    stride = padded(width)
    search.branched[depth] = search.work.rows[row]
    for column in range(width):
        extra = _reduced_cost(search, stride, row, column)
        is_futile = pair.may_unmap and search.table[row * stride + column] == 0
        if extra > slack or is_futile:
            continue
        v = search.work.columns[column]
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
    pair: Pair, search: NodeSearch, depth: int, bounds: Bounds, passes: Passes, number: int
) -> int:
    """Bound the current partial mapping, and list its children. Returns the work done."""
    index = passes.indices[number]
    table = search.table
    n_columns = 0
    for v in range(pair.n_large):
        n_columns += int(search.work.preimage[v] == UNMAPPED)
    stride = padded(n_columns)
    for row in range(pair.n_small - depth):
        table[(row + 1) * stride - CHUNK : (row + 1) * stride] = np.inf
    height, width = fill_savings(pair, search.work, table, stride)
    solve_assignment(table, search.row_numbers, stride, height, width, search.solver, None)
    bound = 2 * (cost_without_savings(pair) - mapping_saving(pair, search.work))
    for row in range(height):
        bound += int(table[row * stride + search.solver.chosen[row]])
    if depth == 0:
        bounds.lower[index] = max(bounds.lower[index], (bound + 1) // 2)

    search.n_children[depth] = 0
    if bound <= 2 * (ceiling_of(bounds, passes, number) - 1):
        _try_assignment(pair, search, height, stride, bounds, index)
    slack = 2 * (ceiling_of(bounds, passes, number) - 1) - bound
    if slack >= 0:
        row = _row_to_branch_on(search, height, width, slack)
        if row >= 0:
            _list_children(pair, search, depth, row, width, bound, slack)
    return step_nanoseconds(height, width)


@inlined
def _has_promising_child(search: NodeSearch, depth: int, ceiling: int) -> bool:
    n_children = search.n_children[depth]
    return n_children > 0 and search.ranks[depth, n_children - 1] >> 1 <= 2 * (ceiling - 1)


@inlined
def _take_turn(pair: Pair, search: NodeSearch, bounds: Bounds, passes: Passes, number: int) -> None:
    """Start or resume a pass, and go on for as long as is allowed."""
    image = search.work.image
    preimage = search.work.preimage
    cursor = search.cursor
    if not cursor[IS_PAUSED]:
        image[: pair.n_small] = UNMAPPED
        preimage[: pair.n_large] = UNMAPPED
        cursor[DEPTH] = 0
    depth = cursor[DEPTH]
    work = 0
    while depth >= 0 and work < work_allowed(passes, number, cursor):
        work += _visit(pair, search, depth, bounds, passes, number)
        ceiling = ceiling_of(bounds, passes, number)
        if ceiling <= bounds.lower[passes.indices[number]]:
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
    end_turn(bounds, passes, number, cursor, work, depth < 0)


@kernel
def search_by_nodes(
    comparison: Comparison,
    bounds: Bounds,
    passes: Passes,
    search: NodeSearch,
    start: int,
    stop: int,
) -> int:
    """Work on the passes from `start` to `stop` for one slice. Returns the first that is left."""
    number = start
    while number < stop and search.cursor[SLICE_LEFT] > 0:
        pair = pair_at(comparison, bounds, passes.indices[number])
        _take_turn(pair, search, bounds, passes, number)
        number += 1 - search.cursor[IS_PAUSED]
    return number
