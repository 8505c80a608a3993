"""Graphs from other libraries' objects, which are recognised without importing those."""

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeVar

import numpy as np

from ..core.devices import HOST, Array, Device, cast, device_of, is_instance_of, namespace, to_host
from ..core.errors import InputError, InputTypeError
from .build import is_mirrored, require_nodes
from .endpoints import NumberedEdges
from .graph import Graph, assemble, storage_of
from .labels import Labels
from .names import name_array, object_array

if TYPE_CHECKING:
    import networkx

Value = TypeVar("Value")

Field: TypeAlias = str | int
"""The name of an attribute or of a column, or a column's number from 1."""


class NetworkxGraph(Protocol):
    """A graph of networkx, of any class."""

    def is_multigraph(self) -> bool: ...


class Matrix(Protocol):
    """A dense or sparse matrix of NumPy, SciPy, torch or CuPy."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> object: ...


def attribute_values(
    items: Sequence[Mapping[Field, Value]], name: Field, noun: str, option: str
) -> list[Value | None]:
    """One attribute of all nodes or edges. That none of them has it is an error.

    Args:
        noun: `"node"` or `"edge"`, for that error.
        option: The option that gave the `name`, likewise.
    """
    values = [item.get(name) for item in items]
    if items and all(value is None for value in values):
        present = sorted({str(key) for item in items for key in item})
        raise InputError(
            f"{option} is {name!r}, but no {noun} has that attribute; "
            f"there are: {', '.join(present) or 'none'}"
        )
    return values


def edge_weights(edges: Sequence[Mapping[Field, object]], name: Field | None) -> np.ndarray | None:
    """An edge without a weight has weight 1. Only the default name may be absent from all."""
    if name is None or (name == "weight" and not any(name in edge for edge in edges)):
        return None
    values = attribute_values(edges, name, "edge", "weight")
    return object_array(1 if value is None else value for value in values)


def attribute_labels(
    items: Iterable[Mapping[Field, Hashable]], name: Field | None, noun: str
) -> Labels | None:
    """The labels in the attribute that the option `node_label` or `edge_label` names."""
    if name is None:
        return None
    return Labels.of(attribute_values(list(items), name, noun, f"{noun}_label"))


def _from_networkx(
    graph: "networkx.Graph",
    directed: bool | None,
    weight: Field | None,
    node_label: Field | None,
    edge_label: Field | None,
) -> Graph:
    number_of = dict(zip(graph, range(len(graph))))

    def numbered(names: Sequence[Hashable]) -> np.ndarray:
        return np.fromiter(map(number_of.__getitem__, names), np.int32, len(names))

    sources, targets, attributes = list(zip(*graph.edges(data=True))) or ((), (), ())
    result = assemble(
        NumberedEdges(name_array(graph), numbered(sources), numbered(targets)),
        edge_weights(attributes, weight),
        graph.is_directed() and directed is not False,
        attribute_labels(graph.nodes.values(), node_label, "node"),
        attribute_labels(attributes, edge_label, "edge"),
    )
    return adjusted(result, directed, keep_weights=True)


def adjusted(graph: Graph, directed: bool | None, keep_weights: bool) -> Graph:
    """The graph with another direction or without its weights; itself if it is so already."""
    storage = storage_of(graph)
    if directed is None:
        directed = graph.directed
    if directed == graph.directed and (keep_weights or not storage.weighted):
        return graph
    matrix = storage.host_matrix
    return assemble(
        NumberedEdges(storage.names, matrix.entry_rows(), matrix.indices),
        matrix.values if keep_weights else None,
        directed,
        storage.node_labels,
        storage.edge_labels,
        storage.origin,
    )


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


def _is_sparse(obj: object, module: str) -> bool:
    return module in sys.modules and bool(sys.modules[module].issparse(obj))


def _entries_of(matrix: Array) -> tuple[Array, Array, Array]:
    """Rows, columns and values, with repeated entries added up. The input is not touched."""
    if _is_sparse(matrix, "scipy.sparse") or _is_sparse(matrix, "cupyx.scipy.sparse"):
        if matrix.dtype.kind in "iu":  # Small integers would overflow as they add up.
            matrix = matrix.astype(np.float64)
        summed = matrix.tocsr(copy=True)
        summed.sum_duplicates()
        entries = summed.tocoo()
        return entries.row, entries.col, entries.data
    device = device_of(matrix)
    if device.framework == "torch" and str(matrix.layout) != "torch.strided":
        entries = matrix.detach().to_sparse_coo().coalesce()
        rows, columns = entries.indices()
        return rows, columns, entries.values()
    dense = np.asarray(matrix) if device == HOST else device.asarray(matrix)
    rows, columns = device.xp.nonzero(dense)
    return rows, columns, dense[rows, columns]


def from_matrix(matrix: Array, directed: bool | None, weighted: bool) -> Graph:
    """The graph of an adjacency matrix of any framework. Its nodes are named 0, 1, ..."""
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
        rows, columns, values = _entries_of(matrix)
        if origin.is_cpu:
            rows, columns, values = map(to_host, (rows, columns, values))
        entries = NumberedEdges(np.arange(n_nodes), cast(rows, "int32"), cast(columns, "int32"))
        return from_entries(entries, values, directed, weighted, origin)


def is_one_graph(obj: object) -> bool:
    """As opposed to a collection of graphs, which may be an array too, but of three dimensions."""
    is_matrix = len(getattr(obj, "shape", ())) == 2
    return is_matrix or isinstance(obj, Graph) or is_instance_of(obj, "networkx", "Graph")


def from_object(
    obj: object,
    directed: bool | None,
    weight: Field | None,
    node_label: Field | None,
    edge_label: Field | None,
) -> Graph:
    """`as_graph` for anything but a path."""
    if is_instance_of(obj, "networkx", "Graph"):
        return _from_networkx(obj, directed, weight, node_label, edge_label)
    if isinstance(obj, Graph):
        graph = adjusted(obj, directed, keep_weights=weight is not None)
    elif hasattr(obj, "shape") and hasattr(obj, "dtype"):
        graph = from_matrix(obj, directed, weighted=weight is not None)
    else:
        raise InputTypeError(
            f"cannot make a graph from a {type(obj).__name__}; give a Graph, a networkx graph, "
            "a square SciPy, NumPy, torch or CuPy matrix, or a path. For columns of edges use "
            "Graph.from_edges(sources, targets)"
        )

    storage = storage_of(graph)
    for option, name, labels in (
        ("node_label", node_label, storage.node_labels),
        ("edge_label", edge_label, storage.edge_labels),
    ):
        if name is not None and labels is None:
            raise InputError(
                f"{option} is {name!r}, but this {type(obj).__name__} has no such attributes"
            )
    return graph
