"""One graph's affinities as a vector, for a collection.

Each graph is solved on the nodes of all. The square roots of its affinities are then its vector,
and the distance of two graphs is the Euclidean distance of their vectors.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, largest, to_host
from ...core.errors import InputError
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Floats, Int64s
from ...graph.names import Names
from ...graph.pairing import matrix_over, renumbered_matrix
from ...runtime.threads import run_in_threads
from ..prepared import Embedding, NamedGraph, TileResult, Vectors
from . import dense
from .active import ActiveRoots, active_part
from .cancellation import rounding_of, warn_if_inexact
from .distance import solve_pair
from .groups import Grouping
from .options import DeltaConOptions
from .pair import PartialResult
from .solver import Solver, require_blocks
from .stopping import (
    DOUBLE,
    EPSILON,
    FLOAT32_ROUNDING,
    SMALLEST_EXPECTED_DISTANCE,
    AbsoluteGoal,
    check_conditioning,
)
from .system import System, make_system
from .system_pair import SystemPair

_DENSE_ENTRIES_ON_CPU = 2**18
"""A CPU solves so many entries at once, which stay in its cache. A GPU wants many more."""
_DENSE_ENTRIES_ON_GPU = 2**26
_SIDE_BY_SIDE_UP_TO = 128
"""Graphs of up to so many nodes are solved side by side. For more, BLAS has its own threads."""
_ROOTS_AT_ONCE = 2**21
_MOST_GRAPHS_AT_ONCE = 1024
_LONG_VECTOR = 2**18
"""From this length on, a CPU compares vectors in slices, each of which stays in the cache."""
_SLICE_ROOTS = 2**13


class RootEmbedding(Embedding):
    """All that is needed to solve any graph of a collection.

    Args:
        names: The nodes of all the graphs.
        top_degree: The largest degree of all the graphs, if the coupling is shared.
    """

    def __init__(
        self,
        names: Names,
        grouping: Grouping,
        options: DeltaConOptions,
        top_degree: float,
        any_directed: bool,
    ) -> None:
        self._names = names
        self._grouping = grouping
        self._options = options
        self._top_degree = top_degree
        n_nodes = len(names)
        self.is_dense = dense.suits(n_nodes, grouping.n_columns)
        # Symmetric affinities need only their upper triangle.
        self._is_triangular = self.is_dense and grouping.is_exact and not any_directed
        self.n_roots = n_nodes * grouping.n_columns
        if self._is_triangular:
            self.n_roots = n_nodes * (n_nodes + 1) // 2
        fitting = _ROOTS_AT_ONCE // max(self.n_roots, 1)
        self.graphs_at_once = min(max(fitting, 1), _MOST_GRAPHS_AT_ONCE)

    def vectors(self, backend: Backend, graphs: Sequence[NamedGraph]) -> Vectors:
        backend.require_dtype("float64")
        dtype = self._options.dtype
        out = Vectors(np.empty((len(graphs), self.n_roots), dtype), np.zeros(len(graphs), dtype))
        if not self.is_dense:
            for number, graph in enumerate(graphs):
                roots = self.active_roots(backend, graph)
                roots.expand(out.values[number].reshape(len(self._names), -1))
                out.errors[number] = roots.error
        elif self.n_roots:
            self._solve_densely(backend, graphs, out)
        return out

    def _solve_densely(self, backend: Backend, graphs: Sequence[NamedGraph], out: Vectors) -> None:
        n_nodes = len(self._names)
        entries = _DENSE_ENTRIES_ON_CPU
        if not backend.device.is_cpu:
            entries = backend.batch_size(_DENSE_ENTRIES_ON_GPU, bytes_each=64)
        chunks = [slice(*chunk) for chunk in chunk_ranges(len(graphs), entries // n_nodes**2)]
        pieces = [(backend, graphs[chunk], out.take(chunk)) for chunk in chunks]
        if backend.device == HOST and n_nodes <= _SIDE_BY_SIDE_UP_TO:
            run_in_threads(self._roots_by_inverse, pieces)
        else:
            for piece in pieces:
                self._roots_by_inverse(*piece)

    def tile(self, backend: Backend, rows: list[Vectors], columns: list[Vectors]) -> TileResult:
        is_sliced = self.n_roots >= _LONG_VECTOR and backend.device.is_cpu
        width = _SLICE_ROOTS if is_sliced else self.n_roots
        sides = [rows] if rows is columns else [rows, columns]
        errors = [np.concatenate([batch.errors for batch in batches]) for batches in sides]
        # Made once, since on a Dask worker every large allocation is fresh from the system.
        blocks = [np.empty((len(own), width)) for own in errors]

        def distances_in(start: int, stop: int) -> Float64s:
            filled = []
            for batches, block in zip(sides, blocks):
                parts = [batch.values[:, start:stop] for batch in batches]
                filled.append(
                    backend.device.asarray(np.concatenate(parts, out=block[:, : stop - start]))
                )
            return to_host(backend.distances(filled[0], filled[-1]))

        if is_sliced:
            slices = chunk_ranges(self.n_roots, width)
            distances = np.sqrt(sum(distances_in(*roots) ** 2 for roots in slices))
        else:
            distances = distances_in(0, width)

        is_inexact = self.is_inexact(distances, errors[0][:, None] + errors[-1])
        if rows is columns:
            is_inexact = np.triu(is_inexact, 1)
        distances = self._options.distance_scale * distances
        return TileResult(distances, backend.name, (), is_inexact if is_inexact.any() else None)

    def is_inexact(self, distances: Float64s, errors: Floats) -> Bools:
        """Tell whether distances between vectors with so much error between them may miss `tol`."""
        return self._options.sweep_tol * distances < errors

    def pair_distance(self, backend: Backend, a: NamedGraph, b: NamedGraph) -> float:
        """Return the unscaled distance from solving both graphs together, which cannot cancel."""
        device = HOST if self.is_dense else backend.device
        first, second = (
            self._system(backend, graph, matrix_over(graph.graph, self._names, device))
            for graph in (a, b)
        )
        system_pair = SystemPair(first, second, self._options.coupling)
        blocks = solve_pair(backend, system_pair, self._grouping, self._options, progress=False)
        squared, error, *_ = PartialResult.of(blocks, backend)
        warn_if_inexact(squared, error, self._options.sweep_tol)
        return math.sqrt(squared)

    def _error_of(self, rounding: float, total: float) -> float:
        """Return the error of roots whose squares add up to `total`, at this relative rounding."""
        error = rounding * math.sqrt(total)
        if self._options.dtype == "float32":
            # Storing rounds each root by itself, so little of it points along a distance.
            error += FLOAT32_ROUNDING * (1 + math.sqrt(self._options.sweep_tol * total))
        return error

    def active_roots(
        self,
        backend: Backend,
        graph: NamedGraph,
        least_distance: float = 0.0,
        nodes: Int64s | None = None,
    ) -> ActiveRoots:
        """Solve a graph by sweeps, which leave out the nodes that it gives no edge.

        Args:
            least_distance: The roots need be fine enough only for distances from this on.
            nodes: Where the graph's nodes stand among all, if it has only its active ones.
        """
        backend.require_dtype("float64")
        if nodes is None:
            nodes, matrix = active_part(matrix_over(graph.graph, self._names, backend.device))
        else:
            matrix = renumbered_matrix(graph.graph, len(nodes), None, backend.device)
        n_columns = self._grouping.n_columns
        roots = ActiveRoots(self._grouping.columns, nodes, n_columns, self._options.dtype)
        if not len(nodes):
            return roots
        systems = [self._system(backend, graph, matrix)]
        width = backend.block_width(len(nodes), n_columns)
        require_blocks(backend, systems, width)
        solver = Solver(backend, systems, width, DOUBLE)
        columns = backend.device.asarray(self._grouping.columns[nodes], "int32")
        # A tail W leaves the roots an error of at most `W * reach`, and a distance has two graphs.
        reach = math.sqrt(n_columns * float(systems[0].row_sums.sum()))
        tol = self._options.tol
        goal = AbsoluteGoal(tol, enough=tol * least_distance / (2 * max(reach, 1.0)))
        is_slow = False
        for start, stop in chunk_ranges(n_columns, width):
            block = to_host(solver.solve(columns - start, goal)[0])
            roots.set_columns(slice(start, stop), block[:, : stop - start])
            is_slow |= solver.is_slow

        if is_slow:
            sums = roots.affinity_sums()
            roots.error = self._error_of(rounding_of(systems[0], sums.max()), sums.sum())
        else:
            roots.error = self._error_of(EPSILON * solver.n_products, len(nodes))
        roots.error += SMALLEST_EXPECTED_DISTANCE * tol
        return roots

    def _system(self, backend: Backend, graph: NamedGraph, matrix: Csr) -> System:
        is_symmetric = not graph.graph.directed
        coupling = self._options.coupling
        try:
            return make_system(
                backend, matrix, is_symmetric, coupling, matrix.row_sums(), self._top_degree
            )
        except InputError as error:
            raise InputError(f"graph {graph.name}: {error}") from None

    def _roots_by_inverse(
        self, backend: Backend, graphs: Sequence[NamedGraph], out: Vectors
    ) -> None:
        # Dense matrices are stacked on the host, and go to the device in one piece.
        systems = [
            self._system(backend, graph, matrix_over(graph.graph, self._names, HOST))
            for graph in graphs
        ]
        affinities = dense.solve(backend.device, systems, self._grouping)
        sums = to_host(backend.device.xp.sum(affinities, axis=2))
        check_conditioning(largest(sums), self._options.tol)
        roundings = map(rounding_of, systems, sums.max(axis=1).tolist())
        out.errors[:] = list(map(self._error_of, roundings, sums.sum(axis=1).tolist()))
        entries = to_host(affinities).reshape(len(graphs), -1)
        if self._is_triangular:
            n_nodes = len(self._names)
            rows, columns = np.triu_indices(n_nodes)
            stands_for = 1.0 + (rows < columns)
            entries = np.take(entries, rows * n_nodes + columns, axis=1) * stands_for
        np.sqrt(entries, out=out.values)
