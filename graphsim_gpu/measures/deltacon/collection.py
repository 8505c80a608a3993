"""DeltaCon over a collection, in which each graph is solved only once."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.devices import largest
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from ...core.types import Float64s, Floats, Int32s, Int64s
from ...graph.digests import digest
from ...graph.graph import storage_of
from ...graph.graphset import GraphSet, members_of
from ...graph.labels import Labels
from ...graph.pairing import all_names, matrix_over
from ...graph.signs import refuse_negative_weights
from ...runtime.spill import SpillStore
from ...runtime.threads import FreshLock
from ..comparable import warn_if_few_names_shared
from ..prepared import NamedGraph, Prepared, TileResult, Vectors, named_graphs
from .active import ActiveRoots
from .embedding import RootEmbedding
from .groups import make_grouping
from .options import DeltaConOptions
from .pair import workload_of

_MAX_TILE_LENGTH = 1024
_VECTORS_PER_TILE_LENGTH = 8
"""A tile holds so many vectors for each graph: its own, and room to solve and copy them."""
_BYTES_PER_DISTANCE = 200
_BYTES_PER_ARRAY = 200
_SAMPLED_ITEMS = 2**12
_LEAST_SAMPLING_STEP = 64
"""A smaller graph is hashed whole, which costs less than making it a second time."""
_FEWEST_PAIRS = 256
_PAIRS_PER_GRAPH = 4
"""So many inexact pairs may be solved again, which keeps the work linear in the graphs."""
_STEP_MARGIN = 0.1
_COARSER_FROM_ROOTS = 2**21
"""With fewer roots than this, the sweeps that a timeline could save hardly take time."""
_TOO_MANY_INEXACT = (
    "so many of these graphs are nearly equal that their smallest distances may miss tol; "
    "deltacon meets it for any one pair"
)


class _Steps(NamedTuple):
    """Distances between consecutive vectors, and the errors of each step's two added up."""

    distances: Float64s
    errors: Floats


