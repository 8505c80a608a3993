"""Comparing a backend's operations with the plain CPU ones, on inputs of every size class.

Each check runs some operations on fixed random input, and returns all their results. Its `scale`
is 1 for the short check and larger for the full one. Odd sizes lie on a kernel's boundaries.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..core.devices import Array, to_host
from ..core.errors import one_line
from ..core.segments import offsets_of
from ..core.sparse import Csr
from .base import Backend, Neighborhoods
from .problems import Problems
from .scipy_backend import ScipyBackend

_WIDTH = 16


def _random_rows(lengths: list[int], n_columns: int) -> Csr:
    columns = np.random.default_rng(0).integers(n_columns, size=sum(lengths), dtype=np.int32)
    return Csr(offsets_of(np.array(lengths)), columns)


def _sweeps(backend: Backend, dtype: str, scale: int) -> list[Array]:
    random = np.random.default_rng(1)
    n_rows = 30 * scale
    shape = (n_rows, _WIDTH)
    pattern = _random_rows([700, 0, 256, 257] + [3] * (n_rows - 4), n_rows)
    columns = backend.device.asarray(random.integers(-1, _WIDTH, n_rows), "int32")
    results: list[Array] = []
    for values in (None, random.random(pattern.n_entries)):
        seeds = backend.device.asarray(1 - random.random(n_rows) / 9, "float64")
        matrix = Csr(pattern.indptr, pattern.indices, values)
        operator = backend.operator(matrix, seeds / 800, dtype)
        term_dtype = "float32" if backend.mixes_precision and values is None else dtype
        total = backend.empty(shape, dtype)
        product = backend.empty(shape, dtype)
        first_term = backend.empty(shape, term_dtype)
        second_term = backend.empty(shape, term_dtype)

        results += operator.first_sweep(columns, seeds, total, first_term)
        results += operator.sweep(first_term, total, second_term)
        operator.multiply(total, product)
        results += [total, product, *backend.root_sums(total, product, seeds)]
    return results


def _assignments(backend: Backend, dtype: str, scale: int) -> list[Array]:
    shapes = [(0, 2), (1, 1), (4, 4), (8, 5), (9, 40), (20, 20), (130, 3), (4 * scale, 140)]
    n_rows, n_columns = np.transpose(shapes * scale)
    costs = np.random.default_rng(2).random(int(np.sum(n_rows * n_columns)))
    problems = Problems.packed(n_rows, n_columns)
    return list(backend.assign(backend.device.asarray(costs, dtype), problems, maximize=True))


def _random_items(degrees: list[int]) -> Neighborhoods:
    """In parts of four. The last item has a label of its own."""
    count = len(degrees)
    parts = np.arange(count, dtype=np.int32) // 4
    labels = np.zeros(count, np.int32)
    labels[-1] = 1
    directions = (_random_rows(degrees, count), _random_rows(degrees[::-1], count))
    return Neighborhoods(directions, labels, parts, int(parts[-1]) + 1)


def _matching(backend: Backend, dtype: str, scale: int) -> list[Array]:
    a = _random_items([130, 0, 1, 2, 12, 3])
    b = _random_items([5, 0, 9, 1] * scale + [2])
    shape = (a.n_items, b.n_items)
    scores = backend.device.asarray(np.random.default_rng(3).random(shape), dtype)
    active = np.ones((a.n_parts, b.n_parts), bool)
    active[1, 0] = False
    out = backend.empty(shape, dtype)
    changes = backend.matching_plan(a, b).sweep(scores, out, active, damping=0.1)
    return [changes, out]


def _overlaps(backend: Backend, dtype: str, scale: int) -> list[Array]:
    from scipy.sparse import csr_array

    n_features = 5
    counts = csr_array(np.random.default_rng(4).integers(-2, 4, (300 * scale, n_features)).clip(0))
    items = Csr(counts.indptr.astype(np.int64), counts.indices, counts.data.astype(np.int32))
    index = items.transposed(n_features).to_device(backend.device)
    batches = (items.take_rows(np.arange(n_queries)) for n_queries in (1, 9))
    return [backend.overlap(queries, index, items.n_rows) for queries in batches]


def _dense_algebra(backend: Backend, dtype: str, scale: int) -> list[Array]:
    """Not ours, but the libraries behind it are the ones most often missing."""
    device = backend.device
    matrices = np.eye(5) - np.random.default_rng(5).random((3 * scale, 5, 5)) / 6
    inverses = device.xp.linalg.inv(device.asarray(matrices, "float64"))
    rows = device.asarray(inverses).reshape(-1, 25)
    return [backend.distances(rows, rows)]


_Check = Callable[[Backend, str, int], list[Array]]
_CHECKS: dict[str, _Check] = {
    "sweeps": _sweeps,
    "assignments": _assignments,
    "neighbor matching": _matching,
    "overlaps": _overlaps,
    "dense algebra": _dense_algebra,
}


def _fault(run: _Check, backend: Backend, dtype: str, scale: int) -> str | None:
    expected = run(ScipyBackend(), dtype, scale)
    try:
        with backend.device.activate():
            found = [to_host(result) for result in run(backend, dtype, scale)]
    except Exception as error:  # A broken installation can raise anything at all.
        return f"{type(error).__name__}: {one_line(error)}"
    rtol = 1e-6 if dtype == "float64" else 1e-3
    if all(np.allclose(ours, theirs, rtol, rtol * 1e-3) for ours, theirs in zip(found, expected)):
        return None
    return "its results differ from the CPU's"


def check(backend: Backend, full: bool) -> Iterator[tuple[str, str | None]]:
    """Each check's name, and what went wrong if anything did."""
    dtypes = ["float64", "float32"] if backend.device.has_float64 else ["float32"]
    for dtype in dtypes if full else dtypes[:1]:
        for name, run in _CHECKS.items():
            yield f"{name}, {dtype}", _fault(run, backend, dtype, scale=3 if full else 1)
