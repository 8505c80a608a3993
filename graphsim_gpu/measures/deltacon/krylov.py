"""Corrections for systems on which plain sweeps crawl, under the textbooks' names.

Both methods solve `(I - P) x = residual` from `x = 0`, and overwrite `residual`. They stop when it
has shrunk by the factor `reduction`, or after `max_products`. Where they leave the textbooks:

- Arrays have the shape (graph, node, column), and each column has its own step lengths.
- The graphs share each step length, so they get the same polynomial in P. Their errors then
  cancel wherever they agree.
- A column that has finished, or broken down, takes steps of length 0.
"""

from collections.abc import Callable

import numpy as np

from ...core.devices import Array, device_of, namespace
from ...core.keys import splitmix64

Product = Callable[[Array], Array]
"""A product multiplies blocks by `I - P`."""
Dot = Callable[[Array, Array], Array]
"""A dot function takes two blocks, as `Backend.column_dots` does."""

_DIVERGED_AT = 1e20
"""A column is given up once its squared residual has grown so much, before it overflows."""


def _safe_ratio(numerator: Array, denominator: Array, is_active: Array) -> Array:
    """Return the ratios, or 0 for the columns that are not active or would divide by 0."""
    xp = namespace(numerator)
    is_usable = is_active & (denominator != 0)
    return numerator * is_usable / xp.where(is_usable, denominator, xp.ones_like(denominator))


def conjugate_gradients(
    product: Product, dot: Dot, residual: Array, weights: Array, reduction: float, max_products: int
) -> Array:
    """Solve for undirected graphs, where `I - P` is symmetric in the product with `weights`."""
    xp = namespace(residual)
    solution = xp.zeros_like(residual)
    direction = residual + 0
    rho = dot(residual, residual * weights)
    wanted_rho = rho * reduction**2
    for _ in range(max_products):
        is_active = rho > wanted_rho
        if not xp.any(is_active):
            break
        image = product(direction)
        alpha = _safe_ratio(rho, dot(direction, image * weights), is_active)
        solution += alpha * direction
        image *= alpha
        residual -= image

        previous_rho = rho
        rho = dot(residual, residual * weights)
        beta = _safe_ratio(rho, previous_rho, is_active)
        direction *= beta
        direction += residual
    return solution


def bicgstab(
    product: Product, dot: Dot, residual: Array, reduction: float, max_products: int
) -> Array:
    """Solve for directed graphs. A column whose residual did not shrink gets no correction."""
    xp = namespace(residual)
    # The usual shadow, the first residual, is sparse and soon orthogonal to the later ones.
    noise = splitmix64(np.arange(residual.shape[1])) / 2.0**64 + 0.5
    shadow = xp.ones_like(residual) * device_of(residual).asarray(noise)[:, None]
    solution = xp.zeros_like(residual)
    direction = residual + 0
    rho = dot(shadow, residual)
    first_norm = dot(residual, residual)  # Squared, as is `norm`.
    norm = first_norm
    for _ in range(max_products // 2):
        is_active = (norm > first_norm * reduction**2) & (norm < first_norm * _DIVERGED_AT)
        if not xp.any(is_active):
            break
        image = product(direction)
        alpha = _safe_ratio(rho, dot(shadow, image), is_active)
        residual -= alpha * image

        second_image = product(residual)
        omega = _safe_ratio(dot(second_image, residual), dot(second_image, second_image), is_active)
        solution += alpha * direction + omega * residual
        residual -= omega * second_image

        previous_rho = rho
        rho = dot(shadow, residual)
        beta = _safe_ratio(rho * alpha, previous_rho * omega, is_active)
        direction -= omega * image
        direction *= beta
        direction += residual
        norm = dot(residual, residual)
    return xp.where(norm < first_norm, solution, xp.zeros_like(solution))
