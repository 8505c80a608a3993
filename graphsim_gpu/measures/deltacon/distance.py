"""The distance of two graphs, summed over blocks of columns to a relative tolerance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...backends.base import Backend
from ...core.devices import Array, largest
from ...runtime.progress import Progress
from . import dense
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


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of both graphs' affinities.

    Attributes:
        affinities: (graph, node, column). Valid only until the next block is solved.
        squared_distance: What these columns add to it.
        n_sweeps: Of each graph; 0 for a direct solve.
    """

    affinities: Array
    squared_distance: float
    n_sweeps: int


def solve_pair(
    backend: Backend,
    systems: Sequence[System],
    grouping: Grouping,
    options: DeltaConOptions,
    progress: bool,
) -> Iterator[Block]:
    """All blocks of two systems on the same nodes."""
    n_nodes = len(grouping.columns)
    if backend.device.has_float64 and dense.suits(n_nodes, grouping.n_columns):
        yield _solve_densely(backend, systems, grouping, options)
    else:
        yield from _solve_by_sweeps(backend, systems, grouping, options, progress)


def _solve_densely(
    backend: Backend, systems: Sequence[System], grouping: Grouping, options: DeltaConOptions
) -> Block:
    xp = backend.device.xp
    affinities = dense.solve(backend.device, systems, grouping)
    check_conditioning(largest(xp.sum(affinities, axis=2)), options.tol)
    gaps = xp.sqrt(affinities[0]) - xp.sqrt(affinities[1])
    return Block(affinities, float(xp.sum(gaps * gaps)), n_sweeps=0)


def _cheapest_precision(backend: Backend, systems: Sequence[System], dtype: str) -> Precision:
    # Seeds far from the first guess of 1 cancel in the first terms.
    if any(largest(1 - system.seeds) > 0.5 for system in systems):
        return DOUBLE
    if dtype == "float32":
        return SINGLE
    return MIXED if backend.mixes_precision else DOUBLE


def _solve_by_sweeps(
    backend: Backend,
    systems: Sequence[System],
    grouping: Grouping,
    options: DeltaConOptions,
    progress: bool,
) -> Iterator[Block]:
    device = backend.device
    check_conditioning(1.0, options.tol)
    width = backend.block_width(len(grouping.columns), grouping.n_columns)
    require_blocks(backend, systems, width)
    first_columns = range(0, grouping.n_columns, width)
    n_blocks = len(first_columns)
    reach = sum(device.xp.sqrt(device.asarray(system.row_sums)) for system in systems)
    precision = _cheapest_precision(backend, systems, options.dtype)
    solver = None
    squared_so_far = 0.0

    with Progress(progress, "DeltaCon", n_blocks if n_blocks > 1 else None) as bar:
        for first_column in first_columns:
            # A block far from every change may spend a little of what the others earned.
            credit = squared_so_far / (2 * n_blocks)
            block = None
            while block is None:
                if solver is None:
                    backend.require_dtype(precision.total)
                    solver = Solver(backend, systems, grouping.columns, width, precision, bar.pulse)
                goal = DistanceGoal(backend, reach, options.sweep_tol, credit, precision)
                block = _try_block(solver, first_column, goal)
                if block is None:
                    precision = DOUBLE
                    solver = None  # Its memory is free before the next one takes any.
            squared_so_far += block.squared_distance
            yield block
            bar.advance()


def _try_block(solver: Solver, first_column: int, goal: DistanceGoal) -> Block | None:
    """`None` if the solver's precision is too coarse for this block."""
    try:
        affinities = solver.solve(first_column, goal)
    except TooCoarseError:
        return None
    return Block(affinities, goal.sums.squared, solver.n_products)
