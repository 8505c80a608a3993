"""Berlingerio and others, "NetSimile: A Scalable Approach to Size-Independent Network Similarity",
2012. doi:10.48550/arXiv.1209.2684

The signature is five statistics of each of seven features of the nodes. The distance is Canberra's.
"""

import numpy as np

from ...backends.base import Backend
from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from ...graph.batch import GraphBatch
from .base import Signature
from .egonets import egonets_of, simple_graph

_N_STATISTICS = 5
N_FEATURES = 7 * _N_STATISTICS
_NOISE = 1e-11
"""Smaller statistics count as 0, since Canberra's distance from 0 to rounding would be 1."""


def node_features(neighbors: Csr) -> list[Float64s]:
    """Return seven features of each node.

    They are its degree, its clustering, its neighbours' mean of each, and its egonet's numbers of
    edges, exits and neighbours.
    """
    n_triangles, n_outside = egonets_of(neighbors)
    degrees = neighbors.row_sums()
    clustering = 2 * n_triangles / np.maximum(degrees * (degrees - 1), 1)
    degree_sums, clustering_sums = (
        neighbors.with_values(values[neighbors.indices]).row_sums()
        for values in (degrees, clustering)
    )
    return [
        degrees,
        clustering,
        degree_sums / np.maximum(degrees, 1),
        clustering_sums / np.maximum(degrees, 1),
        degrees + n_triangles,
        degree_sums - degrees - 2 * n_triangles,
        n_outside.astype(np.float64),
    ]


def _statistics(feature: Float64s, batch: GraphBatch, n_isolated: Int64s) -> Float64s:
    """Return each graph's median, mean, standard deviation, skewness and excess kurtosis.

    The last two are 0 for a feature that does not vary, and all are for a graph without nodes.

    Args:
        n_isolated: Each graph has so many further nodes, at which the feature is 0.
    """
    statistics = np.zeros((len(batch), _N_STATISTICS))
    filled = np.flatnonzero(batch.sizes)
    starts = batch.node_offsets[filled]
    n_zeros = n_isolated[filled]
    sizes = batch.sizes[filled] + n_zeros
    values = np.sort(feature) if len(batch) == 1 else feature[np.lexsort((feature, batch.graph_of))]

    def value_at(ranks: Int64s) -> Float64s:
        return values[starts + np.maximum(ranks - n_zeros, 0)] * (ranks >= n_zeros)

    median = (value_at((sizes - 1) // 2) + value_at(sizes // 2)) / 2
    mean = np.add.reduceat(values, starts) / sizes
    gaps = values - np.repeat(mean, batch.sizes[filled])
    squares = gaps * gaps
    second, third, fourth = (
        (np.add.reduceat(power, starts) + n_zeros * (-mean) ** exponent) / sizes
        for exponent, power in enumerate((squares, squares * gaps, squares**2), start=2)
    )
    varies = second > (_NOISE * mean) ** 2
    second = np.where(varies, second, 1)
    spread = np.array([np.sqrt(second), third / second**1.5, fourth / second**2 - 3])
    spread[1:][np.abs(spread[1:]) < _NOISE] = 0
    statistics[filled] = np.column_stack([median, mean, *np.where(varies, spread, 0)])
    return statistics


class NetSimile(Signature):
    counts_isolated = True

    def rows(self, backend: Backend, batch: GraphBatch) -> Float64s:
        return self.rows_with_isolated(backend, batch, np.zeros(len(batch), np.int64))

    def rows_with_isolated(
        self, backend: Backend, batch: GraphBatch, n_isolated: Int64s
    ) -> Float64s:
        features = node_features(simple_graph(batch))
        return np.hstack([_statistics(feature, batch, n_isolated) for feature in features])

    def distances(self, backend: Backend, a: Float64s, b: Float64s) -> Float64s:
        from scipy.spatial.distance import cdist

        return cdist(a, b, "canberra")
