"""DeltaCon over a collection.

Each graph is solved once, on the nodes of all. The square roots of its affinities are then a
vector of *features*, and the distance of two graphs is the Euclidean distance of their vectors.
"""

import threading
from collections.abc import Iterator

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array, largest, to_host
from ...core.errors import InputError, warn
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Floats, Int64s
from ...graph.digests import digest
from ...graph.graphset import GraphSet
from ...graph.labels import Labels
from ...graph.pairing import all_names, matrix_over
from ...runtime.spill import SpillStore
from ..prepared import Prepared, TileResult
from . import dense
from .groups import make_grouping
from .options import DeltaConOptions
from .pair import scipy_seconds
from .solver import Solver, require_blocks
from .stopping import DOUBLE, AbsoluteGoal, check_conditioning
from .system import System, make_system

_MAX_GRAPHS_AT_ONCE = 1024
_DENSE_ENTRIES_ON_CPU = 2**18
"""At once, so that they stay in the cache. A GPU wants many more."""
_DENSE_ENTRIES_ON_GPU = 2**26
_FEATURES_AT_ONCE = 2**21
_VECTORS_PER_TILE_LENGTH = 8
"""A tile's rows and columns, and the room to solve, store and copy them."""
_BYTES_PER_DISTANCE = 200


class Affinities(Prepared):
    """A tile's length counts graphs."""

    def __init__(self, graphs: GraphSet, options: DeltaConOptions) -> None:
        self._graphs = graphs
        self._options = options
        self._names = all_names(graphs)
        self.grouping = make_grouping(options, self._names, graphs)
        self._top_degree = 0.0
        self._n_entries = 0
        self._roots_so_far: SpillStore[Floats] | None = None
        self._lock = threading.Lock()

        # In one pass, since the graphs may be built or read each time that they are asked for.
        digests = []
        sizes = []
        any_directed = False
        for graph in graphs:
            matrix = matrix_over(graph, self._names)
            digests.append(digest(matrix.indptr, matrix.indices, matrix.values))
            sizes.append(graph.n_nodes)
            any_directed |= graph.directed
            self._n_entries += matrix.n_entries
            if options.coupling == "shared":
                self._top_degree = max(self._top_degree, largest(matrix.row_sums()))
        self.duplicate_keys = Labels.of(digests).codes
        self.lengths = np.ones(len(graphs), np.int64)

        n_nodes = len(self._names)
        _warn_if_few_shared(sizes, n_nodes)
        self._is_dense = dense.suits(n_nodes, self.grouping.n_columns)
        # Symmetric affinities need only their upper triangle.
        self._is_triangular = self._is_dense and self.grouping.is_exact and not any_directed
        self._n_features = n_nodes * self.grouping.n_columns
        if self._is_triangular:
            self._n_features = n_nodes * (n_nodes + 1) // 2

    def __getstate__(self) -> dict[str, object]:
        """Each worker keeps its own solutions."""
        return vars(self) | {"_roots_so_far": None, "_lock": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def max_tile_length(self, memory: int) -> int:
        by_vectors = memory // self.tile_bytes(1)
        by_distances = int((memory / _BYTES_PER_DISTANCE) ** 0.5)
        return max(1, min(_MAX_GRAPHS_AT_ONCE, by_vectors, by_distances))

    def tile_bytes(self, length: int) -> int:
        return _VECTORS_PER_TILE_LENGTH * 8 * max(self._n_features, 1) * length

    def solving_seconds(self) -> float:
        """A rough time in which SciPy would solve all the graphs."""
        n_graphs = len(self._graphs)
        mean_entries = self._n_entries // max(n_graphs, 1)
        return n_graphs * scipy_seconds(len(self._names), mean_entries, self.grouping.n_columns)

    def scipy_seconds(self, rows: Int64s, columns: Int64s) -> float:
        return self.solving_seconds() + 2e-11 * len(rows) * len(columns) * self._n_features

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        a = self._stored_roots(backend, rows.tolist(), memory)
        b = a if rows is columns else self._stored_roots(backend, columns.tolist(), memory)
        distances = self._options.distance_scale * to_host(backend.distances(a, b))
        return TileResult(distances, backend.name)

    def consecutive_distances(self, backend: Backend) -> Iterator[Float64s]:
        """The distance from each graph to the next, some at a time."""
        previous: Floats = np.zeros((0, self._n_features), self._options.dtype)
        at_once = min(_MAX_GRAPHS_AT_ONCE, _FEATURES_AT_ONCE // max(self._n_features, 1))
        for start, stop in chunk_ranges(len(self._graphs), at_once):
            # Equal graphs, such as empty periods, are solved once.
            keys = self.duplicate_keys[start:stop]
            _, firsts, class_of = np.unique(keys, return_index=True, return_inverse=True)
            roots = self._roots(backend, (start + firsts).tolist())[class_of]
            roots = np.concatenate([previous, roots])
            previous = roots[-1:].copy()

            gaps = np.diff(roots, axis=0)
            distances = np.sqrt(np.einsum("gf,gf->g", gaps, gaps, dtype=np.float64))
            differs = np.diff(self.duplicate_keys[max(start - 1, 0) : stop]) != 0
            yield self._options.distance_scale * distances * differs

    def _stored_roots(self, backend: Backend, graphs: list[int], memory: int) -> Array:
        """`_roots` as float64 on the backend's device, with each graph solved only once."""
        with self._lock:
            if self._roots_so_far is None:
                self._roots_so_far = SpillStore(memory / 3)
            store = self._roots_so_far
            missing = [graph for graph in graphs if graph not in store]
            for graph, features in zip(missing, self._roots(backend, missing)):
                store.put(graph, features.copy(), features.nbytes + 200)  # With Python's overhead.
            block = np.empty((len(graphs), self._n_features))
            for row, graph in enumerate(graphs):
                block[row] = store[graph]
        return backend.device.asarray(block)

    def _roots(self, backend: Backend, graphs: list[int]) -> Floats:
        """The features of these graphs, as (graph, feature), on the host."""
        backend.require_dtype("float64")
        out = np.empty((len(graphs), self._n_features), self._options.dtype)
        if not self._is_dense:
            for graph, features in zip(graphs, out):
                self._roots_by_sweeps(backend, graph, features)
        elif self._n_features:
            entries = _DENSE_ENTRIES_ON_CPU
            if not backend.device.is_cpu:
                entries = backend.batch_size(_DENSE_ENTRIES_ON_GPU, bytes_each=64)
            for start, stop in chunk_ranges(len(graphs), entries // len(self._names) ** 2):
                self._roots_by_inverse(backend, graphs[start:stop], out[start:stop])
        return out

    def _system(self, backend: Backend, position: int) -> System:
        graph = self._graphs[position]
        # Dense matrices are stacked on the host, and go to the device in one piece.
        matrix = matrix_over(graph, self._names, HOST if self._is_dense else backend.device)
        coupling = self._options.coupling
        try:
            return make_system(
                backend, matrix, not graph.directed, coupling, matrix.row_sums(), self._top_degree
            )
        except InputError as error:
            raise InputError(f"graph {self._graphs.names[position]}: {error}") from None

    def _roots_by_sweeps(self, backend: Backend, graph: int, out: Floats) -> None:
        n_nodes = len(self._names)
        n_columns = self.grouping.n_columns
        systems = [self._system(backend, graph)]
        width = backend.block_width(n_nodes, n_columns)
        require_blocks(backend, systems, width)
        solver = Solver(backend, systems, self.grouping.columns, width, DOUBLE)
        by_node = out.reshape(n_nodes, n_columns)
        for start, stop in chunk_ranges(n_columns, width):
            block = to_host(solver.solve(start, AbsoluteGoal(self._options.tol))[0])
            np.sqrt(block[:, : stop - start], out=by_node[:, start:stop])

    def _roots_by_inverse(self, backend: Backend, graphs: list[int], out: Floats) -> None:
        systems = [self._system(backend, graph) for graph in graphs]
        affinities = dense.solve(backend.device, systems, self.grouping)
        check_conditioning(largest(backend.device.xp.sum(affinities, axis=2)), self._options.tol)
        entries = to_host(affinities).reshape(len(graphs), -1)
        if self._is_triangular:
            n_nodes = len(self._names)
            rows, columns = np.triu_indices(n_nodes)
            stands_for = 1.0 + (rows < columns)
            entries = np.take(entries, rows * n_nodes + columns, axis=1) * stands_for
        np.sqrt(entries, out=out)


def _warn_if_few_shared(sizes: list[int], n_names: int) -> None:
    n_repeats = sum(sizes) - n_names
    if len(sizes) > 1 and n_repeats < (sum(sizes) - max(sizes)) / 10:
        warn("nodes are paired by name, but these graphs share few names; try another measure")
