"""Counting what lies within two steps of each node."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.simd import get_item, select, set_item
from ...core.keys import pack_pairs, unpack_pairs
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s
from ...graph.batch import GraphBatch
from .components import undirected_matrix


class Egonets(NamedTuple):
    """For each node, in int64: the edges between its neighbours, and nodes two steps away."""

    n_triangles: Int64s
    n_outside: Int64s


def simple_graph(batch: GraphBatch) -> Csr:
    """Return each node's neighbours, without weights, direction or self-loops."""
    matrix = undirected_matrix(replace(batch, matrix=batch.matrix.pattern())).pattern()
    is_proper = matrix.entry_rows() != matrix.indices
    return matrix if is_proper.all() else matrix.filter_entries(is_proper)


@kernel
def _count(
    indptr: Int64s,
    indices: Int32s,
    nodes: Int64s,
    hubs: Int64s,
    egonets: Egonets,
    start: int,
    stop: int,
) -> None:
    """Count the egonets of the `nodes` from `start` to `stop`.

    A node's *hub* is its neighbour of highest degree. Nodes of one hub follow each other, so that
    its neighbours are marked only once, and a star does not take quadratic time.

    Args:
        nodes, hubs: int64, (n,). Nodes with edges, and the hub of each.
    """
    next_to_hub = np.full(len(indptr), -1, np.int32)
    # Twice the latest node that reached it, plus 1 if it is that node's neighbour.
    marks = np.full(len(indptr), -1, np.int64)
    for place in range(start, stop):
        node = nodes[place]
        hub = hubs[place]
        if place == start or hubs[place - 1] != hub:
            for other in indices[indptr[hub] : indptr[hub + 1]]:
                next_to_hub[other] = hub
        n_closed = 0  # Walks of two steps that end at a neighbour.
        for neighbor in indices[indptr[node] : indptr[node + 1]]:
            marks[neighbor] = 2 * node + 1
            n_closed += int(next_to_hub[neighbor] == hub)
        n_outside = indptr[hub + 1] - indptr[hub] - 1 - n_closed
        for neighbor in indices[indptr[node] : indptr[node + 1]]:
            if neighbor == hub:
                continue
            for entry in range(get_item(indptr, neighbor), get_item(indptr, neighbor + 1)):
                other = get_item(indices, entry)
                mark = get_item(marks, other)
                is_new = mark >> 1 != node
                n_closed += int(mark == 2 * node + 1)
                n_outside += int(is_new) & int(get_item(next_to_hub, other) != hub)
                set_item(marks, other, select(is_new, 2 * node, mark))
        egonets.n_triangles[node] = n_closed // 2
        egonets.n_outside[node] = n_outside


def egonets_of(neighbors: Csr) -> Egonets:
    degrees = neighbors.row_lengths()
    nodes = np.flatnonzero(degrees)
    starts = neighbors.indptr[nodes]
    their_degrees = degrees[neighbors.indices]
    hub_degrees, hubs = unpack_pairs(
        np.maximum.reduceat(pack_pairs(their_degrees, neighbors.indices), starts)
    )
    n_walks = np.add.reduceat(their_degrees, starts) - hub_degrees
    order = np.argsort(hubs)
    egonets = Egonets(*np.zeros((2, neighbors.n_rows), np.int64))
    _count.run_over_items(
        (2 * n_walks + 5 * degrees[nodes] + 20)[order],
        neighbors.indptr,
        neighbors.indices,
        nodes[order],
        hubs[order],
        egonets,
    )
    return egonets
