"""The dense method: anneal a soft matching from several starts, and keep the best rounding.

The starts see the nodes' profiles in different ways. A last run starts from the mean of them all,
and so takes from each the parts that it got right.

The answer is then *challenged*: a run that is charged for the answer's pairs finds a *rival*, such
as the mirror image. Where the rival does better, it is taken over. Where it does about as well, the
answer is in doubt.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array, cast
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.matchings import UNMATCHED, share_of_edges_kept
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads
from .landmarks import other_ends
from .padded import PaddedProblem
from .profiles import Profiles, View, joined, views_of
from .regions import Contest, Verdict
from .relaxation import Relaxation, Schedule, Solutions

_FIRST_RUN = Schedule(first_beta=2, last_beta=8, n_steps=40)
_LAST_RUN = Schedule(first_beta=3, last_beta=8, n_steps=20)
_RIVAL_RUN = Schedule(first_beta=1.5, last_beta=4, n_steps=24)
_SETTLING_RUN = Schedule(first_beta=2, last_beta=8, n_steps=10)
_RANKING_RUN = Schedule(first_beta=1, last_beta=2, n_steps=8)
_LAST_PROFILE_WEIGHT = 0.2
_RIVAL_CHARGE = 2.0
"""A rival's run pays this, as a logarithm, for each pair that it shares with the answer."""
_END_WEIGHT = 2.0
_HARD_FROM = 0.9
"""A soft matching still has ties to break if its chosen pairs weigh less, on average."""
_FLAWLESS_FROM = 0.96
"""A matching that keeps this share of the edges has no seam to mend."""
_SMALL_UP_TO = 40
_RANDOM_STARTS = 8
_SMALL_RIVALS = 2
_TIE_BREAKER = 1e-2
_THREADS_PAY_FROM = 250
BYTES_PER_PAIR = 80
"""This covers three starts at once, each with float32 matrices and a float64 assignment."""


class Found(NamedTuple):
    """The dense method's answer.

    Attributes:
        support: (n_nodes,). For each node of a, the weight of its pair in `mean`.
        mean: (1, row, column), on the device. The mean of the starts' soft matchings.
        runners_up: The next best matchings of the starts.
    """

    matching: Int64s
    support: Float64s
    mean: Array
    runners_up: list[Int64s]


