"""Cytoscape's SIF: `source type target ...`, or a lone node. The types can be edge labels."""

import re

from ...core.errors import shortened
from ...graph.graph import Graph
from ...graph.labels import Labels
from ..options import ReadOptions
from ..source import Source
from ..text.fields import is_comment
from .attributed import Listing

OPTIONS = ("edge_label", "member")
_is_header = re.compile(
    r"(source|from|src|\w+[1a]) (interaction|relation|edge)?_?(type)? (target|to|dst|\w+[2b])",
    re.IGNORECASE,
).fullmatch


def _fields(text: str, has_tabs: bool) -> list[str]:
    """Split a line into its fields. If a file has any tab, spaces belong to names."""
    if is_comment(text):
        return []
    fields = map(str.strip, text.split("\t" if has_tabs else None))
    return [field for field in fields if field]


def read(source: Source, options: ReadOptions) -> Graph:
    listing = Listing(directed=bool(options.directed))
    has_tabs = b"\t" in source.utf8
    for number, text in enumerate(source.all_lines(), 1):
        fields = _fields(text, has_tabs)
        if not listing.nodes and _is_header(" ".join(fields)):
            continue
        if len(fields) == 2:
            message = f"expected a source, a type and targets in {shortened(text)}"
            raise source.error(message, number)
        if fields:
            listing.add_neighbours(fields[0], fields[2:], {"type": "".join(fields[1:2])})
    relations = Labels.of(edge["type"] for edge in listing.edges)
    return listing.edge_list(options).of_relation(relations, options).graph(options)
