"""The heat trace of one large connected graph, from sparse products alone.

With `W = inv(D) A`, the trace is that of `f(W) = exp(-t (1 - W))`. `f` is a series of Chebyshev
polynomials `T_k`, so `z' f(W) z` follows for all `t` from the *moments* `z' T_k(W) z`. Its mean
over random *probes* `z` is the trace (Hutchinson, 1990). Two things lower the variance:

- At large `t`, a few smooth vectors hold most of the trace. A *basis* for them is taken exactly,
  and the probes only see the rest (Meyer, Musco, Musco and Woodruff, "Hutch++", 2021).
- The traces of `T_1` and `T_2` are known, so their errors can be regressed out of all others.

`W` is symmetric under the dot product that is weighted by the degrees. Vectors on the host are
multiplied by the degrees' roots, which makes that the plain one.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...backends.base import Backend
from ...core.devices import Array, to_host
from ...core.errors import InputError
from ...core.keys import ranks_among_equals, splitmix64
from ...core.sparse import Csr
from ...core.types import Float64s, Floats
from ...graph.isomorphism.refinement import refine_colors

_STANDARD_ERROR = 0.0025
"""This is the relative standard error at every time. An error of 1% is then four of them."""
_WIDTH = 16
_LEAST_PROBED_ENTRIES = 2**23
"""A smaller graph takes more probes, since they are cheap and its distances gain digits."""
_LARGEST_BASIS = 256
_BASIS_ITEMS = 2**28
_FLOAT32_RANGE = 1e20
_LEAST_SHARE = 1e-280


def _series(times: Float64s, n_nodes: int) -> Float64s:
    """Return the coefficients of `f` as (k, time), until the rest hardly counts for all nodes."""
    from scipy.special import ive

    coefficients = 2 * ive(np.arange(200)[:, None], times)
    coefficients[0] /= 2
    rests = np.cumsum(coefficients[::-1], axis=0)[::-1].max(axis=1)
    n_terms = int(np.argmax(n_nodes * rests < _STANDARD_ERROR))
    return coefficients[: n_terms | 1]


def _node_keys(matrix: Csr) -> np.ndarray:
    """Return a distinct key for each node, from the structure as far as that tells nodes apart."""
    colors = refine_colors(refine_colors(matrix.row_lengths(), [matrix]), [matrix])
    order = np.argsort(colors, kind="stable")
    ranks = np.empty(len(order), np.uint64)
    ranks[order] = ranks_among_equals(colors[order])
    return splitmix64(colors) + ranks


def _first_traces(matrix: Csr, scale: Float64s) -> Float64s:
    """Return the traces of `T_1(W) = W` and of `T_2(W) = 2 W^2 - 1`."""
    if matrix.values is None:
        of_square = scale @ (matrix.to_scipy() @ scale)
    else:  # The square of a weight could underflow, where its share of a degree cannot.
        shares = matrix.values * scale[matrix.entry_rows()]
        of_square = np.sum(matrix.with_values(shares * matrix.values).to_scipy() @ scale)
    return np.array([scale @ matrix.to_scipy().diagonal(), 2 * of_square - matrix.n_rows])


def _require_one_scale(weights: Float64s) -> None:
    if weights.min() / weights.max() < _LEAST_SHARE:
        raise InputError(
            f"weights of {weights.min():.3g} and {weights.max():.3g} lie too far apart for a heat "
            "trace; drop the lightest with min_weight= (--min-weight)"
        )


class _Walk:
    """Polynomials of `W` on a backend. Vectors come and go on the host, `_WIDTH` at a time.

    Attributes:
        roots: The square roots of the degrees.
        known_traces: The traces of `T_1` and `T_2`.
    """

    def __init__(self, backend: Backend, matrix: Csr, seed: int, dtype: str) -> None:
        backend.require_dtype("float64")
        if matrix.values is not None:  # `W` stays the same, and no square overflows.
            _require_one_scale(matrix.values)
            matrix = matrix.with_values(matrix.values / matrix.values.max())
        scale = 1 / matrix.row_sums()
        self.roots = 1 / np.sqrt(scale)
        self.known_traces = _first_traces(matrix, scale)
        self._keys = _node_keys(matrix) + splitmix64(np.array([seed], np.uint64))

        self._backend = backend
        device = backend.device
        self._degrees = device.asarray(1 / scale)
        self._doubled = backend.operator(matrix.to_device(device), device.asarray(2 * scale), dtype)
        fits_float32 = backend.mixes_precision and scale.max() < _FLOAT32_RANGE * scale.min()
        self._dtype = "float32" if fits_float32 else dtype
        self._blocks = [backend.empty((matrix.n_rows, _WIDTH), self._dtype) for _ in range(3)]

    def new_probes(self) -> Floats:
        self._keys = splitmix64(self._keys)
        bits = np.unpackbits(self._keys.astype("<u2").view(np.uint8)).reshape(-1, _WIDTH)
        return (2 * bits.view(np.int8) - 1).astype(self._dtype)

    def _polynomials(self, vectors: Floats) -> Iterator[tuple[Array, Float64s]]:
        """Yield `T_k` of the vectors from k = 1, and its products with `T_(k-1)` and itself."""
        current, previous, spare = self._blocks
        scaled = vectors * (1 / self.roots).astype(vectors.dtype)[:, None]
        current[...] = self._backend.device.asarray(scaled, self._dtype)
        previous[...] = 0
        # The first step has no factor 2.
        sums = self._backend.chebyshev_step(self._doubled, current, previous, spare, self._degrees)
        previous *= 0.5
        sums = to_host(sums) * [[0.5], [0.25]]
        while True:
            current, previous = previous, current
            yield current, to_host(sums)
            sums = self._backend.chebyshev_step(
                self._doubled, current, previous, spare, self._degrees
            )

    def moments(self, vectors: Floats, count: int) -> Float64s:
        """Return an odd `count` of moments, as (vector, k).

        Each product gives two of them, since `T_2k = 2 T_k^2 - T_0`.
        """
        sums = np.concatenate([sums for _, sums in islice(self._polynomials(vectors), count // 2)])
        lowest = np.stack([sums[0], np.einsum("nv,nv->v", vectors, vectors, dtype=np.float64)])
        return np.concatenate([lowest[1:], 2 * sums - np.tile(lowest, (count // 2, 1))]).T

    def smoothed(self, vectors: Floats, coefficients: Float64s) -> Floats:
        """Return the vectors times the polynomial of `W` with these coefficients."""
        total = coefficients[0] * vectors / self.roots[:, None]
        total = self._backend.device.asarray(total, self._dtype)
        for coefficient, (block, _) in zip(coefficients[1:].tolist(), self._polynomials(vectors)):
            total += coefficient * block
        return (to_host(total) * self.roots[:, None]).astype(self._dtype)


def _without(basis: list[Floats], vectors: Floats) -> Floats:
    """Make the vectors orthogonal to the basis, in place, and return them."""
    for block in basis:
        vectors -= block @ (block.T @ vectors)
    return vectors


def _regressed(
    moments: Float64s, known_traces: Float64s, series: Float64s
) -> tuple[Float64s, Float64s]:
    """Return for each time the estimate from the probes' moments, and its standard error."""
    errors = moments[:, 1:3] - known_traces
    errors /= np.maximum(errors.std(axis=0), 1e-9 * moments[0, 0])
    design = np.column_stack([np.ones(len(moments)), errors])
    samples = moments @ series
    inverse = np.linalg.pinv(design)
    fit = inverse @ samples
    variances = np.sum((samples - design @ fit) ** 2, axis=0) / (len(moments) - design.shape[1])
    return fit[0], np.sqrt(variances * (inverse[0] @ inverse[0]))