class Affinities(Prepared):
    """The DeltaCon distances of a collection. A tile's length counts graphs."""

    embedding: RootEmbedding

    def __init__(self, graphs: GraphSet, options: DeltaConOptions) -> None:
        self._graphs = graphs
        self._options = options
        self._names = all_names(graphs)
        self.grouping = make_grouping(options, self._names, graphs)
        self._n_entries = 0
        self._pairs_left = max(_FEWEST_PAIRS, _PAIRS_PER_GRAPH * len(graphs))
        self._roots_so_far: SpillStore[Vectors] | None = None
        self._lock = FreshLock()

        # This is one pass, since the graphs may be built or read each time they are asked for.
        samples = []
        sizes = []
        any_directed = False
        top_degree = 0.0
        for position in range(len(graphs)):
            if part := members_of(graphs).make_active(position):
                graph = part.graph
                matrix = storage_of(graph).matrix
                samples.append(
                    (digest(part.nodes, matrix.indptr, matrix.indices, matrix.values), True)
                )
            else:
                graph = graphs[position]
                matrix = matrix_over(graph, self._names)
                samples.append(_sample_digest(matrix))
            refuse_negative_weights(matrix, "DeltaCon")
            sizes.append(len(self._names) if part else graph.n_nodes)
            any_directed |= graph.directed
            self._n_entries += matrix.n_entries
            if options.coupling == "shared":
                top_degree = max(top_degree, largest(matrix.row_sums()))
        warn_if_few_names_shared(sizes, len(self._names))
        self.duplicate_keys = self._duplicate_keys(samples)
        self.lengths = np.ones(len(graphs), np.int64)
        self.embedding = RootEmbedding(
            self._names, self.grouping, options, top_degree, any_directed
        )

    def _duplicate_keys(self, samples: list[tuple[bytes, bool]]) -> Int32s:
        """Return a key for each graph. A large one is hashed whole only if its sample repeats."""
        counts = Counter(samples)
        keys: list[Hashable] = list(samples)
        for position, sample in enumerate(samples):
            _, is_whole = sample
            if counts[sample] > 1 and not is_whole:
                matrix = matrix_over(self._graphs[position], self._names)
                keys[position] = digest(matrix.indptr, matrix.indices, matrix.values)
        return Labels.of(keys).codes

    def __getstate__(self) -> dict[str, object]:
        """Leave the solutions out of a pickle, since each worker keeps its own."""
        return vars(self) | {"_roots_so_far": None}

    def max_tile_length(self, memory: int) -> int:
        by_vectors = memory // self.tile_bytes(1)
        by_distances = int((memory / _BYTES_PER_DISTANCE) ** 0.5)
        return max(1, min(_MAX_TILE_LENGTH, by_vectors, by_distances))

    def tile_bytes(self, length: int) -> int:
        return _VECTORS_PER_TILE_LENGTH * 8 * max(self.embedding.n_roots, 1) * length

    def consecutive_workload(self) -> Workload:
        """Return the work of solving all the graphs, whose affinities come back to the host."""
        n_graphs = len(self._graphs)
        mean_entries = self._n_entries // max(n_graphs, 1)
        each = workload_of(len(self._names), mean_entries, self.grouping.n_columns)
        n_bytes = each.transfer_bytes + 8 * self.embedding.n_roots
        return Workload(n_graphs * each.scipy_seconds, each.operations, n_graphs * n_bytes)

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        solving = self.consecutive_workload()
        comparing_seconds = 2e-11 * len(rows) * len(columns) * self.embedding.n_roots
        operations = (Operation.SWEEPS, Operation.DENSE_ALGEBRA)
        if comparing_seconds >= solving.scipy_seconds:
            operations = operations[::-1]
        seconds = solving.scipy_seconds + comparing_seconds
        return Workload(seconds, operations, 2 * solving.transfer_bytes)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        if len(self._graphs) == 2 and not self.embedding.is_dense:
            return self._tile_of_only_pair(backend, rows, columns)
        a = self._stored_vectors(backend, rows.tolist(), memory)
        b = a if rows is columns else self._stored_vectors(backend, columns.tolist(), memory)
        return self.embedding.tile(backend, a, b)

    def _tile_of_only_pair(self, backend: Backend, rows: Int64s, columns: Int64s) -> TileResult:
        """Leave the one distance to `recompute`: two graphs together need fewer sweeps."""
        is_inexact = rows[:, None] < columns
        mask = is_inexact if is_inexact.any() else None
        return TileResult(np.zeros(is_inexact.shape), backend.name, is_inexact=mask)

    def recompute(
        self, backend: Backend, rows: Int64s, columns: Int64s, tile: TileResult
    ) -> TileResult:
        differs = self.duplicate_keys[rows][:, None] != self.duplicate_keys[columns]
        distances = tile.distances * differs
        for i, j in zip(*np.nonzero(differs & tile.is_inexact)):
            if not self._pairs_left:
                return TileResult(distances, tile.backend, [_TOO_MANY_INEXACT])
            self._pairs_left -= 1
            distance = self._pair_distance(backend, rows[i], columns[j])
            distances[i, j] = self._options.distance_scale * distance
        return TileResult(distances, tile.backend)

    def _pair_distance(self, backend: Backend, a: int, b: int) -> float:
        return self.embedding.pair_distance(backend, *named_graphs(self._graphs, [a, b]))

    def _stored_vectors(self, backend: Backend, graphs: list[int], memory: int) -> list[Vectors]:
        """Return a batch of one vector for each graph, which is solved only the first time."""
        with self._lock:
            if self._roots_so_far is None:
                self._roots_so_far = SpillStore(memory / 3)
            store = self._roots_so_far
            missing = [graph for graph in graphs if graph not in store]
            for start, stop in chunk_ranges(len(missing), self.embedding.graphs_at_once):
                batch = missing[start:stop]
                vectors = self.embedding.vectors(backend, named_graphs(self._graphs, batch))
                for graph, number in zip(batch, np.arange(len(batch))[:, None]):
                    # This copies, since a view would keep its whole batch alive.
                    kept = vectors.take(number) if len(batch) > 1 else vectors
                    store.put(graph, kept, kept.values.nbytes + 2 * _BYTES_PER_ARRAY)
            return [store[graph] for graph in graphs]

    def consecutive(self, backend: Backend) -> Iterator[TileResult]:
        steps = self._dense_steps if self.embedding.is_dense else self._sparse_steps
        first = 0
        for distances, errors in steps(backend):
            differs = np.diff(self.duplicate_keys[first : first + len(distances) + 1]) != 0
            is_inexact = differs & self.embedding.is_inexact(distances, errors)
            for step in np.flatnonzero(is_inexact).tolist():
                distances[step] = self._pair_distance(backend, first + step, first + step + 1)
            first += len(distances)
            yield TileResult(self._options.distance_scale * distances * differs, backend.name)

    def _sparse_steps(self, backend: Backend) -> Iterator[_Steps]:
        """Yield each step's distance, with roots as fine as the steps so far need.

        A step that turns out far smaller than those is solved again.
        """

        def roots_of(position: int, least_distance: float) -> ActiveRoots:
            part = members_of(self._graphs).make_active(position)
            graph = NamedGraph(
                self._graphs.names[position], part.graph if part else self._graphs[position]
            )
            nodes = part.nodes if part else None
            return self.embedding.active_roots(backend, graph, least_distance, nodes)

        is_large = self.embedding.n_roots >= _COARSER_FROM_ROOTS
        smallest_step = None
        previous = roots_of(0, least_distance=0.0)
        previous_least = 0.0
        for position in range(1, len(self._graphs)):
            if self.duplicate_keys[position] == self.duplicate_keys[position - 1]:
                yield _Steps(np.zeros(1), np.zeros(1))
                continue
            least = _STEP_MARGIN * smallest_step if is_large and smallest_step else 0.0
            roots = roots_of(position, least)
            step = roots.distance_to(previous)
            if step < max(least, previous_least):
                least = 0.0
                roots = roots_of(position, least)
                step = roots.distance_to(roots_of(position - 1, least))
            smallest_step = step if smallest_step is None else min(step, smallest_step)
            yield _Steps(np.array([step]), np.array([previous.error + roots.error]))
            previous = roots
            previous_least = least

    def _dense_steps(self, backend: Backend) -> Iterator[_Steps]:
        dtype = self._options.dtype
        previous = Vectors(np.zeros((0, self.embedding.n_roots), dtype), np.zeros(0, dtype))
        for start, stop in chunk_ranges(len(self._graphs), self.embedding.graphs_at_once):
            # Equal graphs, such as empty periods, are solved once.
            keys = self.duplicate_keys[start:stop]
            _, firsts, class_of = np.unique(keys, return_index=True, return_inverse=True)
            graphs = named_graphs(self._graphs, (start + firsts).tolist())
            solved = self.embedding.vectors(backend, graphs).take(class_of)
            roots = np.concatenate([previous.values, solved.values])
            errors = np.concatenate([previous.errors, solved.errors])
            previous = solved.take(np.array([-1]))

            gaps = np.diff(roots, axis=0)
            distances = np.sqrt(np.einsum("gf,gf->g", gaps, gaps, dtype=np.float64))
            yield _Steps(distances, errors[:-1] + errors[1:])


def _sample_digest(matrix: Csr) -> tuple[bytes, bool]:
    """Return a digest of evenly spaced items, and whether those are all."""
    step = max(matrix.n_rows, matrix.n_entries) // _SAMPLED_ITEMS + 1
    if step < _LEAST_SAMPLING_STEP:
        step = 1
    arrays = (matrix.indptr[::-step], matrix.indices[::step])
    return digest(*arrays, None if matrix.values is None else matrix.values[::step]), step == 1
