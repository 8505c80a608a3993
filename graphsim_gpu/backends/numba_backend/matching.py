"""The neighbor-matching sweep. `matching_passes` says how its pairs are divided.

A wide item lays out its neighbours' scores once, negated, as a *table* with a row for every
narrow item. The problem for any partner is then the rows of that partner's neighbours, and no
pair needs a cost matrix of its own. A hub whose table would be too large gathers each row when
the solver asks for it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.shortest_augmenting_path import (
    CHUNK,
    GatheredCosts,
    Workspace,
    aligned,
    make_workspace,
    padded,
    solve_assignment,
)
from ...compiled.simd import (
    blend,
    broadcast,
    equal_mask,
    get_item,
    lane_min,
    load,
    minimum,
    set_item,
    trailing_zeros,
)
from ...core.segments import Range, offsets_of
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Floats, Int32s, Int64s
from ...runtime.threads import even_pieces, run_in_threads, thread_count, uneven_pieces
from ..base import MatchingPlan, Neighborhoods
from ..matching_passes import Pass, Strides, passes

_SMALLEST_TABLE_LIMIT = 2**17
_MIRROR_BLOCK = 32


class _Items(NamedTuple):
    """`Neighborhoods` in one direction.

    Attributes:
        indptr: int64, (n_items + 1,).
        neighbors: int32, (n_entries,).
        labels, parts: int32, (n_items,).
    """

    indptr: Int64s
    neighbors: Int32s
    labels: Int32s
    parts: Int32s

    @classmethod
    def of(cls, items: Neighborhoods, neighbors: Csr) -> "_Items":
        return cls(neighbors.indptr, neighbors.indices, items.labels, items.parts)


class _Job(NamedTuple):
    """One `Pass` of one sweep.

    Attributes:
        scores, out: floats, flat.
        active: booleans, flat.
        by_degree: int64, (n_narrow,).
        n_partners: int64, (n_wide,).
        table_limit: The most entries of a table.
    """

    scores: Floats
    out: Floats
    active: Bools
    strides: Strides
    wide: _Items
    narrow: _Items
    by_degree: Int64s
    n_partners: Int64s
    table_limit: int


@inlined
def _row_minimum(table: Float64s, start: int, width: int) -> float:
    """Of the padded row that starts at `table[start]`."""
    smallest = broadcast(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        smallest = minimum(smallest, load(table, start + chunk, CHUNK))
    return lane_min(smallest)


@inlined
def _two_smallest(table: Float64s, start: int, width: int) -> tuple[float, int, float]:
    """Of such a row: the smallest entry, its column, and the smallest of the rest."""
    smallest = _row_minimum(table, start, width)
    column = -1
    rest = broadcast(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        costs = load(table, start + chunk, CHUNK)
        lanes = equal_mask(costs, smallest) if column < 0 else 0
        column = chunk + trailing_zeros(lanes) if lanes else column
        rest = minimum(rest, blend(lanes & -lanes, np.inf, costs))
    return smallest, column, lane_min(rest)


@inlined
def _two_row_minimum(table: Float64s, a_start: int, b_start: int, width: int) -> float:
    """The cheapest assignment of two such rows. If they want one column, one of them yields."""
    a_best, a_column, a_second = _two_smallest(table, a_start, width)
    b_best, b_column, b_second = _two_smallest(table, b_start, width)
    if a_column != b_column:
        return a_best + b_best
    return min(a_best + b_second, a_second + b_best)


@inlined
def _lay_out_table(job: _Job, columns: Int32s, table: Float64s) -> None:
    """For the wide item whose neighbours are `columns`, int32 (width,)."""
    n_rows = len(job.by_degree)
    stride = padded(len(columns))
    table[: n_rows * stride] = np.inf
    for row in range(n_rows):
        for column in range(len(columns)):
            cell = row * job.strides.narrow + get_item(columns, column) * job.strides.wide
            set_item(table, row * stride + column, -get_item(job.scores, cell))


@inlined
def _best_weight(
    job: _Job, partner: int, columns: Int32s, table: Float64s, has_table: bool, work: Workspace
) -> float:
    """Of an assignment between the partner's neighbours and `columns`, int32 (width,)."""
    first = get_item(job.narrow.indptr, partner)
    height = get_item(job.narrow.indptr, partner + 1) - first
    width = len(columns)
    stride = padded(width)
    if has_table and height == 1:
        return -_row_minimum(table, get_item(job.narrow.neighbors, first) * stride, width)
    if has_table and height == 2:
        upper = get_item(job.narrow.neighbors, first)
        lower = get_item(job.narrow.neighbors, first + 1)
        return -_two_row_minimum(table, upper * stride, lower * stride, width)

    rows = job.narrow.neighbors[first:]
    if has_table:
        solve_assignment(table, rows, stride, height, width, work, None)
    else:
        gathered = GatheredCosts(job.scores, job.strides.narrow, job.strides.wide, columns)
        solve_assignment(table, rows, stride, height, width, work, gathered)
    weight = 0.0
    for row in range(height):
        column = get_item(columns, get_item(work.chosen, row))
        cell = get_item(rows, row) * job.strides.narrow + column * job.strides.wide
        weight += get_item(job.scores, cell)
    return weight


