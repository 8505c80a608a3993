"""A detector, with what it must know of the series itself: its direction and its clock."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.types import Int64s
from ...io.text.dates import from_iso
from ...io.text.times import DAY
from .detector import Detector
from .results import Judgement, event_of
from .traffic import Traffic

_USUAL_LAGS = (7, 24, 168)
"""A week of days, a day of hours and a week of hours have so many periods."""


def time_of(name: Hashable) -> int | None:
    """Return the microseconds since 1970 of a period that is named by its ISO date."""
    text = str(name)
    return from_iso(text) if re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text) else None


@dataclass(eq=False)
class Watch:
    """The judge of one series.

    Attributes:
        directed: That of its graphs, once one had edges.
        last_time: That of the last period, if its name was a date.
    """

    detector: Detector
    directed: bool | None = None
    last_time: int | None = None

    def _lags(self, time: int | None) -> Int64s:
        """Return how many periods ago it may have been this time of the day or the week."""
        lags = set(_USUAL_LAGS)
        if time is not None and self.last_time is not None and time > self.last_time:
            step = time - self.last_time
            lags |= {span // step for span in (DAY, 7 * DAY) if span % step == 0 and span > step}
        return np.array(sorted(lags))

    def judge(self, traffic: Traffic, name: Hashable | None) -> Judgement:
        """Judge the next period. One without a name is called by its position."""
        period = self.detector.n_periods if name is None else name
        if len(traffic.weights):
            if self.directed not in (None, traffic.directed):
                words = ("undirected", "directed")
                raise InputError(
                    f"snapshot {period!r} is {words[traffic.directed]}, but those before it are "
                    f"{words[not traffic.directed]}; read all with the same directed= (--directed)"
                )
            self.directed = traffic.directed
        time = time_of(period)
        score, is_judged, finding = self.detector.judge(traffic, self._lags(time))
        self.last_time = time
        unit = self.detector.usual.unit
        event = None if finding is None else event_of(period, score, finding, traffic, unit)
        return Judgement(period, float(traffic.weights.sum()), score, is_judged, event)
