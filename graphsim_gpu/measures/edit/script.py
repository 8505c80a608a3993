"""A node mapping, spelled out as the edits that turn one graph into another."""

from typing import Any

import numpy as np

from ...graph.graph import Graph
from ...graph.labels import label_order

Edit = tuple[Any, ...]


def _node_labels(graph: Graph) -> list[Any]:
    return graph._node_labels.tolist() if graph._node_labels else [None] * graph.n_nodes


def _edges(graph: Graph, slots: list[int]) -> dict[tuple[int, int], Any]:
    matrix = graph._host
    labels = graph._edge_labels.tolist() if graph._edge_labels else [None] * matrix.n_entries
    ends = (
        (slots[u], slots[v]) for u, v in zip(matrix.entry_rows().tolist(), matrix.indices.tolist())
    )
    return {(u, v): label for (u, v), label in zip(ends, labels) if graph.directed or u <= v}


def edits_of(query: Graph, found: Graph, image: np.ndarray, from_query: bool) -> list[Edit]:
    """In an order in which they can be applied. `image` maps the smaller graph into the larger."""
    pairs = enumerate(image.tolist())
    slot_of = {v: u for u, v in pairs} if from_query else dict(pairs)
    added = [node for node in range(found.n_nodes) if node not in slot_of]
    slot_of |= {node: query.n_nodes + at for at, node in enumerate(added)}
    names = [*query.nodes, *(("new", found.nodes[node]) for node in added)]
    slots = [slot_of[node] for node in range(found.n_nodes)]
    nodes: Any = (
        {(slot,): label for slot, label in enumerate(_node_labels(query))},
        {(slot,): label for slot, label in zip(slots, _node_labels(found))},
    )
    edges = _edges(query, list(range(query.n_nodes))), _edges(found, slots)
    deletions, others = [], []
    for kind, (before, after) in (("node", nodes), ("edge", edges)):
        for key in sorted(before.keys() | after.keys()):
            where = [names[slot] for slot in key]
            if key not in after:
                deletions.append((f"delete_{kind}", *where))
            elif key not in before:
                others.append((f"insert_{kind}", *where, after[key]))
            elif label_order(before[key]) != label_order(after[key]):
                others.append((f"relabel_{kind}", *where, after[key]))
    return deletions[::-1] + others
