"""The edit path that a node mapping stands for, and its cost, for graphs of any size."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...core.keys import pack_pairs, unpack_pairs
from ...core.segments import segment_ids
from ...core.types import Int32s, Int64s
from ...graph.names import Names
from .comparison import UNMAPPED
from .graphs import INCOMING, NO_LOOP, EditGraph, graph_at
from .integer_costs import DELETE, GAIN_SCALE, INSERT, ItemCosts, costs_by_label, gains_of
from .job import EditJob

Edit = tuple[Hashable, ...]
"""An edit holds its action, such as `"relabel_edge"`, its one or two nodes, and any new label."""


class _Items(NamedTuple):
    """The nodes or the edges of one graph.

    The source's nodes take the first *slots*, and each inserted node takes one more.

    Attributes:
        keys: A node's slot, or the two of an edge, packed.
    """

    keys: Int64s
    labels: Int32s

    def take(self, items: np.ndarray) -> "_Items":
        return _Items(self.keys[items], self.labels[items])

    def followed_by(self, other: "_Items") -> "_Items":
        return _Items(np.append(self.keys, other.keys), np.append(self.labels, other.labels))


class _Changes(NamedTuple):
    """The edits of the nodes, or of the edges. What is relabelled is listed with its new label."""

    deleted: _Items
    inserted: _Items
    relabelled: _Items
    cost: int


def _edges(graph: EditGraph, slots: Int64s, directed: bool) -> _Items:
    entries = slice(graph.indptr[0], graph.indptr[-1])
    sources = slots[segment_ids(graph.indptr)]
    targets = slots[graph.neighbors[entries]]
    codes = graph.codes[entries]
    once = codes & INCOMING == 0 if directed else sources < targets
    looped = np.flatnonzero(graph.loops != NO_LOOP)
    keys = [pack_pairs(sources[once], targets[once]), pack_pairs(slots[looped], slots[looped])]
    return _Items(np.concatenate(keys), np.concatenate([codes[once] >> 1, graph.loops[looped]]))


def _changes(before: _Items, after: _Items, costs: ItemCosts, may_replace: bool) -> _Changes:
    """Return the edits between two sets of items.

    With `may_replace`, an item is deleted and inserted where relabelling it is dearer.
    """
    _, old, new = np.intersect1d(before.keys, after.keys, assume_unique=True, return_indices=True)
    gains = gains_of(costs, before.labels[old], after.labels[new])
    if may_replace:
        old, new, gains = (array[gains >= 0] for array in (old, new, gains))
    cost = costs_by_label(costs, DELETE, before.labels).sum()
    cost += costs_by_label(costs, INSERT, after.labels).sum() - gains.sum() // GAIN_SCALE
    return _Changes(
        deleted=before.take(np.delete(np.arange(len(before.keys)), old)),
        inserted=after.take(np.delete(np.arange(len(after.keys)), new)),
        relabelled=after.take(new[before.labels[old] != after.labels[new]]),
        cost=int(cost),
    )


class EditPath:
    """The edits that a mapping from the job's source `first` to its target `second` implies.

    Attributes:
        cost: The cost of all the edits, in units.
    """

    def __init__(self, job: EditJob, first: int, second: int, mapping: Int64s) -> None:
        source = graph_at(job.comparison.sources, first)
        target = graph_at(job.comparison.targets, second)
        own_slots = np.arange(len(mapping))
        slots = np.full(len(target.labels), UNMAPPED)
        slots[mapping[mapping != UNMAPPED]] = own_slots[mapping != UNMAPPED]
        self._new_nodes = np.flatnonzero(slots == UNMAPPED)
        slots[self._new_nodes] = len(mapping) + np.arange(len(self._new_nodes))

        nodes = (_Items(own_slots, source.labels), _Items(slots, target.labels))
        edges = (_edges(source, own_slots, job.directed), _edges(target, slots, job.directed))
        self._job = job
        self._mapping = mapping
        self._nodes = _changes(*nodes, job.costs.nodes, may_replace=False)
        self._edges = _changes(*edges, job.costs.edges, may_replace=True)
        self.cost = self._nodes.cost + self._edges.cost

    def named_mapping(self, source_names: Names, target_names: Names) -> dict[Hashable, Hashable]:
        """Return where each node of the source goes, but for those that are deleted."""
        kept = np.flatnonzero(self._mapping != UNMAPPED)
        return dict(zip(source_names[kept].tolist(), target_names[self._mapping[kept]].tolist()))

    def edits(self, source_names: Names, target_names: Names) -> list[Edit]:
        """Return the edits in an order in which no edge is ever without its nodes."""
        names = source_names.tolist()
        names += [("new", name) for name in target_names[self._new_nodes].tolist()]
        targets = self._job.targets
        deletions: list[Edit] = []
        others: list[Edit] = []
        for noun, changes, labels in (
            ("node", self._nodes, targets.node_labels.values),
            ("edge", self._edges, targets.edge_labels.values),
        ):
            deleted = np.sort(changes.deleted.keys)
            deletions += [(f"delete_{noun}", *where) for where in _named(deleted, noun, names)]
            added = changes.inserted.followed_by(changes.relabelled)
            order = np.argsort(added.keys)
            for item, where in zip(order.tolist(), _named(added.keys[order], noun, names)):
                action = "insert" if item < len(changes.inserted.keys) else "relabel"
                others.append((f"{action}_{noun}", *where, labels[added.labels[item]]))
        return deletions[::-1] + others


def _named(keys: Int64s, noun: str, names: list[Hashable]) -> list[tuple[Hashable, ...]]:
    ends = (keys,) if noun == "node" else unpack_pairs(keys)
    return list(zip(*(map(names.__getitem__, slots.tolist()) for slots in ends)))
