"""The frame of a measure that compares signatures."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.devices import to_host
from ...core.errors import warn
from ...core.keys import group_by_key
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Float64s, Floats, Int64s
from ...graph.batch import GraphBatch
from ...graph.graph import Graph, storage_of
from ...graph.graphset import GraphSet, Members, batches_of, members_of, without_idle_nodes
from ...runtime.memory import require_memory
from ...runtime.progress import Progress
from ...runtime.threads import FreshLock
from ..prepared import Embedding, NamedGraph, Prepared, TileResult, Vectors
from .components import DENSE_UP_TO

_ITEMS_AT_ONCE = 2**20
_NARROW = 64
_MOSTLY_ISOLATED_FROM = 100
_FEW_EDGES = DENSE_UP_TO - 1
"""So many edges leave no component to estimate, whose accuracy the isolated nodes bear on."""


class Signature(Embedding):
    """A way to sum up a graph as a vector. A subclass takes its options as keywords.

    Attributes:
        nanoseconds_per_entry: What a large graph takes of the scipy backend's sweeps.
        adds_parallel_edges: Whether other libraries let those add up in it, as in a spectrum.
        counts_isolated: Whether it needs no more of the isolated nodes than their number.
    """

    graphs_at_once = 64
    nanoseconds_per_entry = 0
    adds_parallel_edges = False
    counts_isolated = False

    @abstractmethod
    def rows(self, backend: Backend, batch: GraphBatch) -> Float64s:
        """Return the graphs' signatures as rows on the host. No row may depend on other graphs."""

    def distances(self, backend: Backend, a: Float64s, b: Float64s) -> Float64s:
        """Return the distances between all rows of `a` and of `b`, by default Euclidean.

        The two are equally wide, unless `widths` says that rows may differ.
        """
        ours, theirs = (backend.device.asarray(rows.copy()) for rows in (a, b))
        return to_host(backend.distances(ours, theirs))

    def widths(self, rows: Float64s) -> Int64s:
        """Return how many leading numbers of each row count. The rest are zeros."""
        return np.full(len(rows), rows.shape[1])

    def rows_with_isolated(
        self, backend: Backend, batch: GraphBatch, n_isolated: Int64s
    ) -> Float64s:
        """Return the `rows` that the graphs have with so many further isolated nodes.

        Only a signature that `counts_isolated` needs this.
        """
        raise NotImplementedError

    def exported(self, rows: Float64s) -> Float64s:
        """Return the signatures in the form in which `embed` gives them."""
        return rows

    def vectors(self, backend: Backend, graphs: Sequence[NamedGraph]) -> Vectors:
        rows = self.rows(backend, GraphBatch.of([graph for _, graph in graphs]))
        return Vectors(rows, errors=np.zeros(len(rows)))

    def tile(self, backend: Backend, rows: list[Vectors], columns: list[Vectors]) -> TileResult:
        both = stacked([batch.values for batch in (*rows, *columns)])
        n_rows = sum(len(batch.values) for batch in rows)
        return TileResult(self.distances(backend, both[:n_rows], both[n_rows:]), backend.name)


def stacked(parts: Sequence[Floats]) -> Float64s:
    """Return the rows of all these, with zeros after the narrower ones."""
    if len(filled := [part for part in parts if len(part)]) == 1:
        return np.asarray(filled[0], np.float64)
    offsets = offsets_of(np.array(list(map(len, parts)), np.int64))
    width = max((part.shape[1] for part in parts), default=0)
    require_memory(8 * offsets[-1] * width, f"signatures of {width:,} numbers", "pass a smaller k")
    result = np.zeros((offsets[-1], width))
    for part, start in zip(parts, offsets):
        result[start : start + len(part), : part.shape[1]] = part
    return result


def _by_width(widths: Int64s) -> list[Int64s]:
    """Return the positions of rows in classes of like width, so that few are padded by much."""
    return group_by_key(
        (np.log(np.maximum(widths, _NARROW) / _NARROW) / np.log(4)).astype(np.int64)
    )


