"""One choice among equally good assignments, whichever of them a backend's solver returned.

Given column prices at which every row's column is among its cheapest, an entry is *tight* if it
costs its row no more than that. The cheapest assignments are exactly those that use only tight
entries, and leave no column of negative price unused. The functions here share these arguments:

    costs   float64, (height * width,), by rows. Whole numbers, with `height <= width`.
    chosen  int64, (height,). Each row's column.
    prices  int64, (width,).
    owners  int64, (width,). Each column's row, or `height` for an unused column.
"""

from ..core.types import Float64s, Int64s
from .decorators import inlined

SCRATCH_PER_COLUMN = 4
_STUCK = -1


@inlined
def _find_prices(costs: Float64s, height: int, width: int, chosen: Int64s, prices: Int64s) -> None:
    """Find the highest such prices that are at most 0, by Bellman and Ford's method."""
    prices[:width] = 0
    changed = True
    while changed:
        changed = False
        for row in range(height):
            paid = int(costs[row * width + chosen[row]]) - prices[chosen[row]]
            for column in range(width):
                price = int(costs[row * width + column]) - paid
                changed |= price < prices[column]
                prices[column] = min(prices[column], price)


@inlined
def _is_tight(
    costs: Float64s, width: int, chosen: Int64s, prices: Int64s, row: int, column: int
) -> bool:
    own = chosen[row]
    return costs[row * width + column] - prices[column] == costs[row * width + own] - prices[own]


@inlined
def _find_moves(
    costs: Float64s,
    height: int,
    chosen: Int64s,
    prices: Int64s,
    owners: Int64s,
    row: int,
    wanted: int,
    moves_to: Int64s,
    queue: Int64s,
) -> None:
    """Find the columns that could be cleared for `row`, if it gives up its own.

    A column can be cleared if its owner is a later row with a tight entry in a column that can.
    The breadth-first search ends early once `wanted` is among them.

    Args:
        moves_to: int64, (width,). The result: where each column's owner would go, or `_STUCK`.
        queue: int64, (width,). Scratch.
    """
    width = len(owners)
    own = chosen[row]
    moves_to[:] = _STUCK
    moves_to[own] = own
    queue[0] = own
    head = 0
    tail = 1
    unused_were_moved = False
    while head < tail and moves_to[wanted] == _STUCK:
        cleared = queue[head]
        head += 1
        # An unused column acts as if its owner were tight wherever the price is 0.
        unused_can_move = prices[cleared] == 0 and not unused_were_moved
        unused_were_moved |= unused_can_move
        for column in range(width):
            owner = owners[column]
            if owner <= row or moves_to[column] != _STUCK:
                continue
            if owner == height:
                can_move = unused_can_move
            else:
                can_move = _is_tight(costs, width, chosen, prices, owner, cleared)
            if can_move:
                moves_to[column] = cleared
                queue[tail] = column
                tail += 1


@inlined
def make_lexicographically_first(
    costs: Float64s, height: int, width: int, chosen: Int64s, scratch: Int64s
) -> None:
    """Turn the cheapest assignment in `chosen` into the lexicographically first of the cheapest.

    Row after row takes its first tight column that can be cleared without moving an earlier row.

    Args:
        scratch: int64, (at least SCRATCH_PER_COLUMN * width,).
    """
    prices = scratch[:width]
    owners = scratch[width : 2 * width]
    moves_to = scratch[2 * width : 3 * width]
    queue = scratch[3 * width :]
    _find_prices(costs, height, width, chosen, prices)
    owners[:] = height
    for row in range(height):
        owners[chosen[row]] = row

    for row in range(height):
        own = chosen[row]
        wanted = 0
        while owners[wanted] < row or not _is_tight(costs, width, chosen, prices, row, wanted):
            wanted += 1
        if wanted == own:
            continue
        _find_moves(costs, height, chosen, prices, owners, row, wanted, moves_to, queue)
        while moves_to[wanted] == _STUCK or not _is_tight(
            costs, width, chosen, prices, row, wanted
        ):
            wanted += 1

        # Each displaced owner moves on, until one takes the column that `row` gave up.
        mover = row
        column = wanted
        while True:
            displaced = owners[column]
            owners[column] = mover
            if mover < height:
                chosen[mover] = column
            if column == own:
                break
            mover = displaced
            column = moves_to[column]
