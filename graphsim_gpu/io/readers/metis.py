"""METIS files: a header, then one line of neighbours for each node. Nodes are numbered from 1."""

import operator
from itertools import chain, dropwhile, islice
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of, segment_ids
from ...graph.build import check_weights, require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph, assemble
from ..options import ReadOptions
from ..source import Source
from ..text import cells
from ..text.delimiters import read_head

OPTIONS = ()
_SUFFIXES = (".graph", ".metis")


class _Row(NamedTuple):
    line: int
    fields: list[str]


class _Header(NamedTuple):
    """`n_skipped` is how many sizes and weights of the node itself start each line."""

    n_nodes: int
    n_edges: int
    n_skipped: int
    has_edge_weights: bool


def _can_be_header(fields: list[str]) -> bool:
    return 2 <= len(fields) <= 4 and all(map(cells.is_count, fields))


def _is_metis(source: Source) -> bool:
    """Only the counts of lines and numbers tell METIS from an edge list, or else its suffix."""
    is_regular = len(set(map(len, read_head(source).rows))) == 1
    if is_regular and source.suffix not in _SUFFIXES:
        return False
    lines = (line.text.split() for line in source.lines() if not line.text.startswith("%"))
    header, *rows = list(islice(dropwhile(operator.not_, lines), 200)) or [[]]
    if not _can_be_header(header) or not all(map(cells.are_numbers, rows[:20])):
        return False
    has_suffix = source.suffix in _SUFFIXES
    is_ragged = len({len(row) for row in (header, *rows) if row}) > 1
    if not has_suffix and not is_ragged:
        return False
    if has_suffix and is_ragged:
        return True

    n_nodes, n_edges = map(int, header[:2])
    texts = [text for text in source.all_lines() if not text.startswith("%")]
    n_filled_rows = sum(1 for text in texts if text.strip()) - 1
    if has_suffix:
        return n_filled_rows <= n_nodes and n_edges <= n_nodes**2
    n_numbers = sum(len(text.split()) for text in texts) - len(header)
    may_have_weights = len(header) > 2
    fits_edges = n_numbers >= 2 * n_edges if may_have_weights else n_numbers == 2 * n_edges
    return n_filled_rows <= n_nodes <= len(texts) and n_edges > 0 and fits_edges


def evidence(source: Source) -> str | None:
    """Why a file is METIS, if it is."""
    return "its first line counts the rows and numbers below it" if _is_metis(source) else None


def _parse_header(source: Source, row: _Row) -> _Header:
    """Its fields are: nodes, edges, three flags as digits, and how many weights a node has."""
    if not _can_be_header(row.fields):
        raise source.error("expected a METIS header: the numbers of nodes and edges")
    n_nodes, n_edges = map(int, row.fields[:2])
    require_nodes(n_nodes)
    flags = row.fields[2] if len(row.fields) > 2 else ""
    if set(flags) - {"0", "1"}:
        raise source.error(f"{flags} is not a METIS format code", row.line)
    has_sizes, has_node_weights, has_edge_weights = map(int, flags.zfill(3)[-3:])
    n_node_weights = int(row.fields[3]) if len(row.fields) > 3 else 1
    n_skipped = has_sizes + has_node_weights * n_node_weights
    return _Header(n_nodes, n_edges, n_skipped, bool(has_edge_weights))


def read(source: Source, options: ReadOptions) -> Graph:
    lines = enumerate(source.all_lines(), 1)
    all_rows = (_Row(number, text.split()) for number, text in lines if not text.startswith("%"))
    first, *rows = list(dropwhile(lambda row: not row.fields, all_rows)) or [_Row(1, [])]
    n_nodes, n_edges, n_skipped, has_edge_weights = _parse_header(source, first)
    if any(row.fields for row in rows[n_nodes:]):
        raise source.error(f"{n_nodes:,} nodes are declared, but more lines follow")
    if len(rows) < n_nodes - 1:  # The empty line of a last, isolated node is easily lost.
        raise source.error(
            f"{n_nodes:,} nodes are declared, but {len(rows):,} lines follow: the file is cut short"
        )
    per_edge = 2 if has_edge_weights else 1
    for row in rows[:n_nodes]:
        if len(row.fields) < n_skipped or (len(row.fields) - n_skipped) % per_edge:
            raise source.error("a weight is missing", row.line)

    tokens = list(chain.from_iterable(row.fields[n_skipped:] for row in rows))
    degrees = np.array([len(row.fields[n_skipped:]) // per_edge for row in rows], int)
    sources = segment_ids(offsets_of(degrees))

    def make_error(message: str, edge: int) -> InputError:
        return source.error(message, rows[sources[edge]].line)

    numbers = cells.parse_counts(tokens[::per_edge], make_error)
    targets = cells.to_zero_based(numbers, n_nodes, make_error)
    n_loops = int(np.sum(sources == targets))
    if len(targets) not in (2 * n_edges, 2 * n_edges - n_loops):
        raise source.error(
            f"{n_edges:,} edges are declared, so twice as many neighbours should be listed, but "
            f"there are {len(targets):,}: the file is cut short, or not METIS (pass format=)"
        )
    weights = None
    if has_edge_weights and options.weighted:
        weights = cells.parse_reals(tokens[1::2], make_error)
        check_weights(weights, lambda edge: str(make_error("an edge", edge)), options.negative)
    edges = NumberedEdges(np.arange(1, n_nodes + 1), sources, targets)
    return assemble(edges, weights, directed=False, options=options)
