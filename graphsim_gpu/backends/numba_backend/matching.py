"""The neighbor-matching sweep. `matching_passes` says how its pairs are divided.

A wide item lays out its neighbours' scores once, negated, as a *table* with a row for every
narrow item. The problem for any partner is then the rows of that partner's neighbours, and no
pair needs a cost matrix of its own. A hub whose table would be too large gathers each row when
the solver asks for it. `memos` spares most of the larger problems their solving.
"""

import weakref
from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled.assignment_state import CHUNK, Workspace, aligned, make_workspace, padded
from ...compiled.decorators import inlined, kernel
from ...compiled.shortest_augmenting_path import GatheredCosts, solve_assignment
from ...compiled.simd import (
    blend,
    broadcast,
    equal_mask,
    get_item,
    lane_min,
    load,
    minimum,
    set_item,
    store,
    trailing_zeros,
)
from ...compiled.warm_assignment import solve_from_prices
from ...core.segments import Range, chunk_ranges, offsets_of
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Floats, Int32s, Int64s
from ...runtime.threads import even_pieces, run_in_threads, thread_count, uneven_pieces
from ..base import MatchingPlan, Neighborhoods
from ..matching_passes import Pass, Strides, passes
from .memos import WIDEST, Memo, Memos, recall, remember

_SMALLEST_TABLE_LIMIT = 2**17
_MIRROR_BLOCK = 32
_LEAST_MEMO_BYTES = 2**25
_LEAST_WARM_WIDTH = 25
"""A narrower problem is solved sooner from no prices, by the searches in registers."""
_LEAST_WARM_HEIGHT = 64
_LEAST_WARM_SHARE = 0.4
_SWEEPS_WITHOUT_MEMOS = 2
"""The first sweeps keep no memos, since the scores change so much that no assignment lasts."""


class _Items(NamedTuple):
    """The arrays of `Neighborhoods` in one direction, as a kernel takes them.

    Attributes:
        indptr: int64, (n_items + 1,).
        neighbors: int32, (n_entries,).
        labels, parts: int32, (n_items,).
        part_offsets: int64, (n_parts + 1,). The offsets of each part's items.
    """

    indptr: Int64s
    neighbors: Int32s
    labels: Int32s
    parts: Int32s
    part_offsets: Int64s

    @classmethod
    def of(cls, items: Neighborhoods, neighbors: Csr) -> "_Items":
        offsets = offsets_of(np.bincount(items.parts, minlength=items.n_parts))
        return cls(neighbors.indptr, neighbors.indices, items.labels, items.parts, offsets)


class _Job(NamedTuple):
    """One `Pass` of one sweep.

    Attributes:
        scores, out: floats, flat.
        active: booleans, flat.
        by_part: int64, (n_narrow,). The narrow items, part by part, and in each by degree.
        ranks: int64, (n_narrow,). The place of each of `by_part` in the pass's `by_degree`.
        n_partners: int64, (n_wide,).
        table_limit: The most entries of a table.
        warm_from: A problem of this height starts from the prices of the one before.
        are_all_one: Whether every score is 1, so that any assignment is the best.
    """

    scores: Floats
    out: Floats
    active: Bools
    strides: Strides
    wide: _Items
    narrow: _Items
    by_part: Int64s
    ranks: Int64s
    n_partners: Int64s
    memos: Memos
    table_limit: int
    warm_from: int
    are_all_one: bool


