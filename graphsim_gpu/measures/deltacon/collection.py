"""DeltaCon over a collection: each graph is solved once, and distances are Euclidean from there."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array, largest, to_host
from ...core.errors import InputError, warn
from ...core.options import float_type, real_number
from ...core.segments import chunk_ranges
from ...graph.graphset import GraphSet, digest
from ...graph.labels import Labels
from ...graph.pairing import matrix_over, union_of
from ...runtime.spill import SpillStore
from ..prepared import Prepared
from . import dense
from .distance import require_blocks
from .groups import make_grouping
from .pair import scipy_seconds
from .solver import WIDE, Remainder, Solver, check_conditioning
from .system import System, checked_coupling, distance_scale, make_system

_GRAPHS_PER_SIDE = 1024
_DENSE_ENTRIES_AT_ONCE = 2**18
_BLOCKS_IN_MEMORY = 8
_MARGIN = 1e-6


class _AbsoluteGoal:
    """The partner is unknown, so the roots must be fine enough for even a tiny distance."""

    def __init__(self, tol: float) -> None:
        self._allowed = _MARGIN * tol

    def excess(self, affinities: Array, remainder: Remainder) -> float:
        return remainder.largest / self._allowed


class Affinities(Prepared):
    def __init__(
        self,
        graphs: GraphSet,
        *,
        groups: Any = "auto",
        seed: int = 0,
        coupling: str | float = "per-graph",
        tol: float = 1e-6,
        dtype: Any = "float64",
    ) -> None:
        self._coupling, self._dtype = checked_coupling(coupling), float_type(dtype)
        self._tol, self._graphs = real_number("tol", tol, below=1), graphs
        self._names = union_of(graphs)
        self.grouping = make_grouping(groups, seed, self._names, graphs)
        keys, sizes, self._top, self._n_entries = [], [], 0.0, 0
        undirected = True
        for graph in graphs:
            undirected &= not graph.directed
            matrix = matrix_over(graph, self._names)
            keys.append(digest(matrix.indptr, matrix.indices, matrix.values))
            sizes.append(graph.n_nodes)
            self._n_entries += matrix.n_entries
            if coupling == "shared":
                self._top = max(self._top, largest(matrix.row_sums()))
        if len(sizes) > 1 and sum(sizes) - len(self._names) < (sum(sizes) - max(sizes)) / 10:
            warn("nodes are paired by name, but these graphs share few names; try another measure")
        self.kinds, self.sizes = Labels.of(keys).codes, np.ones(len(keys), np.int64)
        self._n_features = len(self._names) * self.grouping.n_columns
        self._is_dense = dense.suits(len(self._names), self.grouping.n_columns)
        self._mirrored = undirected and self._is_dense and self.grouping.reported == "exact"
        if self._mirrored:
            self._n_features = len(self._names) * (len(self._names) + 1) // 2
        self._solved: SpillStore | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_solved": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def side(self, memory: int) -> int:
        fitting = memory // self.bytes_for(1)
        return max(1, min(_GRAPHS_PER_SIDE, fitting, int((memory / 200) ** 0.5)))

    def bytes_for(self, size: int) -> int:
        return _BLOCKS_IN_MEMORY * 8 * max(self._n_features, 1) * size

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        n_nodes, count = len(self._names), len(self._graphs)
        solving = count * scipy_seconds(
            n_nodes, self._n_entries // max(count, 1), self.grouping.n_columns
        )
        return solving + 2e-11 * len(rows) * len(columns) * self._n_features

    def _system(self, backend: Backend, at: int) -> System:
        graph = self._graphs[at]
        matrix = matrix_over(graph, self._names, backend.device if not self._is_dense else HOST)
        try:
            return make_system(
                backend, matrix, not graph.directed, self._coupling, matrix.row_sums(), self._top
            )
        except InputError as error:
            raise InputError(f"graph {self._graphs.names[at]}: {error}") from None

    def _roots_by_sweeps(self, backend: Backend, at: int, out: np.ndarray) -> None:
        system, grouping = self._system(backend, at), self.grouping
        width = backend.block_width(len(self._names), grouping.n_columns)
        require_blocks(backend, [system], width)
        solver = Solver(backend, [system], grouping.columns, width, WIDE, self._tol, lambda: None)
        for start, stop in chunk_ranges(grouping.n_columns, width):
            block = to_host(solver.solve(start, _AbsoluteGoal(self._tol))[0])
            np.sqrt(block[:, : stop - start], out=out.reshape(len(block), -1)[:, start:stop])

    def _roots_by_inverse(
        self, backend: Backend, graphs: list[int], out: np.ndarray, start: int, stop: int
    ) -> None:
        systems = [self._system(backend, at) for at in graphs[start:stop]]
        affinities = dense.solve(backend.device, systems, self.grouping)
        check_conditioning(largest(backend.device.xp.sum(affinities, axis=2)), self._tol)
        entries = to_host(affinities).reshape(stop - start, -1)
        if self._mirrored:  # An entry above the diagonal stands for two.
            rows, columns = np.triu_indices(len(self._names))
            entries = np.take(entries, rows * len(self._names) + columns, 1) * (
                1.0 + (rows < columns)
            )
        np.sqrt(entries, out=out[start:stop])

    def roots(self, backend: Backend, graphs: list[int]) -> np.ndarray:
        """A row for each graph, with the square roots of its affinities."""
        backend.require_type("float64")
        out = np.empty((len(graphs), self._n_features), self._dtype)
        if not self._is_dense:
            for at, row in zip(graphs, out):
                self._roots_by_sweeps(backend, at, row)
        elif self._n_features:
            entries = (
                _DENSE_ENTRIES_AT_ONCE if backend.device.is_cpu else backend.fitting(2**26, 64)
            )
            for batch in chunk_ranges(len(graphs), entries // len(self._names) ** 2):
                self._roots_by_inverse(backend, graphs, out, *batch)
        return out

    def _stored_roots(self, backend: Backend, graphs: list[int], memory: int) -> Array:
        with self._lock:
            solved = self._solved = self._solved or SpillStore(memory / 3)
            missing = [at for at in graphs if at not in solved]
            for at, row in zip(missing, self.roots(backend, missing)):
                solved.put(at, row.copy(), row.nbytes + 200)
            block = np.empty((len(graphs), self._n_features))
            for row, at in zip(block, graphs):
                row[:] = solved[at]
        return backend.device.asarray(block)

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        a = self._stored_roots(backend, rows.tolist(), memory)
        b = a if rows is columns else self._stored_roots(backend, columns.tolist(), memory)
        return distance_scale(self._coupling) * to_host(backend.distances(a, b)), []

    def consecutive(self, backend: Backend) -> Iterator[np.ndarray]:
        """The distance from each graph to the next, some at a time."""
        previous = np.zeros((0, self._n_features), self._dtype)
        step = min(_GRAPHS_PER_SIDE, 2**21 // max(self._n_features, 1))
        for start, stop in chunk_ranges(len(self._graphs), step):
            # Runs of equal graphs, such as empty periods, are solved once.
            _, firsts, inverse = np.unique(self.kinds[start:stop], True, True)
            roots = np.concatenate(
                [previous, self.roots(backend, (start + firsts).tolist())[inverse]]
            )
            previous, gaps = roots[-1:].copy(), np.diff(roots, axis=0)
            distances = np.sqrt(np.einsum("gf,gf->g", gaps, gaps, dtype=np.float64))
            yield (
                distance_scale(self._coupling)
                * distances
                * (np.diff(self.kinds[max(start - 1, 0) : stop]) != 0)
            )
