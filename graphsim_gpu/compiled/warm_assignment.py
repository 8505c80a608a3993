"""An assignment problem that starts from the prices of a similar one, which shortens its searches.

`shortest_augmenting_path` defines the words and the arguments used here. Its method works from any
prices, but then a column may end up free though its price is under the others', and the assignment
is not the cheapest. So each column that is to stay free gets a *dummy* row, to which all columns
cost 0. No later search gains by going through a dummy, so the column that it takes is dropped.
"""

import numpy as np

from ..core.types import Float64s, Integers
from .assignment_state import CHUNK, NO_COLUMN, Workspace, is_free
from .decorators import inlined
from .shortest_augmenting_path import DUMMY, augment, search
from .simd import get_item


@inlined
def _drop_free_at_top_price(width: int, work: Workspace) -> int:
    """Drop the free columns whose price is 0, which dummies take without a search. Count them."""
    n_dropped = 0
    for column in range(width):
        if is_free(work, column) and work.prices[column] == 0:
            work.prices[column] = -np.inf
            n_dropped += 1
    return n_dropped


@inlined
def solve_from_prices(
    table: Float64s,
    rows: Integers,
    stride: int,
    height: int,
    width: int,
    work: Workspace,
    dummy_start: int,
) -> None:
    """Do `solve_assignment` for finite costs, from `work.prices`, none of which may be above 0.

    Args:
        dummy_start: Where the table has a padded row of zeros.
    """
    for chunk in range(0, width, CHUNK):
        work.free_bits[chunk >> 6] = -1
    for row in range(height):
        work.chosen[row] = NO_COLUMN

    top_price = 0.0
    n_added = 0
    while n_added < width:
        is_real = n_added < height
        row = n_added if is_real else DUMMY
        start = get_item(rows, row) * stride if is_real else dummy_start
        end = search(table, rows, stride, row, start, width, work, None)
        taken = augment(table, rows, stride, end, work, None)
        if not is_real:
            top_price = work.prices[taken]
            work.prices[taken] = -np.inf
        n_added += 1
        if n_added == height:
            n_added += _drop_free_at_top_price(width, work)

    for column in range(width):
        price = work.prices[column]
        work.prices[column] = 0.0 if price == -np.inf else min(price - top_price, 0.0)
