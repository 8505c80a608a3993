"""The connected components of a collection, laid out for the search of their codes."""

from typing import NamedTuple

import numpy as np

from ...core.segments import concatenated_ranges, offsets_of
from ...core.types import Int32s, Int64s
from ...graph.batch import GraphBatch
from ...graph.connectivity import connected_components


class Component(NamedTuple):
    """A connected graph with its nodes numbered from 0, and neighbours in rising order.

    Attributes:
        indptr: int64, (n_nodes + 1,). The offsets of each node's entries. It need not start at 0.
        neighbors: int32, one for each entry.
        edge_labels: int32, one for each entry. An edge's two may differ: see `arcs.py`.
        labels: int32, (n_nodes,).
    """

    indptr: Int64s
    neighbors: Int32s
    edge_labels: Int32s
    labels: Int32s


class Components(NamedTuple):
    """All components, in the order of their first nodes, and so graph after graph.

    Attributes:
        joined: Their arrays end to end. A slice of `indptr` and `labels` makes one `Component`.
        node_offsets: (n_components + 1,). The offsets of each one's nodes in `joined`.
        n_edges: (n_components,).
        graph_of: (n_components,). The graph that each belongs to.
    """

    joined: Component
    node_offsets: Int64s
    n_edges: Int64s
    graph_of: Int32s


def components_of(batch: GraphBatch) -> Components:
    matrix = batch.matrix
    first_nodes, component_of = connected_components(matrix)
    node_offsets = offsets_of(np.bincount(component_of))

    nodes = np.argsort(component_of, kind="stable")
    number_in_component = (np.argsort(nodes) - node_offsets[component_of]).astype(np.int32)
    degrees = matrix.row_lengths()[nodes]
    entries = concatenated_ranges(matrix.indptr[nodes], degrees)
    joined = Component(
        indptr=offsets_of(degrees),
        neighbors=number_in_component[matrix.indices[entries]],
        edge_labels=batch.edge_labels.codes[entries],
        labels=batch.node_labels.codes[nodes],
    )

    sources = matrix.entry_rows()
    lower_ends = sources[sources <= matrix.indices]
    n_edges = np.bincount(component_of[lower_ends], minlength=len(first_nodes))
    return Components(joined, node_offsets, n_edges, batch.graph_of[first_nodes])
