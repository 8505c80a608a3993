"""Affinities of one or two graphs, a block of columns at a time.

Three methods are tried in turn:

1. Plain sweeps `X <- B + P X`. They add up a series, and keep even the tiniest entries accurate,
   which matters because the square root magnifies their errors.
2. If the series shrinks slowly: Krylov corrections, with plain sweeps between them.
3. If those crawl too, and the graph is thin: a sparse factorisation on the host.

`docs/deltacon-accuracy.md` gives the reason for each constant.
"""

import math
from collections.abc import Callable, Sequence

from ...backends.base import Backend, Move, seed_block
from ...core.caching import cached_property
from ...core.devices import Array, largest
from .corrector import Corrector
from .stopping import (
    EPSILON,
    LEAST_NOISE,
    Goal,
    Precision,
    Remainder,
    TooCoarseError,
    check_conditioning,
    residual_remainder,
    rounding_exposure,
    series_remainder,
    shrinking_rate,
)
from .system import System

_SLOW_RATE = 0.8
_MAX_PLAIN_SWEEPS = 300
_POLISHING_SWEEPS = 3

_TEMPORARY_BLOCKS = 3
"""What a sweep in array operations allocates besides."""
_KRYLOV_BLOCKS = 9


def require_blocks(backend: Backend, systems: Sequence[System], width: int) -> None:
    """Refuse a `Solver` that would not fit: a total and a term for each graph, and a spare term."""
    n_nodes = systems[0].matrix.n_rows
    n_blocks = 2 * len(systems) + 1 + (0 if backend.mixes_precision else _TEMPORARY_BLOCKS)
    job = f"DeltaCon on {n_nodes:,} nodes, {width} groups at a time,"
    backend.require_memory(8 * n_blocks * n_nodes * width, job, "use a machine with more")


class Solver:
    """Solves all its systems in step, so that equal parts of two graphs come out equal.

    Attributes:
        n_products: How many times each graph's matrix was applied, for the last block.
        is_slow: Whether plain sweeps were too slow for that block.
    """

    def __init__(
        self,
        backend: Backend,
        systems: Sequence[System],
        width: int,
        precision: Precision,
        on_product: Callable[[], None] = lambda: None,
    ) -> None:
        """A block has `width` columns."""
        n_nodes = systems[0].matrix.n_rows
        self._backend = backend
        self._systems = systems
        self._precision = precision
        self._on_product = on_product
        self._seeds = [backend.device.asarray(system.seeds) for system in systems]
        self._operators = [system.operator(backend, precision.total) for system in systems]
        self._totals = backend.empty((len(systems), n_nodes, width), precision.total)
        self._terms = [backend.empty((n_nodes, width), precision.term) for _ in systems]
        self._spare_term = backend.empty((n_nodes, width), precision.term)
        self._corrector = Corrector(backend, systems)
        self.n_products = 0
        self.is_slow = False

    def solve(self, columns: Array, goal: Goal) -> Array:
        """One block of affinities, as (graph, node, column). It is valid until the next call.

        Args:
            columns: int32, on the device. The one that each node seeds, which may lie outside.
        """
        self.n_products = 0
        self.is_slow = self._corrector.is_factored or not self._sum_series(columns, goal)
        if self._corrector.is_factored:
            self._solve_directly(columns, goal)
        elif self.is_slow:
            if self._precision.total != "float64":
                raise TooCoarseError
            self._accelerate(columns, goal)
            row_sums = self._backend.device.xp.sum(self._totals, axis=2)
            check_conditioning(largest(row_sums), goal.tol)
        return self._totals

    def _count_product(self) -> None:
        self.n_products += 1
        self._on_product()

    def _sweep(self, columns: Array) -> Move:
        """Add the next term for every graph."""
        moves = []
        for graph, operator in enumerate(self._operators):
            total = self._totals[graph]
            new_term = self._spare_term
            if self.n_products == 0:
                moves.append(operator.first_sweep(columns, self._seeds[graph], total, new_term))
            else:
                moves.append(operator.sweep(self._terms[graph], total, new_term))
            self._spare_term = self._terms[graph]
            self._terms[graph] = new_term
        self._count_product()
        return Move(max(move.largest for move in moves), sum(move.norm for move in moves))

    def _sum_series(self, columns: Array, goal: Goal) -> bool:
        """Plain sweeps. False if the terms shrink too slowly to go on."""
        moves: list[Move] = []
        while len(moves) < _MAX_PLAIN_SWEEPS:
            moves.append(self._sweep(columns))
            if moves[-1].largest <= EPSILON * moves[0].largest:  # The series has ended.
                goal.excess(self._totals, Remainder(rounding_exposure=rounding_exposure(moves)))
                return True
            if len(moves) < 3:
                continue
            if shrinking_rate(moves) > _SLOW_RATE:
                # The first rate includes the move from the first guess, so it gets a second look.
                if len(moves) > 3:
                    return False
            elif goal.excess(self._totals, series_remainder(moves)) <= 1:
                return True
        return False

    def _apply_p(self, blocks: Array) -> Array:
        """`P @ block` for each graph's block."""
        out = self._backend.empty(tuple(blocks.shape), "float64")
        for graph, operator in enumerate(self._operators):
            operator.multiply(blocks[graph], out[graph])
        self._count_product()
        return out

    def _apply_system(self, blocks: Array) -> Array:
        """`(I - P) @ block` for each graph's block."""
        out = self._apply_p(blocks)
        out *= -1
        out += blocks
        return out

    def _seed_blocks(self, columns: Array) -> Array:
        """`B` for each graph."""
        width = self._totals.shape[2]
        blocks = [seed_block(columns, seeds, width) for seeds in self._seeds]
        return self._backend.device.xp.stack(blocks)

    @cached_property
    def _longest_row(self) -> float:
        return max(largest(system.matrix.row_lengths()) for system in self._systems)

    def _accelerate(self, columns: Array, goal: Goal) -> None:
        """Krylov corrections, each followed by plain sweeps that restore the tiny entries."""
        xp = self._backend.device.xp
        totals = self._totals
        self._backend.require_memory(
            8 * _KRYLOV_BLOCKS * math.prod(totals.shape),
            f"DeltaCon on {totals.shape[1]:,} nodes of nearly equal, high degree",
            "use a machine with more",
        )
        seeds = self._seed_blocks(columns)
        gain = max(system.gain for system in self._systems)
        noise = LEAST_NOISE
        while True:
            for _ in range(_POLISHING_SWEEPS):
                totals[...] = self._apply_p(totals) + seeds
            residual = seeds - self._apply_system(totals)
            # Chasing the rounding of large entries would spill errors into the small ones. What
            # counts as rounding grows with each round, up to what the longest sum can leave.
            residual *= xp.abs(residual) > noise * EPSILON * totals
            noise = min(2 * noise, LEAST_NOISE + self._longest_row)

            # The residual is the term that one more plain sweep would add.
            next_move = largest(xp.abs(residual) / xp.sqrt(totals + xp.abs(residual) + 1e-300))
            excess = goal.excess(totals, residual_remainder(next_move, gain))
            if excess <= 1:
                return
            if self._corrector.factor_if_due(self.n_products):
                self._solve_directly(columns, goal)
                return
            totals += self._corrector.correction(
                self._apply_system, residual, excess, self.n_products, goal.tol
            )
            totals *= totals > 0

    def _solve_directly(self, columns: Array, goal: Goal) -> None:
        for graph, seeds in enumerate(self._seed_blocks(columns)):
            self._totals[graph] = abs(self._corrector.solve_directly(graph, seeds))
        goal.excess(self._totals, Remainder())  # Lets it measure the result.
