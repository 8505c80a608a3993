"""Many graphs as one: their disjoint union, with labels coded alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.errors import TooLargeError
from ..core.segments import concatenated_ranges, offsets_of, segment_ids
from ..core.sparse import MAX_INT32, Csr
from .graph import Graph
from .labels import Labels, joined


@dataclass(frozen=True, eq=False)
class GraphBatch:
    """Graph g holds the nodes `offsets[g]` to `offsets[g + 1]`. Label codes keep their order."""

    matrix: Csr
    offsets: np.ndarray
    directed: np.ndarray
    node_labels: Labels
    edge_labels: Labels

    @classmethod
    def of(cls, graphs: Sequence[Graph]) -> "GraphBatch":
        matrices = [graph._host for graph in graphs]
        offsets = offsets_of(np.array([graph.n_nodes for graph in graphs], np.int64))
        if offsets[-1] > MAX_INT32:
            raise TooLargeError(f"the graphs have over {MAX_INT32:,} nodes in all; split them")
        none = [np.zeros(0, np.int32)]
        entries = np.array([matrix.n_entries for matrix in matrices], np.int64)
        starts = np.concatenate(none + [matrix.indptr[:-1] for matrix in matrices])
        starts = starts + np.repeat(offsets_of(entries)[:-1], np.diff(offsets))
        indices = np.concatenate(none + [matrix.indices for matrix in matrices])
        indices += np.repeat(offsets[:-1].astype(np.int32), entries)
        values = None
        if any(matrix.values is not None for matrix in matrices):
            values = np.concatenate(
                [np.ones(m.n_entries) if m.values is None else m.values for m in matrices]
            )
        return cls(
            Csr(np.append(starts, len(indices)), indices, values),
            offsets,
            np.array([graph.directed for graph in graphs], bool),
            _all_labels([graph._node_labels for graph in graphs], np.diff(offsets)),
            _all_labels([graph._edge_labels for graph in graphs], entries),
        )

    def __len__(self) -> int:
        return len(self.directed)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> np.ndarray:
        """Each node's graph."""
        return segment_ids(self.offsets).astype(np.int32)

    def followed_by(self, other: "GraphBatch") -> "GraphBatch":
        """Without weights. `other`'s label codes must be among ours, and mean the same."""
        nodes, edges = (
            Labels(np.concatenate([ours.codes, theirs.codes]), ours.values)
            for ours, theirs in (
                (self.node_labels, other.node_labels),
                (self.edge_labels, other.edge_labels),
            )
        )
        offsets = np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]])
        matrix = self.matrix.stacked_on(other.matrix, self.matrix.n_rows)
        return GraphBatch(
            matrix, offsets, np.concatenate([self.directed, other.directed]), nodes, edges
        )

    def take(self, graphs: np.ndarray) -> "GraphBatch":
        sizes, indptr = self.sizes[graphs], self.matrix.indptr
        nodes, offsets = concatenated_ranges(self.offsets[graphs], sizes), offsets_of(sizes)
        first = indptr[self.offsets[graphs]]
        n_entries = indptr[self.offsets[graphs + 1]] - first
        part = self.matrix.take_rows(nodes)
        part.indices[:] += np.repeat(offsets[:-1] - self.offsets[graphs], n_entries).astype(
            np.int32
        )
        labels = self.node_labels[nodes], self.edge_labels[concatenated_ranges(first, n_entries)]
        return GraphBatch(part, offsets, self.directed[graphs], *labels)


def _all_labels(parts: list[Labels | None], counts: np.ndarray) -> Labels:
    if not any(parts):
        return Labels.blank(int(counts.sum()))
    return joined([part or Labels.blank(count) for part, count in zip(parts, counts.tolist())])
