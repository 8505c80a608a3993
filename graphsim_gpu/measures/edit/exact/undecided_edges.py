"""A partial mapping whose lower bound is updated with each decision, and never rebuilt.

This is for constant costs, and graphs of low degree without self-loops. An edge is *undecided*
until it is kept, deleted or inserted, and has a *half-edge* at each end. A node's *counts* are the
bits of one word, which count its half-edges in unary: in one *field* for each direction, and in one
for each code, that is, label and direction. With two outgoing edges, of the codes 0 and 2:

    field    outgoing  incoming  code 0   code 2   ...
    bits     0000011   0000000   0000001  0000001

The bits that two nodes share are then the half-edges that mapping them can keep, and keep with
their labels. So two mapped nodes gain at most their shared bits. The unmapped nodes together gain
at most, for each bit and each node label, the count of the graph that has fewer. Every decision
returns its *loss*: how much it lowers that bound on the gain, in units times `GAIN_SCALE`. Once the
smaller graph has no undecided edge, the bound is exact.

Nodes are numbered through both graphs: u in the smaller, which comes first, and v in the larger.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import inlined
from ....compiled.simd import count_ones, get_item, set_item, trailing_zeros
from ....core.types import Int64s
from ..bounds.gains import ENDS
from ..comparison import UNMAPPED, Comparison, GraphPair
from ..graphs import INCOMING, NO_LOOP, EditGraph
from ..integer_costs import GAIN_SCALE

_MOST_EDGES = 7
"""A node may have so many edges. It is the width of a field, and nine fields fit a word."""
_MOST_CODES = 7
_N_BITS = 63
_FIELD = 2**_MOST_EDGES - 1
_DIRECTION_FIELDS = 2 ** (2 * _MOST_EDGES) - 1
_LOWEST_BITS = sum(1 << first for first in range(0, _N_BITS, _MOST_EDGES))
_SLOT_BITS = 3
SLOTS = 1 << _SLOT_BITS
"""Node x has the half-edges from `SLOTS * x` on. A bit mask of *slots* is a set of them."""
_SLOT_MASK = SLOTS - 1

# These are places in `registers`. A *surplus* is a count over the unmapped nodes of the smaller
# graph, less that over those of the larger.
_BITS_IN_SURPLUS = 0
_BITS_IN_DEFICIT = 1
_SURPLUS_OF_BIT = 2
_FIRST_NODE = _SURPLUS_OF_BIT + _N_BITS
# Each node has these registers. `_UNDECIDED` is a mask of its slots. The first node of a label
# holds that label's surplus.
_EDGE_COUNTS = 0
_UNDECIDED = 1
_PARTNER = 2
_SURPLUS_OF_LABEL = 3
_REGISTERS_PER_NODE = 4


class Weights(NamedTuple):
    """What each bit of the bound is worth, on the scale of gains.

    Attributes:
        any_end, equal_end: The gain of a half-edge that is kept, and the further gain if its label
            is.
        any_node, equal_node: The gain of a node that is mapped, and the further gain if its label
            is kept.
        penalty: What relabelling a node costs beyond deleting and inserting it.
    """

    any_end: int
    equal_end: int
    any_node: int
    equal_node: int
    penalty: int


class UndecidedEdges(NamedTuple):
    """The state of the search by edges. All its arrays are int64 and flat.

    Attributes:
        registers: All the numbers that decisions change.
        trail: Each changed register and its former value, to undo them. Entry 0 is the length.
        opposite: For each half-edge, the one at the edge's other end.
        fields: For each half-edge, a mask of the two fields that count it.
        label_register: For each node, the register with its label's surplus.
        first_with_label: Scratch, for each node label. `UNMAPPED` at rest.
        codes: Scratch: the code of each field, and at `_MOST_CODES` how many are in use.
    """

    weights: Weights
    registers: Int64s
    trail: Int64s
    opposite: Int64s
    fields: Int64s
    label_register: Int64s
    first_with_label: Int64s
    codes: Int64s


def make_undecided_edges(comparison: Comparison, most_nodes: int) -> UndecidedEdges:
    nodes = comparison.node_costs
    edges = comparison.edge_costs
    kept_end = GAIN_SCALE * (edges.delete + edges.insert) // ENDS
    any_end = max(0, kept_end - GAIN_SCALE * edges.relabel // ENDS)
    relabelled = GAIN_SCALE * (nodes.delete + nodes.insert - nodes.relabel)
    weights = Weights(
        any_end=any_end,
        equal_end=kept_end - any_end,
        any_node=max(0, relabelled),
        equal_node=GAIN_SCALE * (nodes.delete + nodes.insert) - max(0, relabelled),
        penalty=max(0, -relabelled),
    )
    n_nodes = 2 * most_nodes
    return UndecidedEdges(
        weights,
        registers=np.empty(_FIRST_NODE + _REGISTERS_PER_NODE * n_nodes, np.int64),
        # A change takes two entries. A node has at most 6 changes for each half-edge, and as many
        # again otherwise.
        trail=np.empty(1 + 2 * n_nodes * (12 * SLOTS + 4), np.int64),
        opposite=np.empty(SLOTS * n_nodes, np.int64),
        fields=np.empty(SLOTS * n_nodes, np.int64),
        label_register=np.empty(n_nodes, np.int64),
        first_with_label=np.full(comparison.n_node_labels, UNMAPPED),
        codes=np.empty(_MOST_CODES + 1, np.int64),
    )


@inlined
def _register_of(node: int, which: int) -> int:
    return _FIRST_NODE + _REGISTERS_PER_NODE * node + which


@inlined
def _edge_counts(state: UndecidedEdges, node: int) -> int:
    return get_item(state.registers, _register_of(node, _EDGE_COUNTS))


@inlined
def undecided_slots(state: UndecidedEdges, node: int) -> int:
    return get_item(state.registers, _register_of(node, _UNDECIDED))


@inlined
def partner_of(state: UndecidedEdges, node: int) -> int:
    return get_item(state.registers, _register_of(node, _PARTNER))


@inlined
def node_of(half_edge: int) -> int:
    return half_edge >> _SLOT_BITS


@inlined
def far_node(state: UndecidedEdges, half_edge: int) -> int:
    return node_of(get_item(state.opposite, half_edge))


@inlined
def have_one_direction(state: UndecidedEdges, half_edge: int, other: int) -> bool:
    return (get_item(state.fields, half_edge) & get_item(state.fields, other)) != 0


@inlined
def has_twin_among(state: UndecidedEdges, half_edge: int, slots: int) -> bool:
    """Tell whether a half-edge leads to a leaf, and one of its node's `slots` to its twin."""
    leaf = far_node(state, half_edge)
    if count_ones(undecided_slots(state, leaf)) != 1:
        return False
    while slots:
        other = far_node(state, (half_edge & -SLOTS) + trailing_zeros(slots))
        slots &= slots - 1
        has_same_label = get_item(state.label_register, leaf) == get_item(
            state.label_register, other
        )
        if has_same_label and _edge_counts(state, leaf) == _edge_counts(state, other):
            return True
    return False


