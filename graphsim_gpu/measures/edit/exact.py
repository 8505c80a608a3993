"""Exact edit distance under a limit, by depth-first branch and bound.

Each step solves the assignment that bounds all completions of the partial mapping. Its solution
is a candidate answer, and its prices rule out most children before they are visited.
`mappings.py` defines the words used here.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.shortest_augmenting_path import (
    CHUNK,
    Workspace,
    aligned,
    make_workspace,
    padded,
    solve_assignment,
)
from ...compiled.sorting import sort_range
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Int64s
from ...runtime.threads import thread_count
from .bounds import Bounds
from .graphs import Graphs, Pair, compare_edges, pair_of
from .mappings import UNMAPPED, Work, mapping_cost, work_for
from .savings import fill_savings

UNDECIDED = -1
_PAIRS_PER_PIECE = 16

# A child is packed into one number, which is larger for one that should be tried sooner:
#     -(its bound in half edits << _BOUND_SHIFT | differs from the assignment << _NODE_BITS | v)
_NODE_BITS = 20
_NODE_MASK = 2**_NODE_BITS - 1
_BOUND_SHIFT = _NODE_BITS + 1

# The weights of what makes a row a good one to branch on. An open edge counts 1.
_BEING_ANCHORED = 2**20
_ANCHORED_EDGE = 16
_CHILD_RULED_OUT = 16


class _Search(NamedTuple):
    """The stack of the search, and the solver's arrays.

    Attributes:
        table: float64, flat. The assignment problem at hand.
        row_numbers: int64. 0, 1, 2, ...
        branched: int64, (depth,). The u that is being mapped.
        children: int64, (depth, n_large). Its possible images, packed, and best last.
        n_children: int64, (depth,). How many of them are left.
    """

    table: Float64s
    row_numbers: Int64s
    solver: Workspace
    branched: Int64s
    children: Int64s
    n_children: Int64s


@inlined
def _are_twins(graphs: Graphs, v: int, w: int) -> bool:
    """Exchanging them changes nothing, so only one needs to be tried."""
    if graphs.labels[v] != graphs.labels[w] or graphs.loops[v] != graphs.loops[w]:
        return False
    return compare_edges(graphs, v, w) == 0


@inlined
def _reduced_cost(search: _Search, stride: int, row: int, column: int) -> int:
    """At least how many half edits more than the best assignment one with this entry costs."""
    prices = search.solver.prices
    own = search.solver.chosen[row]
    of_entry = search.table[row * stride + column] - prices[column]
    of_own = search.table[row * stride + own] - prices[own]
    return int(of_entry - of_own)


@inlined
def _try_assignment(
    graphs: Graphs, pair: Pair, work: Work, chosen: Int64s, best: int, best_image: Int64s
) -> int:
    """Complete the mapping by `chosen`, int64, (height,). Returns the best cost so far."""
    for row in range(len(chosen)):
        work.image[work.rows[row]] = work.columns[chosen[row]]
    cost = mapping_cost(graphs, pair, work)
    if cost < best:
        for u in range(pair.n_small):
            best_image[u] = work.image[u]
    for row in range(len(chosen)):
        work.image[work.rows[row]] = UNMAPPED
    return min(best, cost)


@inlined
def _row_to_branch_on(work: Work, search: _Search, height: int, width: int, slack: int) -> int:
    """One next to what is mapped, so that mistakes show early, and with the least choice.

    A row without open edges is already counted exactly. If all are, this returns -1.
    """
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
def _list_children(
    graphs: Graphs,
    pair: Pair,
    work: Work,
    search: _Search,
    depth: int,
    row: int,
    bound: int,
    slack: int,
) -> None:
    """Put on the stack the images of `row` that exceed `bound` by at most `slack` half edits."""
    width = pair.n_large - depth
    children = search.children[depth]
    count = 0
    for column in range(width):
        extra = _reduced_cost(search, padded(width), row, column)
        if extra > slack:
            continue
        v = work.columns[column]
        has_twin = False
        for earlier in range(count):
            w = -children[earlier] & _NODE_MASK
            has_twin = has_twin or _are_twins(graphs, pair.large + v, pair.large + w)
        if not has_twin:
            differs = int(column != search.solver.chosen[row])
            children[count] = -(((bound + extra) << _BOUND_SHIFT) | (differs << _NODE_BITS) | v)
            count += 1
    sort_range(children, 0, count)
    search.branched[depth] = work.rows[row]
    search.n_children[depth] = count


@inlined
def _visit(
    graphs: Graphs,
    pair: Pair,
    work: Work,
    search: _Search,
    depth: int,
    best: int,
    best_image: Int64s,
) -> int:
    """Bound the current partial mapping, and list its children. Returns the best cost so far."""
    table = search.table
    stride = padded(pair.n_large - depth)
    for row in range(pair.n_small - depth):
        table[(row + 1) * stride - CHUNK : (row + 1) * stride] = np.inf
    height, width = fill_savings(graphs, pair, work, table, stride)
    solve_assignment(table, search.row_numbers, stride, height, width, search.solver, None)
    chosen = search.solver.chosen[:height]
    bound = 2 * mapping_cost(graphs, pair, work)
    for row in range(height):
        bound += int(table[row * stride + chosen[row]])

    search.n_children[depth] = 0
    if bound > 2 * (best - 1):
        return best
    best = _try_assignment(graphs, pair, work, chosen, best, best_image)
    slack = 2 * (best - 1) - bound
    if slack >= 0:
        row = _row_to_branch_on(work, search, height, width, slack)
        if row >= 0:
            _list_children(graphs, pair, work, search, depth, row, bound, slack)
    return best


@inlined
def _has_promising_child(search: _Search, depth: int, best: int) -> bool:
    n_children = search.n_children[depth]
    if n_children == 0:
        return False
    return -search.children[depth, n_children - 1] >> _BOUND_SHIFT <= 2 * (best - 1)


@inlined
def _search_pair(
    graphs: Graphs,
    pair: Pair,
    work: Work,
    search: _Search,
    lower_bound: int,
    best: int,
    best_image: Int64s,
    budget: int,
) -> int:
    """The edit distance if it is under `best`, or else `best`; or `UNDECIDED`.

    Args:
        best_image: int64, (at least n_small,). Receives any mapping that costs less than `best`.
    """
    work.image[: pair.n_small] = UNMAPPED
    work.preimage[: pair.n_large] = UNMAPPED
    depth = 0
    for _ in range(budget):
        best = _visit(graphs, pair, work, search, depth, best, best_image)
        if best <= lower_bound:
            return best
        while not _has_promising_child(search, depth, best):
            if depth == 0:
                return best
            depth -= 1
            u = search.branched[depth]
            work.preimage[work.image[u]] = UNMAPPED
            work.image[u] = UNMAPPED
        search.n_children[depth] -= 1
        u = search.branched[depth]
        v = -search.children[depth, search.n_children[depth]] & _NODE_MASK
        work.image[u] = v
        work.preimage[v] = u
        depth += 1
    return UNDECIDED


@kernel
def _search_pairs(
    graphs: Graphs,
    bounds: Bounds,
    limit: int,
    open_pairs: Int64s,
    distances: Int64s,
    budget: int,
    start: int,
    stop: int,
) -> int:
    """Search the `open_pairs`, int64, (n_open,), from `start` to `stop`.

    Args:
        distances: int64, (n_pairs,). The result.

    Returns:
        The last of them that stayed undecided, or -1.
    """
    indices = open_pairs[start:stop]
    work = work_for(graphs, bounds.first[indices], bounds.second[indices])
    size = len(work.image) // 2 + 1
    search = _Search(
        table=aligned(size * padded(size)),
        row_numbers=np.arange(size),
        solver=make_workspace(size),
        branched=np.empty(size, np.int64),
        children=np.empty((size, size), np.int64),
        n_children=np.empty(size, np.int64),
    )
    undecided = -1
    for position in range(start, stop):
        index = open_pairs[position]
        pair = pair_of(graphs, bounds.first[index], bounds.second[index])
        best = min(bounds.upper[index], limit)
        image = bounds.images[bounds.image_offsets[index] :]
        lower = bounds.lower[index]
        distances[index] = _search_pair(graphs, pair, work, search, lower, best, image, budget)
        if distances[index] == UNDECIDED:
            undecided = position
    return undecided


def branch_and_bound(graphs: Graphs, bounds: Bounds, limit: int, budget: int) -> Int64s:
    """Each pair's edit distance or `limit`, whichever is less. Better mappings go into `bounds`.

    A pair that needs more than `budget` steps is `UNDECIDED`.
    """
    distances = np.minimum(bounds.upper, limit)
    open_pairs = np.flatnonzero(bounds.lower < distances)
    sizes = np.diff(graphs.offsets)
    n_costs = sizes[bounds.first[open_pairs]] * sizes[bounds.second[open_pairs]]
    step_nanoseconds = 30 * n_costs + 500
    # Short pieces, since nothing tells which pairs are hard.
    pairs_per_piece = min(_PAIRS_PER_PIECE, len(open_pairs) // (4 * thread_count()))
    _search_pairs.run_searches(
        graphs,
        bounds,
        limit,
        open_pairs,
        distances,
        pieces=chunk_ranges(len(open_pairs), pairs_per_piece),
        budget=budget,
        least_nanoseconds=float(step_nanoseconds.sum()),
        step_nanoseconds=step_nanoseconds,
    )
    return distances
