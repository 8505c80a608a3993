"""GBDA's Bayesian score for "within so many edits", given a pair's branch distance.

In the formulas, t is the edit distance, f the branch distance, and v the larger graph's size:

    score(f) = sum over t <= max_edits of  P(f | t) P(t) / P(f)

P(f | t) comes from a model of t random edits, P(t) is Jeffreys' prior, and P(f) is fitted to a
sample of the collection. The three do not belong to one distribution, so a score may pass 1.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.types import Float64s, Integers

MAX_EDITS = 100
_COMPONENTS = 3
_EM_ROUNDS = 200
_LEAST_VARIANCE = 1 / 12
"""This is the variance of rounding. Without it, a component collapses onto one value."""
_LIKELIHOODS_AT_ONCE = 2**18
_LARGEST_LOG = 690
"""Far outside the sample, 1 / P(f) would overflow. Such a score passes any threshold anyway."""


class GbdaOptions(NamedTuple):
    """GBDA's options, as `GraphIndex.search` explains them.

    Attributes:
        sample_size: 0 if each pair keeps its own size.
    """

    gamma: float
    sample_size: int
    branch_weight: float
    seed: int


class LabelVariety(NamedTuple):
    """How many different labels a collection uses."""

    nodes: int
    edges: int


@cache
def _log_coverings(edits: int) -> Float64s:
    """Return for each r the log of the ways in which `edits` on r nodes can touch them all.

    The paper's three sums over O1, O2 and O4 collapse into this one, which does not depend on the
    graph's size. It is by inclusion and exclusion and cancels badly, so it is done in integers.
    """
    within = [math.comb(s * (s + 1) // 2, edits) for s in range(2 * edits + 1)]
    counts = (
        sum((-1) ** (r - s) * math.comb(r, s) * within[s] for s in range(r + 1))
        for r in range(len(within))
    )
    return np.array([math.log(count) if count else -math.inf for count in counts])


def _log_binomials(n: Float64s, most: int) -> Float64s:
    """Return log C(n, k) for k up to `most`.

    Differences of gamma functions would lose all digits.
    """
    with np.errstate(divide="ignore"):
        steps = np.log(np.maximum(n[:, None] - np.arange(most), 0) / np.arange(1, most + 1))
    return np.hstack([np.zeros((len(n), 1)), np.cumsum(steps, axis=1)])


def _touched_branches(v: Float64s, max_edits: int) -> Float64s:
    """Return, as (size, t, r), the chance that t random edits touch exactly r branches."""
    log_node_sets = _log_binomials(v, 2 * max_edits)
    log_edit_sets = _log_binomials(v * (v + 1) / 2, max_edits)
    touched = np.zeros((len(v), max_edits + 1, 2 * max_edits + 1))
    for t in range(max_edits + 1):
        has_room = np.isfinite(log_edit_sets[:, t])
        log_ways = log_node_sets[has_room, : 2 * t + 1] + _log_coverings(t)
        touched[has_room, t, : 2 * t + 1] = np.exp(log_ways - log_edit_sets[has_room, t, None])
    return touched


def likelihoods(
    sizes: Integers, max_edits: int, n_node_labels: int, n_edge_labels: int
) -> Float64s:
    """Return P(f | t) for graphs of these sizes, as (size, t, f)."""
    from scipy.special import gammaln

    touched = _touched_branches(sizes.astype(float), max_edits)
    v = np.maximum(sizes.astype(float), 1)
    log_possible_branches = (
        math.log(n_node_labels)
        + gammaln(v + n_edge_labels)
        - gammaln(v)
        - gammaln(n_edge_labels + 1)
    )
    # A touched branch becomes any of the possible ones, and so may stay as it was.
    stays = np.exp(-np.maximum(log_possible_branches, 0))[:, None]

    result = np.zeros_like(touched)
    changed = np.zeros((len(sizes), 2 * max_edits + 1))  # (size, f), of r touched branches.
    changed[:, 0] = 1
    for r in range(2 * max_edits + 1):
        result += touched[:, :, r, None] * changed[:, None, :]
        changed = stays * changed + (1 - stays) * np.roll(changed, 1, axis=1)
    return result


def jeffreys_prior(likelihood: Float64s) -> Float64s:
    """Return P(t), as (size, t), for all t but the last, which only serves the derivative.

    Fisher's information is 4 sum (d sqrt(P) / dt)^2. In this form a finite difference stays
    finite where P is 0: central, and forward at t = 0.
    """
    slopes = np.gradient(np.sqrt(likelihood), axis=1)[:, :-1]
    weights = np.linalg.norm(slopes, axis=2)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mixture:
    """The prior P(f) as a mixture of Gaussians, fitted by expectation-maximisation."""

    shares: Float64s
    means: Float64s
    deviations: Float64s

    @classmethod
    def fit(cls, sample: np.ndarray) -> "Mixture":
        distinct, counts = np.unique(sample, return_counts=True)
        values = distinct.astype(float)[:, None]
        shares = np.full(_COMPONENTS, 1 / _COMPONENTS)
        means = np.quantile(sample, (np.arange(_COMPONENTS) + 0.5) / _COMPONENTS)
        variances = np.full(_COMPONENTS, sample.var() + _LEAST_VARIANCE)
        for _ in range(_EM_ROUNDS):
            # Share each value's count among the components.
            logs = np.log(shares) - (np.log(variances) + (values - means) ** 2 / variances) / 2
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            weights *= (counts / weights.sum(axis=1))[:, None]
            # Fit each component to what it got.
            totals = weights.sum(axis=0) + 1e-300
            shares = totals / totals.sum()
            means = (weights * values).sum(axis=0) / totals
            spreads = (weights * (values - means) ** 2).sum(axis=0) / totals
            variances = np.maximum(spreads, _LEAST_VARIANCE)
        return cls(shares, means, np.sqrt(variances))

    def log_mass(self, values: np.ndarray) -> Float64s:
        """Return the log of the mass within a half of each value.

        It is taken in the nearer tail, so that it never rounds to 0.
        """
        from scipy.special import log_ndtr, logsumexp

        offsets = -np.abs(values[:, None] - self.means)
        inner = log_ndtr((offsets + 0.5) / self.deviations)
        outer = log_ndtr((offsets - 0.5) / self.deviations)
        return logsumexp(np.log(self.shares) + inner + np.log1p(-np.exp(outer - inner)), axis=1)


def score_table(sizes: Integers, max_edits: int, variety: LabelVariety, prior: Mixture) -> Float64s:
    """Return, as (size, f), the score for each of these sizes and each f up to `2 * max_edits`."""
    n_parts = 1 + len(sizes) * (max_edits + 2) ** 2 // _LIKELIHOODS_AT_ONCE
    sums = []
    for some_sizes in np.array_split(sizes, n_parts):
        likelihood = likelihoods(some_sizes, max_edits + 1, *variety)
        sums.append(np.einsum("vtf,vt->vf", likelihood[:, :-1, :-2], jeffreys_prior(likelihood)))
    log_prior = prior.log_mass(np.arange(2 * max_edits + 1))
    return np.vstack(sums) * np.exp(np.minimum(-log_prior, _LARGEST_LOG))
