"""The plain CPU backend: nothing to compile, and short enough to check by eye."""

import numpy as np

from ..core.arrays import Array
from ..core.sparse import Csr
from .base import Backend, Operator


class ScipyBackend(Backend):
    name = "scipy"

    def describe(self) -> str:
        import scipy

        return f"SciPy {scipy.__version__}, NumPy {np.__version__}"

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        return Operator(matrix.to_scipy(dtype), scale.astype(dtype))

    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        np.multiply(operator.matrix @ block, operator.scale[:, None], out=out)
