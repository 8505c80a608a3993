"""In an adjacency list, as networkx writes it, each line is a node and then its neighbours."""

from ...graph.graph import Graph
from ..foreign import MULTILINE_ADJLIST
from ..options import ReadOptions
from ..source import Source
from ..text.fields import is_comment
from .attributed import Listing

OPTIONS = ()


def read(source: Source, options: ReadOptions) -> Graph:
    if not source.utf8.strip():
        raise source.error("it is empty")
    listing = Listing(directed=bool(options.directed))
    lines = source.all_lines()
    if lines[1:] and lines[1].startswith("# GMT "):  # networkx starts with three comments.
        lines = lines[3:]
    else:
        lines = [text for text in lines if not is_comment(text)]
    delimiter = next((mark for mark in "\t;,|" if any(mark in text for text in lines)), None)
    for text in filter(str.strip, lines):
        if text.endswith("}"):
            raise MULTILINE_ADJLIST.error()
        node, *neighbours = map(str.strip, text.split(delimiter))
        listing.add_neighbours(node.removesuffix(":"), list(filter(None, neighbours)), {})
    return listing.graph(options)
