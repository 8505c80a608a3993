"""GEXF of any version. Nodes are named by their ids, and times are ignored."""

from xml.etree.ElementTree import Element

from ...graph.graph import Graph
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Attributes, Listing
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS
_BUILT_IN_ATTRIBUTES = ("label", "weight", "kind")


class _Schema:
    """The attributes that a file declares for its nodes and edges, with their defaults."""

    def __init__(self, graph: Element, options: ReadOptions) -> None:
        self._titles: dict[tuple[str | None, str | None], str] = {}
        self._defaults: dict[str | None, Attributes] = {}
        for group in graph.findall("attributes"):
            tag = group.get("class")
            for declared in group.findall("attribute"):
                title = declared.get("title", "")
                self._titles[tag, declared.get("id")] = title
                # Every item gets a copy of the defaults, so only those in use are kept.
                if title in (options.weight, options.node_label, options.edge_label):
                    for default in declared.findall("default"):
                        self._defaults.setdefault(tag, {})[title] = text_of(default)

    def attributes_of(self, item: Element) -> Attributes:
        found = dict(self._defaults.get(item.tag, {}))
        found |= {key: item.attrib[key] for key in _BUILT_IN_ATTRIBUTES if key in item.attrib}
        for value in item.findall("attvalues/attvalue"):
            key = value.get("for") or value.get("id", "")
            found[self._titles.get((item.tag, key)) or key] = value.get("value", "")
        return found


def read(source: Source, options: ReadOptions) -> Graph:
    graph = parse(source, "gexf").findall("graph")[0]
    schema = _Schema(graph, options)
    listing = Listing(directed=graph.get("defaultedgetype") == "directed")
    for node in graph.iter("node"):
        listing.add_node(node.get("id"), schema.attributes_of(node))
    for edge in graph.iter("edge"):
        own_type = edge.get("type")
        is_arc = None if own_type is None else own_type == "directed"
        listing.add_edge(edge.get("source"), edge.get("target"), schema.attributes_of(edge), is_arc)
    return listing.graph(options)
