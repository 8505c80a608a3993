"""The one sparse-matrix layout that all layers exchange."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import HOST, Array, Place, cast, offsets_of, owners_of, place_of, spans

MAX_COLUMNS = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Csr:
    """Compressed rows, in any framework: int64 offsets, int32 columns. No `values` means ones."""

    indptr: Array
    indices: Array
    values: Array | None = None

    @property
    def n_rows(self) -> int:
        return int(self.indptr.shape[0]) - 1

    @property
    def n_entries(self) -> int:
        return int(self.indices.shape[0])

    @property
    def place(self) -> Place:
        return place_of(self.indptr)

    def lengths(self) -> Array:
        return self.indptr[1:] - self.indptr[:-1]

    def rows(self) -> Array:
        """The row of each entry."""
        return owners_of(self.indptr)

    def row_sums(self) -> Array:
        if self.values is None or not self.n_entries:
            return cast(self.lengths(), "float64")
        if self.place != HOST:
            return self.place.xp.bincount(self.rows(), weights=self.values, minlength=self.n_rows)
        sums, filled = np.zeros(self.n_rows), self.lengths() > 0
        sums[filled] = np.add.reduceat(self.values, self.indptr[:-1][filled], dtype=np.float64)
        return sums

    def moved(self, place: Place, dtype: str | None = None) -> "Csr":
        values = None if self.values is None else place.receive(self.values, dtype)
        return Csr(place.receive(self.indptr), place.receive(self.indices), values)

    def equals(self, other: "Csr") -> bool:
        if (self.n_rows, self.n_entries) != (other.n_rows, other.n_entries):
            return False
        xp = self.place.xp
        if not (xp.all(self.indptr == other.indptr) and xp.all(self.indices == other.indices)):
            return False
        if self.values is None or other.values is None:
            return self.values is other.values
        return bool(xp.all(self.values == other.values))

    def take(self, rows: np.ndarray) -> "Csr":
        """These rows of a host matrix."""
        lengths = self.indptr[rows + 1] - self.indptr[rows]
        entries = spans(self.indptr[rows], lengths)
        values = None if self.values is None else self.values[entries]
        return Csr(offsets_of(lengths), self.indices[entries], values)

    def stacked(self, below: "Csr", shift: int = 0) -> "Csr":
        """The patterns of two host matrices, the second with `shift` added to its columns."""
        indptr = np.concatenate([self.indptr, below.indptr[1:] + self.n_entries])
        return Csr(indptr, np.concatenate([self.indices, below.indices + shift]))

    def kept(self, keep: np.ndarray) -> "Csr":
        """The entries of a host matrix that `keep` marks."""
        values = None if self.values is None else self.values[keep]
        return Csr(offsets_of(keep)[self.indptr], self.indices[keep], values)

    def transposed(self, n_columns: int | None = None) -> "Csr":
        """The transpose of a host matrix, square unless `n_columns` says otherwise."""
        kind = np.bool_ if self.values is None else self.values.dtype
        flipped = self.to_scipy(kind, n_columns).tocsc()
        values = None if self.values is None else flipped.data
        return Csr(cast(flipped.indptr, "int64"), cast(flipped.indices, "int32"), values)

    def to_scipy(self, dtype: Any = np.float64, n_columns: int | None = None) -> Any:
        """A host matrix as a `csr_array` that may share its memory."""
        from scipy.sparse import csr_array

        values = np.ones(self.n_entries, dtype) if self.values is None else self.values
        # Offsets as narrow as the columns, or SciPy widens and so copies the columns.
        indptr = self.indptr.astype(np.int32) if self.n_entries <= MAX_COLUMNS else self.indptr
        shape = (self.n_rows, self.n_rows if n_columns is None else n_columns)
        return csr_array((values.astype(dtype, copy=False), self.indices, indptr), shape=shape)
