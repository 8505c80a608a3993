"""Whether a very different matching does about as well, as a lattice's shift does.

In a lattice every pair has all the witnesses that it could have, under the true matching and under
any shift of it. So we try to grow a *rival* from a seed that is wrong on purpose: a small ball of
one graph, mapped onto a ball elsewhere in the other that looks just the same.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.types import Int64s
from ...graph.isomorphism.copies import find_isomorphism
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, merged
from ...runtime.progress import Progress
from . import sparse

_TELLING_CORRELATION = 0.93
"""If matched nodes' degrees agree so well, the graphs have no even stretches to shift along."""
_RADIUS = 2
_BALL_SIZES = range(5, 150)
_MOST_TRIES = 60
_MOST_RIVALS = 3
_RIVAL_FROM_SHARE = 0.14
_REACH_OF_ONE_SEED = 4000
"""In a plane, the rounds of the sparse method take one seed to about so many nodes."""


def _degrees_agree(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> bool:
    nodes = np.flatnonzero(matching != UNMATCHED)
    ours, theirs = np.log1p([a.degrees[nodes], b.degrees[matching[nodes]]])
    covariance = np.mean(ours * theirs) - ours.mean() * theirs.mean()
    return bool(covariance > _TELLING_CORRELATION * ours.std() * theirs.std() + 1e-9)


def _ball(graph: LabelledGraph, centre: int) -> Int64s:
    """Return the centre and then the other nodes near it, or nothing if those are too many."""
    neighbors = graph.half_edges.pattern()
    nodes = np.array([centre])
    for _ in range(_RADIUS):
        nodes = np.union1d(nodes, neighbors.take_rows(nodes).indices)
        if len(nodes) >= _BALL_SIZES.stop:
            return nodes[:0]
    return np.append(centre, nodes[nodes != centre])


def _centred(graph: LabelledGraph, ball: Int64s) -> LabelledGraph:
    """Return a ball's subgraph without weights, in which the centre has a label of its own."""
    part = graph.take(ball)
    labels = 2 * part.labels
    labels[0] += 1
    return replace(part, arcs=part.arcs.pattern(), labels=labels)


def _seed_at(a: LabelledGraph, b: LabelledGraph, ours: int, theirs: int) -> Int64s | None:
    """Return a matching of just the balls around two nodes, if those are alike."""
    balls = _ball(a, ours), _ball(b, theirs)
    if len(balls[0]) != len(balls[1]) or len(balls[0]) not in _BALL_SIZES:
        return None
    found = find_isomorphism(_centred(a, balls[0]), _centred(b, balls[1]))
    if found is None:
        return None
    seed = np.full(a.n_nodes, UNMATCHED)
    seed[balls[0]] = balls[1][found.matching]
    return seed


def has_rival(
    a: LabelledGraph, b: LabelledGraph, matching: Int64s, known: Int64s, bar: Progress
) -> bool:
    """Tell whether a wrong seed grows into many pairs that the `matching` does not have."""
    nodes = np.flatnonzero(matching != UNMATCHED)
    if len(nodes) < _BALL_SIZES.stop or _degrees_agree(a, b, matching):
        return False
    enough = _RIVAL_FROM_SHARE * min(len(nodes), _REACH_OF_ONE_SEED)
    tries = np.random.default_rng(0).choice(nodes, (_MOST_TRIES, 2)).tolist()
    found = (_seed_at(a, b, ours, matching[other]) for ours, other in tries)
    for seed in islice((seed for seed in found if seed is not None), _MOST_RIVALS):
        rival, _ = sparse.grow(a, b, merged(known, seed, b.n_nodes), known, bar)
        if np.count_nonzero((rival != UNMATCHED) & (rival != matching)) >= enough:
            return True
    return False
