"""What the formats with attributes share: lists of nodes and edges become a graph."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import InputError, warn
from ...core.types import Float64s
from ...graph.attributes import Attributes, is_like_a_weight
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.labels import Labels
from ...graph.names import Names, name_array, names_from_text
from ...graph.options import Field
from ..decisions import decide
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..text.numbers import is_number, parse_reals

Item = dict[Field, object]
"""These are the attributes of a node or an edge. All but labels are still text."""
OPTIONS = ("weight", "node_label", "edge_label", "node_name")
_LABELS_DIFFER_BY_CHANCE_UNDER = 4
_is_counter = re.compile(r"[A-Za-z_]{0,4}[0-9]+").fullmatch


def as_number(text: object) -> object:
    return float(str(text).replace(",", ".")) if is_number(str(text)) else text


def typed(text: str, declared_type: str | None) -> object:
    """Return a label as the boolean or real number that its file declares it to be, if it does."""
    kind = (declared_type or "").lower()
    if kind in ("bool", "boolean") and text.lower() in ("true", "false", "1", "0"):
        return text.lower() in ("true", "1")
    return as_number(text) if kind in ("float", "double") else text


class Schema:
    """An XML file declares the attributes of its nodes and edges, under keys of its own."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._declared: dict[tuple[str, str], tuple[str, str]] = {}
        self.defaults: dict[str, Item] = {"node": {}, "edge": {}}

    def declare(self, noun: str, key: str, name: str, kind: str, default: str | None) -> None:
        self._declared[noun, key] = name, kind if name in self._options.label_fields(noun) else ""
        # Every node or edge gets a copy of the defaults, so only those that may be read are kept.
        if default is not None and (name in self._options.fields_in_use or is_like_a_weight(name)):
            self.defaults[noun].update([self.attribute(noun, key, default)])

    def attribute(self, noun: str, key: str, text: str) -> tuple[Field, object]:
        """Return the name of the attribute with this key, and the value that the text means."""
        name, kind = self._declared.get((noun, key), (key, ""))
        return name, typed(text, kind) if kind else text


def _warn_of_unused_names(ids: Names, nodes: Attributes, options: ReadOptions) -> None:
    """Warn if ids only count the nodes and names go unused, as ids may differ between files."""
    if nodes.count < 2 or not all(map(_is_counter, map(str, ids.tolist()))):
        return
    for attribute in nodes.names:
        is_label = (
            str(attribute).lower() == "label" and nodes.count >= _LABELS_DIFFER_BY_CHANCE_UNDER
        )
        is_name = str(attribute).lower() == "name" or is_label
        if not is_name or attribute == options.node_label or not nodes.tell_apart(attribute):
            continue
        names = list(map(str, nodes.values(attribute, "node_name")))
        if names != list(map(str, ids.tolist())):
            warn(
                f"nodes are named by their ids, such as {ids.tolist()[0]!r}, but the attribute "
                f"{attribute!r} has names such as {names[0]!r}; pass node_name={attribute!r} "
                "(--node-name) to use those, or node_name='id' to keep the ids"
            )
            return


@dataclass
class Listing:
    """The nodes and edges of one graph, as a reader finds them.

    Attributes:
        directed: Whether an edge is an arc, unless it says otherwise.
        nodes: By their ids.
        ids: The ids with their own types, if the format has any but text.
        ends: The id of each edge's source, and then of its target.
    """

    directed: bool = False
    nodes: dict[str, Item] = field(default_factory=dict)
    ids: Names | None = None
    ends: list[str] = field(default_factory=list)
    is_arc: list[bool] = field(default_factory=list)
    edges: list[Item] = field(default_factory=list)

    def add_node(self, node_id: object, attributes: Item) -> None:
        if node_id is None or str(node_id) in self.nodes:
            problem = "has no id" if node_id is None else f"repeats the id {node_id!r}"
            raise InputError(f"node number {len(self.nodes) + 1} {problem}")
        self.nodes[str(node_id)] = attributes

    def add_edge(
        self, source: object, target: object, attributes: Item, is_arc: bool | None = None
    ) -> None:
        if source is None or target is None:
            raise InputError(f"edge number {len(self.edges) + 1} lacks an end")
        self.ends += (str(source), str(target))
        self.is_arc.append(self.directed if is_arc is None else is_arc)
        self.edges.append(attributes)

    def add_neighbours(self, node_id: str, neighbours: list[str], attributes: Item) -> None:
        """Add an edge to each neighbour, and any of these nodes that is new."""
        for name in (node_id, *neighbours):
            self.nodes.setdefault(name, {})
        for neighbour in neighbours:
            self.add_edge(node_id, neighbour, attributes)

    def _names(self, nodes: Attributes, options: ReadOptions, usual: str | None) -> Names:
        ids = names_from_text(list(self.nodes)) if self.ids is None else self.ids
        name = options.node_name
        if name == "id" and (name not in nodes.names or self.ids is not None):
            return ids
        if name is None and usual is not None and nodes.tell_apart(usual):
            name = usual
        if name is not None:
            decide("names", f"the attribute {name!r}", "it tells the nodes apart")
            return nodes.node_names(name, names_from_text if self.ids is None else name_array)
        decide("names", "the ids", "node_name= (--node-name) names no attribute")
        _warn_of_unused_names(ids, nodes, options)
        return ids

    def edge_list(self, options: ReadOptions, name_attribute: str | None = None) -> EdgeList:
        """Return the edges.

        Nodes are named by `name_attribute` if that tells all apart, else by id.
        """
        number_of = dict(zip(self.nodes, range(len(self.nodes))))
        try:
            ends = np.fromiter(map(number_of.__getitem__, self.ends), np.int64, len(self.ends))
        except KeyError as missing:
            raise InputError(f"an edge ends at {missing}, which is not among the nodes") from None
        nodes = Attributes.of_items("node", list(self.nodes.values()))
        edges = Attributes.of_items("edge", self.edges)
        return EdgeList(
            NumberedEdges(self._names(nodes, options, name_attribute), ends[0::2], ends[1::2]),
            _weights(edges, options),
            options.direction(any(self.is_arc) if self.edges else self.directed),
            edges.labels(options.label_field("edge"), Labels.from_text),
            np.array(self.is_arc, bool),
            node_labels=nodes.labels(options.label_field("node"), Labels.from_text),
        )

    def graph(self, options: ReadOptions, name_attribute: str | None = None) -> Graph:
        return self.edge_list(options, name_attribute).graph(options)


def _weights(edges: Attributes, options: ReadOptions) -> Float64s | None:
    """Return the edges' weights, with 1 for one that is missing."""
    name = options.weight_field
    if name == "weight":
        name = edges.usual_weight(as_number)
        if name is None:
            edges.warn_of_unread_weights(options.edge_label, as_number)
        elif name == options.edge_label and str(name).lower() != "weight":
            name = None
    if name is None:
        return None
    decide("weights", f"the attribute {name!r}", "an option or its name says so")

    def make_error(message: str, edge: int) -> InputError:
        return InputError(
            f"edge number {edge + 1}: {message}, in the attribute {name!r}, which was taken for "
            "the weights; pass weight=None (--unweighted) to ignore it"
        )

    texts = [
        "1" if text in (None, "", True) else str(text) for text in edges.values(name, "weight")
    ]
    return parse_reals(texts, make_error)
