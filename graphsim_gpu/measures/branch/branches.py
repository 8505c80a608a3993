"""Graphs as multisets of branches.

A *branch* is a node's label with the multiset of its edges' labels and directions.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.sorting import classes_of_segments, sort_range
from ...core.keys import pack_pairs, unpack_pairs
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s, Integers
from ...graph.batch import GraphBatch

_INCOMING = 1
"""An edge's code is twice its label, plus this for an arc into the node."""


class Branches(NamedTuple):
    """The branches of some graphs.

    Attributes:
        distinct: A row for each branch: the node's label, and then its edges' codes in order.
        counts: A row for each graph, with how often it has each of them.
    """

    distinct: Csr
    counts: Csr


@kernel
def _branch_rows(
    indptr: Int64s, indices: Int32s, labels: Int32s, edge_labels: Int32s, directed: bool
) -> tuple[Int64s, Int32s]:
    """Return each node's branch as a segment of an int32 array, after the segments' offsets.

    Args:
        indptr: integers, (n_nodes + 1,).
        indices, edge_labels: int32, (n_entries,).
        labels: int32, (n_nodes,).
    """
    n_nodes = len(labels)
    offsets = np.zeros(n_nodes + 1, np.int64)
    if directed:
        for target in indices:
            offsets[target + 1] += 1
    for node in range(n_nodes):
        offsets[node + 1] += offsets[node] + 1 + indptr[node + 1] - indptr[node]

    rows = np.empty(offsets[-1], np.int32)
    filled = offsets[:-1] + 1
    for node in range(n_nodes):
        rows[offsets[node]] = labels[node]
        for entry in range(indptr[node], indptr[node + 1]):
            rows[filled[node]] = 2 * edge_labels[entry]
            filled[node] += 1
            if directed:
                target = indices[entry]
                rows[filled[target]] = 2 * edge_labels[entry] + _INCOMING
                filled[target] += 1
    for node in range(n_nodes):
        sort_range(rows, offsets[node] + 1, offsets[node + 1])
    return offsets, rows


def branches_of(batch: GraphBatch, directed: bool, known: Csr | None = None) -> Branches:
    """Return the branches of these graphs. Any `known` ones come first, and keep their numbers."""
    matrix = batch.matrix
    write_rows = _branch_rows.for_work(20 * (matrix.n_rows + matrix.n_entries))
    offsets, codes = write_rows(
        matrix.indptr, matrix.indices, batch.node_labels.codes, batch.edge_labels.codes, directed
    )
    rows = Csr(offsets, codes)
    if known is not None:
        rows = known.stacked_on(rows)
    classes = classes_of_segments(rows.indptr, rows.indices)
    branch_of_node = classes.class_of[rows.n_rows - matrix.n_rows :]
    counts = _count_tokens(batch.graph_of, branch_of_node, len(batch))
    return Branches(rows.take_rows(classes.representatives), counts)


def _count_tokens(graphs: Integers, tokens: Integers, n_graphs: int) -> Csr:
    """Count each graph's tokens, given a graph and a token for each occurrence."""
    keys = pack_pairs(graphs, tokens)
    keys.sort()
    run_starts = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.diff(run_starts, append=len(keys)).astype(np.int32)
    rows, columns = unpack_pairs(keys[run_starts])
    return Csr.from_sorted(n_graphs, rows, columns, counts)
