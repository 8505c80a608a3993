"""What two nodes' features say for their being one node.

The *evidence* is a log-likelihood ratio: how much more often true pairs lie at their distance than
random pairs do. It is learned from pairs that were found without the features. A column counts as
far as those pairs agree in it, so a useless one counts for nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined
from ...core.keys import ranks_among_equals
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Floats, Int64s
from ...graph.isomorphism.matchings import UNMATCHED
from ...runtime.threads import thread_count
from .features import Features

_LEAST_PAIRS = 6
"""Nothing is learned from fewer pairs."""
TESTED_FROM = 24
"""From so many pairs on, one half weighs the columns and the other half tests the result."""
_CHANCE_AGREEMENT = 1.5
"""By chance, a column's weight reaches this over the root of the number of pairs."""
_ONE_DISAGREEMENT = 0.1
"""Each column is charged this squared difference, so that a rare value earns no trust unseen."""
_LEAST_DEVIATIONS = 3.0
_MOST_COLUMNS = 64
_PAIRS_IN_A_STEP = 4
_MOST_STEPS = 12
_RANDOM_PAIRS_RANGE = (10**4, 10**6)
_ROWS_AT_ONCE = 2**15
_SEARCHED_COLUMNS = 8
"""A k-d tree looks at so many principal components, since it is no faster than a scan on many."""


class Evidence(NamedTuple):
    """The evidence for any pair, as a step function of its squared distance.

    Attributes:
        points_a, points_b: float32, (node, column). The weighted features, by principal component.
            A node without features has a row of NaN.
        limits: float64, (n_steps - 1,). The largest squared distance in each step but the last.
        values: float64, (n_steps,). The evidence in each step, which falls.
    """

    points_a: Floats
    points_b: Floats
    limits: Float64s
    values: Float64s

    @classmethod
    def none(cls) -> "Evidence":
        """Return the evidence of no features, which is 0 for every pair."""
        no_points = np.zeros((0, 0), np.float32)
        return cls(no_points, no_points, np.zeros(0), np.zeros(1))

    @property
    def is_given(self) -> bool:
        return self.points_a.shape[1] > 0

    def _at(self, distances: Floats) -> Float64s:
        return np.where(np.isnan(distances), 0, self.values[self.limits.searchsorted(distances)])

    def of_pairs(self, nodes: Int64s, partners: Int64s) -> Float64s:
        return self._at(_distances((self.points_a, self.points_b), nodes, partners))

    def between(self, nodes_a: Int64s, nodes_b: Int64s) -> Floats | None:
        """Return the evidence for all pairs of these nodes, or `None` if there are no features."""
        if not self.is_given:
            return None
        from scipy.spatial.distance import cdist

        distances = cdist(self.points_a[nodes_a], self.points_b[nodes_b], "sqeuclidean")
        return self._at(distances).astype(np.float32)


@inlined
def evidence_for(evidence: Evidence, u: int, v: int) -> float:
    distance = 0.0
    for column in range(evidence.points_a.shape[1]):
        gap = float(evidence.points_a[u, column]) - float(evidence.points_b[v, column])
        distance += gap * gap
    if math.isnan(distance):
        return 0.0
    step = len(evidence.limits)
    while step > 0 and distance <= evidence.limits[step - 1]:
        step -= 1
    return evidence.values[step]


def _distances(points: Features, nodes: Int64s, partners: Int64s) -> Float64s:
    distances = np.empty(len(nodes))
    for start, stop in chunk_ranges(len(nodes), _ROWS_AT_ONCE):
        gaps = points[0][nodes[start:stop]].astype(np.float64) - points[1][partners[start:stop]]
        distances[start:stop] = np.square(gaps).sum(axis=1)
    return distances


def _with_features(rows: Floats) -> Int64s:
    return np.flatnonzero(~np.isnan(rows[:, 0]))


def _points(features: Features, weights: Float64s) -> Features:
    """Return the weighted features, turned to their principal components, the widest first."""
    columns = np.flatnonzero(weights > 0)
    both = np.vstack(features)[:, columns] * np.sqrt(weights[columns])
    both -= np.nanmean(both, axis=0)
    whole = both[_with_features(both)]
    _, axes = np.linalg.eigh(whole.T @ whole)
    points = (both @ axes[:, : -_MOST_COLUMNS - 1 : -1]).astype(np.float32)
    return points[: len(features[0])], points[len(features[0]) :]


def _random_distances(points: Features) -> Float64s:
    """Return the sorted squared distances of random pairs."""
    random = np.random.default_rng(0)
    count = int(np.clip(30 * len(points[1]), *_RANDOM_PAIRS_RANGE))
    nodes, partners = (random.choice(_with_features(own), count) for own in points)
    return np.sort(_distances(points, nodes, partners))


