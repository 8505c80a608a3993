"""Single rows by pushes, on graphs where influence is *local*, such as roads and trees.

A block of sweeps costs a pass over the whole graph, however few nodes its columns reach.
"""

from queue import Empty, SimpleQueue

import numpy as np

from ...backends.base import Backend
from ...compiled.mode import Mode, can_compile, current_mode
from ...core.devices import HOST, largest
from ...core.segments import chunk_ranges
from ...core.types import Int64s
from ...runtime.threads import run_in_threads, thread_count
from .pushing import Accuracy, HostSystem, Scratch, Squares, solve_rows
from .system import System
from .system_pair import SystemPair

_PROBES = 4
_PUSHES_PER_SWEPT_ENTRY = 0.02
"""A row may visit this share of both graphs' size. Then its part of a block is as cheap."""
_NODE_IN_ENTRIES = 8
"""Sweeping a node takes as long as sweeping so many entries."""
_SWEPT_ENTRY_NANOSECONDS = 3
"""One entry takes so long for one column, over all the sweeps of a block."""
_LEAST_SWEEPING_SECONDS = 0.1
_ROWS_PER_PIECE = 256


def _tight_gain(backend: Backend, system: System) -> float:
    """Return a bound on the row sums of `inv(I - P)` that one hub does not inflate.

    With `|M|` for the largest row sum of M, it is `(1 + |P|) / (1 - |P^2|)`.
    """
    two_steps = largest(system.times_row_sums(backend))
    if two_steps >= 1:
        return system.gain
    return min(system.gain, (1 + largest(system.row_sums)) / (1 - two_steps))


def _on_host(backend: Backend, system: System) -> HostSystem:
    matrix = system.matrix.to_device(HOST, "float64")
    weights = np.zeros(0) if matrix.values is None else matrix.values
    vectors = (system.seeds, system.scale, system.row_sums)
    seeds, scale, row_sums = (HOST.asarray(vector, "float64") for vector in vectors)
    gain = _tight_gain(backend, system)
    return HostSystem(matrix.indptr, matrix.indices, weights, seeds, scale, row_sums, gain)


class LocalRows:
    """Solves rows of two systems by pushes, on the host's threads.

    Attributes:
        tol: The relative error within which a row counts as solved.
        budget: The most entries that a row may visit, which take about as long as its sweeps would.
    """

    def __init__(self, backend: Backend, system_pair: SystemPair, tol: float) -> None:
        self.tol = tol
        self._systems = [_on_host(backend, system) for system in system_pair.systems]
        self._n_nodes = system_pair.n_nodes
        self._idle_scratch: SimpleQueue[Scratch] = SimpleQueue()
        self.budget = int(_PUSHES_PER_SWEPT_ENTRY * _size_of(system_pair))

    @classmethod
    def if_faster(
        cls, backend: Backend, system_pair: SystemPair, nodes: Int64s, tol: float, credit: float = 0
    ) -> "LocalRows | None":
        """Return a solver if pushes settle most of a few of these nodes, and else `None`."""
        if not (backend.device.is_cpu and len(nodes) and _repays_compiling(system_pair, nodes)):
            return None
        local = cls(backend, system_pair, tol)
        return local if local.suits(nodes, credit) else None

    def suits(self, nodes: Int64s, credit: float = 0.0) -> bool:
        """Tell whether pushes settle at least half of a few of these nodes."""
        probes = nodes[np.linspace(0, len(nodes) - 1, _PROBES).astype(int)]
        values, errors, _ = self.solve(probes, self.tol, credit)
        return bool(2 * np.count_nonzero(errors <= self.tol * (values + credit)) >= _PROBES)

    def solve(self, nodes: Int64s, tol: float, credit: float = 0.0) -> Squares:
        """Push each row until its error is `tol * (square + credit)`, or its budget is spent."""
        out = Squares(np.empty(len(nodes)), np.empty(len(nodes)), np.empty(len(nodes), np.int64))
        accuracy = Accuracy(float(tol), float(credit), self.budget)
        first, second = self._systems

        def solve_piece(start: int, stop: int) -> None:
            try:
                scratch = self._idle_scratch.get_nowait()
            except Empty:
                scratch = Scratch.of(self._n_nodes)
            solve_rows.compiled(first, second, accuracy, scratch, nodes, out, start, stop)
            self._idle_scratch.put(scratch)

        step = min(_ROWS_PER_PIECE, len(nodes) // (4 * thread_count()))
        run_in_threads(solve_piece, chunk_ranges(len(nodes), step))
        return out


def _repays_compiling(system_pair: SystemPair, nodes: Int64s) -> bool:
    """Tell whether to load the kernel.

    Pushes and sweeps agree only within `tol`, so the answer must not depend on earlier calls.
    """
    if current_mode() is not Mode.FASTER:
        return current_mode() is Mode.COMPILED
    seconds = 1e-9 * _SWEPT_ENTRY_NANOSECONDS * _size_of(system_pair) * len(nodes)
    return seconds > _LEAST_SWEEPING_SECONDS and can_compile()


def _size_of(system_pair: SystemPair) -> int:
    """Return the work of sweeping both graphs once, in entries."""
    n_entries = sum(system.matrix.n_entries for system in system_pair.systems)
    return n_entries + 2 * _NODE_IN_ENTRIES * system_pair.n_nodes
