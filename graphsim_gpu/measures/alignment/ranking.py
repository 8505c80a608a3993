"""Ranking the partners of every node, however unsure, with no nodes x nodes array.

Each node keeps a short list of candidates with probabilities. In a round, the lists of its
neighbours vote for its candidates (`votes.py`). Sinkhorn scaling then makes nodes compete for each
partner, and leaves room for having none. Unlike in the sparse method, an unsure pair votes too, so
what a few known pairs say spreads far.
"""

import numpy as np

from ...core.keys import ranks_among_equals
from ...core.types import Bools, Float64s, Floats, Int32s, Int64s, Integers
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED
from ...runtime.progress import Progress
from . import votes
from .evidence import Evidence, nearest_nodes
from .profiles import tempered_half_edges
from .votes import SHARPNESS, Lists

BYTES_PER_PLACE = 100
"""Each place in a list needs about so much memory, its name in the result included."""
N_ROUNDS = 8
_PLACES = 24
_LOOKALIKES = 8
_HUB_EXPONENT = 0.5
_SIZE_EXPONENT = 0.35
"""Votes are divided by this power of each node's matched neighbours. A cosine would have 0.5."""
_NO_PAIR_FIT = 0.28
_LEAST_PROBABILITY = 1 / _PLACES
_SINKHORN_ROUNDS = 10
_SETTLED_FROM = 0.97
"""A pair with this confidence keeps its list from the first round to the last."""
_BUDGET_OF_A_ROUND = 10**9
_REACH_RANGE = (32, 1000)
_KNOWN_PRICE = 1e-12


def _voters(graph: LabelledGraph, usual: Integers) -> votes.Voters:
    """Return a graph as the votes need it, scaled by its `usual` nodes, or else by all."""
    usual = usual if len(usual) else np.arange(graph.n_nodes)
    sizes = np.log1p(graph.degrees)
    weights = np.exp(-_HUB_EXPONENT * sizes)
    return votes.Voters(
        tempered_half_edges(graph),
        graph.labels,
        (sizes - sizes[usual].mean()).astype(np.float32),
        (weights / weights[usual].mean()).astype(np.float32),
    )


def _sorted(partners: Int32s, values: Floats) -> Lists:
    order = np.argsort(-values, axis=1, kind="stable")
    return Lists(np.take_along_axis(partners, order, 1), np.take_along_axis(values, order, 1))


