"""GraphML. Nodes are named by their ids, and nested graphs are flattened."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ...graph.graphset import GraphSet, set_of
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


class _Schema:
    """The attributes that a file declares as keys, with their defaults."""

    def __init__(self, root: Element, options: ReadOptions) -> None:
        keys = root.findall("key")
        self._names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
        self._defaults: dict[str, Item] = {"node": {}, "edge": {}}
        # Every item gets a copy of the defaults, so only those in use are kept.
        in_use = options.fields_in_use
        for key in keys:
            name = self._names[key.get("id")]
            if name not in in_use and name.lower() not in in_use:
                continue
            for tag, defaults in self._defaults.items():
                if key.get("for", "all") in (tag, "all"):
                    defaults.update((name, text_of(value)) for value in key.findall("default"))

    def attributes_of(self, item: Element) -> Item:
        found = dict(self._defaults[item.tag])
        for data in item.findall("data"):
            key = data.get("key", "")
            found[self._names.get(key, key)] = text_of(data)
        return found


def _edges_in(element: Element, directed: bool) -> Iterator[tuple[Element, bool]]:
    """Each edge, however deep, with the default direction of the graph that it stands in."""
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
    schema = _Schema(root, options)
    graphs = []
    for graph in root.findall("graph"):
        listing = Listing(directed=graph.get("edgedefault") == "directed")
        for node in graph.iter("node"):
            listing.add_node(node.get("id"), schema.attributes_of(node))
        for edge, by_default in _edges_in(graph, listing.directed):
            flag = edge.get("directed")
            is_arc = by_default if flag is None else flag in ("true", "1")
            attributes = schema.attributes_of(edge)
            listing.add_edge(edge.get("source"), edge.get("target"), attributes, is_arc)
        graphs.append(listing.graph(options))
    return set_of(graphs, source.graph_names(len(graphs)))
