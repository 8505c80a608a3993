"""JSON holds a graph as lists of `nodes` and of `links` or `edges`, or a table as a list of rows.

networkx, D3, Cytoscape, graphology and the JSON Graph Format each have a dialect of the first.
"""

import json
from collections.abc import Hashable
from typing import cast

from ...core.errors import InputError, one_line
from ...graph.attributes import Attributes
from ...graph.graph import Graph
from ...graph.graphset import GraphSet, set_of
from ...graph.labels import plain_values
from ...graph.names import key_of, name_array
from ...runtime.memory import require_memory
from ..decisions import decide
from ..foreign import OTHER_JSON
from ..options import ReadOptions
from ..source import Source
from ..tables.frames import table_of_records
from ..tables.table import Table
from . import attributed
from .attributed import Listing

OPTIONS = (*attributed.OPTIONS, "source", "target")
_OBJECT_GROWTH = 30
"""As Python's objects, a document takes up to this many times its size in the file."""
_ENDS = (("source", "target"), ("from", "to"))
_WRAPPERS = ("data", "attributes", "metadata")
"""Some dialects keep a node's or an edge's attributes under one of these keys."""


def _items(value: object, noun: str) -> list[dict]:
    if isinstance(value, dict) and all(isinstance(item, dict) for item in value.values()):
        value = [{"id": key, **item} for key, item in value.items()]
    if (
        isinstance(value, list)
        and noun == "node"
        and all(isinstance(item, str | int) for item in value)
    ):
        return [{"id": item} for item in value]
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise InputError(f"its {noun}s must be a list of objects")
    for item in value:
        for key in _WRAPPERS:
            if isinstance(item.get(key), dict):
                item.update(item.pop(key) | item)
    return value


def _ends(edges: list[dict]) -> list[Hashable]:
    """Take each edge's source and then its target out of its attributes."""
    keys = next((pair for pair in _ENDS if edges and pair[0] in edges[0]), _ENDS[0])
    ends = [edge.pop(key, None) for edge in edges for key in keys]
    if None in ends:
        raise InputError(f"edge number {ends.index(None) // 2 + 1} lacks an end")
    # After a simulation, D3 has put the nodes themselves there.
    return plain_values(
        [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]
    )


def _ids(nodes: list[dict], ends: list[Hashable]) -> tuple[list[Hashable], list[Hashable]]:
    """Return each node's id, and the ends as ids, since D3's older form gives their positions."""
    attributes = Attributes.of_items("node", nodes)
    keys = [key for key in ("id", "key") if key in attributes.names]
    key = next(iter(keys or filter(attributes.tell_apart, ("name", "label"))), None)
    ids: list = list(range(len(nodes))) if key is None else attributes.node_names(key).tolist()
    are_positions = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    # One end that is an id shows that a node is missing, and not that the ends are positions.
    if are_positions and (not keys or set(map(key_of, ids)).isdisjoint(map(key_of, ends))):
        decide("ends", "positions in the list of nodes", "they are numbers, and no ids")
        return ids, [ids[cast(int, end)] for end in ends]
    return ids, ends


def _graph_in(document: object, is_wrapped: bool, options: ReadOptions) -> Graph:
    """Read one graph. If it `is_wrapped` in `graph` or `graphs`, it is in the JSON Graph Format."""
    if isinstance(document, dict) and isinstance(document.get("elements"), dict):
        document = document | document["elements"]
    if not isinstance(document, dict) or not {"links", "edges", "adjacency"} & document.keys():
        raise OTHER_JSON.error()
    nodes = _items(document.get("nodes"), "node")
    if isinstance(rows := document.get("adjacency"), list):
        edges = [
            {**edge, "source": node.get("id"), "target": edge.get("id")}
            for node, row in zip(nodes, rows)
            for edge in _items(row, "edge")
        ]
    else:
        edges = _items(document.get("links", document.get("edges")), "edge")
    ids, ends = _ids(nodes, _ends(edges))

    # In graphology and the JSON Graph Format, edges are directed unless the file says otherwise.
    is_graphology = bool(nodes) and "key" in nodes[0] and "id" not in nodes[0]
    directed = document.get("directed", "edges" in document and (is_wrapped or is_graphology))
    if isinstance(settings := document.get("options"), dict) and "type" in settings:
        directed = settings["type"] != "undirected"
    listing = Listing(
        directed is True, ids=name_array(ids), nodes=dict(zip(map(key_of, ids), nodes))
    )
    for edge, source, target in zip(edges, ends[0::2], ends[1::2]):
        is_arc = edge.get("directed", directed) is True and not edge.get("undirected")
        listing.add_edge(key_of(source), key_of(target), edge, is_arc)
    return listing.graph(options)


def _parse(source: Source) -> object:
    try:
        return json.loads(source.utf8)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(text) for text in source.all_lines() if text.strip()]  # One on each line.


def read(source: Source, options: ReadOptions) -> GraphSet | Table:
    job = f"parsing {source.label}"
    require_memory(_OBJECT_GROWTH * len(source.utf8), job, "convert it to CSV")
    try:
        several = _parse(source)
        is_wrapped = isinstance(several, dict) and not {"nodes", "elements"} & several.keys()
        if isinstance(several, dict):
            several = several.get("graphs", [several.get("graph")]) if is_wrapped else [several]
        if not isinstance(several, list) or not several:
            raise OTHER_JSON.error()
        if all(isinstance(row, dict) and not {"nodes", "elements"} & row.keys() for row in several):
            return table_of_records(several)
        options.refuse_all_but(attributed.OPTIONS, "json")
        graphs = [_graph_in(item, is_wrapped, options) for item in several]
    except RecursionError:
        raise source.error("its JSON nests too deep") from None
    except InputError:
        raise
    except ValueError as error:
        raise source.error(f"the JSON is cut short or malformed ({one_line(error)})") from None
    return set_of(graphs, source.graph_names(len(graphs)))
