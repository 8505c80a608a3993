"""JSON with a list of `nodes` and one of `links` or `edges`, as networkx and D3 write it."""

import json
from collections.abc import Hashable

import numpy as np

from ...core.errors import InputError, one_line
from ...graph.attributes import Attributes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.graphset import GraphSet, set_of
from ...graph.labels import plain_values
from ...graph.libraries.attributed import attributed_graph
from ...graph.names import Names, key_of
from ...runtime.memory import require_memory
from ..decisions import decide
from ..foreign import CYTOSCAPE_JSON, OTHER_JSON
from ..options import ReadOptions
from ..source import Source
from . import attributed

OPTIONS = attributed.OPTIONS
_OBJECT_GROWTH = 30
"""As Python's objects, a document takes up to this many times its size in the file."""
_ENDS = (("source", "target"), ("from", "to"))


def _items(value: object, noun: str) -> list[dict]:
    if isinstance(value, dict) and all(isinstance(item, dict) for item in value.values()):
        return [{"id": key, **item} for key, item in value.items()]
    if isinstance(value, list):
        if noun == "node" and all(isinstance(item, str | int) for item in value):
            return [{"id": item} for item in value]
        if all(isinstance(item, dict) for item in value):
            return value
    raise InputError(f"its {noun}s must be a list of objects")


def _ends(edges: list[dict]) -> list[Hashable]:
    """Each edge's source and then its target, taken out of its attributes."""
    keys = next((pair for pair in _ENDS if edges and pair[0] in edges[0]), _ENDS[0])
    ends = [edge.pop(key, None) for edge in edges for key in keys]
    if None in ends:
        raise InputError(f"edge number {ends.index(None) // 2 + 1} lacks an end")
    # After a simulation, D3 has put the nodes themselves there.
    return plain_values(
        [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]
    )


def _names(nodes: Attributes) -> Names:
    for attribute in ("id", "key", "name", "label"):
        is_id = attribute in ("id", "key") and attribute in nodes.names
        if is_id or nodes.tell_apart(attribute):
            decide("names", f"the attribute {attribute!r}", "it tells the nodes apart")
            return nodes.node_names(attribute)
    return np.arange(nodes.count)


def _numbers_of(ends: list[Hashable], names: Names, has_ids: bool) -> np.ndarray:
    """Ends are names, or in D3's older form positions in the list of nodes."""
    are_positions = all(type(end) is int and 0 <= end < len(names) for end in ends)
    number_of = {key_of(name): number for number, name in enumerate(names.tolist())}
    numbers = [number_of.get(key_of(end), -1) for end in ends]
    if are_positions and (not has_ids or -1 in numbers):
        decide("ends", "positions in the list of nodes", "they are numbers, and no ids")
        return np.array(ends, np.int64)
    if -1 in numbers:
        raise InputError(
            f"an edge ends at {ends[numbers.index(-1)]!r}, which is not among the nodes"
        )
    return np.array(numbers, np.int64)


def _graph_in(document: object, options: ReadOptions) -> Graph:
    if isinstance(document, dict) and "nodes" not in document:
        if "elements" in document:
            raise CYTOSCAPE_JSON.error()
        document = document.get("graph")  # As in the JSON Graph Format.
    if not isinstance(document, dict):
        raise OTHER_JSON.error()
    if "nodes" not in document or not {"links", "edges"} & document.keys():
        raise OTHER_JSON.error()
    node_items = _items(document["nodes"], "node")
    edge_items = _items(document.get("links", document.get("edges")), "edge")
    if node_items and node_items[0].keys() >= {"data"} and "id" not in node_items[0]:
        raise CYTOSCAPE_JSON.error()
    ends = _ends(edge_items)
    nodes = Attributes.of_items("node", node_items)
    edges = Attributes.of_items("edge", edge_items)
    names = _names(nodes)
    numbers = _numbers_of(ends, names, has_ids=bool({"id", "key"} & set(nodes.names)))
    if options.node_name is None:
        attributed.warn_of_unused_names(names, nodes, options)
    usual = edges.usual_weight(attributed.as_number) if options.weight_field == "weight" else None
    if usual not in (None, "weight"):
        decide("weights", f"the attribute {usual!r}", "it has a usual name")
        edge_items = [{**edge, "weight": edge.get(usual)} for edge in edge_items]
        edges = Attributes.of_items("edge", edge_items)
    numbered = NumberedEdges(names, numbers[0::2], numbers[1::2])
    directed = options.direction(document.get("directed") is True)
    return attributed_graph(numbered, nodes, edges, directed, options)


def read(source: Source, options: ReadOptions) -> GraphSet:
    require_memory(
        _OBJECT_GROWTH * len(source.utf8), f"parsing {source.label}", "convert it to CSV"
    )
    try:
        document = json.loads(source.utf8)
        several = document.get("graphs", [document]) if isinstance(document, dict) else document
        if not isinstance(several, list) or not several:
            raise OTHER_JSON.error()
        graphs = [_graph_in(item, options) for item in several]
    except RecursionError:
        raise source.error("its JSON nests too deep") from None
    except InputError:
        raise
    except ValueError as error:
        raise source.error(f"the JSON is cut short or malformed ({one_line(error)})") from None
    return set_of(graphs, source.graph_names(len(graphs)))
