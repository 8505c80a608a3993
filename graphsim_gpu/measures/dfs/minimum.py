"""The minimum DFS code of a connected graph, in gSpan's order.

All traversals that still tie for the minimum advance together, one node at a time. They share one
code so far, and so one DFS tree; only the nodes in it differ.
"""

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.sorting import compare_in_order, sort_range
from ...core.devices import Array
from .symmetry import Component, are_twins, drop_alike

NONE = -1
"""Fills the row of an isolated node."""
_FEW_STATES = 64
_SYMMETRY_PASSES = 8
_MAX_STATE_ENTRIES = 2**27
_END = 2**62
"""Closes a key. One more backward edge ranks before whatever would come instead."""


@inner
def _write_key(
    graph: Component, state: Array, visit: int, parent: int, entry: int, key: Array
) -> int:
    """What visiting the node at `entry` would add to the code, and the length of that."""
    size, node, length = len(graph.labels), graph.neighbors[entry], 3
    key[0], key[1], key[2] = -parent, graph.edge_labels[entry], graph.labels[node]
    for back in range(graph.indptr[node], graph.indptr[node + 1]):
        target = visit if graph.neighbors[back] == node else state[size + graph.neighbors[back]]
        if target >= 0 and target != parent:
            key[length] = target << 31 | graph.edge_labels[back]
            length += 1
    sort_range(key, 3, length)
    key[length] = _END
    return length + 1


@inner
def _loop_label(graph: Component, node: int) -> int:
    for entry in range(graph.indptr[node], graph.indptr[node + 1]):
        if graph.neighbors[entry] == node:
            return graph.edge_labels[entry]
    return NONE


@inner
def _first_nodes(graph: Component, ties: Array) -> int:
    """A self-loop, as the edge (0, 0), ranks before any edge (0, 1)."""
    best, count = (2, 0, 0), 0
    for node in range(len(graph.labels)):
        loop = _loop_label(graph, node)
        key = (int(loop == NONE), int(graph.labels[node]), int(loop))
        if key < best:
            best, count = key, 0
        if key == best and not (count and are_twins(graph, node, ties[count - 1] & 0xFFFFFFFF)):
            ties[count] = node
            count += 1
    return count


@kernel
def _next_nodes(
    graph: Component, states: Array, slots: Array, path: Array, visit: int, keys: Array, ties: Array
) -> tuple[Array, int, int]:
    """The best steps, each a state's slot packed with a node; their count; and the work done.

    Their common key is left in the second half of `keys`.
    """
    size, half, count, work = len(graph.labels), len(keys) // 2, 0, 0
    length, keys[half] = 1, _END
    for slot in slots:
        state, found = states[slot], False
        for parent in path[::-1]:
            if found or -parent > keys[half]:
                break
            work += graph.indptr[state[parent] + 1] - graph.indptr[state[parent]]
            for entry in range(graph.indptr[state[parent]], graph.indptr[state[parent] + 1]):
                node = graph.neighbors[entry]
                if state[size + node] >= 0:
                    continue
                found, own_length = True, _write_key(graph, state, visit, parent, entry, keys)
                work += graph.indptr[node + 1] - graph.indptr[node]
                order = compare_in_order(keys, 0, own_length, half, half + length)
                if order < 0:
                    length, count = own_length, 0
                    for at in range(length):
                        keys[half + at] = keys[at]
                if order > 0 or (
                    count
                    and ties[count - 1] >> 32 == slot
                    and are_twins(graph, node, ties[count - 1] & 0xFFFFFFFF)
                ):
                    continue
                if count == len(ties):
                    ties = np.concatenate((ties, ties))
                ties[count] = slot << 32 | node
                count += 1
    return ties, count, work


@kernel
def _advance(states: Array, ties: Array, visit: int) -> tuple[Array, Array]:
    """Take each step. A state's first step happens in place; others copy it into a free slot."""
    size = states.shape[1] // 2
    if len(ties) > len(states):
        larger = np.empty((len(ties) + len(ties) // 2, 2 * size), np.int32)
        for slot in range(len(states)):
            _copy(states[slot], larger[slot])
        states = larger
    slots, used, free = np.empty(len(ties), np.int64), np.zeros(len(states), np.bool_), 0
    for tie in ties:
        used[tie >> 32] = True
    for at, tie in enumerate(ties):
        slots[at] = tie >> 32
        if at and ties[at - 1] >> 32 == tie >> 32:
            while used[free]:
                free += 1
            slots[at], used[free] = free, True
            _copy(states[tie >> 32], states[free])
    for at, tie in enumerate(ties):
        states[slots[at], visit], states[slots[at], size + (tie & 0xFFFFFFFF)] = (
            tie & 0xFFFFFFFF,
            visit,
        )
    return states, slots


@inner
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@inner
def _emit(graph: Component, state: Array, code: Array, row: int, i: int, j: int, label: int) -> int:
    code[row, 0], code[row, 1], code[row, 2] = i, j, graph.labels[state[i]]
    code[row, 3], code[row, 4] = label, graph.labels[state[j]] if j >= 0 else NONE
    return row + 1


@kernel
def write_code(graph: Component, budget: int, code: Array) -> bool:
    """False if that takes over `budget` steps, or too much memory."""
    size = len(graph.labels)
    states, ties = np.full((1, 2 * size), -1, np.int32), np.empty(size, np.int64)
    path, keys = np.zeros(size, np.int64), np.empty(2 * size + 8, np.int64)
    count, depth, row, few = _first_nodes(graph, ties), 0, 0, _FEW_STATES
    slots = ties[:0]
    for visit in range(size):
        if visit:
            ties, count, work = _next_nodes(graph, states, slots, path[:depth], visit, keys, ties)
            budget -= work + max(count - len(slots), 0) * size // 4
            while path[depth - 1] != -keys[size + 4]:
                depth -= 1
        if budget < 0 or 3 * size * count > _MAX_STATE_ENTRIES:
            return False
        states, slots = _advance(states, ties[:count], visit)
        state, key = states[slots[0]], keys[size + 4 :]
        if visit:
            row = _emit(graph, state, code, row, path[depth - 1], visit, key[1])
            for packed in key[3:]:
                if packed == _END:
                    break
                row = _emit(graph, state, code, row, visit, packed >> 31, packed & 2**31 - 1)
        elif _loop_label(graph, state[0]) != NONE:
            row = _emit(graph, state, code, row, visit, visit, _loop_label(graph, state[0]))
        elif size == 1:
            row = _emit(graph, state, code, row, visit, NONE, NONE)
        path[depth], depth = visit, depth + 1
        if count > few:
            budget -= _SYMMETRY_PASSES * count * (graph.indptr[size] - graph.indptr[0])
            if budget < 0:
                return False
            slots = slots[: drop_alike(graph, states, slots, path[:depth])]
            few = max(_FEW_STATES, 2 * len(slots))
        few = min(few, max(_FEW_STATES, 4 * len(slots)))
    return True
