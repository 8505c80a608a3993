"""Graphs from other libraries' objects."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.devices import HOST, Array, Device, cast, device_of, is_instance_of, namespace, to_host
from ..core.errors import InputError, InputTypeError
from .build import is_mirrored, require_nodes
from .endpoints import Numbered
from .graph import Graph, assemble
from .labels import Labels
from .names import name_array, object_array


def attribute_values(
    items: Sequence[Mapping[Any, Any]], name: Any, kind: str, option: str
) -> list[Any]:
    """One attribute of all nodes or edges. That none of them has it is an error."""
    values = [item.get(name) for item in items]
    if items and all(value is None for value in values):
        present = sorted({str(key) for item in items for key in item})
        raise InputError(
            f"{option} is {name!r}, but no {kind} has that attribute; "
            f"there are: {', '.join(present) or 'none'}"
        )
    return values


def edge_weights(edges: Sequence[Mapping[Any, Any]], name: Any) -> np.ndarray | None:
    """An edge without a weight has weight 1. Only the default name may be absent from all."""
    if name is None or (name == "weight" and not any(name in edge for edge in edges)):
        return None
    values = attribute_values(edges, name, "edge", "weight")
    return object_array(1 if value is None else value for value in values)


def _labels(items: Iterable[Any], name: Any, kind: str) -> Labels | None:
    if name is None:
        return None
    return Labels.of(attribute_values(list(items), name, kind, f"{kind}_label"))


def _from_networkx(
    graph: Any, directed: bool | None, weight: Any, node_label: Any, edge_label: Any
) -> Graph:
    number = dict(zip(graph, range(len(graph)))).__getitem__
    *ends, data = list(zip(*graph.edges(data=True))) or ((), (), ())
    sources, targets = (np.fromiter(map(number, end), np.int32, len(end)) for end in ends)
    result = assemble(
        Numbered(name_array(graph), sources, targets),
        edge_weights(data, weight),
        graph.is_directed() and directed is not False,
        _labels(graph.nodes.values(), node_label, "node"),
        _labels(data, edge_label, "edge"),
    )
    return _from_graph(result, directed, "weight")


def _from_graph(graph: Graph, directed: bool | None, weight: Any) -> Graph:
    same_direction = directed is None or directed == graph.directed
    if same_direction and (weight is not None or graph._matrix.values is None):
        return graph
    matrix = graph._host
    return assemble(
        Numbered(graph._names, matrix.entry_rows(), matrix.indices),
        None if weight is None else matrix.values,
        graph.directed if directed is None else directed,
        graph._node_labels,
        graph._edge_labels,
        graph._origin,
    )


def from_entries(
    edges: Numbered, values: Array, directed: bool | None, weighted: bool, origin: Device = HOST
) -> Graph:
    """A matrix's entries as a graph: zeros are no edges, and symmetry means undirected."""
    names, rows, columns = edges
    xp = namespace(values)
    if not xp.all(stored := values != 0):
        rows, columns, values = rows[stored], columns[stored], values[stored]
    weights = None if xp.all(values == 1) else values
    if directed is None:
        real = "complex" not in str(values.dtype)
        directed = not is_mirrored(rows, columns, weights if real else None)
    weights = weights if weighted else None
    return assemble(Numbered(names, rows, columns), weights, directed, origin=origin)


def _is_sparse(obj: Any, module: str) -> bool:
    return module in sys.modules and bool(sys.modules[module].issparse(obj))


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """Rows, columns and values, with repeated entries added up. The input is not touched."""
    if _is_sparse(matrix, "scipy.sparse") or _is_sparse(matrix, "cupyx.scipy.sparse"):
        # Small integers would overflow as they add up.
        summed = matrix.astype(np.float64) if matrix.dtype.kind in "iu" else matrix
        summed = summed.tocsr(copy=True)
        summed.sum_duplicates()
        entries = summed.tocoo()
        return entries.row, entries.col, entries.data
    place = device_of(matrix)
    if place.framework == "torch" and str(matrix.layout) != "torch.strided":
        entries = matrix.detach().to_sparse_coo().coalesce()
        return entries.indices()[0], entries.indices()[1], entries.values()
    matrix = np.asarray(matrix) if place == HOST else place.asarray(matrix)
    rows, columns = place.xp.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


def _from_matrix(matrix: Any, directed: bool | None, weighted: bool) -> Graph:
    shape = tuple(matrix.shape)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, but this one has shape {shape}; "
            "for a list of edges use Graph.from_edges(sources, targets)"
        )
    if getattr(matrix.dtype, "kind", "f") not in "biufc":
        raise InputError(f"an adjacency matrix must hold numbers, but this holds {matrix.dtype}")
    require_nodes(shape[0])
    origin = device_of(matrix.data if _is_sparse(matrix, "cupyx.scipy.sparse") else matrix)
    with origin.activate():
        rows, columns, values = (
            to_host(part) if origin.is_cpu else part for part in _entries(matrix)
        )
        edges = Numbered(np.arange(shape[0]), cast(rows, "int32"), cast(columns, "int32"))
        return from_entries(edges, values, directed, weighted, origin)


def is_one_graph(obj: Any) -> bool:
    """As opposed to a collection of them, which may also be an array."""
    matrix = len(getattr(obj, "shape", ())) == 2
    return matrix or isinstance(obj, Graph) or is_instance_of(obj, "networkx", "Graph")


def from_object(
    obj: Any, directed: bool | None, weight: Any, node_label: Any, edge_label: Any
) -> Graph:
    if is_instance_of(obj, "networkx", "Graph"):
        return _from_networkx(obj, directed, weight, node_label, edge_label)
    if isinstance(obj, Graph):
        graph = _from_graph(obj, directed, weight)
    elif hasattr(obj, "shape") and hasattr(obj, "dtype"):
        graph = _from_matrix(obj, directed, weight is not None)
    else:
        raise InputTypeError(
            f"cannot make a graph from a {type(obj).__name__}; give a Graph, a networkx graph, "
            "a square SciPy, NumPy, torch or CuPy matrix, or a path. For columns of edges use "
            "Graph.from_edges(sources, targets)"
        )
    refuse_absent_labels(graph, node_label, edge_label, f"this {type(obj).__name__}")
    return graph


def refuse_absent_labels(graph: Graph, node_label: Any, edge_label: Any, source: str) -> None:
    for option, name, labels in (
        ("node_label", node_label, graph._node_labels),
        ("edge_label", edge_label, graph._edge_labels),
    ):
        if name is not None and labels is None:
            raise InputError(f"{option} is {name!r}, but {source} has no such attributes")
