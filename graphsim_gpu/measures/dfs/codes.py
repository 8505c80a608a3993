"""The minimum DFS codes of a whole collection."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...compiled.decorators import kernel
from ...compiled.sorting import sort_by_ranges
from ...core.devices import Array
from ...core.errors import ConvergenceError, InputError
from ...core.keys import classes_of_keys
from ...core.options import whole_number
from ...core.segments import concatenated_ranges, offsets_of
from ...core.sparse import Csr
from ...graph.graphset import GraphSet
from ...runtime.threads import run_in_threads, uneven_pieces
from .minimum import NONE, write_code
from .symmetry import Component


@kernel
def _write_codes(
    whole: Component,
    offsets: Array,
    first_rows: Array,
    budget: int,
    codes: Array,
    start: int,
    stop: int,
) -> int:
    """Returns the first component that passes the budget, or -1."""
    for at in range(start, stop):
        first, last = offsets[at], offsets[at + 1]
        graph = Component(
            whole.indptr[first : last + 1],
            whole.neighbors,
            whole.edge_labels,
            whole.labels[first:last],
        )
        if not write_code(graph, budget, codes[first_rows[at] :]):
            return at
    return -1


@kernel
def _sorted_components(first_components: Array, offsets: Array, values: Array) -> Array:
    order = np.arange(len(offsets) - 1)
    for graph in range(len(first_components) - 1):
        first, last = first_components[graph], first_components[graph + 1]
        sort_by_ranges(order[first:], last - first, offsets, values, False)
    return order


def codes_of(graphs: GraphSet, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each graph's rows start, and the rows, which hold label codes."""
    union, budget = graphs._union, min(whole_number("budget", budget), 2**62)
    matrix = union.matrix
    if (
        directed := np.flatnonzero(union.directed & (np.diff(matrix.indptr[union.offsets]) > 0))
    ).size:
        raise InputError(
            f"DFS codes are for undirected graphs, but graph {graphs.names[directed[0]]} is "
            "directed; pass it through as_graph(..., directed=False) (--undirected)"
        )
    pattern = Csr(matrix.indptr, matrix.indices).to_scipy()
    component = classes_of_keys(connected_components(pattern, directed=False)[1])[1]
    nodes, sizes = np.argsort(component, kind="stable"), np.bincount(component)
    offsets, entries = (
        offsets_of(sizes),
        concatenated_ranges(matrix.indptr[nodes], matrix.row_lengths()[nodes]),
    )
    local = (np.argsort(nodes) - offsets[component]).astype(np.int32)
    labels = union.edge_labels.codes[entries], union.node_labels.codes[nodes]
    whole = Component(
        offsets_of(matrix.row_lengths()[nodes]), local[matrix.indices[entries]], *labels
    )
    rows = matrix.entry_rows()
    n_rows = np.maximum(
        np.bincount(component[rows[rows <= matrix.indices]], minlength=len(sizes)), 1
    )
    first_rows, owners = offsets_of(n_rows), union.owners[nodes[offsets[:-1]]]
    codes = np.empty((first_rows[-1], 5), np.int32)

    def write(start: int, stop: int) -> None:
        if (failed := _write_codes(whole, offsets, first_rows, budget, codes, start, stop)) >= 0:
            raise ConvergenceError(
                f"too many traversals of graph {graphs.names[owners[failed]]} tie: its DFS code "
                f"needs over {budget:,} steps or 512 MB; raise budget, or use another measure"
            )

    run_in_threads(write, uneven_pieces(100 * n_rows * sizes + 500))
    first_components = np.searchsorted(owners, np.arange(len(union) + 1))
    order = _sorted_components(first_components, 5 * first_rows, codes.ravel())
    codes = codes[concatenated_ranges(first_rows[order], n_rows[order])]
    # Numbers run on from one component to the next, or a code could be split in two ways.
    shifts = np.repeat(offsets_of(sizes[order])[:-1] - union.offsets[owners], n_rows[order])[
        :, None
    ]
    codes[:, :2] += (shifts * (codes[:, :2] != NONE)).astype(np.int32)
    return first_rows[first_components], codes
