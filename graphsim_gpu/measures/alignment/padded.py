"""An alignment as a square problem on a device, in float32.

Each label gets equally many rows and columns, by adding *dummies* that have no edges. A *soft
matching* is a matrix whose rows and columns sum to 1. Its *gains* say for each pair how many edges
it would keep, given all the other pairs: `A X B' + A' X B`, halved for undirected graphs.

Matchings come in *stacks* of the shape (start, row, column), so that small ones share each step.
"""

import numpy as np

from ...core.devices import Array, Device, to_host
from ...core.sparse import Csr
from ...core.types import Float64s, Floats, Int64s, Integers
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED
from .profiles import is_dense, tempered_weights

EDGES_PER_EVIDENCE = 0.25
"""Where matchings are compared, a unit of the features' evidence is worth so many kept edges."""
_DENSE_UP_TO = 64
_MOST_LAYERS = 6
"""Each label of edges costs its own products, so the rarest labels share the last layer."""


def _label_counts(a: Integers, b: Integers) -> tuple[Int64s, Int64s]:
    """Return how often each graph has each label, as two arrays of one length."""
    n_labels = int(max(a.max(initial=0), b.max(initial=0))) + 1
    return np.bincount(a, minlength=n_labels), np.bincount(b, minlength=n_labels)


def padded_size(a: LabelledGraph, b: LabelledGraph) -> int:
    return int(np.maximum(*_label_counts(a.labels, b.labels)).sum())


def scaled_arcs(graph: LabelledGraph) -> tuple[Csr, float]:
    """Return arcs scaled so that a kept edge gains about 1, and a level to take off every cell.

    In a nearly complete graph it is the gaps and the spread of the weights that count.
    """
    arcs = graph.arcs
    weights = tempered_weights(graph)
    n_cells = max(graph.n_nodes * (graph.n_nodes - 1), arcs.n_entries, 1)
    density = arcs.n_entries / n_cells
    mean = weights.sum() / n_cells
    variance = np.square(weights).sum() / n_cells - mean**2
    is_weighted = len(weights) > 0 and np.ptp(weights) > 0
    telling_share = density if is_weighted else min(density, 1 - density)
    scale = np.sqrt(variance / telling_share) if variance > 1e-14 else 1.0
    return arcs.with_values(weights / scale), mean / scale if density > 0.5 else 0.0


class _Layer:
    """The arcs of one graph that have one label, padded."""

    def __init__(self, device: Device, arcs: Csr, level: float, size: int) -> None:
        n_nodes = arcs.n_rows
        indptr = np.pad(arcs.indptr, (0, size - n_nodes), "edge")
        padded = Csr(indptr, arcs.indices, arcs.values)
        self._device = device
        self._is_dense = size <= _DENSE_UP_TO or is_dense(arcs) or bool(level) or not device.is_cpu
        if self._is_dense:
            cells = padded.to_dense().astype(np.float32)
            if level:
                cells[:n_nodes, :n_nodes] -= level * (1 - np.eye(n_nodes, dtype=np.float32))
            self._matrix = device.asarray(cells)
        else:
            self._matrix = padded.to_scipy(np.float32)

    def times(self, stack: Array, transposed: bool) -> Array:
        """Return the matrix, or its transpose, times each of a stack."""
        matrix = self._matrix.T if transposed else self._matrix
        if self._is_dense:
            return matrix @ stack
        products = [matrix @ np.ascontiguousarray(block) for block in to_host(stack)]
        return self._device.asarray(products[0][None] if len(products) == 1 else np.stack(products))

    def after(self, stack: Array, transposed: bool) -> Array:
        """Return each of a stack times the matrix's transpose, or else times the matrix."""
        if self._is_dense:
            return stack @ (self._matrix if transposed else self._matrix.T)
        return self.times(stack.swapaxes(1, 2), transposed).swapaxes(1, 2)


def _layer_numbers(a: LabelledGraph, b: LabelledGraph) -> Int64s:
    """Return the layer of each edge label, or -1 if a graph lacks it, so that it is never kept."""
    shared = np.minimum(*_label_counts(a.edge_labels, b.edge_labels))
    ranks = np.argsort(np.argsort(-shared, kind="stable"))
    return np.where(shared > 0, np.minimum(ranks, _MOST_LAYERS - 1), -1)