def estimate_traces(
    backend: Backend, matrix: Csr, times: Float64s, beside: Float64s, seed: int, dtype: str
) -> Float64s:
    """Return the heat trace at each time, within an error relative to its sum with `beside`."""
    walk = _Walk(backend, matrix, seed, dtype)
    series = _series(times, matrix.n_rows)
    probes = walk.new_probes()
    # The roots are the eigenvector of 1, where every polynomial is 1.
    basis = [(walk.roots / np.linalg.norm(walk.roots))[:, None].astype(probes.dtype)]
    of_basis = np.ones(len(series))
    most_blocks = min(_LARGEST_BASIS, _BASIS_ITEMS // matrix.n_rows) // _WIDTH
    least_probes = min(_LARGEST_BASIS, _LEAST_PROBED_ENTRIES // matrix.n_entries)
    moments = np.zeros((0, len(series)))
    while True:
        moments = np.concatenate([moments, walk.moments(_without(basis, probes), len(series))])
        rest, errors = _regressed(moments, walk.known_traces - of_basis[1:3], series)
        traces = of_basis @ series + rest
        excess = errors / (_STANDARD_ERROR * (np.maximum(traces, 1) + beside))
        if excess.max() <= 1 and len(moments) >= least_probes:
            return np.maximum(traces, 1)
        # Doubling the basis is worth it while more probes would cost several times as much.
        n_blocks = min(len(basis), most_blocks + 1 - len(basis))
        if len(moments) * (excess.max() ** 2 - 1) > 8 * _WIDTH * len(basis) and n_blocks > 0:
            for _ in range(n_blocks):
                start = _without(basis, walk.new_probes())
                smooth = walk.smoothed(start, series[:, excess.argmax()])
                for _ in range(2):  # Once leaves too much of the basis in float32.
                    smooth = np.linalg.qr(_without(basis, smooth))[0]
                basis.append(smooth)
                of_basis += walk.moments(smooth, len(series)).sum(axis=0)
            moments = moments[:0]
        probes = walk.new_probes()