@inlined
def _row_minimum(table: Float64s, start: int, width: int) -> float:
    """Return the smallest entry of the padded row that starts at `table[start]`."""
    smallest = broadcast(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        smallest = minimum(smallest, load(table, start + chunk, CHUNK))
    return lane_min(smallest)


@inlined
def _two_smallest(table: Float64s, start: int, width: int) -> tuple[float, int, float]:
    """Return a padded row's smallest entry, its column, and the smallest of the rest."""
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
    """Return the cheapest assignment of two padded rows. If they want one column, one yields."""
    a_best, a_column, a_second = _two_smallest(table, a_start, width)
    b_best, b_column, b_second = _two_smallest(table, b_start, width)
    if a_column != b_column:
        return a_best + b_best
    return min(a_best + b_second, a_second + b_best)


@inlined
def _lay_out_table(job: _Job, columns: Int32s, part: int, table: Float64s) -> None:
    """Write one part's rows, for the wide item whose neighbours are `columns`, int32 (width,)."""
    stride = padded(len(columns))
    for row in range(job.narrow.part_offsets[part], job.narrow.part_offsets[part + 1]):
        store(table, row * stride + stride - CHUNK, broadcast(np.inf, CHUNK))
        for column in range(len(columns)):
            cell = row * job.strides.narrow + get_item(columns, column) * job.strides.wide
            set_item(table, row * stride + column, -get_item(job.scores, cell))


@inlined
def _start_prices(job: _Job, width: int, table: Float64s, work: Workspace) -> None:
    """Make ready for `solve_from_prices`: no column has a price, and the last row is a dummy's."""
    stride = padded(width)
    for column in range(stride):
        set_item(work.prices, column, 0.0)
        set_item(table, len(job.ranks) * stride + column, 0.0 if column < width else np.inf)


@inlined
def _best_weight(
    job: _Job,
    partner: int,
    columns: Int32s,
    table: Float64s,
    has_table: bool,
    memo: Memo,
    work: Workspace,
) -> float:
    """Return the weight of the best assignment between the partner's neighbours and `columns`."""
    first = get_item(job.narrow.indptr, partner)
    height = get_item(job.narrow.indptr, partner + 1) - first
    width = len(columns)
    stride = padded(width)
    if job.are_all_one:
        return float(height)
    if has_table and height == 1:
        return -_row_minimum(table, get_item(job.narrow.neighbors, first) * stride, width)
    if has_table and height == 2:
        upper = get_item(job.narrow.neighbors, first)
        lower = get_item(job.narrow.neighbors, first + 1)
        return -_two_row_minimum(table, upper * stride, lower * stride, width)

    rows = job.narrow.neighbors[first:]
    if has_table:
        has_memo = height >= job.memos.least_height and width <= WIDEST
        is_remembered = has_memo and get_item(memo, 0) != 0
        if not (is_remembered and recall(memo, table, rows, stride, height, width, work)):
            # A memo that has failed still leaves prices that are nearly right.
            if height >= job.warm_from or (is_remembered and width >= _LEAST_WARM_WIDTH):
                solve_from_prices(table, rows, stride, height, width, work, len(job.ranks) * stride)
            else:
                solve_assignment(table, rows, stride, height, width, work, None)
            if has_memo:
                remember(memo, height, work)
        weight = 0.0
        for row in range(height):
            weight -= get_item(table, get_item(rows, row) * stride + get_item(work.chosen, row))
        return weight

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
    """Do `_add_pass`, given room in `table` and `work` for the widest of these items."""
    wide = job.wide
    narrow = job.narrow
    strides = job.strides
    for u in range(start, stop):
        columns = wide.neighbors[wide.indptr[u] : wide.indptr[u + 1]]
        width = len(columns)
        has_table = len(job.ranks) * padded(width) <= job.table_limit
        if not has_table:
            table[: padded(width)] = np.inf  # The padding of the one gathered row.
        for part in range(len(narrow.part_offsets) - 1):
            parts = wide.parts[u] * strides.wide_part + part * strides.narrow_part
            if not get_item(job.active, parts):
                continue
            is_laid_out = width == 0 or not has_table  # It waits for the first partner.
            for place in range(narrow.part_offsets[part], narrow.part_offsets[part + 1]):
                rank = get_item(job.ranks, place)
                v = get_item(job.by_part, place)
                if rank >= job.n_partners[u]:
                    break
                if wide.labels[u] != get_item(narrow.labels, v):
                    continue
                if not is_laid_out:
                    is_laid_out = True
                    _lay_out_table(job, columns, part, table)
                    if width >= _LEAST_WARM_WIDTH:
                        _start_prices(job, width, table, work)
                memo = job.memos.flat[job.memos.of_wide[u] + get_item(job.memos.of_rank, rank) :]
                weight = _best_weight(job, v, columns, table, has_table, memo, work)
                job.out[u * strides.wide + v * strides.narrow] += weight / width if width else 1.0


@kernel
def _add_pass(job: _Job, start: int, stop: int) -> None:
    """For the wide items `start` to `stop`, add each pair's best weight over their degree."""
    widest = 0
    for u in range(start, stop):
        widest = max(widest, padded(job.wide.indptr[u + 1] - job.wide.indptr[u]))
    table = aligned(widest + min(job.table_limit, len(job.ranks) * widest))
    _add_pairs(job, start, stop, table, make_workspace(widest))


@kernel
def _prepare(
    scores: Floats,
    out: Floats,
    active: Bools,
    is_stale: Bools,
    rows: _Items,
    columns: _Items,
    start: int,
    stop: int,
) -> None:
    """In rows `start` to `stop` of `out`, zero the active cells, and copy the stale ones.

    Args:
        scores, out: floats, (n_rows, n_columns).
        active, is_stale: booleans, (row part, column part).
    """
    for u in range(start, stop):
        for part in range(active.shape[1]):
            first = columns.part_offsets[part]
            last = columns.part_offsets[part + 1]
            if active[rows.parts[u], part]:
                for v in range(first, last):
                    out[u, v] = 0
            elif is_stale[rows.parts[u], part]:
                for v in range(first, last):
                    out[u, v] = scores[u, v]


@kernel
def _mirror(out: Floats, active: Bools, items: _Items, start: int, stop: int) -> None:
    """Make `out`, (n_items, n_items), symmetric: each pair was added to one of its cells only."""
    for part in range(items.parts[stop - 1] + 1):
        part_stop = items.part_offsets[part + 1]
        # The work goes in strips, so that the columns stay cached.
        for strip in range(items.part_offsets[part], min(part_stop, stop), _MIRROR_BLOCK):
            for u in range(max(start, strip), stop):
                if not active[items.parts[u], part]:
                    continue
                for v in range(strip, min(strip + _MIRROR_BLOCK, part_stop, u)):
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
    """Turn the active sums in rows `start` to `stop` of `out` into scores.

    Returns:
        float64, (row part, column part), for the parts of these rows only. The largest changes.
    """
    first_part = rows.parts[start]
    changes = np.zeros((rows.parts[stop - 1] - first_part + 1, active.shape[1]))
    for u in range(start, stop):
        for part in range(active.shape[1]):
            if not active[rows.parts[u], part]:
                continue
            largest = changes[rows.parts[u] - first_part, part]
            for v in range(columns.part_offsets[part], columns.part_offsets[part + 1]):
                # In this form an update of 1 gives exactly 1, whatever the damping.
                new = 1 - (1 - damping) * (1 - out[u, v] * (1 / n_directions))
                out[u, v] = new if rows.labels[u] == columns.labels[v] else scores[u, v]
                largest = max(largest, abs(out[u, v] - scores[u, v]))
            changes[rows.parts[u] - first_part, part] = largest
    return changes


def _pieces_of(one_pass: Pass) -> list[Range]:
    """Return ranges of wide items that take about equally long."""
    widths = one_pass.wide_neighbors.row_lengths()
    heights = one_pass.narrow_neighbors.row_lengths()[one_pass.by_degree]
    steps = offsets_of(heights * (heights + 10) + 10)[one_pass.n_partners]
    solving = steps * (1 + widths // CHUNK)
    laying_out = len(heights) * widths
    return uneven_pieces(solving + laying_out)


def _joined(pieces: list[Range], share: float) -> list[Range]:
    """Join pieces into fewer, for a sweep that has only this share of the work."""
    groups = chunk_ranges(len(pieces), int(1 / max(share, 1e-9)))
    return [Range(pieces[start].start, pieces[stop - 1].stop) for start, stop in groups]


class _PassPlan:
    """What a `_Job` keeps from sweep to sweep."""

    def __init__(self, one_pass: Pass, memo_bytes: float) -> None:
        self._pass = one_pass
        self._wide = _Items.of(one_pass.wide, one_pass.wide_neighbors)
        self._narrow = _Items.of(one_pass.narrow, one_pass.narrow_neighbors)
        self._ranks = np.argsort(one_pass.narrow.parts[one_pass.by_degree], kind="stable")
        self._by_part = one_pass.by_degree[self._ranks]
        self._memos = Memos.within(one_pass, memo_bytes)
        self._pieces = _pieces_of(one_pass)
        self._n_sweeps = 0
        # In a dense graph, partners share most of their neighbours, and so their problems' rows.
        largest_part = int(np.diff(self._narrow.part_offsets).max())
        self._warm_from = max(_LEAST_WARM_HEIGHT, int(_LEAST_WARM_SHARE * largest_part))

    def add(self, scores: Floats, out: Floats, active: Bools) -> None:
        self._n_sweeps += 1
        memos = self._memos
        if self._n_sweeps <= _SWEEPS_WITHOUT_MEMOS:
            memos = memos._replace(least_height=WIDEST + 1)
        job = _Job(
            scores.ravel(),
            out.ravel(),
            active.ravel(),
            self._pass.strides,
            self._wide,
            self._narrow,
            self._by_part,
            self._ranks,
            self._pass.n_partners,
            memos,
            # All threads' tables together take half the bytes of a score matrix.
            table_limit=max(_SMALLEST_TABLE_LIMIT, scores.nbytes // (16 * thread_count())),
            warm_from=self._warm_from,
            are_all_one=self._n_sweeps == 1 and bool(scores.min() == 1 == scores.max()),
        )
        run_in_threads(partial(_add_pass.compiled, job), _joined(self._pieces, active.mean()))


class NumbaMatchingPlan(MatchingPlan):
    def __init__(self, a: Neighborhoods, b: Neighborhoods) -> None:
        self._is_symmetric = a is b
        self._n_directions = len(a.directions)
        self._rows = _Items.of(a, a.directions[0])
        self._columns = _Items.of(b, b.directions[0])
        all_passes = list(passes(a, b))
        memo_bytes = 4 * a.n_items * b.n_items
        if a.n_parts == b.n_parts == 1:  # The tiles of a collection must keep to their budget.
            memo_bytes = max(memo_bytes, _LEAST_MEMO_BYTES)
        self._passes = [_PassPlan(one, memo_bytes / len(all_passes)) for one in all_passes]
        self._last_scores: weakref.ref[Floats] | None = None
        self._last_active = np.ones((a.n_parts, b.n_parts), bool)

    def _stale_parts(self, out: Floats, active: Bools) -> Bools:
        """Return the inactive pairs of parts that the last sweep has not copied already."""
        takes_turns = self._last_scores is not None and self._last_scores() is out
        return ~active & self._last_active if takes_turns else ~active

    def sweep(self, scores: Floats, out: Floats, active: Bools, damping: float) -> Float64s:
        axes = (self._rows, self._columns)
        pieces = even_pieces(len(out), 2 * out.shape[1] * active.mean())
        is_stale = self._stale_parts(out, active)
        self._last_scores = weakref.ref(scores)
        self._last_active = active.copy()

        run_in_threads(partial(_prepare.compiled, scores, out, active, is_stale, *axes), pieces)
        for one_pass in self._passes:
            one_pass.add(scores, out, active)
        if self._is_symmetric:
            run_in_threads(partial(_mirror.compiled, out, active, self._rows), pieces)

        finish = partial(_finish.compiled, scores, out, active, *axes, self._n_directions, damping)
        changes = np.zeros(active.shape)
        for piece, found in zip(pieces, run_in_threads(finish, pieces)):
            first_part = self._rows.parts[piece.start]
            known = changes[first_part : first_part + len(found)]
            np.maximum(known, found, out=known)
        return changes
