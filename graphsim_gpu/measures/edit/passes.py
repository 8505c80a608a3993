"""What the two exact searches share: how their kernels are called, and how they pause.

A *pass* looks for the cheapest mapping of a pair under a *limit*. It may take any time, so a
kernel returns after a slice of work, and Python sees Ctrl-C and the clock in between. Work is
counted in the nanoseconds that it is expected to take, so results do not depend on the machine.
"""

from typing import NamedTuple

from ...compiled.decorators import inlined
from ...core.types import Int64s
from .pairs import Bounds

# The entries of a search's `cursor`, which is int64, (3,).
IS_PAUSED = 0
DEPTH = 1
SLICE_LEFT = 2
CURSOR_SIZE = 3

UNSUITED = -(2**62)
"""Put into `work_left` by a search that cannot take the pair."""


class Passes(NamedTuple):
    """One pass for each of some pairs. All are int64, (n_passes,).

    Attributes:
        indices: The pairs' places in their `Bounds`.
        limits: Only mappings that cost fewer units are sought.
        work_left: A pass is given up once this is no longer positive.
    """

    indices: Int64s
    limits: Int64s
    work_left: Int64s


@inlined
def ceiling_of(bounds: Bounds, passes: Passes, number: int) -> int:
    """What a mapping must cost less than to be of interest."""
    return min(passes.limits[number], bounds.upper[passes.indices[number]])


@inlined
def work_allowed(passes: Passes, number: int, cursor: Int64s) -> int:
    return min(passes.work_left[number], cursor[SLICE_LEFT])


@inlined
def end_turn(
    bounds: Bounds, passes: Passes, number: int, cursor: Int64s, work: int, is_finished: bool
) -> None:
    """Record the work done on a pass, and whether it is over."""
    passes.work_left[number] -= work
    cursor[SLICE_LEFT] -= work
    cursor[IS_PAUSED] = int(not is_finished and passes.work_left[number] > 0)
    if is_finished:
        index = passes.indices[number]
        bounds.lower[index] = max(bounds.lower[index], ceiling_of(bounds, passes, number))
