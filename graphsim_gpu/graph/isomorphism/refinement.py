"""Colour refinement: telling nodes apart by ever wider neighbourhoods, whatever their names.

`directions` are the nodes' neighbours, as one list or as one for each direction of edge.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.keys import Classes, classes_of_keys, pack_pairs, splitmix64
from ...core.sparse import Csr
from ...core.types import Int64s, Integers
from ...runtime.bulk import over_chunks

_MAX_ROUNDS = 64
_OWN_FACTOR = np.uint64(0xD6E8FEB86659FD93)
"""A node's own hash counts so many times. With k, it would pass for k neighbours of its colour."""


def _neighbor_sums(
    hashes: NDArray[np.uint64], neighbors: Csr, has_edge_labels: bool
) -> NDArray[np.uint64]:
    """Return the sum of each node's neighbours' hashes, which does not depend on their order."""
    sums = np.empty(neighbors.n_rows, np.uint64)

    def add_up(rows: slice) -> None:
        own = neighbors.slice_rows(rows.start, rows.stop)
        running_sum = np.zeros(own.n_entries + 1, np.uint64)
        terms = np.asarray(hashes.take(own.indices))
        if has_edge_labels and own.values is not None:
            terms = splitmix64(terms + own.values.astype(np.uint64))
        np.cumsum(terms, out=running_sum[1:])
        sums[rows] = np.diff(running_sum[own.indptr])

    over_chunks(add_up, len(sums), width=neighbors.n_entries // max(len(sums), 1))
    return sums


def refine_colors(
    colors: Integers, directions: Sequence[Csr], has_edge_labels: bool = False
) -> NDArray[np.uint64]:
    """Return after one round a hash of each node's colour and of its neighbours' colours.

    Args:
        has_edge_labels: Whether the lists' values are codes of labels, which then count too.
    """
    hashes = splitmix64(colors)
    new_colors = colors.astype(np.uint64)
    for neighbors in directions:
        sums = _neighbor_sums(hashes, neighbors, has_edge_labels)
        new_colors = splitmix64(new_colors) * _OWN_FACTOR + sums
    return new_colors


def _is_equitable(classes: Classes, labels: Int64s, directions: Sequence[Csr]) -> bool:
    """Tell whether each node has the label and the neighbours' classes of its representative."""
    representative_of = classes.representatives[classes.class_of]
    if not np.array_equal(labels, labels[representative_of]):
        return False
    for neighbors in directions:
        degrees = neighbors.row_lengths()
        if not np.array_equal(degrees, degrees[representative_of]):
            return False
        keys = pack_pairs(neighbors.entry_rows(), classes.class_of[neighbors.indices])
        sorted_classes = Csr(neighbors.indptr, np.sort(keys).astype(np.int32))
        theirs = sorted_classes.take_rows(representative_of)
        if not np.array_equal(sorted_classes.indices, theirs.indices):
            return False
    return True


def equivalent_nodes(labels: Int64s, directions: Sequence[Csr]) -> Classes:
    """Return the classes of nodes that no round of refinement can split.

    If refinement does not settle soon, or hashes collided, every node is a class of its own.
    """
    colors: Integers = labels
    n_colors = 0
    for _ in range(_MAX_ROUNDS):
        colors = refine_colors(colors, directions)
        n_before = n_colors
        n_colors = len(np.unique(colors))
        if n_colors == n_before:
            classes = classes_of_keys(colors)
            if _is_equitable(classes, labels, directions):
                return classes
            break
    return Classes.singletons(len(labels))
