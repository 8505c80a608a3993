"""The first pairs of the sparse method. Those that are wrong find no support, and drop out."""

import numpy as np

from ...backends.base import Backend
from ...core.keys import splitmix64
from ...core.types import Int64s
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, merged
from ...graph.isomorphism.refinement import refine_colors
from ...runtime.blas import blas_threads_for
from ...runtime.progress import Progress
from . import dense
from .features import Features, clustering_features, degree_features
from .padded import PaddedProblem

CORE_SIZE = 300
_LEAST_SUPPORT = 0.45
_SIGNATURE_ROUNDS = 6


def from_cores(backend: Backend, a: LabelledGraph, b: LabelledGraph, bar: Progress) -> Int64s:
    """Return a matching of the nodes of highest degree, by the dense method.

    It suits graphs with hubs.
    """
    nodes_a, nodes_b = (np.arange(graph.n_nodes)[-CORE_SIZE:] for graph in (a, b))
    core_a = a.take(nodes_a)
    core_b = b.take(nodes_b)
    features_a = Features(degree_features(a)[nodes_a], clustering_features(core_a))
    features_b = Features(degree_features(b)[nodes_b], clustering_features(core_b))
    padded = PaddedProblem(backend.device, core_a, core_b)
    with blas_threads_for(padded.size):
        found = dense.solve(backend, padded, features_a, features_b, bar)

    is_sure = (found.support > _LEAST_SUPPORT) & (found.matching != UNMATCHED)
    matching = np.full(a.n_nodes, UNMATCHED)
    matching[nodes_a[is_sure]] = nodes_b[found.matching[is_sure]]
    return matching


def _lone_nodes(colors: Int64s) -> tuple[Int64s, Int64s]:
    """Return the colours that only one node has, and those nodes."""
    distinct, nodes, counts = np.unique(colors, return_index=True, return_counts=True)
    return distinct[counts == 1], nodes[counts == 1]


def from_signatures(a: LabelledGraph, b: LabelledGraph) -> Int64s:
    """Return a matching of nodes whose surroundings are exactly alike, and like no others.

    It suits graphs without hubs, such as roads, in which a change leaves most surroundings whole.
    """
    colors = [splitmix64(graph.labels).view(np.int64) + graph.degrees for graph in (a, b)]
    matching = np.full(a.n_nodes, UNMATCHED)
    for _ in range(_SIGNATURE_ROUNDS):
        colors = [
            refine_colors(own, graph.directions).view(np.int64)
            for own, graph in zip(colors, (a, b))
        ]
        (colors_a, nodes_a), (colors_b, nodes_b) = map(_lone_nodes, colors)
        _, in_a, in_b = np.intersect1d(colors_a, colors_b, assume_unique=True, return_indices=True)
        wider = np.full(a.n_nodes, UNMATCHED)
        wider[nodes_a[in_a]] = nodes_b[in_b]
        matching = merged(wider, matching, b.n_nodes)
    return matching
