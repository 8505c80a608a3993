"""Edge lists: plain, CSV and TSV, and the dialects of SNAP, KONECT, Gephi and STRING."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...core.errors import warn
from ...graph.convert import attribute_values, edge_weights
from ...graph.endpoints import Numbered
from ...graph.graph import Graph, assemble
from ...graph.labels import Labels
from ..source import ReadOptions, Source, shortened
from ..text import cells
from ..text.layout import Layout, read_layout
from ..text.roles import Roles
from ..text.table import is_comment
from .attributed import assemble_mixed

OPTIONS = ("weight", "edge_label", "source", "target")
_LONG_FILE = 1000
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").match
_NETWORKX_ROW = re.compile(r"\s*+(\S++)\s++(\S++)\s++(\{.*\})\s*+").fullmatch


@dataclass(frozen=True)
class Declared:
    """What the comments above an edge list say about it."""

    directed: bool | None = None
    bipartite: bool = False
    weighted: bool | None = None
    n_rows: int = 0
    line: int = 0


def _declared(layout: Layout) -> Declared:
    comments = layout.comments
    if comments and (kind := _KONECT.match(comments[0].text)):
        size = len(comments) > 1 and re.match(r"%\s*([0-9]{1,18}) [0-9]+ [0-9]+", comments[1].text)
        counted = (int(size[1]), comments[1].number) if size else (0, 0)
        weighted = kind[2] != "unweighted"
        return Declared(kind[1] == "asym", kind[1] == "bip", weighted, *counted)
    directed, counted = None, (0, 0)
    for line in comments:
        if direction := re.match(r"[#%]\s*(un)?directed (graph|network)", line.text, re.IGNORECASE):
            directed = not direction[1] if directed is None else directed
        if size := re.match(r"#\s*Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})\b", line.text):
            counted = (int(size[1]), line.number)
    return Declared(directed, False, None, *counted)


class EdgeTable:
    """An edge list whose columns have been given their roles."""

    def __init__(self, source: Source, options: ReadOptions, time: Any = None) -> None:
        self.source, self.options = source, options
        ends = (options.source, options.target)
        wanted = [name for name in ends if isinstance(name, str) and not name.isdecimal()]
        self.layout = read_layout(source, wanted)
        self.table, self.header = self.layout.table, self.layout.header
        self.declared = _declared(self.layout)
        self.roles = Roles(source, options, self.header, self.table.width, time)

    def edges(self) -> Numbered:
        edges = cells.endpoints(self.table, *self.roles.ends())
        if len(self.table) < self.declared.n_rows:
            raise self.source.error(
                f"{self.declared.n_rows:,} edges are declared, but {len(self.table):,} follow: "
                "the file is cut short. If you removed edges on purpose, delete this line",
                self.declared.line,
            )
        first = self.layout.sample[:1]
        if (
            first
            and first[0][1:] == [first[0][0], str(len(self.table) - 1)]
            and self.source.stem_and_suffix[1] == ".mtx"
        ):
            raise self.table.error(
                "this is the size line of a Matrix Market file that lost its banner; restore that",
                0,
            )
        if self.header and edges.names.dtype == object:
            self._refuse_repeated_header(edges, self.header)
        if not self.declared.bipartite:
            return edges
        self.source.note("two kinds of node, each numbered from 1; named them L1, ... and R1, ...")
        left, right = (
            [f"{side}{name}" for name in edges.names[end].tolist()]
            for side, end in (("L", edges.sources), ("R", edges.targets))
        )
        return cells.named_ends(left, right)

    def _refuse_repeated_header(self, edges: Numbered, header: list[str]) -> None:
        source, target = (
            edges.names == header[min(at, len(header) - 1)] for at in self.roles.ends()
        )
        if (
            source.any()
            and (rows := np.flatnonzero(source[edges.sources] & target[edges.targets])).size
        ):
            raise self.table.error("the header stands here again; delete this line", int(rows[0]))

    def weights(self) -> np.ndarray | None:
        name, table = self.options.weight, self.table
        if name != "weight" or self.header:
            column = self.roles.named_weight()
            return None if column is None else cells.weights(table, column)
        taken = (*self.roles.ends(), self.roles.time, self.roles.label())
        if table.width < 3 or 2 in taken or self.declared.weighted is False:
            return None
        thirds = [row[2] for row in self.layout.sample if len(row) > 2]
        if all(map(_DATE, thirds)):
            return None
        if not any(map(cells.is_number, thirds)):
            raise table.error(
                f"the third field, {shortened(thirds[0])}, is not a weight; pass weight=None "
                "(--unweighted) to ignore it, or edge_label=3 (--edge-label 3) if it is a label",
                0,
            )
        weights = cells.weights(table, 2)
        if not self.declared.weighted and self.roles.time is None and _looks_like_time(weights):
            raise self.source.error(
                "the third column looks like a time, not a weight; pass weight=None "
                "(--unweighted) to ignore it, or weight=3 (--weight 3) if it is a weight"
            )
        return weights

    def labels(self) -> Labels | None:
        column = self.roles.label()
        return None if column is None else cells.labels(self.table, column)

    def arcs(self) -> np.ndarray | None:
        """Which edges have a direction, if a column says so as in Gephi's files."""
        if (column := self.roles.column("type")) is None:
            return None
        kinds = cells.labels(self.table, column)
        words = [str(kind).casefold() for kind in kinds.values]
        if not set(words) <= {"directed", "undirected", "mutual", "none"}:
            return None
        return np.array([word == "directed" for word in words], bool)[kinds.codes]

    def directed(self) -> bool:
        arcs = self.arcs()
        return self.options.direction(self.declared.directed if arcs is None else bool(arcs.any()))


