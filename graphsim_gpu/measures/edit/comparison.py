"""Pairs of graphs with their costs, and what is known of their distances."""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...core.segments import offsets_of
from ...core.types import Int64s, Integers
from .budget import UNLIMITED, crowding_nanoseconds, step_nanoseconds
from .graphs import (
    INCOMING,
    EditGraph,
    EditGraphs,
    entry_counts_of,
    graph_at,
    n_entries_of,
    sizes_of,
)
from .integer_costs import NO_LIMIT, IntegerCosts, ItemCosts

UNMAPPED = -1


class Comparison(NamedTuple):
    """Two lists of graphs with the costs of edits from `sources` to `targets`, for kernels.

    Attributes:
        flip: `code ^ flip` is the code at an edge's other end.
        n_node_labels: A number above the code of every node label.
    """

    sources: EditGraphs
    targets: EditGraphs
    node_costs: ItemCosts
    edge_costs: ItemCosts
    may_unmap: bool
    flip: int
    n_node_labels: int

    @classmethod
    def of(
        cls, sources: EditGraphs, targets: EditGraphs, costs: IntegerCosts, directed: bool
    ) -> "Comparison":
        flip = INCOMING if directed else 0
        return cls(
            sources, targets, costs.nodes, costs.edges, costs.may_unmap, flip, costs.n_node_labels
        )


class GraphPair(NamedTuple):
    """Two graphs of a `Comparison`. Kernels map the one with fewer nodes into the other.

    Attributes:
        is_swapped: Whether `small` is the target.
    """

    small: EditGraph
    large: EditGraph
    n_small: int
    n_large: int
    is_swapped: bool
    node_costs: ItemCosts
    edge_costs: ItemCosts
    may_unmap: bool
    flip: int


class Bounds(NamedTuple):
    """What is known of some pairs. All are int64, with an entry for each pair unless noted.

    Attributes:
        first, second: The source and the target.
        lower: No mapping costs fewer units.
        upper: The cost of the best mapping found, or `NO_LIMIT`.
        image_offsets: (n_pairs + 1,). The offsets of those mappings in `images`. Where mappings
            are not wanted, all are 0.
        images: For each node of a source, its node in the target or `UNMAPPED`.
    """

    first: Int64s
    second: Int64s
    lower: Int64s
    upper: Int64s
    image_offsets: Int64s
    images: Int64s

    @classmethod
    def unknown(
        cls, sources: EditGraphs, first: Int64s, second: Int64s, with_mappings: bool = False
    ) -> "Bounds":
        offsets = np.zeros(len(first) + 1, np.int64)
        if with_mappings:
            offsets = offsets_of(sizes_of(sources, first))
        lower = np.zeros(len(first), np.int64)
        upper = np.full(len(first), NO_LIMIT)
        return cls(first, second, lower, upper, offsets, np.empty(offsets[-1], np.int64))

    def mapping(self, index: int) -> Int64s:
        return self.images[self.image_offsets[index] : self.image_offsets[index + 1]]


def shapes_of(comparison: Comparison, first: Int64s, second: Int64s) -> tuple[Int64s, Int64s]:
    """Return for each pair, the smaller number of nodes and the larger."""
    sources = sizes_of(comparison.sources, first)
    targets = sizes_of(comparison.targets, second)
    return np.minimum(sources, targets), np.maximum(sources, targets)


def step_work_of(comparison: Comparison, first: Int64s, second: Int64s) -> Int64s:
    """Return for each pair the work of one step: an assignment between all its nodes."""
    sides = (comparison.sources, first), (comparison.targets, second)
    sizes = [sizes_of(*side).astype(float) for side in sides]
    entries = [entry_counts_of(*side).astype(float) for side in sides]
    work = step_nanoseconds(np.minimum(*sizes), np.maximum(*sizes))
    work += crowding_nanoseconds(sizes, entries, comparison.edge_costs.is_constant)  # type: ignore[arg-type]
    return np.minimum(work, UNLIMITED).astype(np.int64)


@inlined
def crowding_of(pair: GraphPair) -> int:
    entries = (n_entries_of(pair.small), n_entries_of(pair.large))
    return crowding_nanoseconds((pair.n_small, pair.n_large), entries, pair.edge_costs.is_constant)


@inlined
def _compare(a: Integers, b: Integers) -> int:
    """Order two flat arrays by length and then by content: negative, zero or positive."""
    if len(a) != len(b):
        return len(a) - len(b)
    for at in range(len(a)):
        if a[at] != b[at]:
            return a[at] - b[at]
    return 0


@inlined
def _compare_edges(a: EditGraph, u: int, b: EditGraph, v: int) -> int:
    """Order the edge lists of two nodes, as a negative, zero or positive number."""
    of_u = slice(a.indptr[u], a.indptr[u + 1])
    of_v = slice(b.indptr[v], b.indptr[v + 1])
    by_neighbors = _compare(a.neighbors[of_u], b.neighbors[of_v])
    return by_neighbors or _compare(a.codes[of_u], b.codes[of_v])


@subroutine
def pair_at(comparison: Comparison, bounds: Bounds, index: int) -> GraphPair:
    """Return the pair at `index`, with its smaller graph first.

    Graphs of one size are ordered by content, so that the order of arguments cannot matter.
    """
    source = graph_at(comparison.sources, bounds.first[index])
    target = graph_at(comparison.targets, bounds.second[index])
    order = _compare(source.labels, target.labels) or _compare(source.loops, target.loops)
    node = 0
    while order == 0 and node < len(source.labels):
        order = _compare_edges(source, node, target, node)
        node += 1
    is_swapped = bool(order > 0)
    small = target if is_swapped else source
    large = source if is_swapped else target
    return GraphPair(
        small,
        large,
        len(small.labels),
        len(large.labels),
        is_swapped,
        comparison.node_costs,
        comparison.edge_costs,
        comparison.may_unmap,
        comparison.flip,
    )


@inlined
def offer(bounds: Bounds, index: int, pair: GraphPair, image: Int64s, cost: int) -> None:
    """Keep a mapping from the smaller graph, int64, (at least n_small,), if it is the best yet."""
    if cost >= bounds.upper[index]:
        return
    bounds.upper[index] = cost
    kept = bounds.images[bounds.image_offsets[index] : bounds.image_offsets[index + 1]]
    if not len(kept):
        return
    for node in range(len(kept)):
        kept[node] = UNMAPPED
    for u in range(pair.n_small):
        if image[u] >= 0 and pair.is_swapped:
            kept[image[u]] = u
        elif image[u] >= 0:
            kept[u] = image[u]
