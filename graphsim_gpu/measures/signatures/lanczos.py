"""The largest eigenvalues of one large connected graph, by ARPACK on a backend's products."""

from collections.abc import Callable

import numpy as np

from ...backends.base import Backend
from ...core.devices import to_host
from ...core.errors import ConvergenceError
from ...core.sparse import Csr
from ...core.types import Float64s
from ...runtime.memory import require_memory

_TOL = 1e-6
"""This bounds the relative residuals. An eigenvalue that stands apart is right to its square."""
_LEAST_BASIS = 24
_MOST_RESTARTS = 1000

_Product = Callable[[Float64s], Float64s]


def _product_with(backend: Backend, matrix: Csr, kind: str, shift: float) -> _Product:
    """Return the product with the matrix of this kind, plus `shift` times the identity."""
    backend.require_dtype("float64")
    device = backend.device
    degrees = matrix.row_sums()
    scale = 1 / np.sqrt(degrees) if kind == "normalized" else np.ones(len(degrees))
    diagonal = shift + {"adjacency": 0, "laplacian": degrees, "normalized": 1}[kind]
    combine = np.add if kind == "adjacency" else np.subtract
    operator = backend.operator(matrix.to_device(device), device.asarray(scale), "float64")
    block, out = (backend.empty((matrix.n_rows, 1), "float64") for _ in range(2))

    def product(vector: Float64s) -> Float64s:
        block[:, 0] = device.asarray(scale * vector)
        operator.multiply(block, out)
        return combine(diagonal * vector, to_host(out)[:, 0])

    return product


def _leading_pairs(product: _Product, start: Float64s, count: int) -> tuple[Float64s, Float64s]:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    n_nodes = len(start)
    n_vectors = min(n_nodes, max(_LEAST_BASIS, 2 * count + 1))
    require_memory(
        24 * n_nodes * n_vectors, f"{count:,} eigenvalues of {n_nodes:,} nodes", "lower k"
    )
    operator = LinearOperator(
        (n_nodes, n_nodes), lambda vector: product(vector.ravel()), dtype=float
    )
    try:
        return eigsh(
            operator, count, which="LA", v0=start, ncv=n_vectors, tol=_TOL, maxiter=_MOST_RESTARTS
        )
    except ArpackError:
        raise ConvergenceError(
            f"the largest eigenvalues of a graph of {n_nodes:,} connected nodes lie too close to "
            "be told apart; use heat_trace"
        ) from None


def largest_eigenvalues(backend: Backend, matrix: Csr, kind: str, count: int) -> Float64s:
    """Return the `count` largest eigenvalues, each as often as it occurs.

    From one start, Lanczos's method sees a repeated eigenvalue once, but for luck. So those found
    are moved to 0, and it starts again until nothing larger turns up.
    """
    unit = 1.0
    if matrix.values is not None and kind != "normalized":
        unit = matrix.values.max()
        matrix = matrix.with_values(matrix.values / unit)
    # The tolerance is relative, and an adjacency matrix may have its k-th eigenvalue at 0 or -1.
    shift = 2.0 if kind == "adjacency" else 0.0
    product = _product_with(backend, matrix, kind, shift)
    random = np.random.default_rng(0)
    values, vectors = _leading_pairs(product, random.standard_normal(matrix.n_rows), count)

    def without_found(vector: Float64s) -> Float64s:
        return product(vector) - vectors @ (values * (vector @ vectors))

    n_sought = 1
    while True:
        more, their_vectors = _leading_pairs(
            without_found, random.standard_normal(matrix.n_rows), n_sought
        )
        leading = np.sort(values)[-count:]
        if more.max() <= leading[0] * (1 + 2 * _TOL):
            return (leading - shift) * unit
        values = np.append(values, more)
        vectors = np.hstack([vectors, their_vectors])
        n_sought = min(count, 2 * n_sought)
