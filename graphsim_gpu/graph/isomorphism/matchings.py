"""A *matching* is an int64 array that gives each node of graph a its node of b, or `UNMATCHED`."""

import numpy as np

from ...core.keys import pack_pairs
from ...core.types import Int64s
from .labelled import LabelledGraph

UNMATCHED = -1


def inverse_of(matching: Int64s, n_nodes_b: int) -> Int64s:
    inverse = np.full(n_nodes_b, UNMATCHED)
    matched = np.flatnonzero(matching != UNMATCHED)
    inverse[matching[matched]] = matched
    return inverse


def merged(first: Int64s, second: Int64s, n_nodes_b: int) -> Int64s:
    """Return the pairs of `first`, and those of `second` that do not clash with them."""
    is_taken = np.append(inverse_of(first, n_nodes_b) != UNMATCHED, True)
    return np.where((first == UNMATCHED) & ~is_taken[second], second, first)


def images_of_arcs(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> Int64s:
    """Return for each arc of a the arc of b with the same label that it is matched to, or -1."""
    if not b.arcs.n_entries:
        return np.full(a.arcs.n_entries, -1)
    sources = np.repeat(matching, a.arcs.row_lengths())
    targets = matching[a.arcs.indices]
    is_matched = (sources != UNMATCHED) & (targets != UNMATCHED)
    wanted = pack_pairs(sources, targets) * is_matched
    keys = pack_pairs(b.arcs.entry_rows(), b.arcs.indices)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    is_kept = is_matched & (keys[found] == wanted) & (b.edge_labels[found] == a.edge_labels)
    return np.where(is_kept, found, -1)


def _count_edges(graph: LabelledGraph, is_counted: np.ndarray | bool = True) -> float:
    """Count the edges among the marked arcs.

    An undirected edge is two arcs, unless it is a loop.
    """
    is_loop = graph.arcs.entry_rows() == graph.arcs.indices
    shares = np.where(is_loop | graph.directed, 1, 0.5)
    return float(shares.sum(where=is_counted))


def share_of_edges_kept(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> float:
    """Return the share of edges that a matching keeps, of the graph that has fewer.

    If that graph has none, the share is 1 only if the other has none either.
    """
    n_edges = (_count_edges(a), _count_edges(b))
    if not min(n_edges):
        return float(not max(n_edges))
    return _count_edges(a, images_of_arcs(a, b, matching) >= 0) / min(n_edges)
