"""Graphs of networkx, of any class."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core.devices import is_instance_of
from ...core.errors import InputError
from ..attributes import Attributes
from ..endpoints import NumberedEdges
from ..graph import Graph
from ..names import name_array
from ..options import GraphOptions
from .attributed import attributed_graph

if TYPE_CHECKING:
    import networkx


def from_networkx(graph: "networkx.Graph", options: GraphOptions) -> Graph:
    if is_instance_of(next(iter(graph), None), "torch", "Tensor"):
        raise InputError(
            "the nodes of this networkx graph are tensors, so that equal ones are different "
            "nodes; build it from tensor.tolist()"
        )
    number_of = dict(zip(graph, range(len(graph))))

    def numbered(names: Sequence[Hashable]) -> np.ndarray:
        return np.fromiter(map(number_of.__getitem__, names), np.int32, len(names))

    sources, targets, attributes = list(zip(*graph.edges(data=True))) or ((), (), ())
    needs_nodes = options.node_label is not None or options.node_name is not None
    return attributed_graph(
        NumberedEdges(name_array(graph), numbered(sources), numbered(targets)),
        Attributes.of_items("node", list(graph.nodes.values()) if needs_nodes else []),
        Attributes.of_items("edge", attributes),
        graph.is_directed(),
        options,
    )