@inlined
def _change(state: UndecidedEdges, register: int, value: int) -> None:
    length = get_item(state.trail, 0)
    set_item(state.trail, length, register)
    set_item(state.trail, length + 1, get_item(state.registers, register))
    set_item(state.trail, 0, length + 2)
    set_item(state.registers, register, value)


@inlined
def undo(state: UndecidedEdges, length: int) -> None:
    """Go back to when the trail had this length."""
    for at in range(get_item(state.trail, 0) - 2, length - 2, -2):
        set_item(state.registers, get_item(state.trail, at), get_item(state.trail, at + 1))
    set_item(state.trail, 0, length)


@inlined
def _gain_of_bits(state: UndecidedEdges, bits: int) -> int:
    of_directions = state.weights.any_end * count_ones(bits & _DIRECTION_FIELDS)
    return of_directions + state.weights.equal_end * count_ones(bits & ~_DIRECTION_FIELDS)


@inlined
def _loss_among_unmapped(state: UndecidedEdges, of_small: int, of_large: int) -> int:
    """Return the loss of taking these bits from the unmapped nodes of each graph.

    A graph that has a surplus of a bit loses nothing by it.
    """
    lost_small = of_small & ~get_item(state.registers, _BITS_IN_SURPLUS)
    lost_large = of_large & ~get_item(state.registers, _BITS_IN_DEFICIT)
    return _gain_of_bits(state, lost_small | lost_large)