def _looks_like_time(numbers: np.ndarray) -> bool:
    if not len(numbers):
        return False
    low, high = numbers.min(), numbers.max()
    # The years 1985 to 2065, in seconds or milliseconds; round figures are weights.
    unix = any(4.8e8 * unit <= low and high <= 3e9 * unit for unit in (1, 1000))
    if unix and (len(numbers) > 3 or np.any(numbers % 10**8)):
        return True
    return len(numbers) >= _LONG_FILE and low < high and bool(np.all(numbers[1:] >= numbers[:-1]))


def _read_networkx_rows(source: Source, options: ReadOptions) -> Graph:
    """Rows like `a b {'weight': 2}`, which networkx writes by default."""
    parse, rows = cache(ast.literal_eval), []
    for number, text in enumerate(source.all_lines(), 1):
        if text.strip() and not is_comment(text):
            try:
                match = _NETWORKX_ROW(text)
                plain = match and len(match[3]) < 10**4 and re.sub(r"np\.\w+\(", "(", match[3])
                rows.append((match[1], match[2], dict(parse(plain))))  # type: ignore[index]
            except (TypeError, ValueError, SyntaxError, RecursionError, MemoryError):
                message = f"expected two names and a dictionary in {shortened(text)}"
                raise source.error(message, number) from None
    sources, targets, data = map(list, zip(*rows))
    labels = None
    if options.edge_label is not None:
        labels = Labels.of(attribute_values(data, options.edge_label, "edge", "edge_label"))
    edges, weights = cells.named_ends(sources, targets), edge_weights(data, options.weight)
    return assemble(edges, weights, options.direction(None), None, labels)


def read(source: Source, options: ReadOptions) -> Graph:
    first = next((line.text for line in source.lines() if not is_comment(line.text)), "")
    if _NETWORKX_ROW(first):
        return _read_networkx_rows(source, options)
    listed = EdgeTable(source, options)
    if not source.utf8:
        warn(f"{source.label} is empty, and so is its graph")
    edges, weights, arcs, directed = (
        listed.edges(),
        listed.weights(),
        listed.arcs(),
        listed.directed(),
    )
    if arcs is not None and arcs.any():
        return assemble_mixed(edges, weights, arcs, directed, None, listed.labels())
    return assemble(edges, weights, directed, None, listed.labels())
