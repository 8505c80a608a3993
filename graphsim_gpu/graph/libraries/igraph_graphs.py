"""Graphs of igraph. Nodes are named by their attribute `name`, as there, and else from 0."""

from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ..attributes import Attributes
from ..endpoints import NumberedEdges
from ..graph import Graph
from ..options import GraphOptions
from .attributed import attributed_graph

if TYPE_CHECKING:
    import igraph


def from_igraph(graph: "igraph.Graph", options: GraphOptions) -> Graph:
    nodes = Attributes("node", graph.vcount(), graph.vs.attributes(), graph.vs.__getitem__)
    edges = Attributes("edge", graph.ecount(), graph.es.attributes(), graph.es.__getitem__)
    if options.node_name is None and "name" in nodes.names:
        options = replace(options, node_name="name")
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * edges.count)
    numbered = NumberedEdges(np.arange(nodes.count), ends[0::2], ends[1::2])
    return attributed_graph(numbered, nodes, edges, graph.is_directed(), options)
