"""The sparse method: grow a matching outward from seeds, with no nodes x nodes array.

In each round, every node near a change proposes its likeliest partner (`witnesses.py`). A pair
stands if it is far likelier than the rivals of both its nodes, and than no pair at all. Nothing but
a known pair is final, so early mistakes are put right. The bar is lowered in stages.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Float64s, Int32s, Int64s
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, inverse_of, merged
from ...runtime.progress import Progress
from . import witnesses
from .evidence import Evidence
from .problem import Problem
from .profiles import tempered_half_edges
from .witnesses import NO_SCORE, Proposals

_LEAST_PROBABILITIES = (0.95, 0.8, 0.6)
_BEYOND_DOUBT = 1 - 1e-6
"""A pair of this probability is not scored again in a later stage, unless a neighbour changes."""
_MOST_ROUNDS = 15
"""One stage has at most so many rounds."""
_SETTLED_UNDER = 0.005
"""A stage ends once a round changes less than this share of the pairs."""
_ROUNDS_FOR_SEEDS = 2
"""A seed stands for so many rounds without support, which needs time to grow around it."""
_NO_PAIR_SCORE = 0.3
"""Staying unmatched scores this times the logarithm of the number of nodes.

A single witness of low degree beats that.
"""
_FIRST_KEPT = 0.8
_KEPT_RANGE = (0.2, 0.97)
_BUDGET_OF_A_ROUND = 2 * 10**8
_BUDGET_RANGE = (200, 1500)
"""A node may walk so many half-edges, at least and at most, to find its candidates."""


class Grown(NamedTuple):
    """A matching, and what the model makes of each node's pair.

    Attributes:
        probabilities: Its probability, against the partners that are free or could be won.
        exchange_margins: At least so much of the score is lost if it changes to its runner-up, and
            that node's partner changes too.
        n_witnesses: The witnesses of all pairs.
        kept: The share of the edges among matched nodes that both graphs have.
    """

    matching: Int64s
    probabilities: Float64s
    exchange_margins: Float64s
    n_witnesses: float
    kept: float


class _GrowingGraph:
    """What the rounds need of one graph."""

    def __init__(self, graph: LabelledGraph, other: LabelledGraph) -> None:
        self._half_edges = tempered_half_edges(graph)
        self._labels = graph.labels
        self._log_degrees = np.log(np.maximum(graph.degrees, 1))
        self._neighbors = graph.half_edges.pattern().to_scipy(np.float32)
        self.kept = _FIRST_KEPT * min(1, (other.arcs.n_entries + 1) / (graph.arcs.n_entries + 1))

    def count_neighbors(self, is_counted: Bools) -> Int32s:
        return (self._neighbors @ is_counted.astype(np.float32)).astype(np.int32)

    def under(self, partners: Int64s) -> witnesses.MatchedGraph:
        n_matched = self.count_neighbors(partners != UNMATCHED)
        return witnesses.MatchedGraph(
            self._half_edges,
            self._labels,
            self._log_degrees,
            partners.astype(np.int32),
            n_matched,
            self.kept,
        )

    def learn_kept(self, n_witnesses: float, n_matched: Int32s) -> None:
        """Update the share of edges kept, from the pairs that have stood for two rounds."""
        n_assumed = 10  # This prior keeps a few pairs from moving the share far.
        share = (n_witnesses + n_assumed * self.kept) / (n_matched.sum() + n_assumed)
        self.kept = float(np.clip(share, *_KEPT_RANGE))


def _probabilities(proposals: Proposals, n_nodes_b: int) -> Float64s:
    """Return each proposal's probability, against the rivals of both its nodes and no pair."""
    nodes = np.flatnonzero(proposals.partners != UNMATCHED)
    partners = proposals.partners[nodes]
    scores = proposals.scores[nodes]
    best_scores = np.full(n_nodes_b, NO_SCORE)
    np.maximum.at(best_scores, partners, scores)
    shares = np.exp(np.maximum(scores - best_scores[partners], -50))

    odds_against = np.bincount(partners, shares)[partners] / shares - 1
    odds_against += np.exp(np.minimum(-proposals.margins[nodes], 50))
    odds_against += np.exp(np.minimum(_NO_PAIR_SCORE * np.log(n_nodes_b) - scores, 50))
    probabilities = np.zeros(len(proposals.partners))
    probabilities[nodes] = 1 / (1 + odds_against)
    return probabilities


