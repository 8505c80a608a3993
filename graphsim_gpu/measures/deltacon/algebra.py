"""Products and solves for any right-hand side, of either sign.

`Solver` is faster, and keeps tiny entries accurate, but takes only the seeds of groups. Here an
error is small beside a column's largest entries. Blocks are (node, column), float64, on the host.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...backends.base import Backend, Operator
from ...core.devices import HOST, Array, largest, namespace, to_host
from ...core.sparse import Csr
from ...core.types import Float64s
from .corrector import Corrector
from .stopping import EPSILON, LEAST_NOISE
from .system import System

_SLOW_RATE = 0.6
_MAX_PLAIN_SWEEPS = 100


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
        return matrix.to_device(HOST).to_dense() @ block

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        p = to_host(system.scale)[:, None] * system.matrix.to_device(HOST).to_dense()
        return np.linalg.solve(np.eye(len(p)) - p, block)


class SparseAlgebra(Algebra):
    """On a backend. A block is one vector, or as wide as the backend's `block_width`."""

    def __init__(self, backend: Backend) -> None:
        backend.require_dtype("float64")
        self._backend = backend

    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        operator = self._backend.operator(matrix, np.ones(matrix.n_rows), "float64")
        return to_host(_multiply(self._backend, operator, self._backend.device.asarray(block)))

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        right_side = self._backend.device.asarray(block)
        return to_host(_Solve(self._backend, system, right_side, tol).run())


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
    """Plain sweeps, and if those are slow a `Corrector`. It stops by norms, not by roots."""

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

    def _apply_system(self, blocks: Array) -> Array:
        return blocks - self._apply_p(blocks[0])

    def _accelerate(self, total: Array) -> Array:
        system = self._system
        corrector = Corrector(self._backend, [system])
        rounding = EPSILON * (LEAST_NOISE + math.sqrt(largest(system.matrix.row_lengths())))
        allowed = max(self._tol / system.gain, rounding)
        while True:
            total = self._apply_p(total) + self._right_side
            residual = self._apply_p(total) + self._right_side - total
            excess = (_norms(residual) / _norms(total)).max() / allowed
            if excess <= 1:
                return total
            if corrector.factor_if_due(self._n_products):
                return corrector.solve_directly(0, self._right_side)
            (correction,) = corrector.correction(
                self._apply_system, residual[None], excess, self._n_products, self._tol
            )
            total += correction
