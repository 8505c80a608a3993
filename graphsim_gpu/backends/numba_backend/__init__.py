"""The tuned CPU backend: fused, vectorised kernels on our own thread pool."""

import math

import numpy as np

from ...compiled.compiler import NUMBA_VERSION
from ...core.sparse import Csr
from ...core.types import Float64s, Floats, Int32s
from ...runtime.threads import thread_count
from ..base import Backend, MatchingPlan, Neighborhoods, Operator, RootSums
from ..problems import Assignments, Problems
from . import assignment, matching, overlap, sweeps

_CACHE_LINE = 64


class NumbaBackend(Backend):
    name = "numba"
    mixes_precision = True
    vectorises_full_rows = True

    def describe(self) -> str:
        return f"Numba {NUMBA_VERSION}, {thread_count()} threads"

    def block_width(self, n_rows: int, n_columns: int) -> int:
        return sweeps.WIDTH

    def empty(self, shape: tuple[int, ...], dtype: str) -> np.ndarray:
        """Return memory that starts a cache line, so that no row of a block straddles two."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        raw = np.empty(size + _CACHE_LINE, np.uint8)
        skip = -raw.ctypes.data % _CACHE_LINE
        return raw[skip : skip + size].view(dtype).reshape(shape)

    def operator(self, matrix: Csr, scale: Float64s, dtype: str) -> Operator:
        return sweeps.NumbaOperator(matrix, scale)

    def chebyshev_step(
        self,
        operator: Operator,
        block: Floats,
        previous: Floats,
        spare: Floats,
        row_weights: Float64s,
    ) -> Float64s:
        assert isinstance(operator, sweeps.NumbaOperator)
        return operator.chebyshev_step(block, previous, row_weights)

    def root_sums(self, a: Floats, b: Floats, row_weights: Float64s) -> RootSums:
        return sweeps.root_sums(a, b, row_weights)

    def assign(self, costs: Floats, problems: Problems, maximize: bool) -> Assignments:
        return assignment.assign(costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return matching.NumbaMatchingPlan(a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Int32s:
        return overlap.overlap(queries, index, n_items)
