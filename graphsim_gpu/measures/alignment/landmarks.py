"""Distances to a few *landmarks*, which place a node in a graph that has no hubs."""

import numpy as np

from ...core.keys import splitmix64
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED
from .profiles import View

_NO_PATH = -1
_LONG_FROM = 2.6
"""A graph is long if its nodes lie so many steps from the one of highest degree, on average."""
_ELSEWHERE_FROM = 0.25
"""A node lies elsewhere than another from this share of the graph's length on."""


def _distances(graph: LabelledGraph, landmarks: Int64s | int | None) -> Float64s:
    """Return the steps from the landmarks, or else from all nodes, to each node."""
    from scipy.sparse.csgraph import dijkstra

    steps = dijkstra(graph.half_edges.pattern().to_scipy(), indices=landmarks, unweighted=True)
    return np.nan_to_num(steps, copy=False, posinf=_NO_PATH)


def places_of(graph: LabelledGraph, landmarks: Int64s) -> Int64s:
    """Return for each node a hash of its label and of its distances to the landmarks."""
    places = graph.labels
    for steps in _distances(graph, landmarks).astype(np.int64):
        places = splitmix64(places).view(np.int64) + steps
    return places


def _histograms(distances: Float64s, n_steps: int) -> Int64s:
    """Return for each row how many nodes lie at each distance or beyond it."""
    cells = np.clip(distances, 0, n_steps).astype(np.int64)
    cells += (n_steps + 1) * np.arange(len(cells))[:, None]
    counts = np.bincount(cells.ravel(), minlength=len(cells) * (n_steps + 1))
    return counts.reshape(len(cells), -1)[:, ::-1].cumsum(axis=1)


def other_ends(a: LabelledGraph, b: LabelledGraph, matching: Int64s, count: int) -> list[View]:
    """Return views that lay a far end of a on places of b that look like it, but are not its own.

    A lattice's corner goes to other corners. Without that pull, a run blends all mirror images. The
    list is empty for a graph that is not long.
    """
    from_hub = _distances(a, a.n_nodes - 1)
    end = int(np.argmax(np.where(matching == UNMATCHED, _NO_PATH, from_hub)))
    if from_hub[from_hub != _NO_PATH].mean() < _LONG_FROM or matching[end] == UNMATCHED:
        return []

    ours = _distances(a, end)
    theirs = _distances(b, None)
    length = int(ours.max())
    gaps = np.abs(_histograms(theirs, length) - _histograms(ours[None], length)).sum(axis=1)
    views = []
    place = matching[end]
    for _ in range(count):
        is_near = (theirs[place] >= 0) & (theirs[place] < _ELSEWHERE_FROM * length)
        gaps = np.where(is_near, np.inf, gaps)
        place = gaps.argmin()
        views.append((ours[:, None], theirs[place, :, None].copy()))
    return views
