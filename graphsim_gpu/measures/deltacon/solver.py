"""The affinities of one or two graphs, a block of columns at a time.

`loop.py` has the methods, and `stopping.py` the rules for when the square roots are accurate.
`docs/deltacon-accuracy.md` gives the reason for each constant.
"""

import math
from collections.abc import Callable, Sequence

from ...backends.base import Backend, Move, Seeding, seed_block
from ...core.caching import cached_property
from ...core.devices import Array, largest
from .head_start import estimate_radius, omegas
from .loop import Series, SolverLoop
from .stopping import (
    EPSILON,
    LEAST_NOISE,
    Goal,
    Precision,
    Remainder,
    TooCoarseError,
    check_conditioning,
    early_remainder,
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
"""A sweep in array operations allocates so many more blocks."""
_KRYLOV_BLOCKS = 9


def require_blocks(backend: Backend, systems: Sequence[System], width: int) -> None:
    """Refuse a `Solver` that would not fit: a total and a term for each graph, and a spare term."""
    n_nodes = systems[0].matrix.n_rows
    n_blocks = 2 * len(systems) + 1 + (0 if backend.mixes_precision else _TEMPORARY_BLOCKS)
    job = f"DeltaCon on {n_nodes:,} nodes, {width} groups at a time,"
    backend.require_memory(8 * n_blocks * n_nodes * width, job, "use a machine with more")


class Solver(SolverLoop):
    """Solves all its systems in step, so that equal parts of two graphs come out equal."""

    def __init__(
        self,
        backend: Backend,
        systems: Sequence[System],
        width: int,
        precision: Precision,
        on_product: Callable[[], None] = lambda: None,
    ) -> None:
        """Allocate blocks of `width` columns."""
        super().__init__(backend, systems, precision.total, on_product)
        n_nodes = systems[0].matrix.n_rows
        self._precision = precision
        self._seeds = [backend.device.asarray(system.seeds) for system in systems]
        self._totals = backend.empty((len(systems), n_nodes, width), precision.total)
        self._terms = [backend.empty((n_nodes, width), precision.term) for _ in systems]
        self._spare_term = backend.empty((n_nodes, width), precision.term)
        self._radius = estimate_radius(backend, systems)

    def solve(self, columns: Array, goal: Goal) -> Array:
        """Return a block of affinities, (graph, node, column), that is valid until the next call.

        Args:
            columns: int32, on the device. The column that each node seeds, which may lie outside.
        """
        self._columns = columns
        self._goal = goal
        self._moves: list[Move] = []
        self._omegas = []
        if self._radius is not None:
            is_symmetric = all(system.is_symmetric for system in self._systems)
            self._omegas = omegas(self._radius, is_symmetric, goal.reduction, self._precision.term)
        was_factored = self._corrector.is_factored
        self._run(goal.tol)
        self._right_sides: Array = None  # Only the slower methods need them, and they are large.
        if self.is_slow and not was_factored:
            row_sums = self._backend.device.xp.sum(self._totals, axis=2)
            check_conditioning(largest(row_sums), goal.tol)
        return self._totals

    def _first_sweep(self, graph: int, out: Array) -> Move:
        """Start one graph's series, with its first term in `out`, after any head start."""
        operator = self._operators[graph]
        total = self._totals[graph]
        if not self._omegas:
            return operator.first_sweep(self._columns, self._seeds[graph], total, out)
        seeding = Seeding(self._columns, self._seeds[graph], total.shape[1])
        # The two blocks take turns, and the last guess must not be in `out`.
        guess, previous = self._terms[graph], out
        if len(self._omegas) % 2:
            guess, previous = previous, guess
        operator.start(seeding, guess, previous)
        scratch = total if self._precision.total == self._precision.term else None
        for omega in self._omegas:
            operator.relax(seeding, guess, previous, omega, scratch)
            guess, previous = previous, guess
            self._on_product()
        return operator.restart(seeding, guess, total, out)

    def _sweep(self) -> Move:
        """Add the next term for every graph, and return how far that moved the roots."""
        moves = []
        for graph, operator in enumerate(self._operators):
            new_term = self._spare_term
            if self._moves:
                moves.append(operator.sweep(self._terms[graph], self._totals[graph], new_term))
            else:
                moves.append(self._first_sweep(graph, new_term))
            self._spare_term = self._terms[graph]
            self._terms[graph] = new_term
        self.n_products += 0 if self._moves else len(self._omegas)
        self._count_product()
        return Move(max(move.largest for move in moves), sum(move.norm for move in moves))

    def _add_term(self) -> Series:
        moves = self._moves
        moves.append(self._sweep())
        if moves[-1].largest <= EPSILON * moves[0].largest:  # The series has ended.
            self._goal.excess(self._totals, Remainder(rounding_exposure=rounding_exposure(moves)))
            return Series.CONVERGED
        if len(moves) < 3:
            if self._radius is None:
                return Series.SHRINKING
            excess = self._goal.excess(self._totals, early_remainder(moves, self._radius))
            return Series.CONVERGED if excess <= 1 else Series.SHRINKING
        if shrinking_rate(moves) > _SLOW_RATE:
            # The first rate includes the move from the first guess, so it gets a second look.
            return Series.TOO_SLOW if len(moves) > 3 else Series.SHRINKING
        if self._goal.excess(self._totals, series_remainder(moves)) <= 1:
            return Series.CONVERGED
        return Series.SHRINKING if len(moves) < _MAX_PLAIN_SWEEPS else Series.TOO_SLOW

    @cached_property
    def _longest_row(self) -> float:
        return max(largest(system.matrix.row_lengths()) for system in self._systems)

    def _start_correcting(self) -> None:
        _, n_nodes, width = self._totals.shape
        if self._precision.total != "float64":
            raise TooCoarseError
        if not self._corrector.is_factored:
            self._backend.require_memory(
                8 * _KRYLOV_BLOCKS * math.prod(self._totals.shape),
                f"DeltaCon on {n_nodes:,} nodes of nearly equal, high degree",
                "use a machine with more",
            )
        blocks = [seed_block(self._columns, seeds, width) for seeds in self._seeds]
        self._right_sides = self._backend.device.xp.stack(blocks)
        self._noise = LEAST_NOISE

    def _polish(self) -> tuple[Array, float]:
        xp = self._backend.device.xp
        totals = self._totals
        for _ in range(_POLISHING_SWEEPS):  # They restore the tiny entries.
            totals[...] = self._apply_p(totals) + self._right_sides
        residual = self._right_sides - self._apply_system(totals)
        # Chasing the rounding of large entries would spill errors into the small ones. What
        # counts as rounding grows with each round, up to what the longest sum can leave.
        residual *= xp.abs(residual) > self._noise * EPSILON * totals
        self._noise = min(2 * self._noise, LEAST_NOISE + self._longest_row)

        # The residual is the term that one more plain sweep would add.
        next_move = largest(xp.abs(residual) / xp.sqrt(totals + xp.abs(residual) + 1e-300))
        gain = max(system.gain for system in self._systems)
        return residual, self._goal.excess(totals, residual_remainder(next_move, gain))

    def _add_correction(self, correction: Array) -> None:
        self._totals += correction
        self._totals *= self._totals > 0

    def _solve_directly(self) -> None:
        for graph, right_side in enumerate(self._right_sides):
            self._totals[graph] = abs(self._corrector.solve_directly(graph, right_side))
        self._goal.excess(self._totals, Remainder())  # This lets the goal measure the result.
