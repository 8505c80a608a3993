"""Among the matchings of highest total score, one that keeps edges."""

from dataclasses import replace

import numpy as np

from ...core.devices import Array, to_host, writable
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ...graph.isomorphism.copies import find_isomorphism
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import share_of_edges_kept
from ...graph.isomorphism.ties import keeping_edges

_TIED_WITHIN = 16
"""Scores within so many units in the last place are tied, since their sums' order may differ."""


def _bare_graph(graphs: GraphBatch, number: int) -> LabelledGraph:
    """Return a graph without weights and edge labels, which neighbor matching does not see."""
    graph = LabelledGraph.of(graphs, number)
    return replace(graph, arcs=graph.arcs.pattern(), edge_labels=np.zeros_like(graph.edge_labels))


def matching_with_edges(graphs: GraphBatch, scores: Array, matching: Int64s) -> Int64s:
    """Return a matching that scores as much as `matching`, and keeps at least as many edges.

    `matching` is a best assignment on `scores`, between the first and the last of `graphs`.
    """
    if len(graphs) == 1:
        return np.arange(len(matching))
    a = _bare_graph(graphs, 0)
    b = _bare_graph(graphs, 1)
    if copy := find_isomorphism(a, b):  # All its pairs score 1.
        return copy.matching
    on_host = writable(to_host(scores))
    tolerance = _TIED_WITHIN * float(np.finfo(on_host.dtype).eps)
    other = keeping_edges(a, b, on_host, matching, tolerance)
    return max(matching, other, key=lambda one: share_of_edges_kept(a, b, one))
