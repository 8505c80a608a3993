"""GML. Nodes are named by their labels if those are distinct, as in networkx, and else by id."""

import html
import re
from typing import TypeAlias

from ...core.errors import shortened
from ...graph.graphset import GraphSet, set_of
from ...graph.options import Field
from ..options import ReadOptions
from ..source import Source
from . import attributed
from .attributed import Item, Listing, as_number
from .xml_tree import MAX_DEPTH

OPTIONS = attributed.OPTIONS
_TOKEN = re.compile(r'#[^\r\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
"""A token is a comment, a string, a bracket, or a bare word or number."""
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{2,8});")

Block: TypeAlias = list[tuple[str, object]]
"""A block stands between two brackets. Its keys may repeat, and have text or another block."""


def _parse(source: Source, labels: list[Field]) -> Block:
    """Parse the file. The `labels` that are written as real numbers become such."""
    text = source.utf8.decode()
    open_blocks: list[Block] = [[]]
    key = None  # One that still waits for its value.
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and token[0].isidentifier():
            key = token
        elif key is not None and token == "[" and len(open_blocks) <= MAX_DEPTH:
            block: Block = []
            open_blocks[-1].append((key, block))
            open_blocks.append(block)
            key = None
        elif key is not None and token not in ("[", "]"):
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            is_real = key in labels and token[0] != '"' and not token.lstrip("-").isdecimal()
            open_blocks[-1].append((key, as_number(value) if is_real else value))
            key = None
        else:
            line = text.count("\n", 0, match.start()) + 1
            if key and token == "[":
                raise source.error(f"blocks nest over {MAX_DEPTH} deep", line)
            raise source.error(f"unexpected {shortened(token)}", line)
    if key is not None or len(open_blocks) > 1:
        raise source.error("a [ or a quote is never closed: the file is cut short")
    return open_blocks[0]


def _blocks_named(block: Block, name: str) -> list[Block]:
    return [value for key, value in block if key == name and isinstance(value, list)]


def _attributes(block: Block) -> Item:
    return {key: value for key, value in block if not isinstance(value, list)}


def read(source: Source, options: ReadOptions) -> GraphSet:
    graphs = []
    for graph in _blocks_named(_parse(source, options.label_fields("node", "edge")), "graph"):
        listing = Listing(directed=_attributes(graph).get("directed") == "1")
        for node in map(_attributes, _blocks_named(graph, "node")):
            listing.add_node(node.pop("id", None), node)
        for edge in map(_attributes, _blocks_named(graph, "edge")):
            listing.add_edge(edge.pop("source", None), edge.pop("target", None), edge)
        graphs.append(listing.graph(options, name_attribute="label"))
    if not graphs:
        raise source.error("it has no block graph [ ... ]")
    return set_of(graphs, source.graph_names(len(graphs)))
