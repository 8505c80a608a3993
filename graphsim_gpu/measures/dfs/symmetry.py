"""Finding partial traversals that must end in the same code, so that one of them is enough.

A *state* is a row of two permutations: each visit number's node, then each node's visit number or
-1. What is left of its traversal depends only on the current path and the unvisited nodes. Hashes
only propose that two states are alike; a state is dropped once an isomorphism has been checked.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.sorting import sort_range
from ...core.devices import Array

_ROUNDS = 3
_TRIES = 2
_FINISHED = 0


class Component(NamedTuple):
    """A connected graph with its nodes numbered from 0, and neighbours in rising order."""

    indptr: Array
    neighbors: Array
    edge_labels: Array
    labels: Array


@inner
def _mixed(value: int) -> int:
    value = (value ^ value >> 31) * 0x2545F4914F6CDD1D
    return (value ^ value >> 29) * 0x1B873593CC9E2D51


@inner
def are_twins(graph: Component, v: int, w: int) -> bool:
    """Whether exchanging these two nodes of equal label and self-loop is a symmetry."""
    a, b = graph.indptr[v], graph.indptr[w]
    while True:
        while a < graph.indptr[v + 1] and (graph.neighbors[a] == v or graph.neighbors[a] == w):
            a += 1
        while b < graph.indptr[w + 1] and (graph.neighbors[b] == v or graph.neighbors[b] == w):
            b += 1
        if a == graph.indptr[v + 1] or b == graph.indptr[w + 1]:
            return a == graph.indptr[v + 1] and b == graph.indptr[w + 1]
        if graph.neighbors[a] != graph.neighbors[b] or graph.edge_labels[a] != graph.edge_labels[b]:
            return False
        a, b = a + 1, b + 1


@inner
def _color(graph: Component, state: Array, path: Array, colors: Array, spare: Array) -> int:
    """Colour refinement of what is left, with odd colours. Returns a hash of them all."""
    size, total = len(graph.labels), 0
    for node in range(size):
        colors[node] = _FINISHED if state[size + node] >= 0 else _mixed(graph.labels[node] + 1) | 1
    for visit in path:
        colors[state[visit]] = _mixed(-1 - visit) | 1
    for _ in range(_ROUNDS):
        for node in range(size):
            mixed = colors[node]
            for entry in range(graph.indptr[node], graph.indptr[node + 1]):
                other = graph.neighbors[entry]
                if colors[other] != _FINISHED and min(state[size + node], state[size + other]) < 0:
                    mixed += _mixed(colors[other] + 2 * graph.edge_labels[entry])
            spare[node] = _mixed(mixed) | 1 if colors[node] != _FINISHED else _FINISHED
        total = 0
        for node in range(size):
            colors[node], total = spare[node], total + spare[node]
    return total


@inner
def _fits(graph: Component, image: Array, taken: Array, marks: Array, v: int, w: int) -> bool:
    """Whether v's edges to mapped nodes, and its self-loop, are exactly w's."""
    balance, same = 0, graph.labels[v] == graph.labels[w]
    for entry in range(graph.indptr[w], graph.indptr[w + 1]):
        marks[graph.neighbors[entry]] = graph.edge_labels[entry]
        balance += taken[graph.neighbors[entry]] or graph.neighbors[entry] == w
    for entry in range(graph.indptr[v], graph.indptr[v + 1]):
        other = w if graph.neighbors[entry] == v else image[graph.neighbors[entry]]
        if other >= 0:
            balance, same = balance - 1, same and marks[other] == graph.edge_labels[entry]
    for entry in range(graph.indptr[w], graph.indptr[w + 1]):
        marks[graph.neighbors[entry]] = -1
    return same and balance == 0


@inner
def _are_alike(graph: Component, a: Array, b: Array, path: Array, work: Array) -> bool:
    """Greedily grow an isomorphism outward from the paths. It may miss one, but invents none.

    Both states have equally many unvisited nodes, and all of them can be reached from the path.
    """
    size, ours, theirs = len(graph.labels), work[0], work[1]
    image, taken, marks, queue = work[3], work[4], work[5], work[6]
    image[:], taken[:], marks[:] = -1, 0, -1
    for at, visit in enumerate(path):
        image[a[visit]], taken[b[visit]], queue[at] = b[visit], 1, a[visit]
    head, tail = 0, len(path)
    while head < tail:
        node, head = queue[head], head + 1
        free = graph.indptr[image[node]]
        for v in graph.neighbors[graph.indptr[node] : graph.indptr[node + 1]]:
            if a[size + v] >= 0 or image[v] >= 0:
                continue
            for entry in range(free, graph.indptr[image[node] + 1]):
                w = graph.neighbors[entry]
                if taken[w] or b[size + w] >= 0:
                    free += entry == free
                elif ours[v] == theirs[w] and _fits(graph, image, taken, marks, v, w):
                    image[v], taken[w], queue[tail] = w, 1, v
                    tail += 1
                    break
            if image[v] < 0:
                return False
    return True


@kernel
def drop_alike(graph: Component, states: Array, slots: Array, path: Array) -> int:
    """Move the `slots` of the states worth keeping to the front, and return their number."""
    work, hashes = np.empty((7, len(graph.labels)), np.int64), np.empty(len(slots), np.int64)
    for at, slot in enumerate(slots):
        hashes[at] = _color(graph, states[slot], path, work[0], work[2])
    kept_hashes, given, count = np.empty_like(hashes), slots.copy(), 0
    order = np.empty_like(hashes)
    for at in range(len(slots)):
        order[at] = hashes[at] >> 32 << 32 | at
    sort_range(order, 0, len(order))
    for packed in order:
        at, alike = int(packed & 0xFFFFFFFF), False
        for other in range(count - 1, max(count - 1 - _TRIES, -1), -1):
            if kept_hashes[other] == hashes[at] and not alike:
                _color(graph, states[given[at]], path, work[0], work[2])
                _color(graph, states[slots[other]], path, work[1], work[2])
                alike = _are_alike(graph, states[given[at]], states[slots[other]], path, work)
        if not alike:
            slots[count], kept_hashes[count] = given[at], hashes[at]
            count += 1
    return count
