"""The frame of a measure that compares signatures."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.devices import to_host
from ...core.errors import warn
from ...core.segments import offsets_of
from ...core.types import Float64s, Floats, Int64s
from ...graph.batch import GraphBatch
from ...graph.graphset import GraphSet, batches_of
from ...runtime.memory import require_memory
from ...runtime.progress import Progress
from ...runtime.threads import FreshLock
from ..prepared import Embedding, NamedGraph, Prepared, TileResult, Vectors
from .components import DENSE_UP_TO

_ITEMS_AT_ONCE = 2**20


class Signature(Embedding):
    """A way to sum up a graph as a vector. A subclass takes its options as keywords.

    Attributes:
        nanoseconds_per_entry: What a large graph takes of the scipy backend's sweeps.
        adds_parallel_edges: Whether other libraries let those add up in it, as in a spectrum.
    """

    graphs_at_once = 64
    nanoseconds_per_entry = 0
    adds_parallel_edges = False

    @abstractmethod
    def rows(self, backend: Backend, batch: GraphBatch) -> Float64s:
        """Return the graphs' signatures as rows on the host. No row may depend on other graphs."""

    def distances(self, backend: Backend, a: Float64s, b: Float64s) -> Float64s:
        """Return the distances between all rows of `a` and of `b`, by default Euclidean."""
        ours, theirs = (backend.device.asarray(rows.copy()) for rows in (a, b))
        return to_host(backend.distances(ours, theirs))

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
    offsets = offsets_of(np.array(list(map(len, parts)), np.int64))
    width = max((part.shape[1] for part in parts), default=0)
    require_memory(8 * offsets[-1] * width, f"signatures of {width:,} numbers", "pass a smaller k")
    result = np.zeros((offsets[-1], width))
    for part, start in zip(parts, offsets):
        result[start : start + len(part), : part.shape[1]] = part
    return result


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
        sample = [
            self._graphs[at] for at in range(0, len(self._graphs), len(self._graphs) // 8 + 1)
        ]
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

    def _make_rows(self, backend: Backend, progress: bool) -> Float64s:
        parts = [self.embedding.rows(backend, GraphBatch.of([]))]
        merged_any = False
        with Progress(progress, "signatures", len(self._graphs)) as bar:
            for batch in batches_of(self._graphs, _ITEMS_AT_ONCE):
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
        distances = self.embedding.distances(backend, signatures[rows], signatures[columns])
        return TileResult(distances, backend.name)
