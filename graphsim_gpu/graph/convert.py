"""Graphs from other libraries' objects, which are recognised without importing those."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeVar

import numpy as np

from ..core.devices import is_instance_of
from ..core.errors import InputError, InputTypeError
from .endpoints import NumberedEdges
from .graph import Graph, assemble, storage_of
from .labels import Labels
from .matrices import from_matrix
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
    borrow: bool = False,
) -> Graph:
    """`as_graph` for anything but a path. `borrow` is `from_matrix`'s."""
    if is_instance_of(obj, "networkx", "Graph"):
        return _from_networkx(obj, directed, weight, node_label, edge_label)
    if isinstance(obj, Graph):
        graph = adjusted(obj, directed, keep_weights=weight is not None)
    elif hasattr(obj, "shape") and hasattr(obj, "dtype"):
        graph = from_matrix(obj, directed, weighted=weight is not None, borrow=borrow)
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
