"""Graphs from the adjacency matrices of NumPy, SciPy, torch and CuPy, made on their own device.

Most sparse matrices are already as we store them. Those are checked in one pass, and not sorted.
"""

import sys
from typing import NamedTuple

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
from ..core.errors import InputError
from ..core.segments import are_offsets, offsets_of, segment_ids
from ..core.sparse import Csr
from ..runtime.bulk import value_range
from .build import is_mirrored, matrix_of_arcs, require_nodes
from .endpoints import NumberedEdges
from .graph import Graph, assemble
from .inspection import Facts, inspect
from .storage import GraphStorage


class _Stored(NamedTuple):
    """A matrix's own arrays, which are still the caller's. Entries may repeat, in any order.

    Attributes:
        layout: `"csr"`, `"csc"` or `"coo"`.
        major: The offsets of the rows, those of the columns, or each entry's row.
        minor: Each entry's other coordinate.
    """

    layout: str
    major: Array
    minor: Array
    values: Array

    def coordinates(self) -> tuple[Array, Array]:
        """Each entry's row and column."""
        if self.layout == "coo":
            return self.major, self.minor
        majors = segment_ids(cast(self.major, "int64"))
        return (majors, self.minor) if self.layout == "csr" else (self.minor, majors)


def _is_sparse(obj: object, module: str) -> bool:
    return module in sys.modules and bool(sys.modules[module].issparse(obj))


def _stored_in_tensor(tensor: Array) -> _Stored:
    layout = str(tensor.layout).removeprefix("torch.sparse_")
    tensor = tensor.detach()
    if layout == "csr":
        return _Stored(layout, tensor.crow_indices(), tensor.col_indices(), tensor.values())
    if layout == "csc":
        return _Stored(layout, tensor.ccol_indices(), tensor.row_indices(), tensor.values())
    entries = tensor.to_sparse_coo()
    # torch's documented way to the entries without sorting them.
    rows, columns = entries._indices()  # noqa: SLF001
    return _Stored("coo", rows, columns, entries._values())  # noqa: SLF001


def _stored_in(matrix: Array) -> _Stored:
    if _is_sparse(matrix, "scipy.sparse") or _is_sparse(matrix, "cupyx.scipy.sparse"):
        if matrix.format == "coo":
            return _Stored("coo", matrix.row, matrix.col, matrix.data)
        if matrix.format != "csc":
            matrix = matrix.tocsr()
        return _Stored(matrix.format, matrix.indptr, matrix.indices, matrix.data)
    device = device_of(matrix)
    if device.framework == "torch" and str(matrix.layout) != "torch.strided":
        if not matrix.dense_dim():
            return _stored_in_tensor(matrix)
        matrix = matrix.to_dense()
    dense = np.asarray(matrix) if device == HOST else device.asarray(matrix)
    rows, columns = device.xp.nonzero(dense)
    return _Stored("coo", rows, columns, dense[rows, columns])


def _check_structure(stored: _Stored, n_nodes: int) -> None:
    """The libraries let a matrix be made of any arrays, and our kernels check no bounds."""
    n_entries = stored.values.shape[0]
    coordinates = [stored.minor]
    if stored.layout == "coo":
        coordinates.append(stored.major)
    elif stored.major.shape[0] != n_nodes + 1 or not are_offsets(stored.major, n_entries):
        raise InputError("this sparse matrix is malformed: its offsets do not match its entries")
    for positions in coordinates:
        lowest, highest = value_range(positions)
        if positions.shape[0] != n_entries or lowest < 0 or highest >= n_nodes:
            raise InputError("this sparse matrix is malformed: it has entries outside its shape")


def _without_zeros(stored: _Stored) -> _Stored:
    keep = stored.values != 0
    if stored.layout == "coo":
        major = stored.major[keep]
    else:
        major = offsets_of(keep)[cast(stored.major, "int64")]
    return _Stored(stored.layout, major, stored.minor[keep], stored.values[keep])


def _taken(array: Array, dtype: str, borrow: bool) -> Array:
    """`array` as we store it. It shares the caller's memory only with `borrow`."""
    converted = cast(array, dtype)
    if not borrow and dtype_name(array) == dtype_name(converted):
        return converted + 0
    return writable(converted) if device_of(converted) == HOST else converted


def _as_it_lies(stored: _Stored, n_nodes: int, is_weighted: bool, borrow: bool) -> Csr | None:
    """The entries in their own order, or `None` if they are not grouped by row or by column."""
    offsets = stored.major
    if stored.layout == "coo":
        device = device_of(offsets)
        if not device.xp.all(offsets[1:] >= offsets[:-1]):
            return None
        rows = cast(device.arange(n_nodes + 1), dtype_name(offsets))
        offsets = device.xp.searchsorted(cast(offsets, dtype_name(offsets)), rows)
    weights = _taken(stored.values, "float64", borrow) if is_weighted else None
    return Csr(_taken(offsets, "int64", borrow), _taken(stored.minor, "int32", borrow), weights)


