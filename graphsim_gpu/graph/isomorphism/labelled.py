"""A graph in the form in which it is matched with another: on the host, with coded labels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.caching import cached_property
from ...core.devices import HOST
from ...core.keys import pack_pairs
from ...core.segments import concatenated_ranges, offsets_of
from ...core.sparse import Csr
from ...core.types import Float64s, Int32s, Int64s
from ..batch import GraphBatch
from .refinement import refine_colors

_ORDERING_ROUNDS = 3


class HalfEdges(NamedTuple):
    """Each node's *half-edges*: its ends of the edges in both directions, by rising neighbour.

    Attributes:
        indptr: int64, (n_nodes + 1,).
        neighbors: int32, (n_half_edges,).
        kinds: int32, (n_half_edges,). Twice the edge's label, plus 1 for an arc that comes in.
        weights: float64, (n_half_edges,), or (0,) if all are 1.
    """

    indptr: Int64s
    neighbors: Int32s
    kinds: Int32s
    weights: Float64s

    def pattern(self) -> Csr:
        return Csr(self.indptr, self.neighbors)


def _half_edges_of(arcs: Csr, edge_labels: Int32s, directed: bool) -> HalfEdges:
    kinds = 2 * edge_labels
    weights = np.zeros(0) if arcs.values is None else arcs.values
    if not directed:
        return HalfEdges(arcs.indptr, arcs.indices, kinds, weights)
    sources = arcs.entry_rows()
    nodes = np.concatenate([sources, arcs.indices])
    neighbors = np.concatenate([arcs.indices, sources]).astype(np.int32)
    order = np.argsort(pack_pairs(nodes, neighbors), kind="stable")
    return HalfEdges(
        offsets_of(np.bincount(nodes, minlength=arcs.n_rows)),
        neighbors[order],
        np.concatenate([kinds, kinds + 1])[order],
        np.tile(weights, 2)[order] if len(weights) else weights,
    )


@dataclass(frozen=True, eq=False)
class LabelledGraph:
    """A graph on the host, whose labels are codes that it shares with the graph it is matched to.

    Attributes:
        arcs: Its matrix, in which an undirected edge is two arcs.
        edge_labels: (n_arcs,). The code of each arc's label.
        labels: (n_nodes,). The code of each node's label. Only nodes of one label can be matched.
        directed: Whether either of the two graphs is directed.
        positions: (n_nodes,). Each node's position in the graph that it was taken from.
    """

    arcs: Csr
    edge_labels: Int32s
    labels: Int64s
    directed: bool
    positions: Int64s

    @classmethod
    def of(cls, graphs: GraphBatch, number: int) -> "LabelledGraph":
        """Return one graph of a batch, with its nodes in their own order."""
        one = graphs.take(np.array([number]))
        return cls(
            one.matrix.to_device(HOST, "float64"),  # Apple's GPUs hold float32 weights.
            one.edge_labels.codes.astype(np.int32),
            one.node_labels.codes.astype(np.int64),
            bool(graphs.directed.any()),
            np.arange(one.matrix.n_rows),
        )

    @property
    def n_nodes(self) -> int:
        return self.arcs.n_rows

    @cached_property
    def half_edges(self) -> HalfEdges:
        return _half_edges_of(self.arcs, self.edge_labels, self.directed)

    @cached_property
    def degrees(self) -> Int64s:
        degrees = self.arcs.row_lengths()
        if self.directed:
            return degrees + np.bincount(self.arcs.indices, minlength=self.n_nodes)
        return degrees

    @cached_property
    def directions(self) -> list[Csr]:
        """Return the neighbours, as colour refinement takes them."""
        outward = self.arcs.pattern()
        return [outward, outward.transposed()] if self.directed else [outward]

    def take(self, nodes: Int64s) -> "LabelledGraph":
        """Return the subgraph of these nodes, in this order."""
        from scipy.sparse import csr_array

        new_numbers = np.full(self.n_nodes, -1, np.int32)
        new_numbers[nodes] = np.arange(len(nodes))
        lengths = self.arcs.row_lengths()[nodes]
        entries = concatenated_ranges(self.arcs.indptr[nodes], lengths)
        rows = Csr(offsets_of(lengths), new_numbers[self.arcs.indices[entries]], entries)
        if len(nodes) < self.n_nodes:
            rows = rows.filter_entries(rows.indices >= 0)
        matrix = csr_array((rows.values, rows.indices, rows.indptr), (len(nodes), len(nodes)))
        matrix.sort_indices()
        entries = matrix.data
        weights = None if self.arcs.values is None else self.arcs.values[entries]
        arcs = Csr(rows.indptr, matrix.indices.astype(np.int32, copy=False), weights)
        return LabelledGraph(
            arcs,
            self.edge_labels[entries],
            self.labels[nodes],
            self.directed,
            self.positions[nodes],
        )

    def by_degree(self) -> "LabelledGraph":
        """Return the graph with its nodes by rising degree, and then by ever wider surroundings."""
        colors = pack_pairs(self.labels, self.degrees)
        for _ in range(_ORDERING_ROUNDS):
            colors = refine_colors(colors, self.directions).view(np.int64)
        return self.take(np.lexsort((colors, self.degrees)))
