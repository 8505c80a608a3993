"""How far earlier periods departed from the usual, and so how rare today's departure is."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...core.types import Float64s, Int64s

N_SIGNS = 4
STRUCTURE = 3
"""This sign follows the nodes' three. It is of the whole period."""
FEWEST_PAST = 6
"""A period is judged only if so many came before it, besides the first, that had edges."""

_MOST_PAST = 1400
_FEWEST_ALIKE = 32
_ALIKE_SHARE = 0.4
"""A period is held against this share of the past, the nearest in volume, or against so many."""
_UPPER_QUANTILE = 0.85
"""A spread reaches from the median to this quantile."""
_UPPER_EXPONENT = math.log(0.5 / (1 - _UPPER_QUANTILE))
_NORMAL_SHARE = 0.15
"""At 0 the tail would be exponential, and at 1 it would fall as a normal one does."""
_TAIL_PER_PERIOD = 0.6
"""Each earlier period adds so many degrees of freedom, which shorten the tail as in a t-test."""
_LEAST_NODE_SPREAD = 0.045
_LEAST_RISE_SPREAD = 0.3
_LEAST_SIGN = 1.0
"""Even in a network that never varied, a few more rows are no event."""
_CLEAR_EVENT = -9.0
_MOST_LEFT_OUT = 0.15
"""Periods under that logarithm of a chance are left out of a yardstick, up to this share of all."""
_OFFSET = 2.0
"""Signs are compared by their differences below this size, and by their ratios above."""

PERIOD = np.dtype(
    [
        ("position", np.int64),
        ("log_volume", np.float64),
        ("levels", np.float64, N_SIGNS),
        ("chances", np.float64, N_SIGNS),
        ("leads", np.uint64, N_SIGNS),
        ("was_local_alarm", np.bool_),
    ]
)
"""The record of a period. `levels` has its height in each sign, and `leads` the top nodes' keys."""


def level_of(signs: Float64s) -> Float64s:
    """Return the nodes' signs on the scale on which periods are compared, where tails are light."""
    return np.log1p(np.maximum(signs, 0) / _OFFSET)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What is ordinary for one period, in each sign.

    Attributes:
        middles, spreads: Of the levels of earlier periods of like volume.
        n_alike: How many those were. With few, a spread is unsure, and the tail is taken as long.
    """

    middles: Float64s
    spreads: Float64s
    n_alike: int

    def log_chances(self, levels: Float64s) -> Float64s:
        """Return the logarithm of the chance that an ordinary period reaches each sign's level.

        Half pass the middle. Beyond it the tail lies between a normal and an exponential one.
        """
        heights = (levels - self.middles) / self.spreads
        sizes = np.abs(heights)
        freedom = _TAIL_PER_PERIOD * self.n_alike
        exponents = _UPPER_EXPONENT * sizes * (1 - _NORMAL_SHARE + _NORMAL_SHARE * sizes)
        log_tails = math.log(0.5) - freedom * np.log1p(exponents / freedom)
        return np.where(heights > 0, log_tails, np.log1p(-np.exp(log_tails)))


@dataclass(eq=False)
class History:
    """The records of the latest periods that had edges."""

    periods: np.ndarray = field(default_factory=lambda: np.zeros(0, PERIOD))

    def __len__(self) -> int:
        return len(self.periods)

    def append(self, record: np.ndarray) -> None:
        self.periods = np.concatenate([self.periods[1 - _MOST_PAST :], record.reshape(1)])

    def at(self, positions: Int64s) -> np.ndarray:
        """Return the records of those of these periods that there are."""
        return self.periods[np.isin(self.periods["position"], positions)]

    def yardstick(self, log_volume: float) -> Yardstick:
        # Clear events are no measure of the ordinary, unless they are very many.
        rarest = self.periods["chances"].min(axis=1)
        periods = self.periods[rarest >= min(_CLEAR_EVENT, np.quantile(rarest, _MOST_LEFT_OUT))]
        gaps = np.abs(periods["log_volume"] - log_volume)
        count = min(max(_FEWEST_ALIKE, int(_ALIKE_SHARE * len(periods))), len(periods))
        # Among periods of like volume, the later ones are preferred.
        ages = np.linspace(1, 0, len(periods))
        alike = np.argpartition(gaps + 0.2 * ages, count - 1)[:count]
        levels = periods["levels"][alike]
        middles, uppers = np.quantile(levels, [0.5, _UPPER_QUANTILE], axis=0)
        middles[:STRUCTURE] = np.maximum(middles[:STRUCTURE], level_of(np.array(_LEAST_SIGN)))
        spreads = np.maximum(
            uppers - middles, [*[_LEAST_NODE_SPREAD] * STRUCTURE, _LEAST_RISE_SPREAD]
        )
        # Far from all earlier volumes, less is known of what is ordinary.
        unlikeness = float(np.quantile(gaps[alike], 0.25))
        return Yardstick(middles, spreads * math.hypot(1, unlikeness), count)
