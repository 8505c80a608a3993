"""Matrix Market files. Nodes are named by their numbers, from 1."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import shortened, warn
from ...graph.build import check_weights, require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.matrices import from_entries
from ..options import ReadOptions
from ..source import Line, Source
from ..tables.delimited import TextTable
from ..text.fields import SPACES, is_comment, split_line
from ..text.numbers import is_count

OPTIONS = ()
_BANNER = re.compile(r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(\S+)\s+(\S+)")
_VALUE_TYPES = ("pattern", "integer", "unsigned-integer", "real", "double", "complex")
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


class _Banner(NamedTuple):
    is_sparse: bool
    has_values: bool
    is_symmetric: bool
    is_complex: bool
    is_skew: bool


def _parse_banner(source: Source, line: Line, weighted: bool) -> _Banner:
    match = _BANNER.match(line.text.strip().lower())
    if not match:
        example = "%%MatrixMarket matrix coordinate real general"
        raise source.error(f"expected a banner like {example!r}", line.number)
    storage, value_type, symmetry = match.groups()
    if value_type not in _VALUE_TYPES or symmetry not in _SYMMETRIES:
        raise source.error(f"Matrix Market has no {value_type} {symmetry} matrices", line.number)
    is_complex = value_type == "complex"
    is_skew = symmetry == "skew-symmetric"
    if weighted and (is_complex or is_skew):
        raise source.error(
            f"a {value_type} {symmetry} matrix cannot be a graph's weights; weight=None "
            "(--unweighted) takes each entry but a 0 as an edge",
            line.number,
        )
    return _Banner(
        storage == "coordinate", value_type != "pattern", symmetry != "general", is_complex, is_skew
    )


def _parse_size(source: Source, line: Line, banner: _Banner) -> tuple[int, int]:
    """Return the number of nodes, and of the entries that must follow."""
    n_fields = 3 if banner.is_sparse else 2
    fields = line.text.partition("%")[0].split()
    without_percent = line.text.replace("%", " ").split()
    if len(fields) < n_fields and len(without_percent) == n_fields:
        # Safe to read past, since the entries are checked against these numbers.
        warn(f"{source.label}, line {line.number}: ignored a stray % in the size line")
        fields = without_percent
    if len(fields) != n_fields or not all(map(is_count, fields)):
        message = f"expected a size line of {n_fields} whole numbers, found {shortened(line.text)}"
        raise source.error(message, line.number)

    n_nodes, n_columns = map(int, fields[:2])
    if n_nodes != n_columns:
        message = f"an adjacency matrix must be square, but this is {n_nodes} x {n_columns}"
        raise source.error(message, line.number)
    require_nodes(n_nodes)
    if banner.is_sparse:
        return n_nodes, int(fields[2])
    if not banner.is_symmetric:
        return n_nodes, n_nodes**2
    return n_nodes, n_nodes * (n_nodes - 1 if banner.is_skew else n_nodes + 1) // 2


def read(source: Source, options: ReadOptions) -> Graph:
    lines = (line for line in source.lines() if line.text.strip())
    banner = _parse_banner(source, next(lines, Line(1, "", 0, 0)), options.weighted)
    lines = (line for line in lines if not is_comment(line.text))
    size_line = next(lines, None)
    if size_line is None:
        raise source.error("the file ends before its size line")
    n_nodes, n_entries = _parse_size(source, size_line, banner)

    width = 1
    if banner.is_sparse:
        width = 3 if banner.has_values else 2
    if banner.is_complex:
        width += 1
    if not banner.has_values and (first := next(lines, None)):
        width = max(width, len(split_line(first.text, SPACES)))  # Some add a column of ones.
    table = TextTable(source, size_line.stop, size_line.number + 1, SPACES, width)
    if table.n_rows != n_entries:
        problem = "the file is cut short" if table.n_rows < n_entries else "correct the size line"
        message = f"{n_entries:,} entries are declared, but {table.n_rows:,} follow: {problem}"
        raise source.error(message, size_line.number)

    if banner.is_sparse:
        rows = table.positions(0, n_nodes)
        columns = table.positions(1, n_nodes)
    elif banner.is_symmetric:  # The lower triangle, column by column.
        columns, rows = np.triu_indices(n_nodes, 1 if banner.is_skew else 0)
    else:
        columns, rows = np.divmod(np.arange(n_entries), max(n_nodes, 1))
    values: np.ndarray
    if not banner.has_values:
        values = np.ones(n_entries, bool)
    elif banner.is_complex:
        values = (table.reals(width - 2) != 0) | (table.reals(width - 1) != 0)
    else:
        values = table.reals(width - 1)
        if options.weighted and options.self_loops:  # Otherwise some are no weights.
            check_weights(values, lambda row: str(table.error("this edge", row)), options.negative)

    entries = NumberedEdges(np.arange(1, n_nodes + 1), rows, columns)
    # A symmetric file holds half its matrix; asking for a directed graph then mirrors it.
    return from_entries(
        entries, values, replace(options, directed=False) if banner.is_symmetric else options
    )
