"""What a `Graph` holds. Measures, readers and commands get it from `graph.storage_of`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.caching import cached_property
from ..core.devices import HOST, Device
from ..core.segments import offsets_of
from ..core.sparse import Csr
from ..core.types import Bools
from .labels import Labels
from .names import Names


class StoredPlace(NamedTuple):
    """Where a graph lies in a stored file. The checksums tell whether it is still the same."""

    path: str
    part: int
    checksums: bytes


@dataclass(frozen=True, eq=False)
class GraphStorage:
    """The arrays of a graph. Nothing may modify them, since graphs share them.

    Attributes:
        matrix: The adjacency matrix, on the device where it was built. Columns rise within each
            row and never repeat. An undirected edge is stored in both directions. The values are
            float64 weights, or `None` if all are 1.
        names: The name of each row.
        n_edges: An undirected edge counts once.
        node_labels: One for each row, on the host.
        edge_labels: One for each entry of the matrix, on the host.
        origin: Where the user's input was, and so where results go.
        n_merged: How many of the listed edges repeated another.
        had_parallel_edges: Whether the input was a multigraph, whose parallel edges are now one.
        is_padding: Marks the nodes that were added, as isolated, to match another graph's.
        stored_at: Where another process can open this very graph, if anywhere.
        structure: The molecule that it was made from, for drawing. Nodes are its atoms' numbers.
    """

    matrix: Csr
    names: Names
    directed: bool
    n_edges: int
    node_labels: Labels | None = None
    edge_labels: Labels | None = None
    origin: Device = HOST
    n_merged: int = 0
    had_parallel_edges: bool = False
    is_padding: Bools | None = None
    stored_at: StoredPlace | None = None
    structure: object = None

    @cached_property
    def host_matrix(self) -> Csr:
        """Return `matrix` in NumPy arrays. A graph on a GPU is fetched once."""
        return self.matrix.to_device(HOST)

    @property
    def n_padded(self) -> int:
        return 0 if self.is_padding is None else int(np.count_nonzero(self.is_padding))

    @property
    def n_own_nodes(self) -> int:
        return len(self.names) - self.n_padded

    @property
    def n_bytes(self) -> int:
        """Return roughly how many bytes the graph takes, without its labels."""
        return 16 * len(self.names) + (12 if self.weighted else 4) * self.matrix.n_entries

    @property
    def weighted(self) -> bool:
        return self.matrix.values is not None


def count_edges(matrix: Csr, directed: bool) -> int:
    """Count a matrix's edges. An undirected edge has two entries, unless it is a self-loop."""
    if directed:
        return matrix.n_entries
    return int(matrix.device.xp.count_nonzero(matrix.entry_rows() <= matrix.indices))


def block_diagonal(matrices: list[Csr]) -> Csr:
    n_nodes = np.array([matrix.n_rows for matrix in matrices], np.int64)
    n_entries = np.array([matrix.n_entries for matrix in matrices], np.int64)
    nothing = [np.zeros(0, np.int32)]  # `concatenate` refuses an empty list.
    row_starts = np.concatenate(nothing + [matrix.indptr[:-1] for matrix in matrices])
    row_starts = row_starts + np.repeat(offsets_of(n_entries)[:-1], n_nodes)
    indices = np.concatenate(nothing + [matrix.indices for matrix in matrices])
    indices += np.repeat(offsets_of(n_nodes)[:-1].astype(np.int32), n_entries)
    values = None
    if any(matrix.values is not None for matrix in matrices):
        parts = [np.ones(m.n_entries) if m.values is None else m.values for m in matrices]
        values = np.concatenate(parts)
    return Csr(np.append(row_starts, len(indices)), indices, values)
