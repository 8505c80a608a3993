"""Exact edit distance under a limit, by depth-first branch and bound.

Each step solves the assignment that bounds all completions of the partial mapping. Its solution
is a candidate answer, and its prices rule out most children before they are visited.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.shortest_augmenting_path import CHUNK, Workspace, aligned, padded, solve, workspace
from ...compiled.sorting import compare_ranges, sort_range
from ...core.devices import Array
from .mappings import Graphs, Pair, Work, cost_of, fill_savings, pair_of, work_for

UNDECIDED = -1
_NODE_BITS = 20


class _Search(NamedTuple):
    table: Array
    in_order: Array
    solver: Workspace
    branched: Array
    """At each depth, the node of the smaller graph that is being mapped,"""
    candidates: Array
    """a row of its possible images, each packed behind its bound, best last,"""
    n_left: Array
    """and how many of them are left."""


@inner
def _are_twins(graphs: Graphs, v: int, w: int) -> bool:
    """Exchanging them changes nothing, so only one needs to be tried."""
    if graphs.labels[v] != graphs.labels[w] or graphs.loops[v] != graphs.loops[w]:
        return False
    bounds = graphs.indptr[v], graphs.indptr[v + 1], graphs.indptr[w], graphs.indptr[w + 1]
    return not (compare_ranges(graphs.neighbors, *bounds) or compare_ranges(graphs.codes, *bounds))


@inner
def _extra(search: _Search, stride: int, row: int, column: int) -> int:
    """At least how many half edits more than the best assignment this entry costs."""
    own, prices = search.solver.chosen[row], search.solver.prices
    return int(
        search.table[row * stride + column]
        - prices[column]
        - search.table[row * stride + own]
        + prices[own]
    )


@inner
def _visit(
    graphs: Graphs, pair: Pair, work: Work, search: _Search, depth: int, best: int, image: Array
) -> int:
    """Bound the current partial mapping, and list its children. Returns the best cost so far."""
    table, chosen, stride = search.table, search.solver.chosen, padded(pair.n_large - depth)
    search.n_left[depth] = 0
    for row in range(pair.n_small - depth):
        table[(row + 1) * stride - CHUNK : (row + 1) * stride] = np.inf
    height, width = fill_savings(graphs, pair, work, table, stride)
    solve(table, search.in_order, stride, height, width, search.solver, None)
    halves = 2 * cost_of(graphs, pair, work.image, work.marks)
    for row in range(height):
        halves += int(table[row * stride + chosen[row]])
    if halves > 2 * (best - 1):
        return best

    for row in range(height):
        work.image[work.rows[row]] = work.columns[chosen[row]]
    cost = cost_of(graphs, pair, work.image, work.marks)
    for u in range(pair.n_small if cost < best else 0):
        image[u] = work.image[u]
    for row in range(height):
        work.image[work.rows[row]] = -1
    best = min(best, cost)
    slack = 2 * (best - 1) - halves

    # Branch next to what is mapped, so that mistakes show early, and there where there is least
    # choice. A node with no unmapped neighbour is already counted exactly.
    picked, least = -1, 0
    for row in range(height if slack >= 0 else 0):
        n_inner = work.starts[row + 1] - work.starts[row]
        rank = -(work.anchored[row] > 0) * 2**20 - work.anchored[row] * 16 - n_inner
        for column in range(width):
            rank += 16 * (_extra(search, stride, row, column) <= slack)
        if n_inner and (picked < 0 or rank < least):
            picked, least = row, rank
    if picked < 0:
        return best
    listed, count = search.candidates[depth], 0
    for column in range(width):
        extra, v = _extra(search, stride, picked, column), work.columns[column]
        fresh = extra <= slack
        for at in range(count if fresh else 0):
            fresh &= not _are_twins(
                graphs, pair.large + v, pair.large + (-listed[at] & 2**_NODE_BITS - 1)
            )
        if fresh:
            listed[count] = -((2 * (halves + extra) + (column != chosen[picked])) << _NODE_BITS | v)
            count += 1
    sort_range(listed, 0, count)
    search.branched[depth], search.n_left[depth] = work.rows[picked], count
    return best


@inner
def _distance(
    graphs: Graphs,
    pair: Pair,
    work: Work,
    search: _Search,
    floor: int,
    best: int,
    budget: int,
    image: Array,
) -> int:
    work.image[: pair.n_small] = -1
    work.preimage[: pair.n_large] = -1
    depth = 0
    for _ in range(budget):
        best = _visit(graphs, pair, work, search, depth, best, image)
        while True:
            if best <= floor:
                return best
            left = search.n_left[depth]
            packed = -search.candidates[depth, left - 1] if left else 0
            if left and packed >> _NODE_BITS + 1 <= 2 * (best - 1):
                break
            if depth == 0:
                return best
            depth -= 1
            u = search.branched[depth]
            work.preimage[work.image[u]] = -1
            work.image[u] = -1
        u, v = search.branched[depth], packed & 2**_NODE_BITS - 1
        work.image[u], work.preimage[v], search.n_left[depth] = v, u, left - 1
        depth += 1
    return UNDECIDED


@kernel
def settle(
    graphs: Graphs,
    first: Array,
    second: Array,
    lower: Array,
    best: Array,
    first_rows: Array,
    images: Array,
    budget: int,
    which: Array,
) -> None:
    """Lower `best` to the true distance wherever that is smaller, or set it to `UNDECIDED`."""
    work = work_for(graphs, first[which], second[which])
    size = len(work.image) // 2 + 1
    stack = np.empty((size + 2, size), np.int64)
    search = _Search(
        aligned(size * padded(size)),
        np.arange(size),
        workspace(size),
        stack[0],
        stack[2:],
        stack[1],
    )
    for at in which:
        pair, image = pair_of(graphs, first[at], second[at]), images[first_rows[at] :]
        best[at] = _distance(graphs, pair, work, search, lower[at], best[at], budget, image)


@kernel
def is_mapped_from_first(graphs: Graphs, first: int, second: int) -> bool:
    pair = pair_of(graphs, first, second)
    return (
        pair.small == graphs.offsets[first]
        and pair.n_small == graphs.offsets[first + 1] - pair.small
    )
