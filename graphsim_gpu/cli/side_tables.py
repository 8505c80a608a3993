"""The options `--node-table` and `--graph-table`, and the column that `--by` picks from them."""

from typing import Annotated

import numpy as np

from ..core.errors import InputError
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, name_array_of
from ..graph.names import Names, name_array
from ..graph.pairing import all_names
from ..io.side_tables import Noun, SideTable, read_side_table
from ..reports.table import looked_up
from ..reports.text import counted
from .help import OUTPUT
from .journal import note_input
from .options import option

NodeTable = Annotated[
    str | None, option(OUTPUT, "FILE", "Add this table's columns, with a row for each node.")
]
GraphTable = Annotated[
    str | None, option(OUTPUT, "FILE", "Add this table's columns, with a row for each graph.")
]


def read_table_of(path: str, names: Names, noun: Noun) -> SideTable:
    table = read_side_table(path, names, noun)
    n_matched = counted(np.count_nonzero(table.rows >= 0), noun)
    note_input(path, f"{counted(len(table.columns), 'column')} for {n_matched}, {table.matched_by}")
    return table


def node_table_of(path: str | None, graphs: list[Graph] | GraphSet) -> SideTable | None:
    """Read the table of the nodes of all these graphs, if there is one."""
    return None if path is None else read_table_of(path, all_names(graphs), "node")


def graph_table_of(path: str | None, graphs: GraphSet) -> SideTable | None:
    if path is None:
        return None
    return read_table_of(path, name_array(dict.fromkeys(graphs.names)), "graph")


def column_of_graphs(table: SideTable, heading: str, flag: str, graphs: GraphSet) -> np.ndarray:
    """Return each graph's cell in the column that a flag names. A graph without a row has none."""
    return looked_up(table.column(heading, flag), table.rows_of(name_array_of(graphs)))


def require_table_for(flag: str, value: str | None, table_flag: str, path: str | None) -> None:
    if value is not None and path is None:
        raise InputError(f"{flag} names a column of {table_flag}; pass that too")
