"""One period's verdict."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Float64s, Int64s
from .blame import MOST_BLAMED, STRUCTURE_KIND, kind_of, nodes_to_blame
from .history import FEWEST_PAST, PERIOD, STRUCTURE, History, Yardstick, level_of
from .traffic import Keys, Traffic
from .usual import Departure, Usual

_SHARES_OF_ALARMS = np.array([0.6, 0.2, 0.12, 0.08])
"""The signs share the false alarms so. Bursts are the commonest events, and the hardest to tell."""
_TINY_LOG = -20.0
"""Under this logarithm, a chance is too small for the correction's formula, and needs none."""
_MOST_WATCHED = 4096
_QUIET_PERIODS = 2
"""A node's part in an event ends after so many busy periods in which it was ordinary."""
_RHYTHM_FROM = math.log(0.05)
"""A period of a day or a week ago stands for a rhythm if its chance was under this."""
_RHYTHM_MARGIN = 0.2
"""A rhythm's peak is expected to be higher than the last one by this share."""
_TRUST_IN_AN_EVENT = 0.1
"""The edges of an event's first period count so much, so that its end is no event of its own."""

WATCHED = np.dtype([("key", np.uint64), ("log_volume", np.float64), ("quiet", np.int64)])
"""A node of an event that may be going on: that event's volume, and its quiet periods since."""


class Finding(NamedTuple):
    """An event, with the positions of the nodes to blame in its traffic, most to blame first."""

    kind: str
    nodes: Int64s
    departure: Departure


class Verdict(NamedTuple):
    """What is made of one period. `score` is minus the decimal logarithm of its chance."""

    score: float
    is_judged: bool
    finding: Finding | None = None


def _score_of(log_chances: Float64s) -> float:
    """Return the score of the rarest sign, by Sidak's correction for trying them all."""
    misses = -np.log1p(-np.exp(np.minimum(log_chances, -1e-12)))
    log_misses = np.where(log_chances < _TINY_LOG, log_chances, np.log(misses + 1e-300))
    rarest = float((log_misses - np.log(_SHARES_OF_ALARMS)).min())
    log_chance = rarest if rarest < _TINY_LOG else math.log(-math.expm1(-math.exp(rarest)))
    return abs(log_chance) / math.log(10)


@dataclass(eq=False)
class Detector:
    """All that is remembered of a series.

    Attributes:
        n_periods: How many it has been given, the empty ones too.
        watched: The nodes of events that may be going on, as `WATCHED`.
    """

    false_alarms: float
    n_periods: int = 0
    usual: Usual = field(default_factory=Usual)
    history: History = field(default_factory=History)
    watched: np.ndarray = field(default_factory=lambda: np.zeros(0, WATCHED))

    @property
    def threshold(self) -> float:
        """Return the score above which a period is an alarm."""
        return -math.log10(self.false_alarms)

    def judge(self, traffic: Traffic, lags: Int64s) -> Verdict:
        """Judge the next period, and then learn from it. A rhythm may repeat after `lags`."""
        position = self.n_periods
        self.n_periods += 1
        if not len(traffic.weights):
            return Verdict(0.0, is_judged=False)
        departure = self.usual.departure_of(traffic)
        if not self.usual.volume_seen:
            self.usual.learn(traffic, departure, trust=1.0)
            return Verdict(0.0, is_judged=False)

        log_volume = math.log(departure.volume)
        rise = departure.rise
        node_levels = level_of(departure.signs)
        is_watched = np.isin(traffic.keys, self.watched["key"])
        free_levels = np.where(is_watched, 0, node_levels)
        record = np.zeros((), PERIOD)
        record["position"] = position
        record["log_volume"] = log_volume
        record["levels"] = [*free_levels.max(axis=1), rise]
        record["leads"][:STRUCTURE] = traffic.keys[free_levels.argmax(axis=1)]

        verdict = Verdict(0.0, is_judged=False)
        trust = 1.0
        if len(self.history) >= FEWEST_PAST and departure.volume < self.usual.volume_seen:
            yardstick = self.history.yardstick(log_volume)
            record["chances"] = yardstick.log_chances(record["levels"])
            yardstick = self._with_rhythms(yardstick, traffic, node_levels, position - lags)
            score = _score_of(yardstick.log_chances(np.append(node_levels.max(axis=1), rise)))
            new_score = _score_of(yardstick.log_chances(np.append(free_levels.max(axis=1), rise)))
            ordinary_levels = (yardstick.middles + yardstick.spreads)[:STRUCTURE, None]
            is_high = (node_levels - ordinary_levels).max(axis=0) > 0
            finding = None
            if new_score > self.threshold:
                is_suspect = ~is_watched | is_watched.all()
                nodes = nodes_to_blame(departure, is_suspect)
                finding = Finding(kind_of(traffic, departure, nodes, is_high), nodes, departure)
                is_widespread = finding.kind == STRUCTURE_KIND and len(nodes) == MOST_BLAMED
                record["was_local_alarm"] = not is_widespread
                trust = _TRUST_IN_AN_EVENT
            self._watch(traffic, is_high, log_volume, finding is not None)
            verdict = Verdict(score, True, finding)
        self.history.append(record)
        self.usual.learn(traffic, departure, trust)
        return verdict

    def _with_rhythms(
        self, yardstick: Yardstick, traffic: Traffic, node_levels: Float64s, positions: Int64s
    ) -> Yardstick:
        """Return a yardstick on which what also happened a day or a week ago is ordinary.

        An alarm at a few nodes counts for that only if its leading node is high again.
        """
        middles = yardstick.middles.copy()
        for then in self.history.at(positions):
            # One of the first periods was not judged, and so may have been a peak in any sign.
            is_rhythm = (then["chances"] < _RHYTHM_FROM) | (not then["chances"].any())
            if then["was_local_alarm"]:
                sign = int(then["chances"][:STRUCTURE].argmin())
                again = node_levels[sign, traffic.keys == then["leads"][sign]].max(initial=0)
                is_rhythm &= again > (then["levels"][sign] + yardstick.middles[sign]) / 2
            reach = then["levels"] + _RHYTHM_MARGIN * (then["levels"] - yardstick.middles)
            middles = np.where(is_rhythm, np.maximum(middles, reach), middles)
        return Yardstick(middles, yardstick.spreads, yardstick.n_alike)

    def _watch(self, traffic: Traffic, is_high: Bools, log_volume: float, is_event: bool) -> None:
        """Keep watching the nodes that are still high, and add those of a new event."""
        watched = self.watched
        high_keys: Keys = traffic.keys[is_high]
        could_show = log_volume > watched["log_volume"] - 0.7  # At about half its volume.
        watched["quiet"] = np.where(
            np.isin(watched["key"], high_keys), 0, watched["quiet"] + could_show
        )
        watched = watched[watched["quiet"] < _QUIET_PERIODS]
        if is_event:
            added = np.zeros(len(high_keys), WATCHED)
            added["key"] = high_keys
            added["log_volume"] = log_volume
            watched = np.concatenate([watched[~np.isin(watched["key"], high_keys)], added])
        self.watched = watched[-_MOST_WATCHED:]
