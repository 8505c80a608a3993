"""The backend interface, and the plain records that its operations take and return."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..core.devices import HOST, Array, Device
from ..core.errors import BackendError
from ..core.segments import chunk_ranges, offsets_of
from ..core.sparse import Csr
from ..runtime import memory

_CANCELLING_UNDER = 1e-4


@dataclass(frozen=True, eq=False)
class Operator:
    """The non-negative matrix `diag(scale) @ matrix`, in the form that its backend multiplies."""

    matrix: Any
    scale: Array


class Step(NamedTuple):
    """Of all `|term| / sqrt(total)`, each a bound on how far one square root just moved."""

    largest: float
    norm: float


class RootSums(NamedTuple):
    """Sums over all entries of `gap = |sqrt(a) - sqrt(b)|`."""

    squared: float
    """Of `gap ** 2`."""
    by_row: float
    """Of `gap` times its row's weight."""
    by_size: float
    """Of `gap * (sqrt(a) + sqrt(b))`."""


class Problems(NamedTuple):
    """Where matrices lie in a flat array: one int64 for each in these host arrays."""

    starts: np.ndarray
    strides: np.ndarray
    n_rows: np.ndarray
    n_columns: np.ndarray

    @classmethod
    def packed(cls, n_rows: np.ndarray, n_columns: np.ndarray) -> "Problems":
        """Matrices that follow each other without gaps."""
        return cls(offsets_of(n_rows * n_columns)[:-1], n_columns, n_rows, n_columns)

    @classmethod
    def uniform(cls, count: int, height: int, width: int) -> "Problems":
        """The same for one shape, which is stored only once. For `starts`, see `spelled_out`."""
        zeros, heights, widths = (
            np.broadcast_to(np.int64(size), count) for size in (0, height, width)
        )
        return cls(zeros, widths, heights, widths)

    def spelled_out(self) -> "Problems":
        return self.packed(self.n_rows.copy(), self.n_columns.copy()) if self.is_uniform else self

    @property
    def is_uniform(self) -> bool:
        return len(self.starts) > 0 and self.starts.strides == self.n_rows.strides == (0,)

    def first_rows(self) -> np.ndarray:
        """Where each problem's rows start among all rows, and at the end their total."""
        return offsets_of(self.n_rows)

    def total_rows(self) -> int:
        return int(len(self.starts) * self.n_rows[0] if self.is_uniform else self.n_rows.sum())

    def most_entries(self) -> int:
        first = slice(1 if self.is_uniform else None)
        return int((self.n_rows[first] * self.n_columns[first]).max(initial=0))


def cost_limit(dtype: str) -> float:
    """Costs under this size can be added up without overflow."""
    return 1e290 if dtype == "float64" else 1e30


@dataclass(frozen=True, eq=False)
class Neighborhoods:
    """The rows or the columns of a score matrix, in host arrays."""

    sides: tuple[Csr, ...]
    """Each item's neighbours: one list, or one for each direction. Repeats are allowed."""
    labels: np.ndarray
    """Items with different labels score 0."""
    owners: np.ndarray
    """Which of `n_owners` independent parts holds each item, in rising order."""
    n_owners: int


class MatchingPlan(Protocol):
    def sweep(self, scores: Array, out: Array, active: np.ndarray, damping: float) -> np.ndarray:
        """One sweep of neighbor matching, from `scores` into `out`.

        `active` says which pairs of owners take part; the scores of the others are copied.
        Returns the largest change for each pair of owners.
        """


