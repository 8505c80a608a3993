"""A head start for the series, by Chebyshev's semi-iteration (Golub and Varga, 1961).

If the eigenvalues of P are real and lie within a *radius*, then the guesses

    X_(k+1) = omega_(k+1) (B + P X_k) + (1 - omega_(k+1)) X_(k-1)

have errors that shrink by `radius / (1 + sqrt(1 - radius^2))` in a sweep, and not by the radius.
These sweeps also move half the bytes of the series', since they keep no sum and measure nothing.

Nothing here needs to be right. The series goes on from the last guess, and the usual stopping rule
judges that. A radius that is off only costs sweeps.
"""

import math
from collections.abc import Sequence

from ...backends.base import Backend
from .system import System

_LEAST_RADIUS = 0.15
"""Under this radius, the series ends within a few sweeps anyway."""
_MOST_RADIUS = 0.85
"""Over this radius, Krylov corrections are faster."""
_RADIUS_MARGIN = 1.15
"""One product sees the bulk of a graph, and its densest spots have larger eigenvalues."""
_LEAST_REDUCTION = {"float32": 1e-7, "float64": 1e-14}
"""A guess of each type cannot get closer than this."""


def estimate_radius(backend: Backend, systems: Sequence[System]) -> float | None:
    """Estimate the largest eigenvalue of any P, or return `None` if a head start would not pay.

    Every system has a say, so that a distance does not depend on which graph comes first.
    """
    if not backend.device.has_float64:
        return None
    radius = max(_radius_of(backend, system) for system in systems)
    return radius if _LEAST_RADIUS < radius < _MOST_RADIUS else None


def _radius_of(backend: Backend, system: System) -> float:
    """Estimate the largest eigenvalue of P, or return 0 if its row sums show that it is small."""
    xp = backend.device.xp
    row_sums = backend.device.asarray(system.row_sums, "float64")
    squared_norm = float(xp.sum(row_sums * row_sums))
    if not squared_norm > _LEAST_RADIUS**2 * system.matrix.n_rows:
        return 0.0
    product = system.times_row_sums(backend)
    return _RADIUS_MARGIN * math.sqrt(float(xp.sum(product * product)) / squared_norm)


def omegas(radius: float, is_symmetric: bool, reduction: float, dtype: str) -> list[float]:
    """Return `omega` for as many sweeps as should shrink the error by the factor `reduction`.

    A directed graph may have complex eigenvalues, which only plain sweeps are sure to damp.
    """
    rate = radius / (1 + math.sqrt(1 - radius**2)) if is_symmetric else radius
    n_sweeps = round(math.log(max(reduction, _LEAST_REDUCTION[dtype])) / math.log(rate)) - 1
    if not is_symmetric:
        return [1.0] * n_sweeps
    omega = 2.0
    return [omega := 1 / (1 - radius**2 * omega / 4) for _ in range(n_sweeps)]
