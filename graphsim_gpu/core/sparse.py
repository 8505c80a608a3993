"""The one sparse-matrix layout that all layers exchange."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .devices import HOST, Array, Device, cast, device_of
from .segments import concatenated_ranges, offsets_of, segment_ids, segment_sums
from .types import Float64s, Integers

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

MAX_INT32 = 2**31 - 1
_SCIPY_TRANSPOSES_FROM = 2**10
"""SciPy transposes a matrix from so many entries on. Sorting a smaller one spares the import."""
_REPAYS_IMPORTING_SCIPY = 2**22
"""From so many entries on, SciPy repays its import even where NumPy sorts in linear time."""


@dataclass(frozen=True, eq=False)
class Csr:
    """A matrix in compressed sparse rows, in any framework. It does not know its width.

    It also serves for any list of lists of integers: row i is `indices[indptr[i]:indptr[i + 1]]`.

    Attributes:
        indptr: int64, (n_rows + 1,). The offsets of the rows.
        indices: int32, (n_entries,). The column of each entry.
        values: (n_entries,). The value of each entry, or `None` if all are 1.
    """

    indptr: Array
    indices: Array
    values: Array | None = None

    @classmethod
    def from_scipy(cls, matrix: "csr_array | csc_array") -> "Csr":
        """Convert SciPy's matrix, perhaps sharing its memory.

        Compressed columns give the transpose.
        """
        return cls(cast(matrix.indptr, "int64"), cast(matrix.indices, "int32"), matrix.data)

    @classmethod
    def from_sorted(
        cls, n_rows: int, rows: Integers, columns: Integers, values: np.ndarray | None = None
    ) -> "Csr":
        """Make a matrix from entries on the host whose `rows` never fall."""
        return cls(offsets_of(np.bincount(rows, minlength=n_rows)), cast(columns, "int32"), values)

    @property
    def n_rows(self) -> int:
        return int(self.indptr.shape[0]) - 1

    @property
    def n_entries(self) -> int:
        return int(self.indices.shape[0])

    @property
    def device(self) -> Device:
        return device_of(self.indptr)

    def row_lengths(self) -> Array:
        return self.indptr[1:] - self.indptr[:-1]

    def entry_rows(self) -> Array:
        """Return the row of each entry, as `indices` holds its column."""
        return segment_ids(self.indptr)

    def row_sums(self) -> Array:
        """Return the sum of each row's values, in float64."""
        if self.values is None or not self.n_entries:
            return cast(self.row_lengths(), "float64")
        if not self.device.is_cpu:
            return segment_sums(cast(self.values, "float64"), self.indptr)
        if self.device != HOST:
            xp = self.device.xp
            return xp.bincount(self.entry_rows(), weights=self.values, minlength=self.n_rows)
        # `reduceat` would give an empty row the first value of the next.
        filled = self.row_lengths() > 0
        sums = np.zeros(self.n_rows)
        sums[filled] = np.add.reduceat(self.values, self.indptr[:-1][filled], dtype=np.float64)
        return sums

    def pattern(self) -> "Csr":
        """Return the same entries, without their values."""
        return Csr(self.indptr, self.indices)

    def with_values(self, values: Array | None) -> "Csr":
        """Return the same entries, with other values."""
        return Csr(self.indptr, self.indices, values)

    def to_device(self, device: Device, dtype: str | None = None) -> "Csr":
        """Return this matrix on `device`, with values of type `dtype` if that is given."""
        values = None if self.values is None else device.asarray(self.values, dtype)
        return Csr(device.asarray(self.indptr), device.asarray(self.indices), values)

    def equals(self, other: "Csr") -> bool:
        if self.n_rows != other.n_rows or self.n_entries != other.n_entries:
            return False
        xp = self.device.xp
        if not (xp.all(self.indptr == other.indptr) and xp.all(self.indices == other.indices)):
            return False
        if self.values is None or other.values is None:
            return self.values is other.values
        return bool(xp.all(self.values == other.values))

    def filter_entries(self, keep: Array) -> "Csr":
        """Return a new matrix of the same rows, with only the entries that `keep` marks."""
        return self._with_entries(offsets_of(keep)[self.indptr], keep)

    def _with_entries(self, indptr: Array, entries: Array) -> "Csr":
        values = None if self.values is None else self.values[entries]
        return Csr(indptr, self.indices[entries], values)

    # The methods below take matrices on the host only.

    def take_rows(self, rows: Integers) -> "Csr":
        """Return a new matrix of these rows, in this order."""
        lengths = self.indptr[rows + 1] - self.indptr[rows]
        entries = concatenated_ranges(self.indptr[rows], lengths)
        return self._with_entries(offsets_of(lengths), entries)

    def slice_rows(self, start: int, stop: int) -> "Csr":
        """Return these rows, which share our memory."""
        entries = slice(self.indptr[start], self.indptr[stop])
        return self._with_entries(self.indptr[start : stop + 1] - entries.start, entries)

    def stacked_on(self, below: "Csr", shift: int = 0) -> "Csr":
        """Return our rows and then those of `below`, with `shift` added to its columns.

        The result has no values.
        """
        indptr = np.concatenate([self.indptr, below.indptr[1:] + self.n_entries])
        return Csr(indptr, np.concatenate([self.indices, below.indices + shift]))

    def transposed(self, n_columns: int | None = None) -> "Csr":
        """Return the transpose. This matrix is taken to be square unless `n_columns` is given."""
        if n_columns is None:
            n_columns = self.n_rows
        is_narrow = n_columns <= 2**16
        spares_import = is_narrow and "scipy.sparse" not in sys.modules
        if self.n_entries < (_REPAYS_IMPORTING_SCIPY if spares_import else _SCIPY_TRANSPOSES_FROM):
            indptr = offsets_of(np.bincount(self.indices, minlength=n_columns))
            flipped = Csr(self.indptr, cast(self.entry_rows(), "int32"), self.values)
            columns = self.indices.astype(np.uint16) if is_narrow else self.indices
            return flipped._with_entries(indptr, np.argsort(columns, kind="stable"))
        dtype = np.bool_ if self.values is None else self.values.dtype
        transpose = Csr.from_scipy(self.to_scipy(dtype, n_columns).tocsc())
        return transpose.pattern() if self.values is None else transpose

    def has_varied_values(self) -> bool:
        values = self.values
        return values is not None and len(values) > 0 and bool(values.min() < values.max())

    def to_dense(self) -> Float64s:
        """Return the matrix as a square array, without importing SciPy."""
        array = np.zeros((self.n_rows, self.n_rows))
        array[self.entry_rows(), self.indices] = 1 if self.values is None else self.values
        return array

    def to_scipy(self, dtype: DTypeLike = np.float64, n_columns: int | None = None) -> "csr_array":
        """Return a `csr_array` that may share our memory.

        It is square unless `n_columns` is given.
        """
        from scipy.sparse import csr_array

        values = np.ones(self.n_entries, dtype) if self.values is None else self.values
        # The offsets must be as narrow as the columns, or SciPy widens and so copies those.
        indptr = self.indptr.astype(np.int32) if self.n_entries <= MAX_INT32 else self.indptr
        shape = (self.n_rows, self.n_rows if n_columns is None else n_columns)
        return csr_array((values.astype(dtype, copy=False), self.indices, indptr), shape=shape)
