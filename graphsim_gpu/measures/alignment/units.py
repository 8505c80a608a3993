"""Two graphs' weights in one unit, so that a copy is found whatever its unit."""

from dataclasses import replace

import numpy as np

from ...graph.isomorphism.labelled import LabelledGraph

_ROUNDING = 1e-6
"""Weights that differ by this share may be one weight, converted or stored in float32."""


def in_one_unit(a: LabelledGraph, b: LabelledGraph) -> tuple[LabelledGraph, LabelledGraph]:
    """Return the graphs with the very same weights, if theirs are the same but for a factor."""
    weights = a.arcs.values, b.arcs.values
    if weights[0] is None or weights[1] is None or len(weights[0]) != len(weights[1]):
        return a, b
    if not (len(weights[0]) and weights[0].max() > 0 and weights[1].max() > 0):
        return a, b
    our_mean, their_mean = (np.mean(own / own.max()) for own in (weights[0], weights[1]))
    if abs(our_mean - their_mean) > _ROUNDING * our_mean:
        return a, b  # Most pairs are spared the sorting.
    orders = np.argsort(weights[0]), np.argsort(weights[1])
    ours, theirs = weights[0][orders[0]], weights[1][orders[1]]
    if np.array_equal(ours, theirs):
        return a, b
    if not np.allclose(ours / ours[-1], theirs / theirs[-1], _ROUNDING, 0):
        return a, b
    # Rounding keeps the order, but may make two weights equal in only one of the graphs.
    ranks = np.append(1.0, 1 + np.cumsum((np.diff(ours) > 0) & (np.diff(theirs) > 0)))

    def ranked(graph: LabelledGraph, order: np.ndarray) -> LabelledGraph:
        values = np.empty(len(ranks))
        values[order] = ranks
        return replace(graph, arcs=graph.arcs.with_values(values))

    return ranked(a, orders[0]), ranked(b, orders[1])
