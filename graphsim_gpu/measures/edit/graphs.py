"""Labelled graphs as the kernels for edit distance read them."""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import LOW_32_BITS
from ...core.types import Int32s, Int64s
from ...graph.batch import GraphBatch

NO_LOOP = -1
INCOMING = 1
"""This bit of an edge's code says that it is an arc into the node."""


class EditGraph(NamedTuple):
    """Each node lists its edges, in both directions but without self-loops, by rising code.

    Attributes:
        labels: int32, (n_nodes,).
        loops: int32, (n_nodes,). The label of the node's self-loop, or `NO_LOOP`.
        indptr: int64, (n_nodes + 1,). The offsets of each node's entries. It need not start at 0.
        neighbors: int32, one for each entry.
        codes: int32, one for each entry. Twice the edge's label, plus `INCOMING` or 0.
    """

    labels: Int32s
    loops: Int32s
    indptr: Int64s
    neighbors: Int32s
    codes: Int32s


class EditGraphs(NamedTuple):
    """Many graphs in one set of arrays.

    Attributes:
        joined: Their arrays end to end. Neighbours are numbered within their own graph.
        offsets: int64, (n_graphs + 1,). The offsets of each graph's nodes.
    """

    joined: EditGraph
    offsets: Int64s


@subroutine
def graph_at(graphs: EditGraphs, number: int) -> EditGraph:
    start = graphs.offsets[number]
    stop = graphs.offsets[number + 1]
    joined = graphs.joined
    return EditGraph(
        joined.labels[start:stop],
        joined.loops[start:stop],
        joined.indptr[start : stop + 1],
        joined.neighbors,
        joined.codes,
    )


@inlined
def n_entries_of(graph: EditGraph) -> int:
    return graph.indptr[len(graph.labels)] - graph.indptr[0]


def sizes_of(graphs: EditGraphs, numbers: Int64s) -> Int64s:
    """Return how many nodes each of these has."""
    return graphs.offsets[numbers + 1] - graphs.offsets[numbers]


def entry_counts_of(graphs: EditGraphs, numbers: Int64s) -> Int64s:
    indptr = graphs.joined.indptr
    return indptr[graphs.offsets[numbers + 1]] - indptr[graphs.offsets[numbers]]


@kernel
def _list_edges(
    offsets: Int64s,
    indptr: Int64s,
    indices: Int32s,
    labels: Int32s,
    edge_labels: Int32s,
    directed: bool,
) -> EditGraph:
    """Return `EditGraphs.joined` from the arrays of a batch, with the edges not yet sorted."""
    loops = np.full(len(labels), NO_LOOP, np.int32)
    starts = np.zeros(len(labels) + 2, np.int64)
    for node in range(len(labels)):
        for entry in range(indptr[node], indptr[node + 1]):
            if indices[entry] == node:
                loops[node] = edge_labels[entry]
                continue
            starts[node + 2] += 1
            if directed:
                starts[indices[entry] + 2] += 1
    for node in range(len(labels)):
        starts[node + 2] += starts[node + 1]

    # Filling moves each node's start to its stop, which is one place on in the final offsets.
    filled = starts[1:]
    neighbors = np.empty(starts[-1], np.int32)
    codes = np.empty(starts[-1], np.int32)
    for graph in range(len(offsets) - 1):
        first = offsets[graph]
        for node in range(first, offsets[graph + 1]):
            for entry in range(indptr[node], indptr[node + 1]):
                neighbor = indices[entry]
                if neighbor == node:
                    continue
                neighbors[filled[node]] = neighbor - first
                codes[filled[node]] = 2 * edge_labels[entry]
                filled[node] += 1
                if directed:
                    neighbors[filled[neighbor]] = node - first
                    codes[filled[neighbor]] = 2 * edge_labels[entry] + INCOMING
                    filled[neighbor] += 1
    return EditGraph(labels, loops, starts[:-1], neighbors, codes)


@kernel
def _sort_edges(joined: EditGraph, most_entries: int) -> None:
    """Sort each node's entries by code, and then by neighbour."""
    packed = np.empty(most_entries, np.int64)
    for node in range(len(joined.labels)):
        start = joined.indptr[node]
        count = joined.indptr[node + 1] - start
        for at in range(count):
            packed[at] = (np.int64(joined.codes[start + at]) << 32) | joined.neighbors[start + at]
        sort_range(packed, 0, count)
        for at in range(count):
            joined.codes[start + at] = packed[at] >> 32
            joined.neighbors[start + at] = packed[at] & LOW_32_BITS


def graphs_of(batch: GraphBatch, directed: bool) -> EditGraphs:
    matrix = batch.matrix
    nanoseconds = 8 * (matrix.n_rows + matrix.n_entries)
    joined = _list_edges.record_for_work(nanoseconds)(
        batch.node_offsets,
        matrix.indptr,
        matrix.indices,
        batch.node_labels.codes,
        batch.edge_labels.codes,
        directed,
    )
    _sort_edges.for_work(nanoseconds)(joined, 2 * int(batch.sizes.max(initial=0)))
    return EditGraphs(joined, batch.node_offsets)
