"""Two files read onto the nodes of both, for a measure that pairs nodes by name.

Read apart, each graph would be sorted by its own numbering, and one or both again by the common
one. Here the names are united first, so each matrix is sorted once and exists once.
"""

import os
from dataclasses import replace

from ..core.types import Bools, FilePath, Int32s
from ..graph.endpoints import NumberedEdges
from ..graph.graph import Graph, storage_of
from ..graph.names import Names
from ..graph.pairing import absent_nodes, pair_names
from ..runtime.bulk import look_up
from ..runtime.progress import portion
from .edge_list import EdgeList
from .load import (
    PARSING_SHARE,
    WITH_WEIGHTS,
    GraphLike,
    as_graphs,
    for_each_file,
    graph_of,
    is_path,
    parse_file,
    refuse_written_molecules,
)
from .options import ReadOptions
from .parsing import finish_graph


def _renumber(listed: EdgeList, names: Names, new_numbers: Int32s | None) -> None:
    _, sources, targets = listed.edges
    if new_numbers is not None:
        sources = look_up(new_numbers, sources)
        targets = look_up(new_numbers, targets)
    listed.edges = NumberedEdges(names, sources, targets)


def read_paired(a: FilePath, b: FilePath, options: ReadOptions) -> list[Graph]:
    """Read two graphs. If both files are edge lists, each also gets the other's nodes."""
    with portion(PARSING_SHARE):
        parsed = for_each_file(lambda path: parse_file(path, options), [a, b])
    edge_lists = [item for item in parsed if isinstance(item, EdgeList)]
    paddings: list[Bools | None] = [None, None]
    # A density and a list of names are both for a graph's own nodes.
    if len(edge_lists) == 2 and options.density is None and options.node_names is None:
        names, new_numbers = pair_names(*(listed.edges.names for listed in edge_lists))
        for side in range(2):
            paddings[side] = absent_nodes(
                len(edge_lists[side].edges.names), len(names), new_numbers[side]
            )
            _renumber(edge_lists[side], names, new_numbers[side])
    del edge_lists

    graphs = []
    for path, is_padding in zip((a, b), paddings):
        with portion(1 / len(parsed)):
            # Taken out of the list, so that its edges are freed before the next graph is sorted.
            graph = finish_graph(os.fsdecode(path), parsed.pop(0), options)
        if is_padding is not None and is_padding.any():
            graph = Graph(replace(storage_of(graph), is_padding=is_padding))
        graphs.append(graph)
    return graphs


def as_paired(a: GraphLike, b: GraphLike, may_pad: bool) -> list[Graph]:
    """Convert the two graphs of a call that keeps neither, so they may share a matrix's memory.

    Args:
        may_pad: Whether each may get the other's nodes.
    """
    if not (is_path(a) or is_path(b)):
        return [graph_of(obj, WITH_WEIGHTS, borrow=True) for obj in (a, b)]
    refuse_written_molecules(a, b)
    if may_pad and is_path(a) and is_path(b):
        return read_paired(a, b, WITH_WEIGHTS)
    return as_graphs(a, b)
