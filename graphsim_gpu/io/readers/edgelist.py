"""Edge lists: plain, CSV and TSV, and the dialects of SNAP, KONECT, Gephi, STRING and networkx."""

import ast
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.errors import warn
from ...core.types import Bools, Float64s
from ...graph.convert import Field, attribute_labels, edge_weights
from ...graph.endpoints import NumberedEdges
from ...graph.labels import Labels
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..source import Line, Source, shortened
from ..text import cells
from ..text.layout import read_layout
from ..text.roles import Roles
from ..text.table import is_comment
from ..text.times import TimedEdges, times_in_column

OPTIONS = ("weight", "edge_label", "source", "target")

_THIRD_COLUMN = 2
_SORTED_BY_CHANCE_UNDER = 1000
"""So many weights do not rise from first to last; times do."""
_KONECT_TYPE = re.compile(r"%\s*(?P<structure>sym|asym|bip)\b\s*(?P<weights>\w*)")
_KONECT_SIZE = re.compile(r"%\s*([0-9]{1,18}) [0-9]+ [0-9]+")
_SNAP_DIRECTION = re.compile(r"[#%]\s*(?P<un>un)?directed (graph|network)", re.IGNORECASE)
_SNAP_SIZE = re.compile(r"#\s*Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})\b")
_starts_with_date = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").match
_NETWORKX_ROW = re.compile(r"\s*+(\S++)\s++(\S++)\s++(\{.*\})\s*+")
_LONGEST_DICTIONARY = 10**4


@dataclass
class _Declared:
    """What the comments above an edge list say about it. `size_line` is where `n_rows` stands."""

    directed: bool | None = None
    bipartite: bool = False
    weighted: bool | None = None
    n_rows: int = 0
    size_line: int = 0


def _read_declarations(comments: list[Line]) -> _Declared:
    declared = _Declared()
    if comments and (konect := _KONECT_TYPE.match(comments[0].text)):
        declared.directed = konect["structure"] == "asym"
        declared.bipartite = konect["structure"] == "bip"
        declared.weighted = konect["weights"] != "unweighted"
        if len(comments) > 1 and (size := _KONECT_SIZE.match(comments[1].text)):
            declared.n_rows = int(size[1])
            declared.size_line = comments[1].number
        return declared
    for line in comments:
        if declared.directed is None and (direction := _SNAP_DIRECTION.match(line.text)):
            declared.directed = not direction["un"]
        if size := _SNAP_SIZE.match(line.text):
            declared.n_rows = int(size[1])
            declared.size_line = line.number
    return declared


def _looks_like_time(numbers: Float64s) -> bool:
    if not len(numbers):
        return False
    lowest = numbers.min()
    highest = numbers.max()
    # The years 1985 to 2065, in seconds or milliseconds. A few round figures are weights.
    is_unix = any(4.8e8 * unit <= lowest and highest <= 3e9 * unit for unit in (1, 1000))
    if is_unix and (len(numbers) > 3 or np.any(numbers % 10**8)):
        return True
    if len(numbers) < _SORTED_BY_CHANCE_UNDER or not lowest < highest:
        return False
    return bool(np.all(numbers[1:] >= numbers[:-1]))


