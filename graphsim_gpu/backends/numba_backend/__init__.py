"""The tuned CPU backend: fused, vectorised kernels on our own thread pool."""

import math
from functools import partial

import numba
import numpy as np

from ...core.devices import Array
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from ...runtime.threads import run_in_threads, thread_count, uneven_pieces
from ..base import Backend, MatchingPlan, Neighborhoods, Operator, Problems, RootSums, Step
from . import assignment, matching, overlap, sweeps

_CACHE_LINE = 64
_ROWS_PER_UNIT = 32
_ROWS_PER_SUM = 2**14
"""Fixed, so that sums round alike on any number of threads."""


def _step(parts: list[tuple[float, float]]) -> Step:
    largest, squares = zip(*parts)
    return Step(math.sqrt(max(largest)), math.sqrt(sum(squares)))


class NumbaBackend(Backend):
    name = "numba"
    mixes_precision = True

    def describe(self) -> str:
        return f"Numba {numba.__version__}, {thread_count()} threads"

    def block_width(self, n_rows: int, n_columns: int) -> int:
        return sweeps.WIDTH

    def empty(self, shape: tuple[int, ...], dtype: str) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        raw = np.empty(size + _CACHE_LINE, np.uint8)
        skip = -raw.ctypes.data % _CACHE_LINE
        return raw[skip : skip + size].view(dtype).reshape(shape)

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        bounds = np.append(np.arange(0, matrix.n_rows, _ROWS_PER_UNIT), matrix.n_rows)
        units = uneven_pieces(4 * np.diff(matrix.indptr[bounds]) + 16 * _ROWS_PER_UNIT)
        pieces = [(int(bounds[first]), int(bounds[last])) for first, last in units]
        return Operator(((matrix.indptr, matrix.indices, matrix.values), pieces), scale)

    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        self.sweep(operator, block, None, out)

    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        arrays, pieces = operator.matrix
        rows = partial(sweeps.sweep_rows, *arrays, operator.scale, term, total, out)
        return _step(run_in_threads(rows, pieces))

    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        arrays, pieces = operator.matrix
        # Seen as unsigned, a column before the block lies past its end too.
        slots = np.minimum(columns.view(np.uint32), sweeps.WIDTH).astype(np.uint8)
        rows = partial(sweeps.first_sweep_rows, *arrays, operator.scale, slots, seeds, total, out)
        return _step(run_in_threads(rows, pieces))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        rows = partial(sweeps.root_sums_rows, a, b, row_weights)
        return RootSums(
            *map(math.fsum, zip(*run_in_threads(rows, chunk_ranges(len(a), _ROWS_PER_SUM))))
        )

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
        return assignment.assign(costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return matching.Plan(a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        return overlap.overlap(queries, index, n_items)
