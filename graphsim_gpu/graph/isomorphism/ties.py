"""Breaking an assignment's ties so that edges are kept.

Under symmetry many assignments have the best total, and a solver takes one without regard to
edges. This goes over graph a breadth-first. Each node exchanges partners with another, if that
costs no score and joins it to more of the pairs settled before it.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...core.types import Bools, Floats, Int64s
from .labelled import HalfEdges, LabelledGraph
from .matchings import UNMATCHED, inverse_of

_MOST_WITNESSES = 8


class _State(NamedTuple):
    """The state of the exchanges. Its arrays are over the nodes of a, unless it says otherwise.

    Attributes:
        scores: floats, (at least n_nodes of a, at least n_nodes of b).
        inverse, labels_b, votes: For each node of b. `votes` is scratch, and 0 between uses.
    """

    scores: Floats
    tolerance: float
    labels: Int64s
    labels_b: Int64s
    matching: Int64s
    inverse: Int64s
    is_settled: Bools
    votes: Int64s


@inlined
def _score(state: _State, u: int, v: int) -> float:
    return 0.0 if u == UNMATCHED or v == UNMATCHED else np.float64(state.scores[u, v])


@inlined
def _may_take(state: _State, u: int, v: int) -> bool:
    """Tell whether u and the holder of v can exchange partners."""
    holder = state.inverse[v]
    if state.labels[u] != state.labels_b[v] or (holder != UNMATCHED and state.is_settled[holder]):
        return False
    now = _score(state, u, state.matching[u]) + _score(state, holder, v)
    then = _score(state, u, v) + _score(state, holder, state.matching[u])
    return then >= now * (1 - state.tolerance)


@inlined
def _best_partner(
    a: HalfEdges, b: HalfEdges, reversal: int, state: _State, u: int, candidates: Int64s
) -> int:
    """Return the node that u may take which is next to most of its settled neighbours' partners."""
    n_candidates = 0
    n_witnesses = 0
    for half_edge in range(a.indptr[u], a.indptr[u + 1]):
        witness = state.matching[a.neighbors[half_edge]]
        if not state.is_settled[a.neighbors[half_edge]] or n_witnesses == _MOST_WITNESSES:
            continue
        n_witnesses += 1
        for back in range(b.indptr[witness], b.indptr[witness + 1]):
            v = b.neighbors[back]
            if b.kinds[back] == a.kinds[half_edge] ^ reversal:
                candidates[n_candidates] = v
                n_candidates += int(state.votes[v] == 0)
                state.votes[v] += 1

    best = UNMATCHED
    best_rank = (0, 0.0)
    for v in candidates[:n_candidates]:
        rank = (state.votes[v], _score(state, u, v))
        state.votes[v] = 0
        if rank > best_rank and _may_take(state, u, v):
            best = v
            best_rank = rank
    return best


@inlined
def _exchange(state: _State, u: int, v: int) -> None:
    holder = state.inverse[v]
    given_up = state.matching[u]
    if holder != UNMATCHED:
        state.matching[holder] = given_up
    if given_up != UNMATCHED:
        state.inverse[given_up] = holder
    state.matching[u] = v
    state.inverse[v] = u


@kernel
def _settle_all(a: HalfEdges, b: HalfEdges, reversal: int, state: _State, roots: Int64s) -> None:
    """Settle the nodes of a, breadth-first from each root.

    `reversal` turns a half-edge's kind into that of the same edge seen from its other end.
    """
    queue = np.empty(len(a.neighbors) + 1, np.int64)
    is_queued = np.zeros(len(state.matching), np.bool_)
    candidates = np.empty(len(state.inverse) + 1, np.int64)
    for root in roots:
        if state.is_settled[root] or state.matching[root] == UNMATCHED:
            continue
        queue[0] = root
        head = 0
        tail = 1
        while head < tail:
            u = queue[head]
            head += 1
            is_queued[u] = False
            if u != root:
                v = _best_partner(a, b, reversal, state, u, candidates)
                if v == UNMATCHED:  # It may yet be reached from another graph.
                    continue
                _exchange(state, u, v)
            state.is_settled[u] = True
            for neighbor in a.neighbors[a.indptr[u] : a.indptr[u + 1]]:
                if not (state.is_settled[neighbor] or is_queued[neighbor]):
                    is_queued[neighbor] = True
                    queue[tail] = neighbor
                    tail += 1


def keeping_edges(
    a: LabelledGraph, b: LabelledGraph, scores: Floats, matching: Int64s, tolerance: float
) -> Int64s:
    """Return a matching of about the same score that tends to keep more edges.

    No score may be negative. The caller should compare the two matchings, since it may keep fewer.

    Args:
        tolerance: The share of its two scores that an exchange may lose.
    """
    state = _State(
        scores,
        tolerance,
        a.labels,
        b.labels,
        matching.copy(),
        inverse_of(matching, b.n_nodes),
        np.zeros(a.n_nodes, bool),
        np.zeros(b.n_nodes, np.int64),
    )
    n_half_edges = len(a.half_edges.neighbors) + len(b.half_edges.neighbors)
    settle_all = _settle_all.for_work(5 * _MOST_WITNESSES * n_half_edges)
    settle_all(
        a.half_edges, b.half_edges, int(a.directed), state, np.argsort(-a.degrees, kind="stable")
    )
    return state.matching
