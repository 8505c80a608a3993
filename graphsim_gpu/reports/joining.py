"""Side tables add their columns to a report's tables, and lend their names to its pictures."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..io.side_tables import SideTable
from .report import Namer, Naming, Report, own_names
from .results import Reportable, report_of
from .table import Table, looked_up
from .text import cell_text

_MAIN_COLUMNS = ("node", "graph", "period", "")
"""A side table's columns keep their own headings beside one of these or a table's only names.

Otherwise the heading of the names goes before theirs.
"""


def _namer(side: SideTable | None) -> Namer:
    if side is None or (heading := side.name_column) is None:
        return own_names

    def names_of(names: np.ndarray) -> list[str]:
        better = looked_up(side.columns[heading], side.rows_of(names)).tolist()
        return [cell_text(name) or own for name, own in zip(better, own_names(names))]

    return names_of


def _joined(table: Table, keys: tuple[str, ...], side: SideTable | None) -> Table:
    if side is None:
        return table
    for key in filter(table.columns.__contains__, keys):
        rows = side.rows_of(table.columns[key])
        prefix = "" if key in _MAIN_COLUMNS or len(keys) == 1 else f"{key}_"
        table = table.with_columns(
            {prefix + name: looked_up(cells, rows) for name, cells in side.columns.items()}
        )
    return table


class SideTables(NamedTuple):
    nodes: SideTable | None = None
    graphs: SideTable | None = None

    @property
    def naming(self) -> Naming:
        return Naming(_namer(self.nodes), _namer(self.graphs))

    def joined(self, table: Table) -> Table:
        """Return the table with the side tables' columns for each node and graph that it names."""
        return _joined(_joined(table, table.nodes, self.nodes), table.graphs, self.graphs)

    def report_of(self, result: Reportable) -> Report:
        """Return a result's report, with the side tables' names and columns."""
        report = report_of(result, self.naming)
        return replace(report, tables={name: self.joined(t) for name, t in report.tables.items()})
