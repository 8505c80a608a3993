"""The linear system of one graph, `(I + a D - c A) X = G`.

`A` is the adjacency matrix, `D` holds its row sums, and `G` has a 1 in each node's group. The
coupling gives `a` and `c`. Dividing each row by `1 + a * degree` makes this a fixed point:

    X = B + P X,   B = diag(seeds) G,   P = diag(c * seeds) A,   seeds = 1 / (1 + a * degree)
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend, Operator
from ...core.devices import HOST, Array, largest, namespace, to_host
from ...core.errors import InputError
from ...core.sparse import Csr
from ...core.types import Float64s
from ...runtime.bulk import elementwise
from .options import Coupling

_LARGEST_SQUARABLE = 1e150
# A system is stable once a power of P is clearly under 1. It is given up on after so many powers,
# or when their sum leaves float64 no digit.
_CLEARLY_SHRINKING = 0.9
_STABILITY_SWEEPS = 3000
_RUNAWAY = 1e15


class _Coefficients(NamedTuple):
    a: float
    c: float


@dataclass(eq=False)
class System:
    """The fixed point `X = B + P X`. No entry of `B` or `P` is negative.

    Attributes:
        matrix: The adjacency matrix `A`.
        degrees: (n_nodes,). The diagonal of `D`.
        seeds: (n_nodes,). A node's affinity to its own group, before any edge is followed.
        scale: (n_nodes,). `P = diag(scale) A`.
        row_sums: (n_nodes,). The row sums of `P`.
        gain: At least the largest row sum of `inv(I - P)`: how much an error can be amplified.
    """

    matrix: Csr
    is_symmetric: bool
    coefficients: _Coefficients
    degrees: Array
    seeds: Array
    scale: Array
    row_sums: Array
    gain: float

    def operator(self, backend: Backend, dtype: str) -> Operator:
        """Return `P`, ready for products on the backend."""
        return backend.operator(self.matrix, self.scale, dtype)

    def times_row_sums(self, backend: Backend) -> Array:
        """Return the row sums of `P^2`, on the backend's device, which must have float64."""
        row_sums = backend.device.asarray(self.row_sums, "float64")[:, None]
        product = backend.empty(tuple(row_sums.shape), "float64")
        self.operator(backend, "float64").multiply(row_sums, product)
        return product[:, 0]

    def transposed(self) -> "System":
        """Return the system of the transposed affinities.

        It keeps `D`, so rows may sum to over 1.
        """
        if self.is_symmetric:
            return self
        matrix = self.matrix.to_device(HOST).transposed().to_device(self.matrix.device)
        row_sums = self.scale * matrix.row_sums()
        # A guess, which only makes the stopping rule more careful.
        gain = self.gain * max(1.0, largest(row_sums))
        return replace(self, matrix=matrix, row_sums=row_sums, gain=gain)


def _fabp_coefficients(degrees: Array) -> _Coefficients:
    """Return the coefficients of the authors' program.

    They are `a = 4 h^2 / (1 - 4 h^2)` and `c = 2 h / (1 - 4 h^2)`.

    There `h^2 = 1 / (2 (c1 + sqrt(c1^2 + 4 c2)))`, with `c1 = sum(degrees) + 2` and
    `c2 = sum(degrees^2) - 1`. Here the same is rearranged so that nothing cancels.
    """
    xp = namespace(degrees)
    total = float(xp.sum(degrees))
    if not total > 0:
        return _Coefficients(0.0, 0.0)
    root = math.sqrt(total * (total + 4) + 4 * float(xp.sum(degrees**2)))  # sqrt(c1^2 + 4 c2)
    inverse_a = (total + root) / 2
    return _Coefficients(1 / inverse_a, math.sqrt((total + 2 + root) / 2) / inverse_a)


def _coefficients(coupling: Coupling, degrees: Array, shared_top_degree: float) -> _Coefficients:
    if coupling == "fabp":
        return _fabp_coefficients(degrees)
    if coupling == "per-graph":
        strength = 1 / (1 + largest(degrees))
    elif coupling == "shared":
        strength = 1 / (1 + shared_top_degree)
    else:
        strength = coupling
    return _Coefficients(strength * strength, strength)


