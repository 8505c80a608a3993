"""Node mappings between two graphs: their cost, and lowering it by swaps.

Costs are reckoned as *gains* against deleting all of the source and inserting all of the target.
Each mapped node gains something, and so does each edge that it keeps. A node's own gain can be
negative, and only then may it pay to leave a node of the smaller graph unmapped. Costs are in whole
units, and every gain is in units times `GAIN_SCALE`. Nodes are called `u` in the smaller graph, and
`v` in the larger.
"""

from typing import NamedTuple

import numpy as np

from ....compiled.decorators import inlined, subroutine
from ....compiled.simd import get_item, set_item
from ....core.types import Int64s
from ..comparison import UNMAPPED, Bounds, Comparison, GraphPair
from ..graphs import INCOMING, NO_LOOP, EditGraph, graph_at, n_entries_of
from ..integer_costs import DELETE, GAIN_SCALE, INSERT, ItemCosts, gain_of

ENDS = 2
"""A sum over nodes meets each edge so many times."""
_NO_EDGE = -1


class PartialMapping(NamedTuple):
    """A mapping, and scratch for it. All are int64, and long enough for any pair at hand.

    Attributes:
        image: For each u, its v. If it has none, a negative number.
        preimage: For each v, its u or `UNMAPPED`.
        marks: For each neighbour of a v and each direction, the edge's code. `_NO_EDGE` at rest.
        rows: The unmapped u.
        columns: The unmapped v.
        column_of: For each unmapped v, its place in `columns`.
        open_offsets: For the rows and then the columns, the offsets of their `open_codes`.
        open_codes: The codes of *open* edges, which join two unmapped nodes.
        open_bits: For the rows and then the columns, a byte for each code that counts its open
            edges in unary. -1 where that does not fit.
        n_open_incoming: For the rows and then the columns, how many open arcs lead into them.
        n_anchored: For the rows and then the columns, their other edges.
    """

    image: Int64s
    preimage: Int64s
    marks: Int64s
    rows: Int64s
    columns: Int64s
    column_of: Int64s
    open_offsets: Int64s
    open_codes: Int64s
    open_bits: Int64s
    n_open_incoming: Int64s
    n_anchored: Int64s


@subroutine
def empty_mapping_for(comparison: Comparison, bounds: Bounds, indices: Int64s) -> PartialMapping:
    """Return a mapping of no nodes, with room for any of the pairs at `indices`."""
    most_nodes = 0
    most_entries = 0
    for index in indices:
        source = graph_at(comparison.sources, bounds.first[index])
        target = graph_at(comparison.targets, bounds.second[index])
        most_nodes = max(most_nodes, len(source.labels), len(target.labels))
        most_entries = max(most_entries, n_entries_of(source) + n_entries_of(target))
    return empty_mapping(most_nodes, most_entries)


@subroutine
def empty_mapping(most_nodes: int, most_entries: int) -> PartialMapping:
    """Return a mapping of no nodes, with room for so many nodes in a graph and entries in two."""
    arrays = np.full((10, 2 * most_nodes + 1), UNMAPPED)
    return PartialMapping(
        image=arrays[0],
        preimage=arrays[1],
        marks=arrays[2],
        rows=arrays[3],
        columns=arrays[4],
        column_of=arrays[5],
        open_offsets=arrays[6],
        open_codes=np.empty(most_entries, np.int64),
        open_bits=arrays[7],
        n_open_incoming=arrays[8],
        n_anchored=arrays[9],
    )


@inlined
def _gain(pair: GraphPair, costs: ItemCosts, of_small: int, of_large: int) -> int:
    old = of_large if pair.is_swapped else of_small
    new = of_small if pair.is_swapped else of_large
    return gain_of(costs, old, new)


@inlined
def edge_gain(pair: GraphPair, small_code: int, large_code: int) -> int:
    """Return the gain of turning an edge with one code into an edge with the other.

    It is 0 if their directions differ, or if deleting and inserting is cheaper than relabelling.
    """
    if (small_code ^ large_code) & INCOMING:
        return 0
    return max(0, _gain(pair, pair.edge_costs, small_code >> 1, large_code >> 1))


@inlined
def constant_gain(costs: ItemCosts, n_kept: int, n_equal: int) -> int:
    """Return the gain, at constant costs, of `n_kept` edges of which `n_equal` keep their label."""
    replacing = costs.delete + costs.insert
    return GAIN_SCALE * (n_kept * replacing - (n_kept - n_equal) * min(costs.relabel, replacing))


@inlined
def node_gain(pair: GraphPair, u: int, v: int) -> int:
    """Return what mapping u to v gains on their labels and self-loops."""
    labels = (get_item(pair.small.labels, u), get_item(pair.large.labels, v))
    gain = _gain(pair, pair.node_costs, *labels)
    if get_item(pair.small.loops, u) != NO_LOOP and pair.large.loops[v] != NO_LOOP:
        gain += edge_gain(pair, 2 * pair.small.loops[u], 2 * pair.large.loops[v])
    return gain


@inlined
def _mark_edges(graph: EditGraph, v: int, marks: Int64s, is_wanted: bool) -> None:
    for entry in range(get_item(graph.indptr, v), get_item(graph.indptr, v + 1)):
        code = get_item(graph.codes, entry)
        mark = 2 * get_item(graph.neighbors, entry) + (code & INCOMING)
        set_item(marks, mark, code if is_wanted else _NO_EDGE)


