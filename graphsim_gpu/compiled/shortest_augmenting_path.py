"""One assignment problem, by shortest augmenting paths, eight columns at a time.

This is the method of Jonker and Volgenant (1987). Every column has a *price*, and the *reduced
cost* of an entry is its cost less its column's price. Each assigned row holds a column of least
reduced cost, its *owner* is that row. A new row is added by Dijkstra's search for the cheapest
chain of reassignments that ends at a free column; the prices are then moved to keep the rule.

A problem is minimised, and has `height` rows and `width` columns, with `height <= width`. The
functions here take it in these arguments:

    table     float64, flat. Row i starts at `rows[i] * stride`, and is padded with inf to a
              whole number of chunks. It comes from `aligned`.
    rows      integers, (at least height,). Which rows of the table make up the problem.
    gathered  `None`, or where the costs are if the table has room for one row only.
    work      a `Workspace` for at least `width` columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.types import Float64s, Floats, Int32s, Integers
from .assignment_starts import bid_for_columns, reduce_columns
from .assignment_state import CHUNK, NO_COLUMN, Workspace, give_column, is_free, mark_owned
from .decorators import inlined
from .simd import (
    blend,
    broadcast,
    equal_mask,
    get_item,
    lane_min,
    less_mask,
    load,
    minimum,
    prefetch,
    store,
    trailing_zeros,
)

_REDUCTION_PAYS_FROM = 12
"""From this size of square problem on, column reduction saves more searching than it costs."""
_BIDDING_PAYS_FROM = 100
DUMMY = -1
"""A search may start from this row, which is none of the problem's and never owns a column."""


class GatheredCosts(NamedTuple):
    """A problem too large to copy: `cost[i, j] = -scores[rows[i] * row_step + columns[j] * ...]`.

    Attributes:
        scores: floats, flat.
        columns: int32, (width,). Each is multiplied by `column_step`.
    """

    scores: Floats
    row_step: int
    column_step: int
    columns: Int32s


@inlined
def _cost(
    table: Float64s, table_row: int, column: int, stride: int, gathered: GatheredCosts | None
) -> float:
    """Return one entry of the problem."""
    if gathered is None:
        return get_item(table, table_row * stride + column)
    shift = get_item(gathered.columns, column) * gathered.column_step
    return -get_item(gathered.scores, table_row * gathered.row_step + shift)


@inlined
def _fetch_row(table: Float64s, table_row: int, stride: int, gathered: GatheredCosts | None) -> int:
    """Return where a row's costs start in the table. Gathered costs are first copied there."""
    if gathered is None:
        return table_row * stride
    for column in range(len(gathered.columns)):
        table[column] = _cost(table, table_row, column, stride, gathered)
    return 0


@inlined
def _column_at(distance: float, width: int, work: Workspace) -> int:
    """Return a column at this distance; a free one if there is any, since that ends the search."""
    found = 0
    for first in range(0, width, 64):
        at_distance = 0
        for chunk in range(0, min(64, width - first), CHUNK):
            at_distance |= equal_mask(load(work.distances, first + chunk, CHUNK), distance) << chunk
        free = at_distance & get_item(work.free_bits, first >> 6)
        if free:
            return first + trailing_zeros(free)
        found = first + trailing_zeros(at_distance) if at_distance else found
    return found


