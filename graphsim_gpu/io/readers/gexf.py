"""GEXF of any version. Nodes are named by their ids, and times are ignored."""

from xml.etree.ElementTree import Element

from ...core.errors import listed, warn
from ...graph.graph import Graph
from ...graph.options import Field
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing, Schema
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS
_BUILT_IN_ATTRIBUTES = ("label", "weight", "kind")


def _schema(graph: Element, options: ReadOptions) -> Schema:
    schema = Schema(options)
    for noun in ("node", "edge"):
        for declared in graph.findall(f"attributes[@class='{noun}']/attribute"):
            key = declared.get("id", "")
            name = declared.get("title") or key
            if "weight" in (name.lower(), key) and name not in options.fields_in_use:
                name = "weight"  # It overrides an edge's own.
            default = next(map(text_of, declared.findall("default")), None)
            schema.declare(noun, key, name, declared.get("type", ""), default)
    return schema


def _attributes(item: Element, schema: Schema, changing: set[Field]) -> Item:
    """Return an item's attributes. Those that have several values are added to `changing`."""
    own: Item = {}
    for value in item.findall("attvalues/attvalue"):
        key = value.get("for") or value.get("id", "")
        name, meaning = schema.attribute(item.tag, key, value.get("value", ""))
        if own.get(name, meaning) != meaning:
            changing.add(name)
        own[name] = meaning
    built_in: Item = {key: item.attrib[key] for key in _BUILT_IN_ATTRIBUTES if key in item.attrib}
    return schema.defaults[item.tag] | built_in | own


def read(source: Source, options: ReadOptions) -> Graph:
    graph = parse(source, "gexf").findall("graph")[0]
    schema = _schema(graph, options)
    changing: set[Field] = set()
    listing = Listing(directed=graph.get("defaultedgetype") == "directed")
    for node in graph.iter("node"):
        listing.add_node(node.get("id"), _attributes(node, schema, changing))
    for edge in graph.iter("edge"):
        own_type = edge.get("type")
        is_arc = None if own_type is None else own_type == "directed"
        attributes = _attributes(edge, schema, changing)
        listing.add_edge(edge.get("source"), edge.get("target"), attributes, is_arc)
    if in_use := [name for name in options.fields_in_use if name in changing]:
        warn(f"the values of {listed(in_use)} change over time; took the last ones")
    return listing.graph(options)
