"""The dense method: anneal a soft matching from several starts, round each, and refine it.

The relaxation is graduated assignment (Gold and Rangarajan, 1996), with a cost for unlike features
as in FUGAL (Bommakanti and others, 2024). Where it leaves FUGAL:

- It hardens by raising `beta`, the worth of an edge, and not by a penalty. That takes 40 steps
  where FUGAL takes 150.
- Each Sinkhorn scaling starts from the last one's column prices, so a few rounds are enough.
- The starts see the features in different ways. A last run starts from the mean of them all, and
  so takes from each the parts that it got right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...core.devices import HOST, Array, namespace, to_host, writable
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.ties import keeping_edges
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads
from .features import Features, View, views_of
from .padded import PaddedProblem


class _Schedule(NamedTuple):
    """How `beta` rises in one run: by a constant factor in each step, up to `_LAST_BETA`."""

    first_beta: float
    n_steps: int


_FIRST_RUN = _Schedule(first_beta=2, n_steps=40)
_LAST_RUN = _Schedule(first_beta=3, n_steps=20)
_LAST_BETA = 8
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
_TINY_UP_TO = 16
"""So few nodes need only half the steps, and half the rounds in each."""
_SMALL_UP_TO = 40
_RANDOM_STARTS = 8
_THREADS_PAY_FROM = 250
N_STEPS = 3 * _FIRST_RUN.n_steps + _LAST_RUN.n_steps
BYTES_PER_PAIR = 80
"""This covers three starts at once, each with float32 matrices and a float64 assignment."""


def _sinkhorn(scores: Array, prices: Array, n_rounds: int) -> Array:
    """Return `exp(scores)` scaled to soft matchings. It overwrites `scores` and `prices`.

    Args:
        prices: (start, 1, column).
    """
    xp = namespace(scores)
    scores -= prices
    scores -= xp.max(scores, axis=2, keepdims=True)
    column_peaks = xp.max(scores, axis=1, keepdims=True)
    scores -= column_peaks
    xp.maximum(scores, xp.full_like(prices, _LEAST_LOG), out=scores)
    soft = xp.exp(scores, out=scores)
    transposed = soft.swapaxes(1, 2)
    column_scale = xp.ones_like(prices).swapaxes(1, 2)
    for _ in range(n_rounds):
        row_scale = xp.reciprocal(soft @ column_scale)
        column_scale = xp.reciprocal(transposed @ row_scale)
    column_scale = column_scale.swapaxes(1, 2)
    soft *= row_scale
    soft *= column_scale
    prices += column_peaks - xp.log(column_scale)
    return soft


class Solutions(NamedTuple):
    """Some matchings of the padded problem.

    Attributes:
        columns: (start, row). Each row's column.
        gains: (start,). The sum of the pairs' gains, which counts a kept edge at both of its ends.
    """

    columns: Int64s
    gains: Float64s

    @classmethod
    def joined(cls, parts: Sequence["Solutions"]) -> "Solutions":
        return cls(*(np.concatenate(field) for field in zip(*parts)))

    @property
    def best(self) -> Int64s:
        """Return the columns of the first matching that gains most."""
        return self.columns[self.gains.argmax()]


class Relaxation:
    """The steps that make matchings of stacks of soft ones."""

    def __init__(self, backend: Backend, padded: PaddedProblem, bar: Progress) -> None:
        self._backend = backend
        self._padded = padded
        self._bar = bar
        # Where nodes have few edges, each must count for more, or the matching stays soft.
        mean_degree = min(padded.a.degrees.mean(), padded.b.degrees.mean())
        self._hardening = max(1, _FEW_EDGES / max(mean_degree, 1)) ** 2

    def annealed(self, soft: Array, likeness: Array, schedule: _Schedule) -> Array:
        """Harden soft matchings in place as `beta` rises, and return them.

        `likeness` says for each how alike the nodes' features are.
        """
        padded = self._padded
        padded.forbid(likeness)
        prices = padded.device.zeros((soft.shape[0], 1, padded.size), "float32")
        is_tiny = padded.size <= _TINY_UP_TO
        n_steps = schedule.n_steps // 2 if is_tiny else schedule.n_steps
        n_rounds = _SINKHORN_ROUNDS // 2 if is_tiny else _SINKHORN_ROUNDS
        rise = _LAST_BETA * self._hardening / schedule.first_beta
        for step in range(n_steps):
            scores = padded.gains(soft)
            scores *= float(schedule.first_beta * rise ** (step / (n_steps - 1)))
            scores += likeness
            # A whole step would swing between two matchings.
            soft += _sinkhorn(scores, prices, n_rounds)
            soft *= 0.5
            self._bar.advance(soft.shape[0])
        return soft

    def assigned(self, scores: Array) -> Int64s:
        """Return the best matching for each of a stack of scores, which it overwrites."""
        padded = self._padded
        flat = padded.device.asarray(padded.forbid(scores)).reshape(-1)
        problems = Problems.uniform(scores.shape[0], padded.size, padded.size)
        columns = to_host(self._backend.assign(flat, problems, maximize=True).columns)
        return columns.astype(np.int64).reshape(-1, padded.size)

    def refined(self, soft: Array, columns: Int64s) -> Solutions:
        """Assign on each matching's gains, for as long as that adds to them."""
        padded = self._padded
        best = Solutions(columns.copy(), np.full(len(columns), -np.inf))
        for _ in range(_MOST_REFINEMENTS):
            gains = padded.gains(padded.hard(columns))
            totals = padded.along(gains, columns).sum(axis=1)
            is_better = totals - best.gains > 1e-6 * np.abs(totals)
            if not is_better.any():
                break
            best.columns[is_better] = columns[is_better]
            best.gains[is_better] = totals[is_better]
            gains += _TIE_BREAKER * soft
            columns = self.assigned(gains)
        return best

    def rounded(self, soft: Array) -> Solutions:
        return self.refined(soft, self.assigned(soft + 0))

    def regrown(self, soft: Array, columns: Int64s) -> Solutions:
        """Return two more solutions for one matching that stayed soft, as under symmetry.

        The first breaks only its ties in favour of edges, and the second exchanges pairs freely.
        """
        padded = self._padded
        matching = padded.without_dummies(columns)
        scores = writable(to_host(soft[0]))
        regrown = (keeping_edges(padded.a, padded.b, scores, matching, tie) for tie in (0.01, 1.0))
        return self.refined(soft, np.array([padded.with_dummies(one) for one in regrown]))


