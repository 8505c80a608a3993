"""Edge lists: plain, CSV and TSV, and the dialects of SNAP, KONECT, Gephi, STRING and networkx."""

import re

import numpy as np

from ...core.errors import warn
from ...core.types import Bools, Float64s
from ...graph.endpoints import NumberedEdges
from ...graph.labels import Labels
from ..decisions import decide
from ..edge_list import EdgeList
from ..edge_table import EdgeTable
from ..options import ReadOptions
from ..source import Source, shortened
from ..text import cells
from ..text.evidence import are_unix_times
from ..text.headers import may_be_header
from ..text.layout import read_layout
from ..text.roles import NAME_THE_ENDS, Roles
from ..text.time_column import Timing, times_of_numbers, times_of_texts
from ..text.times import Times
from . import networkx_rows
from .declarations import lasting_rows, read_declarations

OPTIONS = ("weight", "edge_label", "source", "target", "member")

_THIRD_COLUMN = 2
_SORTED_BY_CHANCE_UNDER = 1000
"""So many weights do not rise from first to last; times do."""
_ORDINALS = {3: "third", 4: "fourth"}


def _looks_like_time(numbers: Float64s) -> bool:
    if not len(numbers):
        return False
    lowest = numbers.min()
    highest = numbers.max()
    # A few round figures are weights.
    if are_unix_times(lowest, highest) and (len(numbers) > 3 or np.any(numbers % 10**8)):
        return True
    if len(numbers) < _SORTED_BY_CHANCE_UNDER or not lowest < highest:
        return False
    return bool(np.all(numbers[1:] >= numbers[:-1]))


def _names_in_options(options: ReadOptions, timing: Timing | None) -> list[str]:
    """Those that the caller gave for columns."""
    label = options.label_field("edge")
    fields: list[object] = [options.source, options.target, timing.column if timing else None]
    fields += label if isinstance(label, list | tuple) else [label]
    if options.weight != "weight":
        fields.append(options.weight)
    return [field for field in fields if isinstance(field, str) and not field.isdecimal()]


