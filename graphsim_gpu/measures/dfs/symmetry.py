"""Finding partial traversals that must end in the same code, so that one of them is enough.

What is left of a traversal depends only on its path and on the unvisited nodes; `minimum.py`
defines *state* and *path*. Hashes only propose that two states are alike. A state is dropped once
an isomorphism has been checked.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import HASH_FACTOR, LOW_32_BITS
from ...core.types import Int32s, Int64s
from .components import Component

_REFINEMENT_ROUNDS = 3
_MAX_COMPARISONS = 2
"""A state is compared with so many of those kept before it."""
_FINISHED = 0
"""This is the colour of a visited node off the path. All other colours are odd."""


class _Scratch(NamedTuple):
    """Scratch for mapping the nodes of a state a to those of a state b: int64, (n_nodes,).

    Attributes:
        image: For each node of a, its node of b, or -1.
        is_taken: For each node of b, whether it is an image.
        marks: For each neighbour of the candidate at hand, the label of the edge to it, or -1.
        queue: The mapped nodes of a, in breadth-first order.
    """

    colors_a: Int64s
    colors_b: Int64s
    next_colors: Int64s
    image: Int64s
    is_taken: Int64s
    marks: Int64s
    queue: Int64s


@inlined
def mix(value: int) -> np.int64:
    mixed = np.int64(value)
    mixed = (mixed ^ (mixed >> 31)) * HASH_FACTOR
    return (mixed ^ (mixed >> 29)) * 0x1B873593CC9E2D51


@inlined
def _refine_colors(
    graph: Component, state: Int32s, path: Int64s, colors: Int64s, next_colors: Int64s
) -> np.int64:
    """Colour what is left of a traversal, and return a hash of all the colours.

    Args:
        colors: int64, (n_nodes,). The result.
        next_colors: int64, (n_nodes,). Scratch.
    """
    n_nodes = len(graph.labels)
    for node in range(n_nodes):
        is_visited = state[n_nodes + node] >= 0
        colors[node] = _FINISHED if is_visited else mix(graph.labels[node] + 1) | 1
    for visit in path:
        colors[state[visit]] = mix(-1 - visit) | 1

    total = np.int64(0)
    for _ in range(_REFINEMENT_ROUNDS):
        for node in range(n_nodes):
            mixed = colors[node]
            for entry in range(graph.indptr[node], graph.indptr[node + 1]):
                neighbor = graph.neighbors[entry]
                is_unwritten = min(state[n_nodes + node], state[n_nodes + neighbor]) < 0
                if colors[neighbor] != _FINISHED and is_unwritten:
                    mixed += mix(colors[neighbor] + 2 * np.int64(graph.edge_labels[entry]))
            next_colors[node] = _FINISHED if colors[node] == _FINISHED else mix(mixed) | 1
        total = np.int64(0)
        for node in range(n_nodes):
            colors[node] = next_colors[node]
            total += next_colors[node]
    return total


@inlined
def _can_map(graph: Component, scratch: _Scratch, v: int, w: int) -> bool:
    """Tell whether v's label, its edges to mapped nodes, and its self-loop, are exactly w's."""
    agrees = graph.labels[v] == graph.labels[w]
    n_unmatched = 0
    for entry in range(graph.indptr[w], graph.indptr[w + 1]):
        neighbor = graph.neighbors[entry]
        scratch.marks[neighbor] = graph.edge_labels[entry]
        n_unmatched += int(scratch.is_taken[neighbor] != 0 or neighbor == w)
    for entry in range(graph.indptr[v], graph.indptr[v + 1]):
        neighbor = graph.neighbors[entry]
        image = w if neighbor == v else scratch.image[neighbor]
        if image >= 0:
            n_unmatched -= 1
            agrees = agrees and scratch.marks[image] == graph.edge_labels[entry]
    for entry in range(graph.indptr[w], graph.indptr[w + 1]):
        scratch.marks[graph.neighbors[entry]] = -1
    return agrees and n_unmatched == 0


@inlined
def _are_isomorphic(
    graph: Component, a: Int32s, b: Int32s, path: Int64s, scratch: _Scratch
) -> bool:
    """Greedily grow an isomorphism outward from the paths. It may miss one, but invents none.

    Both states have equally many unvisited nodes, and all of them can be reached from the path.
    """
    n_nodes = len(graph.labels)
    _refine_colors(graph, a, path, scratch.colors_a, scratch.next_colors)
    _refine_colors(graph, b, path, scratch.colors_b, scratch.next_colors)
    image = scratch.image
    image[:] = -1
    scratch.is_taken[:] = 0
    scratch.marks[:] = -1
    for position, visit in enumerate(path):
        image[a[visit]] = b[visit]
        scratch.is_taken[b[visit]] = 1
        scratch.queue[position] = a[visit]

    head = 0
    tail = len(path)
    while head < tail:
        node = scratch.queue[head]
        head += 1
        first_free = graph.indptr[image[node]]
        for v in graph.neighbors[graph.indptr[node] : graph.indptr[node + 1]]:
            if a[n_nodes + v] >= 0 or image[v] >= 0:
                continue
            for entry in range(first_free, graph.indptr[image[node] + 1]):
                w = graph.neighbors[entry]
                if scratch.is_taken[w] or b[n_nodes + w] >= 0:
                    first_free += int(entry == first_free)
                elif scratch.colors_a[v] == scratch.colors_b[w] and _can_map(graph, scratch, v, w):
                    image[v] = w
                    scratch.is_taken[w] = 1
                    scratch.queue[tail] = v
                    tail += 1
                    break
            if image[v] < 0:
                return False
    return True


@subroutine
def prune_isomorphic(graph: Component, states: Int32s, slots: Int64s, path: Int64s) -> int:
    """Move the slots of the states worth keeping to the front, and return their number.

    Args:
        states: int32, (n_slots, 2 * n_nodes).
        slots: int64, (n_states,). The rows of `states` that are in use.
    """
    rows = np.empty((7, len(graph.labels)), np.int64)
    scratch = _Scratch(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])
    hashes = np.empty(len(slots), np.int64)
    by_hash = np.empty(len(slots), np.int64)
    for index, slot in enumerate(slots):
        state = states[slot]
        hashes[index] = _refine_colors(graph, state, path, scratch.colors_a, scratch.next_colors)
        by_hash[index] = (hashes[index] & ~LOW_32_BITS) | index
    sort_range(by_hash, 0, len(by_hash))

    given = slots.copy()
    kept_hashes = np.empty_like(hashes)
    n_kept = 0
    for packed in by_hash:
        index = int(packed & LOW_32_BITS)
        state = states[given[index]]
        is_new = True
        for kept in range(n_kept - 1, max(n_kept - 1 - _MAX_COMPARISONS, -1), -1):
            if is_new and kept_hashes[kept] == hashes[index]:
                is_new = not _are_isomorphic(graph, state, states[slots[kept]], path, scratch)
        if is_new:
            slots[n_kept] = given[index]
            kept_hashes[n_kept] = hashes[index]
            n_kept += 1
    return n_kept