@inlined
def _add_pairs(job: _Job, start: int, stop: int, table: Float64s, work: Workspace) -> None:
    """`_add_pass`, with room in `table` and `work` for the widest of these items."""
    wide = job.wide
    narrow = job.narrow
    strides = job.strides
    for u in range(start, stop):
        columns = wide.neighbors[wide.indptr[u] : wide.indptr[u + 1]]
        width = len(columns)
        has_table = len(job.by_degree) * padded(width) <= job.table_limit
        is_laid_out = False  # It waits for the first active pair, since there may be none.
        for v in job.by_degree[: job.n_partners[u]]:
            parts = wide.parts[u] * strides.wide_part
            parts += get_item(narrow.parts, v) * strides.narrow_part
            if wide.labels[u] != get_item(narrow.labels, v) or not get_item(job.active, parts):
                continue
            if not is_laid_out:
                is_laid_out = True
                if has_table:
                    _lay_out_table(job, columns, table)
                else:
                    table[: padded(width)] = np.inf  # The padding of the one gathered row.
            weight = _best_weight(job, v, columns, table, has_table, work)
            job.out[u * strides.wide + v * strides.narrow] += weight / width if width else 1.0


@kernel
def _add_pass(job: _Job, start: int, stop: int) -> None:
    """For the wide items `start` to `stop`, add each pair's best weight over their degree."""
    widest = 0
    for u in range(start, stop):
        widest = max(widest, padded(job.wide.indptr[u + 1] - job.wide.indptr[u]))
    table = aligned(max(widest, min(job.table_limit, len(job.by_degree) * widest)))
    _add_pairs(job, start, stop, table, make_workspace(widest))


@kernel
def _mirror(out: Floats, start: int, stop: int) -> None:
    """Make `out`, (n_items, n_items), symmetric: each pair was added to one of its cells only."""
    for block in range(0, stop, _MIRROR_BLOCK):  # In strips, so that the columns stay cached.
        for u in range(max(start, block), stop):
            for v in range(block, min(block + _MIRROR_BLOCK, u)):
                total = out[u, v] + out[v, u]
                out[u, v] = total
                out[v, u] = total


@kernel
def _finish(
    scores: Floats,
    out: Floats,
    active: Bools,
    rows: _Items,
    columns: _Items,
    n_directions: int,
    damping: float,
    start: int,
    stop: int,
) -> Float64s:
    """Turn the sums in rows `start` to `stop` of `out` into scores.

    Args:
        scores, out: floats, (n_rows, n_columns).
        active: booleans, (row part, column part).

    Returns:
        float64, (row part, column part), for the parts of these rows only. The largest changes.
    """
    n_columns = len(columns.labels)
    first_part = rows.parts[start]
    changes = np.zeros((rows.parts[stop - 1] - first_part + 1, active.shape[1]))
    moved = np.empty(n_columns)
    for u in range(start, stop):
        active_parts = active[rows.parts[u]]
        for v in range(n_columns):
            moves = (rows.labels[u] == columns.labels[v]) & get_item(active_parts, columns.parts[v])
            # In this form an update of 1 gives exactly 1, whatever the damping.
            new = 1 - (1 - damping) * (1 - out[u, v] * (1 / n_directions))
            out[u, v] = new if moves else scores[u, v]
            moved[v] = abs(out[u, v] - scores[u, v])

        # A loop of its own, so that the one above vectorises.
        row_changes = changes[rows.parts[u] - first_part]
        largest = 0.0
        for v in range(n_columns):
            largest = max(largest, moved[v])
            part = columns.parts[v]
            if v + 1 == n_columns or columns.parts[v + 1] != part:
                row_changes[part] = max(row_changes[part], largest)
                largest = 0.0
    return changes


def _pieces_of(one_pass: Pass) -> list[Range]:
    """Ranges of wide items that take about equally long."""
    widths = one_pass.wide_neighbors.row_lengths()
    heights = one_pass.narrow_neighbors.row_lengths()[one_pass.by_degree]
    steps = offsets_of(heights * (heights + 10) + 10)[one_pass.n_partners]
    solving = steps * (1 + widths // CHUNK)
    laying_out = len(heights) * widths
    return uneven_pieces(solving + laying_out)


class NumbaMatchingPlan(MatchingPlan):
    def __init__(self, a: Neighborhoods, b: Neighborhoods) -> None:
        self._a = a
        self._b = b
        self._passes = [(one_pass, _pieces_of(one_pass)) for one_pass in passes(a, b)]

    def sweep(self, scores: Floats, out: Floats, active: Bools, damping: float) -> Float64s:
        out.fill(0)
        # All threads' tables together take half the bytes of a score matrix.
        table_limit = max(_SMALLEST_TABLE_LIMIT, scores.nbytes // (16 * thread_count()))
        for one_pass, pieces in self._passes:
            job = _Job(
                scores.ravel(),
                out.ravel(),
                active.ravel(),
                one_pass.strides,
                _Items.of(one_pass.wide, one_pass.wide_neighbors),
                _Items.of(one_pass.narrow, one_pass.narrow_neighbors),
                one_pass.by_degree,
                one_pass.n_partners,
                table_limit,
            )
            run_in_threads(partial(_add_pass.compiled, job), pieces)

        pieces = even_pieces(len(out), 2 * out.shape[1])
        if self._a is self._b:
            run_in_threads(partial(_mirror.compiled, out), pieces)
        rows = _Items.of(self._a, self._a.directions[0])
        columns = _Items.of(self._b, self._b.directions[0])
        n_directions = len(self._a.directions)
        finish = partial(
            _finish.compiled, scores, out, active, rows, columns, n_directions, damping
        )

        changes = np.zeros(active.shape)
        for piece, found in zip(pieces, run_in_threads(finish, pieces)):
            first_part = rows.parts[piece.start]
            known = changes[first_part : first_part + len(found)]
            np.maximum(known, found, out=known)
        return changes
