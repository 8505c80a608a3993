"""The dense method: anneal a soft matching from several starts, round each, and refine it.

The relaxation is graduated assignment (Gold and Rangarajan, 1996), with a cost for unlike features
as in FUGAL (Bommakanti and others, 2024). Where it leaves FUGAL:

- It hardens by raising `beta`, the worth of an edge, and not by a penalty. That takes 40 steps
  where FUGAL takes 150.
- Each Sinkhorn scaling starts from the last one's column prices, so a few rounds are enough.
- The starts see the features in different ways. A last run starts from the mean of them all, and
  so takes from each the parts that it got right.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...core.devices import HOST, Array, namespace, to_host, writable
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.ties import keeping_edges
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads
from .features import Features, views_of
from .padded import PaddedProblem

_BETAS = np.geomspace(2, 8, 40)
_LAST_BETAS = np.geomspace(3, 8, 20)
_LAST_FEATURE_WEIGHT = 0.2
_FEW_EDGES = 4.0
"""Under this mean degree, `beta` rises further."""
_SINKHORN_ROUNDS = 10
_LEAST_LOG = -40.0
"""Below this logarithm, products of the numbers would be denormal, which is slow."""
_MOST_REFINEMENTS = 10
_TIE_BREAKER = 1e-2
"""In a refinement, the soft matching is worth so many edges."""
_HARD_FROM = 0.9
"""A soft matching still has ties to break if its chosen pairs weigh less, on average."""
_SMALL_UP_TO = 40
_RANDOM_STARTS = 8
_THREADS_PAY_FROM = 250
N_STEPS = 3 * len(_BETAS) + len(_LAST_BETAS)
BYTES_PER_PAIR = 80
"""This covers three starts at once, each with float32 matrices and a float64 assignment."""


def _sinkhorn(scores: Array, prices: Array) -> Array:
    """Return `exp(scores)` scaled to a soft matching. It overwrites `scores` and `prices`."""
    xp = namespace(scores)
    scores -= prices
    scores -= xp.max(scores, axis=1, keepdims=True)
    column_peaks = xp.max(scores, axis=0)
    scores -= column_peaks
    xp.maximum(scores, xp.full_like(prices, _LEAST_LOG), out=scores)
    soft = xp.exp(scores, out=scores)
    column_scale = xp.ones_like(prices)
    for _ in range(_SINKHORN_ROUNDS):
        row_scale = 1 / (soft @ column_scale)
        column_scale = 1 / (row_scale @ soft)
    soft *= row_scale[:, None]
    soft *= column_scale
    prices += column_peaks - xp.log(column_scale)
    return soft


def _anneal(
    padded: PaddedProblem, soft: Array, likeness: Array, betas: Float64s, bar: Progress
) -> Array:
    """Harden a soft matching in place as `beta` rises, and return it.

    `likeness` says how alike the nodes' features are, and is -inf for forbidden pairs.
    """
    prices = padded.device.zeros(padded.size, "float32")
    for beta in betas.tolist():
        scores = padded.gains(soft)
        scores *= beta
        scores += likeness
        # A whole step would swing between two matchings.
        soft += _sinkhorn(scores, prices)
        soft *= 0.5
        bar.advance()
    return soft


class Solution(NamedTuple):
    """A matching of the padded problem.

    Attributes:
        columns: Each row's column in the padded problem.
        gain: The sum of its pairs' gains, which counts each kept edge at both of its ends.
    """

    columns: Int64s
    gain: float


def _assigned(backend: Backend, padded: PaddedProblem, scores: Array) -> Int64s:
    flat = padded.device.asarray(padded.forbid(scores)).reshape(-1)
    problems = Problems.uniform(1, padded.size, padded.size)
    return to_host(backend.assign(flat, problems, maximize=True).columns).astype(np.int64)


def _refined(backend: Backend, padded: PaddedProblem, soft: Array, columns: Int64s) -> Solution:
    """Assign on a matching's gains, for as long as that adds to them."""
    best = Solution(columns, -np.inf)
    for _ in range(_MOST_REFINEMENTS):
        gains = padded.gains(padded.hard(columns))
        gain = float(padded.along(gains, columns).sum())
        if gain - best.gain <= 1e-6 * abs(gain):
            break
        best = Solution(columns, gain)
        gains += _TIE_BREAKER * soft
        columns = _assigned(backend, padded, gains)
    return best


