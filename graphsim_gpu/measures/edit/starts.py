"""First mappings from alignment, for graphs of any size. They lead from the source."""

from dataclasses import replace

import numpy as np

from ...backends.base import Backend
from ...core.keys import pack_pairs, ranks_among_equals
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ...runtime.progress import Progress
from ..alignment.isomorphism import find_isomorphism, is_isomorphism
from ..alignment.pair import likeliest_matching
from ..alignment.sides import Side, inverse_of
from .effort import Allowance
from .graphs import EditGraph, graph_at
from .job import EditJob
from .pairs import UNMAPPED
from .tariff import ItemCosts, savings_of


class _LateError(Exception):
    pass


class _Clock(Progress):
    """Alignment reports each of its steps to a bar. This one ends it when time is up."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__(enabled=False, label="")
        self._allowance = allowance

    def advance(self, amount: float = 1, note: str = "") -> None:
        if self._allowance.is_late():
            raise _LateError


def side_of(batch: GraphBatch, number: int, directed: bool) -> Side:
    side = Side.of(batch, number)
    return replace(side, arcs=side.arcs.pattern(), directed=directed)


def as_copy(a: Side, b: Side, guess: Int64s | None = None) -> Int64s | None:
    """A mapping that needs no edit, if one is found. Equal orders of nodes never go unnoticed."""
    if (a.n_nodes, a.arcs.n_entries) != (b.n_nodes, b.arcs.n_entries):
        return None
    for mapping in (guess, np.arange(a.n_nodes)):
        if mapping is not None and is_isomorphism(a, b, mapping):
            return mapping
    found = find_isomorphism(a, b)
    return None if found is None else found.matching


def _are_categories(costs: ItemCosts) -> bool:
    """Alignment only tells equal labels from unequal ones, which would mislead it on positions."""
    return costs.relabel > 0 and not costs.table.size


def by_alignment(
    backend: Backend, job: EditJob, sides: tuple[Side, Side], method: str, allowance: Allowance
) -> Int64s | None:
    """`None` if time ran out."""
    a, b = (
        replace(
            side,
            labels=side.labels * _are_categories(job.tariff.nodes),
            edge_labels=side.edge_labels * _are_categories(job.tariff.edges),
        )
        for side in sides
    )
    try:
        with backend.device.activate():
            return likeliest_matching(backend, a, b, method, _Clock(allowance))
    except _LateError:
        return None


def _unmapped(graph: EditGraph, partners: Int64s, by_label: bool) -> tuple[Int64s, Int64s]:
    """Those nodes, each with a key: its label, and its rank by degree among that label's."""
    nodes = np.flatnonzero(partners == UNMAPPED)
    labels = graph.labels[nodes] * by_label
    order = np.lexsort((-np.diff(graph.indptr)[nodes], labels))
    return nodes[order], pack_pairs(labels[order], ranks_among_equals(labels[order]))


def completed(job: EditJob, first: int, second: int, start: Int64s) -> Int64s:
    """With the other nodes paired by label and then by degree, and no pair that costs extra."""
    source = graph_at(job.comparison.sources, first)
    target = graph_at(job.comparison.targets, second)
    mapping = start.copy()
    for by_label in (True, False):
        ours, our_keys = _unmapped(source, mapping, by_label)
        theirs, their_keys = _unmapped(target, inverse_of(mapping, len(target.labels)), by_label)
        _, i, j = np.intersect1d(our_keys, their_keys, assume_unique=True, return_indices=True)
        mapping[ours[i]] = theirs[j]
    mapped = np.flatnonzero(mapping != UNMAPPED)
    savings = savings_of(job.tariff.nodes, source.labels[mapped], target.labels[mapping[mapped]])
    mapping[mapped[savings < 0]] = UNMAPPED
    return mapping
