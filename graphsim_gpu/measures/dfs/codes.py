"""The minimum DFS codes of a whole collection."""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.sorting import classes_of_segments, sort_segments
from ...core.errors import ConvergenceError
from ...core.keys import Classes
from ...core.options import whole_number
from ...core.segments import concatenated_ranges, offsets_of
from ...core.types import Int32s, Int64s
from ...graph.batch import is_directed
from ...graph.graphset import GraphSet, batch_of
from ...runtime.threads import uneven_pieces
from .arcs import merge_arcs, split_rows
from .components import Component, Components, components_of
from .minimum import CODE_WIDTH, NONE, write_code

BUDGET = 10**9
_LARGEST_BUDGET = 2**62
_STEP_NANOSECONDS = 10


class DfsOptions:
    """The options of DFS codes, checked. `min_dfs_code` explains them."""

    def __init__(self, *, budget: int = BUDGET) -> None:
        self.budget = min(whole_number("budget", budget), _LARGEST_BUDGET)


class Codes(NamedTuple):
    """The codes of some graphs, one after the other.

    Attributes:
        offsets: (n_graphs + 1,). The offsets of each graph's rows.
        rows: (n_rows, CODE_WIDTH). `i, j, label_i, label_ij, label_j`, with labels as their codes.
        ran_compiled: Whether the search for any of the codes ran compiled.
    """

    offsets: Int64s
    rows: Int32s
    ran_compiled: bool

    def classes(self) -> Classes:
        """Return the classes of graphs with equal codes, which are the isomorphic ones."""
        return classes_of_segments(CODE_WIDTH * self.offsets, self.rows.ravel())

    def take(self, graphs: Int64s) -> "Codes":
        n_rows = np.diff(self.offsets)[graphs]
        rows = self.rows[concatenated_ranges(self.offsets[graphs], n_rows)]
        return Codes(offsets_of(n_rows), rows, self.ran_compiled)


@kernel
def _write_codes(
    joined: Component,
    node_offsets: Int64s,
    row_offsets: Int64s,
    rows: Int32s,
    budget: int,
    start: int,
    stop: int,
) -> int:
    """Write the codes of the components from `start` to `stop`.

    Args:
        node_offsets: int64, (n_components + 1,). The offsets of each one's nodes in `joined`.
        row_offsets: int64, (n_components + 1,). The offsets of each one's rows.
        rows: int32, (n_rows, CODE_WIDTH). The result.

    Returns:
        The first component that passes the budget, or -1.
    """
    for number in range(start, stop):
        first = node_offsets[number]
        last = node_offsets[number + 1]
        component = Component(
            joined.indptr[first : last + 1],
            joined.neighbors,
            joined.edge_labels,
            joined.labels[first:last],
        )
        if not write_code(component, budget, rows[row_offsets[number] :]):
            return number
    return -1


@kernel
def _sorted_components(graph_offsets: Int64s, code_offsets: Int64s, flat_codes: Int32s) -> Int64s:
    """Return the components of each graph in the order of their codes, as int64, (n_components,).

    Args:
        graph_offsets: int64, (n_graphs + 1,). The offsets of each graph's components.
        code_offsets: int64, (n_components + 1,). The offsets of each component's code.
        flat_codes: int32, (n_rows * CODE_WIDTH,).
    """
    order = np.arange(len(code_offsets) - 1)
    for graph in range(len(graph_offsets) - 1):
        first = graph_offsets[graph]
        count = graph_offsets[graph + 1] - first
        sort_segments(order[first:], count, code_offsets, flat_codes, False)
    return order


def codes_of(graphs: GraphSet, options: DfsOptions) -> Codes:
    batch = batch_of(graphs)
    merged = merge_arcs(batch) if is_directed(batch) else None
    components = components_of(batch if merged is None else merged.batch)
    codes = _component_codes(graphs, components, options.budget)

    graph_offsets = np.searchsorted(components.graph_of, np.arange(len(batch) + 1))
    sort = _sorted_components.for_work(50 * len(codes.offsets))
    order = sort(graph_offsets, CODE_WIDTH * codes.offsets, codes.rows.ravel())
    row_offsets, rows, _ = codes.take(order)
    n_rows = np.diff(row_offsets)

    # Numbers run on from one component to the next, or a code could be split in two ways.
    first_nodes = offsets_of(np.diff(components.node_offsets)[order])[:-1]
    shifts = np.repeat(first_nodes - batch.node_offsets[components.graph_of], n_rows)
    node_numbers = rows[:, :2]
    node_numbers += np.where(node_numbers == NONE, 0, shifts[:, None]).astype(np.int32)
    offsets = row_offsets[graph_offsets]
    if merged is not None:
        offsets, rows = split_rows(merged, offsets, rows)
    return Codes(offsets, rows, codes.ran_compiled)


def _component_codes(graphs: GraphSet, components: Components, budget: int) -> Codes:
    """Return the code of each component by itself."""
    n_rows = np.maximum(components.n_edges, 1)  # An isolated node has a row too.
    row_offsets = offsets_of(n_rows)
    rows = np.empty((row_offsets[-1], CODE_WIDTH), np.int32)

    def give_up(component: int) -> None:
        name = graphs.names[components.graph_of[component]]
        raise ConvergenceError(
            f"too many traversals of graph {name} tie: its DFS code needs over {budget:,} steps "
            "or 512 MB; raise budget, or use another measure"
        )

    nanoseconds = 100 * n_rows * np.diff(components.node_offsets) + 500
    ran_compiled = _write_codes.run_searches(
        components.joined,
        components.node_offsets,
        row_offsets,
        rows,
        pieces=uneven_pieces(nanoseconds),
        budget=budget,
        least_nanoseconds=300 * len(rows),
        step_nanoseconds=np.full(len(n_rows), _STEP_NANOSECONDS),
        on_exhausted=give_up,
    )
    return Codes(row_offsets, rows, ran_compiled)
