"""One round of the ranking: each node's neighbours vote for the neighbours of their candidates.

A pair's *fit* is its votes, times a factor for its node of b, for how well the two degrees agree,
and for the features' evidence. `ranking.py` turns fits into probabilities.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...core.types import Floats, Int32s, Int64s
from ...graph.isomorphism.labelled import HalfEdges
from ...graph.isomorphism.matchings import UNMATCHED
from .evidence import Evidence, evidence_for

SHARPNESS = 8.0
"""A pair's odds are its fit to this power."""
_DEGREE_WEIGHT = 0.5
_EVIDENCE_WEIGHT = 1.0
_LEAST_VOTES = 0.05
"""Every candidate has so many votes more, so that features can speak for one that has none."""


class Voters(NamedTuple):
    """A graph, with its nodes in order of degree.

    Attributes:
        labels: int64, (n_nodes,).
        sizes: float32, (n_nodes,). The logarithm of each degree, less that of a usual node.
        weights: float32, (n_nodes,). What a vote through this node counts. A hub's counts little.
    """

    half_edges: HalfEdges
    labels: Int64s
    sizes: Floats
    weights: Floats


class Lists(NamedTuple):
    """Each node's candidates, the best first. Both have the shape (node, place).

    Attributes:
        partners: int32. A list that is not full ends in `UNMATCHED`.
        values: float32. Their fits or their probabilities, and 0 where there is none.
    """

    partners: Int32s
    values: Floats


class Round(NamedTuple):
    """What all nodes vote by.

    Attributes:
        lists: The probabilities so far.
        lookalikes: int64, (n_nodes of a, place). Candidates by their features, or `UNMATCHED`.
        factors: float32, (n_nodes of b,). They are low for nodes that are taken, or have many
            matched neighbours.
        reach: A sure candidate votes for so many of its neighbours, those of the fitting degree.
        least_probability: A candidate that is less likely does not vote.
    """

    lists: Lists
    lookalikes: Int64s
    factors: Floats
    reach: int
    least_probability: float
    is_directed: bool


class _Tally(NamedTuple):
    """One node's votes for each node of b, which are 0 between nodes, and those that have any."""

    votes: Floats
    candidates: Int32s


@inlined
def _window(b: Voters, node: int, size: float, reach: int) -> tuple[int, int]:
    """Return the range of at most `reach` half-edges of a node that lead to about this size."""
    first = b.half_edges.indptr[node]
    last = b.half_edges.indptr[node + 1]
    if last - first <= reach:
        return first, last
    low = first
    high = last
    while low < high:
        middle = (low + high) // 2
        if b.sizes[b.half_edges.neighbors[middle]] < size:
            low = middle + 1
        else:
            high = middle
    start = min(max(low - reach // 2, first), last - reach)
    return start, start + reach


@inlined
def _collect(a: Voters, b: Voters, voting: Round, u: int, tally: _Tally) -> int:
    """Count the votes for u's candidates, and return how many those are."""
    n_candidates = 0
    for v in voting.lookalikes[u]:
        if v != UNMATCHED:
            tally.candidates[n_candidates] = v
            n_candidates += 1
            tally.votes[v] = 1e-9
    is_weighted = len(b.half_edges.weights) > 0
    for ours in range(a.half_edges.indptr[u], a.half_edges.indptr[u + 1]):
        voter = a.half_edges.neighbors[ours]
        kind = a.half_edges.kinds[ours]
        # The candidate's half-edge leads back, so an arc has the other direction there.
        kind ^= int(voting.is_directed)
        for place in range(voting.lists.partners.shape[1]):
            probability = voting.lists.values[voter, place]
            if probability < voting.least_probability:
                break
            witness = voting.lists.partners[voter, place]
            vote = probability * math.sqrt(a.weights[voter] * b.weights[witness])
            start, stop = _window(b, witness, a.sizes[u], voting.reach)
            for theirs in range(start, stop):
                if b.half_edges.kinds[theirs] != kind:
                    continue
                likeness = 1.0
                if is_weighted:
                    ratio = a.half_edges.weights[ours] / b.half_edges.weights[theirs]
                    likeness = max(min(ratio, 1 / ratio), 1e-6)
                v = b.half_edges.neighbors[theirs]
                tally.candidates[n_candidates] = v
                n_candidates += int(tally.votes[v] == 0)
                tally.votes[v] += vote * likeness
    return n_candidates


@inlined
def _insert(out: Lists, u: int, v: int, fit: float) -> None:
    place = out.partners.shape[1] - 1
    while place > 0 and out.values[u, place - 1] < fit:
        out.partners[u, place] = out.partners[u, place - 1]
        out.values[u, place] = out.values[u, place - 1]
        place -= 1
    out.partners[u, place] = v
    out.values[u, place] = fit


@kernel
def vote(
    a: Voters,
    b: Voters,
    evidence: Evidence,
    voting: Round,
    nodes: Int64s,
    out: Lists,
    start: int,
    stop: int,
) -> None:
    """Write into `out` the candidates that fit best, for each of `nodes[start:stop]`."""
    tally = _Tally(np.zeros(len(b.labels), np.float32), np.empty(len(b.labels) + 1, np.int32))
    most_by_features = math.exp(_EVIDENCE_WEIGHT * max(evidence.values[0], 0.0) / SHARPNESS)
    last = out.partners.shape[1] - 1
    for u in nodes[start:stop]:
        out.partners[u] = UNMATCHED
        out.values[u] = 0
        for v in tally.candidates[: _collect(a, b, voting, u, tally)]:
            fit = (tally.votes[v] + _LEAST_VOTES) * voting.factors[v]
            tally.votes[v] = 0
            if fit * most_by_features <= out.values[u, last] or a.labels[u] != b.labels[v]:
                continue
            gap = a.sizes[u] - b.sizes[v]
            log_odds = _EVIDENCE_WEIGHT * evidence_for(evidence, u, v)
            log_odds -= _DEGREE_WEIGHT * math.log1p(2 * gap * gap)
            fit *= math.exp(log_odds / SHARPNESS)
            if fit > out.values[u, last]:
                _insert(out, u, v, fit)