class _Ranking:
    def __init__(
        self,
        a: LabelledGraph,
        b: LabelledGraph,
        evidence: Evidence,
        start: Lists,
        is_known: Bools,
        n_places: int,
    ) -> None:
        nodes = np.flatnonzero(start.values[:, 0] > 0.5)
        self._a = _voters(a, nodes)
        self._b = _voters(b, start.partners[nodes, 0])
        self._neighbors = [graph.half_edges.pattern().to_scipy(np.float32) for graph in (a, b)]
        self._degrees = a.degrees
        self._directed = a.directed
        self._evidence = evidence
        self._lookalikes = np.zeros((a.n_nodes, 0), np.int64)
        if evidence.is_given:
            self._lookalikes = nearest_nodes(evidence.points_a, evidence.points_b, _LOOKALIKES)
        self._reach = int(np.clip(_BUDGET_OF_A_ROUND // (a.degrees.sum() + 1), *_REACH_RANGE))
        self._start = start
        self._is_known = is_known
        self._prices = np.ones(b.n_nodes + 1)
        self._prices[start.partners[is_known, 0]] = _KNOWN_PRICE
        shape = (a.n_nodes, n_places)
        self._fits = Lists(np.full(shape, UNMATCHED, np.int32), np.zeros(shape, np.float32))
        self._odds = np.zeros(shape)
        self.lists = start

    def _size_factors(self) -> tuple[Floats, Floats]:
        """Return for the nodes of each graph a factor that falls with their matched neighbours."""
        partners, probabilities = self.lists
        taken = np.bincount(partners.ravel() + 1, probabilities.ravel(), len(self._prices))[1:]
        ours = self._neighbors[0] @ (self._a.weights * probabilities.sum(axis=1))
        theirs = self._neighbors[1] @ (self._b.weights * taken)
        return (ours + 1) ** -_SIZE_EXPONENT, (theirs + 1) ** -_SIZE_EXPONENT

    def _vote(self, nodes: Int64s) -> None:
        our_factors, their_factors = self._size_factors()
        priced = (their_factors * self._prices[:-1] ** (1 / SHARPNESS)).astype(np.float32)
        voting = votes.Round(
            self.lists, self._lookalikes, priced, self._reach, _LEAST_PROBABILITY, self._directed
        )
        nanoseconds = 1000 + 500 * self._degrees[nodes]
        votes.vote.run_over_items(
            nanoseconds, self._a, self._b, self._evidence, voting, nodes, self._fits
        )
        fits = self._fits.values[nodes] * (our_factors[nodes, None] / _NO_PAIR_FIT)
        self._odds[nodes] = fits.astype(np.float64) ** SHARPNESS
        self._odds[nodes] /= self._prices[self._fits.partners[nodes]]

    def _probabilities(self) -> Float64s:
        """Scale the odds so that no node of either graph has more than one partner in all."""
        from scipy.sparse import csr_array

        n_nodes, n_places = self._odds.shape
        columns = self._fits.partners.ravel() % len(self._prices)
        free_odds = np.where(self._is_known[:, None], 0, self._odds).ravel()
        indptr = n_places * np.arange(n_nodes + 1)
        odds = csr_array((free_odds, columns, indptr), (n_nodes, len(self._prices)))
        for _ in range(_SINKHORN_ROUNDS):
            self._prices = 1 / (1 + odds.T @ (1 / (1 + odds @ self._prices)))
            self._prices[self._start.partners[self._is_known, 0]] = _KNOWN_PRICE
        priced = self._odds * self._prices[self._fits.partners]
        return priced / (1 + priced.sum(axis=1, keepdims=True))

    def run_round(self, nodes: Int64s) -> None:
        self._vote(nodes)
        self.lists = _sorted(self._fits.partners, self._probabilities().astype(np.float32))

    def hold_known(self) -> None:
        partners, probabilities = self.lists
        probabilities[self._is_known] = 0
        probabilities[self._is_known, 0] = 1
        partners[self._is_known, 0] = self._start.partners[self._is_known, 0]


def by_votes(
    a: LabelledGraph,
    b: LabelledGraph,
    evidence: Evidence,
    matching: Int64s,
    confidence: Float64s,
    is_known: Bools,
    count: int,
    bar: Progress,
) -> Int64s:
    """Return up to `count` partners for each node, as (node, place), starting from a matching."""
    probabilities = np.where(matching == UNMATCHED, 0, confidence).astype(np.float32)
    start = Lists(matching.astype(np.int32)[:, None], probabilities[:, None])
    ranking = _Ranking(a, b, evidence, start, is_known, max(count, _PLACES))
    everyone = np.arange(a.n_nodes)
    unsettled = np.flatnonzero(probabilities < _SETTLED_FROM)
    for number in range(N_ROUNDS - 1):
        ranking.run_round(unsettled if number else everyone)
        ranking.hold_known()
        bar.advance()
    ranking.run_round(everyone)
    return ranking.lists.partners[:, :count].astype(np.int64)


def _by_degree(a: LabelledGraph, b: LabelledGraph, count: int) -> Int64s:
    """Return for each node `count` nodes that have its label, and about its rank by degree."""
    ours, theirs = (np.argsort(graph.labels, kind="stable") for graph in (a, b))
    their_labels = b.labels[theirs]
    first, last = (their_labels.searchsorted(a.labels, side) for side in ("left", "right"))
    ranks = np.empty(a.n_nodes)
    ranks[ours] = ranks_among_equals(a.labels[ours])
    middle = first + (ranks / np.bincount(a.labels)[a.labels] * (last - first)).astype(np.int64)
    start = np.maximum(np.minimum(middle - count // 2, last - count), first)
    places = start[:, None] + np.arange(count)
    return np.append(theirs, UNMATCHED)[np.where(places < last[:, None], places, -1)]


def completed(a: LabelledGraph, b: LabelledGraph, firsts: Int64s, ranked: Int64s) -> Int64s:
    """Return lists that start with the matching `firsts`, and are filled up by degree.

    Only the nodes of a rare label have lists that end in `UNMATCHED`.
    """
    count = ranked.shape[1]
    lists = np.hstack([firsts[:, None], ranked, _by_degree(a, b, count)])
    order = np.argsort(lists, axis=1, kind="stable")
    is_new = np.empty(lists.shape, bool)
    rising = np.take_along_axis(lists, order, 1)
    np.put_along_axis(is_new, order, np.diff(rising, axis=1, prepend=UNMATCHED) > 0, 1)
    lists[~is_new] = UNMATCHED
    return np.take_along_axis(lists, np.argsort(~is_new, axis=1, kind="stable")[:, :count], 1)