class Backend(ABC):
    """Coarse, batched operations on one device. Arrays are contiguous and live at `place`."""

    name: str
    device: Device = HOST
    mixes_precision = False
    """Whether `sweep` takes float32 terms beside a float64 total, and sums in float64."""
    out_of_memory: tuple[type[Exception], ...] = ()
    """Errors after which smaller blocks may succeed."""
    failures: tuple[type[Exception], ...] = ()
    """Other errors that mean the device, and not the input, is at fault."""
    shrinkage = 1
    """Divides the sizes of blocks; raised on a copy of the backend after it ran out of memory."""

    def describe(self) -> str:
        """One line on versions and hardware."""
        return self.name

    def require(self, needed: float, job: str, advice: str) -> None:
        """Refuse a job that does not fit the device."""
        memory.require_memory(
            needed, job, advice, None if self.device.is_cpu else self.free_bytes()
        )

    def require_type(self, dtype: str) -> None:
        if dtype == "float64" and not self.device.has_float64:
            raise BackendError(
                f"this job needs float64, which {self.device.name} lacks; use dtype='float32' "
                "if you have not, or else device='cpu'"
            )

    def free_bytes(self) -> int:
        return memory.available_bytes()

    def budget(self) -> int:
        """The bytes that one block of work should stay within."""
        return self.free_bytes() // (2 * self.shrinkage)

    def fitting(self, wanted: int, bytes_each: int) -> int:
        """How many of `wanted` items to take at a time."""
        wanted //= self.shrinkage
        return max(1, wanted if self.device.is_cpu else min(wanted, self.budget() // bytes_each))

    def release_memory(self) -> None:  # noqa: B027
        """Return cached device memory, if this backend keeps any."""

    def block_width(self, n_rows: int, n_columns: int) -> int:
        """How many of `n_columns` dense columns to sweep at once. It may round up."""
        return min(n_columns, self.fitting(max(16, 2**21 // max(n_rows, 1)), 64 * n_rows + 1))

    def empty(self, shape: tuple[int, ...], dtype: str) -> Array:
        """Working memory, laid out as this backend's sweeps like it."""
        return self.device.empty(shape, dtype)

    @abstractmethod
    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        """Prepare `diag(scale) @ matrix` for products with blocks of `dtype`."""

    @abstractmethod
    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        """`out = operator @ block`."""

    @abstractmethod
    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        """Add one term to a series: `out = operator @ term; total += out`."""

    @abstractmethod
    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        """Start the series for `X = seed_block(columns, seeds) + operator @ X`.

        The first guess has ones in place of the seeds, so that a kernel need read only each
        neighbour's column. `total` becomes the second guess, and `out` its difference to the first.
        """

    def seed_block(self, columns: Array, seeds: Array, width: int) -> Array:
        """Row i holds `seeds[i]` in column `columns[i]`, if the block has such a column."""
        return (columns[:, None] == self.device.arange(width)) * seeds[:, None]

    @abstractmethod
    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        """Compare the square roots of two non-negative blocks."""

    def distances(self, a: Array, b: Array) -> Array:
        """Euclidean distances between the float64 rows of `a` and of `b`, which it shifts in place.

        A matrix product gives most. Where that would cancel, rows are subtracted directly.
        """
        xp = self.device.xp
        center = xp.mean(a, axis=0)
        a -= center
        if b is not a:
            b -= center
        scales = xp.einsum("if,if->i", a, a)[:, None] + xp.einsum("if,if->i", b, b)
        squares = a @ xp.matrix_transpose(b)
        squares *= -2
        squares += scales
        scales *= _CANCELLING_UNDER
        rows, columns = xp.nonzero(squares < scales)
        for start, stop in chunk_ranges(rows.shape[0], 2**20 // max(a.shape[1], 1)):
            gaps = a[rows[start:stop]] - b[columns[start:stop]]
            squares[rows[start:stop], columns[start:stop]] = xp.einsum("if,if->i", gaps, gaps)
        return xp.sqrt(squares)

    @abstractmethod
    def assign(self, costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
        """Solve assignment problems that lie in the flat float array `costs`.

        Returns each row's column or -1, problem after problem, and the totals. A total is NaN if
        the problem has no solution, or an entry that is neither forbidden nor under `cost_limit`.
        """

    @abstractmethod
    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        """Prepare neighbor matching. If `a is b`, symmetry saves half the work."""

    @abstractmethod
    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        """The int32 sizes of all intersections between multisets of features.

        `queries`, on the host, has a row of int32 counts for each multiset. `index`, at `place`,
        has a row for each feature, with the items that hold it in rising order and their counts.
        """
