"""The assignment problem whose optimum bounds every completion of a partial mapping.

An entry is the most that mapping one node to another can gain (see `gains.py`). An *open* edge,
between two unmapped nodes, gives half of its gain to each end. Each end may count on the best case,
so no completion can gain more than the best assignment.
"""

from ....compiled.decorators import inlined
from ....compiled.simd import count_ones, get_item, set_item
from ....core.types import Float64s, Int64s
from ..comparison import UNMAPPED, GraphPair
from ..graphs import INCOMING, EditGraph
from .gains import ENDS, PartialMapping, constant_gain, edge_gain, node_gain

_CODES_IN_A_WORD = 7
_BYTE = 8


@inlined
def _unary_counts(codes: Int64s, start: int, stop: int) -> int:
    """Return `PartialMapping.open_bits` for a node whose rising codes are `codes[start:stop]`."""
    bits = 0
    repeat = 0
    for at in range(start, stop):
        code = get_item(codes, at)
        repeat = repeat + 1 if at > start and code == get_item(codes, at - 1) else 0
        if code >= _CODES_IN_A_WORD or repeat >= _BYTE:
            return -1
        bits |= 1 << (_BYTE * code + repeat)
    return bits


@inlined
def _list_unmapped(
    graph: EditGraph, partners: Int64s, unmapped: Int64s, mapping: PartialMapping, first_slot: int
) -> int:
    """List one graph's unmapped nodes with their open edges, and return their number.

    Args:
        partners: int64, (n_nodes,). `mapping.image` or `mapping.preimage`.
        unmapped: int64, (n_nodes,). The result: `mapping.rows` or `mapping.columns`.
        first_slot: Where this graph's nodes begin in the arrays that hold rows and then columns.
    """
    slot = first_slot
    for node in range(len(graph.labels)):
        if partners[node] != UNMAPPED:
            continue
        first_entry = graph.indptr[node]
        stop_entry = graph.indptr[node + 1]
        filled = mapping.open_offsets[slot]
        n_incoming = 0
        for entry in range(first_entry, stop_entry):
            if partners[graph.neighbors[entry]] == UNMAPPED:
                mapping.open_codes[filled] = graph.codes[entry]
                n_incoming += graph.codes[entry] & INCOMING
                filled += 1
        unmapped[slot - first_slot] = node
        mapping.n_anchored[slot] = (stop_entry - first_entry) - (
            filled - mapping.open_offsets[slot]
        )
        mapping.n_open_incoming[slot] = n_incoming
        mapping.open_bits[slot] = _unary_counts(
            mapping.open_codes, mapping.open_offsets[slot], filled
        )
        mapping.open_offsets[slot + 1] = filled
        slot += 1
    return slot - first_slot


@inlined
def _open_saving_if_constant(pair: GraphPair, mapping: PartialMapping, row: int, slot: int) -> int:
    """Return the most that two nodes' open edges can gain at constant costs.

    `row` and `slot` are the nodes' places in the arrays of `mapping`.
    """
    a = get_item(mapping.open_offsets, row)
    b = get_item(mapping.open_offsets, slot)
    a_stop = get_item(mapping.open_offsets, row + 1)
    b_stop = get_item(mapping.open_offsets, slot + 1)
    our_incoming = get_item(mapping.n_open_incoming, row)
    their_incoming = get_item(mapping.n_open_incoming, slot)
    n_kept = min(our_incoming, their_incoming)
    n_kept += min(a_stop - a - our_incoming, b_stop - b - their_incoming)
    our_bits = get_item(mapping.open_bits, row)
    their_bits = get_item(mapping.open_bits, slot)
    if our_bits >= 0 and their_bits >= 0:
        return constant_gain(pair.edge_costs, n_kept, count_ones(our_bits & their_bits))
    n_equal = 0
    while a < a_stop and b < b_stop:
        ours = get_item(mapping.open_codes, a)
        theirs = get_item(mapping.open_codes, b)
        n_equal += int(ours == theirs)
        a += int(ours <= theirs)
        b += int(ours >= theirs)
    return constant_gain(pair.edge_costs, n_kept, n_equal)


@inlined
def _open_gain(pair: GraphPair, mapping: PartialMapping, row: int, slot: int) -> int:
    """Return an upper bound on what two nodes' open edges can gain, at any costs.

    It gives each edge of one node its best counterpart at the other.
    """
    ours = mapping.open_codes[mapping.open_offsets[row] : mapping.open_offsets[row + 1]]
    theirs = mapping.open_codes[mapping.open_offsets[slot] : mapping.open_offsets[slot + 1]]
    by_ours = 0
    for code in ours:
        best = 0
        for other in theirs:
            best = max(best, edge_gain(pair, code, other))
        by_ours += best
    by_theirs = 0
    for other in theirs:
        best = 0
        for code in ours:
            best = max(best, edge_gain(pair, code, other))
        by_theirs += best
    return min(by_ours, by_theirs)


@inlined
def subtract_anchored(pair: GraphPair, mapping: PartialMapping, u: int, out: Float64s) -> None:
    """Subtract from `out`, for each v, what mapping u to it gains on edges to mapped nodes."""
    small = pair.small
    large = pair.large
    for entry in range(small.indptr[u], small.indptr[u + 1]):
        anchor = mapping.image[small.neighbors[entry]]
        if anchor < 0:
            continue
        for back in range(large.indptr[anchor], large.indptr[anchor + 1]):
            column = mapping.column_of[large.neighbors[back]]
            if column >= 0:
                code_at_v = large.codes[back] ^ pair.flip
                out[column] -= edge_gain(pair, small.codes[entry], code_at_v)


@inlined
def fill_gain_table(
    pair: GraphPair, mapping: PartialMapping, table: Float64s, stride: int
) -> tuple[int, int]:
    """Write for each unmapped u and v minus the most that mapping the one to the other gains.

    An entry of 0 stands for leaving both unmapped.

    Args:
        table: float64, flat. The result. Row i starts at `i * stride`.

    Returns:
        The numbers of rows and of columns.
    """
    mapping.open_offsets[0] = 0
    height = _list_unmapped(pair.small, mapping.image, mapping.rows, mapping, 0)
    width = _list_unmapped(pair.large, mapping.preimage, mapping.columns, mapping, height)
    for v in range(pair.n_large):
        mapping.column_of[v] = UNMAPPED
    for column in range(width):
        mapping.column_of[mapping.columns[column]] = column
    for row in range(height):
        out = table[row * stride : row * stride + width]
        u = mapping.rows[row]
        for column in range(width):
            set_item(out, column, -node_gain(pair, u, get_item(mapping.columns, column)))
        if pair.edge_costs.is_constant:
            for column in range(width):
                out[column] -= _open_saving_if_constant(pair, mapping, row, height + column) // ENDS
        else:
            for column in range(width):
                out[column] -= _open_gain(pair, mapping, row, height + column) // ENDS
        subtract_anchored(pair, mapping, u, out)
        if pair.may_unmap:
            for column in range(width):
                out[column] = min(out[column], 0.0)
    return height, width
