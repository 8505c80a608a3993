"""Comparing a backend's operations with the plain CPU ones, on inputs of every size class.

Each check runs some operations on fixed random input, and returns all their results. Odd sizes lie
on a kernel's boundaries. The input is such as a real job could give: libraries refuse any other.
`make mutants` proves that these checks can fail.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, to_host
from ..core.errors import one_line
from ..core.segments import offsets_of
from ..core.sparse import Csr
from .base import Backend, Neighborhoods
from .problems import Problems
from .scipy_backend import ScipyBackend
from .workload import Operation

_WIDTH = 16
_N_ROWS = 1100
"""The test matrix has so many rows that a sweep has more blocks than threads, and a fold loops."""


class _Setting(NamedTuple):
    """The sizes of a check. No grid is a multiple of `odd_width`, if the backend allows that."""

    dtype: str
    odd_width: int


def _random_rows(lengths: list[int], n_columns: int) -> Csr:
    """Return rising rows that repeat no column, unless they are longer than there are columns."""
    random = np.random.default_rng(0)
    rows = [np.sort(random.choice(n_columns, length, length > n_columns)) for length in lengths]
    return Csr(offsets_of(np.array(lengths)), np.concatenate(rows).astype(np.int32))


def _sweeps(backend: Backend, setting: _Setting) -> list[Array]:
    random = np.random.default_rng(1)
    device = backend.device
    dtype = setting.dtype
    pattern = _random_rows([700, 0, 256, 257] + [3] * (_N_ROWS - 4), _N_ROWS)
    # Some lie outside the block, by as much as a byte would wrap around.
    outside = random.choice([0, 0, 0, -256, 256], _N_ROWS)
    columns = device.asarray(random.integers(_WIDTH, size=_N_ROWS) + outside, "int32")
    results: list[Array] = []
    for values, width in ((None, _WIDTH), (random.random(pattern.n_entries), setting.odd_width)):
        shape = (_N_ROWS, width)
        seeds = device.asarray(1 - random.random(_N_ROWS) / 9, "float64")
        matrix = pattern.with_values(values)
        operator = backend.operator(matrix, seeds / 800, dtype)
        term_dtype = "float32" if backend.mixes_precision and values is None else dtype
        total = backend.empty(shape, dtype)
        image = backend.empty(shape, dtype)
        first_term = backend.empty(shape, term_dtype)
        second_term = backend.empty(shape, term_dtype)

        results += operator.first_sweep(columns, seeds, total, first_term)
        results += operator.sweep(first_term, total, second_term)
        operator.multiply(total, image)
        results += [total, image, *backend.root_sums(total, image, seeds)]
        if dtype == "float64":
            vector_image = backend.empty((_N_ROWS, 1), dtype)
            operator.multiply(device.asarray(random.normal(size=(_N_ROWS, 1))), vector_image)
            odd_block = device.asarray(random.normal(size=(2, 300, 7)))
            results += [vector_image, backend.column_dots(odd_block, odd_block - 1)]
    return results


def _assignments(backend: Backend, setting: _Setting) -> list[Array]:
    """Solve several problems for each kind of team, so that memory shared by mistake shows."""
    dtype = setting.dtype
    shapes = [(0, 2), (1, 1), (4, 4), (8, 5), (9, 40), (20, 20), (130, 3), (17, 140)]
    n_rows, n_columns = np.transpose(shapes * 2 + [(3, 129)] * 3 + [(23, 22)])
    random = np.random.default_rng(2)
    # A term that all rows share makes them compete, so that searches are long.
    matrices = [
        random.random(shape) + 3 * random.random(shape[1]) for shape in zip(n_rows, n_columns)
    ]
    batches = [
        (np.concatenate(matrices, axis=None), Problems.packed(n_rows, n_columns), True),
        (random.random(150 * 3 * 4), Problems.uniform(150, 3, 4), False),
    ]
    results: list[Array] = []
    for costs, problems, maximize in batches:
        results += backend.assign(backend.device.asarray(costs, dtype), problems, maximize)

    costs = np.array([[1, np.inf, 2, np.inf], [1, np.nan, 2, 3], [1, np.inf, 2, 3]]).ravel()
    flat = backend.device.asarray(costs, dtype)
    return [*results, backend.assign(flat, Problems.uniform(3, 2, 2), maximize=False).totals]


def _random_items(degrees: list[int], part_size: int = 4) -> Neighborhoods:
    """Return random items of these degrees. The last has a label of its own."""
    count = len(degrees)
    parts = np.arange(count, dtype=np.int32) // part_size
    labels = np.zeros(count, np.int32)
    labels[-1] = 1

    def within_parts(lengths: list[int]) -> Csr:
        rows = _random_rows(lengths, count)
        own_parts = parts[rows.entry_rows()]
        places = rows.indices % np.bincount(parts)[own_parts]
        return Csr(rows.indptr, (own_parts * part_size + places).astype(np.int32))

    directions = (within_parts(degrees), within_parts(np.minimum(degrees[::-1], 3).tolist()))
    return Neighborhoods(directions, labels, parts, int(parts[-1]) + 1)


def _matching(backend: Backend, setting: _Setting) -> list[Array]:
    dtype = setting.dtype
    a = _random_items([130, 0, 1, 2, 12, 3])
    b = _random_items([5, 0, 17, 1, 2, 2, 2, 1, 22, 23, 1, 1, 2])
    one_part = _random_items([0, 1, 2, 1, 0] * 7, part_size=35)
    results: list[Array] = []
    for rows, columns in ((a, b), (b, b), (one_part, one_part)):
        shape = (rows.n_items, columns.n_items)
        scores = np.random.default_rng(3).random(shape)
        active = np.ones((rows.n_parts, columns.n_parts), bool)
        active[1:2, 1:2] = False
        scores[0, 0] = 0  # The largest change then comes early, where a kernel could forget it.
        if rows is columns:
            scores = (scores + scores.T) / 2
        out = backend.empty(shape, dtype)
        plan = backend.matching_plan(rows, columns)
        results += [
            plan.sweep(backend.device.asarray(scores, dtype), out, active, damping=0.1),
            out,
        ]
    return results


def _overlaps(backend: Backend, setting: _Setting) -> list[Array]:
    from scipy.sparse import csr_array

    n_tokens = 5
    counts = csr_array(np.random.default_rng(4).integers(-2, 4, (900, n_tokens)).clip(0))
    items = Csr.from_scipy(counts.astype(np.int32))
    index = items.transposed(n_tokens).to_device(backend.device)
    batches = (items.take_rows(np.arange(n_queries)) for n_queries in (1, 9))
    return [backend.overlap(queries, index, items.n_rows) for queries in batches]


def _ranking(backend: Backend, setting: _Setting) -> list[Array]:
    values = np.random.default_rng(6).integers(-3, 150, (5, 300))
    results: list[Array] = []
    for value_type, count in product(("int32", "float64"), (6, 100)):
        results += backend.smallest(backend.device.asarray(values, value_type), count)
    return results


def _dense_algebra(backend: Backend, setting: _Setting) -> list[Array]:
    """Run some dense algebra, whose libraries are the ones most often missing."""
    device = backend.device
    matrices = np.eye(5) - np.random.default_rng(5).random((9, 5, 5)) / 6
    inverses = device.xp.linalg.inv(device.asarray(matrices, "float64"))
    rows = device.asarray(inverses).reshape(-1, 25)
    return [backend.distances(rows, rows)]


_CHECKS: dict[Operation, Callable[[Backend, _Setting], list[Array]]] = {
    Operation.SWEEPS: _sweeps,
    Operation.ASSIGNMENTS: _assignments,
    Operation.MATCHING: _matching,
    Operation.OVERLAPS: _overlaps,
    Operation.RANKING: _ranking,
    Operation.DENSE_ALGEBRA: _dense_algebra,
}
_USE_DTYPE = (Operation.SWEEPS, Operation.ASSIGNMENTS, Operation.MATCHING)


def _fault(backend: Backend, operation: Operation, dtype: str) -> str | None:
    run = _CHECKS[operation]
    try:
        setting = _Setting(dtype, odd_width=backend.block_width(_N_ROWS, 7))
        with backend.device.activate():
            found = [to_host(result) for result in run(backend, setting)]
    except Exception as error:  # A broken installation can raise anything at all.
        return f"{type(error).__name__}: {one_line(error)}"
    expected = run(ScipyBackend(), setting)
    rtol = 1e-6 if dtype == "float64" else 1e-3
    for ours, theirs in zip(found, expected, strict=True):
        has_shape = ours.shape == np.shape(theirs)
        if not (has_shape and np.allclose(ours, theirs, rtol, rtol * 1e-3, equal_nan=True)):
            return "its results differ from the CPU's"
    return None


def _dtypes(backend: Backend) -> list[str]:
    return ["float64", "float32"] if backend.device.has_float64 else ["float32"]


def short_check(backend: Backend, operation: Operation) -> str | None:
    """Run the first of `full_check` for this operation, and return what went wrong, if anything."""
    return _fault(backend, operation, _dtypes(backend)[0])


def full_check(backend: Backend) -> Iterator[tuple[str, str | None]]:
    """Yield each check's name, and what went wrong if anything did."""
    usual, *others = _dtypes(backend)
    stressed = backend.stress_configuration()
    for operation in _CHECKS:
        yield f"{operation.value}, {usual}", short_check(backend, operation)
        if operation in _USE_DTYPE:
            for dtype in others:
                yield f"{operation.value}, {dtype}", _fault(backend, operation, dtype)
    # These go last: a stray address would spoil the card for all that follows.
    if stressed is not None:
        for operation in _CHECKS:
            yield f"{operation.value}, as if huge", _fault(stressed, operation, usual)
