"""The nodes and edges in which two graphs differ, and their counts by kind."""

from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Float64s, Int64s
from .system_pair import SystemPair

EDGE_KINDS = ("added", "removed", "reweighted")
ADDED, REMOVED, REWEIGHTED = range(3)


class ChangeCounts(NamedTuple):
    """How many nodes and edges have changed, by kind. Stored pickles name this class."""

    nodes_added: int = 0
    nodes_removed: int = 0
    edges_added: int = 0
    edges_removed: int = 0
    edges_reweighted: int = 0


def kinds_of(weights: Float64s) -> Int64s:
    """Return the kind of each changed edge, from its two weights as (edge, 2)."""
    return np.where(weights[:, 0] == 0, ADDED, np.where(weights[:, 1] == 0, REMOVED, REWEIGHTED))


class Changed(NamedTuple):
    """The edges that differ between two graphs, each listed once.

    Attributes:
        nodes: All their ends, in rising order.
        ends: (edge, 2). The source and the target, as positions in `nodes`.
        weights: (edge, 2). The old and the new one.
        is_added, is_removed: For each node of the two graphs, whether only one of them has it.
    """

    nodes: Int64s
    ends: Int64s
    weights: Float64s
    is_added: Bools
    is_removed: Bools

    @classmethod
    def between(cls, system_pair: SystemPair, is_added: Bools, is_removed: Bools) -> "Changed":
        rows, columns, before, after = system_pair.differences.changed
        listed = rows <= columns if system_pair.is_symmetric else slice(None)
        ends = np.column_stack([rows[listed], columns[listed]])
        is_end = np.zeros(system_pair.n_nodes, bool)
        is_end[ends] = True
        positions = np.cumsum(is_end) - 1
        weights = np.column_stack([before[listed], after[listed]])
        return cls(np.flatnonzero(is_end), positions[ends], weights, is_added, is_removed)

    def counts(self) -> ChangeCounts:
        of_nodes = (int(np.count_nonzero(mask)) for mask in (self.is_added, self.is_removed))
        return ChangeCounts(*of_nodes, *np.bincount(kinds_of(self.weights), minlength=3).tolist())