def _padded_labels(own: Int64s, other: Int64s) -> Int64s:
    own_counts, other_counts = _label_counts(own, other)
    lacking = np.maximum(other_counts - own_counts, 0)
    return np.append(own, np.repeat(np.arange(len(lacking)), lacking))


class PaddedProblem:
    """Both graphs on a device, padded to one size. The dummies come last.

    Attributes:
        is_forbidden: (row, column). Whether two nodes' labels differ, or `None` if there is only
            one.
        evidence: (node of a, node of b), or `None`. What the nodes' features say for each pair, as
            a log-likelihood ratio.
    """

    def __init__(
        self, device: Device, a: LabelledGraph, b: LabelledGraph, evidence: Floats | None = None
    ) -> None:
        self.device = device
        self.evidence = evidence
        self.a = a
        self.b = b
        self._row_labels = _padded_labels(a.labels, b.labels)
        self._column_labels = _padded_labels(b.labels, a.labels)
        self.size = len(self._row_labels)
        self._padded_evidence = None if evidence is None else self._padded(evidence)
        self.is_forbidden = None
        if len(np.union1d(a.labels, b.labels)) > 1:
            row_labels = device.asarray(self._row_labels)
            self.is_forbidden = row_labels[:, None] != device.asarray(self._column_labels)

        numbers = _layer_numbers(a, b)
        n_layers = max(int(numbers.max()) + 1, 1)

        def layers_of(graph: LabelledGraph) -> list[_Layer]:
            arcs, level = scaled_arcs(graph)
            own_numbers = numbers[graph.edge_labels]
            parts = [arcs.filter_entries(own_numbers == number) for number in range(n_layers)]
            return [_Layer(device, part, level * (n_layers == 1), self.size) for part in parts]

        self._layers = list(zip(layers_of(a), layers_of(b)))

    def gains(self, soft: Array) -> Array:
        """Return, as a new stack, the gain of each pair under each soft matching."""
        total = None
        for transposed in (False, True) if self.a.directed else (False,):
            for of_a, of_b in self._layers:
                gains = of_a.times(of_b.after(soft, transposed), transposed)
                total = gains if total is None else total + gains
        return total

    def distances(self, rows: Float64s, columns: Float64s) -> Array:
        """Return the distances between the nodes' profiles. A dummy is at 0 from all."""
        from scipy.spatial.distance import cdist

        return self._padded(cdist(rows, columns))

    def _padded(self, cells: Floats) -> Array:
        padded = np.zeros((self.size, self.size), np.float32)
        padded[: cells.shape[0], : cells.shape[1]] = cells
        return self.device.asarray(padded)

    def with_evidence(self, scores: Array, weight: float = 1.0) -> Array:
        """Add the features' evidence to a stack's scores, and return it."""
        if self._padded_evidence is not None:
            scores += weight * self._padded_evidence
        return scores

    def forbid(self, scores: Array) -> Array:
        """Set a stack's scores to -inf where two labels differ, and return it."""
        if self.is_forbidden is not None:
            scores[:, self.is_forbidden] = -np.inf
        return scores

    def _cells(self, columns: Int64s) -> Array:
        """Return the flat places in a stack of each row's column. `columns` is (start, row)."""
        return self.device.asarray(np.arange(columns.size) * self.size + columns.ravel())

    def hard(self, columns: Int64s) -> Array:
        """Return the stack of some matchings of all rows, which are (start, row)."""
        stack = self.device.zeros(columns.size * self.size, "float32")
        stack[self._cells(columns)] = 1
        return stack.reshape(-1, self.size, self.size)

    def along(self, stack: Array, columns: Int64s) -> Float64s:
        """Return each row's entry in its column, as (start, row), on the host."""
        picked = stack.reshape(-1)[self._cells(columns)]
        return to_host(picked).astype(np.float64).reshape(columns.shape)

    def without_dummies(self, columns: Int64s) -> Int64s:
        matching = columns[: self.a.n_nodes]
        return np.where(matching < self.b.n_nodes, matching, UNMATCHED)

    def with_dummies(self, matching: Int64s) -> Int64s:
        """Return a matching of all rows, with those left over paired within their labels."""
        columns = np.pad(matching, (0, self.size - len(matching)), constant_values=UNMATCHED)
        rows = np.flatnonzero(columns == UNMATCHED)
        free = np.setdiff1d(np.arange(self.size), columns)
        rows_by_label = rows[np.argsort(self._row_labels[rows])]
        columns[rows_by_label] = free[np.argsort(self._column_labels[free])]
        return columns
