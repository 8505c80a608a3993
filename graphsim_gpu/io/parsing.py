"""From a file of a known format, or from a table in memory, to finished graphs."""

from dataclasses import replace
from typing import TypeAlias

from ..core.errors import about, few_warnings
from ..graph.finishing import finished, finished_set
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, set_of
from .edge_list import EdgeList
from .formats import reader_of
from .frames import frame_of
from .members import chosen, matching, several_error
from .options import ReadOptions
from .source import Source

Parsed: TypeAlias = EdgeList | Graph | GraphSet
"""What a reader gives. The options that act on whole graphs are yet to be applied."""

TABLE = "the table"
"""What messages call a table in memory."""


def chosen_graphs(graphs: GraphSet, options: ReadOptions) -> GraphSet:
    """For a format whose only members are its graphs."""
    if options.member is None:
        return graphs
    return graphs[chosen(list(map(str, graphs.names)), options, "graph")]


def without_own_name(source: Source, options: ReadOptions) -> ReadOptions:
    """`member` may name the only file of an archive, which has been unpacked already."""
    is_unpacked = not source.label.endswith(source.name)
    if options.member is None or not is_unpacked:
        return options
    base_name = str(options.member).rpartition("/")[2]
    return replace(options, member=None) if matching([source.name], base_name) else options


def parse_source(source: Source, format: str, options: ReadOptions) -> Parsed:
    with about(source.label):
        reader = reader_of(format)
        options.refuse_all_but(reader.OPTIONS, format)
        options = without_own_name(source, options)
        parsed = reader.read(source, options)
        if "member" in reader.OPTIONS:
            return parsed
        if isinstance(parsed, GraphSet):
            return chosen_graphs(parsed, options)
        options.refuse_member()
        return parsed


def parse_table(table: object, options: ReadOptions) -> Parsed:
    from .readers import typed_table

    with about(TABLE):
        options.refuse_all_but(typed_table.OPTIONS, "table")
        return typed_table.read_frame(frame_of(table), options, "row")


def finish_graph(label: str, parsed: Parsed, options: ReadOptions) -> Graph:
    """`label` is what messages call the input, which must hold one graph."""
    with about(label):
        if isinstance(parsed, GraphSet):
            if len(parsed) != 1:
                raise several_error(parsed.names, "graph")
            parsed = parsed[0]
        return finished(parsed.graph(options) if isinstance(parsed, EdgeList) else parsed, options)


def finish_graphs(label: str, name: str, parsed: Parsed, options: ReadOptions) -> GraphSet:
    """`name` is for a graph that has none of its own."""
    if not isinstance(parsed, GraphSet):
        return set_of([finish_graph(label, parsed, options)], [name])
    with about(label), few_warnings():
        return finished_set(parsed, options)


def read_source(source: Source, format: str, options: ReadOptions) -> GraphSet:
    """All the graphs in one file."""
    return finish_graphs(source.label, source.stem, parse_source(source, format, options), options)
