"""METIS files: a header, then one line of neighbours for each node. Nodes are numbered from 1."""

from itertools import chain, dropwhile
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of, segment_ids
from ...graph.build import check_weights, require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph, assemble
from ..options import ReadOptions
from ..source import Source
from ..text.numbers import is_count, parse_counts, parse_reals, to_zero_based

OPTIONS = ()


class _Row(NamedTuple):
    line: int
    fields: list[str]


class _Header(NamedTuple):
    """A file's header. Each line starts with `n_skipped` sizes and weights of the node itself."""

    n_nodes: int
    n_edges: int
    n_skipped: int
    has_edge_weights: bool


def _parse_header(source: Source, row: _Row) -> _Header:
    """Parse the header: nodes, edges, three flags as digits, and how many weights a node has."""
    if not (2 <= len(row.fields) <= 4 and all(map(is_count, row.fields))):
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

    numbers = parse_counts(tokens[::per_edge], make_error)
    targets = to_zero_based(numbers, n_nodes, make_error)
    n_loops = int(np.sum(sources == targets))
    if len(targets) not in (2 * n_edges, 2 * n_edges - n_loops):
        raise source.error(
            f"{n_edges:,} edges are declared, so twice as many neighbours should be listed, but "
            f"there are {len(targets):,}: the file is cut short, or not METIS (pass format=)"
        )
    weights = None
    if has_edge_weights and options.weighted:
        weights = parse_reals(tokens[1::2], make_error)
        check_weights(weights, lambda edge: str(make_error("an edge", edge)), options.negative)
    edges = NumberedEdges(np.arange(1, n_nodes + 1), sources, targets)
    return assemble(edges, weights, directed=False, options=options)