@inlined
def _take_from_unmapped(state: UndecidedEdges, of_small: int, of_large: int) -> None:
    """Take these bits from the unmapped nodes of each graph. No bit may be in both masks."""
    in_surplus = get_item(state.registers, _BITS_IN_SURPLUS)
    in_deficit = get_item(state.registers, _BITS_IN_DEFICIT)
    bits = of_small | of_large
    while bits:
        bit = trailing_zeros(bits)
        bits &= bits - 1
        surplus = get_item(state.registers, _SURPLUS_OF_BIT + bit) + 1 - 2 * ((of_small >> bit) & 1)
        _change(state, _SURPLUS_OF_BIT + bit, surplus)
        in_surplus = (in_surplus & ~(1 << bit)) | (int(surplus > 0) << bit)
        in_deficit = (in_deficit & ~(1 << bit)) | (int(surplus < 0) << bit)
    _change(state, _BITS_IN_SURPLUS, in_surplus)
    _change(state, _BITS_IN_DEFICIT, in_deficit)


@inlined
def _uncount(state: UndecidedEdges, half_edge: int, fields: int, is_small: bool) -> int:
    """Lower by one these fields of the half-edge's node, and return the loss."""
    node = node_of(half_edge)
    counts = _edge_counts(state, node)
    in_fields = counts & fields
    highest = in_fields & ~((in_fields & ~_LOWEST_BITS) >> 1)
    _change(state, _register_of(node, _EDGE_COUNTS), counts ^ highest)
    partner = partner_of(state, node)
    if partner != UNMAPPED:
        return _gain_of_bits(state, highest & _edge_counts(state, partner))
    of_small = highest if is_small else 0
    loss = _loss_among_unmapped(state, of_small, highest ^ of_small)
    _take_from_unmapped(state, of_small, highest ^ of_small)
    return loss


@inlined
def _settle(state: UndecidedEdges, half_edge: int, uncounted: int, is_small: bool) -> int:
    """Mark an edge as decided, take it out of the fields in `uncounted`, and return the loss."""
    loss = 0
    for _ in range(2):
        node = node_of(half_edge)
        _change(
            state,
            _register_of(node, _UNDECIDED),
            undecided_slots(state, node) & ~(1 << (half_edge & _SLOT_MASK)),
        )
        if uncounted:
            loss += _uncount(
                state, half_edge, get_item(state.fields, half_edge) & uncounted, is_small
            )
        half_edge = get_item(state.opposite, half_edge)
    return loss


@inlined
def drop_edge(state: UndecidedEdges, half_edge: int, is_small: bool) -> int:
    """Decide that an edge has no counterpart, and return the loss."""
    return _settle(state, half_edge, -1, is_small)


@inlined
def drop_edges(state: UndecidedEdges, node: int, slots: int, is_small: bool) -> int:
    """Drop those edges of a node that have a bit in `slots`, and return the loss."""
    loss = 0
    while slots:
        loss += drop_edge(state, SLOTS * node + trailing_zeros(slots), is_small)
        slots &= slots - 1
    return loss


@inlined
def loss_of_mapping(state: UndecidedEdges, u: int, v: int) -> int:
    """Return the loss that mapping u to v would bring, apart from their edges to mapped nodes."""
    of_u = _edge_counts(state, u)
    of_v = _edge_counts(state, v)
    loss = _loss_among_unmapped(state, of_u & ~of_v, of_v & ~of_u)
    register_u = get_item(state.label_register, u)
    register_v = get_item(state.label_register, v)
    n_lost = int(get_item(state.registers, register_u) <= 0) + int(
        get_item(state.registers, register_v) >= 0
    )
    on_labels = n_lost * state.weights.equal_node + state.weights.penalty
    return loss + int(register_u != register_v) * on_labels


