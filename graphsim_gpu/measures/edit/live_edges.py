"""A partial mapping whose lower bound is updated with each decision, and never rebuilt.

This is for constant costs, and graphs of low degree without self-loops. An edge is *live* until it
is kept, deleted or inserted. A node's *features* are the bits of one word, which count its edges
in unary: in one field for each direction, and in one for each code. The bits that two nodes share
are then the edge ends that mapping them can keep, and keep with their labels.

Mapped nodes save at most the bits that they share. The unmapped ones form a *pool*, which saves at
most, for each bit and each node label, the count of the graph that has fewer. Every decision
returns its *loss*: the halves by which it raises that bound. Once the smaller graph has no live
edge, the bound is the mapping's cost.

Nodes are numbered through both graphs, the smaller first. `mappings.py` defines the other words.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined
from ...compiled.simd import count_ones, get_item, set_item, trailing_zeros
from ...core.types import Int64s
from .pairs import UNMAPPED, Comparison, Pair

MOST_EDGES = 7
"""Of one node. It is the width of a field, so that nine fields fit a word."""
MOST_CODES = 7
_N_BITS = 63
FIELD = 2**MOST_EDGES - 1
_DIRECTION_FIELDS = 2 ** (2 * MOST_EDGES) - 1
LOWEST_BITS = sum(1 << first for first in range(0, _N_BITS, MOST_EDGES))
SLOTS = 8
"""Node x has the *links* `SLOTS * x` and on, one for each of its edges."""

# The places in `cells`. A surplus is the pool's count in the smaller graph less that in the larger.
BITS_IN_SURPLUS = 0
BITS_IN_DEFICIT = 1
SURPLUS_OF_BIT = 2
_FIRST_NODE = SURPLUS_OF_BIT + _N_BITS
# Each node's cells. `LIVE` has a bit for each link. The first node of a label holds its surplus.
FEATURES = 0
LIVE = 1
PARTNER = 2
SURPLUS_OF_LABEL = 3
_CELLS_PER_NODE = 4


class Weights(NamedTuple):
    """In halves.

    Attributes:
        any_end, equal_end: What an edge end saves if it is kept, and besides if its label is.
        any_node, equal_node: Likewise for a node.
        penalty: What relabelling a node costs beyond deleting and inserting it.
    """

    any_end: int
    equal_end: int
    any_node: int
    equal_node: int
    penalty: int


class LiveEdges(NamedTuple):
    """All arrays are int64 and flat.

    Attributes:
        cells: All that decisions change.
        trail: Each changed cell and its former value, to undo them. Entry 0 is the length.
        far_link: For each link, that of the edge's other end.
        fields: For each link, the two fields that count it.
        label_cell: For each node, the cell with its label's surplus.
        first_with_label: Scratch, for each node label. `UNMAPPED` at rest.
        codes: Scratch: the code of each field, and at `MOST_CODES` how many are in use.
    """

    weights: Weights
    cells: Int64s
    trail: Int64s
    far_link: Int64s
    fields: Int64s
    label_cell: Int64s
    first_with_label: Int64s
    codes: Int64s


def make_live_edges(comparison: Comparison, most_nodes: int) -> LiveEdges:
    nodes = comparison.node_costs
    edges = comparison.edge_costs
    any_end = max(0, edges.delete + edges.insert - edges.relabel)
    relabelled = 2 * (nodes.delete + nodes.insert - nodes.relabel)
    weights = Weights(
        any_end=any_end,
        equal_end=edges.delete + edges.insert - any_end,
        any_node=max(0, relabelled),
        equal_node=2 * (nodes.delete + nodes.insert) - max(0, relabelled),
        penalty=max(0, -relabelled),
    )
    n_nodes = 2 * most_nodes
    return LiveEdges(
        weights,
        cells=np.empty(_FIRST_NODE + _CELLS_PER_NODE * n_nodes, np.int64),
        # Two entries a change. A node has at most 6 for each link, and as many again otherwise.
        trail=np.empty(1 + 2 * n_nodes * (12 * SLOTS + 4), np.int64),
        far_link=np.empty(SLOTS * n_nodes, np.int64),
        fields=np.empty(SLOTS * n_nodes, np.int64),
        label_cell=np.empty(n_nodes, np.int64),
        first_with_label=np.full(comparison.n_node_labels, UNMAPPED),
        codes=np.empty(MOST_CODES + 1, np.int64),
    )


@inlined
def cell_of(node: int, which: int) -> int:
    return _FIRST_NODE + _CELLS_PER_NODE * node + which


@inlined
def features_of(state: LiveEdges, node: int) -> int:
    return get_item(state.cells, cell_of(node, FEATURES))


@inlined
def live_links(state: LiveEdges, node: int) -> int:
    return get_item(state.cells, cell_of(node, LIVE))


@inlined
def partner_of(state: LiveEdges, node: int) -> int:
    return get_item(state.cells, cell_of(node, PARTNER))


@inlined
def far_node(state: LiveEdges, link: int) -> int:
    return get_item(state.far_link, link) >> 3


@inlined
def have_one_direction(state: LiveEdges, link: int, other: int) -> bool:
    return (get_item(state.fields, link) & get_item(state.fields, other)) != 0


@inlined
def has_twin_among(state: LiveEdges, link: int, links: int) -> bool:
    """Whether the link leads to a leaf, and one of its node's `links` to a leaf just like it."""
    leaf = far_node(state, link)
    if count_ones(live_links(state, leaf)) != 1:
        return False
    while links:
        other = far_node(state, (link & -SLOTS) + trailing_zeros(links))
        links &= links - 1
        has_same_label = get_item(state.label_cell, leaf) == get_item(state.label_cell, other)
        if has_same_label and features_of(state, leaf) == features_of(state, other):
            return True
    return False


