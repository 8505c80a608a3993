"""When a block of affinities is accurate enough.

`docs/deltacon-accuracy.md` derives all of this, says which steps are proofs and which are
heuristics, and gives the reason for each constant. The symbols here are that page's:

    w_k   `Move.largest` of sweep k: the most that it moved any square root
    r_i   the sum of row i of P
    W     w_k + w_(k+1) + ..., after which row i's roots have at most `W sqrt(r_i)` left to move
    d     the distance
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend, Move, RootSums
from ...core.devices import Array
from ...core.errors import ConvergenceError

EPSILON = float(np.finfo(np.float64).eps)
FLOAT32_ROUNDING = float(np.finfo(np.float32).eps) / 2

LEAST_NOISE = 4.0
_SHRINKING_MARGIN = 3
_UNSEEN_CHANGE_FACTOR = 16
_TAIL_PER_ERROR = 3.0
_WIDE_FROM_SPREAD = 30.0
_MOST_WIDENING = 10.0
_REMEASURE_AFTER = 1e-4
SMALLEST_EXPECTED_DISTANCE = 1e-6


class Precision(NamedTuple):
    """The types of a series' sum and of its stored terms."""

    total: str
    term: str


DOUBLE = Precision("float64", "float64")
MIXED = Precision("float64", "float32")
SINGLE = Precision("float32", "float32")


class TooCoarseError(Exception):
    """The block must be solved again in a wider precision."""


class Remainder(NamedTuple):
    """What may still separate the square roots of a block from their limits.

    Attributes:
        tail: The sum W of the moves that are still to come.
        tail_ratio: All later changes of a sum, as a multiple of the last sweep's change.
            It is inf where there is no such estimate.
        rounding_exposure: The sum over sweeps k of `(k - 1) * Move.norm`. Term k was computed
            through k - 1 stored terms, and carries the rounding of each.
    """

    tail: float = 0.0
    tail_ratio: float = math.inf
    rounding_exposure: float = math.inf


def shrinking_rate(moves: Sequence[Move]) -> float:
    """Return the factor by which w shrinks in a sweep, measured over the last two.

    One sweep would mislead, since terms swing between a hub and its leaves.
    """
    return math.sqrt(moves[-1].largest / moves[-3].largest)


def rounding_exposure(moves: Sequence[Move]) -> float:
    return sum(n_stored * move.norm for n_stored, move in enumerate(moves))


def series_remainder(moves: Sequence[Move]) -> Remainder:
    """Estimate the remainder after at least three sweeps, if later ones shrink at the same rate."""
    rate = shrinking_rate(moves)
    slowest_recent_ratio = float(np.divide(moves[-2:], moves[-3:-1]).max())
    return Remainder(
        tail=moves[-1].largest / (1 - rate),
        tail_ratio=min(1.0, _SHRINKING_MARGIN * slowest_recent_ratio) / (1 - rate),
        rounding_exposure=rounding_exposure(moves),
    )


def early_remainder(moves: Sequence[Move], radius: float) -> Remainder:
    """Estimate the remainder just after a head start, as if terms shrank by P's radius."""
    rate = radius if len(moves) == 1 else max(radius, moves[-1].largest / moves[-2].largest)
    tail_ratio = 1 / (1 - rate) if rate < 1 else math.inf
    return Remainder(moves[-1].largest * tail_ratio, tail_ratio, rounding_exposure(moves))


def residual_remainder(next_move: float, gain: float) -> Remainder:
    """Bound the remainder by the next sweep's move and the system's gain, `1 / (1 - max r)`."""
    return Remainder(tail=0.0 if next_move < EPSILON else 2 * gain * next_move)


def check_conditioning(amplification: float, tol: float) -> None:
    """Refuse a tolerance that float64's rounding, amplified so many times, would pass."""
    if not amplification * EPSILON <= tol:
        raise ConvergenceError(
            f"DeltaCon cannot converge to tol={tol:g}: rounding alone leaves a relative error "
            f"of about {amplification * EPSILON:.0e} for these graphs. Raise tol, or scale very "
            "large weights down"
        )


class Goal(ABC):
    """The accuracy that one block must reach.

    Attributes:
        reduction: About the factor by which the first guess's error must shrink for that.
    """

    tol: float
    reduction: float

    @abstractmethod
    def excess(self, affinities: Array, remainder: Remainder) -> float:
        """Return the factor by which the remainder is too large.

        At 1 or less, the block is solved.
        """


