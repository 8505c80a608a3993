"""Every operation, written once over the array API for the backends that have no kernels."""

from abc import abstractmethod

from ..core.devices import Array, cast, dtype_name, namespace, to_host
from ..core.segments import chunk_segments, offsets_of, segment_ids
from ..core.sparse import Csr
from ..core.types import Int64s
from .array_assignment import assign_by_size
from .array_matching import ArrayMatchingPlan
from .base import Backend, MatchingPlan, Move, Neighborhoods, Operator, RootSums, seed_block
from .problems import Assignments, Problems

_TINY = 1e-37
"""Keeps 0 / 0 at 0, in float32 too."""
_VISITS_AT_ONCE = 2**20


class ArrayOperator(Operator):
    """`diag(scale) @ matrix`, for a framework's own sparse matrix."""

    def __init__(self, matrix: Array, scale: Array) -> None:
        self._matrix = matrix
        self._scale = scale[:, None]

    def multiply(self, block: Array, out: Array) -> None:
        namespace(block).multiply(self._matrix @ block, self._scale, out=out)

    def sweep(self, term: Array, total: Array, out: Array) -> Move:
        self.multiply(term, out)
        total += out
        return _move(out, total)

    def first_sweep(self, columns: Array, seeds: Array, total: Array, out: Array) -> Move:
        seeds = cast(seeds, dtype_name(total))
        guess = seed_block(columns, namespace(seeds).ones_like(seeds), total.shape[1])
        self.multiply(guess, out)
        total[...] = out + guess * seeds[:, None]
        out += guess * (seeds - 1)[:, None]
        return _move(out, total)


def _move(term: Array, total: Array) -> Move:
    xp = namespace(term)
    squares = term * term / (total + _TINY)
    # Stacked, so that both numbers come back in one transfer.
    return Move.from_squares(*to_host(xp.stack([xp.max(squares), xp.sum(squares)])))


class ArrayBackend(Backend):
    """A subclass adds only `operator` and `solve_batch`."""

    @abstractmethod
    def solve_batch(self, costs: Array, n_rows: Int64s) -> Array:
        """The cheapest assignments of a padded batch.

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

        gaps = xp.abs(xp.sqrt(a) - xp.sqrt(b))
        return RootSums(
            squared=float(xp.sum(row_sums(gaps * gaps))),
            row_weighted=float(xp.sum(row_sums(gaps) * row_weights)),
            absolute=float(xp.sum(row_sums(xp.abs(a - b)))),
        )

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> Assignments:
        return assign_by_size(self.solve_batch, costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return ArrayMatchingPlan(self.device, self.solve_batch, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        """Each entry of a query *visits* the items that the index lists under its feature."""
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
