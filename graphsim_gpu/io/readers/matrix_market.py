"""Matrix Market files. Nodes are named by their numbers, from 1."""

import re
from typing import NamedTuple

import numpy as np

from ...core.errors import warn
from ...graph.build import require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.matrices import from_entries
from ..options import ReadOptions
from ..source import Line, Source, shortened
from ..text import cells
from ..text.table import SPACES, Table, is_comment, split_line

OPTIONS = ()
_BANNER = re.compile(r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(\S+)\s+(\S+)")
_VALUE_TYPES = ("pattern", "integer", "real", "double")
_SYMMETRIES = ("general", "symmetric")


class _Banner(NamedTuple):
    is_sparse: bool
    has_values: bool
    is_symmetric: bool


def _parse_banner(source: Source, line: Line) -> _Banner:
    match = _BANNER.match(line.text.strip().lower())
    if not match:
        example = "%%MatrixMarket matrix coordinate real general"
        raise source.error(f"expected a banner like {example!r}", line.number)
    storage, value_type, symmetry = match.groups()
    if value_type not in _VALUE_TYPES or symmetry not in _SYMMETRIES:
        message = f"a {value_type} {symmetry} matrix cannot be a graph's weights"
        raise source.error(message, line.number)
    return _Banner(storage == "coordinate", value_type != "pattern", symmetry == "symmetric")


def _parse_size(source: Source, line: Line, banner: _Banner) -> tuple[int, int]:
    """The number of nodes, and of the entries that must follow."""
    n_fields = 3 if banner.is_sparse else 2
    fields = line.text.partition("%")[0].split()
    without_percent = line.text.replace("%", " ").split()
    if len(fields) < n_fields and len(without_percent) == n_fields:
        # Safe to read past, since the entries are checked against these numbers.
        warn(f"{source.label}, line {line.number}: ignored a stray % in the size line")
        fields = without_percent
    if len(fields) != n_fields or not all(map(cells.is_count, fields)):
        message = f"expected a size line of {n_fields} whole numbers, found {shortened(line.text)}"
        raise source.error(message, line.number)

    n_nodes, n_columns = map(int, fields[:2])
    if n_nodes != n_columns:
        message = f"an adjacency matrix must be square, but this is {n_nodes} x {n_columns}"
        raise source.error(message, line.number)
    require_nodes(n_nodes)
    if banner.is_sparse:
        return n_nodes, int(fields[2])
    return n_nodes, n_nodes * (n_nodes + 1) // 2 if banner.is_symmetric else n_nodes**2


def read(source: Source, options: ReadOptions) -> Graph:
    lines = (line for line in source.lines() if line.text.strip())
    banner = _parse_banner(source, next(lines, Line(1, "", 0, 0)))
    lines = (line for line in lines if not is_comment(line.text))
    size_line = next(lines, None)
    if size_line is None:
        raise source.error("the file ends before its size line")
    n_nodes, n_entries = _parse_size(source, size_line, banner)

    width = 1
    if banner.is_sparse:
        width = 3 if banner.has_values else 2
    if not banner.has_values and (first := next(lines, None)):
        width = max(width, len(split_line(first.text, SPACES)))  # Some add a column of ones.
    table = Table(source, size_line.stop, size_line.number + 1, SPACES, width)
    if len(table) != n_entries:
        problem = "the file is cut short" if len(table) < n_entries else "correct the size line"
        message = f"{n_entries:,} entries are declared, but {len(table):,} follow: {problem}"
        raise source.error(message, size_line.number)

    if banner.is_sparse:
        rows = cells.positions(table, 0, n_nodes)
        columns = cells.positions(table, 1, n_nodes)
    elif banner.is_symmetric:  # The lower triangle, column by column.
        columns, rows = np.triu_indices(n_nodes)
    else:
        columns, rows = np.divmod(np.arange(n_entries), max(n_nodes, 1))
    values: np.ndarray
    if not banner.has_values:
        values = np.ones(n_entries, bool)
    elif options.weighted:
        values = cells.weights(table, width - 1)
    else:  # They only tell the zeros, and may be negative.
        values = cells.reals(table, width - 1)

    entries = NumberedEdges(np.arange(1, n_nodes + 1), rows, columns)
    # A symmetric file holds half its matrix; asking for a directed graph then mirrors it.
    directed = False if banner.is_symmetric else options.directed
    return from_entries(entries, values, directed, banner.has_values and options.weighted)
