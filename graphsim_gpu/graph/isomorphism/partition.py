"""Colour refinement of two graphs in step, which can be undone.

The nodes lie in *cells*, and a cell holds equally many of each graph, or *side*. A cell splits when
its nodes differ in their edges to another, the *splitter*. If the sides then differ, no isomorphism
respects the cells. As in Hopcroft's method, a cell's largest part need not be a splitter again.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import LOW_32_BITS
from ...core.types import Int32s, Int64s

FAILED = -1


class HashedHalfEdges(NamedTuple):
    """The half-edges of both graphs, with the nodes of b numbered on from those of a.

    Attributes:
        indptr: int64, (2 * n_nodes + 1,).
        neighbors: int32, (n_half_edges,).
        hashes: int64, (n_half_edges,). A hash of each half-edge's direction, label and weight.
    """

    indptr: Int64s
    neighbors: Int32s
    hashes: Int64s


class Partition(NamedTuple):
    """The cells of both graphs' nodes. All arrays are int64, (2 * n_nodes,).

    Graph b has the second half of each array over nodes.

    Attributes:
        order: The nodes, cell by cell. A cell has the same range in both halves.
        position, cell_of: For each node, where it is in `order`, and its cell.
        starts, sizes: For each cell, its range in the first half.
        parents: For each cell, the one from whose end it was cut.
        splitters: A stack of cells, and `is_splitter` whether each is on it.
        sums: For each node, the sum of the hashes of its edges to the splitter.
        n_touched: For each cell and side, how many nodes have such edges. They move to its end.
        touched_cells, members, keys: Scratch.
    """

    order: Int64s
    position: Int64s
    cell_of: Int64s
    starts: Int64s
    sizes: Int64s
    parents: Int64s
    splitters: Int64s
    is_splitter: Int64s
    sums: Int64s
    n_touched: Int64s
    touched_cells: Int64s
    members: Int64s
    keys: Int64s


def partition_by(labels_a: Int64s, labels_b: Int64s) -> tuple[Partition, int]:
    """Return a partition with a cell for each label, and the number of its cells.

    Both graphs must have each label equally often.
    """
    n_nodes = len(labels_a)
    cells = Partition(*np.zeros((len(Partition._fields), 2 * n_nodes), np.int64))
    distinct, sizes = np.unique(labels_a, return_counts=True)
    cells.cell_of[:] = np.searchsorted(distinct, np.concatenate([labels_a, labels_b]))
    cells.order[:n_nodes] = np.argsort(labels_a, kind="stable")
    cells.order[n_nodes:] = np.argsort(labels_b, kind="stable") + n_nodes
    cells.position[cells.order] = np.arange(2 * n_nodes)
    cells.sizes[: len(sizes)] = sizes
    cells.starts[: len(sizes)] = np.cumsum(sizes) - sizes
    return cells, len(sizes)


@inlined
def move(cells: Partition, node: int, position: int) -> None:
    """Exchange a node with the one at this position."""
    other = cells.order[position]
    cells.order[cells.position[node]] = other
    cells.position[other] = cells.position[node]
    cells.order[position] = node
    cells.position[node] = position


@inlined
def _relabel(cells: Partition, cell: int, label: int) -> None:
    n_nodes = len(cells.order) // 2
    for position in range(cells.starts[cell], cells.starts[cell] + cells.sizes[cell]):
        cells.cell_of[cells.order[position]] = label
        cells.cell_of[cells.order[n_nodes + position]] = label


@inlined
def cut(cells: Partition, cell: int, size: int, new_cell: int) -> None:
    """Make a new cell of the last `size` nodes of each side."""
    cells.sizes[cell] -= size
    cells.starts[new_cell] = cells.starts[cell] + cells.sizes[cell]
    cells.sizes[new_cell] = size
    cells.parents[new_cell] = cell
    _relabel(cells, new_cell, new_cell)


@inlined
def undo(cells: Partition, n_cells: int, n_kept: int) -> None:
    """Merge the cells from `n_kept` on back."""
    for cell in range(n_cells - 1, n_kept - 1, -1):
        _relabel(cells, cell, cells.parents[cell])
        cells.sizes[cells.parents[cell]] += cells.sizes[cell]


@inlined
def _touch_neighbors(
    half_edges: HashedHalfEdges, cells: Partition, splitter: int
) -> tuple[int, int]:
    """Mark the splitter's neighbours, and return how many cells they lie in and the work done."""
    n_nodes = len(cells.order) // 2
    size = cells.sizes[splitter]
    for place in range(size):  # A copy, since the splitter may touch itself.
        cells.members[2 * place] = cells.order[cells.starts[splitter] + place]
        cells.members[2 * place + 1] = cells.order[n_nodes + cells.starts[splitter] + place]
    n_touched_cells = 0
    work = size
    for member in cells.members[: 2 * size]:
        side = int(member >= n_nodes)
        work += half_edges.indptr[member + 1] - half_edges.indptr[member]
        for half_edge in range(half_edges.indptr[member], half_edges.indptr[member + 1]):
            node = half_edges.neighbors[half_edge]
            cell = cells.cell_of[node]
            end = side * n_nodes + cells.starts[cell] + cells.sizes[cell]
            if cells.position[node] < end - cells.n_touched[2 * cell + side]:
                if cells.n_touched[2 * cell] + cells.n_touched[2 * cell + 1] == 0:
                    cells.touched_cells[n_touched_cells] = cell
                    n_touched_cells += 1
                cells.n_touched[2 * cell + side] += 1
                move(cells, node, end - cells.n_touched[2 * cell + side])
                cells.sums[node] = 0
            cells.sums[node] += half_edges.hashes[half_edge]
    return n_touched_cells, work


