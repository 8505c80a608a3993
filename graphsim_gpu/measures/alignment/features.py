"""What a node looks like by itself, which gives the relaxation its start."""

from typing import NamedTuple

import numpy as np

from ...core.sparse import Csr
from ...core.types import Float64s
from .sides import Side

_DENSE_FROM = 0.05
"""The share of possible edges from which dense products are the faster."""


class Features(NamedTuple):
    """Both are (node, feature).

    Attributes:
        counts: Degrees, and their means over the neighbours. They grow with the number of edges.
        shares: Clustering, and its mean over the neighbours.
    """

    counts: Float64s
    shares: Float64s


def is_dense(arcs: Csr) -> bool:
    return arcs.n_entries > _DENSE_FROM * arcs.n_rows**2


def tempered(weights: Float64s) -> Float64s:
    """Square roots with a mean of 1, so that neither the unit nor a few heavy edges decide."""
    roots = np.sqrt(np.maximum(weights, 1e-300))
    return roots / roots.mean()


def tempered_weights(side: Side) -> Float64s:
    weights = side.arcs.values
    if weights is None or not len(weights):
        return np.ones(side.arcs.n_entries)
    is_complete = len(weights) >= side.n_nodes * (side.n_nodes - 1)
    return tempered(weights - weights.min() if is_complete else weights)  # Only the spread tells.


def _with_neighbor_means(side: Side, columns: Float64s) -> Float64s:
    neighbors = side.links.pattern().to_scipy()
    means = neighbors @ columns / np.maximum(side.degrees, 1)[:, None]
    return np.hstack([columns, means])


def degree_features(side: Side) -> Float64s:
    """They cost no more than a pass over the edges."""
    arcs = side.arcs.with_values(tempered_weights(side))
    columns = [arcs.row_sums()]
    if side.directed:
        columns.append(np.bincount(arcs.indices, arcs.values, side.n_nodes).astype(np.float64))
    return _with_neighbor_means(side, np.transpose(columns))


def clustering_features(side: Side) -> Float64s:
    matrix = side.links.pattern().to_scipy(np.float32)
    if is_dense(side.arcs):
        matrix = matrix.toarray()
    closed_walks = ((matrix @ matrix) * matrix).sum(axis=1)
    clustering = closed_walks / np.maximum(side.degrees * (side.degrees - 1), 1)
    return _with_neighbor_means(side, clustering[:, None])


def features_of(side: Side) -> Features:
    return Features(degree_features(side), clustering_features(side))


def _standardized(features: Features) -> Float64s:
    columns = np.hstack([np.sqrt(features.counts), features.shares])
    spread = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)


def views_of(a: Features, b: Features) -> list[tuple[Float64s, Float64s]]:
    """Three ways to compare them. Which is best depends on how the graphs came to differ."""
    ratio = np.sqrt((a.counts.mean() + 1e-9) / (b.counts.mean() + 1e-9))
    rescaled = (np.hstack([a.counts / ratio, a.shares]), np.hstack([b.counts * ratio, b.shares]))
    return [rescaled, (np.hstack(a), np.hstack(b)), (_standardized(a), _standardized(b))]
