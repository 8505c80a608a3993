"""GXL, and the CXL lists in which the IAM data sets give each file's class."""

import os
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ...graph.graphset import GraphSet, set_of
from ...graph.options import Field
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing, typed
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


def _attributes(item: Element, labels: list[Field]) -> Item:
    """Return an item's attributes, whose values stand in elements that are named for their type."""
    found: Item = {}
    for attribute in item.findall("attr"):
        name = attribute.get("name", "")
        kind = attribute[0].tag if name in labels and len(attribute) else None
        found[name] = typed(text_of(attribute), kind)
    return found


def read(source: Source, options: ReadOptions) -> GraphSet:
    labels = options.label_fields("node", "edge")
    graphs = []
    for graph in parse(source, "gxl").findall("graph"):
        # Unlike in other formats, edges are directed unless the file says otherwise.
        listing = Listing(directed=not graph.get("edgemode", "").endswith("undirected"))
        for node in graph.iter("node"):
            listing.add_node(node.get("id"), _attributes(node, labels))
        for edge in graph.iter("edge"):
            flag = edge.get("isdirected")
            is_arc = None if flag is None else flag == "true"
            listing.add_edge(edge.get("from"), edge.get("to"), _attributes(edge, labels), is_arc)
        graphs.append(listing.graph(options))
    return set_of(graphs, source.graph_names(len(graphs)))


def classes_in(source: Source) -> Iterator[tuple[str, str]]:
    """Yield each graph's name and class, from a CXL list."""
    for tag in re.findall(r"<print\b[^<>]*>", source.utf8.decode()):
        fields = dict(re.findall(r'\b(file|class)="([^"]*)"', tag))
        if len(fields) == 2:
            name, _ = os.path.splitext(fields["file"])
            yield name, fields["class"]
