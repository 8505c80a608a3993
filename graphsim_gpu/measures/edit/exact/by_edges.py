"""Exact edit distance of sparse graphs at constant costs, by branch and bound on their edges.

A mapping grows outward from a *root*. Each step takes an undecided edge of a mapped node, and
either keeps it, on one of the few undecided edges of that node's partner, or drops it. Only when no
mapped node has an undecided edge is a new root tried on every node. A step costs a hundredth of one
in `by_nodes.py`, for a weaker bound, which `undecided_edges.py` keeps. The search is depth-first,
with a stack of *frames*.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import inlined
from ....compiled.simd import count_ones, get_item, set_item, trailing_zeros
from ....core.types import Int64s
from ..bounds.gains import (
    PartialMapping,
    empty_mapping,
    mapping_cost,
    replacement_cost,
    unmap_losses,
)
from ..comparison import UNMAPPED, Bounds, Comparison, GraphPair, offer
from ..integer_costs import GAIN_SCALE, units_at_least
from .driver import (
    CURSOR_SIZE,
    DEPTH,
    IS_PAUSED,
    SLICE_LEFT,
    UNSUITED,
    Iterations,
    Search,
    end_turn,
    largest_useful_bound,
    work_allowed,
)
from .undecided_edges import (
    SLOTS,
    UndecidedEdges,
    complete_mapping,
    drop_edge,
    drop_edges,
    far_node,
    has_twin_among,
    have_one_direction,
    loss_of_mapping,
    make_undecided_edges,
    map_nodes,
    node_of,
    partner_of,
    start_with,
    undecided_slots,
    undo,
)

_STEP_NANOSECONDS = 70
_START_NANOSECONDS_PER_NODE = 70
_ROOT_NANOSECONDS_PER_NODE = 2
_NO_HALF_EDGE = -1
_DROP = -1
_EXHAUSTED = -2

# The fields of a frame: one decision on the stack.
_TRAIL = 0
_BOUND = 1
_N_MAPPED = 2
_N_CLOSED = 3
"""So many of the first mapped nodes have no undecided edge."""
_NODE = 4
_HALF_EDGE = 5
"""The half-edge leads from the mapped node to `_NODE`. A root has `_NO_HALF_EDGE`."""
_OPTIONS = 6
"""The options yet to be tried are a mask of the partner's slots, or a root's next image."""
_FRAME = 8
_DROPPING = 1 << (SLOTS - 1)


class EdgeSearch(NamedTuple):
    """The stack of the search by edges. Its arrays are int64 and flat.

    Attributes:
        frames: `_FRAME` fields for each depth.
        mapped: The mapped u, in order.
        is_root: For each of those, whether it is a root.
        choice: For each u, how poor a root it makes.
    """

    cursor: Int64s
    state: UndecidedEdges
    mapping: PartialMapping
    frames: Int64s
    mapped: Int64s
    is_root: Int64s
    choice: Int64s


def _make_state(comparison: Comparison, most_nodes: int, most_entries: int) -> EdgeSearch:
    return EdgeSearch(
        cursor=np.zeros(CURSOR_SIZE, np.int64),
        state=make_undecided_edges(comparison, most_nodes),
        mapping=empty_mapping(most_nodes, 0),
        frames=np.empty(_FRAME * (most_nodes + most_entries + 2), np.int64),
        mapped=np.empty(most_nodes + 1, np.int64),
        is_root=np.empty(most_nodes + 1, np.int64),
        choice=np.empty(most_nodes + 1, np.int64),
    )


@inlined
def _start_nanoseconds(n_small: int, n_large: int) -> int:
    """Return the work of loading a pair with so many nodes. It also takes arrays."""
    return _START_NANOSECONDS_PER_NODE * (n_small + n_large + 1)


@inlined
def _rate_choices(search: EdgeSearch, pair: GraphPair) -> None:
    """Rate each u as a root. A good one has many edges, and few images that lose little."""
    state = search.state
    little = state.weights.any_end + state.weights.equal_end
    for u in range(pair.n_small):
        choice = 0
        for v in range(pair.n_small, pair.n_small + pair.n_large):
            loss = loss_of_mapping(state, u, v)
            choice += int(loss == 0) + int(loss <= little)
        search.choice[u] = 256 * choice // (1 + count_ones(undecided_slots(state, u))) ** 2


@inlined
def _next_root(search: EdgeSearch, pair: GraphPair) -> int:
    root = UNMAPPED
    for u in range(pair.n_small):
        if undecided_slots(search.state, u) and (
            root < 0 or search.choice[u] < search.choice[root]
        ):
            root = u
    return root


@inlined
def _open_frame(
    search: EdgeSearch,
    pair: GraphPair,
    frame: int,
    bound: int,
    most: int,
    n_mapped: int,
    n_closed: int,
) -> int:
    """Choose what to decide next, and return the bound, or -1 if the mapping is complete."""
    state = search.state
    frames = search.frames
    while n_closed < n_mapped and bound <= most:
        closed = get_item(search.mapped, n_closed)
        if undecided_slots(state, closed):
            break
        partner = partner_of(state, closed)
        bound += drop_edges(state, partner, undecided_slots(state, partner), False)
        n_closed += 1
    if bound > most:
        return bound

    if n_closed < n_mapped:
        anchor = get_item(search.mapped, n_closed)
        half_edge = SLOTS * anchor + trailing_zeros(undecided_slots(state, anchor))
        node = far_node(state, half_edge)
        options = undecided_slots(state, partner_of(state, anchor))
        # A root that keeps no edge is no different from one that was never mapped.
        is_lone_root = n_closed == n_mapped - 1 and get_item(search.is_root, n_closed)
        if not (is_lone_root and count_ones(undecided_slots(state, anchor)) == 1):
            options |= _DROPPING
    else:
        half_edge = _NO_HALF_EDGE
        node = _next_root(search, pair)
        options = pair.n_small
        if node == UNMAPPED:
            return -1
    set_item(frames, frame + _TRAIL, get_item(state.trail, 0))
    set_item(frames, frame + _BOUND, bound)
    set_item(frames, frame + _N_MAPPED, n_mapped)
    set_item(frames, frame + _N_CLOSED, n_closed)
    set_item(frames, frame + _NODE, node)
    set_item(frames, frame + _HALF_EDGE, half_edge)
    set_item(frames, frame + _OPTIONS, options)
    return bound


@inlined
def _next_option(search: EdgeSearch, pair: GraphPair, frame: int, slack: int) -> int:
    """Return the frame's next image that loses at most `slack`, then `_DROP`, then `_EXHAUSTED`."""
    state = search.state
    u = get_item(search.frames, frame + _NODE)
    half_edge = get_item(search.frames, frame + _HALF_EDGE)
    options = get_item(search.frames, frame + _OPTIONS)
    if slack < 0 or options == 0:
        return _EXHAUSTED
    if half_edge == _NO_HALF_EDGE:
        for v in range(options, pair.n_small + pair.n_large):
            if undecided_slots(state, v) and loss_of_mapping(state, u, v) <= slack:
                set_item(search.frames, frame + _OPTIONS, v + 1)
                return v
    else:
        first_half_edge = SLOTS * partner_of(state, node_of(half_edge))
        while options & ~_DROPPING:
            other = first_half_edge + trailing_zeros(options)
            options &= options - 1
            v = far_node(state, other)
            fits = (
                have_one_direction(state, half_edge, other)
                and loss_of_mapping(state, u, v) <= slack
            )
            if fits and not has_twin_among(state, other, options & ~_DROPPING):
                set_item(search.frames, frame + _OPTIONS, options)
                return v
        if not options:
            return _EXHAUSTED
    set_item(search.frames, frame + _OPTIONS, 0)
    return _DROP