class Search:
    """The runs of the dense method on one pair of graphs."""

    def __init__(
        self,
        backend: Backend,
        padded: PaddedProblem,
        profiles: tuple[Profiles, Profiles],
        bar: Progress,
    ) -> None:
        self._backend = backend
        self._padded = padded
        self._xp = padded.device.xp
        self._relaxation = Relaxation(backend, padded, bar)
        self._views = views_of(*profiles)

    def _likeness(self, views: list[View], weight: float = 1.0) -> Array:
        likeness = self._xp.stack([self._padded.distances(*view) for view in views])
        likeness *= -weight
        return self._padded.with_evidence(likeness)

    def _even(self, like: Array) -> Array:
        even = self._xp.exp(self._padded.forbid(self._xp.zeros_like(like)))
        even /= self._xp.sum(even, axis=1, keepdims=True)
        return even

    def _in_groups(self, views: list[View]) -> list[tuple[list[View]]]:
        """Split the views among threads if that pays, as NumPy uses one core for most steps."""
        if self._padded.device != HOST or self._padded.size < _THREADS_PAY_FROM:
            return [(views,)]
        return [([view],) for view in views]

    def _first_runs(self, views: list[View]) -> tuple[Solutions, Array]:
        likeness = self._likeness(views)
        softs = self._relaxation.annealed(self._even(likeness), likeness, _FIRST_RUN)
        return self._relaxation.rounded(softs), softs

    def _last_run(self, start: Array) -> tuple[Solutions, Array]:
        padded = self._padded
        likeness = self._likeness(self._views[:1], _LAST_PROFILE_WEIGHT)
        if padded.size <= _SMALL_UP_TO:  # Profiles tell little there, and starts cost little.
            shape = (_RANDOM_STARTS, padded.size, padded.size)
            noise = padded.device.asarray(np.random.default_rng(0).random(shape, np.float32))
            start = self._xp.concat([start, padded.hard(self._relaxation.assigned(noise))])
            likeness = self._xp.concat([likeness, padded.with_evidence(self._xp.zeros_like(noise))])
        softs = self._relaxation.annealed(start, likeness, _LAST_RUN)
        return self._relaxation.rounded(softs), softs[:1]

    def _found(self, columns: Int64s, mean: Array, runners_up: list[Int64s]) -> Found:
        support = self._padded.along(mean, columns[None])[0, : self._padded.a.n_nodes]
        return Found(self._padded.without_dummies(columns), support, mean, runners_up)

    def best(self) -> Found:
        """Return the matching that gains most."""
        padded = self._padded
        parts, stacks = zip(*run_in_threads(self._first_runs, self._in_groups(self._views)))
        first = Solutions.joined(parts)
        softs = self._xp.concat(stacks)
        mean = self._xp.mean(softs, axis=0, keepdims=True)
        start = (3 * mean + softs[int(first.gains.argmax())]) / 4
        del stacks, softs

        last, soft = self._last_run(start)
        solutions = Solutions.joined([last, first])
        if padded.along(soft, solutions.best[None]).mean() < _HARD_FROM:
            solutions = Solutions.joined(
                [solutions, self._relaxation.regrown(soft, solutions.best)]
            )
        runners_up = list(map(padded.without_dummies, solutions.runners_up(_SMALL_RIVALS)))
        return self._found(solutions.best, mean, runners_up)

    def _settled(self, softs: Array) -> list[Int64s]:
        """Return the matchings that some soft ones lead to, in a short run."""
        likeness = self._likeness(self._views[:1], _LAST_PROFILE_WEIGHT)
        softs = self._relaxation.annealed(softs, likeness, _SETTLING_RUN)
        return list(map(self._padded.without_dummies, self._relaxation.assigned(softs)))

    def _hard(self, matchings: list[Int64s]) -> Array:
        return self._padded.hard(np.array([self._padded.with_dummies(one) for one in matchings]))

    def _rivals(self, matching: Int64s) -> list[Int64s]:
        def from_views(views: list[View]) -> list[Int64s]:
            likeness = self._likeness(views)
            likeness -= _RIVAL_CHARGE * self._hard([matching])
            softs = self._relaxation.annealed(self._even(likeness), likeness, _RIVAL_RUN)
            return self._settled(softs)

        views = self._views[::2]
        if ends := other_ends(self._padded.a, self._padded.b, matching, len(views)):
            views = [joined(view, end, _END_WEIGHT) for view, end in zip(views, ends)]
        return list(chain(*run_in_threads(from_views, self._in_groups(views))))

    def _mended(self, contest: Contest, matchings: list[Int64s]) -> list[Int64s]:
        """Return the best of these matchings with its flaws mended, and then its rivals."""
        matchings = sorted(matchings, key=contest.gain, reverse=True)
        if share_of_edges_kept(self._padded.a, self._padded.b, matchings[0]) >= _FLAWLESS_FROM:
            return matchings
        matching, *rivals = contest.fused(matchings)
        # A large flip loses at its seam, and may still win once that has healed.
        if flipped := contest.split(matching, max(rivals, key=contest.gain)):
            healed = self._settled(self._hard(flipped))
            return (
                contest.fused(sorted([matching, *healed], key=contest.gain, reverse=True)) + rivals
            )
        return [matching, *rivals]

    def challenged(self, found: Found, hint: Int64s) -> tuple[Found, Verdict]:
        """Return an answer improved by its rivals, and how well it stands against them.

        Args:
            hint: Some pairs that were found in another way, from which a rival may grow.
        """
        padded = self._padded
        contest = Contest(padded)
        if padded.size <= _SMALL_UP_TO:  # The random starts have found its rivals.
            return found, contest.verdict(found.matching, found.runners_up)

        matching = found.matching
        if np.any((hint != UNMATCHED) & (hint != matching)):
            [hinted] = self._settled(self._hard([hint]))
            matching = max(matching, hinted, key=contest.gain)
        matching, *rivals = self._mended(contest, [matching, *self._rivals(matching)])
        if not np.array_equal(matching, found.matching):
            rivals.append(found.matching)
            columns = padded.with_dummies(matching)[None]
            best = self._relaxation.refined(found.mean, columns).best
            found = self._found(best, found.mean, [])
        return found, contest.verdict(found.matching, rivals)

    def ranked(self, matching: Int64s, count: int) -> Int64s:
        """Return each node's `count` likeliest partners near a matching, or `UNMATCHED`."""
        padded = self._padded
        likeness = self._likeness(self._views[:1], _LAST_PROFILE_WEIGHT)
        start = (self._hard([matching]) + self._even(likeness)) / 2
        soft = self._relaxation.annealed(start, likeness, _RANKING_RUN)
        # The weights of hopeless pairs all round to the same, so their gains break the ties.
        scores = self._xp.log(soft + 1e-30) + _TIE_BREAKER * (padded.gains(soft) + likeness)
        costs = cast(-scores[0, : padded.a.n_nodes, : padded.b.n_nodes], "float64")
        partners, least_costs = self._backend.smallest(costs, count)
        return np.where(np.isfinite(least_costs), partners, UNMATCHED)
