"""Batches of assignment problems, as all backends take them."""

from typing import NamedTuple

import numpy as np

from ..core.devices import Array, writable
from ..core.segments import offsets_of
from ..core.types import Int64s


class Problems(NamedTuple):
    """Where cost matrices lie in one flat array. The arrays are on the host.

    Entry (i, j) of problem p is at `starts[p] + i * strides[p] + j`.

    Attributes:
        starts, strides, n_rows, n_columns: int64, (n_problems,), or (1,) if `is_uniform`.
        is_uniform: All problems have the first one's shape, and follow each other without gaps.
            Tiny problems are solved in less time than it would take to list them.
    """

    starts: Int64s
    strides: Int64s
    n_rows: Int64s
    n_columns: Int64s
    n_problems: int
    is_uniform: bool

    @classmethod
    def listed(
        cls, starts: Int64s, strides: Int64s, n_rows: Int64s, n_columns: Int64s
    ) -> "Problems":
        """Describe matrices that lie anywhere in the flat array."""
        # Numba would compile again for arrays that are strided or read-only.
        return cls(
            writable(starts),
            writable(strides),
            writable(n_rows),
            writable(n_columns),
            n_problems=len(starts),
            is_uniform=False,
        )

    @classmethod
    def packed(cls, n_rows: Int64s, n_columns: Int64s) -> "Problems":
        """Describe matrices that follow each other without gaps."""
        return cls.listed(offsets_of(n_rows * n_columns)[:-1], n_columns, n_rows, n_columns)

    @classmethod
    def uniform(cls, n_problems: int, height: int, width: int) -> "Problems":
        """Describe matrices of one shape that follow each other without gaps."""
        first = cls.packed(np.array([height], np.int64), np.array([width], np.int64))
        return first._replace(n_problems=n_problems, is_uniform=True)

    def as_listed(self) -> "Problems":
        """Return the same problems, with an entry for each in the arrays."""
        if not self.is_uniform:
            return self
        count = self.n_problems
        return self.packed(np.repeat(self.n_rows, count), np.repeat(self.n_columns, count))

    def take(self, chosen: Int64s) -> "Problems":
        """Return some problems of a batch that is not uniform."""
        return self.listed(
            self.starts[chosen], self.strides[chosen], self.n_rows[chosen], self.n_columns[chosen]
        )

    def row_offsets(self) -> Int64s:
        """Return the offsets of each problem's rows in `Assignments.columns`."""
        return offsets_of(self.as_listed().n_rows)

    def wide_shapes(self) -> tuple[Int64s, Int64s]:
        """Return the heights and widths as the solvers see them: a tall problem is transposed."""
        return np.minimum(self.n_rows, self.n_columns), np.maximum(self.n_rows, self.n_columns)

    def total_rows(self) -> int:
        return int(self.n_rows.sum()) * (self.n_problems if self.is_uniform else 1)

    def most_entries(self) -> int:
        """Return the size of the largest problem."""
        return int((self.n_rows * self.n_columns).max(initial=0))


class Assignments(NamedTuple):
    """The solutions of a batch, on the device that held its costs.

    Attributes:
        columns: int64, (total_rows,). Problem after problem, each row's column, or -1.
        totals: floats, (n_problems,). NaN if the problem has no solution, or has an entry that
            is neither forbidden nor under `cost_limit`. Its columns then mean nothing.
    """

    columns: Array
    totals: Array


def cost_limit(dtype: str) -> float:
    """Return the size under which costs can be added up without overflow."""
    return 1e290 if dtype == "float64" else 1e30
