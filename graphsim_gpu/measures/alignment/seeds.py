"""The first pairs of the sparse method. Those that are wrong find no support, and drop out."""

import numpy as np

from ...backends.base import Backend
from ...core.keys import splitmix64
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, merged
from ...graph.isomorphism.refinement import refine_colors
from ...runtime.blas import blas_threads_for
from ...runtime.progress import Progress
from . import dense
from .evidence import Evidence, nearest_nodes
from .landmarks import places_of
from .padded import PaddedProblem
from .profiles import Profiles, clustering_profiles, degree_profiles

CORE_SIZE = 300
_LEAST_SUPPORT = 0.45
_SIGNATURE_ROUNDS = 6
_MOST_LANDMARKS = 8
_LOOKALIKES = 4


def from_cores(
    backend: Backend, a: LabelledGraph, b: LabelledGraph, evidence: Evidence, bar: Progress
) -> Int64s:
    """Return a matching of the nodes of highest degree, by the dense method.

    It suits graphs with hubs.
    """
    nodes_a, nodes_b = (np.arange(graph.n_nodes)[-CORE_SIZE:] for graph in (a, b))
    core_a = a.take(nodes_a)
    core_b = b.take(nodes_b)
    profiles_a = Profiles(degree_profiles(a)[nodes_a], clustering_profiles(core_a))
    profiles_b = Profiles(degree_profiles(b)[nodes_b], clustering_profiles(core_b))
    padded = PaddedProblem(backend.device, core_a, core_b, evidence.between(nodes_a, nodes_b))
    with blas_threads_for(padded.size):
        found = dense.Search(backend, padded, (profiles_a, profiles_b), bar).best()

    is_sure = (found.support > _LEAST_SUPPORT) & (found.matching != UNMATCHED)
    matching = np.full(a.n_nodes, UNMATCHED)
    matching[nodes_a[is_sure]] = nodes_b[found.matching[is_sure]]
    return matching


def _lone_nodes(colors: Int64s) -> tuple[Int64s, Int64s]:
    """Return the colours that only one node has, and those nodes."""
    distinct, nodes, counts = np.unique(colors, return_index=True, return_counts=True)
    return distinct[counts == 1], nodes[counts == 1]


def _lone_pairs(ours: Int64s, theirs: Int64s) -> Int64s:
    """Return the matching of the nodes whose colour occurs just once in each graph."""
    (colors_a, nodes_a), (colors_b, nodes_b) = _lone_nodes(ours), _lone_nodes(theirs)
    _, in_a, in_b = np.intersect1d(colors_a, colors_b, assume_unique=True, return_indices=True)
    matching = np.full(len(ours), UNMATCHED)
    matching[nodes_a[in_a]] = nodes_b[in_b]
    return matching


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
        matching = merged(_lone_pairs(*colors), matching, b.n_nodes)
    return matching


def from_distances(a: LabelledGraph, b: LabelledGraph, known: Int64s) -> Int64s:
    """Return a matching of nodes that lie as far from some known pairs, and like no others.

    It suits lattices, in which a lost edge seldom lengthens a path. Where degrees vary more than
    in a random graph, it gives only the known pairs.
    """
    nodes = np.flatnonzero(known != UNMATCHED)
    if len(nodes) < 2 or a.degrees.var() > a.degrees.mean():
        return known
    landmarks = np.random.default_rng(0).permutation(nodes)[:_MOST_LANDMARKS]
    found = _lone_pairs(places_of(a, landmarks), places_of(b, known[landmarks]))
    return merged(known, found, b.n_nodes)


def from_features(
    a: LabelledGraph, b: LabelledGraph, evidence: Evidence
) -> tuple[Int64s, Float64s]:
    """Return a matching of nodes whose features suit only each other, and its probabilities."""
    if not evidence.is_given:
        return np.full(a.n_nodes, UNMATCHED), np.zeros(a.n_nodes)
    nodes = np.arange(a.n_nodes)
    nearest = nearest_nodes(evidence.points_a, evidence.points_b, _LOOKALIKES)
    odds = np.exp([evidence.of_pairs(nodes, partners) for partners in nearest.T]).T
    odds *= (nearest != UNMATCHED) & (a.labels[:, None] == b.labels[nearest])
    best = odds.argmax(axis=1)
    partners, best_odds = nearest[nodes, best], odds[nodes, best]
    claims = np.bincount(nearest.ravel() + 1, odds.ravel(), b.n_nodes + 1)[partners + 1]
    odds_against = odds.sum(axis=1) + claims - 2 * best_odds
    is_alone = best_odds > np.maximum(odds_against, 1)
    # Any of the other nodes may be the partner too, with the odds of a random pair.
    probabilities = best_odds / (best_odds + odds_against + b.n_nodes)
    return np.where(is_alone, partners, UNMATCHED), probabilities * is_alone
