"""The backend interface, and the plain records that its operations take and return."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core import ranking
from ..core.caching import cached_property
from ..core.devices import HOST, Array, Device, cast, device_of, dtype_name, to_host
from ..core.errors import BackendError
from ..core.segments import chunk_ranges
from ..core.sparse import Csr
from ..core.types import Bools, Float64s, Int32s
from ..runtime import memory
from .problems import Assignments, Problems

_ITEMS_PER_CHUNK = 2**17
"""On a CPU, temporaries of this size stay in the cache. A GPU wants few, large operations."""
LEAST_SHARE_KEPT = 0.25
_TINY = 1e-37
"""Adding this keeps 0 / 0 at 0, in float32 too."""
_CANCELS_UNDER = 1e-4
"""A squared distance this small, beside the rows' squared norms, has lost four digits."""


class Move(NamedTuple):
    """How far a sweep moved the square roots of a block.

    Adding `term` to an entry, to make `total`, moves its root by at most `|term| / sqrt(total)`.

    Attributes:
        largest: The largest of these bounds.
        norm: Their Euclidean norm.
    """

    largest: float
    norm: float

    @classmethod
    def from_squares(cls, largest_square: float, sum_of_squares: float) -> "Move":
        return cls(math.sqrt(largest_square), math.sqrt(sum_of_squares))


class RootSums(NamedTuple):
    """Sums over all entries of two blocks `a` and `b`, with `gap = |sqrt(a) - sqrt(b)|`.

    Attributes:
        squared: The sum of `gap ** 2`, which is the squared DeltaCon distance.
        row_weighted: The sum of `gap` times its row's weight.
        absolute: The sum of `|a - b|`, which is `gap * (sqrt(a) + sqrt(b))`.
    """

    squared: float
    row_weighted: float
    absolute: float


def lanes_of(columns: Int32s, width: int) -> NDArray[np.uint8]:
    """Return a byte for each row: the column that it seeds, or `width` if none of this block."""
    # Seen as unsigned, a column before the block lies past its end too.
    return np.minimum(columns.view(np.uint32), width).astype(np.uint8)


class Seeding:
    """The right-hand side B of a block: row i holds `seeds[i]` in column `columns[i]`, if any."""

    def __init__(self, columns: Array, seeds: Array, width: int) -> None:
        self.columns = columns
        self.seeds = seeds
        self._width = width

    @cached_property
    def _entries(self) -> tuple[Array, Array]:
        """Return the flat places of B's entries, and their values."""
        is_inside = (self.columns >= 0) & (self.columns < self._width)
        (rows,) = device_of(self.columns).xp.nonzero(is_inside)
        return rows * self._width + self.columns[rows], self.seeds[rows]

    @cached_property
    def lanes(self) -> NDArray[np.uint8]:
        """Return `lanes_of` the columns, which must be on the host."""
        return lanes_of(self.columns, self._width)

    def add_to(self, block: Array) -> None:
        places, values = self._entries
        block.reshape(-1)[places] += cast(values, dtype_name(block))


class Operator(ABC):
    """A non-negative sparse matrix P, ready for products with dense blocks.

    Blocks have the shape (n_rows, width), with a width from the backend's `block_width`, and come
    from its `empty`. `out` is never one of the inputs.
    """

    @abstractmethod
    def multiply(self, block: Array, out: Array) -> None:
        """Compute `out = P @ block`. Here the width may also be 1, and any number negative."""

    @abstractmethod
    def sweep(self, term: Array, total: Array, out: Array) -> Move:
        """Add the next term to a series: `out = P @ term`, and then `total += out`."""

    @abstractmethod
    def first_sweep(self, columns: Array, seeds: Array, total: Array, out: Array) -> Move:
        """Start the series for `X = seed_block(columns, seeds) + P @ X`.

        The first guess has ones in place of the seeds, so that a kernel need read only each
        neighbour's column. `total` becomes the second guess, and `out` its difference to the first.
        """

    def start(self, seeding: Seeding, guess: Array, previous: Array) -> None:
        """Write the first two guesses for `relax`, which are 0 in `previous` and B in `guess`."""
        previous[...] = 0
        guess[...] = 0
        seeding.add_to(guess)

    def relax(
        self, seeding: Seeding, block: Array, previous: Array, omega: float, scratch: Array | None
    ) -> None:
        """Overwrite `previous` with the next guess: `omega (B + P block) + (1 - omega) previous`.

        No entry falls under `LEAST_SHARE_KEPT` of what it was, so a positive one stays positive.

        Args:
            scratch: A block of the same type, if there is one to spare.
        """
        device = device_of(block)
        product = device.xp.empty_like(block) if scratch is None else scratch
        self.multiply(block, product)
        seeding.add_to(product)
        if omega == 1:
            previous[...] = product
            return
        for rows in row_chunks(block):
            new = product[rows]
            old = previous[rows]
            new -= old
            new *= omega
            new += old
            old *= LEAST_SHARE_KEPT
            device.xp.maximum(new, old, out=old)

    def restart(self, seeding: Seeding, guess: Array, total: Array, out: Array) -> Move:
        """Start the series from any guess: `total = B + P guess`, and `out = total - guess`."""
        xp = device_of(guess).xp
        total[...] = 0
        seeding.add_to(total)
        self.sweep(guess, total, out)
        moves = []
        for rows in row_chunks(guess):
            out[rows] = total[rows] - guess[rows]
            squares = out[rows] * out[rows] / (total[rows] + _TINY)
            moves.append(xp.stack([xp.max(squares), xp.sum(squares)]))
        largest, sums = to_host(xp.stack(moves)).T
        return Move.from_squares(float(largest.max()), float(sums.sum()))


