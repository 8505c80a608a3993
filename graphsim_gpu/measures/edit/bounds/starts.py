"""First mappings from alignment, for graphs of any size. They lead from the source."""

from dataclasses import replace

import numpy as np

from ....backends.base import Backend
from ....core.keys import pack_pairs, ranks_among_equals
from ....core.types import Int64s
from ....graph.batch import GraphBatch
from ....graph.isomorphism.labelled import LabelledGraph
from ....graph.isomorphism.matchings import inverse_of
from ....runtime.progress import Progress
from ...alignment.pair import likeliest_matching
from ..budget import Deadline
from ..comparison import UNMAPPED
from ..graphs import EditGraph, graph_at
from ..integer_costs import ItemCosts, gains_of
from ..job import EditJob


class _LateError(Exception):
    pass


class _Clock(Progress):
    """Alignment reports each of its steps to a bar. This one ends it when time is up."""

    def __init__(self, deadline: Deadline) -> None:
        super().__init__(enabled=False, label="")
        self._deadline = deadline

    def advance(self, amount: float = 1, note: str = "") -> None:
        if self._deadline.is_late():
            raise _LateError


def unweighted_graph(batch: GraphBatch, number: int, directed: bool) -> LabelledGraph:
    graph = LabelledGraph.of(batch, number)
    return replace(graph, arcs=graph.arcs.pattern(), directed=directed)


def _are_categories(costs: ItemCosts) -> bool:
    """Tell whether all unequal labels are equally far apart, as alignment assumes."""
    return costs.relabel > 0 and not costs.table.size


def by_alignment(
    backend: Backend,
    job: EditJob,
    graphs: tuple[LabelledGraph, LabelledGraph],
    method: str,
    deadline: Deadline,
) -> Int64s | None:
    """Return the mapping that an alignment finds, or `None` if time ran out."""
    a, b = (
        replace(
            graph,
            labels=graph.labels * _are_categories(job.costs.nodes),
            edge_labels=graph.edge_labels * _are_categories(job.costs.edges),
        )
        for graph in graphs
    )
    try:
        with backend.device.activate():
            return likeliest_matching(backend, a, b, method, _Clock(deadline))
    except _LateError:
        return None


def _unmapped(graph: EditGraph, partners: Int64s, by_label: bool) -> tuple[Int64s, Int64s]:
    """Return the unmapped nodes, and for each a key of its label and its rank by degree."""
    nodes = np.flatnonzero(partners == UNMAPPED)
    labels = graph.labels[nodes] * by_label
    order = np.lexsort((-np.diff(graph.indptr)[nodes], labels))
    return nodes[order], pack_pairs(labels[order], ranks_among_equals(labels[order]))


def completed(job: EditJob, first: int, second: int, start: Int64s) -> Int64s:
    """Return `start` with the other nodes paired by label and degree, and no pair at a loss."""
    source = graph_at(job.comparison.sources, first)
    target = graph_at(job.comparison.targets, second)
    mapping = start.copy()
    for by_label in (True, False):
        ours, our_keys = _unmapped(source, mapping, by_label)
        theirs, their_keys = _unmapped(target, inverse_of(mapping, len(target.labels)), by_label)
        _, i, j = np.intersect1d(our_keys, their_keys, assume_unique=True, return_indices=True)
        mapping[ours[i]] = theirs[j]
    mapped = np.flatnonzero(mapping != UNMAPPED)
    gains = gains_of(job.costs.nodes, source.labels[mapped], target.labels[mapping[mapped]])
    mapping[mapped[gains < 0]] = UNMAPPED
    return mapping
