"""The program's bound for many pairs at once, which rules out the far graphs of a search."""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import kernel
from ....core.segments import chunk_segments, offsets_of
from ....core.types import Int64s
from ....runtime.threads import run_in_threads
from ..bounds.gains import replacement_cost
from ..budget import Deadline, slowdown
from ..comparison import Bounds, Comparison, pair_at
from .certificate import make_feasible, room_for_prices
from .descent import STEP_NANOSECONDS, first_state, take_steps
from .model import whole_program

USUAL_STEPS = 40
_MOST_STEPS = 400
_STEPS_PER_CHECK = 10
_STEPS_TO_BUILD = 6
_WORK_OF_A_PIECE = 10**7
_PIECES_AT_ONCE = 32
"""The work is counted after so many pieces, whatever the number of threads."""


class Aims(NamedTuple):
    """When to stop on each of some pairs.

    Attributes:
        indices: int64. The pairs' places in their `Bounds`.
        limit: A pair is ruled out from this bound on.
        hope: It goes on toward this one for its `n_steps`, to spare later calls.
        n_steps: int64. It receives the steps that each pair took.
    """

    indices: Int64s
    limit: int
    hope: int
    n_steps: Int64s


@kernel
def _screen(comparison: Comparison, bounds: Bounds, aims: Aims, start: int, stop: int) -> None:
    for number in range(start, stop):
        index = aims.indices[number]
        program = whole_program(comparison, bounds.first[index], bounds.second[index])
        state = first_state(program)
        prices = room_for_prices(program)
        replacing = replacement_cost(pair_at(comparison, bounds, index))
        while state.counts[0] < _MOST_STEPS:
            take_steps(program, state, _STEPS_PER_CHECK)
            most_gain = make_feasible(program, state.last.prices, prices) // prices.parts
            bounds.lower[index] = max(bounds.lower[index], replacing - most_gain)
            aim = aims.hope if state.counts[0] < aims.n_steps[number] else aims.limit
            if bounds.lower[index] >= min(aim, bounds.upper[index]):
                break
        aims.n_steps[number] = state.counts[0]


def work_of(n_variables: Int64s, n_steps: Int64s | int) -> Int64s:
    return STEP_NANOSECONDS * n_variables * (n_steps + _STEPS_TO_BUILD)


def is_exhausted(n_steps: Int64s) -> np.ndarray:
    return n_steps >= _MOST_STEPS


def screen(
    comparison: Comparison, bounds: Bounds, aims: Aims, n_variables: Int64s, deadline: Deadline
) -> None:
    """Raise the lower bounds of some pairs, for as long as the deadline allows."""
    expected = work_of(n_variables, aims.n_steps)
    form = _screen.for_work(float(expected.sum()))
    with deadline.clock_stopped():
        form(comparison, bounds, aims, 0, 0)

    def run(start: int, stop: int) -> None:
        if not deadline.is_late():
            form(comparison, bounds, aims, start, stop)

    pieces = chunk_segments(offsets_of(expected), _WORK_OF_A_PIECE / slowdown())
    for first in range(0, len(pieces), _PIECES_AT_ONCE):
        if deadline.is_spent():
            return
        some = pieces[first : first + _PIECES_AT_ONCE]
        run_in_threads(run, some)
        done = slice(some[0].start, some[-1].stop)
        deadline.work -= int(work_of(n_variables[done], aims.n_steps[done]).sum())
