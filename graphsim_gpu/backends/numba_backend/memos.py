"""Keeping each pair's assignment from one sweep to the next, where it is mostly still the best.

Proving that is far cheaper than solving. In the terms of `compiled.shortest_augmenting_path`, an
assignment is the best if there are prices, 0 for the free columns and at most 0 for the others,
under which each row holds a column of least reduced cost. Bellman and Ford's method finds them:
from 0, each row lowers the other columns' prices until they tempt it no more.

A *memo* is uint16, (height, 2), flat: rows plus 1, each with its column. It starts as zeros. Its
rows are in the order in which their prices settled last time, so that one pass is mostly enough.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...compiled.assignment_state import CHUNK, Workspace
from ...compiled.decorators import inlined
from ...compiled.simd import (
    blend,
    broadcast,
    get_item,
    lane_sum,
    less_mask,
    load,
    minimum,
    set_item,
    store,
)
from ...core.segments import offsets_of
from ...core.types import Float64s, Int32s, Int64s
from ..matching_passes import Pass

Memo: TypeAlias = NDArray[np.uint16]

WIDEST = 2**16 - 2
_LEAST_HEIGHT = 6
_BYTES_PER_ROW = 4
_SCANS_PER_ROW = 5
"""After so many scans for each row, solving anew is the faster way."""
_ROUNDING = 1e-15
"""A price may be off by this share of the scores. Tied rows would else lower them for ever."""


class Memos(NamedTuple):
    """The memos of one `Pass`. A pair's starts at `of_wide[wide item] + of_rank[partner's rank]`.

    Attributes:
        least_height: Smaller problems have none.
    """

    flat: Memo
    of_wide: Int64s
    of_rank: Int64s
    least_height: int

    @classmethod
    def within(cls, one_pass: Pass, n_bytes: float) -> "Memos":
        """Make memos for as many of the tallest problems as fit `n_bytes`."""
        heights = one_pass.narrow_neighbors.row_lengths()[one_pass.by_degree]
        least_height = _LEAST_HEIGHT
        while True:
            of_rank = offsets_of(2 * heights * (heights >= least_height))
            of_wide = offsets_of(of_rank[one_pass.n_partners])
            if of_wide[-1] * _BYTES_PER_ROW / 2 <= n_bytes:
                return cls(np.zeros(of_wide[-1], np.uint16), of_wide, of_rank, least_height)
            least_height += least_height // 4


@inlined
def _scan(table: Float64s, start: int, column: int, width: int, prices: Float64s) -> None:
    """Lower the prices until the row at `table[start]` likes no column better than its own."""
    reduced_cost = get_item(table, start + column) - get_item(prices, column)
    for chunk in range(0, width, CHUNK):
        tempting = load(table, start + chunk, CHUNK) - reduced_cost
        store(prices, chunk, minimum(load(prices, chunk, CHUNK), tempting))


@inlined
def _count_lowered(work: Workspace, width: int, tolerance: float) -> int:
    """Count the columns whose price is under the one in `work.distances`."""
    count = broadcast(0.0, CHUNK)
    for chunk in range(0, width, CHUNK):
        prices = load(work.prices, chunk, CHUNK) + tolerance
        count = blend(less_mask(prices, load(work.distances, chunk, CHUNK)), count + 1.0, count)
    return int(lane_sum(count))


@inlined
def _move_to_end(memo: Memo, place: int, height: int) -> None:
    row = get_item(memo, 2 * place)
    column = get_item(memo, 2 * place + 1)
    for position in range(2 * place, 2 * height - 2):
        set_item(memo, position, get_item(memo, position + 2))
    set_item(memo, 2 * height - 2, row)
    set_item(memo, 2 * height - 1, column)


@inlined
def recall(
    memo: Memo, table: Float64s, rows: Int32s, stride: int, height: int, width: int, work: Workspace
) -> bool:
    """Tell whether a filled memo's assignment is still the best.

    If so, it is left in `work.chosen`. Either way `work.prices` then has no price above 0.
    """
    prices = work.prices
    scanned_at = work.distances  # For each column, its price when its owner was last scanned.
    for chunk in range(0, width, CHUNK):
        store(prices, chunk, broadcast(0.0, CHUNK))
        store(scanned_at, chunk, broadcast(0.0, CHUNK))
    cheapest = 0.0
    for place in range(height):
        row = int(get_item(memo, 2 * place)) - 1
        column = int(get_item(memo, 2 * place + 1))
        start = get_item(rows, row) * stride
        set_item(work.chosen, row, column)
        set_item(scanned_at, column, get_item(prices, column))
        cheapest = min(cheapest, get_item(table, start + column))
        _scan(table, start, column, width, prices)

    tolerance = -_ROUNDING * cheapest
    n_lowered = _count_lowered(work, width, tolerance)
    if n_lowered == 0:
        return True
    for row in range(height):
        column = get_item(work.chosen, row)
        n_lowered -= int(get_item(prices, column) + tolerance < get_item(scanned_at, column))
    if n_lowered:  # A free column tempts a row.
        return False

    scans_left = (_SCANS_PER_ROW - 1) * height
    place = 0
    n_settled = 0
    while n_settled < height:
        column = int(get_item(memo, 2 * place + 1))
        if get_item(prices, column) + tolerance < get_item(scanned_at, column):
            if scans_left == 0:
                return False
            scans_left -= 1
            row = int(get_item(memo, 2 * place)) - 1
            set_item(scanned_at, column, get_item(prices, column))
            _scan(table, get_item(rows, row) * stride, column, width, prices)
            _move_to_end(memo, place, height)
            n_settled = 0  # The next row has moved to this place.
        else:
            place = place + 1 if place + 1 < height else 0
            n_settled += 1

    return _count_lowered(work, width, tolerance) == 0  # Only a free column can be, by now.


@inlined
def remember(memo: Memo, height: int, work: Workspace) -> None:
    """Store the solver's assignment, from the highest price down, from which the lower derive."""
    for row in range(height):
        column = get_item(work.chosen, row)
        price = get_item(work.prices, column)
        place = row
        while place and get_item(work.prices, get_item(memo, 2 * place - 1)) < price:
            set_item(memo, 2 * place, get_item(memo, 2 * place - 2))
            set_item(memo, 2 * place + 1, get_item(memo, 2 * place - 1))
            place -= 1
        set_item(memo, 2 * place, row + 1)
        set_item(memo, 2 * place + 1, column)
