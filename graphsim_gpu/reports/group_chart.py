"""The picture of a test of groups: the graphs as points, and the statistic among permuted ones."""

from typing import TYPE_CHECKING

import numpy as np

from ..core.types import Float64s
from ..graph.labels import Labels
from .charts import legend_above
from .clusters import MOST_GROUPS, group_colors
from .report import Picture
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_points(ax: "Axes", places: Float64s, groups: Labels | Float64s) -> None:
    style = {"s": 22 if len(places) < 300 else 6, "rasterized": len(places) > 2000}
    if not isinstance(groups, Labels):
        points = ax.scatter(*places.T, c=groups, **style)
        bar = ax.inset_axes((0.2, 1.03, 0.6, 0.03))
        ax.figure.colorbar(points, cax=bar, location="top", label="score")
    elif len(groups.values) > MOST_GROUPS:
        ax.scatter(*places.T, c=groups.codes, cmap="turbo", **style)
    else:
        for code, (name, color) in enumerate(zip(groups.values, group_colors(groups))):
            # matplotlib hides a label that starts with "_", and typesets one between two "$".
            label = " " + short_label(name, 16).replace("$", r"\$")
            ax.scatter(*places[groups.codes == code].T, color=color, label=label, **style)
        legend_above(ax, n_columns=4)
    ax.set(xlabel="first principal coordinate", ylabel="second")


def _draw_null(ax: "Axes", null: Float64s, statistic: float) -> None:
    finite = null[np.isfinite(null)].round(9)
    ax.hist(finite, 50, color="0.6", label="permuted")
    if np.isfinite(statistic):
        ax.axvline(statistic, color="tab:red", label="observed")
    ax.set(xlabel="pseudo-F", yticks=[])
    legend_above(ax, n_columns=2)


def group_chart(
    places: Float64s, groups: Labels | Float64s, null: Float64s, statistic: float
) -> Picture:
    def draw(ax: "Axes") -> None:
        ax.set_axis_off()
        _draw_points(ax.inset_axes((0, 0, 0.56, 1)), places, groups)
        _draw_null(ax.inset_axes((0.62, 0, 0.38, 1)), null, statistic)

    return Picture(draw, (9, 4.2))