@inlined
def _kept_edges_gain(pair: GraphPair, mapping: PartialMapping, u: int, v: int) -> int:
    """Return what mapping u to v gains on their edges to mapped nodes."""
    small = pair.small
    _mark_edges(pair.large, v, mapping.marks, True)
    gain = 0
    n_kept = 0
    n_equal = 0
    for entry in range(get_item(small.indptr, u), get_item(small.indptr, u + 1)):
        anchor = get_item(mapping.image, get_item(small.neighbors, entry))
        code = get_item(small.codes, entry)
        mark = 2 * anchor + (code & INCOMING)
        counterpart = get_item(mapping.marks, mark) if anchor >= 0 else _NO_EDGE
        n_kept += int(counterpart != _NO_EDGE)
        n_equal += int(counterpart == code)
        if not pair.edge_costs.is_constant and counterpart != _NO_EDGE:
            gain += edge_gain(pair, code, counterpart)
    _mark_edges(pair.large, v, mapping.marks, False)
    if pair.edge_costs.is_constant:
        return constant_gain(pair.edge_costs, n_kept, n_equal)
    return gain


@inlined
def _cost_by_label(costs: ItemCosts, edit: int, label: int) -> int:
    if costs.is_constant:
        return costs.delete if edit == DELETE else costs.insert
    return costs.by_label[label, edit]


@inlined
def _cost_of_all(pair: GraphPair, graph: EditGraph, edit: int) -> int:
    """Return the units that it costs to `DELETE` or `INSERT` the whole graph."""
    cost = 0
    for node in range(len(graph.labels)):
        cost += _cost_by_label(pair.node_costs, edit, graph.labels[node])
        if graph.loops[node] != NO_LOOP:
            cost += _cost_by_label(pair.edge_costs, edit, graph.loops[node])
    of_both_ends = 0
    for entry in range(graph.indptr[0], graph.indptr[len(graph.labels)]):
        of_both_ends += _cost_by_label(pair.edge_costs, edit, graph.codes[entry] >> 1)
    return cost + of_both_ends // ENDS


@inlined
def replacement_cost(pair: GraphPair) -> int:
    """Return the units that it costs to delete all of the source and insert all of the target."""
    of_small = _cost_of_all(pair, pair.small, INSERT if pair.is_swapped else DELETE)
    of_large = _cost_of_all(pair, pair.large, DELETE if pair.is_swapped else INSERT)
    return of_small + of_large


@inlined
def mapping_cost(pair: GraphPair, mapping: PartialMapping) -> int:
    """Return the units that a mapping costs, if all unmapped nodes are deleted or inserted."""
    gain = 0
    for u in range(pair.n_small):
        v = mapping.image[u]
        if v >= 0:
            gain += node_gain(pair, u, v)
            gain += _kept_edges_gain(pair, mapping, u, v) // ENDS
    return replacement_cost(pair) - gain // GAIN_SCALE


@inlined
def unmap_losses(pair: GraphPair, mapping: PartialMapping) -> None:
    """Unmap the nodes whose gain is negative, such as those with a forbidden relabelling."""
    if not pair.may_unmap:
        return
    for u in range(pair.n_small):
        v = mapping.image[u]
        if v >= 0 and node_gain(pair, u, v) + _kept_edges_gain(pair, mapping, u, v) < 0:
            mapping.image[u] = UNMAPPED


@inlined
def _map_one(pair: GraphPair, mapping: PartialMapping, u: int, v: int) -> int:
    """Map u to v, which may be `UNMAPPED`, and return the gain."""
    mapping.image[u] = v
    return node_gain(pair, u, v) + _kept_edges_gain(pair, mapping, u, v) if v >= 0 else 0


@inlined
def _map_two(pair: GraphPair, mapping: PartialMapping, u: int, v: int, u2: int, v2: int) -> int:
    """Map u to v, and u2 to v2 unless u2 is `UNMAPPED`, and return the gain of both."""
    if u2 < 0:
        return _map_one(pair, mapping, u, v)
    mapping.image[u2] = UNMAPPED  # An edge between the two then counts once.
    return _map_one(pair, mapping, u, v) + _map_one(pair, mapping, u2, v2)


@inlined
def improve_by_swaps(pair: GraphPair, mapping: PartialMapping, lower_bound: int) -> int:
    """Exchange images in the mapping while that lowers its cost, and return the cost in units."""
    image = mapping.image
    preimage = mapping.preimage
    while True:
        unmap_losses(pair, mapping)
        preimage[: pair.n_large] = UNMAPPED
        for u in range(pair.n_small):
            if image[u] >= 0:
                preimage[image[u]] = u
        cost = mapping_cost(pair, mapping)
        previous_cost = cost
        for u in range(pair.n_small):
            if cost <= lower_bound:
                return cost
            for v in range(pair.n_large):
                rival = preimage[v]
                own = image[u]
                if 0 <= rival <= u and own >= 0:  # That swap was tried from the rival's side.
                    continue
                swapped = _map_two(pair, mapping, u, v, rival, own)
                as_it_was = _map_two(pair, mapping, u, own, rival, v)
                if swapped > as_it_was:
                    cost -= (swapped - as_it_was) // GAIN_SCALE
                    image[u] = v
                    preimage[v] = u
                    if own >= 0:
                        preimage[own] = rival
                    if rival >= 0:
                        image[rival] = own
        if cost == previous_cost:
            return cost
