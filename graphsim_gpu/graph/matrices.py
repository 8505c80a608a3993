"""Graphs from the adjacency matrices of NumPy, SciPy, torch and CuPy, made on their own device.

Most sparse matrices are already as we store them. Those are checked in one pass, and not sorted.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.devices import (
    HOST,
    Array,
    Device,
    cast,
    device_of,
    dtype_name,
    namespace,
    to_host,
    writable,
)
from ..core.errors import InputError, warn
from ..core.masks import split_mask
from ..core.sparse import Csr
from ..runtime.bulk import value_range
from .build import require_nodes
from .endpoints import NumberedEdges
from .graph import Graph, assemble, storage_of
from .inspection import Facts, inspect
from .matrix_arrays import MatrixArrays, arrays_in, check_structure, filtered, is_sparse
from .names import Names
from .options import GraphOptions
from .rows import matrix_of_arcs
from .storage import GraphStorage
from .symmetry import nearby_symmetric

_COMPLETE_BY_CHANCE_UNDER = 5
_TRIANGLE_BY_CHANCE_UNDER = 3
_SMALL_CELLS = 2**18
_SAMPLED_ROWS = 64


def _taken(array: Array, dtype: str, borrow: bool) -> Array:
    """Return `array` as we store it. It shares the caller's memory only with `borrow`."""
    converted = cast(array, dtype)
    if not borrow and dtype_name(array) == dtype_name(converted):
        return converted + 0
    return writable(converted) if device_of(converted) == HOST else converted


def _as_it_lies(stored: MatrixArrays, n_nodes: int, is_weighted: bool, borrow: bool) -> Csr | None:
    """Return the entries in their own order, or `None` if not grouped by row or by column."""
    offsets = stored.major
    if stored.layout == "coo":
        device = device_of(offsets)
        if not device.xp.all(offsets[1:] >= offsets[:-1]):
            return None
        rows = cast(device.arange(n_nodes + 1), dtype_name(offsets))
        offsets = device.xp.searchsorted(cast(offsets, dtype_name(offsets)), rows)
    weights = _taken(stored.values, "float64", borrow) if is_weighted else None
    return Csr(_taken(offsets, "int64", borrow), _taken(stored.minor, "int32", borrow), weights)


def _sorted_anew(stored: MatrixArrays, n_nodes: int, is_weighted: bool) -> Csr:
    """Return the entries sorted into rows. Repeats add up, unless the matrix holds booleans."""
    rows, columns = stored.coordinates()
    if not is_weighted:
        pattern = matrix_of_arcs(n_nodes, rows, columns, None)
        if pattern.n_entries == rows.shape[0] or dtype_name(stored.values) == "bool":
            return pattern
    return matrix_of_arcs(n_nodes, rows, columns, cast(stored.values, "float64"))


def _canonical(
    stored: MatrixArrays, n_nodes: int, is_weighted: bool, borrow: bool
) -> tuple[Csr, Facts]:
    matrix = _as_it_lies(stored, n_nodes, is_weighted, borrow)
    if matrix is not None:
        facts = inspect(matrix)
        # The columns of a symmetric matrix are also its rows.
        if facts.is_canonical and (stored.layout != "csc" or facts.is_symmetric):
            return matrix, facts
    matrix = _sorted_anew(stored, n_nodes, is_weighted)
    return matrix, inspect(matrix)


def _without_gaps(stored: MatrixArrays, is_expected: bool) -> MatrixArrays:
    """Drop the cells that hold NaN. On the diagonal they are a convention, and no surprise."""
    xp = namespace(stored.values)
    is_gap = xp.isnan(stored.values)
    rows, columns = stored.coordinates()
    n_gaps = int(xp.count_nonzero(is_gap & (rows != columns)))
    if n_gaps and not is_expected:
        warn(f"{n_gaps:,} cells of the matrix hold NaN, and are no edges; a 0 says so plainly")
    return filtered(stored, ~is_gap)


