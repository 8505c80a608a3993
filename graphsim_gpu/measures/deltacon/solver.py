"""Affinities of one or two graphs, a block of columns at a time.

Plain sweeps `X <- seeds + P X` keep every entry non-negative, so even the tiniest are accurate.
The stopping rule rests on one fact: if a sweep moved no square root by more than `w`, the next
moves those of row i by at most `w * sqrt(row sum i of P)`.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...backends.base import Backend, Operator, Step
from ...core.devices import Array, largest, to_host
from ...core.errors import ConvergenceError
from . import krylov
from .system import System

EPSILON = float(np.finfo(np.float64).eps)
MAX_PRODUCTS = 20_000
_SLOW_RATE = 0.8
_RATE_MARGIN = 3
_MAX_PLAIN_SWEEPS = 300
_PRODUCTS_BEFORE_FACTORING = 300
_POLISHING_SWEEPS = 3
_KRYLOV_BLOCKS = 9

Precision = tuple[str, str]
"""The types of the sum and of its terms."""
WIDE: Precision = ("float64", "float64")


class Remainder(NamedTuple):
    """What may separate the square roots of a block from their limits."""

    largest: float = 0.0
    """The largest moves of the last sweep and all later ones, added up."""
    ahead: float = math.inf
    """All later changes, as a multiple of the last sweep's, if they go on shrinking as they did."""
    relayed: float = math.inf
    """The norms of the moves so far, each counted once for every stored term behind it."""


class Goal(Protocol):
    def excess(self, affinities: Array, remainder: Remainder) -> float:
        """By what factor the remainder is too large; at most 1 once the block is solved."""


class TooCoarseError(Exception):
    """The block must be solved again in a wider precision."""


def check_conditioning(amplification: float, tol: float) -> None:
    if not amplification * EPSILON <= tol:
        raise ConvergenceError(
            f"DeltaCon cannot converge to tol={tol:g}: rounding alone leaves a relative error "
            f"of about {amplification * EPSILON:.0e} for these graphs. Raise tol, or scale very "
            "large weights down"
        )