@inlined
def _slots_to_mapped(state: UndecidedEdges, node: int) -> int:
    slots = undecided_slots(state, node)
    found = 0
    while slots:
        slot = trailing_zeros(slots)
        slots &= slots - 1
        found |= int(partner_of(state, far_node(state, SLOTS * node + slot)) != UNMAPPED) << slot
    return found


@inlined
def map_nodes(state: UndecidedEdges, u: int, v: int) -> int:
    """Map u to v, decide their edges to mapped nodes, and return the loss on those edges."""
    of_u = _edge_counts(state, u)
    of_v = _edge_counts(state, v)
    if of_u != of_v:
        _take_from_unmapped(state, of_u & ~of_v, of_v & ~of_u)
    register_u = get_item(state.label_register, u)
    register_v = get_item(state.label_register, v)
    if register_u != register_v:
        _change(state, register_u, get_item(state.registers, register_u) - 1)
        _change(state, register_v, get_item(state.registers, register_v) + 1)
    _change(state, _register_of(u, _PARTNER), v)
    _change(state, _register_of(v, _PARTNER), u)

    loss = 0
    ours = _slots_to_mapped(state, u)
    theirs = _slots_to_mapped(state, v)
    while ours:
        half_edge = SLOTS * u + trailing_zeros(ours)
        ours &= ours - 1
        anchor = partner_of(state, far_node(state, half_edge))
        # A kept edge stays counted on both sides, but for a label that changes.
        uncounted = -1
        candidates = theirs
        while candidates:
            other = SLOTS * v + trailing_zeros(candidates)
            candidates &= candidates - 1
            if far_node(state, other) == anchor and have_one_direction(state, half_edge, other):
                is_equal = get_item(state.fields, half_edge) == get_item(state.fields, other)
                uncounted = 0 if is_equal else ~_DIRECTION_FIELDS
                loss += _settle(state, other, uncounted, False)
                theirs &= ~(1 << (other & _SLOT_MASK))
                break
        loss += _settle(state, half_edge, uncounted, True)
    return loss + drop_edges(state, v, theirs, False)


@inlined
def _map_the_rest(pair: GraphPair, image: Int64s, preimage: Int64s, by_label: bool) -> None:
    """Give each unmapped u the first unmapped v, or with `by_label` the first of its own label."""
    for u in range(pair.n_small):
        v = 0
        while image[u] == UNMAPPED and v < pair.n_large:
            fits = not by_label or pair.small.labels[u] == pair.large.labels[v]
            if fits and preimage[v] == UNMAPPED:
                image[u] = v
                preimage[v] = u
            v += 1


@inlined
def complete_mapping(
    state: UndecidedEdges, pair: GraphPair, image: Int64s, preimage: Int64s
) -> None:
    """Write the mapping, and pair the nodes that are left: by label, and then any that gain."""
    for u in range(pair.n_small):
        image[u] = max(partner_of(state, u) - pair.n_small, UNMAPPED)
    for v in range(pair.n_large):
        preimage[v] = partner_of(state, pair.n_small + v)
    _map_the_rest(pair, image, preimage, True)
    if state.weights.penalty == 0:
        _map_the_rest(pair, image, preimage, False)


@inlined
def _add_half_edge(state: UndecidedEdges, node: int, code: int) -> int:
    """Give a node one more half-edge and return it, or return -1 if there are too many codes."""
    n_codes = state.codes[_MOST_CODES]
    field = 0
    while field < n_codes and get_item(state.codes, field) != code:
        field += 1
    if field == _MOST_CODES:
        return -1
    set_item(state.codes, field, code)
    state.codes[_MOST_CODES] = max(n_codes, field + 1)

    fields = (_FIELD << _MOST_EDGES * (code & INCOMING)) | (_FIELD << _MOST_EDGES * (2 + field))
    counts = _edge_counts(state, node)
    slots = undecided_slots(state, node)
    half_edge = SLOTS * node + count_ones(slots)
    set_item(state.fields, half_edge, fields)
    set_item(state.registers, _register_of(node, _UNDECIDED), 2 * slots + 1)
    in_fields = ((counts & fields) << 1) | (fields & _LOWEST_BITS)
    set_item(state.registers, _register_of(node, _EDGE_COUNTS), counts | in_fields)
    return half_edge


