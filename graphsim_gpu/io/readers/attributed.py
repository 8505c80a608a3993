"""What the formats with attributes share: lists of nodes and edges become a graph."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...graph.convert import attribute_values
from ...graph.endpoints import Numbered
from ...graph.graph import Graph, assemble
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..source import ReadOptions
from ..text import cells

Attributes = dict[str, str]
OPTIONS = ("weight", "node_label", "edge_label")


def assemble_mixed(
    edges: Numbered,
    weights: np.ndarray | None,
    arcs: np.ndarray,
    directed: bool,
    node_labels: Labels | None = None,
    edge_labels: Labels | None = None,
) -> Graph:
    """`arcs` marks the edges that have a direction. In a directed graph the others go both ways."""
    names, sources, targets = edges
    if directed and not arcs.all():
        back = np.flatnonzero(~arcs & (sources != targets))
        rows = np.append(np.arange(len(arcs)), back)
        edges = Numbered(
            names, np.append(sources, targets[back]), np.append(targets, sources[back])
        )
        weights, edge_labels = (
            None if weights is None else weights[rows],
            edge_labels and edge_labels[rows],
        )
    return assemble(edges, weights, directed, node_labels, edge_labels)


@dataclass
class Listing:
    directed: bool = False
    nodes: dict[str, Attributes] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    arcs: list[bool] = field(default_factory=list)
    edges: list[Attributes] = field(default_factory=list)

    def add_node(self, key: str | None, attributes: Attributes) -> None:
        if key is None or key in self.nodes:
            problem = "has no id" if key is None else f"repeats the id {key!r}"
            raise InputError(f"node number {len(self.nodes) + 1} {problem}")
        self.nodes[key] = attributes

    def add_edge(
        self,
        source: str | None,
        target: str | None,
        attributes: Attributes,
        arc: bool | None = None,
    ) -> None:
        if source is None or target is None:
            raise InputError(f"edge number {len(self.edges) + 1} lacks an end")
        self.ends += source, target
        self.arcs.append(self.directed if arc is None else arc)
        self.edges.append(attributes)

    def _weights(self, name: Any) -> np.ndarray | None:
        if name == "weight":
            name = next((key for edge in self.edges for key in edge if key.lower() == name), None)
        if name is None:
            return None
        texts = [text or "1" for text in attribute_values(self.edges, name, "edge", "weight")]
        return cells.parse_reals(
            texts, lambda message, at: InputError(f"edge number {at + 1}: {message}")
        )

    def graph(self, options: ReadOptions, name_attribute: str | None = None) -> Graph:
        """Nodes are named by `name_attribute` if that tells them all apart, and else by id."""
        number_of = dict(zip(self.nodes, range(len(self.nodes))))
        try:
            ends = np.fromiter(map(number_of.__getitem__, self.ends), np.int64, len(self.ends))
        except KeyError as missing:
            raise InputError(f"an edge ends at {missing}, which is not among the nodes") from None
        nodes = list(self.nodes.values())
        names = [node.get(name_attribute or "", "") for node in nodes]
        if not all(names) or len(set(names)) < len(names):
            names = list(self.nodes)
        labels = (
            None
            if name is None
            else Labels.from_text(attribute_values(items, name, kind, f"{kind}_label"))
            for kind, items, name in (
                ("node", nodes, options.node_label),
                ("edge", self.edges, options.edge_label),
            )
        )
        edges, arcs = (
            Numbered(names_from_text(names), ends[0::2], ends[1::2]),
            np.array(self.arcs, bool),
        )
        directed = options.direction(bool(arcs.any()) if len(arcs) else self.directed)
        return assemble_mixed(edges, self._weights(options.weight), arcs, directed, *labels)
