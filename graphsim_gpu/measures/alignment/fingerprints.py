"""Pairs that exact weights give away, as the lengths in a patch that was cut from a mesh do.

The methods let heavy edges go to heavy ones, which suits noisy weights. But a small graph then goes
to the heaviest part of a large one. So we first look for two nodes whose weights are the same but
for their unit, and follow the edges of equal weight from there.
"""

from typing import NamedTuple

import numpy as np

from ...core.segments import concatenated_ranges
from ...core.types import Bools, Float64s, Int64s
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, images_of_arcs, inverse_of

_DEGREES = range(3, 13)
_MOST_ASKED = 500
"""At most this number of nodes of each degree are looked up in the other graph."""
_MOST_TRIES = 3
_TOLERANCE = 0.025
"""Two logarithms of weights are equal within this many of their standard deviations."""
_MOST_CHANCE = 0.05
"""Weights that are equal by chance more often than this, as counts are, give nothing away."""
_LEAST_LEAD = 4.0
"""The second nearest node must be so many times as far away as the nearest."""
_LEAST_PAIRS = 5
_LEAST_SHARE_EQUAL = 0.8


class _Start(NamedTuple):
    """Two nodes whose weights differ by a factor of `exp(unit)`, and by `distance` beyond that."""

    distance: float
    node: int
    partner: int
    unit: float


class _Weighed:
    """A graph's half-edges, each node's in the order of their weights."""

    def __init__(self, graph: LabelledGraph) -> None:
        half_edges = graph.half_edges
        logs = np.log(np.maximum(half_edges.weights, 1e-300))
        self.graph = graph
        self.indptr = half_edges.indptr
        # A key holds a node and a logarithm, so that one search finds a weight among a node's own.
        self.span = 2 * float(np.ptp(logs)) + 1
        self.lowest = float(logs.min())
        self.keys = self.key_of(half_edges.pattern().entry_rows(), logs)
        order = np.argsort(self.keys)
        self.keys = self.keys[order]
        self.logs = logs[order]
        self.neighbors = half_edges.neighbors[order]

    def key_of(self, nodes: Int64s, logs: Float64s) -> Float64s:
        return nodes * self.span + np.clip(logs - self.lowest, 0, self.span / 2)

    def stars(self, degree: int) -> tuple[Int64s, Float64s]:
        """Return the nodes of one degree, and the sorted logarithms of their weights."""
        nodes = np.flatnonzero(np.diff(self.indptr) == degree)
        return nodes, self.logs[self.indptr[nodes, None] + np.arange(degree)]


