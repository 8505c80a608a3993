"""The plain CPU backend: nothing to compile, and short enough to check by eye."""

import numpy as np

from ..core.sparse import Csr
from ..core.types import Float64s, Floats, Int32s, Int64s
from .array_backend import ArrayBackend, ArrayOperator
from .base import Operator
from .problems import Assignments, Problems, cost_limit
from .scipy_solver import load_linear_sum_assignment


class _ScipyOperator(ArrayOperator):
    def _product_with_ones(self, columns: Int32s, spare: Floats, scratch: Floats) -> Floats:
        """Move each entry to its neighbour's column, or to a spare one, and add up the repeats."""
        n_rows, width = spare.shape
        lanes = np.where((columns >= 0) & (columns < width), columns, width)
        matrix = self._matrix
        arrays = (matrix.data, lanes.take(matrix.indices), matrix.indptr)
        return type(matrix)(arrays, shape=(n_rows, width + 1)).toarray()[:, :width]


class ScipyBackend(ArrayBackend):
    name = "scipy"

    def describe(self) -> str:
        import scipy

        return f"SciPy {scipy.__version__}, NumPy {np.__version__}"

    def operator(self, matrix: Csr, scale: Float64s, dtype: str) -> Operator:
        return _ScipyOperator(matrix.to_scipy(dtype), scale.astype(dtype))

    def assign(self, costs: Floats, problems: Problems, maximize: bool) -> Assignments:
        """Solve a stack of usable square problems as it lies, and pad any others."""
        size = int(problems.n_rows[0]) if problems.is_uniform else 0
        if not size or problems.n_columns[0] != size or not problems.n_problems:
            return super().assign(costs, problems, maximize)
        stack = costs[: problems.n_problems * size * size].reshape(-1, size, size)
        limit = cost_limit(costs.dtype.name)
        if not (-limit < stack.min() and stack.max() < limit):
            return super().assign(costs, problems, maximize)
        solve = load_linear_sum_assignment()
        columns = np.concatenate([solve(matrix, maximize)[1] for matrix in stack])
        paid = stack.reshape(-1, size)[np.arange(len(columns)), columns]
        return Assignments(columns, paid.reshape(-1, size).sum(axis=1))

    def solve_batch(self, costs: Floats, n_rows: Int64s) -> Int64s:
        linear_sum_assignment = load_linear_sum_assignment()
        chosen = np.full(costs.shape[:2], -1)
        for problem, height in enumerate(n_rows.tolist()):
            try:
                _, chosen[problem, :height] = linear_sum_assignment(costs[problem, :height])
            except ValueError:  # No assignment exists.
                continue
        return chosen
