"""What the methods are given: both graphs in order of degree, and the pairs that are fixed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import warn
from ...core.types import Bools, Int64s
from ...graph.batch import GraphBatch
from ...graph.graph import Graph
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, inverse_of
from ..comparable import ALL_LABELS, warn_of_one_sided_labels
from .known import NamePairs, known_matching


class Problem(NamedTuple):
    """Two graphs in order of degree.

    Attributes:
        known: The matching of the pairs that are fixed. Each has a label of its own in `a` and `b`,
            so that no method can break it.
        own_labels: The labels that the nodes of each graph came with.
    """

    a: LabelledGraph
    b: LabelledGraph
    known: Int64s
    own_labels: tuple[Int64s, Int64s]

    @classmethod
    def of(cls, a: LabelledGraph, b: LabelledGraph) -> "Problem":
        """Return the problem of two graphs that are in order, with no pair fixed."""
        return cls(a, b, np.full(a.n_nodes, UNMATCHED), (a.labels, b.labels))

    def fixing(self, pairs: Int64s) -> "Problem":
        """Return the problem in which the pairs of this matching are fixed as well."""
        nodes = np.flatnonzero(pairs != UNMATCHED)
        ours, theirs = self.a.labels.copy(), self.b.labels.copy()
        first_new = max(ours.max(initial=0), theirs.max(initial=0)) + 1
        ours[nodes] = theirs[pairs[nodes]] = first_new + np.arange(len(nodes))
        known = np.where(pairs == UNMATCHED, self.known, pairs)
        a, b = replace(self.a, labels=ours), replace(self.b, labels=theirs)
        return Problem(a, b, known, self.own_labels)

    def with_own_labels(self) -> tuple[LabelledGraph, LabelledGraph]:
        ours, theirs = self.own_labels
        return replace(self.a, labels=ours), replace(self.b, labels=theirs)


def _warn_of_no_common_label(batch: GraphBatch, a: LabelledGraph, b: LabelledGraph) -> None:
    if a.n_nodes and b.n_nodes and not np.isin(a.labels, b.labels).any():
        examples = [batch.node_labels.values[graph.labels[0]] for graph in (a, b)]
        if None not in examples:  # Otherwise there has been a warning already.
            warn(
                f"the graphs share no node label (one has {examples[0]!r}, the other "
                f"{examples[1]!r}), so no node can be matched; labels must be equal, so round "
                "measured ones, or drop them with node_label='none'"
            )


def _in_order(graph: LabelledGraph, is_known: Bools, known_label: int) -> LabelledGraph:
    """Return a graph in order of degree. Among equal degrees, known nodes stand apart."""
    ordered = replace(graph, labels=np.where(is_known, known_label, graph.labels)).by_degree()
    return replace(ordered, labels=graph.labels[ordered.positions])


def problem_of(graphs: list[Graph], pairs: NamePairs) -> Problem:
    batch = GraphBatch.of(graphs)
    warn_of_one_sided_labels([batch], ALL_LABELS)
    a = LabelledGraph.of(batch, 0)
    b = LabelledGraph.of(batch, 1)
    _warn_of_no_common_label(batch, a, b)
    n_weighted = sum(graph.arcs.has_varied_values() for graph in (a, b))
    if n_weighted == 1:
        warn("only one of the graphs has weights that differ, so the alignment ignores them")
    if n_weighted < 2:
        a, b = (replace(graph, arcs=graph.arcs.pattern()) for graph in (a, b))

    known = known_matching(pairs, graphs[0], graphs[1], (a.labels, b.labels))
    known_label = len(batch.node_labels.values)
    a = _in_order(a, known != UNMATCHED, known_label)
    b = _in_order(b, inverse_of(known, b.n_nodes) != UNMATCHED, known_label)
    known = np.append(np.argsort(b.positions), UNMATCHED)[known[a.positions]]
    return Problem.of(a, b).fixing(known)
