"""A node mapping, spelled out as the edits that turn one graph into another."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ...core.types import Int64s
from ...graph.graph import Graph, storage_of
from ...graph.labels import label_key

Edit = tuple[Hashable, ...]
"""What is done, such as `"relabel_edge"`; the names of its one or two nodes; and any new label."""

_Labelled = dict[tuple[int, ...], Hashable]
"""The labels of nodes or of edges, by the slots of their one or two nodes."""


class NodeMapping(NamedTuple):
    """For each node of the smaller graph, its node in the larger."""

    image: Int64s
    is_from_query: bool


def _nodes(graph: Graph, slots: Sequence[int]) -> _Labelled:
    node_labels = storage_of(graph).node_labels
    labels = node_labels.tolist() if node_labels else [None] * graph.n_nodes
    return {(slot,): label for slot, label in zip(slots, labels)}


def _edges(graph: Graph, slots: Sequence[int]) -> _Labelled:
    storage = storage_of(graph)
    matrix = storage.host_matrix
    labels = storage.edge_labels.tolist() if storage.edge_labels else [None] * matrix.n_entries
    entries = zip(matrix.entry_rows().tolist(), matrix.indices.tolist(), labels)
    return {
        (slots[u], slots[v]): label
        for u, v, label in entries
        if graph.directed or slots[u] <= slots[v]
    }


def edits_of(query: Graph, found: Graph, mapping: NodeMapping) -> list[Edit]:
    """In an order in which they can be applied."""
    # The query's nodes are the first slots, and each inserted node takes one more.
    pairs = enumerate(mapping.image.tolist())
    slot_of = {v: u for u, v in pairs} if mapping.is_from_query else dict(pairs)
    names: list[Hashable] = list(query.nodes)
    for node in range(found.n_nodes):
        if node not in slot_of:
            slot_of[node] = len(names)
            names.append(("new", found.nodes[node]))
    query_slots = range(query.n_nodes)
    found_slots = [slot_of[node] for node in range(found.n_nodes)]

    deletions: list[Edit] = []
    others: list[Edit] = []
    for part, labelled in (("node", _nodes), ("edge", _edges)):
        before = labelled(query, query_slots)
        after = labelled(found, found_slots)
        for slots in sorted(before.keys() | after.keys()):
            where = [names[slot] for slot in slots]
            if slots not in after:
                deletions.append((f"delete_{part}", *where))
            elif slots not in before:
                others.append((f"insert_{part}", *where, after[slots]))
            elif label_key(before[slots]) != label_key(after[slots]):
                others.append((f"relabel_{part}", *where, after[slots]))
    return deletions[::-1] + others  # An edge must go before its nodes do.