def row_chunks(block: Array) -> list[slice]:
    """Cut a block's rows into chunks, for array operations that need temporaries."""
    n_rows, width = block.shape
    step = _ITEMS_PER_CHUNK // width if device_of(block).is_cpu else n_rows
    return [slice(*rows) for rows in chunk_ranges(n_rows, step)]


def seed_block(columns: Array, seeds: Array, width: int) -> Array:
    """Return a block whose row i holds `seeds[i]` in column `columns[i]`, if that exists."""
    return (columns[:, None] == device_of(seeds).arange(width)) * seeds[:, None]


@dataclass(frozen=True, eq=False)
class Neighborhoods:
    """The items along one axis of neighbor matching's score matrix, in host arrays.

    Attributes:
        directions: Each item's neighbours, as one list or as one for each direction of edge.
            A neighbour may be listed several times.
        labels: (n_items,). Items with different labels score 0.
        parts: (n_items,), rising. Which of the independent parts holds each item. A part has no
            neighbours outside itself.
    """

    directions: tuple[Csr, ...]
    labels: Int32s
    parts: Int32s
    n_parts: int

    @property
    def n_items(self) -> int:
        return len(self.labels)


class MatchingPlan(ABC):
    """All that stays the same between the sweeps of one neighbor matching."""

    @abstractmethod
    def sweep(self, scores: Array, out: Array, active: Bools, damping: float) -> Float64s:
        """Run one sweep from `scores` into `out`, which have the shape (row item, column item).

        Args:
            active: (row part, column part). The scores of inactive pairs of parts are copied.

        Returns:
            (row part, column part). The largest change of a score.
        """


