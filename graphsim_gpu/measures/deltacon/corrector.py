"""What to do where plain sweeps are too slow: Krylov corrections, and at last a factorisation.

`docs/deltacon-accuracy.md` gives the reason for each constant.
"""

import math
from collections.abc import Sequence

from ...backends.base import Backend
from ...core.devices import Array, largest, to_host
from ...core.errors import ConvergenceError
from . import krylov
from .factoring import DirectSolver, factorize
from .system import System

MAX_PRODUCTS = 20_000
_PRODUCTS_BEFORE_FACTORING = 300
_REDUCTION_MARGIN = 0.1
_MILDEST_REDUCTION = 1e-2
_STRONGEST_REDUCTION = 1e-10


class Corrector:
    """Corrects systems that are solved in step. Blocks are (graph, node, column), on the device."""

    def __init__(self, backend: Backend, systems: Sequence[System]) -> None:
        self._backend = backend
        self._systems = systems
        self._direct_solvers: list[DirectSolver] = []
        self._tried_factoring = False

    @property
    def is_factored(self) -> bool:
        return bool(self._direct_solvers)

    def factor_if_due(self, n_products: int) -> bool:
        """Try once, after many products, to factor the systems, and return `is_factored`."""
        if n_products >= _PRODUCTS_BEFORE_FACTORING and not self._tried_factoring:
            self._tried_factoring = True
            solvers = [solver for solver in map(factorize, self._systems) if solver is not None]
            if len(solvers) == len(self._systems):
                self._direct_solvers = solvers
        return self.is_factored

    def solve_directly(self, graph: int, right_side: Array) -> Array:
        """Return one graph's solution for a right-hand side. It needs `is_factored`."""
        return self._backend.device.asarray(self._direct_solvers[graph](to_host(right_side)))

    def correction(
        self,
        apply_system: krylov.Product,
        residual: Array,
        excess: float,
        n_products: int,
        tol: float,
    ) -> Array:
        """Solve `(I - P) x = residual`, for an error that is `excess` times too large."""
        if n_products >= MAX_PRODUCTS or not math.isfinite(largest(abs(residual))):
            raise ConvergenceError(
                f"DeltaCon did not converge to tol={tol:g} in {n_products:,} sweeps; "
                "raise tol, scale very large weights down, or pass a smaller coupling"
            )
        reduction = min(max(_STRONGEST_REDUCTION, _REDUCTION_MARGIN / excess), _MILDEST_REDUCTION)
        limit = MAX_PRODUCTS
        if not self._tried_factoring:
            limit = min(limit, _PRODUCTS_BEFORE_FACTORING)
        max_products = max(2, limit - n_products)

        dot = self._backend.column_dots
        if not all(system.is_symmetric for system in self._systems):
            return krylov.bicgstab(apply_system, dot, residual, reduction, max_products)
        device = self._backend.device
        seeds = device.xp.stack([device.asarray(system.seeds) for system in self._systems])
        return krylov.conjugate_gradients(
            apply_system, dot, residual, 1 / seeds[:, :, None], reduction, max_products
        )