@inlined
def _offer_mapping(search: EdgeSearch, pair: GraphPair, bounds: Bounds, index: int) -> None:
    mapping = search.mapping
    complete_mapping(search.state, pair, mapping.image, mapping.preimage)
    unmap_losses(pair, mapping)
    offer(
        bounds,
        index,
        pair,
        mapping.image,
        mapping_cost(pair, mapping),
    )


@inlined
def _take_turn(
    pair: GraphPair, search: EdgeSearch, bounds: Bounds, iterations: Iterations, number: int
) -> None:
    """Start or resume an iteration, and go on for as long as the driver allows."""
    state = search.state
    frames = search.frames
    cursor = search.cursor
    index = iterations.indices[number]
    most = largest_useful_bound(bounds, iterations, number)
    allowed = work_allowed(iterations, number, cursor)
    work = 0
    frame = cursor[DEPTH]
    if not cursor[IS_PAUSED]:
        work = _start_nanoseconds(pair.n_small, pair.n_large)
        gain = start_with(state, pair)
        if gain < 0:
            iterations.work_left[number] = UNSUITED
            cursor[SLICE_LEFT] -= work
            return
        bound = GAIN_SCALE * replacement_cost(pair) - gain
        bounds.lower[index] = max(bounds.lower[index], units_at_least(bound))
        frame = -_FRAME
        if bound <= most:
            _rate_choices(search, pair)
            if _open_frame(search, pair, 0, bound, most, 0, 0) < 0:
                _offer_mapping(search, pair, bounds, index)
            else:
                frame = 0

    while frame >= 0 and work < allowed:
        undo(state, get_item(frames, frame + _TRAIL))
        bound = get_item(frames, frame + _BOUND)
        v = _next_option(search, pair, frame, most - bound)
        if v == _EXHAUSTED:
            frame -= _FRAME
            continue
        work += _STEP_NANOSECONDS
        u = get_item(frames, frame + _NODE)
        half_edge = get_item(frames, frame + _HALF_EDGE)
        n_mapped = get_item(frames, frame + _N_MAPPED)
        if v != _DROP:
            bound += loss_of_mapping(state, u, v)
            bound += map_nodes(state, u, v)
            set_item(search.mapped, n_mapped, u)
            set_item(search.is_root, n_mapped, int(half_edge == _NO_HALF_EDGE))
            n_mapped += 1
        elif half_edge == _NO_HALF_EDGE:
            bound += drop_edges(state, u, undecided_slots(state, u), True)
            work += _ROOT_NANOSECONDS_PER_NODE * (pair.n_small + pair.n_large)
        else:
            bound += drop_edge(state, half_edge, True)
        n_closed = get_item(frames, frame + _N_CLOSED)
        bound = _open_frame(search, pair, frame + _FRAME, bound, most, n_mapped, n_closed)
        if bound < 0:
            _offer_mapping(search, pair, bounds, index)
            most = largest_useful_bound(bounds, iterations, number)
            if bounds.upper[index] <= bounds.lower[index]:
                frame = -_FRAME
        elif bound <= most:
            frame += _FRAME
    cursor[DEPTH] = frame
    end_turn(bounds, iterations, number, cursor, work, frame < 0)


BY_EDGES = Search(_take_turn, _make_state, _start_nanoseconds)
