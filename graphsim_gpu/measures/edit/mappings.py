"""Compiled code for node mappings between two graphs: their cost, and a bound on completing one.

The graph with fewer nodes is mapped into the other, whose remaining nodes are inserted; with unit
costs some cheapest edit path has this form. Nodes are numbered within their graphs.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.sorting import compare_ranges
from ...core.devices import Array
from ...core.segments import offsets_of
from ...graph.batch import GraphBatch


class Graphs(NamedTuple):
    """Each node lists its edges but self-loops, by code: twice the label, plus 1 if incoming."""

    offsets: Array
    labels: Array
    loops: Array
    """The label of the node's self-loop, or -1."""
    indptr: Array
    neighbors: Array
    codes: Array
    flip: int
    """Turns a code into the other end's: 1 for arcs, 0 for undirected edges."""


def graphs_of(union: GraphBatch, directed: bool) -> Graphs:
    rows, columns, labels = union.matrix.entry_rows(), union.matrix.indices, union.edge_labels.codes
    loops, plain = np.full(union.matrix.n_rows, -1, np.int32), rows != columns
    loops[rows[~plain]] = labels[~plain]
    rows, columns, codes = rows[plain], columns[plain], 2 * labels[plain]
    if directed:
        rows, columns, codes = (
            np.concatenate(parts)
            for parts in ((rows, columns), (columns, rows), (codes, codes + 1))
        )
    order = np.argsort(rows << 32 | codes, kind="stable")
    neighbors = (columns - union.offsets[union.owners[rows]])[order].astype(np.int32)
    indptr = offsets_of(np.bincount(rows, minlength=len(loops)))
    return Graphs(
        union.offsets,
        union.node_labels.codes,
        loops,
        indptr,
        neighbors,
        codes[order],
        int(directed),
    )


class Pair(NamedTuple):
    """Where the smaller and the larger graph start, and their sizes."""

    small: int
    large: int
    n_small: int
    n_large: int


class Work(NamedTuple):
    image: Array
    """Of each node of the smaller graph, or -1."""
    preimage: Array
    rows: Array
    columns: Array
    """The unmapped nodes."""
    column_of: Array
    marks: Array
    """All -1 between uses."""
    starts: Array
    incoming: Array
    anchored: Array
    inner_codes: Array
    """These four describe the edges of the unmapped nodes, rows first."""


@kernel
def work_for(graphs: Graphs, first: Array, second: Array) -> Work:
    size = entries = 1
    for chosen in (first, second):
        for graph in chosen:
            start, stop = graphs.offsets[graph], graphs.offsets[graph + 1]
            size, entries = (
                max(size, stop - start),
                max(entries, graphs.indptr[stop] - graphs.indptr[start]),
            )
    a = np.full((9, 2 * size + 1), -1)
    return Work(
        a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], np.empty(2 * entries, np.int64)
    )


@inner
def pair_of(graphs: Graphs, a: int, b: int) -> Pair:
    """Graphs of one size are ordered by content, so that the order of arguments cannot matter."""
    a, a_stop, b, b_stop = (
        graphs.offsets[a],
        graphs.offsets[a + 1],
        graphs.offsets[b],
        graphs.offsets[b + 1],
    )
    indptr = graphs.indptr
    order = compare_ranges(graphs.labels, a, a_stop, b, b_stop) or compare_ranges(
        graphs.loops, a, a_stop, b, b_stop
    )
    for node in range(0 if order else a_stop - a):
        bounds = indptr[a + node], indptr[a + node + 1], indptr[b + node], indptr[b + node + 1]
        order = (
            order
            or compare_ranges(graphs.neighbors, *bounds)
            or compare_ranges(graphs.codes, *bounds)
        )
    return Pair(b, a, b_stop - b, a_stop - a) if order > 0 else Pair(a, b, a_stop - a, b_stop - b)


@inner
def kept_by(
    graphs: Graphs, pair: Pair, image: Array, marks: Array, u: int, v: int
) -> tuple[int, int]:
    """The edits that mapping u to v saves: at the node itself, and on edges to mapped nodes.

    A node or an edge that finds a counterpart saves one edit, and another if the labels agree.
    """
    u, v = pair.small + u, pair.large + v
    own = int(graphs.labels[u] == graphs.labels[v])
    if graphs.loops[u] >= 0 and graphs.loops[v] >= 0:
        own += 1 + (graphs.loops[u] == graphs.loops[v])
    for entry in range(graphs.indptr[v], graphs.indptr[v + 1]):
        marks[2 * graphs.neighbors[entry] + (graphs.codes[entry] & 1)] = graphs.codes[entry]
    edges = 0
    for entry in range(graphs.indptr[u], graphs.indptr[u + 1]):
        other, code = image[graphs.neighbors[entry]], graphs.codes[entry]
        theirs = marks[2 * other + (code & 1)] if other >= 0 else -1
        edges += (theirs >= 0) + (theirs == code)
    for entry in range(graphs.indptr[v], graphs.indptr[v + 1]):
        marks[2 * graphs.neighbors[entry] + (graphs.codes[entry] & 1)] = -1
    return own, edges


@inner
def _halves_to_rebuild(graphs: Graphs, pair: Pair) -> int:
    """Twice the cost of a mapping that saves nothing."""
    total = 2 * pair.n_large
    for first, count in ((pair.small, pair.n_small), (pair.large, pair.n_large)):
        total += graphs.indptr[first + count] - graphs.indptr[first]
        for node in range(first, first + count):
            total += 2 * (graphs.loops[node] >= 0)
    return total


