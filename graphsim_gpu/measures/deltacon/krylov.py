"""Corrections for systems on which plain sweeps crawl.

Arrays have the shape (graph, node, column). The graphs share each step length, so they get the
same polynomial, and their errors cancel wherever they agree.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.devices import HOST, Array, device_of, namespace
from ...core.keys import splitmix64
from ...runtime import memory
from .system import System

Product = Callable[[Array], Array]
"""Multiplies by `I - P`."""

_MAX_FACTOR_ENTRIES = 10**8
_MAX_FACTOR_OPERATIONS = 5e10


def _dot(a: Array, b: Array) -> Array:
    return namespace(a).einsum("gnc,gnc->c", a, b)


def _ratio(top: Array, bottom: Array, live: Array) -> Array:
    """0 for columns that have finished or broken down."""
    xp, usable = namespace(top), live & (bottom != 0)
    return top * usable / xp.where(usable, bottom, xp.ones_like(bottom))


def conjugate_gradients(
    product: Product, residual: Array, weights: Array, reduction: float, limit: int
) -> Array:
    """For undirected graphs, where `I - P` is symmetric in the inner product with `weights`."""
    xp = namespace(residual)
    solution, direction = xp.zeros_like(residual), residual + 0
    size = _dot(residual, residual * weights)
    goal = size * reduction**2
    for _ in range(limit):
        if not xp.any(live := size > goal):
            break
        image = product(direction)
        length = _ratio(size, _dot(direction, image * weights), live)
        solution += length * direction
        image *= length
        residual -= image
        previous, size = size, _dot(residual, residual * weights)
        direction *= _ratio(size, previous, live)
        direction += residual
    return solution


def stabilized_biconjugate_gradients(
    product: Product, residual: Array, reduction: float, limit: int
) -> Array:
    """For directed graphs. A column whose residual did not shrink gets no correction."""
    xp, place = namespace(residual), device_of(residual)
    # The usual choice, the first residual, is sparse, and soon orthogonal to the later ones.
    noise = splitmix64(np.arange(residual.shape[1])) / 2.0**64 + 0.5
    shadow = xp.ones_like(residual) * place.asarray(noise)[:, None]
    solution, direction = xp.zeros_like(residual), residual + 0
    start = size = _dot(residual, residual)
    alignment = _dot(shadow, residual)
    for _ in range(limit // 2):
        if not xp.any(live := (size > start * reduction**2) & (size < start * 1e20)):
            break
        image = product(direction)
        length = _ratio(alignment, _dot(shadow, image), live)
        residual -= length * image
        second = product(residual)
        smoothing = _ratio(_dot(second, residual), _dot(second, second), live)
        solution += length * direction + smoothing * residual
        residual -= smoothing * second
        previous, alignment = alignment, _dot(shadow, residual)
        direction -= smoothing * image
        direction *= _ratio(alignment * length, previous * smoothing, live)
        direction += residual
        size = _dot(residual, residual)
    return xp.where(size < start, solution, xp.zeros_like(solution))


def factorized(system: System) -> Callable[[np.ndarray], np.ndarray] | None:
    """A direct solver for `I - P` on the host, if the graph is thin enough to factor.

    Long thin graphs with heavy weights defeat Krylov methods, and are the ones that factor well.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    n_nodes = system.matrix.n_rows
    step = sparse.diags_array(HOST.asarray(system.scale)) @ system.matrix.to_device(HOST).to_scipy()
    matrix: Any = sparse.eye_array(n_nodes, format="csr") - step
    pattern = (abs(matrix) + abs(matrix.T) + sparse.eye_array(n_nodes)).tocsr()
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    pattern = pattern[order][:, order]
    # In this order, fill-in stays between each row's first entry and the diagonal.
    envelope = np.arange(n_nodes) - np.minimum.reduceat(pattern.indices, pattern.indptr[:-1])
    entries = min(_MAX_FACTOR_ENTRIES, memory.available_bytes() // 100)
    if envelope.sum() > entries or np.sum(envelope**2.0) > _MAX_FACTOR_OPERATIONS:
        return None
    try:
        # Minimum degree has no such bound, but on these graphs it fills in far less.
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
    except RuntimeError:  # Singular to rounding, which the caller reports in its own words.
        return None
