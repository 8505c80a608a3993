"""Whether a very different matching does about as well as a grown one, as a lattice's shift does.

In a lattice every pair has all the witnesses that it could have, under the true matching and under
any shift of it. A stretch is *even* if the ups and downs of its degrees are not those of its
partners, so that nothing but its witnesses speaks for it. There we try to grow a *rival* from a
seed that is wrong on purpose: a small ball of one graph, mapped onto a ball elsewhere in the other
that looks just the same.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ...core.types import Bools, Float64s, Floats, Int64s
from ...graph.isomorphism.copies import find_isomorphism
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, images_of_arcs
from .confidence import island_sizes
from .evidence import Evidence
from .profiles import has_hubs

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Growing = Callable[[Int64s], Int64s]
"""Such a function returns the matching that grows from some seeds."""

_TELLING_CORRELATION = 0.93
"""If matched nodes' degrees agree so well, no pattern of them can repeat over the whole graph."""
_EVEN_UNDER = 0.5
_LEAST_BUMPS = 3e-4
"""Bumps whose mean square is far under this are too few to tell anything."""
_TELLING_EVIDENCE = 0.7
_SMOOTHING_STEPS = 24
_STRETCH_RANGE = (30, 150)
"""A stretch has a third of the pairs, but this is the least and the most that it needs."""
_RADII = range(2, 5)
_RIGID_FROM = 13
"""A smaller ball is often a tree, whose branches can be matched in ways that do not grow."""
_BALL_SIZES = range(5, 150)
_MOST_TRIES = 60
_MOST_RIVALS = 3
_RIVAL_FROM_SHARE = 0.14
_REACH_OF_ONE_SEED = 4000
"""In a plane, the rounds of the sparse method take one seed to about so many nodes."""
_LEAST_TRUSTED_ISLAND = 1000
_LEAD_OF_TRUSTED = 4
"""A trusted island is so many times as large as any that a wrong seed grew."""


