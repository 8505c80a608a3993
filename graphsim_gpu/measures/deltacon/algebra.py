"""Products and solves for any right-hand side, of either sign.

`Solver` is faster, and keeps tiny entries accurate, but takes only the seeds of groups. Here an
error is small beside a column's largest entries. Blocks are (node, column), float64, on the host.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...backends.base import Backend, Operator
from ...core.devices import HOST, Array, largest, namespace, to_host
from ...core.errors import ConvergenceError
from ...core.sparse import Csr
from ...core.types import Float64s
from . import krylov
from .factoring import factorize
from .solver import MAX_PRODUCTS, PRODUCTS_BEFORE_FACTORING
from .stopping import EPSILON
from .system import System

_SLOW_RATE = 0.6
_MAX_PLAIN_SWEEPS = 100
_REDUCTION_MARGIN = 0.1
_STRONGEST_REDUCTION = 1e-10


class Algebra(ABC):
    @abstractmethod
    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        """`matrix @ block`."""

    @abstractmethod
    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        """`inv(I - P) @ block`, to about this relative error, or to what rounding allows."""


class DenseAlgebra(Algebra):
    """For graphs that `dense.suits`."""

    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        return _as_array(matrix) @ block

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        p = to_host(system.scale)[:, None] * _as_array(system.matrix)
        return np.linalg.solve(np.eye(len(p)) - p, block)


def _as_array(matrix: Csr) -> Float64s:
    matrix = matrix.to_device(HOST)
    array = np.zeros((matrix.n_rows, matrix.n_rows))
    array[matrix.entry_rows(), matrix.indices] = 1 if matrix.values is None else matrix.values
    return array


class SparseAlgebra(Algebra):
    """On a backend. A block is one vector, or as wide as the backend's `block_width`."""

    def __init__(self, backend: Backend) -> None:
        backend.require_dtype("float64")
        self._backend = backend

    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        operator = self._backend.operator(matrix, np.ones(matrix.n_rows), "float64")
        return to_host(_multiply(self._backend, operator, self._backend.device.asarray(block)))

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        return to_host(
            _Solve(self._backend, system, self._backend.device.asarray(block), tol).run()
        )


def _multiply(backend: Backend, operator: Operator, block: Array) -> Array:
    out = backend.empty(tuple(block.shape), "float64")
    operator.multiply(block, out)
    return out


def _norms(block: Array) -> Float64s:
    """The largest magnitude, and the sum of all."""
    xp = namespace(block)
    magnitudes = xp.abs(block)
    return to_host(xp.stack([xp.max(magnitudes), xp.sum(magnitudes)]))


class _Solve:
    """The three methods of `Solver`, in the same order."""

    def __init__(self, backend: Backend, system: System, right_side: Array, tol: float) -> None:
        self._backend = backend
        self._system = system
        self._operator = system.operator(backend, "float64")
        self._right_side = right_side
        self._tol = tol
        self._n_products = 0

    def run(self) -> Array:
        total = self._right_side + 0
        return total if self._sum_series(total) else self._accelerate(total)

    def _apply_p(self, block: Array) -> Array:
        self._n_products += 1
        return _multiply(self._backend, self._operator, block)

    def _sum_series(self, total: Array) -> bool:
        term = self._right_side
        norms = [_norms(term)]
        while norms[-1][0] > 0:
            term = self._apply_p(term)
            total += term
            norms.append(_norms(term))
            if len(norms) < 3:
                continue
            # Over two sweeps, since terms swing between a hub and its leaves.
            rate = math.sqrt((norms[-1] / norms[-3]).max())
            if rate < 1 and np.all(norms[-1] <= self._tol * (1 - rate) * _norms(total)):
                break
            if len(norms) > _MAX_PLAIN_SWEEPS or (len(norms) > 5 and not rate <= _SLOW_RATE):
                return False
        return True

    def _accelerate(self, total: Array) -> Array:
        system = self._system
        rounding = EPSILON * (4 + math.sqrt(largest(system.matrix.row_lengths())))
        may_factor = True
        while True:
            total = self._apply_p(total) + self._right_side
            residual = self._apply_p(total) + self._right_side - total
            excess = (_norms(residual) / _norms(total)).max() / max(
                self._tol / system.gain, rounding
            )
            if excess <= 1:
                return total
            if may_factor and self._n_products >= PRODUCTS_BEFORE_FACTORING:
                may_factor = False
                if solve := factorize(system):
                    return self._backend.device.asarray(solve(to_host(self._right_side)))
            if self._n_products >= MAX_PRODUCTS or not math.isfinite(excess):
                raise ConvergenceError(
                    f"DeltaCon did not converge in {self._n_products:,} sweeps; scale very large "
                    "weights down, or pass a smaller coupling"
                )
            limit = PRODUCTS_BEFORE_FACTORING if may_factor else MAX_PRODUCTS
            reduction = max(_REDUCTION_MARGIN / excess, _STRONGEST_REDUCTION)
            total += self._correction(residual, reduction, max(2, limit - self._n_products))

    def _correction(self, residual: Array, reduction: float, max_products: int) -> Array:
        def apply_system(blocks: Array) -> Array:
            return blocks - self._apply_p(blocks[0])

        blocks = residual[None]
        dot = self._backend.column_dots
        if not self._system.is_symmetric:
            return krylov.bicgstab(apply_system, dot, blocks, reduction, max_products)[0]
        weights = 1 / self._backend.device.asarray(self._system.seeds)[:, None]
        return krylov.conjugate_gradients(
            apply_system, dot, blocks, weights, reduction, max_products
        )[0]
