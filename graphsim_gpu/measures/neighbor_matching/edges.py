"""Among the matchings of highest total score, one that keeps edges."""

from dataclasses import replace

import numpy as np

from ...core.devices import Array, to_host, writable
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ..alignment.isomorphism import find_isomorphism
from ..alignment.sides import Side, share_of_edges_kept
from ..alignment.ties import keeping_edges

_TIED_WITHIN = 16
"""Units in the last place. Equal scores may have been summed in different orders."""


def _bare_side(graphs: GraphBatch, number: int) -> Side:
    """Neighbor matching sees neither weights nor the labels of edges."""
    side = Side.of(graphs, number)
    return replace(side, arcs=side.arcs.pattern(), edge_labels=np.zeros_like(side.edge_labels))


def matching_with_edges(graphs: GraphBatch, scores: Array, matching: Int64s) -> Int64s:
    """`matching` is a best assignment on `scores`, between the first and the last of `graphs`."""
    if len(graphs) == 1:
        return np.arange(len(matching))
    a = _bare_side(graphs, 0)
    b = _bare_side(graphs, 1)
    if copy := find_isomorphism(a, b):  # All its pairs score 1.
        return copy.matching
    on_host = writable(to_host(scores))
    tolerance = _TIED_WITHIN * float(np.finfo(on_host.dtype).eps)
    other = keeping_edges(a, b, on_host, matching, tolerance)
    return max(matching, other, key=lambda one: share_of_edges_kept(a, b, one))
