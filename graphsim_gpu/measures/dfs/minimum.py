"""The minimum DFS code of a connected graph, in gSpan's order.

All traversals that still tie for the minimum advance together, one node at a time. They share one
code so far, and so one DFS tree; only the nodes in it differ. The words used here:

    visit   a node's number in the traversal: 0 for the first, and so on
    path    int64. The visits from the root to the latest one; the tree can grow only from these
    state   int32, (2 * n_nodes,). One traversal: each visit's node, then each node's visit or -1
    slot    a row of the array of all states
    step    a state with the node that it visits next, packed as `slot << 32 | node`
    key     int64, (n_nodes + 4,). What a step adds to the code, in a form that sorts as codes do:
            minus the parent's visit, the forward edge's label, the node's label, each backward
            edge as `visit << 31 | label`, and `_END`. Edges' labels are as the new node has them

When the states grow many, `cells.py` and `symmetry.py` find those that can stand for others.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import LOW_32_BITS
from ...core.types import Int32s, Int64s
from ...graph.isomorphism.twins import have_twin_edges
from .cells import (
    NO_VISIT,
    Cells,
    drop_reorderings,
    find_cells,
    is_shared,
    move_to,
    single_cells,
    touches_shared_cell,
)
from .components import Component
from .symmetry import prune_isomorphic

CODE_WIDTH = 5
"""A code has these columns: `i, j, label_i, label_ij, label_j`."""
NONE = -1
"""This fills the row of an isolated node."""

# The fields of a key.
_MINUS_PARENT = 0
_EDGE_LABEL = 1
_NODE_LABEL = 2
_FIRST_BACKWARD = 3
_END = 2**62
"""A key's end is large, since one more backward edge ranks before whatever would come instead."""
_LABEL_BITS = 31
_LABEL_MASK = 2**_LABEL_BITS - 1

_FEW_STATES = 64
"""Up to so many states are cheaper to carry along than to check for symmetry."""
_SYMMETRY_PASSES = 8
"""`prune_isomorphic` goes over all edges about so often for each state."""
_MAX_STATE_ENTRIES = 2**27
"""The states may have so many entries, which take 512 MB."""


@inlined
def _are_twins(graph: Component, v: int, w: int) -> bool:
    """Tell whether two nodes of equal label and self-loop can be exchanged."""
    return have_twin_edges(graph.indptr, graph.neighbors, graph.edge_labels, v, w, True)


@inlined
def _write_key(
    graph: Component, state: Int32s, visit: int, parent: int, entry: int, key: Int64s
) -> int:
    """Write the key for going from the visit `parent` along `entry`, and return its length."""
    n_nodes = len(graph.labels)
    node = graph.neighbors[entry]
    key[_MINUS_PARENT] = -parent
    key[_NODE_LABEL] = graph.labels[node]
    length = _FIRST_BACKWARD
    for backward in range(graph.indptr[node], graph.indptr[node + 1]):
        neighbor = graph.neighbors[backward]
        target = visit if neighbor == node else state[n_nodes + neighbor]
        if target == parent:
            key[_EDGE_LABEL] = graph.edge_labels[backward]
        elif target >= 0:
            key[length] = (np.int64(target) << _LABEL_BITS) | graph.edge_labels[backward]
            length += 1
    sort_range(key, _FIRST_BACKWARD, length)
    key[length] = _END
    return length + 1


@inlined
def _order_within_cells(cells: Cells, parent: int, key: Int64s, length: int) -> bool:
    """Move each backward edge of a key to the earliest free visit of its cell.

    Args:
        parent: The visit that the step was written from. It moves to the last of its cell.

    Returns:
        False if the same step is as good or better from another visit of that cell.
    """
    stop = length - 1
    for position in range(_FIRST_BACKWARD, stop):
        target = key[position] >> _LABEL_BITS
        label = key[position] & _LABEL_MASK
        is_better_parent = (label, target) < (key[_EDGE_LABEL], parent)
        if cells.first[target] == cells.first[parent] and is_better_parent:
            return False
        key[position] = (cells.first[target] << _LABEL_BITS) | label
    sort_range(key, _FIRST_BACKWARD, stop)

    target = NO_VISIT
    for position in range(_FIRST_BACKWARD, stop):
        first = key[position] >> _LABEL_BITS
        is_same_cell = target != NO_VISIT and cells.first[target] == first
        target = cells.following[target] if is_same_cell else first
        key[position] = (target << _LABEL_BITS) | (key[position] & _LABEL_MASK)
    sort_range(key, _FIRST_BACKWARD, stop)
    return True


