"""Comparing a backend's operations with the plain CPU ones, on inputs of every size class."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.devices import to_host
from ..core.errors import one_line
from ..core.segments import offsets_of
from ..core.sparse import Csr
from .base import Backend, Neighborhoods, Problems
from .scipy_backend import ScipyBackend


def _rows(lengths: list[int], n_columns: int) -> Csr:
    columns = np.random.default_rng(0).integers(n_columns, size=sum(lengths), dtype=np.int32)
    return Csr(offsets_of(np.array(lengths)), columns)


def _sweeps(backend: Backend, dtype: str, size: int) -> list[Any]:
    place, n_rows, random = backend.device, 30 * size, np.random.default_rng(1)
    pattern = _rows([700, 0, 256, 257] + [3] * (n_rows - 4), n_rows)
    columns = place.asarray(random.integers(-1, 16, n_rows), "int32")
    results: list[Any] = []
    for values in (None, random.random(pattern.n_entries)):
        seeds = place.asarray(1 - random.random(n_rows) / 9, "float64")
        operator = backend.operator(
            Csr(pattern.indptr, pattern.indices, values), seeds / 800, dtype
        )
        narrow = "float32" if backend.mixes_precision and values is None else dtype
        total, product = (backend.empty((n_rows, 16), dtype) for _ in range(2))
        term, following = (backend.empty((n_rows, 16), narrow) for _ in range(2))
        results += backend.first_sweep(operator, columns, seeds, total, term)
        results += backend.sweep(operator, term, total, following)
        backend.multiply(operator, total, product)
        results += [total, product, *backend.root_sums(total, product, seeds)]
    return results


def _assignments(backend: Backend, dtype: str, size: int) -> list[Any]:
    shapes = [(0, 2), (1, 1), (4, 4), (8, 5), (9, 40), (20, 20), (130, 3), (4 * size, 140)]
    problems = Problems.packed(*np.array(shapes * size).T.copy())
    costs = np.random.default_rng(2).random(int(np.sum(problems.n_rows * problems.n_columns)))
    return list(backend.assign(backend.device.asarray(costs, dtype), problems, maximize=True))


def _matching(backend: Backend, dtype: str, size: int) -> list[Any]:
    def items(degrees: list[int]) -> Neighborhoods:
        count = len(degrees)
        owners, labels = np.arange(count, dtype=np.int32) // 4, np.zeros(count, np.int32)
        labels[-1] = 1
        sides = _rows(degrees, count), _rows(degrees[::-1], count)
        return Neighborhoods(sides, labels, owners, int(owners[-1]) + 1)

    a, b = items([130, 0, 1, 2, 12, 3]), items([5, 0, 9, 1] * size + [2])
    start = np.random.default_rng(3).random((len(a.labels), len(b.labels)))
    scores, active = backend.device.asarray(start, dtype), np.ones((a.n_owners, b.n_owners), bool)
    active[1, 0] = False
    out = backend.empty(start.shape, dtype)
    return [backend.matching_plan(a, b).sweep(scores, out, active, 0.1), out]


def _overlaps(backend: Backend, dtype: str, size: int) -> list[Any]:
    from scipy.sparse import csr_array

    counts = csr_array(np.random.default_rng(4).integers(-2, 4, (300 * size, 5)).clip(0))
    items = Csr(counts.indptr.astype(np.int64), counts.indices, counts.data.astype(np.int32))
    index = items.transposed(5).to_device(backend.device)
    return [
        backend.overlap(items.take_rows(np.arange(count)), index, items.n_rows) for count in (1, 9)
    ]


def _dense_algebra(backend: Backend, dtype: str, size: int) -> list[Any]:
    """Not ours, but the libraries behind it are the ones most often missing."""
    matrices = np.eye(5) - np.random.default_rng(5).random((3 * size, 5, 5)) / 6
    inverses = backend.device.xp.linalg.inv(backend.device.asarray(matrices, "float64"))
    rows = backend.device.asarray(inverses).reshape(-1, 25)
    return [backend.distances(rows, rows)]


_CHECKS: dict[str, Callable[[Backend, str, int], list[Any]]] = {
    "sweeps": _sweeps,
    "assignments": _assignments,
    "neighbor matching": _matching,
    "overlaps": _overlaps,
    "dense algebra": _dense_algebra,
}


def check(backend: Backend, full: bool) -> Iterator[tuple[str, str | None]]:
    """Each check's name, and what went wrong if anything did."""
    dtypes = ["float64", "float32"] if backend.device.has_float64 else ["float32"]
    size = 3 if full else 1
    for dtype in dtypes if full else dtypes[:1]:
        for name, operation in _CHECKS.items():
            expected = operation(ScipyBackend(), dtype, size)
            try:
                with backend.device.activate():
                    found = list(map(to_host, operation(backend, dtype, size)))
            except Exception as error:  # A broken installation can raise anything at all.
                yield f"{name}, {dtype}", f"{type(error).__name__}: {one_line(error)}"
                continue
            rtol = 1e-6 if dtype == "float64" else 1e-3
            same = all(np.allclose(x, y, rtol, rtol * 1e-3) for x, y in zip(found, expected))
            yield f"{name}, {dtype}", None if same else "its results differ from the CPU's"