@inlined
def _add_graph(state: UndecidedEdges, graph: EditGraph, first: int, flip: int) -> bool:
    """Load a graph with its nodes numbered from `first`, and tell whether this search suits it."""
    for node in range(len(graph.labels)):
        if (
            graph.loops[node] != NO_LOOP
            or graph.indptr[node + 1] - graph.indptr[node] > _MOST_EDGES
        ):
            return False
    for node in range(len(graph.labels)):
        for entry in range(graph.indptr[node], graph.indptr[node + 1]):
            neighbor = get_item(graph.neighbors, entry)
            if neighbor < node:
                continue
            code = get_item(graph.codes, entry)
            half_edge = _add_half_edge(state, first + node, code)
            far = _add_half_edge(state, first + neighbor, code ^ flip)
            if half_edge < 0 or far < 0:
                return False
            set_item(state.opposite, half_edge, far)
            set_item(state.opposite, far, half_edge)
    return True


@inlined
def _count_unmapped(state: UndecidedEdges, pair: GraphPair) -> int:
    """Count the bits and labels of all nodes as unmapped, and return their largest gain."""
    gain = state.weights.any_node * pair.n_small
    for node in range(pair.n_small + pair.n_large):
        is_small = node < pair.n_small
        label = pair.small.labels[node] if is_small else pair.large.labels[node - pair.n_small]
        if state.first_with_label[label] == UNMAPPED:
            state.first_with_label[label] = node
        register = _register_of(state.first_with_label[label], _SURPLUS_OF_LABEL)
        state.label_register[node] = register
        state.registers[_register_of(node, _PARTNER)] = UNMAPPED

        # The smaller graph comes first, so the larger finds a counterpart while there is a surplus.
        step = 1 if is_small else -1
        gain += state.weights.equal_node * int(not is_small and state.registers[register] > 0)
        state.registers[register] += step
        bits = _edge_counts(state, node)
        matched = 0
        while bits:
            bit = trailing_zeros(bits)
            bits &= bits - 1
            surplus = get_item(state.registers, _SURPLUS_OF_BIT + bit)
            matched |= int(surplus > 0) << bit
            set_item(state.registers, _SURPLUS_OF_BIT + bit, surplus + step)
        gain += 0 if is_small else _gain_of_bits(state, matched)

    for labels in (pair.small.labels, pair.large.labels):
        for label in labels:
            state.first_with_label[label] = UNMAPPED
    in_surplus = 0
    in_deficit = 0
    for bit in range(_MOST_EDGES * (2 + state.codes[_MOST_CODES])):
        in_surplus |= int(get_item(state.registers, _SURPLUS_OF_BIT + bit) > 0) << bit
        in_deficit |= int(get_item(state.registers, _SURPLUS_OF_BIT + bit) < 0) << bit
    state.registers[_BITS_IN_SURPLUS] = in_surplus
    state.registers[_BITS_IN_DEFICIT] = in_deficit
    return gain


@inlined
def start_with(state: UndecidedEdges, pair: GraphPair) -> int:
    """Load a pair with nothing mapped, and return its largest gain, or -1 if it does not suit."""
    for register in range(_register_of(pair.n_small + pair.n_large, 0)):
        state.registers[register] = 0
    state.trail[0] = 1
    state.codes[_MOST_CODES] = 0
    suits = _add_graph(state, pair.small, 0, pair.flip)
    if not (suits and _add_graph(state, pair.large, pair.n_small, pair.flip)):
        return -1
    return _count_unmapped(state, pair)
