"""The distance of two graphs, summed over blocks of columns to a relative tolerance."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend, RootSums
from ...core.devices import Array, largest
from ...runtime.progress import Progress
from . import dense
from .groups import Grouping
from .solver import WIDE, Precision, Remainder, Solver, TooCoarseError, check_conditioning
from .system import System

FLOAT32_TOL = 1e-4
_FLOAT32_ROUNDING = float(np.finfo(np.float32).eps) / 2
_TEMPORARY_BLOCKS = 3
_MAX_SPREAD = 30.0


@dataclass(frozen=True, eq=False)
class Block:
    affinities: Array
    """Of shape (graph, node, column), valid until the next block is solved."""
    squared_distance: float
    sweeps: int


class _DistanceGoal:
    """A relative tolerance on the distance. Truncation and rounding may each use half of it."""

    def __init__(
        self, measure: Callable[[Array], RootSums], tol: float, credit: float, precision: Precision
    ) -> None:
        self._measure, self._tol, self._credit, self._precision = measure, tol, credit, precision
        self._measured_at = math.inf
        self._is_fresh = False
        self.sums = RootSums(0.0, 0.0, 0.0)

    def _share(self, error_of_square: float) -> float:
        allowed = self._tol * (self.sums.squared + self._credit)
        return error_of_square / allowed if allowed else math.inf

    def _bound(self, largest: float) -> float:
        # The square covers differences that have not yet shown in any entry.
        return self._share(2 * self.sums.by_row * largest + 16 * largest**2) if largest else 0.0

    def _spread(self) -> float:
        """How far the bound overshoots, at least, by assuming that all entries move their most.

        It is 1 for a local change, and grows with the number of entries that differ.
        """
        spread = self.sums.by_row / math.sqrt(self.sums.squared or math.inf)
        return min(max(spread, 1.0), _MAX_SPREAD)

    def excess(self, affinities: Array, remainder: Remainder) -> float:
        # Measuring costs a pass over both blocks, so it waits until the end is in sight.
        near = self._bound(remainder.largest) * min(remainder.ahead, 1) <= self._spread()
        if not near and remainder.largest > 1e-4 * self._measured_at:
            self._is_fresh = False
            return self._bound(remainder.largest)
        before, self.sums = self.sums, self._measure(affinities)
        self._check_rounding(remainder)
        bound = self._bound(remainder.largest)
        if self._is_fresh and math.isfinite(remainder.ahead) and min(self.sums) > 0:
            drift = max(abs(old / new - 1) for old, new in zip(before, self.sums))
            bound = min(bound, max(bound / self._spread(), drift * remainder.ahead / self._tol))
        self._measured_at, self._is_fresh = remainder.largest, True
        return bound

    def _check_rounding(self, remainder: Remainder) -> None:
        if self._precision != WIDE:
            exposed = self.sums.by_size
            if self._precision[0] == "float64":
                exposed = min(exposed, math.sqrt(self.sums.squared) * remainder.relayed)
            if self._share(_FLOAT32_ROUNDING * exposed) > 1:
                raise TooCoarseError


def _precisions(backend: Backend, systems: Sequence[System], dtype: str) -> list[Precision]:
    """What to try, cheapest first."""
    # Seeds far from the first guess of 1 cancel in the first terms.
    if any(largest(1 - system.seeds) > 0.5 for system in systems):
        return [WIDE]
    if dtype == "float32":
        return [("float32", "float32"), WIDE]
    return [("float64", "float32"), WIDE] if backend.mixes_precision else [WIDE]


def require_blocks(backend: Backend, systems: Sequence[System], width: int) -> None:
    n_nodes = systems[0].matrix.n_rows
    blocks = 2 * len(systems) + 1 + (0 if backend.mixes_precision else _TEMPORARY_BLOCKS)
    job = f"DeltaCon on {n_nodes:,} nodes, {width} groups at a time,"
    backend.require(8 * blocks * n_nodes * width, job, "use a machine with more")


def solve_pair(
    backend: Backend,
    systems: Sequence[System],
    grouping: Grouping,
    tol: float,
    dtype: str,
    progress: bool,
) -> Iterator[Block]:
    """Nodes whose column lies outside `range(grouping.n_columns)` seed nothing."""
    place, xp, n_nodes = backend.device, backend.device.xp, len(grouping.columns)
    if backend.device.has_float64 and dense.suits(n_nodes, grouping.n_columns):
        affinities = dense.solve(place, systems, grouping)
        check_conditioning(largest(xp.sum(affinities, axis=2)), tol)
        gaps = xp.sqrt(affinities[0]) - xp.sqrt(affinities[1])
        yield Block(affinities, float(xp.sum(gaps * gaps)), 0)
        return

    check_conditioning(1.0, tol)
    tol = max(tol, FLOAT32_TOL) if dtype == "float32" else tol
    width = backend.block_width(n_nodes, grouping.n_columns)
    require_blocks(backend, systems, width)
    reach = sum(xp.sqrt(place.asarray(system.row_sums)) for system in systems)
    starts = range(0, grouping.n_columns, width)
    precisions, solver, so_far = _precisions(backend, systems, dtype), None, 0.0

    def measure(affinities: Array) -> RootSums:
        return backend.root_sums(affinities[0], affinities[1], reach)

    with Progress(progress, "DeltaCon", len(starts) if len(starts) > 1 else None) as bar:
        for start in starts:
            while True:
                backend.require_type(precisions[0][0])
                solver = solver or Solver(
                    backend, systems, grouping.columns, width, precisions[0], tol, bar.pulse
                )
                # A block far from every change may spend a little of what the others earned.
                goal = _DistanceGoal(measure, tol, so_far / (2 * len(starts)), precisions[0])
                try:
                    affinities = solver.solve(start, goal)
                    break
                except TooCoarseError:
                    precisions, solver, affinities = precisions[1:], None, None
            so_far += goal.sums.squared
            yield Block(affinities, goal.sums.squared, solver.products)
            bar.advance()
