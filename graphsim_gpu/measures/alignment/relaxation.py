"""The steps of the dense method: anneal soft matchings, round them, and refine those.

The relaxation is graduated assignment (Gold and Rangarajan, 1996), with a cost for unlike profiles
as in FUGAL (Bommakanti and others, 2024). Where it leaves FUGAL:

- It hardens by raising `beta`, the worth of an edge, and not by a penalty. That takes 40 steps
  where FUGAL takes 150.
- Each Sinkhorn scaling starts from the last one's column prices, so a few rounds are enough.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...core.devices import Array, namespace, to_host, writable
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.ties import keeping_edges
from ...runtime.progress import Progress
from ...runtime.threads import stop_if_abandoned
from .padded import EDGES_PER_EVIDENCE, PaddedProblem

_FEW_EDGES = 4.0
"""Under this mean degree, `beta` rises further."""
_SINKHORN_ROUNDS = 10
_LEAST_LOG = -40.0
"""Below this logarithm, products of the numbers would be denormal, which is slow."""
_MOST_REFINEMENTS = 10
_TIE_BREAKER = 1e-2
"""A refinement counts a pair's soft weight as this share of an edge."""
_TINY_UP_TO = 16
"""Graphs of up to this size get half the steps, and half the rounds in each."""


class Schedule(NamedTuple):
    """How `beta` rises in one run: by a constant factor in each step."""

    first_beta: float
    last_beta: float
    n_steps: int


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

    def runners_up(self, count: int) -> Int64s:
        """Return the columns of the next best matchings. Of equals, the least alike come first."""
        n_differing = np.count_nonzero(self.columns != self.best, axis=1)
        order = np.lexsort((-n_differing, -self.gains.round(3)))
        return self.columns[order[n_differing[order] > 0][:count]]


class Relaxation:
    """The steps that make matchings of stacks of soft ones."""

    def __init__(self, backend: Backend, padded: PaddedProblem, bar: Progress) -> None:
        self._backend = backend
        self._padded = padded
        self._bar = bar
        # Where nodes have few edges, each must count for more, or the matching stays soft.
        mean_degree = min(padded.a.degrees.mean(), padded.b.degrees.mean())
        self._hardening = max(1, _FEW_EDGES / max(mean_degree, 1)) ** 2

    def annealed(self, soft: Array, likeness: Array, schedule: Schedule) -> Array:
        """Harden soft matchings in place as `beta` rises, and return them.

        `likeness` says for each what a pair is worth by itself, without its edges.
        """
        padded = self._padded
        padded.forbid(likeness)
        prices = padded.device.zeros((soft.shape[0], 1, padded.size), "float32")
        is_tiny = padded.size <= _TINY_UP_TO
        n_steps = schedule.n_steps // 2 if is_tiny else schedule.n_steps
        n_rounds = _SINKHORN_ROUNDS // 2 if is_tiny else _SINKHORN_ROUNDS
        rise = schedule.last_beta * self._hardening / schedule.first_beta
        for step in range(n_steps):
            stop_if_abandoned()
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
            stop_if_abandoned()
            gains = padded.gains(padded.hard(columns))
            edge_totals = padded.along(gains, columns).sum(axis=1)
            padded.with_evidence(gains, EDGES_PER_EVIDENCE)
            # An edge is in the gains of both its ends, so the evidence must count twice too.
            totals = 2 * padded.along(gains, columns).sum(axis=1) - edge_totals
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