def _limits(distances: Float64s, shares: Float64s) -> Float64s:
    """Return these quantiles, widened so that rounding moves no equal distance past one."""
    return np.unique(np.quantile(distances, shares, method="lower")) * (1 + 1e-5) + 1e-10


def _counts(distances: Float64s, limits: Float64s) -> Int64s:
    return np.bincount(limits.searchsorted(distances), minlength=len(limits) + 1)


def _column_weights(features: Features, nodes: Int64s, partners: Int64s) -> Float64s:
    at_random = 2 * np.nanvar(np.vstack(features), axis=0, dtype=np.float64)
    gaps = features[0][nodes] - features[1][partners]
    among_pairs = (np.square(gaps).sum(axis=0) + _ONE_DISAGREEMENT) / len(nodes)
    return np.sqrt(at_random / among_pairs) - 1 - _CHANCE_AGREEMENT / math.sqrt(len(nodes))


def _are_nearer(distances: Float64s, at_random: Float64s) -> bool:
    """Tell whether the pairs rank lower among the random ones than chance would have them."""
    ranks = sum(at_random.searchsorted(distances, side) for side in ("left", "right"))
    mean_rank = np.mean(ranks) / (2 * len(at_random))
    return (0.5 - mean_rank) * math.sqrt(12 * len(distances)) > _LEAST_DEVIATIONS


def _steps(distances: Float64s, at_random: Float64s) -> tuple[Float64s, Float64s]:
    """Return the limits and the values of the evidence, from the distances of true pairs."""
    from scipy.optimize import isotonic_regression

    n_steps = int(np.clip(len(distances) // _PAIRS_IN_A_STEP, 1, _MOST_STEPS))
    limits = _limits(distances, np.linspace(0, 1, n_steps + 1)[1:])
    true_counts = _counts(distances, limits)
    true_counts[-1] = 1  # The next true pair may be the farthest yet.
    random_counts = _counts(at_random, limits) + 1
    ratios = (true_counts / true_counts.sum()) / (random_counts / random_counts.sum())
    falling = isotonic_regression(ratios, weights=random_counts, increasing=False).x
    return limits, np.log(falling)


def learned(features: Features, matching: Int64s) -> Evidence | None:
    """Return what the pairs of a matching teach, or `None` if too few of them have features."""
    nodes = _with_features(features[0])
    nodes = nodes[np.isin(matching[nodes], _with_features(features[1]))]
    if len(nodes) < _LEAST_PAIRS:
        return None
    taught, tested = (nodes[::2], nodes[1::2]) if len(nodes) >= TESTED_FROM else (nodes, nodes)
    weights = _column_weights(features, taught, matching[taught])
    if not np.any(weights > 0):
        return Evidence.none()

    points = _points(features, weights)
    distances = _distances(points, tested, matching[tested])
    at_random = _random_distances(points)
    if not _are_nearer(distances, at_random):
        return Evidence.none()
    return Evidence(*points, *_steps(distances, at_random))


def guessed(features: Features) -> Evidence:
    """Return evidence that needs no pairs: all columns count, and any scale of noise is as likely.

    A pair then weighs by how few random pairs lie as near.
    """
    points = _points(features, np.ones(features[0].shape[1]))
    distances = _random_distances(points)
    limits = _limits(distances, np.geomspace(0.3 / len(points[1]), 0.7, _MOST_STEPS))
    as_near = np.cumsum(_counts(distances, limits) + 1) / len(distances)
    return Evidence(*points, limits, -np.log(as_near * math.log1p(len(points[1]))))


def nearest_nodes(points: Floats, among: Floats, count: int) -> Int64s:
    """Return for each point about the nearest `count` others, as (point, place), or `UNMATCHED`."""
    from scipy.spatial import KDTree

    # A tree cannot split equal points, so each query would walk them all. Keep only enough of them.
    nodes = _with_features(among)
    searched = among[nodes, :_SEARCHED_COLUMNS]
    mixture = np.random.default_rng(0).random(searched.shape[1])
    keys = (searched @ mixture).view(np.int64)
    order = np.argsort(keys)
    nodes = nodes[order][ranks_among_equals(keys[order]) < count]

    asking = _with_features(points)
    tree = KDTree(among[nodes, :_SEARCHED_COLUMNS])
    places = range(1, count + 1)
    _, found = tree.query(points[asking, :_SEARCHED_COLUMNS], places, eps=1, workers=thread_count())
    nearest = np.full((len(points), count), UNMATCHED)
    nearest[asking] = np.append(nodes, UNMATCHED)[found]
    return nearest
