"""GBDA (Li, Jian, Lian and Chen, 2018): a Bayesian score for "within so many edits"."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaln, log_ndtr, logsumexp

MAX_EDITS = 100
_COMPONENTS = 3
_EM_ROUNDS = 200
_LEAST_VARIANCE = 1 / 12
"""That of rounding to whole numbers. Without it, a component collapses onto one value."""


@cache
def _log_coverings(edits: int) -> np.ndarray:
    """For each r: in how many ways `edits` of r nodes and their pairs touch all r nodes.

    The paper's three sums over O1, O2 and O4 collapse into this one, which does not depend on the
    graph's size. It cancels badly, so it is done in integers.
    """
    within = [math.comb(s * (s + 1) // 2, edits) for s in range(2 * edits + 1)]
    counts = (
        sum((-1) ** (r - s) * math.comb(r, s) * within[s] for s in range(r + 1))
        for r in range(len(within))
    )
    return np.array([math.log(count) if count else -math.inf for count in counts])


def _log_binomials(n: np.ndarray, most: int) -> np.ndarray:
    """log C(n, k) for k up to `most`. Differences of gamma functions would lose all digits."""
    with np.errstate(divide="ignore"):
        steps = np.log(np.maximum(n[:, None] - np.arange(most), 0) / np.arange(1, most + 1))
    return np.hstack([np.zeros((len(n), 1)), np.cumsum(steps, axis=1)])


def likelihoods(
    sizes: np.ndarray, max_edits: int, n_node_labels: int, n_edge_labels: int
) -> np.ndarray:
    """P(branch distance = f | edit distance = t) for graphs of these sizes, as [size, t, f]."""
    v, r = sizes.astype(float), np.arange(2 * max_edits + 1)
    nodes, slots = _log_binomials(v, 2 * max_edits), _log_binomials(v * (v + 1) / 2, max_edits)
    touched = np.zeros((len(v), max_edits + 1, len(r)))
    for t in range(max_edits + 1):
        possible = np.isfinite(slots[:, t])
        logs = nodes[possible, : 2 * t + 1] + _log_coverings(t) - slots[possible, t, None]
        touched[possible, t, : 2 * t + 1] = np.exp(logs)
    # Each touched branch stays as it was with probability 1 / B.
    v = np.maximum(v, 1)
    log_types = (
        math.log(n_node_labels)
        + gammaln(v + n_edge_labels)
        - gammaln(v)
        - gammaln(n_edge_labels + 1)
    )
    stays, result = np.exp(-np.maximum(log_types, 0))[:, None], np.zeros_like(touched)
    binomial = np.zeros((len(v), len(r)))
    binomial[:, 0] = 1
    for count in r:
        result += touched[:, :, count, None] * binomial[:, None, :]
        binomial = stays * binomial + (1 - stays) * np.roll(binomial, 1, axis=1)
    return result


def jeffreys_prior(likelihood: np.ndarray) -> np.ndarray:
    """For all of the likelihood's t but the last, which only serves the derivative.

    Fisher's information is 4 sum (d sqrt(P) / dt)^2. In this form a finite difference stays
    finite where P is 0: central, and forward at t = 0.
    """
    slopes = np.gradient(np.sqrt(likelihood), axis=1)[:, :-1]
    weights = np.linalg.norm(slopes, axis=2)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mixture:
    """The prior of the branch distance: Gaussians, fitted to a sample by EM."""

    shares: np.ndarray
    means: np.ndarray
    deviations: np.ndarray

    @classmethod
    def fit(cls, sample: np.ndarray) -> "Mixture":
        values, counts = np.unique(sample, return_counts=True)
        values = values.astype(float)[:, None]
        means = np.quantile(sample, (np.arange(_COMPONENTS) + 0.5) / _COMPONENTS)
        shares, variances = (
            np.full(_COMPONENTS, 1 / _COMPONENTS),
            np.full(_COMPONENTS, sample.var() + _LEAST_VARIANCE),
        )
        for _ in range(_EM_ROUNDS):
            logs = np.log(shares) - (np.log(variances) + (values - means) ** 2 / variances) / 2
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            weights *= (counts / weights.sum(axis=1))[:, None]
            totals = weights.sum(axis=0) + 1e-300
            shares, means = totals / totals.sum(), (weights * values).sum(axis=0) / totals
            variances = np.maximum(
                (weights * (values - means) ** 2).sum(axis=0) / totals, _LEAST_VARIANCE
            )
        return cls(shares, means, np.sqrt(variances))

    def log_mass(self, values: np.ndarray) -> np.ndarray:
        """Within a half of each value. Taken in the nearer tail, so that it never rounds to 0."""
        away = -np.abs(values[:, None] - self.means)
        inner, outer = (log_ndtr((away + half) / self.deviations) for half in (0.5, -0.5))
        return logsumexp(np.log(self.shares) + inner + np.log1p(-np.exp(outer - inner)), axis=1)


def score_table(
    sizes: np.ndarray, max_edits: int, n_labels: tuple[int, int], prior: Mixture
) -> np.ndarray:
    """The paper's decision value for each size and branch distance up to `2 * max_edits`."""
    parts = []
    for some in np.array_split(sizes, 1 + len(sizes) * (max_edits + 2) ** 2 // 2**18):
        likelihood = likelihoods(some, max_edits + 1, *n_labels)
        parts.append(np.einsum("vtf,vt->vf", likelihood[:, :-1, :-2], jeffreys_prior(likelihood)))
    # Far outside the sample, 1 / prior would overflow; such a score passes any threshold anyway.
    return np.vstack(parts) * np.exp(np.minimum(-prior.log_mass(np.arange(2 * max_edits + 1)), 690))
