"""Small excerpts of a network, drawn side by side so that each is legible."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.types import Float64s, Int64s
from .report import Picture
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_INCHES = (3.5, 3.3)
_LABEL_POINTS = 7.5
_ALWAYS_LABELLED = 3
"""The labels of so many leading nodes may cover other nodes."""
_MOST_LABEL_CHARACTERS = 22
_MOST_TITLE_CHARACTERS = 44
_LEGEND_INCHES = 0.35
_TITLE_SHARE = 0.13
"""A panel leaves this share of its height to its title."""


class EdgeStyle(NamedTuple):
    """How one kind of edge is drawn. The lines differ too, for readers who see no colours."""

    name: str
    color: str
    line: str
    width: float


class Panel(NamedTuple):
    """One excerpt. Nodes come in order of importance, in which they also get room for a label.

    Attributes:
        sizes: (node,). From 0, for a node that is only context, to 1.
        ends: (edge, 2). The nodes' positions.
        kinds: (edge,). Each edge's position among the styles.
    """

    title: str
    subtitle: str
    labels: list[str]
    sizes: Float64s
    ends: Int64s
    kinds: Int64s


def _places(n_nodes: int, ends: Int64s) -> Float64s:
    """Return a place in the unit square for each node, as far from the others as in the graph."""
    import networkx
    from scipy.sparse.csgraph import shortest_path

    is_joined = np.zeros((n_nodes, n_nodes))
    is_joined[ends[:, 0], ends[:, 1]] = 1
    hops = shortest_path(is_joined, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # Parts lie side by side.
    lengths = {node: dict(enumerate(row)) for node, row in enumerate(hops.tolist())}
    graph = networkx.empty_graph(n_nodes)
    # Classical scaling gives a start without folds, and noise parts the nodes that it merges.
    centring = np.eye(n_nodes) - 1 / n_nodes
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    start = np.random.default_rng(0).normal(scale=0.3, size=(n_nodes, 2))
    start[:, :n_nodes] += (vectors * np.sqrt(np.abs(values)))[:, :-3:-1]
    layout = networkx.kamada_kawai_layout(graph, lengths, dict(enumerate(start)))
    places = np.array(list(layout.values()))
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    spans = np.ptp(places, axis=0)
    return 0.5 + places / np.maximum(spans, max(spans.max() / 2, 1e-9))


def _label_without_overlap(ax: "Axes", places: Float64s, labels: list[str]) -> None:
    """Label as many nodes as have room, each over or else under its node."""
    width_points, height_points = 72 * np.array(_PANEL_INCHES) * (1, 1 - _TITLE_SHARE)
    height = 1.35 * _LABEL_POINTS / height_points * np.ptp(ax.get_ylim())
    left, right = ax.get_xlim()
    # Each box is its middle, half its width and half its height. At first they are the nodes.
    taken = [(x, y, 0.2 * height, 0.2 * height) for x, y in places.tolist()]
    for node, ((x, y), label) in enumerate(zip(places.tolist(), labels)):
        text = short_label(label, _MOST_LABEL_CHARACTERS)
        half = 0.34 * _LABEL_POINTS * (len(text) + 0.5) / width_points * (right - left)
        x = min(max(x, left + half), right - half)
        for height_at in (y + 1.1 * height, y - 1.1 * height)[:: 1 if y >= 0.5 else -1]:
            boxes = taken[len(places) :] if node < _ALWAYS_LABELLED else taken
            if all(
                abs(x - u) > half + w or abs(height_at - v) > height / 2 + h for u, v, w, h in boxes
            ):
                taken.append((x, height_at, half, height / 2))
                backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
                ax.text(
                    x, height_at, text, size=_LABEL_POINTS, ha="center", va="center", bbox=backing
                )
                break


def _draw_panel(ax: "Axes", panel: Panel, styles: Sequence[EdgeStyle], directed: bool) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch

    ax.set(xlim=(-0.16, 1.16), ylim=(-0.12, 1.12), xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="0.85")
    title = short_label(panel.title, _MOST_TITLE_CHARACTERS)
    ax.set_title(f"{title}\n{panel.subtitle}", loc="left", size=8.5)
    places = _places(len(panel.labels), panel.ends)
    arcs = set(map(tuple, panel.ends.tolist()))
    for (source, target), kind in zip(panel.ends.tolist(), panel.kinds.tolist()):
        style = styles[kind]
        line = {"color": style.color, "linestyle": style.line, "linewidth": style.width}
        if source == target:
            ax.add_patch(Circle(tuple(places[source] + 0.03), 0.04, fill=False, **line))
            continue
        shape = {
            "arrowstyle": "-|>" if directed else "-",
            "connectionstyle": f"arc3,rad={0.15 * ((target, source) in arcs)}",
            "mutation_scale": 8,
        }
        ends = (places[source], places[target])
        ax.add_patch(
            FancyArrowPatch(*ends, shrinkB=4 * directed, zorder=1 + kind / 10, **shape, **line)
        )
    colors = ["steelblue" if size else "0.7" for size in panel.sizes.tolist()]
    ax.scatter(*places.T, s=14 + 110 * panel.sizes, c=colors, linewidths=0, zorder=2)
    _label_without_overlap(ax, places, panel.labels)


def side_by_side(
    panels: Sequence[Panel], styles: Sequence[EdgeStyle], directed: bool, if_none: str
) -> Picture:
    """Draw up to three panels in a row, over one legend. `if_none` stands in for no panels."""
    n_columns = 2 if len(panels) == 4 else min(max(len(panels), 1), 3)
    n_rows = max(math.ceil(len(panels) / n_columns), 1)
    height = n_rows * _PANEL_INCHES[1] + _LEGEND_INCHES
    row_share = _PANEL_INCHES[1] / height

    def draw(ax: "Axes") -> None:
        from matplotlib.lines import Line2D

        ax.set_axis_off()
        if not panels:
            ax.text(0.5, 0.5, if_none, ha="center", va="center", size=11)
            return
        for number, panel in enumerate(panels):
            row, column = divmod(number, n_columns)
            corner = ((column + 0.01) / n_columns, 1 - (row + 1) * row_share)
            inset = ax.inset_axes((*corner, 0.98 / n_columns, (1 - _TITLE_SHARE) * row_share))
            _draw_panel(inset, panel, styles, directed)
        used = [styles[kind] for kind in np.unique(np.concatenate([p.kinds for p in panels]))]
        lines = [Line2D([], [], color=style.color, linestyle=style.line) for style in used]
        names = [style.name for style in used]
        ax.legend(lines, names, loc="lower center", ncols=4, frameon=False, borderaxespad=0)

    width = max(n_columns, 1.4) * _PANEL_INCHES[0]
    return Picture(draw, (width, height if panels else 1))
