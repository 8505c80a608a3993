"""The plain CPU backend: nothing to compile, and short enough to check by eye."""

from contextlib import suppress

import numpy as np

from ..core.devices import Array
from ..core.sparse import Csr
from .array_backend import ArrayBackend
from .base import Operator


class ScipyBackend(ArrayBackend):
    name = "scipy"

    def describe(self) -> str:
        import scipy

        return f"SciPy {scipy.__version__}, NumPy {np.__version__}"

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        return Operator(matrix.to_scipy(dtype), scale.astype(dtype))

    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        np.multiply(operator.matrix @ block, operator.scale[:, None], out=out)

    def solve_batch(self, costs: Array, n_rows: np.ndarray) -> Array:
        from scipy.optimize import linear_sum_assignment

        columns = np.full(costs.shape[:2], -1)
        for at, count in enumerate(n_rows.tolist()):
            with suppress(ValueError):  # No assignment exists.
                columns[at, :count] = linear_sum_assignment(costs[at, :count])[1]
        return columns