class _EdgeTable:
    """An edge list whose columns have been given their roles."""

    def __init__(self, source: Source, options: ReadOptions, time: Field | None = None) -> None:
        self._source = source
        self._options = options
        ends = (options.source, options.target)
        wanted = [name for name in ends if isinstance(name, str) and not name.isdecimal()]
        self._layout = read_layout(source, wanted)
        self._declared = _read_declarations(self._layout.comments)
        self.table = self._layout.table
        self.roles = Roles(source, options, self._layout.header, self.table.width, time)

    def edges(self) -> NumberedEdges:
        edges = cells.endpoints(self.table, *self.roles.ends())
        self._refuse_missing_rows()
        self._refuse_size_line()
        self._refuse_repeated_header(edges)
        if not self._declared.bipartite:
            return edges
        self._source.note("two kinds of node, each numbered from 1; named them L1, ... and R1, ...")
        left = [f"L{name}" for name in edges.names[edges.sources].tolist()]
        right = [f"R{name}" for name in edges.names[edges.targets].tolist()]
        return cells.number_text_ends(left, right)

    def _refuse_missing_rows(self) -> None:
        if len(self.table) < self._declared.n_rows:
            raise self._source.error(
                f"{self._declared.n_rows:,} edges are declared, but {len(self.table):,} follow: "
                "the file is cut short. If you removed edges on purpose, delete this line",
                self._declared.size_line,
            )

    def _refuse_size_line(self) -> None:
        if self._source.suffix != ".mtx" or not self._layout.sample:
            return
        n_nodes, *rest = self._layout.sample[0]
        if rest == [n_nodes, str(len(self.table) - 1)]:
            raise self.table.error(
                "this is the size line of a Matrix Market file that lost its banner; restore that",
                0,
            )

    def _refuse_repeated_header(self, edges: NumberedEdges) -> None:
        """As when files were joined."""
        header = self._layout.header
        if not header or edges.names.dtype != object:
            return
        source_name, target_name = (header[min(end, len(header) - 1)] for end in self.roles.ends())
        is_source_name = edges.names == source_name
        if not is_source_name.any():
            return
        is_target_name = edges.names == target_name
        rows = np.flatnonzero(is_source_name[edges.sources] & is_target_name[edges.targets])
        if rows.size:
            raise self.table.error("the header stands here again; delete this line", int(rows[0]))

    def weights(self) -> Float64s | None:
        if self._options.weight == "weight" and not self._layout.header:
            return self._weights_in_third_column()
        column = self.roles.named_weight()
        return None if column is None else cells.weights(self.table, column)

    def _weights_in_third_column(self) -> Float64s | None:
        """Where nothing names the columns, the third holds weights unless it shows otherwise."""
        taken = (*self.roles.ends(), self.roles.time, self.roles.label())
        if self.table.width < 3 or _THIRD_COLUMN in taken or self._declared.weighted is False:
            return None
        sample = [row[_THIRD_COLUMN] for row in self._layout.sample if len(row) > _THIRD_COLUMN]
        if all(map(_starts_with_date, sample)):
            return None
        if not any(map(cells.is_number, sample)):
            raise self.table.error(
                f"the third field, {shortened(sample[0])}, is not a weight; pass weight=None "
                "(--unweighted) to ignore it, or edge_label=3 (--edge-label 3) if it is a label",
                0,
            )
        weights = cells.weights(self.table, _THIRD_COLUMN)
        if not self._declared.weighted and self.roles.time is None and _looks_like_time(weights):
            raise self._source.error(
                "the third column looks like a time, not a weight; pass weight=None "
                "(--unweighted) to ignore it, or weight=3 (--weight 3) if it is a weight"
            )
        return weights

    def labels(self) -> Labels | None:
        column = self.roles.label()
        return None if column is None else cells.labels(self.table, column)

    def arcs(self) -> Bools | None:
        """Which edges have a direction, if a column says so as in Gephi's files."""
        column = self.roles.column("type")
        if column is None:
            return None
        types = cells.labels(self.table, column)
        words = [str(value).casefold() for value in types.values]
        if not set(words) <= {"directed", "undirected", "mutual", "none"}:
            return None
        return np.array([word == "directed" for word in words], bool)[types.codes]

    def is_directed(self, arcs: Bools | None) -> bool:
        return self._options.direction(
            self._declared.directed if arcs is None else bool(arcs.any())
        )


def _read_networkx_rows(source: Source, options: ReadOptions) -> EdgeList:
    """Rows like `a b {'weight': 2}`, which networkx writes by default."""

    @cache
    def parse(text: str) -> dict[Field, Hashable]:
        if len(text) >= _LONGEST_DICTIONARY:
            raise ValueError("too long to parse safely")
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(", "(", text)))  # As in np.float64(2.0).

    sources = []
    targets = []
    attributes = []
    for number, text in enumerate(source.all_lines(), 1):
        if not text.strip() or is_comment(text):
            continue
        try:
            if not (match := _NETWORKX_ROW.fullmatch(text)):
                raise ValueError("no such row")
            attributes.append(parse(match[3]))
        except (TypeError, ValueError, SyntaxError, RecursionError, MemoryError):
            message = f"expected two names and a dictionary in {shortened(text)}"
            raise source.error(message, number) from None
        sources.append(match[1])
        targets.append(match[2])
    labels = attribute_labels(attributes, options.edge_label, "edge")
    edges = cells.number_text_ends(sources, targets)
    weights = edge_weights(attributes, options.weight)
    return EdgeList(edges, weights, options.direction(None), labels)


def read_edges(source: Source, options: ReadOptions) -> EdgeList:
    first_line = next((line.text for line in source.lines() if not is_comment(line.text)), "")
    if _NETWORKX_ROW.fullmatch(first_line):
        return _read_networkx_rows(source, options)
    table = _EdgeTable(source, options)
    if not source.utf8:
        warn(f"{source.label} is empty, and so is its graph")
    edges = table.edges()
    weights = table.weights()
    arcs = table.arcs()
    return EdgeList(edges, weights, table.is_directed(arcs), table.labels(), arcs)


def read_timed(source: Source, options: ReadOptions, time: Field | None) -> TimedEdges:
    table = _EdgeTable(source, options, time)
    times = times_in_column(table.table, table.roles.required_time())
    return TimedEdges(table.edges(), table.weights(), table.is_directed(table.arcs()), times)
