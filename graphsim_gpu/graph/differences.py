"""The entries in which two matrices on the same nodes differ. All is on the host."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..compiled.decorators import kernel
from ..compiled.simd import get_item, set_item
from ..core.keys import without_repeats
from ..core.sparse import Csr
from ..core.types import Bools, Float64s, Int32s, Int64s
from ..runtime.threads import run_in_threads, segment_pieces

_KERNEL_NANOSECONDS = 3
_NUMPY_NANOSECONDS = 60


class ChangedEntries(NamedTuple):
    """Entries that differ, sorted by row and column. A weight is 0 where the entry is absent."""

    rows: Int64s
    columns: Int32s
    before: Float64s
    after: Float64s

    def as_matrix(self, values: Float64s, n_nodes: int) -> Csr:
        """Return a matrix with one of `values` at each of these entries."""
        return Csr.from_sorted(n_nodes, self.rows, self.columns, values)


class _Side(NamedTuple):
    """One matrix, as the kernel takes it.

    Attributes:
        indptr: int64, (n_rows + 1,).
        indices: int32, (n_entries,).
        weights: float64, (n_entries,), or empty for ones.
        is_common: bool, (n_entries,). The result: whether the other matrix has the same entry.
    """

    indptr: Int64s
    indices: Int32s
    weights: Float64s
    is_common: Bools


@kernel
def _mark_common(a: _Side, b: _Side, start: int, stop: int) -> None:
    """Mark the entries that both matrices have in rows `start` to `stop`. All marks start False."""
    a_indptr, a_indices, a_weights, a_is_common = a
    b_indptr, b_indices, b_weights, b_is_common = b
    for row in range(start, stop):
        in_a = get_item(a_indptr, row)
        in_b = get_item(b_indptr, row)
        a_stop = get_item(a_indptr, row + 1)
        b_stop = get_item(b_indptr, row + 1)
        while in_a < a_stop and in_b < b_stop:
            a_column = get_item(a_indices, in_a)
            b_column = get_item(b_indices, in_b)
            if a_column < b_column:
                in_a += 1
            elif a_column > b_column:
                in_b += 1
            else:
                a_weight = get_item(a_weights, in_a) if len(a_weights) else 1.0
                b_weight = get_item(b_weights, in_b) if len(b_weights) else 1.0
                set_item(a_is_common, in_a, a_weight == b_weight)
                set_item(b_is_common, in_b, a_weight == b_weight)
                in_a += 1
                in_b += 1


def _keys_at(matrix: Csr, entries: Int64s) -> Int64s:
    rows = np.searchsorted(matrix.indptr, entries, "right") - 1
    return rows * matrix.n_rows + matrix.indices[entries]


def _weights_at(matrix: Csr, entries: Int64s) -> Float64s:
    return np.ones(len(entries)) if matrix.values is None else matrix.values[entries]


def _common_marks(a: Csr, b: Csr) -> list[Bools]:
    marks = [np.zeros(matrix.n_entries, bool) for matrix in (a, b)]
    if _mark_common.beats_numpy(_NUMPY_NANOSECONDS * min(a.n_entries, b.n_entries)):
        first, second = (
            _Side(m.indptr, m.indices, np.zeros(0) if m.values is None else m.values, is_common)
            for m, is_common in zip((a, b), marks)
        )
        pieces = segment_pieces(a.indptr, _KERNEL_NANOSECONDS)
        run_in_threads(partial(_mark_common.compiled, first, second), pieces)
    elif b.n_entries:
        a_keys, b_keys = (m.entry_rows() * m.n_rows + m.indices for m in (a, b))
        partners = np.minimum(np.searchsorted(b_keys, a_keys), b.n_entries - 1)
        a_weights = 1.0 if a.values is None else a.values
        marks[0] = (b_keys[partners] == a_keys) & (_weights_at(b, partners) == a_weights)
        marks[1][partners[marks[0]]] = True
    return marks


class Differences:
    """Two matrices as what they have in common, and what has changed."""

    def __init__(self, a: Csr, b: Csr) -> None:
        self._first = a
        marks = _common_marks(a, b)
        self._is_common = marks[0]
        entries = [np.flatnonzero(~is_common) for is_common in marks]
        self._changed_in_first = entries[0]

        own_keys = [_keys_at(matrix, own) for matrix, own in zip((a, b), entries)]
        keys = without_repeats(np.sort(np.concatenate(own_keys), kind="stable"))
        weights = np.zeros((2, len(keys)))
        for side, matrix in enumerate((a, b)):
            places = np.searchsorted(keys, own_keys[side])
            weights[side, places] = _weights_at(matrix, entries[side])
        differs = weights[0] != weights[1]  # An edge of weight 0 acts as none does.
        rows, columns = np.divmod(keys[differs], max(a.n_rows, 1))
        self.changed = ChangedEntries(rows, columns.astype(np.int32), *weights[:, differs])

    def common(self) -> Csr:
        """Return the entries that have the same weight in both."""
        first = self._first
        indptr = first.indptr - np.searchsorted(self._changed_in_first, first.indptr)
        values = None if first.values is None else first.values[self._is_common]
        return Csr(indptr, first.indices[self._is_common], values)
