"""A node's *profile* is what it looks like by itself, which gives the relaxation its start."""

from typing import NamedTuple

import numpy as np

from ...core.sparse import Csr
from ...core.types import Float64s
from ...graph.isomorphism.labelled import HalfEdges, LabelledGraph

_HUBS_FROM = 4.0
"""A graph has hubs if one node in a hundred has so many times the usual degree."""
_DENSE_FROM = 0.05
"""Dense products are the faster from this share of the possible edges on."""


View = tuple[Float64s, Float64s]
"""A view holds both graphs' profiles, as (node, column), scaled in one way."""


class Profiles(NamedTuple):
    """The profiles of a graph's nodes, as two arrays of the shape (node, column).

    Attributes:
        counts: Degrees, and their means over the neighbours. They grow with the number of edges.
        shares: Clustering, and its mean over the neighbours.
    """

    counts: Float64s
    shares: Float64s


def is_dense(arcs: Csr) -> bool:
    return arcs.n_entries > _DENSE_FROM * arcs.n_rows**2


def has_hubs(graph: LabelledGraph) -> bool:
    usual, high = np.percentile(graph.degrees, [50, 99])
    return bool(high > _HUBS_FROM * max(usual, 2))


def tempered(weights: Float64s) -> Float64s:
    """Return square roots with a mean of 1, so that no unit or heavy edge decides."""
    roots = np.sqrt(np.maximum(weights, 1e-300))
    return roots / roots.mean()


def tempered_weights(graph: LabelledGraph) -> Float64s:
    weights = graph.arcs.values
    if weights is None or not len(weights):
        return np.ones(graph.arcs.n_entries)
    is_complete = len(weights) >= graph.n_nodes * (graph.n_nodes - 1)
    return tempered(weights - weights.min() if is_complete else weights)  # Only the spread tells.


def tempered_half_edges(graph: LabelledGraph) -> HalfEdges:
    weights = graph.half_edges.weights
    return graph.half_edges._replace(weights=tempered(weights) if len(weights) else weights)


def _with_neighbor_means(graph: LabelledGraph, columns: Float64s) -> Float64s:
    neighbors = graph.half_edges.pattern().to_scipy()
    means = neighbors @ columns / np.maximum(graph.degrees, 1)[:, None]
    return np.hstack([columns, means])


def degree_profiles(graph: LabelledGraph) -> Float64s:
    """Return the nodes' degrees and their neighbours' mean ones, in one pass over the edges."""
    arcs = graph.arcs.with_values(tempered_weights(graph))
    columns = [arcs.row_sums()]
    if graph.directed:
        columns.append(np.bincount(arcs.indices, arcs.values, graph.n_nodes).astype(np.float64))
    return _with_neighbor_means(graph, np.transpose(columns))


def clustering_profiles(graph: LabelledGraph) -> Float64s:
    matrix = graph.half_edges.pattern().to_scipy(np.float32)
    if is_dense(graph.arcs):
        matrix = matrix.toarray()
    closed_walks = ((matrix @ matrix) * matrix).sum(axis=1)
    clustering = closed_walks / np.maximum(graph.degrees * (graph.degrees - 1), 1)
    return _with_neighbor_means(graph, clustering[:, None])


def profiles_of(graph: LabelledGraph) -> Profiles:
    return Profiles(degree_profiles(graph), clustering_profiles(graph))


def _standardized(profiles: Profiles) -> Float64s:
    columns = np.hstack([np.sqrt(profiles.counts), profiles.shares])
    spread = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)


def views_of(a: Profiles, b: Profiles) -> list[View]:
    """Return both graphs' profiles scaled in three ways. Which is best depends on the noise."""
    ratio = np.sqrt((a.counts.mean() + 1e-9) / (b.counts.mean() + 1e-9))
    rescaled = (np.hstack([a.counts / ratio, a.shares]), np.hstack([b.counts * ratio, b.shares]))
    return [rescaled, (np.hstack(a), np.hstack(b)), (_standardized(a), _standardized(b))]


def joined(first: View, second: View, weight: float) -> View:
    """Return a view with the columns of both, where those of the second have this weight."""
    return np.hstack([first[0], weight * second[0]]), np.hstack([first[1], weight * second[1]])
