"""Scoring a node's possible partners by the neighbours that are matched already.

A *witness* of a pair (u, v) is a neighbour of u whose partner is a neighbour of v. The pair's score
is a log-likelihood ratio, of "v is u" against "v is any node":

- A witness adds `log(kept / chance)`. `kept` is the share of edges that both graphs have, and
  `chance` that of an edge between nodes of these degrees. So a hub's word counts for little.
- A matched neighbour of either that is no witness adds `log(1 - kept)`.
- Their numbers of unmatched neighbours should agree, within binomial noise.
- Their features add their evidence.

Candidates are found through the witnesses of lowest degree, within a budget, so that no hub is
walked for each of its neighbours. The likeliest are then scored by all their witnesses.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...core.types import Float64s, Int32s, Int64s
from ...graph.isomorphism.labelled import HalfEdges
from ...graph.isomorphism.matchings import UNMATCHED
from .evidence import Evidence, evidence_for

_BUDGET_PER_EDGE = 4
_LARGEST_FIRST_WITNESS = 1000
_CHECKING_BUDGET = 8
"""Scoring a node's candidates may take so many times the budget for finding them."""
_SPREAD_FLOOR = 0.5
_LEAST_EVIDENCE = 0.1
_MOST_LOG_RATIO = 1.7
"""Partners' log degrees differ by at most this, beyond what the shares of edges kept explain."""
_OUTBID_BY = 3.0
"""A node whose partner scores so much more is no candidate for others."""
NO_SCORE = -1e9


class MatchedGraph(NamedTuple):
    """A graph, with its nodes in order of degree.

    Attributes:
        labels: int64, (n_nodes,).
        log_degrees: float64, (n_nodes,).
        partners: int32, (n_nodes,). Under the present matching.
        n_matched: int32, (n_nodes,). How many half-edges lead to a node that has a partner.
        kept: The share of its edges between matched nodes that the other graph has too.
    """

    half_edges: HalfEdges
    labels: Int64s
    log_degrees: Float64s
    partners: Int32s
    n_matched: Int32s
    kept: float


class Proposals(NamedTuple):
    """What each node of graph a proposes. Each array has the shape (n_nodes,).

    Attributes:
        partners: int32. Its best candidate, or `UNMATCHED`.
        scores: float64. The score of that candidate.
        margins: float64. By how much it beats all others together.
        n_witnesses: float64. The witnesses of that pair. One whose weights differ counts for less
            than 1.
        runners_up: int32. Its second best candidate, even if another node holds that firmly.
        leads: float64. By how much the best beats the runner-up.
    """

    partners: Int32s
    scores: Float64s
    margins: Float64s
    n_witnesses: Float64s
    runners_up: Int32s
    leads: Float64s


class _Scratch(NamedTuple):
    """Scratch arrays for one node's candidates. All are int32, and 0 between nodes.

    Attributes:
        votes: For each node of b, through how many witnesses it was found.
        candidates: The nodes of b that have a vote.
        half_edge_to: For each node of b and direction, 1 more than u's half-edge to its partner, or
            0.
    """

    votes: Int32s
    candidates: Int32s
    half_edge_to: Int32s


@inlined
def _degree(half_edges: HalfEdges, node: int) -> int:
    return half_edges.indptr[node + 1] - half_edges.indptr[node]


@inlined
def _find_candidates(
    a: MatchedGraph, b: MatchedGraph, u: int, budget: int, scratch: _Scratch
) -> tuple[int, int]:
    """List the candidates for u, and return their number and the most votes for one."""
    n_candidates = 0
    most_votes = 0
    for half_edge in range(a.half_edges.indptr[u], a.half_edges.indptr[u + 1]):
        witness = a.partners[a.half_edges.neighbors[half_edge]]
        if witness == UNMATCHED:
            continue
        degree = _degree(b.half_edges, witness)
        if degree > (budget if n_candidates else max(budget, _LARGEST_FIRST_WITNESS)):
            continue
        budget -= degree
        for v in b.half_edges.neighbors[
            b.half_edges.indptr[witness] : b.half_edges.indptr[witness + 1]
        ]:
            scratch.candidates[n_candidates] = v
            n_candidates += int(scratch.votes[v] == 0)
            scratch.votes[v] += 1
            most_votes = max(most_votes, scratch.votes[v])
    return n_candidates, most_votes


@inlined
def _mark_witnesses(a: MatchedGraph, u: int, scratch: _Scratch, is_set: bool) -> None:
    first = a.half_edges.indptr[u]
    for half_edge in range(first, a.half_edges.indptr[u + 1]):
        witness = a.partners[a.half_edges.neighbors[half_edge]]
        if witness != UNMATCHED and a.half_edges.neighbors[half_edge] != u:
            place = 2 * np.int64(witness) + (a.half_edges.kinds[half_edge] & 1)
            scratch.half_edge_to[place] = half_edge - first + 1 if is_set else 0


@inlined
def _degree_score(a: MatchedGraph, b: MatchedGraph, u: int, v: int) -> float:
    """Return a score of at most 0 for how well two nodes' numbers of unmatched neighbours agree."""
    ours = _degree(a.half_edges, u) - a.n_matched[u]
    theirs = _degree(b.half_edges, v) - b.n_matched[v]
    gap = ours * a.kept - theirs * b.kept
    variance = ours * a.kept * (1 - a.kept) + theirs * b.kept * (1 - b.kept) + _SPREAD_FLOOR
    # Student's t with 4 degrees of freedom, since real graphs have outliers.
    return -2.5 * math.log1p(gap * gap / (4 * variance))