class _Growth:
    def __init__(self, problem: Problem, evidence: Evidence, seeds: Int64s) -> None:
        a, b, known, _ = problem
        self._evidence = evidence
        self._a = _GrowingGraph(a, b)
        self._b = _GrowingGraph(b, a)
        self._degrees = a.degrees
        self._n_nodes_b = b.n_nodes
        self._seeds = seeds
        self._known = known
        self._budget = int(np.clip(_BUDGET_OF_A_ROUND // a.n_nodes, *_BUDGET_RANGE))
        self._proposals = Proposals(
            partners=np.full(a.n_nodes, UNMATCHED, np.int32),
            scores=np.full(a.n_nodes, NO_SCORE),
            margins=np.zeros(a.n_nodes),
            n_witnesses=np.zeros(a.n_nodes),
            runners_up=np.full(a.n_nodes, UNMATCHED, np.int32),
            leads=np.zeros(a.n_nodes),
        )
        self._n_rounds = 0
        self.matching = seeds
        self.probabilities = np.zeros(a.n_nodes)

    def near(self, is_changed: Bools) -> Int64s:
        return np.flatnonzero(is_changed | (self._a.count_neighbors(is_changed) > 0))

    def run_round(self, nodes: Int64s, least_probability: float) -> Bools:
        """Let these nodes propose anew, and return a mask of the nodes whose partners changed."""
        proposals = self._proposals
        before = self.matching
        inverse = inverse_of(before, self._n_nodes_b)
        a = self._a.under(before)
        b = self._b.under(inverse)
        held_scores = np.append(proposals.scores, NO_SCORE)[inverse]
        nodes = nodes[a.n_matched[nodes] > 0]
        proposals.partners[a.n_matched == 0] = UNMATCHED
        nanoseconds = 500 + 150 * self._degrees[nodes]
        witnesses.propose.run_over_items(
            nanoseconds, a, b, self._evidence, held_scores, self._budget, nodes, proposals
        )

        self.probabilities = _probabilities(proposals, self._n_nodes_b)
        likely = np.where(self.probabilities > least_probability, proposals.partners, UNMATCHED)
        self._n_rounds += 1
        fixed = self._seeds if self._n_rounds <= _ROUNDS_FOR_SEEDS else self._known
        # A known pair has a label of its own, so nothing can clash with it.
        self.matching = merged(likely.astype(np.int64), fixed, self._n_nodes_b)

        stood = np.flatnonzero((likely == before) & (before != UNMATCHED))
        if self._n_rounds > 1:
            n_witnesses = float(proposals.n_witnesses[stood].sum())
            self._a.learn_kept(n_witnesses, a.n_matched[stood])
            self._b.learn_kept(n_witnesses, b.n_matched[before[stood]])
        return self.matching != before

    def result(self) -> Grown:
        leads = self._proposals.leads
        holders = np.append(inverse_of(self.matching, self._n_nodes_b), UNMATCHED)
        return Grown(
            self.matching,
            self.probabilities,
            leads + np.append(leads, 0)[holders[self._proposals.runners_up]],
            float(self._proposals.n_witnesses[self.matching != UNMATCHED].sum()),
            math.sqrt(self._a.kept * self._b.kept),
        )


def grow(problem: Problem, evidence: Evidence, seeds: Int64s, bar: Progress) -> Grown:
    """Grow a matching from the matching `seeds`, which includes the known pairs."""
    growth = _Growth(problem, evidence, seeds)
    is_changed = np.ones(problem.a.n_nodes, bool)
    for least_probability in _LEAST_PROBABILITIES:
        is_open = growth.probabilities < _BEYOND_DOUBT
        is_open[growth.near(is_changed)] = True
        nodes = np.flatnonzero(is_open)
        for _ in range(_MOST_ROUNDS):
            is_changed = growth.run_round(nodes, least_probability)
            n_pairs = np.count_nonzero(growth.matching != UNMATCHED)
            bar.advance(note=f"{n_pairs:,} pairs")
            if np.count_nonzero(is_changed) <= _SETTLED_UNDER * n_pairs:
                break
            nodes = growth.near(is_changed)
    return growth.result()