@inlined
def search(
    table: Float64s,
    rows: Integers,
    stride: int,
    row: int,
    start: int,
    width: int,
    work: Workspace,
    gathered: GatheredCosts | None,
) -> int:
    """Return the free column nearest to `row`, found by Dijkstra's search.

    The row's costs are in the table from `start` on. The search updates the prices, and leaves the
    path in `parents`. `NO_COLUMN` means there is no path.
    """
    nearest = broadcast(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        prices = load(work.prices, chunk, CHUNK)
        reached = load(table, start + chunk, CHUNK) - prices
        store(work.open_prices, chunk, prices)
        store(work.distances, chunk, reached)
        store(work.parents, chunk, broadcast(row, CHUNK))
        nearest = minimum(nearest, reached)

    n_closed = 0
    while True:
        distance = lane_min(nearest)
        if distance == np.inf:
            return NO_COLUMN
        column = _column_at(distance, width, work)
        if is_free(work, column):
            break

        work.closed_columns[n_closed] = column
        work.closed_distances[n_closed] = distance
        n_closed += 1
        # Whole chunks are written, since a vector load would stall on a narrower store.
        chunk = column & -CHUNK
        lane = 1 << (column & (CHUNK - 1))
        store(work.open_prices, chunk, blend(lane, -np.inf, load(work.open_prices, chunk, CHUNK)))
        store(work.distances, chunk, blend(lane, np.inf, load(work.distances, chunk, CHUNK)))

        # The column's owner could move to any other column instead.
        owner = get_item(work.owners, column)
        start = _fetch_row(table, get_item(rows, owner), stride, gathered)
        base = distance - (get_item(work.owner_costs, column) - get_item(work.prices, column))
        nearest = broadcast(np.inf, CHUNK)
        for chunk in range(0, width, CHUNK):
            costs = load(table, start + chunk, CHUNK)
            reached = costs - load(work.open_prices, chunk, CHUNK) + base
            known = load(work.distances, chunk, CHUNK)
            parents = load(work.parents, chunk, CHUNK)
            store(work.parents, chunk, blend(less_mask(reached, known), owner, parents))
            known = minimum(known, reached)
            store(work.distances, chunk, known)
            nearest = minimum(nearest, known)

    for closed in range(n_closed):
        column_closed = get_item(work.closed_columns, closed)
        work.prices[column_closed] += get_item(work.closed_distances, closed) - distance
    return column


def _search_in_registers(lanes: int) -> Callable[..., int]:
    """Make a `search` for a stored problem of up to `lanes` columns, with its state in vectors."""

    @inlined
    def narrow_search(
        table: Float64s, rows: Integers, stride: int, row: int, width: int, work: Workspace
    ) -> int:
        prices = load(work.prices, 0, lanes)
        free = get_item(work.free_bits, 0)
        # Lanes beyond the width hold whatever follows the row, so they start out closed.
        open_prices = blend((1 << width) - 1, prices, broadcast(-np.inf, lanes))
        reached = load(table, get_item(rows, row) * stride, lanes) - open_prices
        distances = minimum(broadcast(np.inf, lanes), reached)
        parents = broadcast(row, lanes)
        closed = 0
        closed_distances = distances
        while True:
            distance = lane_min(distances)
            nearest = equal_mask(distances, distance)
            if nearest & free:
                break
            column = trailing_zeros(nearest)
            lane = nearest & -nearest
            owner = get_item(work.owners, column)
            start = get_item(work.owner_starts, column)

            closed |= lane
            closed_distances = blend(lane, distances, closed_distances)
            open_prices = blend(lane, -np.inf, open_prices)
            distances = blend(lane, np.inf, distances)

            base = distance - (get_item(work.owner_costs, column) - get_item(work.prices, column))
            reached = load(table, start, lanes) - open_prices + base
            parents = blend(less_mask(reached, distances), owner, parents)
            distances = minimum(distances, reached)

        store(work.parents, 0, parents)
        store(work.prices, 0, blend(closed, prices + (closed_distances - distance), prices))
        return trailing_zeros(nearest & free) if distance < np.inf else NO_COLUMN

    return narrow_search


_search_16 = _search_in_registers(16)
_search_32 = _search_in_registers(32)


@inlined
def augment(
    table: Float64s,
    rows: Integers,
    stride: int,
    column: int,
    work: Workspace,
    gathered: GatheredCosts | None,
) -> int:
    """Go back along the path to a free column: each row takes the column that it reached.

    Returns:
        The column that the search's own row reached.
    """
    mark_owned(work, column)
    while True:
        owner = int(get_item(work.parents, column))
        if owner == DUMMY:
            return column
        table_row = get_item(rows, owner)
        given_up = get_item(work.chosen, owner)
        cost = _cost(table, table_row, column, stride, gathered)
        give_column(work, owner, column, table_row * stride, cost)
        if given_up == NO_COLUMN:
            return column
        column = given_up


@inlined
def solve_assignment(
    table: Float64s,
    rows: Integers,
    stride: int,
    height: int,
    width: int,
    work: Workspace,
    gathered: GatheredCosts | None,
    upcoming: Floats | None = None,
) -> bool:
    """Leave the cheapest assignment in `work.chosen`, and the prices that prove it in `prices`.

    Args:
        upcoming: floats, flat. Memory to prefetch meanwhile, such as the next problem.

    Returns:
        False if every assignment uses an infinite cost.
    """
    for chunk in range(0, width, CHUNK):
        store(work.prices, chunk, broadcast(0.0, CHUNK))
        work.free_bits[chunk >> 6] = -1
    for row in range(height):
        work.chosen[row] = NO_COLUMN
    if gathered is None and height == width and width >= _REDUCTION_PAYS_FROM:
        reduce_columns(table, rows, stride, width, work)
        if width >= _BIDDING_PAYS_FROM:
            bid_for_columns(table, rows, stride, width, work)

    for row in range(height):
        if upcoming is not None:
            for ahead in range(row * width, min((row + 1) * width, len(upcoming)), CHUNK):
                prefetch(upcoming, ahead)
        if work.chosen[row] >= 0:
            continue
        if gathered is None and width <= 16:
            column = _search_16(table, rows, stride, row, width, work)
        elif gathered is None and width <= 32:
            column = _search_32(table, rows, stride, row, width, work)
        else:
            start = _fetch_row(table, get_item(rows, row), stride, gathered)
            column = search(table, rows, stride, row, start, width, work, gathered)
        if column < 0:
            return False
        augment(table, rows, stride, column, work, gathered)
    return True
