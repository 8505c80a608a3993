"""Many assignment problems at once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np

from ..backends.array_assignment import shortest_augmenting_paths
from ..backends.base import Backend, Problems, cost_limit
from ..backends.dispatch import Target
from ..core.devices import HOST, Array, Device, device_of, dtype_name, result_device, to_host
from ..core.errors import InputError, InputTypeError
from ..core.options import float_type
from ..core.segments import chunk_ranges, chunk_segments, offsets_of, segment_ids
from ..runtime.progress import Progress

_ENTRIES_PER_PART = 2**23
_EXACT_INTEGERS = {"float64": 2**53, "float32": 2**24}


@dataclass(frozen=True, repr=False)
class AssignmentResult:
    columns: Any
    """For each problem, each row's column or -1: an array, or a list of arrays for a list."""
    totals: Array
    backend: str

    def __repr__(self) -> str:
        return f"AssignmentResult({len(self.totals):,} problems, backend={self.backend!r})"


def _is_integer(array: Array) -> bool:
    return dtype_name(array).startswith(("int", "uint", "bool"))


def _matrices(costs: Any, what: str, n_dimensions: int) -> Array:
    place = device_of(costs)
    try:
        array = np.asarray(costs) if place == HOST else place.asarray(costs)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    if array.shape == (0,):
        array = array.reshape((0,) * n_dimensions)
    if array.ndim != n_dimensions:
        raise InputError(
            f"{what} has shape {tuple(array.shape)}; give a (batch, rows, columns) array or a list "
            "of matrices. For a single matrix, pass [matrix]"
        )
    if not (_is_integer(array) or "float" in dtype_name(array)):
        raise InputTypeError(f"{what} holds {array.dtype}; use real numbers or 64-bit integers")
    return array


