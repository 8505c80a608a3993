"""A matrix of distances in the order of a clustering, under its dendrogram."""

from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.types import Float64s, Int64s
from ..graph.labels import Labels
from .charts import MOST_TICK_LABELS, color_bar, label_matrix
from .report import Picture
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CLUSTERED = 5000
MOST_GROUPS = 20


class _Point(NamedTuple):
    x: float
    height: float


def _dendrogram(merges: Float64s, order: Int64s) -> list[list[_Point]]:
    """Return a line for each merge. SciPy's drawing recurses, and so fails on deep trees."""
    cluster_tops = [_Point(float(x), 0.0) for x in np.argsort(order)]
    lines = []
    for left_cluster, right_cluster, height, _ in merges.tolist():
        left = cluster_tops[int(left_cluster)]
        right = cluster_tops[int(right_cluster)]
        lines.append([left, _Point(left.x, height), _Point(right.x, height), right])
        cluster_tops.append(_Point((left.x + right.x) / 2, height))
    return lines


def group_colors(groups: Labels) -> np.ndarray:
    """Return a colour for each group, as (group, 4). There may be up to `MOST_GROUPS`."""
    from matplotlib import colormaps

    palette = colormaps["tab10" if len(groups.values) <= 10 else "tab20"]
    return palette(np.arange(len(groups.values)))


def _without_common_end(names: Sequence[str]) -> list[str]:
    """Drop an ending that all names share, such as `_ses-1_dti`, from its first separator on."""
    from_the_end = takewhile(lambda letters: len(set(letters)) == 1, zip(*map(reversed, names)))
    ending = "".join(letters[0] for letters in from_the_end)[::-1]
    ending = ending.lstrip("".join(filter(str.isalnum, ending)))
    return [name.removesuffix(ending) or name for name in names]


def _mark_groups(ax: "Axes", tree: "Axes", groups: Labels, order: Int64s) -> None:
    from matplotlib.patches import Patch

    colors = group_colors(groups)
    strip = ax.inset_axes((0, 1.005, 1, 0.03))
    strip.imshow(colors[groups.codes[order]][None], aspect="auto", interpolation="nearest")
    strip.set_axis_off()
    labels = [short_label(value, 16) or "(none)" for value in groups.values]
    patches = [Patch(color=color) for color in colors]
    n_columns = 1 + len(labels) // 8
    tree.legend(
        patches, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=n_columns
    )


def clustered_matrix(
    distances: Float64s, names: Sequence[str], measure: str, method: str, groups: Labels | None
) -> Picture:
    """Draw the distances, clustered by SciPy's linkage `method`. A strip shows the `groups`."""

    def draw(ax: "Axes") -> None:
        from matplotlib.collections import LineCollection
        from scipy.cluster import hierarchy
        from scipy.spatial.distance import squareform

        # At unequal edit costs, the two ways between a pair differ.
        merges = hierarchy.linkage(squareform((distances + distances.T) / 2), method)
        order = hierarchy.leaves_list(merges)
        shown = np.ma.masked_array(distances[np.ix_(order, order)], np.eye(len(order), dtype=bool))
        color_bar(ax, ax.imshow(shown, aspect="auto", interpolation="nearest"), "distance")
        labels = [names[graph] for graph in order] if len(order) <= MOST_TICK_LABELS else []
        label_matrix(ax, *[_without_common_end(labels)] * 2)

        tree = ax.inset_axes((0, 1.04, 1, 0.22), xlim=ax.get_xlim())
        lines = _dendrogram(merges, order)
        tree.add_collection(LineCollection(lines, colors="0.25", linewidths=0.9), autolim=False)
        root_height = max(point.height for point in lines[-1])
        tree.set(title=f"{measure}, {method} linkage", ylim=(0, 1.05 * root_height or 1))
        tree.set_axis_off()
        if groups is not None:
            _mark_groups(ax, tree, groups, order)

    return Picture(draw, (8.5, 8.5))
