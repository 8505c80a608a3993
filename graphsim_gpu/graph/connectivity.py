"""Connected components."""

import numpy as np

from ..compiled.decorators import inlined, kernel
from ..core.keys import Classes, classes_of_keys
from ..core.sparse import Csr
from ..core.types import Int32s, Int64s, Integers

_SCIPY_NANOSECONDS_PER_ENTRY = 40


@inlined
def _root_of(parents: Int32s, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _first_connected(indptr: Int64s, indices: Int32s) -> Int32s:
    """Return for each node the first of its component, by union and find."""
    parents = np.arange(len(indptr) - 1).astype(np.int32)
    for node in range(len(parents)):
        root = node
        for neighbor in indices[indptr[node] : indptr[node + 1]]:
            if neighbor < node:  # The edge is also listed at its other end.
                other = _root_of(parents, neighbor)
                parents[max(root, other)] = min(root, other)
                root = min(root, other)
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]
    return parents


def connected_components(matrix: Csr) -> Classes:
    """Return the components of a matrix on the host that lists each edge at both its ends."""
    if _first_connected.beats_numpy(_SCIPY_NANOSECONDS_PER_ENTRY * matrix.n_entries):
        return Classes.of_firsts(_first_connected.compiled(matrix.indptr, matrix.indices))
    from scipy.sparse import csgraph

    # The strong components of a symmetric matrix are the same, and need no transpose.
    _, numbers = csgraph.connected_components(matrix.pattern().to_scipy(), connection="strong")
    return classes_of_keys(numbers)


def linked_groups(firsts: Integers, seconds: Integers, n_items: int) -> Int64s:
    """Return the number of each item's group, where each first is linked to its second."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(firsts), np.bool_), (firsts, seconds)), (n_items, n_items))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)
