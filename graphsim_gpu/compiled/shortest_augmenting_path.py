"""One assignment problem, by shortest augmenting paths, eight columns at a time.

A problem has no more rows than columns and is minimised. Row `i` starts at
`table[rows[i] * stride]`, and is padded with inf to a whole number of chunks.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.devices import Array
from .decorators import inner, kernel
from .simd import (
    equal,
    filled,
    item,
    less,
    load,
    lowest_bit,
    pick,
    prefetch,
    select,
    smaller,
    smallest_of,
    store,
)

CHUNK = 8
_MAX_LANES = 32
_REDUCTION_PAYS_FROM = 12
Gathered = tuple[Array, int, int, Array]
"""For a problem too large to store: scores, their two strides, and the columns' items."""


@inner
def padded(width: int) -> int:
    return (width + CHUNK - 1) & -CHUNK


@kernel
def aligned(size: int) -> Array:
    """Uninitialised floats that start a cache line, with room for a load to run over the end."""
    raw = np.empty(size + CHUNK + _MAX_LANES)
    return raw[-np.int64(raw.ctypes.data) % 64 // 8 :]


class Workspace(NamedTuple):
    """One value for each column, except where noted."""

    prices: Array
    open_prices: Array
    """-inf for the columns that the search has closed, which so can never be reached again."""
    distances: Array
    parents: Array
    settled: Array
    paid: Array
    """The cost of the column for its owner."""
    free: Array
    """One bit for each column."""
    owners: Array
    owner_starts: Array
    closed: Array
    chosen: Array
    """The result: each row's column."""


@kernel
def workspace(width: int) -> Workspace:
    size = padded(width) + _MAX_LANES
    r, i = aligned(6 * size)[: 6 * size].reshape(6, size), np.empty((5, size), np.int64)
    return Workspace(r[0], r[1], r[2], r[3], r[4], r[5], i[0], i[1], i[2], i[3], i[4])


@inner
def _cost(table: Array, row: int, column: int, stride: int, gathered: Gathered | None) -> float:
    if gathered is None:
        return item(table, row * stride + column)
    scores, row_step, column_step, columns = gathered
    return -item(scores, row * row_step + item(columns, column) * column_step)


@inner
def _row_start(table: Array, row: int, stride: int, gathered: Gathered | None) -> int:
    if gathered is None:
        return row * stride
    for column in range(len(gathered[3])):
        table[column] = _cost(table, row, column, stride, gathered)
    return 0


@inner
def _nearest(distances: Array, free: Array, width: int, length: float) -> int:
    """A column at this distance; a free one if there is any, since that ends the search."""
    found = 0
    for word in range(0, width, 64):
        bits = 0
        for chunk in range(0, min(64, width - word), CHUNK):
            bits |= equal(load(distances, word + chunk, CHUNK), length) << chunk
        if bits & item(free, word >> 6):
            return word + lowest_bit(bits & item(free, word >> 6))
        found = word + lowest_bit(bits) if bits else found
    return found


@inner
def _reduce_columns(table: Array, rows: Array, stride: int, size: int, work: Workspace) -> None:
    """Price each column at its cheapest entry, and give it to that row if the row is free."""
    prices, parents, free, chosen = work.prices, work.parents, work.free, work.chosen
    for chunk in range(0, size, CHUNK):
        price, parent = filled(np.inf, CHUNK), filled(0.0, CHUNK)
        for row in range(size if size <= 64 else 0):
            costs = load(table, item(rows, row) * stride + chunk, CHUNK)
            parent, price = pick(less(costs, price), row, parent), smaller(price, costs)
        store(prices, chunk, price)
        store(parents, chunk, parent)
    for row in range(size if size > 64 else 0):  # Too large for the cache: go along the rows.
        for chunk in range(0, size, CHUNK):
            costs, price = (
                load(table, item(rows, row) * stride + chunk, CHUNK),
                load(prices, chunk, CHUNK),
            )
            store(parents, chunk, pick(less(costs, price), row, load(parents, chunk, CHUNK)))
            store(prices, chunk, smaller(price, costs))
    for column in range(padded(size)):
        if prices[column] == np.inf:
            prices[column] = 0.0
            continue
        row = int(parents[column])
        taken = item(chosen, row) < 0
        chosen[np.uint64(row)] = select(taken, column, item(chosen, row))
        work.owners[column], work.paid[column] = row, prices[column]
        work.owner_starts[column] = item(rows, row) * stride
        free[column >> 6] &= ~(np.int64(taken) << (column & 63))


@inner
def _search(
    table: Array,
    rows: Array,
    stride: int,
    row: int,
    width: int,
    work: Workspace,
    gathered: Gathered | None,
) -> int:
    """Dijkstra's search from `row`. Updates the prices, and returns a free column or -1."""
    prices, open_prices, distances, parents, settled, paid, free, owners, _, closed, _ = work
    start, nearest = _row_start(table, item(rows, row), stride, gathered), filled(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        price = load(prices, chunk, CHUNK)
        reached = load(table, start + chunk, CHUNK) - price
        store(open_prices, chunk, price)
        store(distances, chunk, reached)
        store(parents, chunk, filled(row, CHUNK))
        nearest = smaller(nearest, reached)
    n_closed = 0
    while True:
        length = smallest_of(nearest)
        if length == np.inf:
            return -1
        column = _nearest(distances, free, width, length)
        if item(free, column >> 6) >> (column & 63) & 1:
            break
        closed[n_closed], settled[n_closed] = column, length
        n_closed += 1
        # Whole chunks are written, since a vector load would stall on a narrower store.
        chunk, bit = column & -CHUNK, 1 << (column & 7)
        store(open_prices, chunk, pick(bit, -np.inf, load(open_prices, chunk, CHUNK)))
        store(distances, chunk, pick(bit, np.inf, load(distances, chunk, CHUNK)))
        owner = item(owners, column)
        start = _row_start(table, item(rows, owner), stride, gathered)
        base = length - (item(paid, column) - item(prices, column))
        nearest = filled(np.inf, CHUNK)
        for chunk in range(0, width, CHUNK):
            reached = load(table, start + chunk, CHUNK) - load(open_prices, chunk, CHUNK) + base
            known = load(distances, chunk, CHUNK)
            store(parents, chunk, pick(less(reached, known), owner, load(parents, chunk, CHUNK)))
            known = smaller(known, reached)
            store(distances, chunk, known)
            nearest = smaller(nearest, known)

    for at in range(n_closed):
        prices[item(closed, at)] += item(settled, at) - length
    return column


def _search_in_registers(lanes: int) -> Any:
    """`_search` for stored problems of up to `lanes` columns, whose state needs no memory."""

    @inner
    def search(
        table: Array, rows: Array, stride: int, row: int, width: int, work: Workspace
    ) -> int:
        prices, _, _, parents, _, paid, free, owners, owner_starts, _, _ = work
        price, vacant, closed = load(prices, 0, lanes), item(free, 0), 0
        open_price = pick((1 << width) - 1, price, filled(-np.inf, lanes))
        known = smaller(
            filled(np.inf, lanes), load(table, item(rows, row) * stride, lanes) - open_price
        )
        parent, settled = filled(row, lanes), known
        while True:
            length = smallest_of(known)
            nearest = equal(known, length)
            if nearest & vacant:
                break
            column = lowest_bit(nearest)
            bit, owner = nearest & -nearest, item(owners, column)
            start = item(owner_starts, column)
            closed, settled = closed | bit, pick(bit, known, settled)
            open_price, known = pick(bit, -np.inf, open_price), pick(bit, np.inf, known)
            base = length - (item(paid, column) - item(prices, column))
            reached = load(table, start, lanes) - open_price + base
            parent, known = pick(less(reached, known), owner, parent), smaller(known, reached)
        store(parents, 0, parent)
        store(prices, 0, pick(closed, price + (settled - length), price))
        return lowest_bit(nearest & vacant) if length < np.inf else -1

    return search


_search_16, _search_32 = _search_in_registers(16), _search_in_registers(32)


@inner
def solve(
    table: Array,
    rows: Array,
    stride: int,
    height: int,
    width: int,
    work: Workspace,
    gathered: Gathered | None,
    coming: Array | None = None,
) -> bool:
    """False if every assignment uses an infinite cost. Meanwhile `coming` is prefetched."""
    prices, parents, free, chosen = work.prices, work.parents, work.free, work.chosen
    for chunk in range(0, width, CHUNK):
        store(prices, chunk, filled(0.0, CHUNK))
        free[chunk >> 6] = -1
    for row in range(height):
        chosen[row] = -1
    if gathered is None and height == width and width >= _REDUCTION_PAYS_FROM:
        _reduce_columns(table, rows, stride, width, work)

    for row in range(height):
        if coming is not None:
            for ahead in range(row * width, min((row + 1) * width, len(coming)), CHUNK):
                prefetch(coming, ahead)
        if chosen[row] >= 0:
            continue
        if gathered is None and width <= 16:
            column = _search_16(table, rows, stride, row, width, work)
        elif gathered is None and width <= 32:
            column = _search_32(table, rows, stride, row, width, work)
        else:
            column = _search(table, rows, stride, row, width, work, gathered)
        if column < 0:
            return False
        free[column >> 6] &= ~(1 << (column & 63))
        while column >= 0:
            owner = int(item(parents, column))
            at, start = np.uint64(column), item(rows, owner) * stride
            work.owners[at], work.owner_starts[at] = owner, start
            work.paid[at] = _cost(table, item(rows, owner), column, stride, gathered)
            chosen[owner], column = column, item(chosen, owner)
    return True
