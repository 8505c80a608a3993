"""Every operation, written once over the array API for the backends that have no kernels."""

import math
from abc import abstractmethod

import numpy as np

from ..core.devices import Array, cast, dtype_name, to_host
from ..core.segments import chunk_segments, offsets_of, segment_ids
from ..core.sparse import Csr
from . import array_assignment, array_matching
from .base import Backend, MatchingPlan, Neighborhoods, Operator, Problems, RootSums, Step

_TINY = 1e-37
_VISITS_AT_ONCE = 2**20


class ArrayBackend(Backend):
    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        self.multiply(operator, term, out)
        total += out
        return self._step(out, total)

    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        xp, width, seeds = self.device.xp, total.shape[1], cast(seeds, dtype_name(total))
        guess = self.seed_block(columns, xp.ones_like(seeds), width)
        self.multiply(operator, guess, out)
        total[...] = out + guess * seeds[:, None]
        out += guess * (seeds - 1)[:, None]
        return self._step(out, total)

    def _step(self, term: Array, total: Array) -> Step:
        xp = self.device.xp
        squares = term * term / (total + _TINY)
        return Step(*map(math.sqrt, to_host(xp.stack([xp.max(squares), xp.sum(squares)]))))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        xp = self.device.xp
        gap = xp.abs(xp.sqrt(a) - xp.sqrt(b))
        by_row = cast(xp.sum(gap, axis=1), "float64") * row_weights
        squared, by_size = xp.sum(gap * gap, axis=1), xp.sum(xp.abs(a - b), axis=1)
        return RootSums(
            *(float(xp.sum(cast(rows, "float64"))) for rows in (squared, by_row, by_size))
        )

    @abstractmethod
    def solve_batch(self, costs: Array, n_rows: np.ndarray) -> Array:
        """Each row's column in the cheapest assignments, or -1 where there is none.

        `costs` is (batch, rows, columns), and only a problem's first `n_rows` rows count.
        """

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
        return array_assignment.assign_by_size(
            self.solve_batch, costs, problems.spelled_out(), maximize
        )

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return array_matching.Plan(self, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        place, xp = self.device, self.device.xp
        out, rows = place.zeros(queries.n_rows * n_items, "int32"), queries.entry_rows()
        moved = queries.to_device(place)
        assert moved.values is not None and index.values is not None
        firsts = index.indptr[moved.indices]
        visits = offsets_of(index.indptr[moved.indices + 1] - firsts)
        for start, stop in chunk_segments(to_host(visits), self.fitting(_VISITS_AT_ONCE, 64)):
            bounds = visits[start : stop + 1] - visits[start]
            entries = segment_ids(bounds)
            theirs = place.arange(entries.shape[0]) + (firsts[start:stop] - bounds[:-1])[entries]
            shared = xp.minimum(moved.values[start:stop][entries], index.values[theirs])
            first, last = int(rows[start]) * n_items, int(rows[stop - 1] + 1) * n_items
            cells = (
                place.asarray(rows[start:stop] * n_items - first)[entries] + index.indices[theirs]
            )
            weights = cast(shared, "float64")
            out[first:last] += cast(
                xp.bincount(cells, weights=weights, minlength=last - first), "int32"
            )
        return out.reshape(queries.n_rows, n_items)
