"""The distance of two graphs, summed over blocks of columns to a relative tolerance."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array, device_of, largest, namespace, to_host
from ...core.types import Float64s, Int32s, Int64s
from ...runtime.bulk import elementwise, over_chunks
from ...runtime.progress import Progress
from . import dense
from .algebra import Algebra, DenseAlgebra, SparseAlgebra
from .cancellation import refined_gaps, rounding_of
from .groups import Grouping
from .options import DeltaConOptions
from .solver import Solver, require_blocks
from .stopping import (
    DOUBLE,
    MIXED,
    SINGLE,
    DistanceGoal,
    Precision,
    TooCoarseError,
    check_conditioning,
)
from .system import System
from .system_pair import SystemPair


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of both graphs' affinities.

    Attributes:
        affinities: (graph, node, column). Valid only until the next block is solved.
        squared_distance: What these columns add to it.
        n_sweeps: How often each graph was swept, which is 0 for a direct solve.
        refined_gaps: (node, column), on the host, if subtracting the roots would not meet `tol`.
        squared_error: What rounding may have changed in `squared_distance`, even so.
    """

    affinities: Array
    squared_distance: float
    n_sweeps: int
    refined_gaps: Float64s | None = None
    squared_error: float = 0.0

    def _squared_gaps(self, rows: Int64s | slice) -> Array:
        if self.refined_gaps is not None:
            return self.refined_gaps[rows] ** 2
        device = device_of(self.affinities)
        own = rows if isinstance(rows, slice) else device.asarray(rows, "int64")
        gaps = device.xp.sqrt(self.affinities[0][own])
        gaps -= device.xp.sqrt(self.affinities[1][own])
        gaps *= gaps
        return gaps

    def row_squares(self, rows: Int64s) -> Float64s:
        """Return what each of these rows adds to `squared_distance`."""
        squares = self._squared_gaps(rows)
        return to_host(namespace(squares).einsum("nc->n", squares))

    def column_squares(self) -> Float64s:
        """Return what each column adds to `squared_distance`."""

        def sums_of(rows: slice) -> Float64s:
            squares = self._squared_gaps(rows)
            return to_host(namespace(squares).einsum("nc->c", squares))

        if not device_of(self.affinities).is_cpu:
            return sums_of(slice(None))
        return np.sum(over_chunks(sums_of, *self.affinities.shape[1:]), axis=0, dtype=np.float64)


def _refined(
    block: Block,
    algebra: Algebra,
    system_pair: SystemPair,
    columns: Int32s,
    rounding: float,
    tol: float,
) -> Block:
    affinities = HOST.asarray(block.affinities, "float64")
    gaps, relative_error = refined_gaps(algebra, system_pair, columns, affinities, rounding, tol)
    squared = float(np.einsum("nc,nc->", gaps, gaps))
    error = 2 * relative_error * squared
    return replace(block, squared_distance=squared, refined_gaps=gaps, squared_error=error)


def solve_pair(
    backend: Backend,
    system_pair: SystemPair,
    grouping: Grouping,
    options: DeltaConOptions,
    progress: bool,
) -> Iterator[Block]:
    """Yield all blocks of two systems on the same nodes. There are none if the graphs are equal."""
    if system_pair.are_equal:
        return
    if backend.device.has_float64 and dense.suits(system_pair.n_nodes, grouping.n_columns):
        yield _solve_densely(backend, system_pair, grouping, options.tol)
        return
    width = backend.block_width(system_pair.n_nodes, grouping.n_columns)
    first_columns = range(0, grouping.n_columns, width)
    n_blocks = len(first_columns)
    columns = backend.device.asarray(grouping.columns, "int32")
    squared_so_far = 0.0
    with Progress(progress, "DeltaCon", n_blocks if n_blocks > 1 else None) as bar:
        solver = BlockSolver(backend, system_pair, width, options, bar.pulse)
        for first_column in first_columns:
            # A block far from every change may spend a little of what the others earned.
            block = solver.solve(columns - first_column, credit=squared_so_far / (2 * n_blocks))
            squared_so_far += block.squared_distance
            yield block
            bar.advance()


def _solve_densely(
    backend: Backend, system_pair: SystemPair, grouping: Grouping, tol: float
) -> Block:
    xp = backend.device.xp
    affinities = dense.solve(backend.device, system_pair.systems, grouping)
    amplification = largest(xp.sum(affinities, axis=2))
    check_conditioning(amplification, tol)
    gaps = xp.sqrt(affinities[0]) - xp.sqrt(affinities[1])
    block = Block(affinities, float(xp.sum(gaps * gaps)), n_sweeps=0)

    rounding = max(rounding_of(system, amplification) for system in system_pair.systems)
    absolute = float(xp.sum(xp.abs(affinities[0] - affinities[1])))
    if rounding * absolute < tol * block.squared_distance:
        return block
    return _refined(block, DenseAlgebra(), system_pair, grouping.columns, rounding, tol)


def _cheapest_precision(backend: Backend, systems: Sequence[System], dtype: str) -> Precision:
    # Seeds far from the first guess of 1 cancel in the first terms.
    if any(float(system.seeds.min()) < 0.5 for system in systems):
        return DOUBLE
    if dtype == "float32":
        return SINGLE
    return MIXED if backend.mixes_precision else DOUBLE


class BlockSolver:
    """Sweeps block after block in the same memory, and in the cheapest precision that will do."""

    def __init__(
        self,
        backend: Backend,
        system_pair: SystemPair,
        width: int,
        options: DeltaConOptions,
        on_product: Callable[[], None],
    ) -> None:
        check_conditioning(1.0, options.tol)
        systems = system_pair.systems
        require_blocks(backend, systems, width)
        device = backend.device
        self._backend = backend
        self._system_pair = system_pair
        self._width = width
        self._tol = options.sweep_tol
        self._on_product = on_product
        sqrt = device.xp.sqrt
        row_sums = [device.asarray(system.row_sums) for system in systems]
        self._reach = elementwise(lambda a, b: sqrt(a) + sqrt(b), *row_sums)
        self._precision = _cheapest_precision(backend, systems, options.dtype)
        self._solver: Solver | None = None
        self._least_rounding = max(rounding_of(system, 1.0) for system in systems)

    def solve(self, columns: Array, credit: float = 0.0) -> Block:
        """Solve one block. `columns` holds the column that each node seeds.

        `credit` counts as part of the squared distance, to which the tolerance is relative.
        """
        try:
            return self._solve_in_precision(columns, credit)
        except TooCoarseError:
            self._precision = DOUBLE
        self._solver = None  # Its memory is free before the next one takes any.
        return self._solve_in_precision(columns, credit)

    def _solve_in_precision(self, columns: Array, credit: float) -> Block:
        backend = self._backend
        systems = self._system_pair.systems
        if self._solver is None:
            backend.require_dtype(self._precision.total)
            self._solver = Solver(backend, systems, self._width, self._precision, self._on_product)
        solver = self._solver
        goal = DistanceGoal(backend, self._reach, self._tol, credit, self._precision)
        block = Block(solver.solve(columns, goal), goal.sums.squared, solver.n_products)

        gain = max(system.gain for system in systems)
        rounding = self._least_rounding * (gain if solver.is_slow else min(gain, block.n_sweeps))
        if rounding * goal.sums.absolute <= self._tol * (goal.sums.squared + credit):
            return block
        algebra = SparseAlgebra(backend)
        return _refined(block, algebra, self._system_pair, to_host(columns), rounding, self._tol)
