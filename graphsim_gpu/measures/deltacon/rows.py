"""Single rows of the exact affinities: by pushes, or as columns of the transposed systems."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.caching import cached_property
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Int64s
from .distance import BlockSolver
from .local_rows import LocalRows
from .options import DeltaConOptions
from .system_pair import SystemPair

_MOST_AT_ONCE = 32
_LOCAL_AT_ONCE = 64


class SolvedRows(NamedTuple):
    """What some rows add to the exact squared distance.

    Attributes:
        scales: For each row, the square to which its tolerance is relative: its own, or the sum of
            those that were swept with it.
    """

    squares: Float64s
    scales: Float64s


class RowSolver:
    """Computes what chosen rows add to the exact squared distance.

    Args:
        local: A solver to try first, if influence is local.

    Attributes:
        width: So many rows are best solved together.
        cost: The time spent so far, in rows that were swept.
        squared_error: What rounding may have changed in the squares of all rows so far.
        n_sweeps: The most sweeps that any block took.
    """

    def __init__(
        self,
        backend: Backend,
        system_pair: SystemPair,
        options: DeltaConOptions,
        on_product: Callable[[], None],
        local: LocalRows | None,
    ) -> None:
        self._backend = backend
        self._system_pair = system_pair
        self._options = options
        self._on_product = on_product
        self._local = local
        self._block_width = backend.block_width(system_pair.n_nodes, _MOST_AT_ONCE)
        self.width = _LOCAL_AT_ONCE if local else self._block_width
        self.cost = 0.0
        self.squared_error = 0.0
        self.n_sweeps = 0

    @cached_property
    def _block_solver(self) -> BlockSolver:
        transposed = self._system_pair.transposed()
        return BlockSolver(
            self._backend, transposed, self._block_width, self._options, self._on_product
        )

    def solve(self, nodes: Int64s, credit: float = 0.0) -> SolvedRows:
        """Solve the rows of these distinct nodes. Each may count `credit` as part of its square."""
        squares = np.empty(len(nodes))
        unsolved = np.arange(len(nodes))
        if self._local is not None:
            tol = self._local.tol
            squares, errors, work = self._local.solve(nodes, tol, credit)
            unsolved = np.flatnonzero(~(errors <= tol * (squares + credit)))
            self.cost += work.sum() / max(self._local.budget, 1)
        scales = squares.copy()
        for start, stop in chunk_ranges(len(unsolved), self._block_width):
            rows = unsolved[start:stop]
            columns = np.full(self._system_pair.n_nodes, -1, np.int32)
            columns[nodes[rows]] = np.arange(len(rows))
            on_device = self._backend.device.asarray(columns)
            block = self._block_solver.solve(on_device, credit * len(rows))
            squares[rows] = block.column_squares()[: len(rows)]
            scales[rows] = block.squared_distance
            self.cost += self._block_width
            self.squared_error += block.squared_error
            self.n_sweeps = max(self.n_sweeps, block.n_sweeps)
        return SolvedRows(squares, scales)
