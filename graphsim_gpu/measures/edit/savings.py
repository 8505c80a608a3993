"""The assignment problem whose optimum bounds every completion of a partial mapping.

`mappings.py` defines the words used here. An open edge gives half of its saving to each end, and
each end may count on the best case, so no completion can save more than the best assignment.
"""

from ...compiled.decorators import inlined
from ...core.types import Float64s, Int64s
from .graphs import INCOMING, NO_LOOP, Graphs, Pair
from .mappings import Work


@inlined
def _list_unmapped(
    graphs: Graphs,
    start: int,
    n_nodes: int,
    partners: Int64s,
    unmapped: Int64s,
    work: Work,
    first_slot: int,
) -> int:
    """List one graph's unmapped nodes with their open edges, and return their number.

    Args:
        start: The graph's first node.
        partners: int64, (n_nodes,). `work.image` or `work.preimage`.
        unmapped: int64, (n_nodes,). The result: `work.rows` or `work.columns`.
        first_slot: Where this graph's nodes begin in the arrays that hold rows and then columns.
    """
    slot = first_slot
    for node in range(n_nodes):
        if partners[node] >= 0:
            continue
        first_entry = graphs.indptr[start + node]
        stop_entry = graphs.indptr[start + node + 1]
        filled = work.open_offsets[slot]
        n_incoming = 0
        for entry in range(first_entry, stop_entry):
            if partners[graphs.neighbors[entry]] < 0:
                work.open_codes[filled] = graphs.codes[entry]
                n_incoming += graphs.codes[entry] & INCOMING
                filled += 1
        unmapped[slot - first_slot] = node
        work.n_anchored[slot] = (stop_entry - first_entry) - (filled - work.open_offsets[slot])
        work.n_open_incoming[slot] = n_incoming
        work.open_offsets[slot + 1] = filled
        slot += 1
    return slot - first_slot


@inlined
def _fill_row(
    graphs: Graphs, pair: Pair, work: Work, row: int, height: int, width: int, out: Float64s
) -> None:
    """Minus the half edits saved on the node itself and on open edges, into float64, (width,)."""
    offsets = work.open_offsets
    codes = work.open_codes
    label = graphs.labels[pair.small + work.rows[row]]
    loop = graphs.loops[pair.small + work.rows[row]]
    n_incoming = work.n_open_incoming[row]
    n_outgoing = offsets[row + 1] - offsets[row] - n_incoming
    for column in range(width):
        node = pair.large + work.columns[column]
        slot = height + column
        a = offsets[row]
        b = offsets[slot]
        # An edge saves one half for any counterpart of its direction, and one for an equal label.
        their_incoming = work.n_open_incoming[slot]
        their_outgoing = offsets[slot + 1] - b - their_incoming
        halves = min(n_incoming, their_incoming) + min(n_outgoing, their_outgoing)
        while a < offsets[row + 1] and b < offsets[slot + 1]:
            ours = codes[a]
            theirs = codes[b]
            halves += int(ours == theirs)
            a += int(ours <= theirs)
            b += int(ours >= theirs)
        if loop != NO_LOOP and graphs.loops[node] != NO_LOOP:
            halves += 2 + 2 * int(loop == graphs.loops[node])
        out[column] = -halves - 2 * int(label == graphs.labels[node])


@inlined
def _add_anchored(graphs: Graphs, pair: Pair, work: Work, row: int, out: Float64s) -> None:
    """Subtract the half edits saved on edges to mapped nodes, from float64, (width,)."""
    node = pair.small + work.rows[row]
    for entry in range(graphs.indptr[node], graphs.indptr[node + 1]):
        anchor = work.image[graphs.neighbors[entry]]
        if anchor < 0:
            continue
        code = graphs.codes[entry]
        anchor += pair.large
        for back in range(graphs.indptr[anchor], graphs.indptr[anchor + 1]):
            v = graphs.neighbors[back]
            code_at_v = graphs.codes[back] ^ graphs.flip
            if work.preimage[v] < 0 and (code_at_v ^ code) & INCOMING == 0:
                out[work.column_of[v]] -= 2 + 2 * int(code_at_v == code)


@inlined
def fill_savings(
    graphs: Graphs, pair: Pair, work: Work, table: Float64s, stride: int
) -> tuple[int, int]:
    """For unmapped rows and columns, minus the most half edits that mapping them can save.

    Args:
        table: float64, flat. The result. Row i starts at `i * stride`.

    Returns:
        The numbers of rows and of columns.
    """
    work.open_offsets[0] = 0
    height = _list_unmapped(graphs, pair.small, pair.n_small, work.image, work.rows, work, 0)
    width = _list_unmapped(
        graphs, pair.large, pair.n_large, work.preimage, work.columns, work, height
    )
    for column in range(width):
        work.column_of[work.columns[column]] = column
    for row in range(height):
        out = table[row * stride :]
        _fill_row(graphs, pair, work, row, height, width, out)
        _add_anchored(graphs, pair, work, row, out)
    return height, width