def _is_half(stored: MatrixArrays, n_nodes: int) -> bool:
    """Tell whether one triangle is all NaN and the other has none, as if one was filled in."""
    xp = namespace(stored.values)
    rows, columns = stored.coordinates()
    is_gap = xp.isnan(stored.values)
    n_gaps = sorted(
        int(xp.count_nonzero(is_gap & side)) for side in (rows < columns, rows > columns)
    )
    return n_nodes > 2 and n_gaps == [0, n_nodes * (n_nodes - 1) // 2]


def _symmetric_if_rounded(matrix: Csr, facts: Facts, directed: bool | None) -> tuple[Csr, Facts]:
    nearby = None if facts.is_symmetric or directed else nearby_symmetric(matrix)
    if nearby and (nearby.is_rounding or directed is False):
        return nearby.matrix, facts._replace(is_symmetric=True)
    if nearby:
        warn(
            "the matrix is symmetric only in its first few digits, so it is read as directed; "
            "directed=False (--undirected) gives each edge the mean of its two cells"
        )
    return matrix, facts


def _only_triangle(matrix: Csr, rows: Array) -> str | None:
    """Name the triangle that holds all entries of these rows, none of which may be empty."""
    xp = matrix.device.xp
    if xp.all(xp.take(matrix.indices, xp.take(matrix.indptr, rows)) >= rows):
        return "upper"
    if xp.all(xp.take(matrix.indices, xp.take(matrix.indptr, rows + 1) - 1) <= rows):
        return "lower"
    return None


def _warn_of_one_triangle(matrix: Csr) -> None:
    """Warn of a triangle, as MRtrix and MNE write an undirected graph, and as a DAG may look."""
    xp = matrix.device.xp
    (rows,) = xp.nonzero(matrix.row_lengths())
    # A few rows mostly show that both triangles are in use.
    sample = rows[:: max(rows.shape[0] // _SAMPLED_ROWS, 1)]
    if triangle := _only_triangle(matrix, sample) and _only_triangle(matrix, rows):
        warn(
            f"only the {triangle} triangle of the matrix is filled, so it "
            "is read as a directed graph without cycles; pass directed=False (--undirected) if it "
            "is half of a symmetric matrix, and otherwise directed=True (--directed)"
        )


def _warn_of_lost_meaning(matrix: Csr, facts: Facts) -> None:
    """Warn if a matrix makes no sense without its weights, when every cell but a 0 is an edge."""
    if matrix.values is None:
        return
    xp = matrix.device.xp
    n_nodes = matrix.n_rows
    is_complete = matrix.n_entries - facts.n_loops == n_nodes * (n_nodes - 1)
    if is_complete and n_nodes >= _COMPLETE_BY_CHANCE_UNDER:
        warn(
            "no cell of the matrix is 0, so without its weights it is a complete graph; choose "
            "edges with density= or min_weight= (--density, --min-weight)"
        )
    elif xp.any(xp.isinf(matrix.values) & (matrix.entry_rows() != matrix.indices)):
        warn("cells of the matrix that hold inf are edges; write 0 there if they stand for none")


def _graph_of(matrix: Csr, names: Names, directed: bool, n_loops: int, origin: Device) -> Graph:
    n_edges = matrix.n_entries if directed else (matrix.n_entries + n_loops) // 2
    return Graph(GraphStorage(matrix, names, directed, n_edges, origin=origin))


def _from_real_entries(
    stored: MatrixArrays, names: Names, options: GraphOptions, origin: Device, borrow: bool
) -> Graph:
    n_nodes = len(names)
    directed = options.directed
    lowest, highest = value_range(stored.values)
    is_half = False
    if math.isnan(lowest):
        is_half = _is_half(stored, n_nodes)
        stored = _without_gaps(stored, is_expected=is_half)
        lowest, highest = value_range(stored.values)
    if lowest <= 0 <= highest:
        stored = filtered(stored, stored.values != 0)
        lowest, highest = value_range(stored.values)
    all_are_one = lowest >= 1 and highest <= 1
    matrix, facts = _canonical(stored, n_nodes, not all_are_one, borrow)
    if matrix.n_entries < stored.values.shape[0] and matrix.values is not None:
        matrix = matrix.filter_entries(matrix.values != 0)  # Repeats may cancel.
        facts = inspect(matrix)
        lowest, highest = value_range(matrix.values)
    if not options.self_loops and facts.n_loops:
        matrix = matrix.filter_entries(matrix.entry_rows() != matrix.indices)
        facts = facts._replace(n_loops=0)
        lowest, highest = (1, 1) if matrix.values is None else value_range(matrix.values)
    matrix, facts = _symmetric_if_rounded(matrix, facts, directed)
    if directed is None:
        directed = not (facts.is_symmetric or is_half)
        if directed and matrix.n_entries - facts.n_loops >= _TRIANGLE_BY_CHANCE_UNDER:
            _warn_of_one_triangle(matrix)

    if not options.weighted:
        _warn_of_lost_meaning(matrix, facts)
    if not options.weighted or (lowest >= 1 and highest <= 1):
        matrix = matrix.pattern()
    floor = -math.inf if options.negative == "keep" else 0
    are_weights = matrix.values is None or (lowest > floor and highest < math.inf)
    if not are_weights or not (directed or facts.is_symmetric):
        entries = NumberedEdges(names, matrix.entry_rows(), matrix.indices)
        graph = assemble(entries, matrix.values, directed, origin=origin, options=options)
        return Graph(replace(storage_of(graph), n_merged=0))  # A matrix repeats no row.
    return _graph_of(matrix, names, bool(directed), facts.n_loops, origin)


def from_entries(entries: NumberedEdges, values: np.ndarray, options: GraphOptions) -> Graph:
    """Return the graph of the matrix with these cells, which may repeat and come in any order."""
    if np.all((values == 0) | (values == 1)):  # Repeats of these are one edge.
        values = values.astype(bool)
    stored = MatrixArrays("coo", entries.sources, entries.targets, values)
    return _from_real_entries(stored, entries.names, options, HOST, borrow=True)


def _from_plain_array(matrix: Array, names: Names, options: GraphOptions) -> Graph | None:
    """Convert the usual member of a collection quickly: small, dense, symmetric and in order."""
    is_small = type(matrix) is np.ndarray and 0 < matrix.size <= _SMALL_CELLS
    if not (is_small and matrix.dtype.kind != "c" and options.self_loops):
        return None
    n_nodes = len(matrix)
    cells = np.flatnonzero(matrix != 0)
    rows = cells // n_nodes
    columns = cells - rows * n_nodes
    values = matrix.take(cells)
    weights = values.astype(np.float64, copy=False)
    lowest = weights.min(initial=1)
    highest = weights.max(initial=1)
    is_weighted = not lowest == highest == 1
    are_usable = lowest > 0 and highest < math.inf and (options.weighted or not is_weighted)
    if not (are_usable and (matrix.take(columns * n_nodes + rows) == values).all()):
        return None
    indptr = rows.searchsorted(np.arange(n_nodes + 1))
    entries = Csr(indptr, columns.astype(np.int32), weights if is_weighted else None)
    n_loops = int(np.count_nonzero(matrix.diagonal()))
    return _graph_of(entries, names, bool(options.directed), n_loops, HOST)


def _unmasked(matrix: Array) -> Array:
    matrix, is_hidden = split_mask(matrix)
    if is_hidden is None:
        return matrix
    xp = namespace(matrix)
    rows, columns = xp.nonzero(is_hidden & (matrix != 0))
    if n_hidden := int(xp.count_nonzero(rows != columns)):
        warn(f"{n_hidden:,} cells of the matrix are masked, and are no edges; .filled(0) says so")
    return xp.where(is_hidden, xp.zeros_like(matrix), matrix)


def from_matrix(
    matrix: Array, options: GraphOptions, names: Names | None = None, borrow: bool = False
) -> Graph:
    """Make a graph of an adjacency matrix of any framework. Zeros, NaNs and masks are no edges.

    Args:
        names: The names of its rows. By default they are 0, 1, ...
        borrow: The graph may share the matrix's memory, since nothing will change that while the
            graph lives.
    """
    shape = tuple(matrix.shape)
    if len(shape) != 2 or shape[0] != shape[1]:
        way_out = "for a list of edges use Graph.from_edges(sources, targets)"
        if len(shape) == 3:
            way_out = "a stack of matrices is a collection, for pairwise and the like"
        raise InputError(
            f"an adjacency matrix must be square, but this one has shape {shape}; {way_out}"
        )
    if getattr(matrix.dtype, "kind", "f") not in "biufc":
        raise InputError(f"an adjacency matrix must hold numbers, but this holds {matrix.dtype}")
    n_nodes = shape[0]
    require_nodes(n_nodes)
    names = np.arange(n_nodes) if names is None else names
    if (plain := _from_plain_array(matrix, names, options)) is not None:
        return plain
    matrix = _unmasked(matrix)
    origin = device_of(matrix.data if is_sparse(matrix, "cupyx.scipy.sparse") else matrix)
    with origin.activate():
        stored = arrays_in(matrix)
        if origin.is_cpu:
            stored = MatrixArrays(stored.layout, *map(to_host, stored[1:]))
        check_structure(stored, n_nodes)
        if "complex" in dtype_name(stored.values):
            if options.weighted:
                raise InputError(
                    "weights must be real numbers: these are complex; pass abs(matrix)"
                )
            stored = stored._replace(values=(stored.values != 0) & (stored.values == stored.values))
        return _from_real_entries(stored, names, options, origin, borrow)
