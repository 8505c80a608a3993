"""A chosen reading is carried out here: its reader parses the input, and graphs are finished."""

from dataclasses import replace
from importlib import import_module
from typing import TypeAlias

from ..core.errors import InputError, about, few_warnings
from ..graph.finishing import finished
from ..graph.finishing_sets import finished_set
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, set_of
from .detection.choice import accept, reading_of_table
from .detection.reading import Reading
from .edge_list import EdgeList
from .formats import READERS
from .members import chosen, matching, several_error
from .options import ReadOptions
from .source import Source
from .tables.frames import table_of
from .tables.table import Table

Parsed: TypeAlias = EdgeList | Graph | GraphSet
"""A reader gives one of these. The options that act on whole graphs are yet to be applied."""

TABLE = "the table"
"""Messages call a table in memory so."""
_MODULES = READERS | {"networkx": "networkx_rows"}
_FORMATS_WITH_TIMES = ("edgelist", "parquet", "feather", "json", "npy")


def chosen_graphs(graphs: GraphSet, options: ReadOptions) -> GraphSet:
    """Return the graphs that `member` picks, for a format that has no other members."""
    if options.member is None:
        return graphs
    return graphs[chosen(list(map(str, graphs.names)), options, "graph")]


def _without_own_name(source: Source, options: ReadOptions) -> ReadOptions:
    """Drop a `member` that names the only file of an archive, which has been unpacked already."""
    is_unpacked = not source.label.endswith(source.name)
    if options.member is None or not is_unpacked:
        return options
    base_name = str(options.member).rpartition("/")[2]
    return replace(options, member=None) if matching([source.name], base_name) else options


def _untimed_error(format: str) -> InputError:
    if format == "arrow":
        return InputError("stored graphs are cut into periods already; use read_graphs")
    return InputError(
        f"it is in the format {format}, but snapshots need a table with a column of times; "
        "for graphs that are cut into periods already, use read_graphs"
    )


def _parse(reading: Reading, source: Source | None, options: ReadOptions) -> Parsed:
    """Accept a reading and run its reader. A file that holds a typed table takes two rounds."""
    accept(reading, options)
    if options.timing and reading.format not in _FORMATS_WITH_TIMES:
        raise _untimed_error(reading.format)
    reader = import_module(f"{__package__}.readers.{_MODULES[reading.format]}")
    options.refuse_all_but(reader.OPTIONS, reading.format)
    if reading.layout is None:
        parsed = reader.read(source, options)
    else:
        stem = "row" if source is None else source.stem
        parsed = reader.read_table(reading.table, reading.layout, options, stem)

    if isinstance(parsed, Table):
        return _parse(reading_of_table(parsed, options), source, options)
    if options.timing and not isinstance(parsed, EdgeList):
        raise _untimed_error(reading.format)
    if "member" in reader.OPTIONS:
        return parsed
    if isinstance(parsed, GraphSet):
        return chosen_graphs(parsed, options)
    options.refuse_member()
    return parsed


def parse_source(source: Source, reading: Reading, options: ReadOptions) -> Parsed:
    with about(source.label):
        return _parse(reading, source, _without_own_name(source, options))


def parse_frame(frame: object, options: ReadOptions) -> Parsed:
    with about(TABLE):
        return _parse(reading_of_table(table_of(frame), options), None, options)


def finish_graph(label: str, parsed: Parsed, options: ReadOptions) -> Graph:
    """Return the one graph of an input, which messages call `label`."""
    with about(label):
        if isinstance(parsed, GraphSet):
            if len(parsed) != 1:
                raise several_error(parsed.names, "graph")
            parsed = parsed[0]
        if isinstance(parsed, EdgeList):
            parsed, options = parsed.with_counts(options)
            parsed = parsed.graph(options)
        return finished(parsed, options)


def finish_graphs(label: str, name: str, parsed: Parsed, options: ReadOptions) -> GraphSet:
    """Return all the graphs of an input. A single one gets this `name`."""
    if not isinstance(parsed, GraphSet):
        return set_of([finish_graph(label, parsed, options)], [name])
    with about(label), few_warnings():
        return finished_set(parsed, options)
