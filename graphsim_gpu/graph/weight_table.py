"""Graphs on shared names as one table: a row for each graph, and a column for each edge."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.keys import without_repeats
from ..core.segments import offsets_of
from ..core.types import Float64s, Int64s
from .graph import Graph
from .names import Names
from .pairing import all_names, matrix_over

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_CELLS_MARKED = 2**22
"""Up to so many pairs of nodes, a table of all pairs is faster than sorting the edges."""


class _Row(NamedTuple):
    columns: Int64s
    weights: Float64s


class WeightTable:
    """The edges that any of some graphs has. Without direction, each is listed once.

    Args:
        has_loops: Whether to list self-loops.

    Attributes:
        names: The nodes of all the graphs.
        directed: Whether any graph is. An undirected edge is then two.
        sources, targets: Each column's ends, as positions among `names`.
        n_weights: How many edges all the graphs have together.
    """

    def __init__(self, graphs: Sequence[Graph], has_loops: bool) -> None:
        self._graphs = graphs
        self._has_loops = has_loops
        self.names: Names = all_names(graphs)
        self.directed = any(graph.directed for graph in graphs)
        self.n_graphs = len(graphs)
        self.n_weights = 0
        n_cells = len(self.names) ** 2
        self._column_of: Int64s | None = None
        if n_cells <= _MOST_CELLS_MARKED:
            is_used = np.zeros(n_cells, bool)
            for keys, _ in map(self._edges_of, graphs):
                is_used[keys] = True
                self.n_weights += len(keys)
            self._keys = np.flatnonzero(is_used)
            self._column_of = np.cumsum(is_used) - 1
        else:
            all_keys = np.concatenate([self._edges_of(graph)[0] for graph in graphs])
            self.n_weights = len(all_keys)
            self._keys = without_repeats(np.sort(all_keys))
        self.sources, self.targets = np.divmod(self._keys, max(len(self.names), 1))

    @property
    def n_edges(self) -> int:
        return len(self._keys)

    def _edges_of(self, graph: Graph) -> tuple[Int64s, Float64s]:
        """Return the rising keys of a graph's edges, and their weights."""
        matrix = matrix_over(graph, self.names)
        sources, targets = matrix.entry_rows(), matrix.indices
        is_listed = sources != targets if self.directed else sources < targets
        if self._has_loops:
            is_listed |= sources == targets
        keys = sources[is_listed].astype(np.int64) * len(self.names) + targets[is_listed]
        return keys, np.ones(len(keys)) if matrix.values is None else matrix.values[is_listed]

    def _rows(self) -> Iterator[_Row]:
        for keys, weights in map(self._edges_of, self._graphs):
            if self._column_of is None:
                yield _Row(np.searchsorted(self._keys, keys), weights)
            else:
                yield _Row(self._column_of[keys], weights)

    def dense(self) -> Float64s:
        """Return the weights as (graph, edge), with 0 where a graph lacks an edge."""
        table = np.zeros((self.n_graphs, self.n_edges))
        for cells, row in zip(table, self._rows()):
            cells[row.columns] = row.weights
        return table

    def sparse(self) -> "csr_array":
        from scipy.sparse import csr_array

        columns, weights = zip(*self._rows())
        offsets = offsets_of(np.array(list(map(len, columns))))
        shape = (self.n_graphs, self.n_edges)
        return csr_array((np.concatenate(weights), np.concatenate(columns), offsets), shape)
