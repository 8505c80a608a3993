"""The kernel that solves one row of both graphs' affinities, near its node only.

Row i of `S = inv(I - P) diag(seeds)` is `y * seeds`, where y adds up all walks from i. It is found
by *pushes* (Andersen, Chung and Lang, 2006). A node's *residual* is the part of its y that has not
yet been sent along its edges. A push sends it, in both graphs at once. Rounds under a falling
threshold go on until what is left cannot matter, so the work does not depend on the graph's size.

`docs/deltacon-accuracy.md` proves the bounds on the error. The kernel only ever runs compiled.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.simd import get_item, set_item
from ...core.types import Bools, Float64s, Int32s, Int64s

# Each node has these numbers in `Scratch.sums`, first for one graph and then for the other.
_WALKS = 0
_RESIDUAL = 2
_SUMS_PER_NODE = 4

_FIRST_THRESHOLD = 1e-3
_SLOWEST_FALL = 0.25
_FASTEST_FALL = 1e-3
_ROUNDING = 1e-14
"""An affinity that has been added up from many pushes has about this relative error."""


class HostSystem(NamedTuple):
    """The arrays of a `System`, on the host. All floats are float64.

    Attributes:
        indptr: int64, (n_nodes + 1,).
        indices: int32, (n_entries,).
        weights: (n_entries,), or empty if all are 1.
        seeds, scale, row_sums: (n_nodes,).
    """

    indptr: Int64s
    indices: Int32s
    weights: Float64s
    seeds: Float64s
    scale: Float64s
    row_sums: Float64s
    gain: float


class Scratch(NamedTuple):
    """One thread's memory. Between rows, `sums` and `is_touched` are all 0.

    Attributes:
        sums: float64, (_SUMS_PER_NODE * n_nodes,).
        is_touched: bool, (n_nodes,).
        touched: int32, (n_nodes,). The nodes that the row has reached.
    """

    sums: Float64s
    is_touched: Bools
    touched: Int32s

    @classmethod
    def of(cls, n_nodes: int) -> "Scratch":
        # The system gives zeros only to the pages that are used.
        sums = np.zeros(_SUMS_PER_NODE * n_nodes)
        return cls(sums, np.zeros(n_nodes, bool), np.empty(n_nodes, np.int32))


class Accuracy(NamedTuple):
    """A row is solved once its square is within `tol * (square + credit)`, if `budget` allows.

    Attributes:
        budget: The most entries that one row may visit.
    """

    tol: float
    credit: float
    budget: int


class Squares(NamedTuple):
    """What some rows add to the squared distance. Each array has an item for each row.

    Attributes:
        values: float64. The squares as far as the pushes went.
        errors: float64. A bound on how far each is from the truth, either way.
        work: int64. How many entries each row visited.
    """

    values: Float64s
    errors: Float64s
    work: Int64s


@inlined
def _degree(system: HostSystem, node: int) -> int:
    return get_item(system.indptr, node + 1) - get_item(system.indptr, node)


@inlined
def _is_due(a: HostSystem, b: HostSystem, sums: Float64s, node: int, threshold: float) -> bool:
    """Tell whether a node's residuals would send more than `threshold` along an average edge."""
    place = _SUMS_PER_NODE * node + _RESIDUAL
    sent = get_item(sums, place) * get_item(a.row_sums, node)
    sent += get_item(sums, place + 1) * get_item(b.row_sums, node)
    return sent > threshold * (_degree(a, node) + _degree(b, node))


@inlined
def _push(system: HostSystem, graph: int, scratch: Scratch, node: int, n_touched: int) -> int:
    """Send a node's residual along its edges in one graph, and return the new `n_touched`."""
    place = _SUMS_PER_NODE * node + graph
    residual = get_item(scratch.sums, place + _RESIDUAL)
    set_item(scratch.sums, place + _RESIDUAL, 0.0)
    set_item(scratch.sums, place + _WALKS, get_item(scratch.sums, place + _WALKS) + residual)
    share = residual * get_item(system.scale, node)
    for entry in range(get_item(system.indptr, node), get_item(system.indptr, node + 1)):
        neighbor = get_item(system.indices, entry)
        sent = share * get_item(system.weights, entry) if len(system.weights) else share
        far_place = _SUMS_PER_NODE * neighbor + graph + _RESIDUAL
        set_item(scratch.sums, far_place, get_item(scratch.sums, far_place) + sent)
        if not scratch.is_touched[neighbor]:
            scratch.is_touched[neighbor] = True
            set_item(scratch.touched, n_touched, neighbor)
            n_touched += 1
    return n_touched


