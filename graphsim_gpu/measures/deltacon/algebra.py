"""Products and solves for any right-hand side, of either sign.

`Solver` is faster, and keeps tiny entries accurate, but takes only the seeds of groups. Here an
error is small beside a column's largest entries. Blocks are (node, column), float64, on the host.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array, largest, namespace, to_host
from ...core.sparse import Csr
from ...core.types import Float64s
from .loop import Series, SolverLoop
from .stopping import EPSILON, LEAST_NOISE
from .system import System

_SLOW_RATE = 0.6
_MAX_PLAIN_SWEEPS = 100


class Algebra(ABC):
    @abstractmethod
    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        """Return the product `matrix @ block`."""

    @abstractmethod
    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        """Return `inv(I - P) @ block`, to about this relative error or what rounding allows."""


class DenseAlgebra(Algebra):
    """Products and solves with dense matrices, for graphs that `dense.suits`."""

    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        return matrix.to_device(HOST).to_dense() @ block

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        p = to_host(system.scale)[:, None] * system.matrix.to_device(HOST).to_dense()
        return np.linalg.solve(np.eye(len(p)) - p, block)


class SparseAlgebra(Algebra):
    """Products and solves on a backend. A block is one vector, or `block_width` wide."""

    def __init__(self, backend: Backend) -> None:
        backend.require_dtype("float64")
        self._backend = backend

    def product(self, matrix: Csr, block: Float64s) -> Float64s:
        operator = self._backend.operator(matrix, np.ones(matrix.n_rows), "float64")
        out = self._backend.empty(block.shape, "float64")
        operator.multiply(self._backend.device.asarray(block), out)
        return to_host(out)

    def solve(self, system: System, block: Float64s, tol: float) -> Float64s:
        right_side = self._backend.device.asarray(block)
        return to_host(_SignedSolver(self._backend, system, right_side, tol).solve())


def _norms(block: Array) -> Float64s:
    """Return the largest magnitude in a block, and the sum of all its magnitudes."""
    xp = namespace(block)
    magnitudes = xp.abs(block)
    return to_host(xp.stack([xp.max(magnitudes), xp.sum(magnitudes)]))


class _SignedSolver(SolverLoop):
    """Solves one system for a right-hand side of any sign. It stops by norms, not by roots."""

    def __init__(self, backend: Backend, system: System, right_side: Array, tol: float) -> None:
        super().__init__(backend, [system], "float64")
        self._right_side = right_side[None]
        self._tol = tol
        self._term = self._right_side
        self._total = self._right_side + 0
        self._term_norms = [_norms(right_side)]

    def solve(self) -> Array:
        if self._term_norms[0][0] > 0:
            self._run(self._tol)
        return self._total[0]

    def _add_term(self) -> Series:
        self._term = self._apply_p(self._term)
        self._total += self._term
        norms = self._term_norms
        norms.append(_norms(self._term))
        if not norms[-1][0] > 0:
            return Series.CONVERGED
        if len(norms) < 3:
            return Series.SHRINKING
        # The rate is over two sweeps, since terms swing between a hub and its leaves.
        rate = math.sqrt((norms[-1] / norms[-3]).max())
        if rate < 1 and np.all(norms[-1] <= self._tol * (1 - rate) * _norms(self._total)):
            return Series.CONVERGED
        is_slow = len(norms) > _MAX_PLAIN_SWEEPS or (len(norms) > 5 and not rate <= _SLOW_RATE)
        return Series.TOO_SLOW if is_slow else Series.SHRINKING

    def _start_correcting(self) -> None:
        (system,) = self._systems
        rounding = EPSILON * (LEAST_NOISE + math.sqrt(largest(system.matrix.row_lengths())))
        self._allowed_residual = max(self._tol / system.gain, rounding)

    def _polish(self) -> tuple[Array, float]:
        self._total = self._apply_p(self._total) + self._right_side
        residual = self._apply_p(self._total) + self._right_side - self._total
        return residual, (_norms(residual) / _norms(self._total)).max() / self._allowed_residual

    def _add_correction(self, correction: Array) -> None:
        self._total += correction

    def _solve_directly(self) -> None:
        self._total = self._corrector.solve_directly(0, self._right_side[0])[None]
