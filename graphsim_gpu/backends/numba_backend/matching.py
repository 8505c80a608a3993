"""The neighbor-matching sweep.

A pair's wide item lays out its neighbours' scores once, as a table with a row for every item of
the other graph. The problem for any partner is then a few rows of that table, and no pair needs a
cost matrix of its own.
"""

from functools import partial

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.shortest_augmenting_path import CHUNK, Workspace, aligned, padded, solve, workspace
from ...compiled.simd import equal, filled, item, load, lowest_bit, pick, smaller, smallest_of
from ...core.devices import Array
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...runtime.threads import even_pieces, run_in_threads, thread_count, uneven_pieces
from ..base import Neighborhoods
from ..matching_passes import Pass, passes

_Items = tuple[Array, Array, Array, Array]
"""Offsets, neighbours, labels and owners."""
_Job = tuple[Array, Array, Array, tuple[int, int, int, int]]
"""Flat scores, output and active pairs; steps along wide and narrow items, then their owners."""
_Pairs = tuple[_Items, _Items, Array, Array]
"""Wide items, narrow items, these by degree, and how many of them each wide item takes."""


@inner
def _smallest(table: Array, start: int, width: int) -> float:
    best = filled(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        best = smaller(best, load(table, start + chunk, CHUNK))
    return smallest_of(best)


@inner
def _two_smallest(table: Array, start: int, width: int) -> tuple[float, int, float]:
    """A row's smallest entry, its column, and the smallest of the rest."""
    best, column, rest = _smallest(table, start, width), -1, filled(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        costs = load(table, start + chunk, CHUNK)
        bits = equal(costs, best) if column < 0 else 0
        column = chunk + lowest_bit(bits) if bits else column
        rest = smaller(rest, pick(bits & -bits, np.inf, costs))
    return best, column, smallest_of(rest)


@inner
def _two_rows(table: Array, first: int, second: int, width: int) -> float:
    a, a_column, a_next = _two_smallest(table, first, width)
    b, b_column, b_next = _two_smallest(table, second, width)
    return a + b if a_column != b_column else min(a + b_next, a_next + b)


@inner
def _add_pairs(
    job: _Job, pairs: _Pairs, table_limit: int, start: int, stop: int, table: Array, work: Workspace
) -> None:
    scores, out, active, (wide_step, narrow_step, wide_owner_step, narrow_owner_step) = job
    (indptr, neighbors, labels, owners), narrow, by_degree, n_partners = pairs
    partner_indptr, partner_neighbors, partner_labels, partner_owners = narrow
    n_narrow, chosen = len(partner_labels), work.chosen
    for u in range(start, stop):
        own = neighbors[indptr[u] : indptr[u + 1]]
        width, stride = len(own), padded(len(own))
        stored, laid_out = n_narrow * stride <= table_limit, False
        for v in by_degree[: n_partners[u]]:
            pair = owners[u] * wide_owner_step + item(partner_owners, v) * narrow_owner_step
            if labels[u] != item(partner_labels, v) or not item(active, pair):
                continue
            if not laid_out:
                laid_out = True
                table[: n_narrow * stride if stored else stride] = np.inf
                for row in range(n_narrow if stored else 0):
                    for column in range(width):
                        score = item(scores, row * narrow_step + item(own, column) * wide_step)
                        table[np.uint64(row * stride + column)] = -score
            first = item(partner_indptr, v)
            height = item(partner_indptr, v + 1) - first
            weight = 0.0
            if stored and height == 1:
                weight = -_smallest(table, item(partner_neighbors, first) * stride, width)
            elif stored and height == 2:
                upper, lower = item(partner_neighbors, first), item(partner_neighbors, first + 1)
                weight = -_two_rows(table, upper * stride, lower * stride, width)
            else:
                rows = partner_neighbors[first:]
                if stored:
                    solve(table, rows, stride, height, width, work, None)
                else:
                    gathered = (scores, narrow_step, wide_step, own)
                    solve(table, rows, stride, height, width, work, gathered)
                for row in range(height):
                    column = item(own, item(chosen, row))
                    weight += item(scores, item(rows, row) * narrow_step + column * wide_step)
            out[u * wide_step + v * narrow_step] += weight / width if width else 1.0


@kernel
def _add_side(job: _Job, pairs: _Pairs, table_limit: int, start: int, stop: int) -> None:
    """Add, for wide items `start` to `stop`, each pair's best weight over their degree."""
    wide, _, by_degree, _ = pairs
    widest = 0
    for u in range(start, stop):
        widest = max(widest, padded(wide[0][u + 1] - wide[0][u]))
    table = aligned(max(widest, min(table_limit, len(by_degree) * widest)))
    _add_pairs(job, pairs, table_limit, start, stop, table, workspace(widest))


@kernel
def _mirror(out: Array, start: int, stop: int) -> None:
    """Each pair was added to one of its two cells only."""
    for block in range(0, stop, 32):
        for u in range(max(start, block), stop):
            for v in range(block, min(block + 32, u)):
                out[u, v] = out[v, u] = out[u, v] + out[v, u]


@kernel
def _finish(
    scores: Array,
    out: Array,
    active: Array,
    a: _Items,
    b: _Items,
    n_sides: int,
    damping: float,
    start: int,
    stop: int,
) -> Array:
    """Returns the largest changes for the owners of rows `start` to `stop`."""
    (_, _, row_labels, row_owners), (_, _, labels, owners) = a, b
    changes = np.zeros((row_owners[stop - 1] - row_owners[start] + 1, active.shape[1]))
    moved = np.empty(len(labels))
    for u in range(start, stop):
        taking_part = active[row_owners[u]]
        for v in range(len(labels)):
            moving = (row_labels[u] == labels[v]) & item(taking_part, owners[v])
            new = 1 - (1 - damping) * (1 - out[u, v] * (1 / n_sides))
            out[u, v] = new if moving else scores[u, v]
            moved[v] = abs(out[u, v] - scores[u, v])
        largest, running = changes[row_owners[u] - row_owners[start]], 0.0
        for v in range(len(labels)):
            running = max(running, moved[v])
            if v + 1 == len(labels) or owners[v + 1] != owners[v]:
                largest[owners[v]], running = max(largest[owners[v]], running), 0.0
    return changes


def _items(items: Neighborhoods, side: Csr) -> _Items:
    return side.indptr, side.indices, items.labels, items.owners


def _pieces(part: Pass) -> list[tuple[int, int]]:
    degrees, rising = part.wide_side.row_lengths(), part.narrow_side.row_lengths()[part.by_degree]
    solving = offsets_of(rising * (rising + 10) + 10)[part.n_partners] * (1 + degrees // CHUNK)
    return uneven_pieces(solving + len(rising) * degrees)


class Plan:
    def __init__(self, a: Neighborhoods, b: Neighborhoods) -> None:
        self._a, self._b = a, b
        self._passes = [(part, _pieces(part)) for part in passes(a, b)]

    def sweep(self, scores: Array, out: Array, active: np.ndarray, damping: float) -> np.ndarray:
        out.fill(0)
        table_limit = max(2**17, scores.nbytes // (16 * thread_count()))
        for part, pieces in self._passes:
            job = scores.ravel(), out.ravel(), active.ravel(), part.steps
            wide, narrow = _items(part.wide, part.wide_side), _items(part.narrow, part.narrow_side)
            pairs = wide, narrow, part.by_degree, part.n_partners
            run_in_threads(partial(_add_side, job, pairs, table_limit), pieces)
        pieces = even_pieces(len(out), 2 * out.shape[1])
        if self._a is self._b:
            run_in_threads(partial(_mirror, out), pieces)
        a, b = (_items(items, items.sides[0]) for items in (self._a, self._b))
        finish = partial(_finish, scores, out, active, a, b, len(self._a.sides), damping)
        changes = np.zeros(active.shape)
        for (start, _), found in zip(pieces, run_in_threads(finish, pieces)):
            rows = changes[self._a.owners[start] :][: len(found)]
            np.maximum(rows, found, out=rows)
        return changes
