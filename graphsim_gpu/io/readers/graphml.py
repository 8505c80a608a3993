"""GraphML. Nodes are named by their ids, and nested graphs are flattened."""

from xml.etree.ElementTree import Element

from ...graph.graphset import GraphSet, set_of
from ..source import ReadOptions, Source
from . import attributed
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    root = parse(source, "graphml")
    if root.find(".//hyperedge") is not None:
        raise source.error("it has hyperedges, which no measure here can use")
    names = {
        key.get("id"): key.get("attr.name") or key.get("id", "") for key in root.findall("key")
    }
    wanted = {options.weight, options.node_label, options.edge_label}
    defaults = {
        kind: {
            name: text_of(default)
            for key in root.findall("key")
            if key.get("for", "all") in (kind, "all")
            and {name := names[key.get("id")], name.lower()} & wanted
            for default in key.findall("default")
        }
        for kind in ("node", "edge")
    }

    def attributes(item: Element) -> attributed.Attributes:
        data = {
            names.get(key := data.get("key", ""), key): text_of(data)
            for data in item.findall("data")
        }
        return defaults[item.tag] | data

    graphs = []
    for graph in root.findall("graph"):
        listing = attributed.Listing(graph.get("edgedefault") == "directed")
        for node in graph.iter("node"):
            listing.add_node(node.get("id"), attributes(node))
        for edge in graph.iter("edge"):
            arc = None if (flag := edge.get("directed")) is None else flag in ("true", "1")
            listing.add_edge(edge.get("source"), edge.get("target"), attributes(edge), arc)
        graphs.append(listing.graph(options))
    return set_of(graphs, source.names_for(len(graphs)))