class Backend(ABC):
    """Coarse, batched operations on one device. Arrays are contiguous and live on `device`.

    Attributes:
        mixes_precision: Whether a sweep takes float32 terms beside a float64 total, and then sums
            in float64. Such a backend also needs no temporary blocks.
        vectorises_full_rows: Whether `overlap` is many times as fast, for each item, on a row of
            the index that lists them all.
        out_of_memory: The errors after which smaller blocks may succeed.
        shrinkage: Divides the sizes of blocks. It is raised on a copy of the backend, after that
            ran out of memory.
    """

    name: str
    device: Device = HOST
    mixes_precision = False
    vectorises_full_rows = False
    out_of_memory: tuple[type[Exception], ...] = ()
    shrinkage = 1

    @staticmethod
    def current_card() -> str | None:
        """Return what `"cuda"` means to this backend's framework right now, if there is a card."""
        return None

    def stress_configuration(self) -> "Backend | None":
        """Return a copy that takes, on small input, the paths that only huge input reaches.

        It serves the checks of a GPU. A backend without such paths returns `None`.
        """
        return None

    @abstractmethod
    def describe(self) -> str:
        """Return one line on versions and hardware."""

    def is_at_fault(self, error: Exception) -> bool:
        """Tell whether the error is the device's, and neither the input's nor a bug of ours."""
        return False

    def require_memory(self, needed: float, job: str, advice: str) -> None:
        """Refuse a job that does not fit the device."""
        available = None if self.device.is_cpu else self.free_bytes()
        memory.require_memory(needed, job, advice, available)

    def require_dtype(self, dtype: str) -> None:
        """Refuse a type that the device cannot compute in."""
        if dtype == "float64" and not self.device.has_float64:
            raise BackendError(
                f"this job needs float64, which {self.device.name} lacks; use dtype='float32' "
                "if you have not, or else device='cpu'"
            )

    def free_bytes(self) -> int:
        return memory.available_bytes()

    def memory_budget(self) -> int:
        """Return the bytes that one block of work should stay within."""
        return self.free_bytes() // (2 * self.shrinkage)

    def batch_size(self, wanted: int, bytes_each: int) -> int:
        """Return how many items to take at a time: `wanted`, or fewer for lack of memory."""
        size = wanted // self.shrinkage
        if not self.device.is_cpu:
            size = min(size, self.memory_budget() // bytes_each)
        return max(1, size)

    def release_memory(self) -> None:  # noqa: B027
        """Return cached device memory, if this backend keeps any."""

    def finish_job(self) -> None:  # noqa: B027
        """Clean up after a job, whether or not it succeeded."""

    def block_width(self, n_rows: int, n_columns: int) -> int:
        """Return how many of `n_columns` dense columns to sweep at once.

        It may be more than that.
        """
        wanted = max(16, 2**21 // max(n_rows, 1))
        return min(n_columns, self.batch_size(wanted, bytes_each=64 * n_rows + 1))

    def empty(self, shape: tuple[int, ...], dtype: str) -> Array:
        """Return working memory, laid out as this backend's sweeps like it."""
        return self.device.empty(shape, dtype)

    @abstractmethod
    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        """Prepare `P = diag(scale) @ matrix` for products that are summed in `dtype`."""

    def chebyshev_step(
        self, operator: Operator, block: Array, previous: Array, spare: Array, row_weights: Array
    ) -> Array:
        """Compute `previous = P @ block - previous`, for blocks with numbers of any sign.

        Args:
            spare: A block for scratch.
            row_weights: float64, (n_rows,).

        Returns:
            float64, (2, width). The weighted dot products of each new column: with that of `block`,
            and with itself.
        """
        xp = self.device.xp
        operator.multiply(block, spare)
        xp.subtract(spare, previous, out=previous)
        sums = self.device.zeros((2, block.shape[1]), "float64")
        for rows in row_chunks(block):
            new = cast(previous[rows], "float64")
            weighted = new * row_weights[rows, None]
            sums[0] += self.column_dots(weighted, cast(block[rows], "float64"))
            sums[1] += self.column_dots(weighted, new)
        return sums

    @abstractmethod
    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        """Compare the square roots of two non-negative blocks. `row_weights` are float64."""

    def column_dots(self, a: Array, b: Array) -> Array:
        """Return the dot product of each column of two float64 blocks, or stacks of blocks."""
        width = a.shape[-1]
        return self.device.xp.einsum("rc,rc->c", a.reshape(-1, width), b.reshape(-1, width))

    def distances(self, a: Array, b: Array) -> Array:
        """Return the Euclidean distances between the float64 rows of `a` and `b`, which it shifts.

        Most come from a matrix product, as `|x|^2 + |y|^2 - 2 x.y`. Where that would cancel, the
        rows are subtracted directly. Centring them first makes this rare.
        """
        xp = self.device.xp
        center = xp.mean(a, axis=0)
        a -= center
        if b is not a:
            b -= center
        squared_norms = xp.einsum("if,if->i", a, a)[:, None] + xp.einsum("if,if->i", b, b)
        squares = a @ xp.matrix_transpose(b)
        squares *= -2
        squares += squared_norms

        squared_norms *= _CANCELS_UNDER
        rows, columns = xp.nonzero(squares < squared_norms)
        for start, stop in chunk_ranges(rows.shape[0], 2**20 // max(a.shape[1], 1)):
            gaps = a[rows[start:stop]] - b[columns[start:stop]]
            squares[rows[start:stop], columns[start:stop]] = xp.einsum("if,if->i", gaps, gaps)
        return xp.sqrt(squares)

    @abstractmethod
    def assign(self, costs: Array, problems: Problems, maximize: bool) -> Assignments:
        """Solve the assignment problems that lie in the flat float array `costs`.

        A cost of inf forbids a pair, or -inf with `maximize`.
        """

    def solvers_of(self, problems: Problems) -> set[str]:
        """Return the names of the backends that `assign` would have solve these problems."""
        return {self.name}

    @abstractmethod
    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        """Prepare neighbor matching of rows `a` and columns `b`. `a is b` saves half the work."""

    @abstractmethod
    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        """Return the sizes of all intersections between two lists of multisets of tokens.

        Args:
            queries: On the host. A row for each query, with its tokens and their int32 counts.
            index: On the device. A row for each token, with the items that hold it in rising
                order, and their int32 counts.

        Returns:
            int32, (query, item).
        """

    def smallest(self, values: Array, count: int) -> ranking.Ranking:
        """Return `ranking.smallest` of int32 or float64 values.

        Only the result goes to the host.
        """
        if self.device.is_cpu:
            return ranking.smallest(to_host(values), count)
        xp = self.device.xp
        columns = xp.argsort(values, axis=1, stable=True)[:, :count]
        rows = self.device.arange(values.shape[0])[:, None]
        return ranking.Ranking(to_host(columns), to_host(values[rows, columns]))
