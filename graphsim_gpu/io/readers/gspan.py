"""gSpan text: `t # name` starts a graph, `v id label` adds a node, `e id id label` an edge.

All graphs are read into one disjoint union, so that a million small ones cost few objects.
"""

from array import array

import numpy as np

from ...graph.endpoints import NumberedEdges
from ...graph.graph import assemble
from ...graph.graphset import GraphSet, split_union
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..options import ReadOptions
from ..source import Source, shortened
from ..text.table import is_comment

OPTIONS = ()
_END_OF_GRAPHS = "-1"


def _labels(
    source: Source, noun: str, codes: "array[int]", code_of: dict[str | None, int]
) -> Labels | None:
    if set(code_of) <= {None}:
        return None
    if None in code_of:
        raise source.error(f"some {noun}s have a label and some have none; is the file cut short?")
    return Labels(np.array(codes, np.int32), Labels.from_text(code_of).values)


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    graph_names: list[str] = []
    first_nodes = array("q")
    ends = array("q")
    # Ids and labels repeat from graph to graph, so each is kept as a code into a dictionary.
    id_codes = array("q")
    node_label_codes = array("q")
    edge_label_codes = array("q")
    code_of_id: dict[str, int] = {}
    code_of_node_label: dict[str | None, int] = {}
    code_of_edge_label: dict[str | None, int] = {}
    number_of: dict[str, int] = {}  # Of the current graph's nodes, within the union.
    is_in_graph = False

    for line, text in enumerate(source.all_lines(), 1):
        letter, *fields = text.split() or ("",)
        if letter == "e" and 2 <= len(fields) <= 3:
            try:
                ends.extend((number_of[fields[0]], number_of[fields[1]]))
            except KeyError as missing:
                raise source.error(f"this graph has no node {missing}", line) from None
            label = fields[2] if len(fields) > 2 else None
            edge_label_codes.append(code_of_edge_label.setdefault(label, len(code_of_edge_label)))
        elif letter == "v" and fields and is_in_graph:
            node_id = fields[0]
            if node_id in number_of:
                raise source.error(f"node {node_id} is listed twice", line)
            number_of[node_id] = len(id_codes)
            id_codes.append(code_of_id.setdefault(node_id, len(code_of_id)))
            label = " ".join(fields[1:]) or None
            node_label_codes.append(code_of_node_label.setdefault(label, len(code_of_node_label)))
        elif letter == "t" and (words := " ".join(fields).replace("#", " ").split()):
            number_of = {}
            is_in_graph = words[0] != _END_OF_GRAPHS
            if is_in_graph:
                graph_names.append(words[0])
                first_nodes.append(len(id_codes))
        elif letter and letter != "x" and not is_comment(text):  # A miner lists supports after x.
            expected = "'t # name', then 'v id label' and 'e id id label'"
            raise source.error(f"expected {expected}, but found {shortened(text)}", line)

    node_labels = _labels(source, "node", node_label_codes, code_of_node_label)
    edge_labels = _labels(source, "edge", edge_label_codes, code_of_edge_label)
    node_names = names_from_text(list(code_of_id))[np.array(id_codes)]
    numbers = np.array(ends)
    edges = NumberedEdges(node_names, numbers[0::2], numbers[1::2])
    union = assemble(edges, None, options.direction(None), node_labels, edge_labels)
    node_offsets = np.append(first_nodes, len(id_codes)).astype(np.int64)
    return split_union(union, node_offsets, graph_names)
