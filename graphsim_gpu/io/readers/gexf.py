"""GEXF of any version. Nodes are named by their ids, and times are ignored."""

from xml.etree.ElementTree import Element

from ...core.errors import listed, warn
from ...graph.graph import Graph
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing
from .xml_tree import parse, text_of

OPTIONS = attributed.OPTIONS
_BUILT_IN_ATTRIBUTES = ("label", "weight", "kind")


class _Schema:
    """The attributes that a file declares for its nodes and edges, with their defaults."""

    def __init__(self, graph: Element, options: ReadOptions) -> None:
        self._titles: dict[tuple[str | None, str | None], str] = {}
        self._aliases: dict[str, str] = {}
        self._in_use = options.fields_in_use
        self.changing: set[str] = set()
        """The attributes in use that have several values for one node or edge."""
        self._defaults: dict[str | None, Item] = {}
        for group in graph.findall("attributes"):
            tag = group.get("class")
            for declared in group.findall("attribute"):
                title = declared.get("title", "")
                if tag == "edge" and "weight" in (title.lower(), declared.get("id")):
                    self._aliases[title] = "weight"  # It overrides an edge's own weight.
                self._titles[tag, declared.get("id")] = title
                # Every item gets a copy of the defaults, so only those in use are kept.
                if title in options.fields_in_use:
                    for default in declared.findall("default"):
                        self._defaults.setdefault(tag, {})[title] = text_of(default)

    def attributes_of(self, item: Element) -> Item:
        found = dict(self._defaults.get(item.tag, {}))
        found |= {key: item.attrib[key] for key in _BUILT_IN_ATTRIBUTES if key in item.attrib}
        timed: Item = {}
        for value in item.findall("attvalues/attvalue"):
            key = value.get("for") or value.get("id", "")
            title = self._titles.get((item.tag, key)) or key
            text = value.get("value", "")
            for name in {title, self._aliases.get(title, title)}:
                if timed.get(name, text) != text and name in self._in_use:
                    self.changing.add(name)
                timed[name] = text
        return found | timed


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
    if schema.changing:
        warn(
            f"the values of {listed(sorted(schema.changing))} change over time; took the last ones"
        )
    return listing.graph(options)
