"""McArdle and Anderson, "Fitting Multivariate Models to Community Data", 2001.
doi:10.1890/0012-9658(2001)082[0290:FMMTCD]2.0.CO;2

With G the doubly centred matrix of -d^2 / 2, and the hat matrices H0 of the covariates and H1 of
those with the groups, the pseudo-F is tr((H1 - H0) G) / tr((I - H1) G), each over its degrees of
freedom. Such a trace is the sum of q' G q over the hat matrix's orthonormal columns q.
"""

from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import Array, to_host
from ...core.errors import InputError
from ...core.types import Float64s
from ...runtime.progress import Progress
from .design import Design, p_values_of

_CELLS_AT_ONCE = 2**21
_ROUNDING = 1e-9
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
    backend.require_dtype("float64")
    device = backend.device
    gram_there = device.asarray(gram)

    def sums_of_squares(columns: Array) -> tuple[Float64s, Float64s]:
        """Return those of the groups and of the residuals, for (column, permutation, graph)."""
        flat = device.asarray(columns.reshape(-1, design.n_graphs))
        forms = to_host(device.xp.einsum("pg,pg->p", flat @ gram_there, flat))
        forms = forms.reshape(design.n_columns, -1)
        return forms[: design.n_tested].sum(axis=0), unexplained - forms.sum(axis=0)

    def pseudo_f(columns: Array) -> Float64s:
        between, within = sums_of_squares(columns)
        # Where the graphs of each group are all alike, the statistic is infinite.
        is_perfect = within < _ROUNDING * unexplained
        ratios = np.where(is_perfect, np.inf, between / np.where(is_perfect, 1, within))
        return ratios * design.residual_freedom / design.n_tested

    null = []
    at_once = _CELLS_AT_ONCE // (design.n_graphs * design.n_columns)
    with Progress(progress, "permutations", design.n_permutations) as bar:
        for columns in design.permuted_columns(at_once, "float64"):
            null.append(pseudo_f(columns))
            bar.advance(columns.shape[1])
    observed = pseudo_f(design.columns[:, None])
    between, _ = sums_of_squares(design.columns[:, None])
    return Overall(
        statistic=observed.item(),
        p_value=p_values_of(observed, np.concatenate(null), _ROUNDING).item(),
        explained=between.item() / float(total),
        null=np.concatenate(null),
        coordinates=distances.max() * _principal_coordinates(gram),
    )