def _rounded(backend: Backend, padded: PaddedProblem, soft: Array) -> Solution:
    return _refined(backend, padded, soft, _assigned(backend, padded, soft + 0))


def _regrown(
    backend: Backend, padded: PaddedProblem, soft: Array, columns: Int64s
) -> list[Solution]:
    """Return two more solutions for a matching that stayed soft, as under symmetry.

    The first breaks only its ties in favour of edges, and the second exchanges pairs freely.
    """
    matching = padded.without_dummies(columns)
    scores = writable(to_host(soft))
    regrown = (keeping_edges(padded.a, padded.b, scores, matching, share) for share in (0.01, 1.0))
    return [_refined(backend, padded, soft, padded.with_dummies(one)) for one in regrown]


class Found(NamedTuple):
    """A matching, and for each node of a the *support* of its pair: its mean over the starts."""

    matching: Int64s
    support: Float64s


def solve(
    backend: Backend,
    padded: PaddedProblem,
    features_a: Features,
    features_b: Features,
    bar: Progress,
) -> Found:
    device = padded.device
    views = views_of(features_a, features_b)
    # Where nodes have few edges, each must count for more, or the matching stays soft.
    mean_degree = min(padded.a.degrees.mean(), padded.b.degrees.mean())
    hardening = max(1, _FEW_EDGES / max(mean_degree, 1)) ** 2

    def annealed(soft: Array, view: int, feature_weight: float, betas: Float64s) -> Array:
        likeness = padded.distances(*views[view])
        likeness *= -feature_weight
        betas = betas * np.geomspace(1, hardening, len(betas))
        return _anneal(padded, soft, padded.forbid(likeness), betas, bar)

    def from_view(view: int) -> tuple[Solution, Array]:
        even = device.xp.exp(padded.forbid(device.zeros((padded.size, padded.size), "float32")))
        even /= device.xp.sum(even, axis=0)
        soft = annealed(even, view, 1.0, _BETAS)
        return _rounded(backend, padded, soft), soft

    def from_chance(seed: int) -> Solution:
        noise = np.random.default_rng(seed).random((padded.size, padded.size), np.float32)
        soft = padded.hard(_assigned(backend, padded, device.asarray(noise)))
        return _rounded(backend, padded, annealed(soft, 0, 0.0, _LAST_BETAS))

    # NumPy uses one core for all but its products, so there the starts run graph by graph.
    if device == HOST and padded.size >= _THREADS_PAY_FROM:
        starts = run_in_threads(from_view, [(view,) for view in range(len(views))])
    else:
        starts = list(map(from_view, range(len(views))))
    best, best_soft = max(starts, key=lambda start: start[0].gain)
    mean = sum(soft for _, soft in starts) / len(starts)
    last = annealed((3 * mean + best_soft) / 4, 0, _LAST_FEATURE_WEIGHT, _LAST_BETAS)
    solutions = [_rounded(backend, padded, last), best]
    if padded.size <= _SMALL_UP_TO:  # Features tell little there, and starts cost little.
        solutions += map(from_chance, range(_RANDOM_STARTS))
    columns = max(solutions, key=attrgetter("gain")).columns
    if padded.along(last, columns).mean() < _HARD_FROM:
        solutions += _regrown(backend, padded, last, columns)
        columns = max(solutions, key=attrgetter("gain")).columns
    return Found(padded.without_dummies(columns), padded.along(mean, columns)[: padded.a.n_nodes])
