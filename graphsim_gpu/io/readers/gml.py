"""GML. Nodes are named by their labels if those are distinct, as in networkx, and else by id."""

import html
import re
from typing import Any

from ...graph.graphset import GraphSet, set_of
from ..source import ReadOptions, Source, shortened
from . import attributed
from .xml_tree import MAX_DEPTH

OPTIONS = attributed.OPTIONS
_TOKEN = re.compile(r'#[^\r\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{2,8});")
Block = list[tuple[str, Any]]


def _parse(source: Source) -> Block:
    text, key = source.utf8.decode(), None
    stack: list[Block] = [[]]
    for match in _TOKEN.finditer(text):
        if (token := match[0])[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and token[0].isidentifier():
            key = token
        elif key is not None and token == "[" and len(stack) <= MAX_DEPTH:
            stack.append([])
            stack[-2].append((key, stack[-1]))
            key = None
        elif key is not None and token not in ("[", "]"):
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            stack[-1].append((key, value))
            key = None
        else:
            problem = (
                f"blocks nest over {MAX_DEPTH} deep"
                if key and token == "["
                else f"unexpected {shortened(token)}"
            )
            raise source.error(problem, text.count("\n", 0, match.start()) + 1)
    if key is not None or len(stack) > 1:
        raise source.error("a [ or a quote is never closed: the file is cut short")
    return stack[0]


def _blocks(block: Block, name: str) -> list[Block]:
    return [value for key, value in block if key == name and isinstance(value, list)]


def _plain(block: Block) -> attributed.Attributes:
    return {key: value for key, value in block if isinstance(value, str)}


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    graphs = []
    for graph in _blocks(_parse(source), "graph"):
        listing = attributed.Listing(_plain(graph).get("directed") == "1")
        for node in map(_plain, _blocks(graph, "node")):
            listing.add_node(node.pop("id", None), node)
        for edge in map(_plain, _blocks(graph, "edge")):
            listing.add_edge(edge.pop("source", None), edge.pop("target", None), edge)
        graphs.append(listing.graph(options, "label"))
    if not graphs:
        raise source.error("it has no block graph [ ... ]")
    return set_of(graphs, source.names_for(len(graphs)))
