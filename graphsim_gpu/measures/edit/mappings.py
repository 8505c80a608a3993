"""Node mappings between two graphs: their cost, and lowering it by swaps.

The graph with fewer nodes is mapped into the other, whose remaining nodes are inserted; with unit
costs some cheapest edit path has this form. Costs are reckoned as *savings* against deleting all
edges of the one, relabelling its nodes, and inserting the rest of the other. Since both ends of an
edge share its saving, sums are kept in *half edits*. Nodes are numbered within their graphs: `u`
in the smaller, `v` in the larger.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...core.types import Int64s
from .graphs import INCOMING, NO_LOOP, Graphs, Pair

UNMAPPED = -1
_NO_EDGE = -1


class Work(NamedTuple):
    """A mapping, and scratch for it. All are int64, and long enough for any pair at hand.

    Attributes:
        image: For each u, its v or `UNMAPPED`.
        preimage: For each v, its u or `UNMAPPED`.
        marks: For each neighbour of a v and each direction, the edge's code. `_NO_EDGE` at rest.
        rows: The unmapped u.
        columns: The unmapped v.
        column_of: For each unmapped v, its place in `columns`.
        open_offsets: For the rows and then the columns, the offsets of their `open_codes`.
        open_codes: The codes of *open* edges, which join two unmapped nodes.
        n_open_incoming: For the rows and then the columns, how many open arcs lead into them.
        n_anchored: For the rows and then the columns, their edges to mapped nodes.
    """

    image: Int64s
    preimage: Int64s
    marks: Int64s
    rows: Int64s
    columns: Int64s
    column_of: Int64s
    open_offsets: Int64s
    open_codes: Int64s
    n_open_incoming: Int64s
    n_anchored: Int64s


@subroutine
def work_for(graphs: Graphs, first: Int64s, second: Int64s) -> Work:
    """With nothing mapped, and room for any pair of these graphs, which are int64, (n_pairs,)."""
    most_nodes = 1
    most_entries = 1
    for chosen in (first, second):
        for graph in chosen:
            start = graphs.offsets[graph]
            stop = graphs.offsets[graph + 1]
            most_nodes = max(most_nodes, stop - start)
            most_entries = max(most_entries, graphs.indptr[stop] - graphs.indptr[start])
    arrays = np.full((9, 2 * most_nodes + 1), UNMAPPED)
    return Work(
        image=arrays[0],
        preimage=arrays[1],
        marks=arrays[2],
        rows=arrays[3],
        columns=arrays[4],
        column_of=arrays[5],
        open_offsets=arrays[6],
        open_codes=np.empty(2 * most_entries, np.int64),
        n_open_incoming=arrays[7],
        n_anchored=arrays[8],
    )


@inlined
def node_saving(graphs: Graphs, node: int, other: int) -> int:
    """The edits saved on the labels and self-loops of two nodes, given by their global numbers."""
    saving = int(graphs.labels[node] == graphs.labels[other])
    if graphs.loops[node] != NO_LOOP and graphs.loops[other] != NO_LOOP:
        saving += 1 + int(graphs.loops[node] == graphs.loops[other])
    return saving


@inlined
def _edge_saving(graphs: Graphs, pair: Pair, work: Work, u: int, v: int) -> int:
    """The edits that mapping u to v saves on edges to mapped nodes.

    An edge that finds a counterpart saves one edit, and another if the labels agree.
    """
    marks = work.marks
    v_start = graphs.indptr[pair.large + v]
    v_stop = graphs.indptr[pair.large + v + 1]
    for entry in range(v_start, v_stop):
        marks[2 * graphs.neighbors[entry] + (graphs.codes[entry] & INCOMING)] = graphs.codes[entry]
    saving = 0
    for entry in range(graphs.indptr[pair.small + u], graphs.indptr[pair.small + u + 1]):
        anchor = work.image[graphs.neighbors[entry]]
        code = graphs.codes[entry]
        counterpart = marks[2 * anchor + (code & INCOMING)] if anchor >= 0 else _NO_EDGE
        saving += int(counterpart >= 0) + int(counterpart == code)
    for entry in range(v_start, v_stop):
        marks[2 * graphs.neighbors[entry] + (graphs.codes[entry] & INCOMING)] = _NO_EDGE
    return saving


@inlined
def _edge_halves(graphs: Graphs, start: int, n_nodes: int) -> int:
    """Twice the number of edges of the graph whose first node is `start`."""
    halves = graphs.indptr[start + n_nodes] - graphs.indptr[start]
    for node in range(start, start + n_nodes):
        halves += 2 * int(graphs.loops[node] != NO_LOOP)
    return halves


@inlined
def mapping_cost(graphs: Graphs, pair: Pair, work: Work) -> int:
    """Of `work.image`. If that is partial: the cost if its other nodes were to save nothing."""
    halves = 2 * pair.n_large
    halves += _edge_halves(graphs, pair.small, pair.n_small)
    halves += _edge_halves(graphs, pair.large, pair.n_large)
    for u in range(pair.n_small):
        v = work.image[u]
        if v >= 0:
            halves -= 2 * node_saving(graphs, pair.small + u, pair.large + v)
            halves -= _edge_saving(graphs, pair, work, u, v)  # Counted again at the other end.
    return halves // 2


@inlined
def _map_two(graphs: Graphs, pair: Pair, work: Work, u: int, v: int, u2: int, v2: int) -> int:
    """Map u to v, and u2 to v2 unless u2 is `UNMAPPED`. Returns the edits that the two save."""
    if u2 >= 0:
        work.image[u2] = UNMAPPED  # So that an edge between the two counts once.
    saving = node_saving(graphs, pair.small + u, pair.large + v)
    saving += _edge_saving(graphs, pair, work, u, v)
    work.image[u] = v
    if u2 >= 0:
        saving += node_saving(graphs, pair.small + u2, pair.large + v2)
        saving += _edge_saving(graphs, pair, work, u2, v2)
        work.image[u2] = v2
    return saving


@inlined
def improve_by_swaps(graphs: Graphs, pair: Pair, work: Work, lower_bound: int) -> int:
    """Exchange images in the complete `work.image` while that lowers its cost, and return that."""
    image = work.image
    preimage = work.preimage
    preimage[: pair.n_large] = UNMAPPED
    for u in range(pair.n_small):
        preimage[image[u]] = u

    cost = mapping_cost(graphs, pair, work)
    previous_cost = -1
    while cost != previous_cost:
        previous_cost = cost
        for u in range(pair.n_small):
            if cost <= lower_bound:
                return cost
            for v in range(pair.n_large):
                rival = preimage[v]
                own = image[u]
                if 0 <= rival <= u:  # That swap was tried from the rival's side.
                    continue
                swapped = _map_two(graphs, pair, work, u, v, rival, own)
                as_it_was = _map_two(graphs, pair, work, u, own, rival, v)
                if swapped > as_it_was:
                    cost -= swapped - as_it_was
                    image[u] = v
                    preimage[v] = u
                    preimage[own] = rival
                    if rival >= 0:
                        image[rival] = own
    return cost