def _degree_correlation(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> float:
    nodes = np.flatnonzero(matching != UNMATCHED)
    ours, theirs = np.log1p([a.degrees[nodes], b.degrees[matching[nodes]]])
    covariance = np.mean(ours * theirs) - ours.mean() * theirs.mean()
    return float(covariance / (ours.std() * theirs.std() + 1e-9))


def _bumps(graph: LabelledGraph) -> Float64s:
    """Return by how much each node's degree passes those of its neighbours, as a logarithm."""
    sizes = np.log1p(graph.degrees)
    return sizes - graph.half_edges.pattern().to_scipy() @ sizes / np.maximum(graph.degrees, 1)


def _kept_edges(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> "csr_array":
    kept = a.arcs.filter_entries(images_of_arcs(a, b, matching) >= 0).pattern().to_scipy(np.float32)
    return kept + kept.T if a.directed else kept


def _smoothed(kept: "csr_array", columns: Floats) -> Floats:
    """Return for each node the columns' means over the pairs near it."""
    sizes = kept.sum(axis=1)[:, None] + 1
    for _ in range(_SMOOTHING_STEPS):
        columns = (columns + kept @ columns) / sizes
    return columns


def _even_nodes(a: LabelledGraph, b: LabelledGraph, kept: "csr_array", matching: Int64s) -> Bools:
    """Return a mask of the nodes around which the two graphs' bumps do not correlate."""
    ours, theirs = _bumps(a), _bumps(b)[matching]
    products = np.column_stack([ours * theirs, ours**2, theirs**2]).astype(np.float32)
    covariances, our_squares, their_squares = _smoothed(kept, products).T
    return covariances < _EVEN_UNDER * (np.sqrt(our_squares * their_squares) + _LEAST_BUMPS)


def _placed_by_features(
    a: LabelledGraph, kept: "csr_array", matching: Int64s, evidence: Evidence
) -> Bools:
    """Return a mask of the nodes around which features would notice a shift by one step."""
    if not evidence.is_given:
        return np.zeros(a.n_nodes, bool)
    sources, targets = kept.nonzero()
    leads = evidence.of_pairs(sources, matching[sources]) - evidence.of_pairs(
        sources, matching[targets]
    )
    means = np.bincount(sources, leads, a.n_nodes) / np.maximum(kept.sum(axis=1), 1)
    return _smoothed(kept, means[:, None])[:, 0] > _TELLING_EVIDENCE


def _ball(graph: LabelledGraph, centre: int) -> Int64s:
    """Return the centre and then the other nodes near it, or nothing if those are too many."""
    neighbors = graph.half_edges.pattern()
    nodes = np.array([centre])
    for radius in range(1, _RADII.stop):
        nodes = np.union1d(nodes, neighbors.take_rows(nodes).indices)
        if len(nodes) >= _BALL_SIZES.stop:
            return nodes[:0]
        if radius in _RADII and len(nodes) >= _RIGID_FROM:
            break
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


def _is_stretch(is_inside: Bools, matching: Int64s) -> bool:
    least = np.clip(np.count_nonzero(matching != UNMATCHED) / 3, *_STRETCH_RANGE)
    return bool(np.count_nonzero(is_inside) >= least)


def _rivals(
    a: LabelledGraph, b: LabelledGraph, matching: Int64s, is_inside: Bools, grown_from: Growing
) -> Iterator[Int64s]:
    """Yield the pairs that `matching` lacks, of those that grow from wrong seeds in a stretch."""
    if not _is_stretch(is_inside, matching):
        return
    tries = np.random.default_rng(0).choice(np.flatnonzero(is_inside), (_MOST_TRIES, 2)).tolist()
    found = (_seed_at(a, b, ours, matching[other]) for ours, other in tries)
    for rival in map(grown_from, islice((s for s in found if s is not None), _MOST_RIVALS)):
        yield np.where(rival == matching, UNMATCHED, rival)


def _may_repeat(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> bool:
    """Tell whether one pattern could run through the whole graph."""
    is_uniform = 2 * np.bincount(a.degrees).max() > a.n_nodes
    return is_uniform or _degree_correlation(a, b, matching) < _TELLING_CORRELATION


def _uneven_islands(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> Int64s:
    is_even = _even_nodes(a, b, _kept_edges(a, b, matching), matching)
    return island_sizes(a, b, np.where(is_even, UNMATCHED, matching))


def in_doubt(
    a: LabelledGraph, b: LabelledGraph, matching: Int64s, evidence: Evidence, grown_from: Growing
) -> Bools:
    """Return a mask of the nodes whose pairs could as well be shifted or mirrored."""
    no_doubt = np.zeros(a.n_nodes, bool)
    is_matched = matching != UNMATCHED
    if not _is_stretch(is_matched, matching) or has_hubs(a):
        return no_doubt
    kept = _kept_edges(a, b, matching)
    is_open = is_matched & ~_placed_by_features(a, kept, matching, evidence)
    is_even = is_open & _even_nodes(a, b, kept, matching)
    is_suspect = is_even
    if not _is_stretch(is_even, matching) and _may_repeat(a, b, matching):
        is_suspect = is_open

    reach = min(int(is_suspect.sum()), _REACH_OF_ONE_SEED)
    enough = max(_RIVAL_FROM_SHARE * reach, _STRETCH_RANGE[0])
    rivals = _rivals(a, b, matching, is_suspect, grown_from)
    first = next((one for one in rivals if np.count_nonzero(one != UNMATCHED) >= enough), None)
    if first is None:
        return no_doubt

    # Wrong pairs form uneven islands too, around their seeds and along a lattice's border.
    is_on_border = is_open & (a.degrees < np.bincount(a.degrees).argmax())
    least = min(_LEAST_TRUSTED_ISLAND, a.n_nodes // 2)
    by_features = island_sizes(a, b, np.where(is_open, UNMATCHED, matching)) >= least
    islands = _uneven_islands(a, b, matching)
    if islands.max() >= least:
        for rival in (first, *_rivals(a, b, matching, is_on_border, grown_from)):
            least = max(least, _LEAD_OF_TRUSTED * int(_uneven_islands(a, b, rival).max()))
    return is_matched & (islands < least) & ~by_features
