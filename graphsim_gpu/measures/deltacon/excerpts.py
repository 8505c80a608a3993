"""A few dozen nodes that stand for a region in a picture: its main changes, and their context."""

from typing import TypedDict

import numpy as np

from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from ...graph.names import Names
from .changed import EDGE_KINDS, Changed, kinds_of

UNCHANGED = len(EDGE_KINDS)
"""This kind of edge follows the changed ones."""
_MOST_CHANGED_NODES = 18
_MOST_NODES = 24
_MOST_CONTEXT = 14
_EDGES_PER_NODE = 1.6
"""An excerpt with more edges than this would be a blot."""
_EDGES_AT_A_NODE = 9


class Excerpt(TypedDict):
    """Some nodes, highest score first, and edges between them. It is pickled with a result.

    Attributes:
        scores: 0 for a node that is only context.
        ends: (edge, 2). Positions among the nodes.
    """

    names: Names
    scores: Float64s
    ends: Int64s
    kinds: Int64s


def _leading_edges(changed: Changed, edges: Int64s, scores: Float64s) -> Int64s:
    """Return the edges to show: each kind has its share, and no hub takes all of the room."""
    edges = edges[np.argsort(-scores[changed.ends[edges]].sum(axis=1), kind="stable")]
    ends = changed.ends[edges]
    leads = np.where(scores[ends[:, 0]] >= scores[ends[:, 1]], ends[:, 0], ends[:, 1])
    kinds = kinds_of(changed.weights[edges])
    # Large regions have many hubs, of which the first few are enough.
    hubs = leads[np.sort(np.unique(leads, return_index=True)[1])][:_MOST_CHANGED_NODES]
    queue: list[int] = []
    for hub in hubs.tolist():
        own = np.flatnonzero(leads == hub)
        # The first of each kind comes first, and the rest follow in their kinds' proportions.
        turns = np.empty(len(own))
        for kind in range(len(EDGE_KINDS)):
            is_kind = kinds[own] == kind
            turns[is_kind] = np.linspace(0, 1, np.count_nonzero(is_kind), endpoint=False)
        room = _EDGES_AT_A_NODE if len(hubs) > 1 else _MOST_NODES
        queue += edges[own[np.argsort(turns, kind="stable")[:room]]].tolist()

    shown: list[int] = []
    nodes: set[int] = set()
    for edge in queue:
        with_edge = nodes.union(changed.ends[edge].tolist())
        if len(with_edge) <= _MOST_CHANGED_NODES and len(shown) < _MOST_NODES:
            nodes = with_edge
            shown.append(edge)
    return np.array(shown, np.int64)


def _context(before: Csr, nodes: Int64s) -> Int64s:
    """Return some neighbours of the nodes: those that several share, and then a few of each."""
    rows = before.pattern().take_rows(nodes)
    is_new = ~np.isin(rows.indices, nodes)
    rows = rows.filter_entries(is_new)
    turns = np.arange(rows.n_entries) - rows.indptr[rows.entry_rows()]
    neighbors, firsts, counts = np.unique(rows.indices, return_index=True, return_counts=True)
    order = np.lexsort((turns[firsts], -counts))
    return neighbors[order[: min(_MOST_CONTEXT, _MOST_NODES - len(nodes))]]


def excerpt_of(
    before: Csr, names: Names, changed: Changed, scores: Float64s, edges: Int64s, directed: bool
) -> Excerpt:
    """Return an excerpt of the changed `edges`, of which there must be some.

    Args:
        before: The first graph's matrix, on the host.
        names: For each of its rows.
        scores: For each changed node.
    """
    shown = _leading_edges(changed, edges, scores)
    own = np.unique(changed.ends[shown])
    own = own[np.argsort(-scores[own], kind="stable")]
    nodes = np.append(changed.nodes[own], _context(before, changed.nodes[own]))
    sorter = np.argsort(nodes)

    def positions_of(some: np.ndarray) -> Int64s:
        return sorter[np.searchsorted(nodes, some, sorter=sorter)]

    # Every change among these nodes is drawn as one, or else left out.
    all_ends = changed.nodes[changed.ends]
    is_taken = np.zeros((len(nodes), len(nodes)), bool)
    is_taken[tuple(positions_of(all_ends[np.isin(all_ends, nodes).all(axis=1)]).T)] = True
    rows = before.pattern().take_rows(nodes)
    rows = rows.filter_entries(np.isin(rows.indices, nodes))
    same = np.column_stack([rows.entry_rows(), positions_of(rows.indices)])
    if not directed:
        is_taken |= is_taken.T | np.tri(len(nodes), k=-1, dtype=bool)
    same = same[~is_taken[tuple(same.T)]]
    # Each node's first edge comes before any second one, so that none floats if room is short.
    firsts = np.unique(same.max(axis=1), return_index=True)[1]
    order = np.append(firsts, np.delete(np.arange(len(same)), firsts))
    same = same[order[: max(len(firsts), int(_EDGES_PER_NODE * _MOST_NODES) - len(shown))]]
    ends = np.vstack([positions_of(all_ends[shown]), same])
    joined, ends = np.unique(ends, return_inverse=True)  # A neighbour may have lost its edges.
    return {
        "names": names[nodes[joined]],
        "scores": np.pad(scores[own], (0, len(joined) - len(own))),
        "ends": ends.reshape(-1, 2),
        "kinds": np.append(kinds_of(changed.weights[shown]), np.full(len(same), UNCHANGED)),
    }
