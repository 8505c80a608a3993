"""Warnings for when a measure may say something else than was meant."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from ..core.errors import LOGGER, listed, warn
from ..core.segments import offsets_of
from ..core.types import Int64s
from ..graph.batch import GraphBatch
from ..graph.labels import Labels, label_key

ALL_LABELS = ("node", "edge")


def _label_presence(labels: Labels, offsets: Int64s) -> set[bool]:
    """Return the set of answers to whether a graph has labels. `offsets` divide the items.

    A graph with nothing to label gives no answer.
    """
    if not offsets[-1]:
        return set()
    is_label = np.array([value is not None for value in labels.values])
    if is_label.all() or not is_label.any():
        return {bool(is_label[0])}
    n_labelled = np.diff(offsets_of(is_label[labels.codes])[offsets])
    return set((n_labelled[np.diff(offsets) > 0] > 0).tolist())


def warn_of_one_sided_labels(batches: Sequence[GraphBatch], nouns: Collection[str]) -> None:
    """Warn if only some graphs have labels for one of the `nouns`, `"node"` or `"edge"`."""
    for noun in nouns:
        presence: set[bool] = set()
        for batch in batches:
            if noun == "node":
                presence |= _label_presence(batch.node_labels, batch.node_offsets)
            else:
                presence |= _label_presence(
                    batch.edge_labels, batch.matrix.indptr[batch.node_offsets]
                )
        if len(presence) > 1:
            warn(
                f"some graphs have {noun} labels and some have none, so all their {noun}s differ. "
                f"An object's labels are read only by as_graph(graph, {noun}_label='NAME'); "
                f"{noun}_label='none' (--{noun}-label none) drops the others'"
            )
            return


def _label_keys(labels: Labels) -> set[tuple[int, Hashable]]:
    return {label_key(value) for value in labels.values if value is not None}


def warn_of_foreign_labels(asked: GraphBatch, known: GraphBatch) -> None:
    """Warn if no query has a node label of the collection's, as elements against their codes."""
    own, others = (_label_keys(batch.node_labels) for batch in (asked, known))
    are_measured = any(isinstance(value, float | tuple) for value in known.node_labels.values)
    kinds = [{kind for kind, _ in keys} for keys in (own, others)]
    if own and others and own.isdisjoint(others) and not (are_measured and kinds[0] == kinds[1]):
        warn(
            f"the queries' node labels ({listed(filter(None, asked.node_labels.values), 4)}) are "
            f"none of the collection's ({listed(filter(None, known.node_labels.values), 4)}), so "
            "all nodes differ; read both with the same node_label= (--node-label), or with 'none'"
        )


def warn_of_unused_cost_functions(batches: Sequence[GraphBatch], costs: object) -> None:
    """Warn if `costs` has a function of labels that none of these graphs has."""
    for noun in ALL_LABELS:
        names = (f"{noun}_{edit}" for edit in ("relabel", "insert", "delete"))
        function = next((name for name in names if callable(getattr(costs, name, None))), None)
        labels = [getattr(batch, f"{noun}_labels") for batch in batches] if function else []
        if any(len(part.codes) for part in labels) and not any(map(_label_keys, labels)):
            warn(
                f"{function} is a function of labels, but the graphs have no {noun} labels; an "
                f"object's are read only by as_graph(graph, {noun}_label='NAME')"
            )


def warn_of_parallel_edges(batches: Sequence[GraphBatch]) -> None:
    """Warn for a measure that counts edits."""
    if any(batch.had_parallel_edges for batch in batches):
        warn(
            "some graphs were given with parallel edges, which count as one edge here; an edit "
            "distance between the multigraphs may be larger"
        )


def warn_if_few_names_shared(sizes: list[int], n_names: int) -> None:
    n_repeats = sum(sizes) - n_names
    if len(sizes) > 1 and n_repeats < (sum(sizes) - max(sizes)) / 10:
        warn(
            "nodes are paired by name, but these graphs share few names; "
            "try another measure, such as heat_trace"
        )


def warn_of_unproven(n_pairs: int) -> None:
    if n_pairs:
        warn(
            f"the distances of {n_pairs:,} pairs are not proven: each is the best found, and may "
            "be too large. Give a longer timeout"
        )


def note_ignored_weights() -> None:
    LOGGER.info("neighbor matching ignores the weights of edges; align (graphsim align) uses them")
