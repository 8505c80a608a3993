"""The linear system `(I + a D - c A) X = seeds` of one graph, and its coupling."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...backends.base import Backend, Operator
from ...core.devices import Array, largest, namespace
from ...core.errors import InputError
from ...core.options import one_of, real_number
from ...core.sparse import Csr

_STABILITY_SWEEPS = 3000
_RUNAWAY = 1e15


def checked_coupling(coupling: Any) -> str | float:
    if isinstance(coupling, str):
        return one_of("coupling", coupling, ("per-graph", "shared", "fabp"))
    return real_number("coupling", coupling)


def distance_scale(coupling: str | float) -> float:
    """The authors' program seeds with 0.01 rather than 1, and distances are in square roots."""
    return 0.1 if coupling == "fabp" else 1.0


def coefficients(coupling: str | float, top: Any, total: Any, squares: Any) -> tuple[Any, Any]:
    """`a` and `c` from the largest degree, the sum of degrees and the sum of their squares.

    These are numbers for one graph, or arrays for many. For `"shared"`, `top` is the largest
    degree of all the graphs.
    """
    if coupling == "fabp":
        linear = total + 2
        # Written so that nothing cancels: c1^2 + 4 c2, and 1/(4 h^2) - 1.
        root = np.sqrt(total * (total + 4) + 4 * squares)
        excess = np.where(total > 0, (total + root) / 2, np.inf)
        return 1 / excess, np.sqrt((linear + root) / 2) / excess
    strength = 1 / (1 + top) if isinstance(coupling, str) else coupling + 0 * top
    return strength * strength, strength


def unstable(coupling: str | float, top_degree: float) -> InputError:
    return InputError(
        f"coupling {coupling!r} makes the system unstable for a graph whose largest degree is "
        f"{top_degree:g}: affinities would be negative or unbounded. Use 'per-graph', 'shared', "
        f"or a number up to {1 / (1 + top_degree):.3g}"
    )


@dataclass(eq=False)
class System:
    """The fixed point `X = seeds + P X`, where `P = diag(scale) A` is not negative."""

    matrix: Csr
    symmetric: bool
    seeds: Array
    """A node's affinity to itself before any edge is followed: `1 / (1 + a * degree)`."""
    scale: Array
    row_sums: Array
    """Of `P`."""
    gain: float
    """At least the largest row sum of `inv(I - P)`: how much an error can be amplified."""

    def operator(self, backend: Backend, dtype: str) -> Operator:
        return backend.operator(self.matrix, self.scale, dtype)


def make_system(
    backend: Backend,
    matrix: Csr,
    symmetric: bool,
    coupling: str | float,
    degrees: Array,
    shared_top: float,
) -> System:
    xp, top = namespace(degrees), largest(degrees)
    if not top < 1e150:
        raise InputError(f"a node's weights add up to {top:g}, too much to square; scale them down")
    sums = (float(xp.sum(degrees)), float(xp.sum(degrees**2))) if coupling == "fabp" else (0, 0)
    a, c = map(float, coefficients(coupling, shared_top if coupling == "shared" else top, *sums))
    seeds = 1 / (1 + a * degrees)
    scale = c * seeds
    system = System(matrix, symmetric, seeds, scale, scale * degrees, math.inf)
    if (heaviest := largest(system.row_sums)) < 1:
        system.gain = 1 / (1 - heaviest)
    elif coupling in ("per-graph", "shared"):  # Stable, but the margin has rounded away.
        system.gain = 1 + top
    else:
        system.gain = _gain(backend, system)
        if math.isinf(system.gain):
            raise unstable(coupling, top)
    return system


def _gain(backend: Backend, system: System) -> float:
    """The series converges exactly when some power of `P` has all its row sums under 1."""
    n_nodes, dtype = system.matrix.n_rows, "float64"
    shape = (n_nodes, backend.block_width(n_nodes, 1))
    power, following = backend.empty(shape, dtype), backend.empty(shape, dtype)
    power[...] = 1
    operator, total = system.operator(backend, dtype), 1.0
    for _ in range(_STABILITY_SWEEPS):
        backend.multiply(operator, power, following)
        power, following = following, power
        if (norm := largest(power[:, 0])) < 0.9:
            return total / (1 - norm)
        if (total := total + norm) > _RUNAWAY:
            break
    return math.inf
