"""Single rows of the exact affinities, which are columns of the transposed systems."""

from collections.abc import Callable

import numpy as np

from ...backends.base import Backend
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Int64s
from .distance import BlockSolver
from .options import DeltaConOptions
from .system_pair import SystemPair

_MOST_AT_ONCE = 32


class RowSolver:
    """Computes what chosen rows add to the exact squared distance.

    Attributes:
        width: So many are solved together. The tolerance holds for their sum.
        squared_error: What rounding may have changed in the squares of all rows so far.
    """

    def __init__(
        self,
        backend: Backend,
        system_pair: SystemPair,
        options: DeltaConOptions,
        on_product: Callable[[], None],
    ) -> None:
        self.width = backend.block_width(system_pair.n_nodes, _MOST_AT_ONCE)
        self.squared_error = 0.0
        self._device = backend.device
        self._n_nodes = system_pair.n_nodes
        self._solver = BlockSolver(
            backend, system_pair.transposed(), self.width, options, on_product
        )

    def squares(self, nodes: Int64s) -> Float64s:
        """Return what each of these distinct nodes' rows adds to the squared distance."""
        squares = np.empty(len(nodes))
        for start, stop in chunk_ranges(len(nodes), self.width):
            columns = np.full(self._n_nodes, -1, np.int32)
            columns[nodes[start:stop]] = np.arange(stop - start)
            block = self._solver.solve(self._device.asarray(columns))
            squares[start:stop] = block.column_squares()[: stop - start]
            self.squared_error += block.squared_error
        return squares
