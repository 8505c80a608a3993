"""Which column of the affinities each node seeds. The nodes of one group seed one column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.devices import to_host
from ...core.errors import InputError
from ...core.segments import Range
from ...core.types import Int32s, Int64s
from ...graph.endpoints import as_column, positions_in
from ...graph.graph import Graph
from ...graph.labels import Labels
from ...graph.names import Names, name_array, stable_hash
from ...graph.pairing import names_by_appearance
from ...runtime.bulk import elementwise
from .options import DeltaConOptions, Groups

_EXACT_UP_TO = 1000
_DEFAULT_COUNT = 16


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups of some nodes.

    Attributes:
        columns: (n_nodes,). The column that each node seeds, or -1 for none.
        reported: What results say. It may be more than `n_columns`, since groups can be empty.
    """

    columns: Int32s
    n_columns: int
    reported: int | Literal["exact"]

    @property
    def is_exact(self) -> bool:
        """Tell whether node i seeds column i."""
        return self.reported == "exact"

    def only(self, wanted: Range) -> "Grouping":
        """Return the grouping of only the wanted columns, numbered from 0."""
        count = wanted.stop - wanted.start
        if count == self.n_columns:
            return self
        is_wanted = (self.columns >= wanted.start) & (self.columns < wanted.stop)
        return Grouping(np.where(is_wanted, self.columns - wanted.start, -1), count, count)


def make_grouping(options: DeltaConOptions, names: Names, graphs: Sequence[Graph]) -> Grouping:
    """Put `names`, which are the nodes of all the graphs, into groups."""
    groups = options.groups
    if isinstance(groups, str):
        if groups == "exact" or len(names) <= _EXACT_UP_TO:
            return Grouping(np.arange(len(names), dtype=np.int32), len(names), "exact")
        groups = _DEFAULT_COUNT
    if isinstance(groups, int):
        return hashed_groups(groups, names, options.seed)
    return _given_groups(groups, names, graphs)


def hashed_groups(count: int, names: Names, seed: int) -> Grouping:
    def groups_of(some: Names) -> Int64s:
        return (stable_hash(some, seed) % np.uint64(min(count, 2**63))).view(np.int64)

    groups = groups_of(names) if names.dtype == object else elementwise(groups_of, names)
    if count <= _DEFAULT_COUNT:  # One block, which dropping empty groups would not make faster.
        return Grouping(groups.astype(np.int32), count, count)
    used, columns = np.unique(groups, return_inverse=True)
    return Grouping(columns.astype(np.int32), len(used), count)


def _given_groups(groups: Groups, names: Names, graphs: Sequence[Graph]) -> Grouping:
    if isinstance(groups, Mapping):
        listed = name_array(groups)
        labels = Labels.of(groups.values())
    else:
        listed = names_by_appearance(graphs)
        labels = Labels.of(to_host(as_column(groups, "groups")))
        if len(labels.codes) != len(listed):
            raise InputError(
                f"groups has {len(labels.codes):,} entries for {len(listed):,} nodes; give one "
                "for each node of the first graph, then for each that a later graph adds"
            )
    positions = positions_in(listed, names)
    missing = names[positions < 0]
    if missing.size:
        raise InputError(f"groups has no entry for node {missing.tolist()[0]!r}")
    if any(value is None or value != value for value in labels.values):
        raise InputError("groups holds a missing value; give every node a group")
    return Grouping(labels.codes[positions], len(labels.values), len(labels.values))