class _TextTable(EdgeTable):
    def __init__(self, source: Source, options: ReadOptions, timing: Timing | None) -> None:
        self._source = source
        self.options = options
        self._is_timed = timing is not None
        self._layout = layout = read_layout(source, _names_in_options(options, timing))
        self._table = layout.table
        self._declared = read_declarations(layout.comments)
        self.declared_direction = self._declared.directed
        self.roles = Roles(
            options,
            layout.header,
            self._table.width,
            layout.sample_of,
            timing.column if timing else None,
        )
        if self._declared.is_konect and not options.names_an_end:
            self.roles.ends = (0, 1)
            decide("ends", "column 1 and column 2", "KONECT's format says so")
        if options.source is not None and options.target is not None and not layout.header:
            self._allow_ragged_tails()

    def _allow_ragged_tails(self) -> None:
        """Once the caller has named every column in use, those after them do not matter."""
        roles = self.roles
        guesses_weight = self.options.weight_field == "weight" and self._table.width > 2
        if not (guesses_weight or self._is_timed):
            self._table.n_used = 1 + max(*roles.ends, *roles.labels, roles.named_weight or 0)

    def edges(self) -> NumberedEdges:
        edges = cells.endpoints(self._table, *self.roles.ends)
        self._refuse_missing_rows()
        self._refuse_size_line()
        self._refuse_repeated_header(edges)
        self._warn_of_unusual_header(edges)
        return self._declared.with_all_nodes(edges)

    def _refuse_missing_rows(self) -> None:
        if len(self._table) < self._declared.n_rows:
            raise self._source.error(
                f"{self._declared.n_rows:,} edges are declared, but {len(self._table):,} follow: "
                "the file is cut short. If you removed edges on purpose, delete this line",
                self._declared.size_line,
            )

    def _refuse_size_line(self) -> None:
        if self._source.suffix != ".mtx" or not self._layout.sample:
            return
        n_nodes, *rest = self._layout.sample[0]
        if rest == [n_nodes, str(len(self._table) - 1)]:
            raise self._table.error(
                "this is the size line of a Matrix Market file that lost its banner; restore that",
                0,
            )

    def _refuse_repeated_header(self, edges: NumberedEdges) -> None:
        """As when files were joined."""
        header = self._layout.header
        if not header or edges.names.dtype != object:
            return
        source_name, target_name = (header[min(end, len(header) - 1)] for end in self.roles.ends)
        is_source_name = edges.names == source_name
        if not is_source_name.any():
            return
        is_target_name = edges.names == target_name
        rows = np.flatnonzero(is_source_name[edges.sources] & is_target_name[edges.targets])
        if rows.size:
            raise self._table.error("the header stands here again; delete this line", int(rows[0]))

    def _warn_of_unusual_header(self, edges: NumberedEdges) -> None:
        if self._layout.header or edges.names.dtype != object or len(edges.names) < 2:
            return
        first, second = (self.roles.cells(end).texts for end in self.roles.ends)
        if may_be_header(first[0], second[0], first[1:] + second[1:]):
            warn(
                f"its first edge, from {first[0]!r} to {second[0]!r}, may be a header; if it is, "
                f"pass source={first[0]!r} and target={second[0]!r} (--source, --target)"
            )

    def weights(self) -> Float64s | None:
        if self.options.weight_field == "weight" and not self.roles.has_names:
            return self._konect_weights() if self._declared.is_konect else self._weights_by_place()
        column = self.roles.weight_by_name()
        return None if column is None else self._weights_in(column)

    def _weights_in(self, column: int) -> Float64s:
        return cells.weights(self._table, column, self.options.negative)

    def _konect_weights(self) -> Float64s | None:
        kind = self._declared.weights
        decide("weights", kind or "as in column 3", "KONECT's first line says so")
        if kind == "dynamic":
            return None
        if self.roles.weight_by_place() is None:
            return np.ones(len(self._table)) if kind == "positive" else None
        weights = self._weights_in(_THIRD_COLUMN)
        if kind == "unweighted" and (np.all(weights == 1) or _looks_like_time(weights)):
            return None
        return weights

    def _weights_by_place(self) -> Float64s | None:
        """Where nothing names the columns, the third holds weights unless it shows otherwise."""
        column = self.roles.weight_by_place()
        if column is None or self.roles.cells(column).are_dates:
            decide("weights", "none", "no number follows the ends")
            return None
        sample = self.roles.cells(column).texts
        number = column + 1
        place = _ORDINALS.get(number, f"{number}th")
        if not any(map(cells.is_number, sample)):
            raise self._table.error(
                f"the {place} field, {shortened(sample[0])}, is not a weight. If it is a node, "
                f"{NAME_THE_ENDS}; if it is a label, pass edge_label={number} (--edge-label); and "
                "if the first two fields are the edge, weight=None (--unweighted) ignores it",
                0,
            )
        weights = self._weights_in(column)
        if not self._is_timed and _looks_like_time(weights):
            raise self._source.error(
                f"the {place} column looks like a time, not a weight; pass weight=None "
                f"(--unweighted) to ignore it, or weight={number} (--weight) if it is a weight"
            )
        decide("weights", self.roles.name_of(column), "it holds the numbers beside the ends")
        return weights

    def labels_in(self, column: int) -> Labels:
        return cells.labels(self._table, column)

    def times_in(self, column: int, timing: Timing) -> Times:
        table = self._table
        if (date_column := self.date_beside(column)) is not None:
            dates, clocks = (cells.texts(table.columns[at]) for at in (date_column, column))
            return times_of_texts(list(map("{} {}".format, dates, clocks)), timing, table.error)
        first_cell = self.roles.cells(column).texts[0]
        if timing.wants_text or not (cells.is_number(first_cell) or timing.format):
            return times_of_texts(table.columns[column], timing, table.error)
        name = (self._layout.header or [])[column : column + 1]
        return times_of_numbers(cells.reals(table, column), "".join(name), timing, table.error)

    def lasting_rows(self, rows: EdgeList) -> Bools | None:
        """If rows also remove edges, those that make the graph at the end."""
        table = self._table
        if self._declared.weights != "dynamic" or table.width < 3:
            return None
        if self._is_timed:
            raise self._source.error(
                "in this dynamic KONECT network, rows also remove edges, so those of a period are "
                "not its graph; read_graph gives the graph at the end"
            )
        times = cells.reals(table, 3) if table.width > 3 else np.zeros(len(table))
        return lasting_rows(rows.edges, cells.reals(table, _THIRD_COLUMN), times, rows.directed)


def read_timed(source: Source, options: ReadOptions, timing: Timing | None) -> EdgeList:
    table = _TextTable(source, options, timing)
    rows = table.edge_list(timing)
    lasting = table.lasting_rows(rows)
    return rows if lasting is None else rows.take(lasting)


def read(source: Source, options: ReadOptions) -> EdgeList:
    if row := networkx_rows.row_pattern(source):
        return networkx_rows.read(source, options, row)
    if not re.search(rb"\S", source.utf8):
        warn("it is empty, and so is its graph")
    return read_timed(source, options, None)
