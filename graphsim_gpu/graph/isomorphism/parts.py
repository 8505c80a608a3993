"""Telling the nodes of many small components apart, where plain refinement sees no difference."""

import numpy as np
from numpy.typing import NDArray

from ...core.keys import ranks_among_equals, splitmix64
from ...core.types import Int64s
from ..connectivity import connected_components
from .labelled import LabelledGraph
from .refinement import refine_colors

_ROUNDS = 8
_MOST_STEPS = 2 * 10**8


def _largest_affordable(sizes: Int64s, degrees: Int64s) -> int:
    """Return up to which size the components can be refined once for each of their nodes."""
    entries_up_to = np.cumsum(np.bincount(sizes, degrees + 1))
    steps = _ROUNDS * np.arange(len(entries_up_to)) * entries_up_to
    return int(sizes[steps[sizes] <= _MOST_STEPS].max(initial=0))


def views_from_each_node(graph: LabelledGraph) -> NDArray[np.uint64]:
    """Return for each node a hash of how its component refines if that node is set apart.

    One node of every component is set apart at a time. The nodes of large components get only a
    hash of their size.
    """
    component_of = connected_components(graph.half_edges.pattern()).class_of
    sizes = np.bincount(component_of)[component_of]
    views = splitmix64(sizes)
    largest = _largest_affordable(sizes, graph.degrees)
    nodes = np.flatnonzero(sizes <= largest)
    nodes = nodes[np.argsort(component_of[nodes], kind="stable")]
    small = graph.take(nodes)
    ranks = ranks_among_equals(component_of[nodes])
    starts = np.flatnonzero(ranks == 0)
    for rank in range(largest):
        is_apart = ranks == rank
        colors = splitmix64(2 * small.labels + is_apart)
        for _ in range(_ROUNDS):
            colors = refine_colors(colors, small.directions)
        sums = np.add.reduceat(splitmix64(colors), starts)
        views[nodes[is_apart]] = sums[sizes[nodes[starts]] > rank]
    return views
