"""Finding that one graph is a renamed copy of the other, which no relaxation does under symmetry.

Refinement splits the nodes into cells. Where it stops, a node of each graph is set apart as a pair,
and it goes on. If the graphs then differ, the next node of b is tried. Nearly all graphs need no
step back, and the few that would need very many are given up.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...core.keys import pack_pairs, splitmix64
from ...core.segments import Range
from ...core.types import Int64s
from .labelled import HalfEdges, LabelledGraph
from .matchings import images_of_arcs
from .partition import FAILED, HashedHalfEdges, Partition, cut, move, partition_by, refine, undo
from .parts import views_from_each_node

_NONE = -1
_MAY_GIVE_UP_FROM = 50
"""Graphs of fewer nodes have too few components to use up the budget on those."""
_LEAST_BUDGET = 2 * 10**7
_BUDGET_PER_EDGE = 100
_STEP_NANOSECONDS = 20


class Isomorphism(NamedTuple):
    """A matching that keeps every edge.

    Attributes:
        n_alike: (n_nodes,). For each node of a, the size of its class under colour refinement.
    """

    matching: Int64s
    n_alike: Int64s


class _Choices(NamedTuple):
    """The pairs set apart so far. All are int64, (n_nodes,).

    Attributes:
        cells, n_cells: For each depth, the cell chosen, and how many cells there were.
        nodes: Its node of graph a.
        first_tried, last_tried: Its nodes of b. After the first, they are tried in rising order.
        older: For each cell, the newest before it that may hold several nodes.
    """

    cells: Int64s
    n_cells: Int64s
    nodes: Int64s
    first_tried: Int64s
    last_tried: Int64s
    older: Int64s


@inlined
def _next_partner(cells: Partition, choices: _Choices, depth: int) -> int:
    """Return the next node of b to try at this depth, or `_NONE`."""
    cell = choices.cells[depth]
    first = len(cells.order) // 2 + cells.starts[cell]
    if choices.first_tried[depth] == _NONE:
        choices.first_tried[depth] = cells.order[first]
        return cells.order[first]
    least = _NONE
    for node in cells.order[first : first + cells.sizes[cell]]:
        is_untried = node > choices.last_tried[depth] and node != choices.first_tried[depth]
        if is_untried and (least == _NONE or node < least):
            least = node
    choices.last_tried[depth] = least
    return least


@inlined
def _pair_all(
    half_edges: HashedHalfEdges, cells: Partition, choices: _Choices, n_cells: int, budget: int
) -> int:
    """Split until each cell is one pair, if possible, and return the budget that is left."""
    n_nodes = len(cells.order) // 2
    depth = 0
    goes_deeper = True
    while n_cells < n_nodes and budget >= 0:
        if goes_deeper:
            # The newest cell lies near the last choice, so a wrong choice shows soon.
            cell = n_cells - 1
            while cells.sizes[cell] == 1:
                cell = choices.older[cell]
            choices.cells[depth] = cell
            choices.n_cells[depth] = n_cells
            choices.nodes[depth] = cells.order[cells.starts[cell]]
            choices.first_tried[depth] = _NONE
            choices.last_tried[depth] = _NONE
        cell = choices.cells[depth]
        undo(cells, n_cells, choices.n_cells[depth])
        n_cells = choices.n_cells[depth]
        budget -= 1 if goes_deeper else cells.sizes[cell] // 8 + 1
        partner = _next_partner(cells, choices, depth)
        goes_deeper = False
        if partner == _NONE:
            if depth == 0:
                return budget
            depth -= 1
            continue

        last = cells.starts[cell] + cells.sizes[cell] - 1
        move(cells, choices.nodes[depth], last)
        move(cells, partner, n_nodes + last)
        cut(cells, cell, 1, n_cells)
        n_refined, work = refine(half_edges, cells, n_cells, n_cells + 1)
        budget -= work
        if n_refined == FAILED:
            n_cells += 1
            continue
        for new_cell in range(n_cells, n_refined):
            choices.older[new_cell] = cell if new_cell == n_cells else new_cell - 1
        n_cells = n_refined
        depth += 1
        goes_deeper = True
    return budget


@kernel
def _search(
    half_edges: HashedHalfEdges,
    given: Partition,
    n_labels: int,
    found: Isomorphism,
    budget: int,
    start: int,
    stop: int,
) -> int:
    """Write an isomorphism into `found`, if there is one. For `run_searches`, this is item 0."""
    n_nodes = len(given.order) // 2
    rows = np.zeros((13, 2 * n_nodes), np.int64)
    cells = Partition(
        given.order.copy(),
        given.position.copy(),
        given.cell_of.copy(),
        given.starts.copy(),
        given.sizes.copy(),
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7],
    )  # fmt: skip
    choices = _Choices(rows[8], rows[9], rows[10], rows[11], rows[12], np.arange(-1, n_nodes))
    n_cells, _ = refine(half_edges, cells, 0, n_labels)
    if n_cells == FAILED:
        return -1
    for node in range(n_nodes):
        found.n_alike[node] = cells.sizes[cells.cell_of[node]]
    budget = _pair_all(half_edges, cells, choices, n_cells, budget)
    for position in range(n_nodes):
        found.matching[cells.order[position]] = cells.order[n_nodes + position] - n_nodes
    return 0 if budget < 0 else -1


def _hashes(half_edges: HalfEdges) -> Int64s:
    hashes = splitmix64(half_edges.kinds + 1)
    if len(half_edges.weights):
        hashes = splitmix64(hashes + half_edges.weights.view(np.uint64))
    return hashes.view(np.int64)


def _have_equal_counts(a: LabelledGraph, b: LabelledGraph) -> bool:
    """Tell whether both graphs have each label and degree equally often. Most pairs do not."""
    if (a.n_nodes, a.arcs.n_entries) != (b.n_nodes, b.arcs.n_entries):
        return False
    keys_a, keys_b = (np.sort(pack_pairs(graph.labels, graph.degrees)) for graph in (a, b))
    return np.array_equal(keys_a, keys_b)


def is_isomorphism(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> bool:
    """Tell whether a matching keeps all labels, arcs and weights. The sizes must be equal."""
    if np.any(matching < 0) or not np.array_equal(a.labels, b.labels[matching]):
        return False
    images = images_of_arcs(a, b, matching)
    if np.any(images < 0):
        return False
    if a.arcs.values is None or b.arcs.values is None:
        return True
    return np.array_equal(a.arcs.values, b.arcs.values[images])


def _searched(a: LabelledGraph, b: LabelledGraph) -> Isomorphism:
    """Return what the search ends with. If refinement alone tells the graphs apart, that is -1."""
    both = a.half_edges.pattern().stacked_on(b.half_edges.pattern(), shift=a.n_nodes)
    hashes = np.concatenate([_hashes(a.half_edges), _hashes(b.half_edges)])
    found = Isomorphism(np.full(a.n_nodes, -1), np.ones(a.n_nodes, np.int64))
    size = both.n_entries + both.n_rows
    _search.run_searches(
        HashedHalfEdges(both.indptr, both.indices, hashes),
        *partition_by(a.labels, b.labels),
        found,
        pieces=[Range(0, 1)],
        budget=_LEAST_BUDGET + _BUDGET_PER_EDGE * size,
        least_nanoseconds=4 * _STEP_NANOSECONDS * size,
        step_nanoseconds=np.array([_STEP_NANOSECONDS]),
    )
    return found


def _with_finer_labels(a: LabelledGraph, b: LabelledGraph) -> list[LabelledGraph]:
    keys = [splitmix64(graph.labels) + views_from_each_node(graph) for graph in (a, b)]
    _, codes = np.unique(np.concatenate(keys), return_inverse=True)
    return [replace(graph, labels=own) for graph, own in zip((a, b), codes.reshape(2, -1))]


def find_isomorphism(a: LabelledGraph, b: LabelledGraph) -> Isomorphism | None:
    """Return an isomorphism that keeps directions, labels and weights.

    `None` means that there is none, or that the search gave up.
    """
    if not a.n_nodes or not _have_equal_counts(a, b):
        return None
    found = _searched(a, b)
    # Hashes may collide, and a search that failed leaves any matching.
    if is_isomorphism(a, b, found.matching):
        return found
    if found.matching[0] == _NONE or a.n_nodes < _MAY_GIVE_UP_FROM:
        return None
    # Among many regular components, each node has too many partners to try.
    finer = _with_finer_labels(a, b)
    if finer[0].labels.max() == len(np.unique(a.labels)) - 1 or not _have_equal_counts(*finer):
        return None
    found = _searched(*finer)
    return found if is_isomorphism(a, b, found.matching) else None


def find_copy(a: LabelledGraph, b: LabelledGraph, guess: Int64s | None = None) -> Int64s | None:
    """Return a matching under which the graphs are equal, if one is found.

    It tries `guess` and the nodes' own order before it searches, so those never go unnoticed.
    """
    if (a.n_nodes, a.arcs.n_entries) != (b.n_nodes, b.arcs.n_entries):
        return None
    for mapping in (guess, np.arange(a.n_nodes)):
        if mapping is not None and is_isomorphism(a, b, mapping):
            return mapping
    found = find_isomorphism(a, b)
    return None if found is None else found.matching