class Solver:
    """Solves all its systems in step, so that equal parts of two graphs come out equal."""

    def __init__(
        self,
        backend: Backend,
        systems: Sequence[System],
        columns: np.ndarray,
        width: int,
        precision: Precision,
        tol: float,
        tick: Callable[[], None],
    ) -> None:
        self._backend, self._systems, self._tol, self._tick = backend, systems, tol, tick
        self._precision = precision
        place, n_nodes = backend.device, len(columns)
        self._columns = place.asarray(columns, "int32")
        self._seeds = [place.asarray(system.seeds) for system in systems]
        self._operators: list[Operator] = [s.operator(backend, precision[0]) for s in systems]
        self._totals = backend.empty((len(systems), n_nodes, width), precision[0])
        self._terms = [
            backend.empty((n_nodes, width), precision[1]) for _ in range(len(systems) + 1)
        ]
        self._factors: list[Any] | None = None
        self._tried_factoring = False
        self.products = 0
        """Sweeps of each graph for the last block."""

    def solve(self, first_column: int, goal: Goal) -> Array:
        """The affinities to one block of columns, valid until the next call."""
        self.products = 0
        columns = self._columns - first_column
        if self._factors is not None:
            self._solve_directly(columns, goal)
        elif not self._sum_series(columns, goal):
            if self._precision[0] != "float64":
                raise TooCoarseError
            self._accelerate(columns, goal)
            check_conditioning(
                largest(self._backend.device.xp.sum(self._totals, axis=2)), self._tol
            )
        return self._totals

    def _count_product(self) -> None:
        self.products += 1
        self._tick()

    def _sweep_all(self, columns: Array) -> Step:
        backend, terms, moves = self._backend, self._terms, []
        for at, operator in enumerate(self._operators):
            total = self._totals[at]
            if self.products:
                moves.append(backend.sweep(operator, terms[at], total, terms[-1]))
            else:
                seeds = self._seeds[at]
                moves.append(backend.first_sweep(operator, columns, seeds, total, terms[-1]))
            terms[at], terms[-1] = terms[-1], terms[at]
        self._count_product()
        return Step(max(move.largest for move in moves), sum(move.norm for move in moves))

    def _sum_series(self, columns: Array, goal: Goal) -> bool:
        """False if the terms shrink too slowly to go on."""
        steps: list[Step] = []
        relayed = 0.0
        while len(steps) < _MAX_PLAIN_SWEEPS:
            step = self._sweep_all(columns)
            relayed += len(steps) * step.norm
            steps.append(step)
            if step.largest <= EPSILON * steps[0].largest:
                goal.excess(self._totals, Remainder(relayed=relayed))
                return True
            if len(steps) < 3:
                continue
            # Over two sweeps, since terms swing between a hub and its leaves.
            rate = math.sqrt(step.largest / steps[-3].largest)
            if rate > _SLOW_RATE:
                if len(steps) > 3:
                    return False
                continue
            shrinking = float(np.divide(steps[-2:], steps[-3:-1]).max())
            ahead = min(1.0, _RATE_MARGIN * shrinking) / (1 - rate)
            remainder = Remainder(step.largest / (1 - rate), ahead, relayed)
            if goal.excess(self._totals, remainder) <= 1:
                return True
        return False

    def _times_step(self, blocks: Array) -> Array:
        out = self._backend.empty(tuple(blocks.shape), "float64")
        for at, operator in enumerate(self._operators):
            self._backend.multiply(operator, blocks[at], out[at])
        self._count_product()
        return out

    def _times_system(self, blocks: Array) -> Array:
        out = self._times_step(blocks)
        out *= -1
        out += blocks
        return out

    def _seed_blocks(self, columns: Array) -> Array:
        backend, width = self._backend, self._totals.shape[2]
        return backend.device.xp.stack([backend.seed_block(columns, s, width) for s in self._seeds])

    @cached_property
    def _longest_row(self) -> float:
        return max(largest(system.matrix.row_lengths()) for system in self._systems)

    def _accelerate(self, columns: Array, goal: Goal) -> None:
        """Krylov corrections, each followed by plain sweeps that restore the tiny entries."""
        xp, totals = self._backend.device.xp, self._totals
        self._backend.require(
            8 * _KRYLOV_BLOCKS * math.prod(totals.shape),
            f"DeltaCon on {totals.shape[1]:,} nodes of nearly equal, high degree",
            "use a machine with more",
        )
        seeds, noise = self._seed_blocks(columns), 4.0
        gain = max(system.gain for system in self._systems)
        while True:
            for _ in range(_POLISHING_SWEEPS):
                totals[...] = self._times_step(totals) + seeds
            residual = seeds - self._times_system(totals)
            # Chasing the rounding of large entries would spill errors into the small ones.
            residual *= xp.abs(residual) > noise * EPSILON * totals
            noise = min(2 * noise, 4 + self._longest_row)
            move = float(xp.max(xp.abs(residual) / xp.sqrt(totals + xp.abs(residual) + 1e-300)))
            remainder = Remainder() if move < EPSILON else Remainder(2 * gain * move)
            if (excess := goal.excess(totals, remainder)) <= 1:
                return
            if self.products >= _PRODUCTS_BEFORE_FACTORING and self._try_factoring():
                self._solve_directly(columns, goal)
                return
            if self.products >= MAX_PRODUCTS or not math.isfinite(move):
                raise ConvergenceError(
                    f"DeltaCon did not converge to tol={self._tol:g} in {self.products:,} sweeps; "
                    "raise tol, scale very large weights down, or pass a smaller coupling"
                )
            totals += self._correction(residual, min(1e-2, max(1e-10, 0.1 / excess)))
            totals *= totals > 0

    def _correction(self, residual: Array, reduction: float) -> Array:
        limit = MAX_PRODUCTS if self._tried_factoring else _PRODUCTS_BEFORE_FACTORING
        limit = max(2, min(limit, MAX_PRODUCTS) - self.products)
        product = self._times_system
        if all(system.symmetric for system in self._systems):
            weights = 1 / self._backend.device.xp.stack(self._seeds)[:, :, None]
            return krylov.conjugate_gradients(product, residual, weights, reduction, limit)
        return krylov.stabilized_biconjugate_gradients(product, residual, reduction, limit)

    def _try_factoring(self) -> bool:
        if not self._tried_factoring:
            self._tried_factoring = True
            factors = [krylov.factorized(system) for system in self._systems]
            self._factors = factors if all(factors) else None
        return self._factors is not None

    def _solve_directly(self, columns: Array, goal: Goal) -> None:
        seeds = to_host(self._seed_blocks(columns))
        for at, solve in enumerate(self._factors or ()):
            self._totals[at] = self._backend.device.asarray(np.abs(solve(seeds[at])))
        goal.excess(self._totals, Remainder())
