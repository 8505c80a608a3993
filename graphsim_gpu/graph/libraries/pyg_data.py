"""PyTorch Geometric's `Data`. It is undirected if it lists every edge in both directions."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ...core.devices import Array, device_of, is_instance_of, to_host
from ...core.errors import InputError, warn
from ...runtime.bulk import value_range
from ..attributes import Attributes, unread_weights
from ..build import require_nodes
from ..endpoints import NumberedEdges
from ..graph import Graph, as_multigraph, assemble
from ..options import Field, GraphOptions
from ..symmetry import is_mirrored

if TYPE_CHECKING:
    from torch_geometric.data import Data


def _flat(values: Array) -> Array:
    """Return a single column of features as one value for each item."""
    return values[:, 0] if tuple(getattr(values, "shape", ()))[1:] == (1,) else values


def _attributes(data: "Data", noun: str, count: int) -> Attributes:
    """Return the attributes that have `count` items, since `Data` does not say whose they are."""

    def fits(values: object) -> bool:
        length = len(values) if isinstance(values, list | tuple) else None
        return count in (length, *tuple(getattr(values, "shape", ()))[:1])

    def values_of(name: Field) -> list:
        values = _flat(data[name])
        return values.tolist() if hasattr(values, "tolist") else list(values)

    names = [name for name, values in data.items() if name != "edge_index" and fits(values)]
    return Attributes(noun, count, names, values_of)


def _weights(data: "Data", edges: Attributes, options: GraphOptions) -> Array | None:
    name = options.weight_field
    if name == "weight" and "edge_weight" in data:  # A `weight` may then be the nodes'.
        name = "edge_weight"
        if name not in edges.names:
            raise InputError(
                f"this PyG Data has {edges.count:,} edges, but not an edge_weight each"
            )
    elif name == "weight" and name not in edges.names:
        name = None
        is_unused = "edge_attr" in edges.names and options.edge_label is None
        if is_unused and _flat(data.edge_attr).ndim == 1 and "float" in str(data.edge_attr.dtype):
            warn(unread_weights(["edge_attr"], "attribute"))
    elif name == "weight" and edges.count == data.num_nodes:
        warn(
            "this PyG Data has as many nodes as edges, and its `weight` was taken for the edges'; "
            "pass weight=None if it is the nodes', and otherwise call it edge_weight"
        )
    if name is None:
        return None
    if name not in edges.names:
        edges.values(name, "weight")  # It raises the error that lists those there are.
        return None
    weights = _flat(data[name])
    if not hasattr(weights, "shape"):
        return np.asarray(weights)
    if weights.ndim != 1:
        raise InputError(f"weight is {name!r}, which has several numbers for each edge")
    return weights


def from_pyg(data: "Data", options: GraphOptions) -> Graph:
    if is_instance_of(data, "torch_geometric.data", "Batch"):
        raise InputError("this PyG Batch holds several graphs; take one from .to_data_list()")
    if is_instance_of(data, "torch_geometric.data.hypergraph_data", "HyperGraphData"):
        raise InputError("this is a hypergraph, which no measure here can use; give its pairs")
    edge_index = getattr(data, "edge_index", None)
    if edge_index is None or edge_index.ndim != 2 or edge_index.shape[0] != 2:
        raise InputError("this PyG Data needs an edge_index of the shape (2, edges)")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyG warns where it counts the nodes by their edges.
        n_nodes = int(data.num_nodes or 0)
    require_nodes(n_nodes)
    origin = device_of(edge_index)
    if hasattr(edge_index, "as_tensor"):  # PyG's own subclass.
        edge_index = edge_index.as_tensor()
    edge_index = origin.asarray(edge_index, "int64")
    sources, targets = to_host(edge_index) if origin.is_cpu else edge_index
    lowest, highest = value_range(edge_index.reshape(-1))
    if lowest < 0 or highest >= n_nodes:
        raise InputError(f"this PyG Data has {n_nodes:,} nodes, but its edge_index names others")

    nodes = _attributes(data, "node", n_nodes)
    edges = _attributes(data, "edge", sources.shape[0])
    has_names = options.node_name not in (None, "id")
    names = nodes.node_names(str(options.node_name)) if has_names else np.arange(n_nodes)
    ends = NumberedEdges(names, sources, targets)
    weights = _weights(data, edges, options)
    if weights is not None:
        weights = device_of(sources).asarray(weights, "float64")
    graph = assemble(
        ends,
        weights,
        options.direction(not is_mirrored(sources, targets, weights)),
        nodes.labels(options.label_field("node")),
        edges.labels(options.label_field("edge")),
        origin,
        options,
    )
    return as_multigraph(graph, ends)