@inner
def cost_of(graphs: Graphs, pair: Pair, image: Array, marks: Array) -> int:
    """Of a complete mapping. For a partial one: if its other nodes were to save nothing."""
    halves = _halves_to_rebuild(graphs, pair)
    for u in range(pair.n_small):
        if image[u] >= 0:
            own, edges = kept_by(graphs, pair, image, marks, u, image[u])
            halves -= 2 * own + edges
    return halves // 2


@inner
def _list_unmapped(
    graphs: Graphs, first: int, count: int, partner: Array, nodes: Array, work: Work, at: int
) -> int:
    """List a graph's unmapped nodes, and from slot `at` on the edges among them."""
    found = 0
    for node in range(count):
        if partner[node] >= 0:
            continue
        filled, incoming = work.starts[at + found], 0
        for entry in range(graphs.indptr[first + node], graphs.indptr[first + node + 1]):
            if partner[graphs.neighbors[entry]] < 0:
                work.inner_codes[filled] = graphs.codes[entry]
                filled, incoming = filled + 1, incoming + (graphs.codes[entry] & 1)
        degree = graphs.indptr[first + node + 1] - graphs.indptr[first + node]
        work.anchored[at + found] = degree - (filled - work.starts[at + found])
        nodes[found], work.incoming[at + found], work.starts[at + found + 1] = (
            node,
            incoming,
            filled,
        )
        found += 1
    return found


@inner
def fill_savings(
    graphs: Graphs, pair: Pair, work: Work, table: Array, stride: int
) -> tuple[int, int]:
    """For unmapped rows and columns, minus twice the most that mapping one to the other can save.

    An edge between two unmapped nodes gives half of its saving to each end, so the best assignment
    bounds every completion. Returns the numbers of rows and columns.
    """
    starts, codes = work.starts, work.inner_codes
    starts[0] = 0
    height = _list_unmapped(graphs, pair.small, pair.n_small, work.image, work.rows, work, 0)
    width = _list_unmapped(
        graphs, pair.large, pair.n_large, work.preimage, work.columns, work, height
    )
    for column in range(width):
        work.column_of[work.columns[column]] = column
    for row in range(height):
        u = pair.small + work.rows[row]
        label, loop, incoming = graphs.labels[u], graphs.loops[u], work.incoming[row]
        outgoing = starts[row + 1] - starts[row] - incoming
        for column in range(width):
            v, slot = pair.large + work.columns[column], height + column
            a, b = starts[row], starts[slot]
            saved = min(incoming, work.incoming[slot]) + min(
                outgoing, starts[slot + 1] - b - work.incoming[slot]
            )
            while a < starts[row + 1] and b < starts[slot + 1]:
                left, right = codes[a], codes[b]
                a, b, saved = a + (left <= right), b + (left >= right), saved + (left == right)
            if loop >= 0 and graphs.loops[v] >= 0:
                saved += 2 + 2 * (loop == graphs.loops[v])
            table[row * stride + column] = -saved - 2 * (label == graphs.labels[v])
        for entry in range(graphs.indptr[u], graphs.indptr[u + 1]):
            anchor, code = work.image[graphs.neighbors[entry]], graphs.codes[entry]
            if anchor < 0:
                continue
            for back in range(
                graphs.indptr[pair.large + anchor], graphs.indptr[pair.large + anchor + 1]
            ):
                seen = graphs.codes[back] ^ graphs.flip
                if work.preimage[graphs.neighbors[back]] < 0 and (seen ^ code) & 1 == 0:
                    table[row * stride + work.column_of[graphs.neighbors[back]]] -= 2 + 2 * (
                        seen == code
                    )
    return height, width


@inner
def _swap_savings(
    graphs: Graphs, pair: Pair, work: Work, u: int, v: int, other: int, w: int
) -> int:
    """Map u to v and `other`, if any, to w. Returns what the two save."""
    image = work.image
    if other >= 0:
        image[other] = -1
    own, edges = kept_by(graphs, pair, image, work.marks, u, v)
    image[u] = v
    if other < 0:
        return own + edges
    more, more_edges = kept_by(graphs, pair, image, work.marks, other, w)
    image[other] = w
    return own + edges + more + more_edges


@inner
def improve_by_swaps(graphs: Graphs, pair: Pair, work: Work, floor: int) -> int:
    """Exchange images while that lowers the cost, or until it reaches `floor`. Returns the cost."""
    image, preimage = work.image, work.preimage
    preimage[: pair.n_large] = -1
    for u in range(pair.n_small):
        preimage[image[u]] = u
    cost, before = cost_of(graphs, pair, image, work.marks), -1
    while cost != before:
        before = cost
        for u in range(pair.n_small):
            for v in range(pair.n_large if cost > floor else 0):
                other, w = preimage[v], image[u]
                if 0 <= other <= u:
                    continue
                swapped = _swap_savings(graphs, pair, work, u, v, other, w)
                gain = swapped - _swap_savings(graphs, pair, work, u, w, other, v)
                if gain > 0:
                    image[u], preimage[v], preimage[w], cost = v, u, other, cost - gain
                    if other >= 0:
                        image[other] = w
    return cost
