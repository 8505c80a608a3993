"""McArdle and Anderson, "Fitting Multivariate Models to Community Data", 2001.
doi:10.1890/0012-9658(2001)082[0290:FMMTCD]2.0.CO;2

With G the doubly centred matrix of -d^2 / 2, and the hat matrices H0 of the covariates and H1 of
those with the groups, the pseudo-F is tr((H1 - H0) G) / tr((I - H1) G), each over its degrees of
freedom. Such a trace is the sum of q' G q over the hat matrix's orthonormal columns q.
"""

from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Device, to_host
from ...core.errors import InputError
from ...core.segments import chunk_ranges
from ...core.types import Float64s
from ...runtime.progress import Progress
from .design import Design, p_values_of

_CELLS_AT_ONCE = 2**21
_ROUNDING = 1e-9
_FLOAT32_MARGIN = 2e-5
"""In float32, q' G q is wrong by far less than this share of the norm of G."""
_BLOCK_COLUMNS = 192
_N_TRIAL_AXES = 12
_N_POWER_STEPS = 8


class Overall(NamedTuple):
    """The test on the distances.

    Attributes:
        explained: The share of the total sum of squares that the groups add to the covariates.
        null: The statistic under each permutation.
        coordinates: (graph, 2). Places whose distances are near those without the covariates.
    """

    statistic: float
    p_value: float
    explained: float
    null: Float64s
    coordinates: Float64s


class _Forms:
    """The quadratic forms q' G q of a symmetric matrix, from the blocks of its upper half."""

    def __init__(self, device: Device, gram: Float64s, dtype: str) -> None:
        self._device = device
        self._blocks = []
        for start, stop in chunk_ranges(len(gram), _BLOCK_COLUMNS):
            block = gram[:stop, start:stop].astype(dtype)
            block[:start] *= 2
            self._blocks.append((start, stop, device.asarray(block)))

    def of(self, vectors: np.ndarray) -> Float64s:
        """Return the form of each row."""
        rows = self._device.asarray(vectors)
        sums = sum(
            self._device.xp.einsum("pg,pg->p", rows[:, :stop] @ block, rows[:, start:stop])
            for start, stop, block in self._blocks
        )
        return to_host(sums).astype(np.float64)


def _principal_coordinates(gram: Float64s) -> Float64s:
    """Return the two leading axes, by a few steps of subspace iteration, for a picture."""
    axes = np.random.default_rng(0).normal(size=(len(gram), min(_N_TRIAL_AXES, len(gram))))
    for _ in range(_N_POWER_STEPS):
        axes, _ = np.linalg.qr(gram @ axes)
    values, vectors = np.linalg.eigh(axes.T @ gram @ axes)
    return (axes @ (vectors * np.sqrt(np.maximum(values, 0))))[:, :-3:-1]


def overall_test(backend: Backend, distances: Float64s, design: Design, progress: bool) -> Overall:
    if not distances.any():
        raise InputError("all the graphs are at a distance of 0, so there is nothing to explain")
    gram = distances / distances.max()
    gram *= gram
    total = gram.sum() / (2 * len(gram))
    gram *= -0.5
    design.remove_covariates(gram)
    design.remove_covariates(gram.T)
    unexplained = np.trace(gram)
    if unexplained < _ROUNDING * total:
        raise InputError("the covariates explain all the distances, and leave the groups nothing")
    exact, rough = _Forms(HOST, gram, "float64"), _Forms(backend.device, gram, "float32")

    def sums_of_squares(forms: _Forms, columns: np.ndarray) -> tuple[Float64s, Float64s]:
        """Return those of the groups and of the residuals, for (column, permutation, graph)."""
        values = forms.of(columns.reshape(-1, design.n_graphs)).reshape(design.n_columns, -1)
        return values[: design.n_tested].sum(axis=0), unexplained - values.sum(axis=0)

    def pseudo_f(between: Float64s, within: Float64s) -> Float64s:
        # Where the graphs of each group are all alike, the statistic is infinite.
        is_perfect = within < _ROUNDING * unexplained
        ratios = np.where(is_perfect, np.inf, between / np.where(is_perfect, 1, within))
        return ratios * design.residual_freedom / design.n_tested

    explained, residual = sums_of_squares(exact, design.columns[:, None])
    margin = _FLOAT32_MARGIN * np.linalg.norm(gram) * (abs(explained) + abs(residual))
    null = []
    at_once = _CELLS_AT_ONCE // (design.n_graphs * design.n_columns)
    with Progress(progress, "permutations", design.n_permutations) as bar:
        for orders in design.permutations(at_once):
            between, within = sums_of_squares(rough, design.permuted(orders, "float32"))
            # Only a statistic near the observed one needs all its digits.
            close = np.flatnonzero(abs(between * residual - within * explained) <= margin)
            between[close], within[close] = sums_of_squares(
                exact, design.permuted(orders[close], "float64")
            )
            null.append(pseudo_f(between, within))
            bar.advance(len(orders))
    observed = pseudo_f(explained, residual)
    return Overall(
        statistic=observed.item(),
        p_value=p_values_of(observed, np.concatenate(null), _ROUNDING).item(),
        explained=explained.item() / float(total),
        null=np.concatenate(null),
        coordinates=distances.max() * _principal_coordinates(gram),
    )
