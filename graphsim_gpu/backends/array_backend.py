"""Every operation, written once over the array API for the backends that have no kernels."""

import math
from abc import abstractmethod

import numpy as np

from ..core.arrays import Array, cast, to_host, type_name
from . import array_assignment, array_matching
from .base import Backend, MatchingPlan, Neighborhoods, Operator, Problems, RootSums, Step

_TINY = 1e-37


class ArrayBackend(Backend):
    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        self.multiply(operator, term, out)
        total += out
        return self._step(out, total)

    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        xp, width, seeds = self.place.xp, total.shape[1], cast(seeds, type_name(total))
        guess = self.seed_block(columns, xp.ones_like(seeds), width)
        self.multiply(operator, guess, out)
        total[...] = out + guess * seeds[:, None]
        out += guess * (seeds - 1)[:, None]
        return self._step(out, total)

    def _step(self, term: Array, total: Array) -> Step:
        xp = self.place.xp
        squares = term * term / (total + _TINY)
        return Step(*map(math.sqrt, to_host(xp.stack([xp.max(squares), xp.sum(squares)]))))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        xp = self.place.xp
        wide = "float64" if self.has_float64 else "float32"
        gap = xp.abs(xp.sqrt(a) - xp.sqrt(b))
        by_row = cast(xp.sum(gap, axis=1), wide) * row_weights
        squared, by_size = xp.sum(gap * gap, axis=1), xp.sum(xp.abs(a - b), axis=1)
        return RootSums(*(float(xp.sum(cast(rows, wide))) for rows in (squared, by_row, by_size)))

    @abstractmethod
    def solve_batch(self, costs: Array, n_rows: np.ndarray) -> Array:
        """Each row's column in the cheapest assignments, or -1 where there is none.

        `costs` is (batch, rows, columns), and only a problem's first `n_rows` rows count.
        """

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
        return array_assignment.assign_by_size(self.solve_batch, costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return array_matching.Plan(self, a, b)
