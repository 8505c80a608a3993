"""Matrix Market files. Nodes are named by their numbers, from 1."""

import re

import numpy as np

from ...core.errors import warn
from ...graph.build import require_nodes
from ...graph.convert import from_entries
from ...graph.endpoints import Numbered
from ...graph.graph import Graph
from ..source import Line, ReadOptions, Source, shortened
from ..text import cells
from ..text.table import SPACES, Table, is_comment, split_line

OPTIONS = ()
_BANNER = re.compile(r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(\S+)\s+(\S+)")
_SYMMETRIES = ("general", "symmetric")


def _size(source: Source, line: Line, count: int) -> list[int]:
    fields = line.text.partition("%")[0].split()
    if len(fields) < count and len(mended := line.text.replace("%", " ").split()) == count:
        # Safe to read past, since the entries are checked against these numbers.
        warn(f"{source.label}, line {line.number}: ignored a stray % in the size line")
        fields = mended
    if len(fields) != count or not all(map(cells.is_count, fields)):
        message = f"expected a size line of {count} whole numbers, found {shortened(line.text)}"
        raise source.error(message, line.number)
    sizes = list(map(int, fields))
    if sizes[0] != sizes[1]:
        message = f"an adjacency matrix must be square, but this is {sizes[0]} x {sizes[1]}"
        raise source.error(message, line.number)
    require_nodes(sizes[0])
    return sizes


def read(source: Source, options: ReadOptions) -> Graph:
    lines = (line for line in source.lines() if line.text.strip())
    banner = next(lines, Line(1, "", 0, 0))
    if not (kind := _BANNER.match(banner.text.strip().lower())):
        example = "%%MatrixMarket matrix coordinate real general"
        raise source.error(f"expected a banner like {example!r}", banner.number)
    sparse, field, symmetric = kind[1] == "coordinate", kind[2], kind[3] == "symmetric"
    if field not in ("pattern", "integer", "real", "double") or kind[3] not in _SYMMETRIES:
        raise source.error(f"a {field} {kind[3]} matrix cannot be a graph's weights", banner.number)
    lines = (line for line in lines if not is_comment(line.text))
    if (size_line := next(lines, None)) is None:
        raise source.error("the file ends before its size line")
    n_nodes, _, *listed = _size(source, size_line, 3 if sparse else 2)

    width = (2 if field == "pattern" else 3) if sparse else 1
    if field == "pattern" and (first := next(lines, None)):
        width = max(width, len(split_line(first.text, SPACES)))  # Some add a column of ones.
    table = Table(source, size_line.stop, size_line.number + 1, SPACES, width)
    expected = listed[0] if sparse else n_nodes * (n_nodes + 1) // 2 if symmetric else n_nodes**2
    if len(table) != expected:
        problem = "the file is cut short" if len(table) < expected else "correct the size line"
        message = f"{expected:,} entries are declared, but {len(table):,} follow: {problem}"
        raise source.error(message, size_line.number)

    if sparse:
        rows, columns = (cells.node_numbers(table, at, n_nodes) for at in (0, 1))
    elif symmetric:
        columns, rows = np.triu_indices(n_nodes)
    else:
        columns, rows = np.divmod(np.arange(expected), max(n_nodes, 1))
    weighted = field != "pattern" and options.weight is not None
    values = np.ones(expected, bool)
    if field != "pattern":
        values = (cells.weights if weighted else cells.reals)(table, width - 1)
    edges = Numbered(np.arange(1, n_nodes + 1), rows, columns)
    # A symmetric file holds half its matrix; asking for a directed graph then mirrors it.
    return from_entries(edges, values, False if symmetric else options.directed, weighted)