@inlined
def _score(
    a: MatchedGraph, b: MatchedGraph, u: int, v: int, scratch: _Scratch
) -> tuple[float, float]:
    """Return a pair's score and its number of witnesses. The witnesses of u must be marked."""
    surprise = math.log(len(b.half_edges.neighbors) * a.kept) - b.log_degrees[v]
    evidence = 0.0
    n_witnesses = 0.0
    for half_edge in range(b.half_edges.indptr[v], b.half_edges.indptr[v + 1]):
        witness = b.half_edges.neighbors[half_edge]
        place = scratch.half_edge_to[2 * np.int64(witness) + (b.half_edges.kinds[half_edge] & 1)]
        if place == 0:
            continue
        own_half_edge = a.half_edges.indptr[u] + place - 1
        likeness = (
            1.0 if a.half_edges.kinds[own_half_edge] == b.half_edges.kinds[half_edge] else 0.0
        )
        if len(b.half_edges.weights):
            ratio = a.half_edges.weights[own_half_edge] / b.half_edges.weights[half_edge]
            likeness *= min(ratio, 1 / ratio)
        n_witnesses += likeness
        evidence += likeness * max(surprise - b.log_degrees[witness], _LEAST_EVIDENCE)
    evidence += (a.n_matched[u] - n_witnesses) * math.log(1 - a.kept)
    evidence += (b.n_matched[v] - n_witnesses) * math.log(1 - b.kept)
    return evidence + _degree_score(a, b, u, v), n_witnesses


@inlined
def _is_next_door(v: int, scratch: _Scratch) -> bool:
    """Tell whether v is the partner of a neighbour of the node whose witnesses are marked."""
    return scratch.half_edge_to[2 * np.int64(v)] + scratch.half_edge_to[2 * np.int64(v) + 1] > 0


@inlined
def _score_in_exchange(
    a: MatchedGraph, b: MatchedGraph, u: int, v: int, scratch: _Scratch
) -> float:
    """Return the score of (u, v), if the neighbour of u that holds v takes u's partner instead.

    Without the exchange, two twins that are neighbours would each vouch for the other's partner.
    """
    held = 2 * np.int64(a.partners[u])
    for direction in range(2):
        scratch.half_edge_to[held + direction] = scratch.half_edge_to[2 * np.int64(v) + direction]
    score, _ = _score(a, b, u, v, scratch)
    scratch.half_edge_to[held] = 0
    scratch.half_edge_to[held + 1] = 0
    return score


@inlined
def _log_sum(x: float, y: float) -> float:
    """Return `log(exp(x) + exp(y))`, without overflow."""
    gap = abs(x - y)
    return max(x, y) + (math.log1p(math.exp(-gap)) if gap < 10 else 0.0)


@inlined
def _propose(
    a: MatchedGraph,
    b: MatchedGraph,
    evidence: Evidence,
    held_scores: Float64s,
    least_budget: int,
    u: int,
    scratch: _Scratch,
    out: Proposals,
) -> None:
    budget = least_budget + _BUDGET_PER_EDGE * _degree(a.half_edges, u)
    n_candidates, most_votes = _find_candidates(a, b, u, budget, scratch)
    _mark_witnesses(a, u, scratch, True)
    budget = _CHECKING_BUDGET * max(budget, n_candidates)
    usual_log_ratio = math.log(b.kept / a.kept)
    out.partners[u] = UNMATCHED
    best = NO_SCORE
    others = NO_SCORE
    best_in_exchange = NO_SCORE
    second = NO_SCORE
    out.runners_up[u] = UNMATCHED
    for v in scratch.candidates[:n_candidates]:
        votes = scratch.votes[v]
        scratch.votes[v] = 0
        is_likely = 2 * votes > most_votes or v == a.partners[u]
        may_be_twin = 2 * (votes + 1) > most_votes and a.partners[u] != UNMATCHED
        is_twin = may_be_twin and _is_next_door(v, scratch)
        if not (is_likely or is_twin):
            continue
        is_comparable = abs(a.log_degrees[u] - b.log_degrees[v] - usual_log_ratio) < _MOST_LOG_RATIO
        if not (is_comparable and a.labels[u] == b.labels[v] and budget > 0):
            continue
        budget -= _degree(b.half_edges, v)
        by_features = evidence_for(evidence, u, v)
        score, n_witnesses = _score(a, b, u, v, scratch)
        score += by_features
        loser = v
        losing_score = _score_in_exchange(a, b, u, v, scratch) + by_features if is_twin else score
        if is_likely and (b.partners[v] == u or held_scores[v] <= score + _OUTBID_BY):
            others = _log_sum(others, min(score, best))
            if score > best:
                loser = out.partners[u]
                losing_score, best_in_exchange = best_in_exchange, losing_score
                best = score
                out.partners[u] = v
                out.n_witnesses[u] = n_witnesses
        if losing_score > second:
            second = losing_score
            out.runners_up[u] = loser
    _mark_witnesses(a, u, scratch, False)
    out.scores[u] = best
    out.margins[u] = best - others
    out.leads[u] = best - second


@kernel
def propose(
    a: MatchedGraph,
    b: MatchedGraph,
    evidence: Evidence,
    held_scores: Float64s,
    least_budget: int,
    nodes: Int64s,
    out: Proposals,
    start: int,
    stop: int,
) -> None:
    """Write into `out` the best partner of each of `nodes[start:stop]`.

    Args:
        held_scores: float64, (n_nodes of b,). The score of each node's pair, or `NO_SCORE`.
        least_budget: How many half-edges any node may walk to find its candidates.
    """
    n_nodes = len(b.labels)
    scratch = _Scratch(
        np.zeros(n_nodes, np.int32),
        np.empty(n_nodes + 1, np.int32),
        np.zeros(2 * n_nodes, np.int32),
    )
    for u in nodes[start:stop]:
        _propose(a, b, evidence, held_scores, least_budget, u, scratch, out)
