"""Which column of the affinity matrix each node seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.devices import to_host
from ...core.errors import InputError
from ...core.options import one_of, whole_number
from ...graph.endpoints import column_of, positions_in
from ...graph.graph import Graph
from ...graph.labels import Labels
from ...graph.names import name_array, stable_hash
from ...graph.pairing import union_in_order

_EXACT_UP_TO = 1000
_DEFAULT_COUNT = 16


@dataclass(frozen=True, eq=False)
class Grouping:
    columns: np.ndarray
    n_columns: int
    reported: int | str
    """What results say: `"exact"`, or the number of groups."""

    def only(self, start: int, stop: int) -> "Grouping":
        """These columns, numbered from 0. The other nodes get the column -1."""
        if stop - start == self.n_columns:
            return self
        inside = (self.columns >= start) & (self.columns < stop)
        return Grouping(np.where(inside, self.columns - start, -1), stop - start, stop - start)


def make_grouping(groups: Any, seed: int, names: np.ndarray, graphs: Sequence[Graph]) -> Grouping:
    """Groups for `names`, the union of the graphs' nodes."""
    seed = whole_number("seed", seed, least=None)
    if isinstance(groups, str):
        if one_of("groups", groups, ("auto", "exact")) == "exact" or len(names) <= _EXACT_UP_TO:
            return Grouping(np.arange(len(names), dtype=np.int32), len(names), "exact")
        groups = _DEFAULT_COUNT
    if not hasattr(groups, "__len__"):
        count = whole_number("groups", groups)
        columns = stable_hash(names, seed) % np.uint64(min(count, 2**63))
        if count <= _DEFAULT_COUNT:
            return Grouping(columns.astype(np.int32), count, count)
        used, columns = np.unique(columns, return_inverse=True)
        return Grouping(columns.astype(np.int32), len(used), count)
    if isinstance(groups, Mapping):
        listed, labels = name_array(groups), Labels.of(groups.values())
    else:
        listed, labels = union_in_order(graphs), Labels.of(to_host(column_of(groups, "groups")))
        if len(labels.codes) != len(listed):
            raise InputError(
                f"groups has {len(labels.codes):,} entries for {len(listed):,} nodes; give one "
                "for each node of the first graph, then for each that a later graph adds"
            )
    position = positions_in(listed, names)
    if (missing := names[position < 0]).size:
        raise InputError(f"groups has no entry for node {missing.tolist()[0]!r}")
    if any(value is None or value != value for value in labels.values):
        raise InputError("groups holds a missing value; give every node a group")
    return Grouping(labels.codes[position], len(labels.values), len(labels.values))
