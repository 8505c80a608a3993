"""The sum of all rows' squares, from a few of them.

Rows are drawn by *priority sampling* (Duffield, Lund and Thorup, 2007): a row's priority is its
size over a uniform number, and a sample is the rows of highest priority. A larger sample so holds
every smaller one, large rows are certain to be in it, and the order of the nodes plays no part.
`docs/deltacon-accuracy.md` explains the estimate and its interval.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.types import Float64s, Int64s
from .bound import SLACK, RowBounds

_NORMAL_QUANTILE = 1.96
_FEWEST_DRAWN = 8
_UNSEEN_ROWS = 1.0
_UNSEEN_IF_LOOSE = 6.0
_CAUTION = 1.2
_COLLINEAR_UNDER = 1e-3


class Interval(NamedTuple):
    """An estimate of a sum, between the ends of its 95% interval."""

    low: float
    value: float
    high: float


def _students_quantile(degrees_of_freedom: int) -> float:
    """Return the 97.5% quantile of Student's t, good to 0.01 from 5 degrees of freedom on."""
    return _NORMAL_QUANTILE + 2.37 / degrees_of_freedom + 3.4 / degrees_of_freedom**2


class Sampler:
    """A ranking of the rows that may add anything.

    Args:
        hashes: Random bits for each row.
    """

    def __init__(self, bounds: RowBounds, hashes: NDArray[np.uint64]) -> None:
        self._upper = bounds.upper
        self._guesses = [guess / guess.sum() for guess in bounds if guess.any()]
        self._sizes = sum(self._guesses, np.zeros(len(hashes)))
        uniform = ((hashes >> np.uint64(12)) + 0.5) / 2.0**52
        self._priorities = self._sizes / uniform
        self.n_rows = int(np.count_nonzero(self._priorities))

    def first(self, count: int) -> Int64s:
        """Return the rows of highest priority, in its order."""
        count = min(count, self.n_rows)
        chosen = np.argpartition(-self._priorities, count - 1)[:count]
        return chosen[np.argsort(-self._priorities[chosen])]

    def total(self, squares: Float64s) -> Interval:
        """Estimate the sum over all rows, from the squares of the `first` rows."""
        known = math.fsum(squares)
        if len(squares) >= self.n_rows:
            return Interval(known, known, known)
        ranked = self.first(len(squares) + 1)
        rows = ranked[:-1]
        is_unknown = np.ones(len(self._upper), bool)
        is_unknown[rows] = False
        most = known + self._upper[is_unknown].sum() + SLACK * self._upper.sum()

        threshold = self._priorities[ranked[-1]]
        is_drawn = self._sizes[rows] < threshold  # The others were certain to be in the sample.
        if is_drawn.sum() < _FEWEST_DRAWN:
            return Interval(known, (known + most) / 2, most)
        rest = self._sum_of_unknown(rows[is_drawn], squares[is_drawn], is_unknown, threshold)
        return Interval(*(min(known + max(value, 0.0), most) for value in rest))

    def _sum_of_unknown(
        self, rows: Int64s, squares: Float64s, is_unknown: np.ndarray, threshold: float
    ) -> Interval:
        """Estimate the sum over the unsolved rows, by regression on guesses with known sums."""
        sizes = self._sizes[rows]
        design = np.column_stack([guess[rows] / sizes for guess in self._guesses])
        ratios = squares / sizes
        fit = np.linalg.pinv(design, rcond=_COLLINEAR_UNDER)
        unknown_sums = np.array([guess[is_unknown].sum() for guess in self._guesses])
        # What the fit misses at a drawn row stands for so much of the rows that were not drawn.
        weights = threshold - sizes
        weights += (unknown_sums - weights @ design) @ fit
        value = float(weights @ ratios)

        leverages = np.minimum(np.einsum("rg,gr->r", design, fit), 0.9)
        residuals = (ratios - design @ (fit @ ratios)) / (1 - leverages)
        variance = float(np.sum(np.abs(weights * (weights + sizes)) * residuals**2))
        margin = _CAUTION * _students_quantile(len(rows) - len(self._guesses)) * math.sqrt(variance)
        # A sample may lack a rare kind of row altogether, and then looks more even than it is.
        # The further the rows fall short of their bounds, the more room there is for such a kind.
        looseness = 1 - min(abs(value) / (self._upper[is_unknown].sum() or math.inf), 1.0)
        n_unseen = _UNSEEN_ROWS + _UNSEEN_IF_LOOSE * looseness
        margin = math.hypot(margin, n_unseen * value / len(rows))
        return Interval(value - margin, value, value + margin)
