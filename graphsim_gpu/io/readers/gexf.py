"""GEXF of any version. Nodes are named by their ids, and times are ignored."""

from xml.etree.ElementTree import Element

from ...graph.graph import Graph
from ..source import ReadOptions, Source
from . import attributed
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


def read(source: Source, options: ReadOptions) -> Graph:
    graph = parse(source, "gexf").findall("graph")[0]
    titles: dict[tuple[str | None, str | None], str] = {}
    defaults: dict[str | None, attributed.Attributes] = {}
    for group in graph.findall("attributes"):
        for declared in group.findall("attribute"):
            title = titles[group.get("class"), declared.get("id")] = declared.get("title", "")
            if title in (options.weight, options.node_label, options.edge_label):
                defaults.setdefault(group.get("class"), {}).update(
                    (title, text_of(d)) for d in declared.findall("default")
                )

    def attributes(item: Element) -> attributed.Attributes:
        found = defaults.get(item.tag, {}) | {
            key: item.attrib[key] for key in ("label", "weight", "kind") if key in item.attrib
        }
        for value in item.findall("attvalues/attvalue"):
            key = value.get("for") or value.get("id", "")
            found[titles.get((item.tag, key)) or key] = value.get("value", "")
        return found

    listing = attributed.Listing(graph.get("defaultedgetype") == "directed")
    for node in graph.iter("node"):
        listing.add_node(node.get("id"), attributes(node))
    for edge in graph.iter("edge"):
        arc = None if (kind := edge.get("type")) is None else kind == "directed"
        listing.add_edge(edge.get("source"), edge.get("target"), attributes(edge), arc)
    return listing.graph(options)
