"""The labels that `Graph.from_edges` is given."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from ..core.devices import is_instance_of
from ..core.errors import InputError, InputTypeError
from .endpoints import NumberedEdges, declared_names, positions_in, renumbered
from .labels import Labels


def _labels_in(column: object, noun: str) -> Labels:
    if isinstance(column, str | bytes | Mapping) or not isinstance(column, Iterable):
        raise InputTypeError(f"{noun}_labels is {column!r:.60}; give a label for each {noun}")
    return Labels.of(column)


def as_labels(column: object, noun: str, count: int) -> Labels:
    """Return a column as the labels of `count` nodes or edges."""
    labels = _labels_in(column, noun)
    if len(labels.codes) != count:
        raise InputError(f"{noun}_labels has {len(labels.codes):,} labels for {count:,} {noun}s")
    return labels


def _by_name(
    edges: NumberedEdges, label_of: Mapping[Hashable, Hashable], has_all_nodes: bool
) -> tuple[NumberedEdges, Labels]:
    labelled = declared_names(list(label_of.keys()))
    added = labelled[positions_in(edges.names, labelled) < 0]
    if len(added) and has_all_nodes:
        raise InputError(f"node_labels has {added.tolist()[0]!r}, which is not among the nodes")
    if len(added):  # They are isolated nodes.
        edges = renumbered(edges, np.concatenate([edges.names, added]))
    positions = positions_in(labelled, edges.names)
    if np.any(positions < 0):
        raise InputError(f"node_labels lacks the node {edges.names[positions < 0].tolist()[0]!r}")
    return edges, Labels.of(label for _, label in label_of.items())[positions]


def with_node_labels(
    edges: NumberedEdges,
    given: Mapping[Hashable, Hashable] | Iterable[Hashable],
    has_all_nodes: bool,
) -> tuple[NumberedEdges, Labels]:
    """Return the edges, among any further nodes that have a label, and each node's label.

    Args:
        has_all_nodes: Whether the caller listed the nodes, and so fixed their order.
    """
    is_series = is_instance_of(given, "pandas", "Series")
    is_indexed = is_series and not is_instance_of(given.index, "pandas", "RangeIndex")  # type: ignore[union-attr]
    if isinstance(given, Mapping) or (is_indexed and not has_all_nodes):
        return _by_name(edges, given, has_all_nodes)  # type: ignore[arg-type]
    if has_all_nodes:
        return edges, as_labels(given, "node", len(edges.names))
    labels = _labels_in(given, "node")
    numbers = np.arange(len(labels.codes))
    if np.any(positions_in(numbers, edges.names) < 0):
        raise InputError(
            f"node_labels is a list, but the nodes are not numbered from 0 to {len(numbers) - 1}; "
            "give their order with nodes=, or a mapping from names to labels"
        )
    return renumbered(edges, numbers), labels