def _sorted_anew(stored: _Stored, n_nodes: int, is_weighted: bool) -> Csr:
    """Repeats add up, unless the matrix holds booleans."""
    rows, columns = stored.coordinates()
    if not is_weighted:
        pattern = matrix_of_arcs(n_nodes, rows, columns, None)
        if pattern.n_entries == rows.shape[0] or dtype_name(stored.values) == "bool":
            return pattern
    return matrix_of_arcs(n_nodes, rows, columns, cast(stored.values, "float64"))


def _canonical(stored: _Stored, n_nodes: int, is_weighted: bool, borrow: bool) -> tuple[Csr, Facts]:
    matrix = _as_it_lies(stored, n_nodes, is_weighted, borrow)
    if matrix is not None:
        facts = inspect(matrix)
        # The columns of a symmetric matrix are also its rows.
        if facts.is_canonical and (stored.layout != "csc" or facts.is_symmetric):
            return matrix, facts
    matrix = _sorted_anew(stored, n_nodes, is_weighted)
    return matrix, inspect(matrix)


def _are_weights(matrix: Csr) -> bool:
    if matrix.values is None:
        return True
    lowest, highest = value_range(matrix.values)
    return lowest > 0 and highest < np.inf


def _from_real_entries(
    stored: _Stored,
    n_nodes: int,
    directed: bool | None,
    weighted: bool,
    origin: Device,
    borrow: bool,
) -> Graph:
    lowest, highest = value_range(stored.values)
    if lowest == 0:
        stored = _without_zeros(stored)
        lowest, highest = value_range(stored.values)
    all_are_one = lowest >= 1 and highest <= 1
    matrix, facts = _canonical(stored, n_nodes, not all_are_one, borrow)
    names = np.arange(n_nodes)

    has_repeats = matrix.n_entries < stored.values.shape[0]
    is_usable = _are_weights(matrix) if has_repeats else lowest > 0 and highest < np.inf
    if not is_usable or (directed is False and not facts.is_symmetric):
        entries = NumberedEdges(names, matrix.entry_rows(), matrix.indices)
        if matrix.values is None:
            return assemble(entries, None, directed=False, origin=origin)
        return from_entries(entries, matrix.values, directed, weighted, origin)

    if not weighted or (has_repeats and matrix.values is not None and (matrix.values == 1).all()):
        matrix = matrix.pattern()
    directed = not facts.is_symmetric if directed is None else bool(directed)
    n_edges = matrix.n_entries if directed else (matrix.n_entries + facts.n_loops) // 2
    n_merged = matrix.n_entries - n_edges
    return Graph(GraphStorage(matrix, names, directed, n_edges, origin=origin, n_merged=n_merged))


def from_entries(
    entries: NumberedEdges,
    values: Array,
    directed: bool | None,
    weighted: bool,
    origin: Device = HOST,
) -> Graph:
    """A matrix's entries as a graph: zeros are no edges, and symmetry means undirected."""
    xp = namespace(values)
    is_edge = values != 0
    if not xp.all(is_edge):
        entries = NumberedEdges(entries.names, entries.sources[is_edge], entries.targets[is_edge])
        values = values[is_edge]
    weights = None if xp.all(values == 1) else values
    if directed is None:
        is_real = "complex" not in str(values.dtype)
        directed = not is_mirrored(entries.sources, entries.targets, weights if is_real else None)
    return assemble(entries, weights if weighted else None, directed, origin=origin)


def from_matrix(
    matrix: Array, directed: bool | None, weighted: bool, borrow: bool = False
) -> Graph:
    """The graph of an adjacency matrix of any framework. Its nodes are named 0, 1, ...

    Args:
        borrow: The graph may share the matrix's memory, since nothing will change that while the
            graph lives.
    """
    shape = tuple(matrix.shape)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, but this one has shape {shape}; "
            "for a list of edges use Graph.from_edges(sources, targets)"
        )
    if getattr(matrix.dtype, "kind", "f") not in "biufc":
        raise InputError(f"an adjacency matrix must hold numbers, but this holds {matrix.dtype}")
    n_nodes = shape[0]
    require_nodes(n_nodes)
    origin = device_of(matrix.data if _is_sparse(matrix, "cupyx.scipy.sparse") else matrix)
    with origin.activate():
        stored = _stored_in(matrix)
        if origin.is_cpu:
            stored = _Stored(stored.layout, *map(to_host, stored[1:]))
        _check_structure(stored, n_nodes)
        if "complex" not in dtype_name(stored.values):
            return _from_real_entries(stored, n_nodes, directed, weighted, origin, borrow)
        entries = NumberedEdges(np.arange(n_nodes), *stored.coordinates())
        return from_entries(entries, stored.values, directed, weighted, origin)
