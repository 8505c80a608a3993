"""Labelled graphs as the kernels for edit distance read them, and pairs of such graphs."""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.sorting import compare_lexicographic
from ...core.errors import InputError
from ...core.keys import pack_pairs
from ...core.segments import offsets_of
from ...core.types import Int32s, Int64s, Integers
from ...graph.batch import GraphBatch

NO_LOOP = -1
INCOMING = 1
"""The bit of an edge's code that says it is an arc into the node."""


class Graphs(NamedTuple):
    """Each node lists its edges, in both directions but without self-loops, by rising code.

    Attributes:
        offsets: int64, (n_graphs + 1,). The offsets of each graph's nodes.
        labels: int32, (n_nodes,).
        loops: int32, (n_nodes,). The label of the node's self-loop, or `NO_LOOP`.
        indptr: int64, (n_nodes + 1,). The offsets of each node's entries.
        neighbors: int32, (n_entries,). Numbered within their graph.
        codes: int32, (n_entries,). Twice the edge's label, plus `INCOMING` or 0.
        flip: `code ^ flip` is the code at the edge's other end.
    """

    offsets: Int64s
    labels: Int32s
    loops: Int32s
    indptr: Int64s
    neighbors: Int32s
    codes: Int32s
    flip: int


class Pair(NamedTuple):
    """Two graphs: the first node of the smaller and of the larger, and their sizes."""

    small: int
    large: int
    n_small: int
    n_large: int


def is_directed(*batches: GraphBatch) -> bool:
    """Edit costs differ between arcs and edges, so the graphs that have any must agree."""
    directed = np.concatenate([batch.directed[batch.has_edges()] for batch in batches])
    if directed.any() and not directed.all():
        raise InputError("some graphs are directed and some are not; read them all with directed=")
    return bool(directed.any())


def graphs_of(batch: GraphBatch, directed: bool) -> Graphs:
    nodes = batch.matrix.entry_rows()
    neighbors = batch.matrix.indices
    edge_labels = batch.edge_labels.codes
    is_loop = nodes == neighbors
    loops = np.full(batch.matrix.n_rows, NO_LOOP, np.int32)
    loops[nodes[is_loop]] = edge_labels[is_loop]

    nodes = nodes[~is_loop]
    neighbors = neighbors[~is_loop]
    codes = 2 * edge_labels[~is_loop]
    if directed:
        sources = nodes
        nodes = np.concatenate([sources, neighbors])
        neighbors = np.concatenate([neighbors, sources])
        codes = np.concatenate([codes, codes + INCOMING])
    order = np.argsort(pack_pairs(nodes, codes), kind="stable")
    within_graph = neighbors - batch.node_offsets[batch.graph_of[nodes]]
    return Graphs(
        offsets=batch.node_offsets,
        labels=batch.node_labels.codes,
        loops=loops,
        indptr=offsets_of(np.bincount(nodes, minlength=len(loops))),
        neighbors=within_graph[order].astype(np.int32),
        codes=codes[order],
        flip=INCOMING if directed else 0,
    )


@inlined
def _compare_slices(values: Integers, a: int, a_stop: int, b: int, b_stop: int) -> int:
    """Negative, zero or positive for two slices of a flat array: by length, then by content."""
    return (a_stop - a) - (b_stop - b) or compare_lexicographic(values, a, a_stop, b, b_stop)


@inlined
def compare_edges(graphs: Graphs, v: int, w: int) -> int:
    """Negative, zero or positive for the edge lists of two nodes."""
    a = graphs.indptr[v]
    b = graphs.indptr[w]
    a_stop = graphs.indptr[v + 1]
    b_stop = graphs.indptr[w + 1]
    by_neighbors = _compare_slices(graphs.neighbors, a, a_stop, b, b_stop)
    return by_neighbors or _compare_slices(graphs.codes, a, a_stop, b, b_stop)


@inlined
def pair_of(graphs: Graphs, first: int, second: int) -> Pair:
    """Graphs of one size are ordered by content, so that the order of arguments cannot matter."""
    a = graphs.offsets[first]
    b = graphs.offsets[second]
    a_stop = graphs.offsets[first + 1]
    b_stop = graphs.offsets[second + 1]
    comparison = _compare_slices(graphs.labels, a, a_stop, b, b_stop)
    comparison = comparison or _compare_slices(graphs.loops, a, a_stop, b, b_stop)
    node = 0
    while comparison == 0 and node < a_stop - a:
        comparison = compare_edges(graphs, a + node, b + node)
        node += 1
    if comparison > 0:
        return Pair(b, a, b_stop - b, a_stop - a)
    return Pair(a, b, a_stop - a, b_stop - b)


@kernel
def first_is_smaller(graphs: Graphs, first: Int64s, second: Int64s) -> np.ndarray:
    """For each pair, whether its mappings lead from its first graph. Returns bool, (n_pairs,).

    Args:
        first, second: int64, (n_pairs,). Graphs.
    """
    result = np.empty(len(first), np.bool_)
    for index in range(len(first)):
        pair = pair_of(graphs, first[index], second[index])
        start = graphs.offsets[first[index]]
        size = graphs.offsets[first[index] + 1] - start
        result[index] = pair.small == start and pair.n_small == size
    return result
