"""GraphML. Nodes are named by their ids, and nested graphs are flattened."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ...graph.graphset import GraphSet, set_of
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing, Schema
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


def _schema(root: Element, options: ReadOptions) -> Schema:
    schema = Schema(options)
    for key in root.findall("key"):
        name = key.get("attr.name") or key.get("id", "")
        for noun in ("node", "edge"):
            defaults = key.findall("default") if key.get("for", "all") in (noun, "all") else []
            default = next(map(text_of, defaults), None)
            schema.declare(noun, key.get("id", ""), name, key.get("attr.type", ""), default)
    return schema


def _attributes(item: Element, schema: Schema) -> Item:
    data = item.findall("data")
    own = [schema.attribute(item.tag, value.get("key", ""), text_of(value)) for value in data]
    return schema.defaults[item.tag] | dict(own)


def _edges_in(element: Element, directed: bool) -> Iterator[tuple[Element, bool]]:
    """Yield each edge, however deep, with the default direction of the graph that it stands in."""
    for child in element:
        if child.tag == "edge":
            yield child, directed
        if len(child) and child.tag != "data":
            own_default = child.get("edgedefault")
            yield from _edges_in(child, own_default == "directed" if own_default else directed)


def read(source: Source, options: ReadOptions) -> GraphSet:
    root = parse(source, "graphml")
    if root.find(".//hyperedge") is not None:
        raise source.error("it has hyperedges, which no measure here can use")
    schema = _schema(root, options)
    graphs = []
    for graph in root.findall("graph"):
        listing = Listing(directed=graph.get("edgedefault") == "directed")
        for node in graph.iter("node"):
            listing.add_node(node.get("id"), _attributes(node, schema))
        for edge, by_default in _edges_in(graph, listing.directed):
            flag = edge.get("directed")
            is_arc = by_default if flag is None else flag in ("true", "1")
            attributes = _attributes(edge, schema)
            listing.add_edge(edge.get("source"), edge.get("target"), attributes, is_arc)
        graphs.append(listing.graph(options))
    return set_of(graphs, source.graph_names(len(graphs)))
