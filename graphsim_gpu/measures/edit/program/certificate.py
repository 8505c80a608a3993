"""What a solver's prices prove, checked in whole numbers so that no tolerance can matter.

Give each slot any price that is not negative, such that the four slots of each link cover its gain.
A mapping uses each slot of its pairs at most once. So it gains no more than its pairs would, if
each were paid its own gain and the prices of its slots. That is at most the sum of any node prices
that cover those payments. A solver's prices only nearly do all this, so we round and raise them.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import inlined, kernel, subroutine
from ....compiled.simd import get_item
from ....core.types import Float64s, Int64s
from .model import SLOTS_OF_A_LINK, Program

_FINEST = 2**16
"""A unit is split into at most so many parts."""
_LARGEST_SUM = 2**61
_ALMOST_ONE = 0.999
CHECKING_NANOSECONDS = 8
"""Making prices feasible takes so long for each variable."""


class Solution(NamedTuple):
    """What a solver gives for a relaxed program. None of it need be feasible.

    Attributes:
        values: float64. For the pairs, and then for the links.
        prices: float64, in units. For the slots, the source's nodes and the target's nodes.
    """

    values: Float64s
    prices: Float64s

    @classmethod
    def of_zeros(cls, program: Program) -> "Solution":
        n_rows = len(program.slot_pairs) + program.n_source + program.n_target
        return cls(np.zeros(program.n_variables), np.zeros(n_rows))


class Prices(NamedTuple):
    """Feasible prices, in `parts` of a unit. The arrays are int64.

    Attributes:
        payments: For each pair, its gain and the prices of its slots.
    """

    parts: int
    of_slots: Int64s
    payments: Int64s
    of_sources: Int64s
    of_targets: Int64s


@subroutine
def room_for_prices(program: Program) -> Prices:
    largest = 1
    for gain in program.pair_gains:
        largest = max(largest, gain)
    for gain in program.link_gains:
        largest = max(largest, gain)
    n_terms = len(program.slot_pairs) + program.n_source + program.n_target + 1
    return Prices(
        min(max(_LARGEST_SUM // 4 // largest // n_terms, 1), _FINEST),
        np.empty(len(program.slot_pairs), np.int64),
        np.empty(len(program.pair_gains), np.int64),
        np.empty(program.n_source, np.int64),
        np.empty(program.n_target, np.int64),
    )


@inlined
def _in_parts(price: float, parts: int, most: int) -> int:
    """Round a price up, to between 0 and `most`. NaN becomes 0."""
    return int(min(price * parts + _ALMOST_ONE, float(most))) if price > 0 else 0


@inlined
def _cover_links(program: Program, rough: Float64s, prices: Prices) -> None:
    most = 0
    for gain in program.link_gains:
        most = max(most, gain * prices.parts)
    for slot in range(len(prices.of_slots)):
        prices.of_slots[slot] = _in_parts(rough[slot], prices.parts, most)
    for link in range(len(program.link_gains)):
        uncovered = program.link_gains[link] * prices.parts
        for at in range(SLOTS_OF_A_LINK):
            uncovered -= get_item(prices.of_slots, program.link_slots[link, at])
        if uncovered > 0:
            prices.of_slots[program.link_slots[link, 0]] += uncovered


@inlined
def make_feasible(program: Program, rough: Float64s, prices: Prices) -> int:
    """Write feasible prices near the `rough` ones, and return the bound that they give."""
    _cover_links(program, rough, prices)
    payments = prices.payments
    for pair in range(len(payments)):
        payments[pair] = max(program.pair_gains[pair], -_LARGEST_SUM // prices.parts) * prices.parts
    most = 0
    for slot, pair in enumerate(program.slot_pairs):
        payments[pair] += prices.of_slots[slot]
    for payment in payments:
        most = max(most, payment)

    for v in range(program.n_target):
        at = len(rough) - program.n_target + v
        prices.of_targets[v] = _in_parts(rough[at], prices.parts, most)
    prices.of_sources[:] = 0
    for pair, u in enumerate(program.sources):
        left = payments[pair] - prices.of_targets[program.targets[pair]]
        prices.of_sources[u] = max(prices.of_sources[u], left)
    prices.of_targets[:] = 0
    for pair, v in enumerate(program.targets):
        left = payments[pair] - prices.of_sources[program.sources[pair]]
        prices.of_targets[v] = max(prices.of_targets[v], left)
    return prices.of_sources.sum() + prices.of_targets.sum()


@kernel
def _feasible(program: Program, rough: Float64s) -> Prices:
    prices = room_for_prices(program)
    make_feasible(program, rough, prices)
    return prices


class Certificate:
    """A solution, with feasible prices near its own.

    Attributes:
        values: The solution's values for the pairs, as they came.
    """

    def __init__(self, program: Program, solution: Solution) -> None:
        self.program = program
        self.values = solution.values[: len(program.pair_gains)].copy()
        feasible = _feasible.record_for_work(CHECKING_NANOSECONDS * program.n_variables)
        prices = feasible(program, solution.prices)
        self._total = int(prices.of_sources.sum() + prices.of_targets.sum())
        self._parts = int(prices.parts)
        self._prices = prices.of_slots
        of_nodes = prices.of_sources[program.sources] + prices.of_targets[program.targets]
        self._pair_losses = of_nodes - prices.payments

    @property
    def most_gain(self) -> int:
        """Return the most that a mapping of this program's variables can gain."""
        return self._total // self._parts

    @property
    def pair_losses(self) -> Float64s:
        """Return by how many units each pair lowers the bound."""
        return self._pair_losses / self._parts

    def reduced(self, least_gain: int) -> Program:
        """Return the program without the variables that no mapping of this gain can use.

        A variable's *loss* is by how much the prices overpay it, and comes off the bound.
        """
        program = self.program
        room = min(self._total - least_gain * self._parts, _LARGEST_SUM)
        link_losses = (
            self._prices[program.link_slots].sum(axis=1) - program.link_gains * self._parts
        )

        # Each slot of a pair is either unused, and loses its price, or used by a link at its loss.
        slot_losses = self._prices.copy()
        np.minimum.at(slot_losses, program.link_slots, link_losses[:, None])
        is_ours = np.zeros(len(slot_losses), bool)
        is_ours[program.link_slots[:, ::2]] = True
        by_side = np.zeros((2, len(self._pair_losses)), np.int64)
        np.add.at(by_side, (is_ours.astype(np.intp), program.slot_pairs), slot_losses)

        link_losses += self._pair_losses[program.link_ends].sum(axis=1)
        return program.only(self._pair_losses + by_side.max(axis=0) <= room, link_losses <= room)
