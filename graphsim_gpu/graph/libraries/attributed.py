"""What networkx and igraph share: numbered edges, and any attributes on nodes and edges."""

import numpy as np

from ..attributes import Attributes
from ..endpoints import NumberedEdges
from ..graph import Graph, as_multigraph, assemble
from ..labels import plain_values
from ..names import object_array
from ..options import GraphOptions


def edge_weights(edges: Attributes, options: GraphOptions) -> np.ndarray | None:
    """Return the weights, with 1 for an edge that has none. Only the default name may be absent."""
    name = options.weight_field
    if name is None:
        return None
    if name == "weight" and name not in edges.names:
        edges.warn_of_unread_weights(options.edge_label)
        return None
    values = plain_values(edges.values(name, "weight"))
    return object_array(1 if value is None else value for value in values)


def attributed_graph(
    ends: NumberedEdges, nodes: Attributes, edges: Attributes, directed: bool, options: GraphOptions
) -> Graph:
    """Make a graph from attributes. It keeps its own direction, which `finished` may change."""
    if options.node_name is not None and (options.node_name != "id" or "id" in nodes.names):
        ends = ends._replace(names=nodes.node_names(options.node_name))
    graph = assemble(
        ends,
        edge_weights(edges, options),
        directed,
        nodes.labels(options.label_field("node")),
        edges.labels(options.label_field("edge")),
        options=options,
    )
    return as_multigraph(graph, ends)