class _Batch:
    """The caller's problems, handed out in parts of bounded size."""

    def __init__(self, costs: Any) -> None:
        self.uniform = hasattr(costs, "shape") and "object" not in str(getattr(costs, "dtype", ""))
        if self.uniform:
            self.costs = _matrices(costs, "costs", 3)
            self.origin, self.is_integer = device_of(self.costs), _is_integer(self.costs)
            self.n_entries = math.prod(self.costs.shape)
            return
        if not isinstance(costs, Iterable):
            raise InputTypeError(f"costs is {costs!r}; give an array or a list of matrices")
        self.costs = list(costs)
        # A long list of NumPy matrices is checked without a Python loop.
        plain = set(map(type, self.costs)) == {np.ndarray}
        forms = set(map(attrgetter("dtype.kind", "ndim"), self.costs)) if plain else set()
        if not plain or not forms <= {(kind, 2) for kind in "biuf"}:
            self.costs = [
                _matrices(matrix, f"problem {at}", 2) for at, matrix in enumerate(self.costs)
            ]
        self.origin = HOST if plain else result_device(*set(map(device_of, self.costs)))
        sizes = chain.from_iterable(map(attrgetter("shape"), self.costs))
        self.shapes = np.fromiter(sizes, np.int64).reshape(-1, 2)
        filled = list(compress(self.costs, self.shapes.prod(axis=1)))
        self.is_integer = all(
            map(_is_integer, dict(zip(map(attrgetter("dtype"), filled), filled)).values())
        )
        self.n_entries = int(self.shapes.prod(axis=1).sum())

    def parts(self, entries: int) -> list[tuple[int, int]]:
        if self.uniform:
            return chunk_ranges(len(self.costs), entries // max(math.prod(self.costs.shape[1:]), 1))
        return chunk_segments(offsets_of(self.shapes.prod(axis=1)), entries)

    def part(self, start: int, stop: int, place: Device, dtype: str) -> tuple[Array, Problems]:
        costs = self.costs[start:stop]
        if self.uniform:
            problems = Problems.uniform(*costs.shape)
        else:
            problems = Problems.packed(*self.shapes[start:stop].T.copy())
            if self.origin == HOST:
                costs = np.concatenate(costs, axis=None, dtype=dtype, casting="unsafe")
            else:
                costs = place.xp.concat([place.asarray(m, dtype).reshape(-1) for m in costs])
        return place.asarray(costs, dtype).reshape(-1), problems


def _rescued(backend: Backend, matrix: np.ndarray, at: int, maximize: bool, dtype: str) -> Any:
    """Say what is wrong with a problem that was not solved, or solve it if only its scale was."""
    matrix, forbidden = matrix.astype(np.float64), -math.inf if maximize else math.inf
    if (bad := np.argwhere(np.isnan(matrix) | (matrix == -forbidden))).size:
        row, column = bad[0]
        raise InputError(
            f"problem {at} holds {matrix[row, column]} at row {row}, column {column}; "
            f"costs must be finite, or {forbidden} for a forbidden pair"
        )
    largest = np.abs(matrix[np.isfinite(matrix)]).max(initial=0.0)
    if largest >= cost_limit(dtype):
        shift = math.frexp(largest / cost_limit(dtype))[1] + 1
        problems = Problems.packed(*np.array(matrix.shape)[:, None])
        scaled = backend.device.asarray(np.ldexp(matrix, -shift).ravel(), dtype)
        columns, totals = map(to_host, backend.assign(scaled, problems, maximize))
        if not math.isnan(totals[0]):
            return columns, sum(matrix[columns >= 0, columns[columns >= 0]].tolist())
    raise InputError(f"problem {at} is infeasible: no assignment avoids the forbidden pairs")


def _solved_in_integers(matrix: np.ndarray, maximize: bool) -> tuple[np.ndarray, int]:
    """Slow and exact, for integers too large for floats to add."""
    exact, tall = matrix.astype(object), matrix.shape[0] > matrix.shape[1]
    wide = (exact.T if tall else exact) * (-1 if maximize else 1)
    chosen = shortest_augmenting_paths(wide[None], np.array([len(wide)]))[0]
    rows, chosen = (chosen, np.arange(len(wide))) if tall else (np.arange(len(wide)), chosen)
    columns = np.full(len(matrix), -1)
    columns[rows] = chosen
    return columns, sum(exact[rows, chosen])


def _too_large_for_floats(flat: Array, problems: Problems, dtype: str) -> np.ndarray:
    xp = device_of(flat).xp
    limit = _EXACT_INTEGERS[dtype] / (4 * np.minimum(problems.n_rows, problems.n_columns).max() + 4)
    if not flat.shape[0] or max(float(xp.max(flat)), -float(xp.min(flat))) < limit:
        return np.zeros(0, np.int64)
    holders = segment_ids(np.append(problems.spelled_out().starts, flat.shape[0]))
    return np.unique(holders[to_host(xp.abs(flat) >= limit)])


def _solve_part(
    backend: Backend, batch: _Batch, start: int, stop: int, maximize: bool, dtype: str
) -> tuple[Array, Array]:
    place = backend.device
    with np.errstate(over="ignore"):
        flat, problems = batch.part(start, stop, place, dtype)
    largest = problems.most_entries()
    backend.require(8 * largest, f"a problem of {largest:,} costs", "use a machine with more")
    columns, totals = backend.assign(flat, problems, maximize)
    if batch.is_integer:
        again = _too_large_for_floats(flat, problems, dtype)
        totals[place.asarray(again)] = 0
    else:
        again = to_host(place.xp.nonzero(place.xp.isnan(totals))[0])
    totals = place.asarray(totals, "int64" if batch.is_integer else dtype)
    first_rows = problems.first_rows() if len(again) else again
    for at in again.tolist():
        matrix = to_host(batch.costs[start + at])
        if batch.is_integer:
            chosen, total = _solved_in_integers(matrix, maximize)
            if not -(2**63) <= total < 2**63:
                raise InputError(f"problem {start + at}'s total overflows 64 bits; pass floats")
        else:
            chosen, total = _rescued(backend, matrix, start + at, maximize, dtype)
        columns[first_rows[at] : first_rows[at + 1]], totals[at] = place.asarray(chosen), total
    return batch.origin.asarray(columns, "int64"), batch.origin.asarray(totals)


def linear_assignment(
    costs: Any,
    *,
    maximize: bool = False,
    dtype: Any = "float64",
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> AssignmentResult:
    """Solve a batch of assignment problems exactly, by shortest augmenting paths.

    `costs` is a (batch, n, m) array, or a list of matrices of any shapes. Each problem pairs
    min(n, m) rows with distinct columns, in O(n m min(n, m)) time at worst. `inf` forbids a pair
    (`-inf` when maximising). Integer costs get exact int64 totals. Among equally good
    assignments, backends may choose differently.

    >>> result = linear_assignment([[[4, 1], [2, 3]], [[7], [5]]])
    >>> [columns.tolist() for columns in result.columns], result.totals.tolist()
    ([[1, 0], [-1, 0]], [3, 5])
    """
    target, dtype, batch = Target.of(backend, device), float_type(dtype), _Batch(costs)
    origin, count = batch.origin, len(batch.costs)

    def job(chosen: Backend) -> AssignmentResult:
        chosen.require_type(dtype)
        parts = []
        with Progress(progress, "assignments", count) as bar:
            for start, stop in batch.parts(chosen.fitting(_ENTRIES_PER_PART, 32)):
                parts.append(_solve_part(chosen, batch, start, stop, bool(maximize), dtype))
                bar.advance(stop - start)
        parts = parts or [(origin.zeros(0, "int64"), origin.zeros(0, dtype))]
        columns, totals = parts[0] if len(parts) == 1 else map(origin.xp.concat, zip(*parts))
        if batch.uniform:
            return AssignmentResult(columns.reshape(batch.costs.shape[:2]), totals, chosen.name)
        bounds = offsets_of(batch.shapes[:, 0]).tolist()
        split = list(map(columns.__getitem__, map(slice, bounds, bounds[1:])))
        return AssignmentResult(split, totals, chosen.name)

    return target.run(job, 3e-6 * count + 5e-8 * batch.n_entries, origin)
