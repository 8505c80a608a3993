"""GXL, and the CXL lists in which the IAM data sets give each file's class."""

import os
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ...graph.graphset import GraphSet, set_of
from ..source import ReadOptions, Source
from . import attributed
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS


def _attributes(item: Element) -> attributed.Attributes:
    return {attribute.get("name", ""): text_of(attribute) for attribute in item.findall("attr")}


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    graphs = []
    for graph in parse(source, "gxl").findall("graph"):
        listing = attributed.Listing(not graph.get("edgemode", "").endswith("undirected"))
        for node in graph.iter("node"):
            listing.add_node(node.get("id"), _attributes(node))
        for edge in graph.iter("edge"):
            arc = None if (flag := edge.get("isdirected")) is None else flag == "true"
            listing.add_edge(edge.get("from"), edge.get("to"), _attributes(edge), arc)
        graphs.append(listing.graph(options))
    return set_of(graphs, source.names_for(len(graphs)))


def classes_in(source: Source) -> Iterator[tuple[str, str]]:
    for tag in re.findall(r"<print\b[^<>]*>", source.utf8.decode()):
        fields = dict(re.findall(r'\b(file|class)="([^"]*)"', tag))
        if len(fields) == 2:
            yield os.path.splitext(fields["file"])[0], fields["class"]