class Found(NamedTuple):
    """A matching, and for each node of a the *support* of its pair: its mean over the starts."""

    matching: Int64s
    support: Float64s


def _from_views(
    relaxation: Relaxation, padded: PaddedProblem, views: list[View]
) -> tuple[Solutions, Array]:
    """Return a solution for each view of the features, and the stack of their soft matchings."""
    device = padded.device
    xp = device.xp

    def from_some(some: list[View]) -> tuple[Solutions, Array]:
        likeness = xp.stack([padded.distances(*view) for view in some])
        likeness *= -1
        even = xp.exp(padded.forbid(xp.zeros_like(likeness)))
        even /= xp.sum(even, axis=1, keepdims=True)
        soft = relaxation.annealed(even, likeness, _FIRST_RUN)
        return relaxation.rounded(soft), soft

    if device != HOST or padded.size < _THREADS_PAY_FROM:
        return from_some(views)
    # NumPy uses one core for all but its products.
    solutions, softs = zip(*run_in_threads(from_some, [([view],) for view in views]))
    return Solutions.joined(solutions), xp.concat(softs)


def solve(
    backend: Backend,
    padded: PaddedProblem,
    features_a: Features,
    features_b: Features,
    bar: Progress,
) -> Found:
    device = padded.device
    xp = device.xp
    relaxation = Relaxation(backend, padded, bar)
    views = views_of(features_a, features_b)
    first, softs = _from_views(relaxation, padded, views)
    mean = xp.mean(softs, axis=0, keepdims=True)
    starts = (3 * mean + softs[int(first.gains.argmax())]) / 4
    del softs

    likeness = -_LAST_FEATURE_WEIGHT * padded.distances(*views[0])[None]
    if padded.size <= _SMALL_UP_TO:  # Features tell little there, and starts cost little.
        shape = (_RANDOM_STARTS, padded.size, padded.size)
        noise = device.asarray(np.random.default_rng(0).random(shape, np.float32))
        starts = xp.concat([starts, padded.hard(relaxation.assigned(noise))])
        likeness = xp.concat([likeness, xp.zeros_like(noise)])
    softs = relaxation.annealed(starts, likeness, _LAST_RUN)
    solutions = Solutions.joined([relaxation.rounded(softs), first])

    last = softs[:1]
    if padded.along(last, solutions.best[None]).mean() < _HARD_FROM:
        solutions = Solutions.joined([solutions, relaxation.regrown(last, solutions.best)])
    columns = solutions.best
    support = padded.along(mean, columns[None])[0, : padded.a.n_nodes]
    return Found(padded.without_dummies(columns), support)
