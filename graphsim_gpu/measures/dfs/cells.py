"""Letting one traversal stand for all that visit the same nodes of a clique in another order.

`minimum.py` defines *visit*, *path*, *state* and *key*. Two visits on the path share a *cell* if
exchanging them leaves the code so far as it is. A state then stands for every order of the nodes
within its cells, and takes on the best order for a step only when that step is made. A clique of
k nodes so needs a state for each subset of them, not for each of their k! orders.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import LOW_32_BITS
from ...core.types import Int32s, Int64s
from .components import Component
from .symmetry import mix

NO_VISIT = -1
_FINISHED = -2
"""This stands for the cell of all visits off the path, whose order no longer matters."""


class Cells(NamedTuple):
    """The cells of the visits, which all states share. All arrays are int64, (n_nodes,).

    Attributes:
        first: For each visit, the earliest of its cell.
        following: For each visit, the next of its cell, or `NO_VISIT`.
        marks: Scratch, all -1 between uses.
    """

    first: Int64s
    following: Int64s
    marks: Int64s


@subroutine
def single_cells(n_nodes: int) -> Cells:
    return Cells(np.arange(n_nodes), np.full(n_nodes, NO_VISIT), np.full(n_nodes, -1))


@inlined
def is_shared(cells: Cells, visit: int) -> bool:
    return cells.first[visit] != visit or cells.following[visit] != NO_VISIT


@inlined
def _are_twins_so_far(graph: Component, state: Int32s, marks: Int64s, v: int, w: int) -> bool:
    """Tell whether exchanging two visited nodes is a symmetry of the graph of all visited ones."""
    n_nodes = len(graph.labels)
    agrees = graph.labels[v] == graph.labels[w]
    n_unmatched = 0
    for entry in range(graph.indptr[v], graph.indptr[v + 1]):
        neighbor = graph.neighbors[entry]
        if state[n_nodes + neighbor] >= 0:
            marks[neighbor] = graph.edge_labels[entry]
            n_unmatched += 1
    for entry in range(graph.indptr[w], graph.indptr[w + 1]):
        neighbor = graph.neighbors[entry]
        if state[n_nodes + neighbor] >= 0:
            counterpart = v + w - neighbor if neighbor in (v, w) else neighbor
            agrees = agrees and marks[counterpart] == graph.edge_labels[entry]
            n_unmatched -= 1
    for entry in range(graph.indptr[v], graph.indptr[v + 1]):
        marks[graph.neighbors[entry]] = -1
    return agrees and n_unmatched == 0


@subroutine
def find_cells(graph: Component, state: Int32s, path: Int64s, cells: Cells) -> tuple[bool, int]:
    """Find the path's cells, and return whether any is shared and the work done."""
    n_nodes = len(graph.labels)
    is_last_of_cell = np.zeros(n_nodes, np.bool_)
    for visit in range(path[-1] + 1):
        cells.first[visit] = visit
        cells.following[visit] = NO_VISIT
    is_last_of_cell[0] = True
    any_is_shared = False
    work = path[-1]
    for depth in range(1, len(path)):
        visit = path[depth]
        node = state[visit]
        # A twin is the parent, or else a neighbour of the parent as this node is.
        parent = state[path[depth - 1]]
        stop = graph.indptr[parent + 1]
        for entry in range(graph.indptr[parent], stop + 1):
            other = graph.neighbors[entry] if entry < stop else parent
            earlier = state[n_nodes + other]
            if earlier < 0 or not is_last_of_cell[earlier]:
                continue
            work += graph.indptr[node + 1] - graph.indptr[node]
            if _are_twins_so_far(graph, state, cells.marks, node, other):
                cells.first[visit] = cells.first[earlier]
                cells.following[earlier] = visit
                is_last_of_cell[earlier] = False
                any_is_shared = True
                break
        is_last_of_cell[visit] = True
    return any_is_shared, work


@inlined
def touches_shared_cell(graph: Component, state: Int32s, cells: Cells, node: int) -> bool:
    for entry in range(graph.indptr[node], graph.indptr[node + 1]):
        visit = state[len(graph.labels) + graph.neighbors[entry]]
        if visit >= 0 and is_shared(cells, visit):
            return True
    return False


@inlined
def move_to(
    graph: Component, state: Int32s, cells: Cells, node: int, target: int, label: int, parent: int
) -> None:
    """Give the visit `target` to a neighbour of `node` in its cell, over an edge of this label.

    The parent is placed first, and then the backward edges' targets from the earliest on.
    """
    n_nodes = len(graph.labels)
    for entry in range(graph.indptr[node], graph.indptr[node + 1]):
        neighbor = graph.neighbors[entry]
        visit = state[n_nodes + neighbor]
        is_unplaced = target == parent or (visit >= target and visit != parent)
        fits = visit >= 0 and cells.first[visit] == cells.first[target]
        if fits and is_unplaced and graph.edge_labels[entry] == label:
            displaced = state[target]
            state[visit] = displaced
            state[n_nodes + displaced] = visit
            state[target] = neighbor
            state[n_nodes + neighbor] = target
            return


@inlined
def _are_reorderings(a: Int32s, b: Int32s, cell_of: Int64s) -> bool:
    n_nodes = len(a) // 2
    for visit in range(len(cell_of)):
        visit_in_b = b[n_nodes + a[visit]]
        if visit_in_b < 0 or cell_of[visit_in_b] != cell_of[visit]:
            return False
    return True


@subroutine
def drop_reorderings(states: Int32s, slots: Int64s, path: Int64s, cells: Cells) -> int:
    """Move to the front one slot for each set of equivalent states, and return their number."""
    cell_of = np.full(path[-1] + 1, _FINISHED)
    for visit in path:
        cell_of[visit] = cells.first[visit]
    by_hash = np.empty(len(slots), np.int64)
    for index, slot in enumerate(slots):
        total = np.int64(0)
        for visit in range(len(cell_of)):
            total += mix(cell_of[visit] * 2**32 + np.int64(states[slot, visit]))
        by_hash[index] = (total & ~LOW_32_BITS) | slot
    sort_range(by_hash, 0, len(by_hash))

    n_kept = 0
    for packed in by_hash:
        slot = packed & LOW_32_BITS
        if not (n_kept and _are_reorderings(states[slot], states[slots[n_kept - 1]], cell_of)):
            slots[n_kept] = slot
            n_kept += 1
    return n_kept
