"""Many graphs as one: their disjoint union, with labels coded alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.caching import cached_property
from ..core.errors import InputError, TooLargeError
from ..core.segments import concatenated_ranges, offsets_of, segment_ids
from ..core.sparse import MAX_INT32, Csr
from ..core.types import Bools, Int32s, Int64s
from .graph import Graph, storage_of
from .labels import Labels, concatenate_labels, recode_like
from .storage import block_diagonal


@dataclass(frozen=True, eq=False)
class GraphBatch:
    """Graphs on the host, with their nodes numbered on from one to the next.

    Attributes:
        matrix: Block-diagonal, with a block for each graph.
        node_offsets: (n_graphs + 1,). The offsets of each graph's nodes.
        directed: (n_graphs,). Whether each graph is directed.
        node_labels: One for each node. Codes rise with the labels' order, and so compare as the
            labels do. A graph without labels has the label `None` throughout.
        edge_labels: One for each entry of the matrix, coded as `node_labels` are.
        had_parallel_edges: Whether any of the graphs was given as a multigraph.
    """

    matrix: Csr
    node_offsets: Int64s
    directed: Bools
    node_labels: Labels
    edge_labels: Labels
    had_parallel_edges: bool = False

    @classmethod
    def of(cls, graphs: Sequence[Graph]) -> "GraphBatch":
        storages = [storage_of(graph) for graph in graphs]
        matrices = [storage.host_matrix for storage in storages]
        n_nodes = np.array([graph.n_nodes for graph in graphs], np.int64)
        n_entries = np.array([matrix.n_entries for matrix in matrices], np.int64)
        if n_nodes.sum() > MAX_INT32:
            raise TooLargeError(f"the graphs have over {MAX_INT32:,} nodes in all; split them")
        return cls(
            block_diagonal(matrices),
            offsets_of(n_nodes),
            np.array([graph.directed for graph in graphs], bool),
            _all_labels([storage.node_labels for storage in storages], n_nodes),
            _all_labels([storage.edge_labels for storage in storages], n_entries),
            any(storage.had_parallel_edges for storage in storages),
        )

    def __len__(self) -> int:
        return len(self.directed)

    @cached_property
    def sizes(self) -> Int64s:
        """Return each graph's number of nodes."""
        return np.diff(self.node_offsets)

    @cached_property
    def graph_of(self) -> Int32s:
        """Return each node's graph."""
        return segment_ids(self.node_offsets).astype(np.int32)

    def has_edges(self) -> Bools:
        """Tell for each graph whether it has any edges."""
        return np.diff(self.matrix.indptr[self.node_offsets]) > 0

    def take(self, graphs: Int64s) -> "GraphBatch":
        """Return a batch of these graphs, in this order, with the same label codes."""
        first_nodes = self.node_offsets[graphs]
        nodes = concatenated_ranges(first_nodes, self.sizes[graphs])
        first_entries = self.matrix.indptr[first_nodes]
        n_entries = self.matrix.indptr[self.node_offsets[graphs + 1]] - first_entries
        entries = concatenated_ranges(first_entries, n_entries)

        node_offsets = offsets_of(self.sizes[graphs])
        matrix = self.matrix.take_rows(nodes)
        shifts = (node_offsets[:-1] - first_nodes).astype(np.int32)
        matrix.indices[:] += np.repeat(shifts, n_entries)
        return GraphBatch(
            matrix,
            node_offsets,
            self.directed[graphs],
            self.node_labels[nodes],
            self.edge_labels[entries],
        )


def require_one_direction(directed: Bools | Int64s) -> None:
    """Refuse a mix of directed and undirected graphs, given the flags of those with edges."""
    if directed.any() and not directed.all():
        raise InputError("some graphs are directed and some are not; read them all with directed=")


def is_directed(*batches: GraphBatch) -> bool:
    """Tell whether the graphs are directed. Those that have edges must agree."""
    directed = np.concatenate([batch.directed[batch.has_edges()] for batch in batches])
    require_one_direction(directed)
    return bool(directed.any())


def is_directed_with(queries: GraphBatch, has_edges: bool, directed: bool) -> bool:
    """Tell whether queries and a collection are directed, without a pass over the collection."""
    if not has_edges:
        return is_directed(queries)
    stand_in = replace(queries, directed=np.full(len(queries), directed))
    # Queries without edges have no direction of their own.
    return is_directed(queries, stand_in) or directed


def _all_labels(parts: list[Labels | None], counts: Int64s) -> Labels:
    if not any(parts):
        return Labels.blank(int(counts.sum()))
    filled = [part or Labels.blank(count) for part, count in zip(parts, counts.tolist())]
    return concatenate_labels(filled)


def coded_like(batch: GraphBatch, model: GraphBatch) -> GraphBatch:
    """Return the batch with the model's label codes, and new ones for labels that it lacks."""
    return replace(
        batch,
        node_labels=recode_like(batch.node_labels, model.node_labels),
        edge_labels=recode_like(batch.edge_labels, model.edge_labels),
    )