@inlined
def _run_round(
    a: HostSystem, b: HostSystem, scratch: Scratch, n_touched: int, threshold: float, budget: int
) -> tuple[int, int]:
    """Push until no node is due or the budget is spent. Return `n_touched` and the work done.

    Nodes are taken in the order in which they were reached, which is outward from the row's own.
    """
    work = 0
    goes_on = True
    while goes_on and work <= budget:
        goes_on = False
        place = 0
        while place < n_touched and work <= budget:
            node = get_item(scratch.touched, place)
            place += 1
            work += 1
            if _is_due(a, b, scratch.sums, node, threshold):
                n_touched = _push(a, 0, scratch, node, n_touched)
                n_touched = _push(b, 1, scratch, node, n_touched)
                work += _degree(a, node) + _degree(b, node)
                goes_on = True
    return n_touched, work


@inlined
def _mass_to_come(a: HostSystem, b: HostSystem, scratch: Scratch, n_touched: int) -> float:
    """Return a bound on all that further pushes can add to the two rows."""
    mass = 0.0
    for node in scratch.touched[:n_touched]:
        place = _SUMS_PER_NODE * node + _RESIDUAL
        mass += get_item(scratch.sums, place) * get_item(a.row_sums, node) * a.gain
        mass += get_item(scratch.sums, place + 1) * get_item(b.row_sums, node) * b.gain
    return mass


@inlined
def _measure(
    a: HostSystem, b: HostSystem, scratch: Scratch, n_touched: int, mass: float
) -> tuple[float, float, float]:
    """Return a row's square, the most that `mass` can change it by, and its rounding error."""
    square = 0.0
    absolute = 0.0
    of_starved = 0.0  # These are the squared gaps where one affinity is under `mass`.
    steepest = 1.0
    for node in scratch.touched[:n_touched]:
        own = scratch.sums[_SUMS_PER_NODE * node :]
        first = (own[_WALKS] + own[_RESIDUAL]) * get_item(a.seeds, node)
        second = (own[_WALKS + 1] + own[_RESIDUAL + 1]) * get_item(b.seeds, node)
        lower_root = math.sqrt(min(first, second))
        gap = math.sqrt(max(first, second)) - lower_root
        square += gap * gap
        absolute += abs(first - second)
        if min(first, second) <= mass:
            of_starved += gap * gap
        elif gap > steepest * lower_root:
            steepest = gap / lower_root
    return square, mass * steepest + 2 * math.sqrt(mass * of_starved), _ROUNDING * absolute


@kernel
def solve_rows(
    a: HostSystem,
    b: HostSystem,
    accuracy: Accuracy,
    scratch: Scratch,
    nodes: Int64s,
    out: Squares,
    start: int,
    stop: int,
) -> None:
    """Write into `out` the squares of the rows `nodes[start:stop]`."""
    for row in range(start, stop):
        node = nodes[row]
        scratch.touched[0] = node
        scratch.is_touched[node] = True
        scratch.sums[_SUMS_PER_NODE * node + _RESIDUAL] = 1.0
        scratch.sums[_SUMS_PER_NODE * node + _RESIDUAL + 1] = 1.0
        n_touched = 1
        work = 0
        threshold = _FIRST_THRESHOLD
        while True:
            n_touched, spent = _run_round(
                a, b, scratch, n_touched, threshold, accuracy.budget - work
            )
            work += spent
            mass = _mass_to_come(a, b, scratch, n_touched)
            square, error, rounding = _measure(a, b, scratch, n_touched, mass)
            allowed = accuracy.tol * (square + accuracy.credit)
            if error + rounding <= allowed or error <= rounding or work > accuracy.budget:
                break
            threshold *= min(max(allowed / (2 * error), _FASTEST_FALL), _SLOWEST_FALL)

        out.values[row] = square
        out.errors[row] = error + rounding
        out.work[row] = work
        for reached in scratch.touched[:n_touched]:
            scratch.is_touched[reached] = False
            for place in range(_SUMS_PER_NODE):
                set_item(scratch.sums, _SUMS_PER_NODE * reached + place, 0.0)
