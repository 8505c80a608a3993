"""A picture of the changes that weigh most, among their neighbours."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from ..core.sparse import Csr
from ..core.types import Int64s
from ..graph.endpoints import positions_in
from ..graph.graph import Graph, storage_of
from ..graph.names import name_array
from ..graph.pairing import pair_names, renumbered_matrix
from ..measures.deltacon.changes import DeltaConChanges
from .plots import short_label, writing_figure

if TYPE_CHECKING:
    import networkx

_NODES_AROUND = 60
_FEWEST_NEIGHBORS = 3
_ALL_LABELS_UP_TO = 40
_CROWDED_FROM = 200
"""From so many entries on, only the edges at the leaders are drawn."""
_STYLES = {
    "unchanged": ("0.8", "solid"),
    "removed": ("tab:red", "dashed"),
    "added": ("tab:green", "solid"),
    "reweighted": ("tab:orange", "dotted"),
}
"""Each kind of edge is drawn in this colour and with this line."""


def _surroundings(matrices: list[Csr], leaders: Int64s, directed: bool) -> Int64s:
    """Return some neighbours of each leader, preferring those that it shares with other leaders."""
    if directed:
        matrices = matrices + [matrix.pattern().transposed() for matrix in matrices]
    neighbors = [
        np.setdiff1d(np.concatenate([m.take_rows(row).indices for m in matrices]), leaders)
        for row in leaders[:, None]
    ]
    counts = np.bincount(np.concatenate(neighbors))
    each = max(_FEWEST_NEIGHBORS, _NODES_AROUND // len(leaders))
    chosen = [own[np.argsort(-counts[own], kind="stable")[:each]] for own in neighbors]
    return np.unique(np.concatenate(chosen))


def _kind_of(before: float, after: float) -> str:
    if before == after:
        return "unchanged"
    if before and after:
        return "reweighted"
    return "removed" if before else "added"


def excerpt(graphs: list[Graph], leaders: list[Hashable]) -> "networkx.Graph":
    """Return the leaders, first, and their surroundings.

    Nodes have a `name`, and edges a `kind`.
    """
    import networkx

    directed = any(graph.directed for graph in graphs)
    shown = networkx.DiGraph() if directed else networkx.Graph()
    if not leaders:
        return shown
    names, new_numbers = pair_names(*(storage_of(graph).names for graph in graphs))
    matrices = [renumbered_matrix(g, len(names), own) for g, own in zip(graphs, new_numbers)]
    rows = positions_in(names, name_array(leaders))
    nodes = np.concatenate([rows, _surroundings(matrices, rows, directed)])
    shown.add_nodes_from((node, {"name": name}) for node, name in enumerate(names[nodes].tolist()))
    before, after = (
        matrix.take_rows(nodes).to_scipy(n_columns=len(names))[:, nodes].toarray()
        for matrix in matrices
    )
    is_drawn = before + after > 0
    if is_drawn.sum() > _CROWDED_FROM:
        is_drawn[len(leaders) :, len(leaders) :] = False
    for source, target in np.argwhere(is_drawn).tolist():
        shown.add_edge(source, target, kind=_kind_of(before[source, target], after[source, target]))
    return shown


def draw_changes(path: str, graphs: list[Graph], changes: DeltaConChanges, top: int) -> None:
    """Draw the `top` nodes and edges. A node's area grows with its score."""
    import networkx
    from matplotlib.lines import Line2D

    ends = (end for edge in changes.edges[:top] for end in edge)
    leaders = list(dict.fromkeys([*changes.nodes[:top], *ends]))
    shown = excerpt(graphs, leaders)
    score_of = dict(zip(changes.nodes, changes.node_scores.tolist()))
    highest = max(score_of.values(), default=0) or 1
    sizes = [25 + 400 * score_of.get(name, 0) / highest for _, name in shown.nodes(data="name")]
    colors = ["lightskyblue" if node < len(leaders) else "0.85" for node in shown]
    n_labels = len(shown) if len(shown) <= _ALL_LABELS_UP_TO else len(leaders)
    labels = {node: short_label(shown.nodes[node]["name"]) for node in range(n_labels)}
    places = networkx.spring_layout(shown.to_undirected(), iterations=300, seed=0)

    with writing_figure(path, (8, 6.5)) as figure:
        axes = figure.subplots()
        legend = []
        for kind, (color, line) in _STYLES.items():
            edges = [(u, v) for u, v, own in shown.edges(data="kind") if own == kind]
            width = 0.7 if kind == "unchanged" else 2.0
            if edges:
                networkx.draw_networkx_edges(
                    shown, places, edges, width, color, line, ax=axes, node_size=sizes
                )
                legend.append(Line2D([], [], color=color, linestyle=line, label=kind))
        if leaders:
            networkx.draw_networkx_nodes(shown, places, node_size=sizes, node_color=colors, ax=axes)
            networkx.draw_networkx_labels(shown, places, labels, font_size=8, ax=axes)
            figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
        axes.set_title("The changes that weigh most" if leaders else "No edge has changed")
        axes.set_axis_off()