def _starts(a: _Weighed, b: _Weighed, tolerance: float) -> list[_Start]:
    """Return the most telling pairs of nodes whose weights agree with each other's alone."""
    from scipy.spatial import KDTree

    starts = []
    for degree in _DEGREES:
        (nodes, ours), (partners, theirs) = a.stars(degree), b.stars(degree)
        if not (len(nodes) and len(partners)):
            continue
        step = -(-len(nodes) // _MOST_ASKED)
        nodes, ours = nodes[::step], ours[::step]
        our_means, their_means = ours.mean(axis=1), theirs.mean(axis=1)
        tree = KDTree(theirs - their_means[:, None], balanced_tree=False)
        distances, nearest = tree.query(ours - our_means[:, None], 2, p=np.inf)
        is_alone = _LEAST_LEAD * (distances[:, 0] + 1e-9) < distances[:, 1]
        for at in np.flatnonzero(is_alone & (distances[:, 0] < tolerance))[:_MOST_ASKED]:
            found = nearest[at, 0]
            chance = (distances[at, 0] / tolerance + 1e-6) ** (degree - 1)
            starts.append(
                _Start(chance, nodes[at], partners[found], their_means[found] - our_means[at])
            )
    return sorted(starts)[:_MOST_TRIES]


def _followed(a: _Weighed, b: _Weighed, start: _Start, tolerance: float) -> Int64s:
    """Return the pairs that edges of equal weight lead to, breadth first."""
    matching = np.full(a.graph.n_nodes, UNMATCHED)
    is_taken = np.zeros(b.graph.n_nodes, bool)
    nodes, partners = np.array([start.node]), np.array([start.partner])
    while len(nodes):
        matching[nodes] = partners
        is_taken[partners] = True
        degrees = a.indptr[nodes + 1] - a.indptr[nodes]
        ours = concatenated_ranges(a.indptr[nodes], degrees)
        ends = np.repeat(partners, degrees)
        wanted = a.logs[ours] + start.unit
        above = b.keys.searchsorted(b.key_of(ends, wanted))
        around = np.clip([above - 1, above], b.indptr[ends], b.indptr[ends + 1] - 1)
        gaps = np.abs(b.logs[around] - wanted)
        theirs = np.where(gaps[0] < gaps[1], *around)

        by_gap = np.argsort(gaps.min(axis=0))[: np.count_nonzero(gaps.min(axis=0) < tolerance)]
        nodes, partners = a.neighbors[ours[by_gap]], b.neighbors[theirs[by_gap]]
        is_new = (matching[nodes] == UNMATCHED) & ~is_taken[partners]
        pairs = np.array([nodes, partners])[
            :, is_new & (a.graph.labels[nodes] == b.graph.labels[partners])
        ]
        for side in (0, 1):  # The closest weight wins each node.
            pairs = pairs[:, np.sort(np.unique(pairs[side], return_index=True)[1])]
        nodes, partners = pairs
    return matching


def _confirmed(
    a: LabelledGraph, b: LabelledGraph, matching: Int64s, unit: float, tolerance: float
) -> Int64s:
    """Return the pairs with two edges of equal weight, if most edges among the pairs are such."""
    images = images_of_arcs(a, b, matching)
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.abs(np.log(np.asarray(b.arcs.values)[images] / a.arcs.values) - unit)
    is_equal = (images >= 0) & (gaps < tolerance)
    sources, targets = a.arcs.entry_rows(), a.arcs.indices
    is_inside = (matching[sources] != UNMATCHED) & (matching[targets] != UNMATCHED)

    def at_nodes(is_counted: Bools) -> Int64s:
        outward = np.bincount(sources[is_counted], minlength=a.n_nodes)
        return outward + a.directed * np.bincount(targets[is_counted], minlength=a.n_nodes)

    n_equal = at_nodes(is_equal)
    is_confirmed = (n_equal >= 2) & (2 * n_equal > at_nodes(is_inside))
    is_real = is_equal.sum() >= _LEAST_SHARE_EQUAL * is_inside.sum()
    return np.where(is_confirmed & is_real, matching, UNMATCHED)


def _tolerance(graph: LabelledGraph) -> float:
    """Return within how much logarithms of weights are equal, or 0 if they often are by chance."""
    weights = graph.arcs.values
    if weights is None or len(weights) < 2 * _LEAST_PAIRS:
        return 0.0
    logs = np.log(np.maximum(np.random.default_rng(0).choice(weights, 4000), 1e-300))
    tolerance = _TOLERANCE * float(logs.std())
    by_chance = np.mean(np.abs(np.diff(logs)) <= tolerance) - 2 / len(weights)
    return tolerance if by_chance < _MOST_CHANCE else 0.0


def from_weights(a: LabelledGraph, b: LabelledGraph) -> Int64s:
    """Return a matching of the nodes that their weights leave no doubt about. It may be empty."""
    if a.n_nodes > b.n_nodes:
        return inverse_of(from_weights(b, a), a.n_nodes)
    if tolerance := _tolerance(b):
        ours, theirs = _Weighed(a), _Weighed(b)
        for start in _starts(ours, theirs, tolerance):
            followed = _followed(ours, theirs, start, tolerance)
            matching = _confirmed(a, b, followed, start.unit, tolerance)
            if np.count_nonzero(matching != UNMATCHED) >= _LEAST_PAIRS:
                return matching
    return np.full(a.n_nodes, UNMATCHED)