@inlined
def _change(state: LiveEdges, cell: int, value: int) -> None:
    length = get_item(state.trail, 0)
    set_item(state.trail, length, cell)
    set_item(state.trail, length + 1, get_item(state.cells, cell))
    set_item(state.trail, 0, length + 2)
    set_item(state.cells, cell, value)


@inlined
def undo(state: LiveEdges, length: int) -> None:
    """Go back to when the trail had this length."""
    for at in range(get_item(state.trail, 0) - 2, length - 2, -2):
        set_item(state.cells, get_item(state.trail, at), get_item(state.trail, at + 1))
    set_item(state.trail, 0, length)


@inlined
def worth(state: LiveEdges, bits: int) -> int:
    of_directions = state.weights.any_end * count_ones(bits & _DIRECTION_FIELDS)
    return of_directions + state.weights.equal_end * count_ones(bits & ~_DIRECTION_FIELDS)


@inlined
def _pool_loss(state: LiveEdges, of_small: int, of_large: int) -> int:
    """For taking these bits from the pool. A graph that has more of one loses nothing by it."""
    lost_small = of_small & ~get_item(state.cells, BITS_IN_SURPLUS)
    lost_large = of_large & ~get_item(state.cells, BITS_IN_DEFICIT)
    return worth(state, lost_small | lost_large)


@inlined
def _take_from_pool(state: LiveEdges, of_small: int, of_large: int) -> None:
    """No bit may be in both."""
    in_surplus = get_item(state.cells, BITS_IN_SURPLUS)
    in_deficit = get_item(state.cells, BITS_IN_DEFICIT)
    bits = of_small | of_large
    while bits:
        bit = trailing_zeros(bits)
        bits &= bits - 1
        surplus = get_item(state.cells, SURPLUS_OF_BIT + bit) + 1 - 2 * ((of_small >> bit) & 1)
        _change(state, SURPLUS_OF_BIT + bit, surplus)
        in_surplus = (in_surplus & ~(1 << bit)) | (int(surplus > 0) << bit)
        in_deficit = (in_deficit & ~(1 << bit)) | (int(surplus < 0) << bit)
    _change(state, BITS_IN_SURPLUS, in_surplus)
    _change(state, BITS_IN_DEFICIT, in_deficit)


@inlined
def _uncount(state: LiveEdges, link: int, fields: int, is_small: bool) -> int:
    """Lower by one these fields of the link's node. Returns the loss."""
    node = link >> 3
    features = features_of(state, node)
    counts = features & fields
    highest = counts & ~((counts & ~LOWEST_BITS) >> 1)
    _change(state, cell_of(node, FEATURES), features ^ highest)
    partner = partner_of(state, node)
    if partner != UNMAPPED:
        return worth(state, highest & features_of(state, partner))
    of_small = highest if is_small else 0
    loss = _pool_loss(state, of_small, highest ^ of_small)
    _take_from_pool(state, of_small, highest ^ of_small)
    return loss


