"""The one loop that solves `(I - P) X = B`. It tries three methods in turn:

1. Plain sweeps, which add up the series `B + P B + P P B + ...`. They keep even the tiniest
   entries accurate, which matters because the square root magnifies their errors.
2. If the series shrinks slowly: Krylov corrections, with plain sweeps between them.
3. If those crawl too, and the graph is thin: a sparse factorisation on the host.

A subclass says what B is, and when X is accurate enough. `solver.py` does so for affinities, and
`algebra.py` for a B of any sign.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto

from ...backends.base import Backend
from ...core.devices import Array
from .corrector import Corrector
from .system import System


class Series(Enum):
    """How the series stands after a plain sweep."""

    CONVERGED = auto()
    SHRINKING = auto()
    TOO_SLOW = auto()


class SolverLoop(ABC):
    """Solves several systems in step. Blocks are (graph, node, column), on the device.

    Attributes:
        n_products: How many times each graph's matrix was applied, in the latest solve.
        is_slow: Whether plain sweeps were too slow for that solve.
    """

    def __init__(
        self,
        backend: Backend,
        systems: Sequence[System],
        dtype: str,
        on_product: Callable[[], None] = lambda: None,
    ) -> None:
        self._backend = backend
        self._systems = systems
        self._operators = [system.operator(backend, dtype) for system in systems]
        self._corrector = Corrector(backend, systems)
        self._on_product = on_product
        self.n_products = 0
        self.is_slow = False

    def _run(self, tol: float) -> None:
        """Solve for the subclass's B. Only an error message needs `tol`."""
        self.n_products = 0
        series = Series.TOO_SLOW if self._corrector.is_factored else Series.SHRINKING
        while series is Series.SHRINKING:
            series = self._add_term()
        self.is_slow = series is Series.TOO_SLOW
        if not self.is_slow:
            return

        self._start_correcting()
        while not self._corrector.is_factored:
            residual, excess = self._polish()
            if excess <= 1:
                return
            if not self._corrector.factor_if_due(self.n_products):
                self._add_correction(
                    self._corrector.correction(
                        self._apply_system, residual, excess, self.n_products, tol
                    )
                )
        self._solve_directly()

    @abstractmethod
    def _add_term(self) -> Series:
        """Add the next term of the series to X, and say how the series stands."""

    def _start_correcting(self) -> None:  # noqa: B027
        """Make ready for the slower methods, or refuse them."""

    @abstractmethod
    def _polish(self) -> tuple[Array, float]:
        """Sweep X, and return its residual and the factor by which its error is too large."""

    @abstractmethod
    def _add_correction(self, correction: Array) -> None:
        """Add a Krylov method's solution for the residual to X."""

    @abstractmethod
    def _solve_directly(self) -> None:
        """Replace X by the solution that the corrector's factorisation gives."""

    def _count_product(self) -> None:
        self.n_products += 1
        self._on_product()

    def _apply_p(self, blocks: Array) -> Array:
        """Return `P @ block` for each graph's block, in float64."""
        out = self._backend.empty(tuple(blocks.shape), "float64")
        for graph, operator in enumerate(self._operators):
            operator.multiply(blocks[graph], out[graph])
        self._count_product()
        return out

    def _apply_system(self, blocks: Array) -> Array:
        """Return `(I - P) @ block` for each graph's block."""
        out = self._apply_p(blocks)
        out *= -1
        out += blocks
        return out
