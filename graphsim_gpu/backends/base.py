"""The backend interface. Operations that need only the array API are written here, once."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core import memory
from ..core.arrays import HOST, Array, Place, cast, to_host, type_name
from ..core.sparse import Csr

_TINY = 1e-37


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


class Backend(ABC):
    """Coarse, batched operations on one device. Arrays are contiguous and live at `place`."""

    name: str
    place: Place = HOST
    has_float64 = True
    mixes_precision = False
    """Whether `sweep` takes float32 terms beside a float64 total, and sums in float64."""
    failures: tuple[type[BaseException], ...] = ()
    """Errors that mean the device, and not the input, is at fault."""

    def describe(self) -> str:
        """One line on versions and hardware."""
        return self.name

    def require(self, needed: float, job: str, advice: str) -> None:
        """Refuse a job that does not fit the device."""
        memory.require(needed, job, advice, None if self.place.on_host else self.free_bytes())

    def free_bytes(self) -> int:
        return memory.available_bytes()

    def block_width(self, n_rows: int, n_columns: int) -> int:
        """How many of `n_columns` dense columns to sweep at once. It may round up."""
        return min(n_columns, max(16, 2**21 // max(n_rows, 1)))

    def empty(self, shape: tuple[int, ...], dtype: str) -> Array:
        """Working memory, laid out as this backend's sweeps like it."""
        return self.place.empty(shape, dtype)

    @abstractmethod
    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        """Prepare `diag(scale) @ matrix` for products with blocks of `dtype`."""

    @abstractmethod
    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        """`out = operator @ block`."""

    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        """Add one term to a series: `out = operator @ term; total += out`."""
        self.multiply(operator, term, out)
        total += out
        return self._step(out, total)

    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        """Start the series for `X = seed_block(columns, seeds) + operator @ X`.

        The first guess has ones in place of the seeds, so that a kernel need read only each
        neighbour's column. `total` becomes the second guess, and `out` its difference to the first.
        """
        xp, width, seeds = self.place.xp, total.shape[1], cast(seeds, type_name(total))
        guess = self.seed_block(columns, xp.ones_like(seeds), width)
        self.multiply(operator, guess, out)
        total[...] = out + guess * seeds[:, None]
        out += guess * (seeds - 1)[:, None]
        return self._step(out, total)

    def _step(self, term: Array, total: Array) -> Step:
        xp = self.place.xp
        squares = term * term / (total + _TINY)
        return Step(*map(math.sqrt, to_host(xp.stack([xp.max(squares), xp.sum(squares)]))))

    def seed_block(self, columns: Array, seeds: Array, width: int) -> Array:
        """Row i holds `seeds[i]` in column `columns[i]`, if the block has such a column."""
        return (columns[:, None] == self.place.arange(width)) * seeds[:, None]

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        """Compare the square roots of two non-negative blocks."""
        xp = self.place.xp
        wide = "float64" if self.has_float64 else "float32"
        gap = xp.abs(xp.sqrt(a) - xp.sqrt(b))
        by_row = cast(xp.sum(gap, axis=1), wide) * row_weights
        squared, by_size = xp.sum(gap * gap, axis=1), xp.sum(xp.abs(a - b), axis=1)
        return RootSums(*(float(xp.sum(cast(rows, wide))) for rows in (squared, by_row, by_size)))
