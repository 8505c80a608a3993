"""Every operation, written once over the array API for the backends that have no kernels."""

import math
from abc import abstractmethod

import numpy as np

from ..core.devices import Array, cast, device_of, dtype_name, namespace, to_host
from ..core.keys import group_by_key
from ..core.segments import chunk_ranges, chunk_segments, offsets_of, segment_ids
from ..core.sparse import Csr
from ..core.types import Int64s
from .array_assignment import assign_by_size
from .array_matching import ArrayMatchingPlan
from .base import (
    Backend,
    MatchingPlan,
    Move,
    Neighborhoods,
    Operator,
    RootSums,
    row_chunks,
    seed_block,
)
from .problems import Assignments, Problems

_TINY = 1e-37
"""Adding this keeps 0 / 0 at 0, in float32 too."""
_VISITS_AT_ONCE = 2**20
_LEAST_BLOCK = 2**11
"""Visiting fewer cells than this takes less time than starting on a block."""


class ArrayOperator(Operator):
    """The operator `diag(scale) @ matrix`, for a framework's own sparse matrix."""

    def __init__(self, matrix: Array, scale: Array) -> None:
        self._matrix = matrix
        self._scale = scale[:, None]

    def _product(self, block: Array, scratch: Array) -> Array:
        """Return `matrix @ block`, which may be put into `scratch`."""
        return self._matrix @ block

    def _product_with_ones(self, columns: Array, spare: Array, scratch: Array) -> Array:
        """Return the product with the block that has a 1 in each row's column.

        It may use `spare`.
        """
        for rows in row_chunks(spare):
            spare[rows] = columns[rows, None] == device_of(spare).arange(spare.shape[1])
        return self._product(spare, scratch)

    def multiply(self, block: Array, out: Array) -> None:
        namespace(block).multiply(self._product(block, out), self._scale, out=out)

    def sweep(self, term: Array, total: Array, out: Array) -> Move:
        xp = namespace(term)
        product = self._product(term, out)
        squares = []
        for rows in row_chunks(total):
            xp.multiply(product[rows], self._scale[rows], out=out[rows])
            total[rows] += out[rows]
            squares.append(_squared_move(out[rows], total[rows]))
        return _move_of(squares)

    def first_sweep(self, columns: Array, seeds: Array, total: Array, out: Array) -> Move:
        seeds = cast(seeds, dtype_name(total))
        xp = namespace(seeds)
        product = self._product_with_ones(columns, total, out)
        squares = []
        for rows in row_chunks(total):
            guess = seed_block(columns[rows], xp.ones_like(seeds[rows]), total.shape[1])
            xp.multiply(product[rows], self._scale[rows], out=out[rows])
            total[rows] = out[rows] + guess * seeds[rows, None]
            out[rows] += guess * (seeds[rows, None] - 1)
            squares.append(_squared_move(out[rows], total[rows]))
        return _move_of(squares)


def _squared_move(term: Array, total: Array) -> Array:
    """Return the largest squared move and the sum of all, stacked to come back in one transfer."""
    xp = namespace(term)
    squares = term * term
    squares /= total + _TINY
    return xp.stack([xp.max(squares), xp.sum(squares)])


def _move_of(squares: list[Array]) -> Move:
    largest, sums = to_host(namespace(squares[0]).stack(squares)).T
    return Move.from_squares(largest.max(), sums.sum())


class ArrayBackend(Backend):
    """A backend in array operations. A subclass adds only `operator` and `solve_batch`."""

    vectorises_full_rows = True

    @abstractmethod
    def solve_batch(self, costs: Array, n_rows: Int64s) -> Array:
        """Return the cheapest assignments of a padded batch.

        Args:
            costs: (problem, row, column), with no more rows than columns.
            n_rows: (problem,). Only so many of a problem's rows count.

        Returns:
            int64, (problem, row). Each row's column. A problem without a solution has some -1.
        """

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        xp = self.device.xp

        def row_sums(block: Array) -> Array:
            return cast(xp.sum(block, axis=1), "float64")

        def sums_of(rows: slice) -> RootSums:
            gaps = xp.abs(xp.sqrt(a[rows]) - xp.sqrt(b[rows]))
            return RootSums(
                squared=float(xp.sum(row_sums(gaps * gaps))),
                row_weighted=float(xp.sum(row_sums(gaps) * row_weights[rows])),
                absolute=float(xp.sum(row_sums(xp.abs(a[rows] - b[rows])))),
            )

        return RootSums(*map(math.fsum, zip(*map(sums_of, row_chunks(a)))))

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> Assignments:
        return assign_by_size(self.solve_batch, costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return ArrayMatchingPlan(self.device, self.solve_batch, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        list_lengths = to_host(index.row_lengths())[queries.indices]
        n_askers = np.bincount(queries.indices)[queries.indices]
        is_blocked = (list_lengths == n_items) & (n_askers * n_items >= _LEAST_BLOCK)
        out = self._overlap_by_visits(queries.filter_entries(~is_blocked), index, n_items)
        self._add_blocks(queries.filter_entries(is_blocked), index, out)
        return out

    def _add_blocks(self, queries: Csr, index: Csr, out: Array) -> None:
        """Add the overlaps on tokens that list every item, as dense blocks."""
        device = self.device
        assert queries.values is not None and index.values is not None
        rows = queries.entry_rows()
        n_items = out.shape[1]
        rows_at_once = self.batch_size(_VISITS_AT_ONCE, bytes_each=16) // max(n_items, 1)
        for entries in group_by_key(queries.indices):
            start = int(index.indptr[int(queries.indices[entries[0]])])
            their_counts = index.values[start : start + n_items]
            for first, last in chunk_ranges(len(entries), rows_at_once):
                some = entries[first:last]
                counts = device.asarray(queries.values[some, None])
                out[device.asarray(rows[some])] += device.xp.minimum(counts, their_counts)

    def _overlap_by_visits(self, queries: Csr, index: Csr, n_items: int) -> Array:
        """Return the overlaps, by letting each token of a query *visit* the items that hold it."""
        device = self.device
        xp = device.xp
        query_of_entry = queries.entry_rows()
        queries = queries.to_device(device)
        assert queries.values is not None and index.values is not None
        list_starts = index.indptr[queries.indices]
        visit_offsets = offsets_of(index.indptr[queries.indices + 1] - list_starts)

        out = device.zeros(queries.n_rows * n_items, "int32")
        limit = self.batch_size(_VISITS_AT_ONCE, bytes_each=64)
        for start, stop in chunk_segments(to_host(visit_offsets), limit):
            offsets = visit_offsets[start : stop + 1] - visit_offsets[start]
            entries = segment_ids(offsets)
            shifts = list_starts[start:stop] - offsets[:-1]
            visited = device.arange(entries.shape[0]) + shifts[entries]
            shared = xp.minimum(queries.values[start:stop][entries], index.values[visited])

            # These entries touch only the cells from `first` to `last`.
            first = int(query_of_entry[start]) * n_items
            last = int(query_of_entry[stop - 1] + 1) * n_items
            row_starts = device.asarray(query_of_entry[start:stop] * n_items - first)
            cells = row_starts[entries] + index.indices[visited]
            sums = xp.bincount(cells, weights=cast(shared, "float64"), minlength=last - first)
            out[first:last] += cast(sums, "int32")
        return out.reshape(queries.n_rows, n_items)
