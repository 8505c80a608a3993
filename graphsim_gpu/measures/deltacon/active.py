"""A node is *active* in a graph if an edge starts or ends at it. Only those need solving.

Any other node has an affinity of 1 to its own group, and of 0 to the rest.
"""

import math

import numpy as np

from ...core.caching import cached_property
from ...core.devices import to_host
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Floats, Int32s, Int64s, Integers
from ...runtime.bulk import look_up, over_chunks

_FEW = 0.02
"""Under this share of the nodes, the active ones are searched for, and not looked up."""
_NEARLY_ALL = 0.9
"""If more than this share of the nodes is active, renumbering costs more than it saves."""


def active_part(matrix: Csr) -> tuple[Int64s, Csr]:
    """Return the active nodes in rising order, and the matrix between them.

    It may keep a few more.
    """
    lengths = matrix.row_lengths()
    is_active = lengths > 0
    if int(matrix.device.xp.count_nonzero(is_active)) >= _NEARLY_ALL * matrix.n_rows:
        return np.arange(matrix.n_rows), matrix
    is_active[matrix.indices] = True
    nodes = np.flatnonzero(to_host(is_active))
    new_numbers = np.cumsum(to_host(is_active), dtype=np.int32) - 1
    indices = look_up(new_numbers, matrix.indices)
    return nodes, Csr(offsets_of(lengths[is_active]), indices, matrix.values)


class ActiveRoots:
    """The square roots of one graph's affinities, with a stored row for each active node.

    Args:
        own_columns: (n_nodes,). Each node's group.
        nodes: The active ones.

    Attributes:
        error: What they may be off by in a distance. Whoever solves them sets it.
        are_few: Whether so few nodes are active that a table of all nodes would not pay.
    """

    def __init__(self, own_columns: Int32s, nodes: Int64s, n_columns: int, dtype: str) -> None:
        self.error = 0.0
        self._own_columns = own_columns
        # The other nodes all point at one more row, of zeros.
        self._zero_row = len(nodes)
        self._rows = np.empty((len(nodes) + 1, n_columns), dtype)
        self._rows[self._zero_row] = 0
        self.nodes = nodes
        self.are_few = len(nodes) < _FEW * len(own_columns)

    @cached_property
    def _row_of(self) -> Int32s:
        row_of = np.full(len(self._own_columns), self._zero_row, np.int32)
        row_of[self.nodes] = np.arange(len(self.nodes))
        return row_of

    def _row_numbers(self, nodes: Int64s | slice) -> Integers:
        if isinstance(nodes, slice) or not self.are_few:
            return self._row_of[nodes]
        places = np.searchsorted(self.nodes, nodes)
        return np.where(np.append(self.nodes, -1)[places] == nodes, places, self._zero_row)

    def is_active(self) -> Bools:
        return self._row_of != self._zero_row

    def set_columns(self, columns: slice, affinities: Floats) -> None:
        """Store the roots of some columns of affinities, which have a row for each active node."""

        def take_roots(rows: slice) -> None:
            np.sqrt(affinities[rows], out=self._rows[rows, columns])

        over_chunks(take_roots, len(affinities), affinities.shape[1])

    def affinity_sums(self) -> Float64s:
        """Return the sum of each active node's affinities."""
        return np.einsum("ng,ng->n", self._rows, self._rows, dtype=np.float64)[:-1]

    def rows_at(self, nodes: Int64s | slice, out: Floats | None = None) -> Floats:
        row_numbers = self._row_numbers(nodes)
        out = self._rows.take(row_numbers, axis=0, out=out, mode="clip")
        inactive = np.flatnonzero(row_numbers == self._zero_row)
        out[inactive, self._own_columns[nodes][inactive]] = 1
        return out

    def expand(self, out: Floats) -> None:
        """Write the roots into `out`, which has a row for every node."""
        over_chunks(lambda nodes: self.rows_at(nodes, out[nodes]), *out.shape)

    def distance_to(self, other: "ActiveRoots") -> float:
        """Return the Euclidean distance to another graph's roots.

        Nodes active in neither add nothing.
        """
        if self.are_few and other.are_few:
            nodes = np.union1d(self.nodes, other.nodes)
        else:
            nodes = np.flatnonzero(self.is_active() | other.is_active())

        def squared_distance(own: slice) -> float:
            gaps = self.rows_at(nodes[own])
            gaps -= other.rows_at(nodes[own])
            return float(np.einsum("ng,ng->", gaps, gaps, dtype=np.float64))

        return math.sqrt(math.fsum(over_chunks(squared_distance, len(nodes), self._rows.shape[1])))
