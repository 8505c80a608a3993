"""A rough solution of the relaxed program, in a small part of the time that HiGHS needs.

It is the primal-dual hybrid gradient method, with Halpern's anchor and restarts (Lu and Yang,
2024). It can stop after any step, and most pairs are settled long before it has converged.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import inlined, kernel, subroutine
from ....compiled.simd import get_item, set_item
from ....core.types import Float64s, Int64s
from .certificate import Solution
from .model import SLOTS_OF_A_LINK, Program

_PRICE_PER_VALUE = 0.1
"""Prices take steps that are this times a link's gain, times the nodes, against those of values."""
_SHORTEST_CYCLE = 40
_RESTART_AFTER = 0.3
"""The anchor moves once it has stood for this share of all steps."""
STEP_NANOSECONDS = 7
"""A step takes so long for each variable."""


class State(NamedTuple):
    """The method's arrays.

    Attributes:
        last: The last point that it stepped to, which is the one to use.
        lengths: How far each value and each price steps.
        excess: For each price, by how much its constraint is exceeded.
        payments: For each pair, the prices of its slots. Then its value, stepped twice.
        counts: int64, (2,). The steps in all, and since the anchor last moved.
    """

    point: Solution
    anchor: Solution
    last: Solution
    lengths: Solution
    excess: Float64s
    payments: Float64s
    counts: Int64s


@inlined
def _step_value(state: State, variable: int, slope: float, pull: float) -> float:
    """Step one value, and return where a step twice as long leads."""
    value = get_item(state.point.values, variable)
    stepped = min(max(value + get_item(state.lengths.values, variable) * slope, 0.0), 1.0)
    twice = 2 * stepped - value
    set_item(state.last.values, variable, stepped)
    anchor = get_item(state.anchor.values, variable)
    set_item(state.point.values, variable, twice + pull * (anchor - twice))
    return twice


@inlined
def _add(array: Float64s, at: int, amount: float) -> None:
    set_item(array, at, get_item(array, at) + amount)


@inlined
def _step(program: Program, state: State, pull: float) -> None:
    prices = state.point.prices
    n_slots = len(program.slot_pairs)
    n_pairs = len(program.pair_gains)
    for pair in range(n_pairs):
        state.payments[pair] = program.pair_gains[pair]
    for slot in range(n_slots):
        _add(state.payments, get_item(program.slot_pairs, slot), get_item(prices, slot))
    for row in range(n_slots, len(prices)):
        state.excess[row] = -1.0
    for pair in range(n_pairs):
        source = n_slots + get_item(program.sources, pair)
        target = n_slots + program.n_source + get_item(program.targets, pair)
        slope = get_item(state.payments, pair) - get_item(prices, source) - get_item(prices, target)
        twice = _step_value(state, pair, slope, pull)
        set_item(state.payments, pair, twice)
        _add(state.excess, source, twice)
        _add(state.excess, target, twice)
    for slot in range(n_slots):
        set_item(state.excess, slot, -get_item(state.payments, get_item(program.slot_pairs, slot)))

    for link in range(len(program.link_gains)):
        slope = float(get_item(program.link_gains, link))
        for at in range(SLOTS_OF_A_LINK):
            slope -= get_item(prices, program.link_slots[link, at])
        twice = _step_value(state, n_pairs + link, slope, pull)
        if twice != 0:
            for at in range(SLOTS_OF_A_LINK):
                _add(state.excess, program.link_slots[link, at], twice)

    for row in range(len(prices)):
        stepped = max(prices[row] + state.lengths.prices[row] * state.excess[row], 0.0)
        twice = 2 * stepped - prices[row]
        state.last.prices[row] = stepped
        prices[row] = twice + pull * (state.anchor.prices[row] - twice)


@subroutine
def _zeros(program: Program) -> Solution:
    n_variables = len(program.pair_gains) + len(program.link_gains)
    n_rows = len(program.slot_pairs) + program.n_source + program.n_target
    return Solution(np.zeros(n_variables), np.zeros(n_rows))


@subroutine
def _step_lengths(program: Program) -> Solution:
    """Return lengths that fall with the entries in each column and row, so that it converges."""
    in_columns, in_rows = _zeros(program)
    n_slots = len(program.slot_pairs)
    n_pairs = len(program.pair_gains)
    for pair in range(n_pairs):
        in_columns[pair] = 2
        in_rows[n_slots + program.sources[pair]] += 1
        in_rows[n_slots + program.n_source + program.targets[pair]] += 1
    for slot, pair in enumerate(program.slot_pairs):
        in_columns[pair] += 1
        in_rows[slot] += 1
    largest = 1
    for link, gain in enumerate(program.link_gains):
        largest = max(largest, gain)
        in_columns[n_pairs + link] = SLOTS_OF_A_LINK
        for at in range(SLOTS_OF_A_LINK):
            in_rows[program.link_slots[link, at]] += 1

    balance = _PRICE_PER_VALUE * max(program.n_source, program.n_target) * largest
    for column in range(len(in_columns)):
        in_columns[column] = 1 / (balance * in_columns[column])
    for row in range(len(in_rows)):
        in_rows[row] = balance / max(in_rows[row], 1.0)
    return Solution(in_columns, in_rows)


@subroutine
def first_state(program: Program) -> State:
    lengths = _step_lengths(program)
    return State(
        _zeros(program),
        _zeros(program),
        _zeros(program),
        lengths,
        np.zeros(len(lengths.prices)),
        np.zeros(len(program.pair_gains)),
        np.zeros(2, np.int64),
    )


@inlined
def _restart(state: State) -> None:
    for at, value in enumerate(state.last.values):
        state.point.values[at] = state.anchor.values[at] = value
    for at, price in enumerate(state.last.prices):
        state.point.prices[at] = state.anchor.prices[at] = price
    state.counts[1] = 0


@inlined
def take_steps(program: Program, state: State, count: int) -> None:
    for _ in range(count):
        if state.counts[1] >= max(_SHORTEST_CYCLE, _RESTART_AFTER * state.counts[0]):
            _restart(state)
        _step(program, state, 1 / (state.counts[1] + 2))
        state.counts[0] += 1
        state.counts[1] += 1


@kernel
def start(program: Program) -> State:
    return first_state(program)


@kernel
def advance(program: Program, state: State, count: int) -> None:
    take_steps(program, state, count)
