"""Papadimitriou, Dasdan and Garcia-Molina, "Web graph similarity for anomaly detection", 2010.
doi:10.1007/s13174-010-0003-x

A graph is the set of its *items*: its nodes and its edges, by name. `xor` counts the items that
just one of two graphs has, and `overlap` is their share of all the items of the two.
"""

import math

import numpy as np

from ..backends.base import Backend
from ..backends.workload import Operation, Workload
from ..core.devices import to_host
from ..core.keys import pack_pairs
from ..core.segments import offsets_of
from ..core.sparse import Csr
from ..core.types import Float64s, Int64s
from ..graph.batch import require_one_direction
from ..graph.endpoints import positions_in
from ..graph.graph import Graph, storage_of
from ..graph.graphset import GraphSet, members_of, without_idle_nodes
from ..graph.names import Names
from ..graph.pairing import all_names, matrix_over
from .comparable import warn_if_few_names_shared
from .multisets import Multisets
from .prepared import NoOptions, Prepared, TileResult

_BYTES_PER_ITEM = 80
_BYTES_PER_DISTANCE = 32


class Xor(Prepared):
    """The xor distances of a collection. A tile's length counts nodes and edges."""

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        self._graphs = graphs
        shared_names = members_of(graphs).shared_names
        self._n_shared = 0 if shared_names is None else len(shared_names)
        members = map(self._member, range(len(graphs)))
        traits = [(graph.n_nodes, graph.n_edges, graph.directed) for graph in members]
        n_nodes, n_edges, directed = np.array(traits, np.int64).reshape(-1, 3).T
        require_one_direction(directed[n_edges > 0])
        # Nodes that every graph has are only counted, and not listed as items.
        self._n_items = n_edges if self._n_shared else n_nodes + n_edges
        if not self._n_shared:
            warn_if_few_names_shared(n_nodes.tolist(), len(all_names(graphs)))
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = self._n_items + 1

    def _member(self, position: int) -> Graph:
        graph, _ = without_idle_nodes(self._graphs, position)
        return graph

    def max_tile_length(self, memory: int) -> int:
        most_graphs = math.isqrt(memory // (2 * _BYTES_PER_DISTANCE))
        shortest = int(self.lengths.min(initial=memory))
        return min(memory // self.tile_bytes(2), most_graphs * shortest)

    def tile_bytes(self, length: int) -> int:
        return 2 * _BYTES_PER_ITEM * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_visits = float(self._n_items[rows].sum()) * len(columns)
        return Workload(1e-8 * n_visits, (Operation.OVERLAPS,), 4 * len(rows) * len(columns))

    def _items(self, graph: Graph, names: Names) -> Int64s:
        """Return a key for each item of a graph: a node's number, or above those an edge's two."""
        matrix = matrix_over(graph, names)
        sources = matrix.entry_rows()
        once = slice(None) if graph.directed else sources <= matrix.indices
        edges = pack_pairs(sources[once] + 1, matrix.indices[once])
        if self._n_shared:
            return edges
        return np.concatenate([positions_in(names, storage_of(graph).names), edges])

    def _distances(self, n_differing: Int64s, n_items: Int64s) -> Float64s | Int64s:
        return n_differing

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        graphs = rows if rows is columns else np.concatenate([rows, columns])
        members = list(map(self._member, graphs.tolist()))
        names = all_names(members)  # Those of the whole collection may be far more.
        keys = np.concatenate([self._items(graph, names) for graph in members])
        order = np.argsort(keys, kind="stable")  # It only has to merge sorted runs.
        items = np.empty(len(keys), np.int32)
        items[order] = np.cumsum(np.diff(keys[order], prepend=-1) > 0, dtype=np.int32) - 1
        sets = Csr(offsets_of(self._n_items[graphs]), items, np.ones(len(items), np.int32))
        index = Multisets(sets.slice_rows(len(graphs) - len(columns), len(graphs)))
        n_differing = to_host(index.l1_distances(backend, sets.slice_rows(0, len(rows))))
        n_items = self._n_items[rows, None] + self._n_items[columns] + 2 * self._n_shared
        return TileResult(self._distances(n_differing, n_items), backend.name)


class Overlap(Xor):
    def _distances(self, n_differing: Int64s, n_items: Int64s) -> Float64s:
        return n_differing / np.maximum(n_items, 1)
