"""Each node's triangles, in a time that does not grow with the square of a hub's degree.

`egonets_of` counts them too, but must walk every path of two steps for its other count.
"""

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.simd import get_item
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s
from ...graph.rows import matrix_of_arcs


@kernel
def _count(
    indptr: Int64s, indices: Int32s, ends: Int64s, n_triangles: Int64s, start: int, stop: int
) -> None:
    """Count the edges between the neighbours of each node from `start` to `stop`.

    Args:
        indptr, indices: The graph, with its nodes numbered by falling degree.
        ends: int64, (n,). Where each node's neighbours of a lower number end among `indices`.
    """
    is_neighbor = np.zeros(len(ends), np.uint8)
    for node in range(start, stop):
        neighbors = indices[indptr[node] : indptr[node + 1]]
        for neighbor in neighbors:
            is_neighbor[neighbor] = 1
        count = 0
        for neighbor in neighbors:
            # Each edge is seen from its end of lower degree, which has few such edges.
            for entry in range(get_item(indptr, neighbor), get_item(ends, neighbor)):
                count += int(get_item(is_neighbor, get_item(indices, entry)))
        n_triangles[node] = count
        for neighbor in neighbors:
            is_neighbor[neighbor] = 0


def triangles_of(neighbors: Csr) -> Int64s:
    """Return the number of triangles at each node of a simple graph."""
    n_nodes = neighbors.n_rows
    ranks = np.empty(n_nodes, np.int32)
    ranks[np.argsort(-neighbors.row_lengths())] = np.arange(n_nodes)
    sources = np.repeat(ranks, neighbors.row_lengths())
    ranked = matrix_of_arcs(n_nodes, sources, ranks[neighbors.indices], None)
    n_before = np.bincount(sources[ranks[neighbors.indices] < sources], minlength=n_nodes)
    n_triangles = np.zeros(n_nodes, np.int64)
    n_steps = ranked.with_values(n_before[ranked.indices]).row_sums() + 5 * ranked.row_lengths()
    ends = ranked.indptr[:-1] + n_before
    _count.run_over_items(n_steps + 5, ranked.indptr, ranked.indices, ends, n_triangles)
    return n_triangles[ranks]