@inlined
def _reorder_for_step(
    graph: Component, state: Int32s, cells: Cells, visit: int, key: Int64s
) -> None:
    """Order the nodes within the cells as the key of the step to `visit` assumed."""
    node = state[visit]
    parent = -key[_MINUS_PARENT]
    if is_shared(cells, parent):
        move_to(graph, state, cells, node, parent, key[_EDGE_LABEL], parent)
    for backward in key[_FIRST_BACKWARD:]:
        if backward == _END:
            break
        target = backward >> _LABEL_BITS
        if is_shared(cells, target):
            move_to(graph, state, cells, node, target, backward & _LABEL_MASK, parent)


@inlined
def _compare_keys(key: Int64s, length: int, other: Int64s) -> int:
    """Order two keys, as a negative, zero or positive number. Both must end in `_END`."""
    for position in range(length):
        if key[position] != other[position]:
            return -1 if key[position] < other[position] else 1
    return 0


@inlined
def _copy(source: np.ndarray, target: np.ndarray, length: int) -> None:
    """Copy by a loop, since Numba's assignment to a slice is slow for short arrays."""
    for position in range(length):
        target[position] = source[position]


@inlined
def _loop_label(graph: Component, node: int) -> int:
    """Return the label of the node's self-loop, or `NONE`."""
    for entry in range(graph.indptr[node], graph.indptr[node + 1]):
        if graph.neighbors[entry] == node:
            return graph.edge_labels[entry]
    return NONE


@inlined
def _first_steps(graph: Component, steps: Int64s) -> int:
    """Write the best roots into `steps`, int64, (n_nodes,), and return their number.

    A self-loop, as the edge (0, 0), ranks before any edge (0, 1).
    """
    best = (2, 0, 0)
    count = 0
    for node in range(len(graph.labels)):
        loop = _loop_label(graph, node)
        rank = (int(loop == NONE), int(graph.labels[node]), int(loop))
        if rank < best:
            best = rank
            count = 0
        if rank == best and not (count and _are_twins(graph, node, steps[count - 1])):
            steps[count] = node
            count += 1
    return count


class _Traversals(NamedTuple):
    """The traversals that still tie for the minimum.

    Attributes:
        states: int32, (n_slots, 2 * n_nodes).
        slots: int64, (n_states,). The rows of `states` that are in use.
        has_cells: Whether any cell is shared.
    """

    states: Int32s
    slots: Int64s
    path: Int64s
    cells: Cells
    has_cells: bool


@subroutine
def _next_steps(
    graph: Component, tied: _Traversals, visit: int, key: Int64s, best_key: Int64s, steps: Int64s
) -> tuple[Int64s, int, int]:
    """Find the steps with the least key, and leave that key in `best_key`.

    Args:
        key: Scratch.
        steps: int64, of any length above 0. Room for the result.

    Returns:
        The steps, in a larger array if need be; their number; and the work done.
    """
    states, slots, path, cells, has_cells = tied
    n_nodes = len(graph.labels)
    count = 0
    work = 0
    best_key[_MINUS_PARENT] = _END
    for slot in slots:
        state = states[slot]
        has_step = False
        # A depth-first search goes on from the deepest node that has an unvisited neighbour.
        for parent in path[::-1]:
            if has_step or -parent > best_key[_MINUS_PARENT]:
                break
            # Any member of a cell could be in the place of its last, so all are tried there.
            member = cells.first[parent] if cells.following[parent] == NO_VISIT else NO_VISIT
            while member != NO_VISIT:
                source = state[member]
                work += graph.indptr[source + 1] - graph.indptr[source]
                for entry in range(graph.indptr[source], graph.indptr[source + 1]):
                    node = graph.neighbors[entry]
                    if state[n_nodes + node] >= 0:
                        continue
                    has_step = True
                    work += graph.indptr[node + 1] - graph.indptr[node]
                    length = _write_key(graph, state, visit, member, entry, key)
                    if has_cells and not _order_within_cells(cells, member, key, length):
                        continue
                    key[_MINUS_PARENT] = -parent
                    comparison = _compare_keys(key, length, best_key)
                    if comparison > 0:
                        continue
                    if comparison < 0:
                        _copy(key, best_key, length)
                        count = 0
                    follows_sibling = count > 0 and steps[count - 1] >> 32 == slot
                    if follows_sibling and _are_twins(graph, node, steps[count - 1] & LOW_32_BITS):
                        continue
                    if count == len(steps):
                        steps = np.concatenate((steps, steps))
                    steps[count] = (slot << 32) | node
                    count += 1
                member = cells.following[member]
    return steps, count, work