def coefficient_changes(
    coupling: Coupling, first: System, second: System, degree_changes: Float64s
) -> _Coefficients:
    """Return the second system's coefficients less the first's, in a form that cannot cancel."""
    a1, c1 = first.coefficients
    a2, c2 = second.coefficients
    degrees = to_host(first.degrees)
    if coupling == "per-graph":
        top_change = float(np.max(degrees - degrees.max() + degree_changes))
        c_change = -top_change * c1 * c2
        return _Coefficients(c_change * (c1 + c2), c_change)
    if coupling != "fabp" or not (a1 and a2):
        return _Coefficients(a2 - a1, c2 - c1)
    # There `h = 1 / a` solves `h^2 - h sum(degrees) = sum(degrees) + sum(degrees^2)`.
    total_change = float(degree_changes.sum())
    squares_change = float(degree_changes @ (degrees + to_host(second.degrees)))
    h_change = (total_change * (1 / a2 + 1) + squares_change) / (1 / a1 + 1 / a2 - degrees.sum())
    a_change = -h_change * a1 * a2
    return _Coefficients(a_change, a_change * (1 + a1 + a2) / (c1 + c2))  # Here c^2 = a + a^2.


def make_system(
    backend: Backend,
    matrix: Csr,
    is_symmetric: bool,
    coupling: Coupling,
    degrees: Array,
    shared_top_degree: float,
) -> System:
    """Return a graph's system, or refuse it if it is unstable.

    Args:
        degrees: The row sums of `matrix`.
        shared_top_degree: The largest degree of all the graphs compared.
    """
    top_degree = largest(degrees)
    if not top_degree < _LARGEST_SQUARABLE:
        raise InputError(
            f"a node's weights add up to {top_degree:g}, too much to square; scale them down"
        )
    coefficients = _coefficients(coupling, degrees, shared_top_degree)
    a, c = coefficients
    seeds = elementwise(lambda own: 1 / (1 + a * own), degrees)
    scale = c * seeds
    system = System(
        matrix,
        is_symmetric,
        coefficients,
        degrees,
        seeds,
        scale,
        row_sums=scale * degrees,
        gain=math.inf,
    )

    top_row_sum = largest(system.row_sums)
    if top_row_sum < 1:
        system.gain = 1 / (1 - top_row_sum)
    elif coupling in ("per-graph", "shared"):  # Stable, but the margin has rounded away.
        system.gain = 1 + top_degree
    else:
        system.gain = _gain_by_powers(backend, system)
    if math.isinf(system.gain):
        raise InputError(
            f"coupling {coupling!r} makes the system unstable for a graph whose largest degree is "
            f"{top_degree:g}: affinities would be negative or unbounded. Use 'per-graph', "
            f"'shared', or a number up to {1 / (1 + top_degree):.3g}"
        )
    return system


def _gain_by_powers(backend: Backend, system: System) -> float:
    """Return a bound on the largest row sum of `inv(I - P)`, from powers of `P`.

    With `|M|` for the largest row sum of `M`, the series converges if `|P^k| < 1`, and then

    `|inv(I - P)| <= (1 + |P| + ... + |P^(k-1)|) / (1 - |P^k|)`.
    """
    n_nodes = system.matrix.n_rows
    shape = (n_nodes, 1)
    operator = system.operator(backend, "float64")
    row_sums = backend.empty(shape, "float64")
    spare = backend.empty(shape, "float64")
    row_sums[...] = 1
    sum_of_norms = 1.0
    for _ in range(_STABILITY_SWEEPS):
        operator.multiply(row_sums, out=spare)
        row_sums, spare = spare, row_sums
        norm = largest(row_sums[:, 0])
        if norm < _CLEARLY_SHRINKING:
            return sum_of_norms / (1 - norm)
        sum_of_norms += norm
        if sum_of_norms > _RUNAWAY:
            break
    return math.inf