def _without_isolated(graph: Graph) -> Graph:
    """Return a graph's edges on only the nodes that they touch, if those are far fewer."""
    storage = storage_of(graph)
    if graph.n_nodes < _MOSTLY_ISOLATED_FROM + 8 * graph.n_edges or storage.node_labels is not None:
        return graph
    matrix = storage.host_matrix
    rows = np.searchsorted(matrix.indptr, np.arange(matrix.n_entries), "right") - 1
    nodes, ends = np.unique(np.concatenate([rows, matrix.indices]), return_inverse=True)
    sources, targets = ends.reshape(2, -1)
    core = Csr.from_sorted(len(nodes), sources, targets, matrix.values)
    return Graph(replace(storage, matrix=core, names=storage.names[nodes], stored_at=None))


class Signatures(Prepared):
    """A collection's signatures, all made before the first tile. A tile's length counts graphs."""

    embedding: Signature

    def __init__(self, graphs: GraphSet, signature: Signature) -> None:
        self._graphs = graphs
        self.embedding = signature
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = np.ones(len(graphs), np.int64)
        self._rows: Float64s | None = None
        self._lock = FreshLock()

    def max_tile_length(self, memory: int) -> int:
        return min(2048, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return 32 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        # A set may make its graphs only when asked, so a few stand for all.
        positions = range(0, len(self._graphs), len(self._graphs) // 8 + 1)
        sample = [without_idle_nodes(self._graphs, position)[0] for position in positions]
        n_edges = [graph.n_edges * (graph.n_nodes > DENSE_UP_TO) for graph in sample]
        n_entries = 2 * sum(n_edges) * len(self._graphs) // max(1, len(sample))
        sweeping = 1e-9 * self.embedding.nanoseconds_per_entry * n_entries
        operations = (Operation.SWEEPS, Operation.DENSE_ALGEBRA)
        return Workload(sweeping, operations, 12 * n_entries + 8 * len(rows) * len(columns))

    def all_rows(self, backend: Backend, progress: bool = False) -> Float64s:
        with self._lock:
            if self._rows is None:
                self._rows = self._make_rows(backend, progress)
            return self._rows

    def _batches(self) -> Iterator[tuple[GraphBatch, Int64s]]:
        """Yield the graphs in batches, and how many isolated nodes were left out of each graph."""
        graphs = self._graphs
        n_left_out = np.zeros(len(graphs), np.int64)

        def without_isolated(position: int) -> Graph:
            graph, n_idle = without_idle_nodes(self._graphs, position)
            if graph.n_edges > _FEW_EDGES:
                return self._graphs[position] if n_idle else graph
            core = _without_isolated(graph)
            n_left_out[position] = n_idle + graph.n_nodes - core.n_nodes
            return core

        if self.embedding.counts_isolated and members_of(graphs).union is None:
            graphs = GraphSet(Members(without_isolated), graphs.names)
        start = 0
        for batch in batches_of(graphs, _ITEMS_AT_ONCE):
            yield batch, n_left_out[start : start + len(batch)]
            start += len(batch)

    def _make_rows(self, backend: Backend, progress: bool) -> Float64s:
        parts = [self.embedding.rows(backend, GraphBatch.of([]))]
        merged_any = False
        with Progress(progress, "signatures", len(self._graphs)) as bar:
            for batch, n_isolated in self._batches():
                if n_isolated.any():
                    parts.append(self.embedding.rows_with_isolated(backend, batch, n_isolated))
                else:
                    parts.append(self.embedding.rows(backend, batch))
                merged_any |= batch.had_parallel_edges and batch.matrix.values is None
                bar.advance(len(batch))
        if merged_any and self.embedding.adds_parallel_edges:
            warn(
                "some graphs were given with parallel edges, which count as one edge here; to "
                "have them add up, give each a weight"
            )
        return stacked(parts)

    def precompute(self, backend: Backend, progress: bool) -> None:
        self.all_rows(backend, progress)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        signatures = self.all_rows(backend)
        widths = self.embedding.widths(signatures)
        distances = np.empty((len(rows), len(columns)))
        for ours, theirs in product(_by_width(widths[rows]), _by_width(widths[columns])):
            a, b = (signatures[own, : widths[own].max()] for own in (rows[ours], columns[theirs]))
            part = self.embedding.distances(backend, a, b)
            if part.shape == distances.shape:
                return TileResult(part, backend.name)
            distances[np.ix_(ours, theirs)] = part
        return TileResult(distances, backend.name)
