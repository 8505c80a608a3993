"""What the formats with attributes share: lists of nodes and edges become a graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import InputError
from ...core.types import Bools, Float64s
from ...graph.convert import Field, attribute_values
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph, assemble
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..options import ReadOptions
from ..text.cells import parse_reals

Attributes = dict[Field, str]
OPTIONS = ("weight", "node_label", "edge_label")


def assemble_mixed(
    edges: NumberedEdges,
    weights: Float64s | None,
    is_arc: Bools,
    directed: bool,
    node_labels: Labels | None = None,
    edge_labels: Labels | None = None,
) -> Graph:
    """`assemble`, where only *arcs* have a direction. In a directed graph the rest go both ways."""
    if directed and not is_arc.all():
        names, sources, targets = edges
        doubled = np.flatnonzero(~is_arc & (sources != targets))
        edges = NumberedEdges(
            names, np.append(sources, targets[doubled]), np.append(targets, sources[doubled])
        )
        listed_as = np.append(np.arange(len(is_arc)), doubled)
        if weights is not None:
            weights = weights[listed_as]
        if edge_labels is not None:
            edge_labels = edge_labels[listed_as]
    return assemble(edges, weights, directed, node_labels, edge_labels)


def _labels(items: Sequence[Attributes], name: Field | None, noun: str) -> Labels | None:
    if name is None:
        return None
    return Labels.from_text(attribute_values(items, name, noun, f"{noun}_label"))


@dataclass
class Listing:
    """The nodes and edges of one graph, as a reader finds them.

    Attributes:
        directed: Whether an edge is an arc, unless it says otherwise.
        nodes: By their ids.
        ends: The id of each edge's source, and then of its target.
    """

    directed: bool = False
    nodes: dict[str, Attributes] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    is_arc: list[bool] = field(default_factory=list)
    edges: list[Attributes] = field(default_factory=list)

    def add_node(self, node_id: str | None, attributes: Attributes) -> None:
        if node_id is None or node_id in self.nodes:
            problem = "has no id" if node_id is None else f"repeats the id {node_id!r}"
            raise InputError(f"node number {len(self.nodes) + 1} {problem}")
        self.nodes[node_id] = attributes

    def add_edge(
        self,
        source: str | None,
        target: str | None,
        attributes: Attributes,
        is_arc: bool | None = None,
    ) -> None:
        if source is None or target is None:
            raise InputError(f"edge number {len(self.edges) + 1} lacks an end")
        self.ends += (source, target)
        self.is_arc.append(self.directed if is_arc is None else is_arc)
        self.edges.append(attributes)

    def _weights(self, name: Field | None) -> Float64s | None:
        """The default name is found in any case, and may be absent. A missing weight is 1."""
        if name == "weight":
            keys = (key for edge in self.edges for key in edge)
            name = next((key for key in keys if str(key).lower() == "weight"), None)
        if name is None:
            return None
        texts = [text or "1" for text in attribute_values(self.edges, name, "edge", "weight")]
        return parse_reals(
            texts, lambda message, edge: InputError(f"edge number {edge + 1}: {message}")
        )

    def _names(self, attribute: str | None) -> list[str]:
        if attribute is not None:
            names = [node.get(attribute, "") for node in self.nodes.values()]
            if all(names) and len(set(names)) == len(names):
                return names
        return list(self.nodes)

    def graph(self, options: ReadOptions, name_attribute: str | None = None) -> Graph:
        """Nodes are named by `name_attribute` if that tells them all apart, and else by id."""
        number_of = dict(zip(self.nodes, range(len(self.nodes))))
        try:
            ends = np.fromiter(map(number_of.__getitem__, self.ends), np.int64, len(self.ends))
        except KeyError as missing:
            raise InputError(f"an edge ends at {missing}, which is not among the nodes") from None
        return assemble_mixed(
            NumberedEdges(names_from_text(self._names(name_attribute)), ends[0::2], ends[1::2]),
            self._weights(options.weight),
            np.array(self.is_arc, bool),
            options.direction(any(self.is_arc) if self.edges else self.directed),
            _labels(list(self.nodes.values()), options.node_label, "node"),
            _labels(self.edges, options.edge_label, "edge"),
        )