@subroutine
def _take_steps(states: Int32s, steps: Int64s, visit: int) -> tuple[Int32s, Int64s]:
    """Take the steps: a state's first in place, and each further one in a copy in a free slot.

    Args:
        states: int32, (n_slots, 2 * n_nodes).
        steps: int64, (n_steps,), with those of one state next to each other.

    Returns:
        The states, in a larger array if need be, and each step's slot: int64, (n_steps,).
    """
    width = states.shape[1]
    n_nodes = width // 2
    if len(steps) > len(states):
        larger = np.empty((len(steps) + len(steps) // 2, width), np.int32)
        for slot in range(len(states)):
            _copy(states[slot], larger[slot], width)
        states = larger

    is_used = np.zeros(len(states), np.bool_)
    for step in steps:
        is_used[step >> 32] = True
    slots = np.empty(len(steps), np.int64)
    free = 0
    for index, step in enumerate(steps):
        slots[index] = step >> 32
        if index > 0 and steps[index - 1] >> 32 == step >> 32:
            while is_used[free]:
                free += 1
            is_used[free] = True
            slots[index] = free
            _copy(states[step >> 32], states[free], width)

    for index, step in enumerate(steps):
        node = step & LOW_32_BITS
        states[slots[index], visit] = node
        states[slots[index], n_nodes + node] = visit
    return states, slots


@inlined
def _write_row(
    graph: Component, state: Int32s, code: Int32s, row: int, i: int, j: int, edge_label: int
) -> int:
    """Write the edge between the visits `i` and `j`, and return the next row."""
    code[row, 0] = i
    code[row, 1] = j
    code[row, 2] = graph.labels[state[i]]
    code[row, 3] = edge_label
    code[row, 4] = NONE if j == NONE else graph.labels[state[j]]
    return row + 1


@inlined
def _write_root(graph: Component, state: Int32s, code: Int32s) -> int:
    """Write the row that the first visit adds, if any, and return the next row."""
    loop = _loop_label(graph, state[0])
    if loop != NONE:
        return _write_row(graph, state, code, 0, 0, 0, loop)
    if len(graph.labels) == 1:
        return _write_row(graph, state, code, 0, 0, NONE, NONE)
    return 0


@inlined
def _write_step(
    graph: Component, state: Int32s, code: Int32s, row: int, visit: int, key: Int64s
) -> int:
    """Write the forward edge and the backward edges of a key, and return the next row."""
    row = _write_row(graph, state, code, row, -key[_MINUS_PARENT], visit, key[_EDGE_LABEL])
    for backward in key[_FIRST_BACKWARD:]:
        if backward == _END:
            break
        target = backward >> _LABEL_BITS
        row = _write_row(graph, state, code, row, visit, target, backward & _LABEL_MASK)
    return row


@subroutine
def write_code(graph: Component, budget: int, code: Int32s) -> bool:
    """Write the minimum code into the first rows of `code`: int32, (any, CODE_WIDTH).

    Returns:
        False if that takes over `budget` steps, or too much memory.
    """
    n_nodes = len(graph.labels)
    n_entries = graph.indptr[n_nodes] - graph.indptr[0]
    states = np.full((1, 2 * n_nodes), -1, np.int32)
    steps = np.empty(n_nodes, np.int64)
    path = np.zeros(n_nodes, np.int64)
    keys = np.empty((2, n_nodes + _FIRST_BACKWARD + 1), np.int64)
    key = keys[0]
    best_key = keys[1]
    slots = steps[:0]
    depth = 0
    row = 0
    prune_above = _FEW_STATES
    cells = single_cells(n_nodes)
    has_cells = False

    for visit in range(n_nodes):
        if visit == 0:
            n_steps = _first_steps(graph, steps)
        else:
            tied = _Traversals(states, slots, path[:depth], cells, has_cells)
            steps, n_steps, work = _next_steps(graph, tied, visit, key, best_key, steps)
            n_copies = max(n_steps - len(slots), 0)
            budget -= work + n_copies * n_nodes // 4
            while path[depth - 1] != -best_key[_MINUS_PARENT]:
                depth -= 1
        # A state has 2 entries for each node, and the array grows by half beyond its need.
        if budget < 0 or 3 * n_nodes * n_steps > _MAX_STATE_ENTRIES:
            return False

        states, slots = _take_steps(states, steps[:n_steps], visit)
        splits_a_cell = has_cells and touches_shared_cell(
            graph, states[slots[0]], cells, states[slots[0], visit]
        )
        if splits_a_cell:
            for slot in slots:
                _reorder_for_step(graph, states[slot], cells, visit, best_key)
        if visit == 0:
            row = _write_root(graph, states[slots[0]], code)
        else:
            row = _write_step(graph, states[slots[0]], code, row, visit, best_key)
        path[depth] = visit
        depth += 1

        if splits_a_cell or n_steps > prune_above:
            has_cells, work = find_cells(graph, states[slots[0]], path[:depth], cells)
            budget -= work + n_steps * visit
            slots = slots[: drop_reorderings(states, slots, path[:depth], cells)]
        if len(slots) > prune_above:
            budget -= _SYMMETRY_PASSES * len(slots) * n_entries
            if budget < 0:
                return False
            slots = slots[: prune_isomorphic(graph, states, slots, path[:depth])]
            prune_above = max(_FEW_STATES, 2 * len(slots))
        prune_above = min(prune_above, max(_FEW_STATES, 4 * len(slots)))
    return True