@inlined
def _settle(state: LiveEdges, link: int, uncounted: int, is_small: bool) -> int:
    """End an edge's life, and take it out of the fields in the mask `uncounted`."""
    loss = 0
    for _ in range(2):
        node = link >> 3
        _change(state, cell_of(node, LIVE), live_links(state, node) & ~(1 << (link & 7)))
        if uncounted:
            loss += _uncount(state, link, get_item(state.fields, link) & uncounted, is_small)
        link = get_item(state.far_link, link)
    return loss


@inlined
def drop_edge(state: LiveEdges, link: int, is_small: bool) -> int:
    """Decide that an edge has no counterpart. Returns the loss."""
    return _settle(state, link, -1, is_small)


@inlined
def drop_edges(state: LiveEdges, node: int, links: int, is_small: bool) -> int:
    """The same for those of a node's links that have a bit in `links`."""
    loss = 0
    while links:
        loss += drop_edge(state, SLOTS * node + trailing_zeros(links), is_small)
        links &= links - 1
    return loss


@inlined
def loss_of_mapping(state: LiveEdges, u: int, v: int) -> int:
    """Without deciding it, and without the edges to mapped nodes, which can only add to it."""
    of_u = features_of(state, u)
    of_v = features_of(state, v)
    loss = _pool_loss(state, of_u & ~of_v, of_v & ~of_u)
    cell_u = get_item(state.label_cell, u)
    cell_v = get_item(state.label_cell, v)
    n_lost = int(get_item(state.cells, cell_u) <= 0) + int(get_item(state.cells, cell_v) >= 0)
    on_labels = n_lost * state.weights.equal_node + state.weights.penalty
    return loss + int(cell_u != cell_v) * on_labels


@inlined
def _links_to_mapped(state: LiveEdges, node: int) -> int:
    links = live_links(state, node)
    found = 0
    while links:
        slot = trailing_zeros(links)
        links &= links - 1
        found |= int(partner_of(state, far_node(state, SLOTS * node + slot)) != UNMAPPED) << slot
    return found


@inlined
def map_nodes(state: LiveEdges, u: int, v: int) -> int:
    """Map u to v, and settle their edges to mapped nodes. Returns the loss on those edges."""
    of_u = features_of(state, u)
    of_v = features_of(state, v)
    if of_u != of_v:
        _take_from_pool(state, of_u & ~of_v, of_v & ~of_u)
    cell_u = get_item(state.label_cell, u)
    cell_v = get_item(state.label_cell, v)
    if cell_u != cell_v:
        _change(state, cell_u, get_item(state.cells, cell_u) - 1)
        _change(state, cell_v, get_item(state.cells, cell_v) + 1)
    _change(state, cell_of(u, PARTNER), v)
    _change(state, cell_of(v, PARTNER), u)

    loss = 0
    ours = _links_to_mapped(state, u)
    theirs = _links_to_mapped(state, v)
    while ours:
        link = SLOTS * u + trailing_zeros(ours)
        ours &= ours - 1
        anchor = partner_of(state, far_node(state, link))
        # A kept edge stays counted on both sides, but for a label that changes.
        uncounted = -1
        candidates = theirs
        while candidates:
            other = SLOTS * v + trailing_zeros(candidates)
            candidates &= candidates - 1
            if far_node(state, other) == anchor and have_one_direction(state, link, other):
                is_equal = get_item(state.fields, link) == get_item(state.fields, other)
                uncounted = 0 if is_equal else ~_DIRECTION_FIELDS
                loss += _settle(state, other, uncounted, False)
                theirs &= ~(1 << (other & 7))
                break
        loss += _settle(state, link, uncounted, True)
    return loss + drop_edges(state, v, theirs, False)


@inlined
def complete_mapping(state: LiveEdges, pair: Pair, image: Int64s, preimage: Int64s) -> None:
    """Write the mapping, and pair the nodes that are left: by label, and then any that save."""
    for u in range(pair.n_small):
        image[u] = max(partner_of(state, u) - pair.n_small, UNMAPPED)
    for v in range(pair.n_large):
        preimage[v] = partner_of(state, pair.n_small + v)
    for takes_any in range(1 + int(state.weights.penalty == 0)):
        for u in range(pair.n_small):
            v = 0
            while image[u] == UNMAPPED and v < pair.n_large:
                fits = takes_any or pair.small.labels[u] == pair.large.labels[v]
                if fits and preimage[v] == UNMAPPED:
                    image[u] = v
                    preimage[v] = u
                v += 1
