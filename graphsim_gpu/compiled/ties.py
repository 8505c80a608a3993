"""One choice among equally good assignments, whichever of them a backend's solver returned."""

from ..core.devices import Array
from .decorators import inner

SCRATCH_PER_COLUMN = 4


@inner
def _find_prices(costs: Array, height: int, width: int, chosen: Array, prices: Array) -> None:
    """Bellman and Ford: prices at which every row's column is among its cheapest."""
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


@inner
def _is_tight(
    costs: Array, width: int, chosen: Array, prices: Array, row: int, column: int
) -> bool:
    own = chosen[row]
    return costs[row * width + column] - prices[column] == costs[row * width + own] - prices[own]


@inner
def make_first_in_order(
    costs: Array, height: int, width: int, chosen: Array, scratch: Array
) -> None:
    """Turn a cheapest assignment into the lexicographically first of all the cheapest.

    Costs are whole numbers and `height <= width`. The cheapest assignments are those that use
    only tight entries and leave no column of negative price unused.
    """
    prices, owners = scratch[:width], scratch[width : 2 * width]
    moves_to, queue = scratch[2 * width : 3 * width], scratch[3 * width :]
    _find_prices(costs, height, width, chosen, prices)
    owners[:] = height  # An unused column is held by a row that is tight wherever the price is 0.
    for row in range(height):
        owners[chosen[row]] = row
    for row in range(height):
        own, wanted = chosen[row], 0
        while owners[wanted] < row or not _is_tight(costs, width, chosen, prices, row, wanted):
            wanted += 1
        if wanted == own:
            continue
        # Find the columns whose holders can move on, in a chain that ends at the one given up.
        moves_to[:] = -1
        moves_to[own], queue[0], head, tail, unused_moved = own, own, 0, 1, False
        while head < tail and moves_to[wanted] < 0:
            column = queue[head]
            head += 1
            unused_move = prices[column] == 0 and not unused_moved
            unused_moved |= unused_move
            for other in range(width):
                holder = owners[other]
                if holder <= row or moves_to[other] >= 0:
                    continue
                if (
                    unused_move
                    if holder == height
                    else _is_tight(costs, width, chosen, prices, holder, column)
                ):
                    moves_to[other], queue[tail] = column, other
                    tail += 1
        while moves_to[wanted] < 0 or not _is_tight(costs, width, chosen, prices, row, wanted):
            wanted += 1
        mover, column = row, wanted
        while True:
            displaced, owners[column] = owners[column], mover
            if mover < height:
                chosen[mover] = column
            if column == own:
                break
            mover, column = displaced, moves_to[column]