@inlined
def _sort_touched(cells: Partition, cell: int) -> bool:
    """Sort a cell's touched nodes by their sums, and tell whether both graphs have the same."""
    n_nodes = len(cells.order) // 2
    count = cells.n_touched[2 * cell]
    if count != cells.n_touched[2 * cell + 1]:
        return False
    for side in range(2):
        first = side * n_nodes + cells.starts[cell] + cells.sizes[cell] - count
        for place in range(count):
            node = cells.order[first + place]
            cells.keys[side * count + place] = (cells.sums[node] & ~LOW_32_BITS) | node
        sort_range(cells.keys, side * count, side * count + count)
        for place in range(count):
            node = cells.keys[side * count + place] & LOW_32_BITS
            cells.order[first + place] = node
            cells.position[node] = first + place
    n_different = 0
    for place in range(count):
        n_different += int(cells.keys[place] >> 32 != cells.keys[count + place] >> 32)
    return n_different == 0


@inlined
def _split(cells: Partition, cell: int, n_cells: int) -> int:
    """Cut a sorted cell wherever the sums change, and return the new number of cells."""
    stop = cells.n_touched[2 * cell]
    for place in range(stop - 1, -1, -1):
        starts_a_run = place == 0 or cells.keys[place - 1] >> 32 != cells.keys[place] >> 32
        if starts_a_run and stop - place < cells.sizes[cell]:
            cut(cells, cell, stop - place, n_cells)
            n_cells += 1
            stop = place
    return n_cells


@inlined
def _push(cells: Partition, cell: int, n_splitters: int) -> int:
    cells.splitters[n_splitters] = cell
    cells.is_splitter[cell] = 1
    return n_splitters + 1


@subroutine
def refine(
    half_edges: HashedHalfEdges, cells: Partition, first_splitter: int, n_cells: int
) -> tuple[int, int]:
    """Split cells until none can be split, starting with those from `first_splitter` on.

    Returns:
        The number of cells, and the work done. If the sides differ, the number is `FAILED`, and
        the cells are as they were before the call.
    """
    n_given = n_cells
    n_splitters = 0
    for cell in range(first_splitter, n_cells):
        n_splitters = _push(cells, cell, n_splitters)
    agrees = True
    total_work = 0
    while n_splitters:
        n_splitters -= 1
        splitter = cells.splitters[n_splitters]
        cells.is_splitter[splitter] = 0
        if not agrees:
            continue
        n_touched_cells, work = _touch_neighbors(half_edges, cells, splitter)
        total_work += work
        for cell in cells.touched_cells[:n_touched_cells]:
            agrees = agrees and _sort_touched(cells, cell)
            first_new = n_cells
            if agrees:
                n_cells = _split(cells, cell, n_cells)
            cells.n_touched[2 * cell] = 0
            cells.n_touched[2 * cell + 1] = 0

            spared = cell
            for part in range(first_new, n_cells):
                if not cells.is_splitter[cell] and cells.sizes[part] > cells.sizes[spared]:
                    spared = part
            for part in range(first_new, n_cells):
                n_splitters = _push(cells, cell if part == spared else part, n_splitters)
    if agrees:
        return n_cells, total_work
    undo(cells, n_cells, n_given)
    return FAILED, total_work
