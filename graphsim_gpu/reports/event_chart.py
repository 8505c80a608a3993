"""The picture of a series' events: its volume above, and its scores with the culprits below."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.types import Float64s
from .charts import legend_above, series, time_axis
from .report import Picture
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = {"burst out": "^", "burst in": "v", "burst": "^", "dense group": "o", "structure": "s"}
_COLORS = {"dense group": "tab:purple", "structure": "tab:orange"}
_MOST_LABELS = 14
_LABEL_GAP = 0.018
"""Two labels stand at least this share of the chart's width apart."""


class Mark(NamedTuple):
    """An event: its period's position, its kind, and the name of its leading node."""

    position: int
    kind: str
    culprit: str


def _labelled(marks: Sequence[Mark], scores: Float64s) -> list[Mark]:
    """Return the strongest marks whose labels do not overprint each other."""
    chosen: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: -scores[mark.position]):
        gaps = (abs(mark.position - other.position) for other in chosen)
        if len(chosen) < _MOST_LABELS and all(gap > _LABEL_GAP * len(scores) for gap in gaps):
            chosen.append(mark)
    return chosen


def event_chart(
    periods: Sequence[Hashable],
    volumes: Float64s,
    scores: Float64s,
    threshold: float,
    marks: Sequence[Mark],
) -> Picture:
    def draw(ax: "Axes") -> None:
        times = time_axis(ax, periods)
        series(ax, times, scores)
        ax.axhline(threshold, color="tab:red", linewidth=1, linestyle="--", label="threshold")
        for kind in dict.fromkeys(mark.kind for mark in marks):
            at = [mark.position for mark in marks if mark.kind == kind]
            color = _COLORS.get(kind, "tab:red")
            ax.plot(times[at], scores[at], _MARKERS.get(kind, "o"), color=color, label=kind)
        for position, _, culprit in _labelled(marks, scores):
            ax.annotate(
                short_label(culprit, 14),
                (times[position], scores[position]),
                xytext=(0, 6),
                textcoords="offset points",
                ha="center",
                rotation=90,
                fontsize=7,
                parse_math=False,
            )
        # The upper half is left to the labels and to the volume.
        highest = max(float(scores.max(initial=0)), 1.2 * threshold)
        ax.set_ylim(0, 2 * highest)
        ax.set_yticks([tick for tick in ax.get_yticks() if tick <= 1.1 * highest])
        ax.set_ylabel("score", loc="bottom")
        above = ax.inset_axes((0, 0.72, 1, 0.28), sharex=ax)
        above.plot(times, volumes, drawstyle="steps-mid", linewidth=0.7, color="0.35")
        above.set_ylim(0, 1.08 * float(np.nanmax(volumes, initial=0)) or 1)
        above.set_ylabel("volume")
        above.tick_params(labelbottom=False, bottom=False)
        legend_above(ax, n_columns=6)

    return Picture(draw, (9, 4.8))