class AbsoluteGoal(Goal):
    """The goal of a graph whose partner is unknown: roots fine enough for a tiny distance."""

    def __init__(self, tol: float, enough: float = 0.0) -> None:
        """Set the goal. A tail of `enough` will do, where that is the easier one."""
        self.tol = tol
        self._allowed = max(SMALLEST_EXPECTED_DISTANCE * tol, enough)
        self.reduction = self._allowed / _TAIL_PER_ERROR

    def excess(self, affinities: Array, remainder: Remainder) -> float:
        return remainder.tail / self._allowed


class DistanceGoal(Goal):
    """The goal of two graphs: a relative error of `tol` in d^2, which is half of that in d.

    Truncation and rounding may each use that much.

    Attributes:
        sums: The sums as last measured. Once the block is solved, they are up to date.
    """

    def __init__(
        self, backend: Backend, reach: Array, tol: float, credit: float, precision: Precision
    ) -> None:
        """Set the goal.

        `reach` is both graphs' `sqrt(r_i)` added up, and `credit` is part of d^2.
        """
        self._backend = backend
        self._reach = reach
        self._credit = credit
        self._precision = precision
        self._tail_when_measured = math.inf
        self._measured_last_time = False
        self.tol = tol
        self.reduction = tol / _TAIL_PER_ERROR
        self.sums = RootSums(0.0, 0.0, 0.0)

    def excess(self, affinities: Array, remainder: Remainder) -> float:
        if not self._is_worth_measuring(remainder):
            self._measured_last_time = False
            return self._truncation_excess(remainder.tail)

        before = self.sums
        self.sums = self._backend.root_sums(affinities[0], affinities[1], self._reach)
        self._check_rounding(remainder)
        excess = self._truncation_excess(remainder.tail)
        if self._measured_last_time and math.isfinite(remainder.tail_ratio) and min(self.sums) > 0:
            # A heuristic: where the bound is known to be loose, go by how the sums really moved.
            of_square, *of_others = (abs(old / new - 1) for old, new in zip(before, self.sums))
            drift = max(of_square, max(of_others) / self._widening())
            extrapolated = drift * remainder.tail_ratio / self.tol
            excess = min(excess, max(excess / self._looseness(), extrapolated))
        self._tail_when_measured = remainder.tail
        self._measured_last_time = True
        return excess

    def _is_worth_measuring(self, remainder: Remainder) -> bool:
        """Tell whether the next sweep could be the last.

        Measuring costs a pass over both blocks.
        """
        next_excess = self._truncation_excess(remainder.tail) * min(remainder.tail_ratio, 1)
        sums_are_recent = remainder.tail > _REMEASURE_AFTER * self._tail_when_measured
        return next_excess <= self._looseness() or not sums_are_recent

    def _excess_of(self, error_of_square: float) -> float:
        allowed = self.tol * (self.sums.squared + self._credit)
        return error_of_square / allowed if allowed else math.inf

    def _truncation_excess(self, tail: float) -> float:
        """Return the factor by which the possible change of d^2 is too large.

        It can still change by `2 W sum(gap * reach)`, and by differences that are yet to show.
        """
        if not tail:
            return 0.0
        return self._excess_of(2 * self.sums.row_weighted * tail + _UNSEEN_CHANGE_FACTOR * tail**2)

    def _spread(self) -> float:
        """Return `sum(gap * reach) / d`: about 1 for a local change, and more for a wide one."""
        return max(self.sums.row_weighted / math.sqrt(self.sums.squared or math.inf), 1.0)

    def _widening(self) -> float:
        """Return a factor above 1 for a change so wide that d^2 is an average of many."""
        return min(max(self._spread() / _WIDE_FROM_SPREAD, 1.0), _MOST_WIDENING)

    def _looseness(self) -> float:
        """Return about how many times too high the bound is, since not all entries move alike."""
        return self._spread() * self._widening()

    def _check_rounding(self, remainder: Remainder) -> None:
        """Raise `TooCoarseError` if float32's rounding could change d^2 by more than is allowed."""
        if self._precision == DOUBLE:
            return
        sensitivity = self.sums.absolute
        if self._precision == MIXED:
            of_terms_alone = math.sqrt(self.sums.squared) * remainder.rounding_exposure
            sensitivity = min(sensitivity, of_terms_alone)
        if self._excess_of(FLOAT32_ROUNDING * sensitivity) > 1:
            raise TooCoarseError
