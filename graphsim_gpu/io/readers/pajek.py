"""Pajek networks. Nodes are named by their labels if those are distinct, and else by number."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.types import Bools, Float64s, Integers
from ...graph.build import check_weights, is_mirrored, require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.names import Names, names_from_text
from ..options import ReadOptions
from ..source import Source, shortened
from ..text import cells
from ..text.table import SPACES, is_comment, split_line
from .attributed import assemble_mixed

OPTIONS = ()
_EDGE_KEYWORDS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


@dataclass
class _Section:
    """A line like `*Vertices 5`, and the numbers and texts of the lines below it."""

    keyword: str
    line: int
    arguments: list[str]
    row_lines: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)


class _Edges(NamedTuple):
    """The edges of a section. A weight is NaN where none is given."""

    sources: Integers
    targets: Integers
    weights: Float64s
    is_arc: Bools


def _sections(source: Source) -> list[_Section]:
    sections: list[_Section] = []
    for number, text in enumerate(source.all_lines(), 1):
        if text.lstrip().startswith("*"):
            keyword, *arguments = text.split()
            sections.append(_Section(keyword.lower(), number, arguments))
        elif text.strip() and not is_comment(text):
            if not sections or sections[-1].keyword == "*network":
                raise source.error(f"expected *Vertices, but found {shortened(text)}", number)
            sections[-1].row_lines.append(number)
            sections[-1].rows.append(text)
    return [section for section in sections if section.keyword != "*network"]


def _node_names(source: Source, vertices: _Section, n_nodes: int) -> Names:
    """A row is a node's number, its label, and then how to draw it."""

    def make_error(message: str, row: int) -> InputError:
        return source.error(message, vertices.row_lines[row])

    rows = [split_line(text, SPACES) or [""] for text in vertices.rows]
    numbers = cells.parse_counts([row[0] for row in rows], make_error)
    nodes = cells.to_zero_based(numbers, n_nodes, make_error).tolist()
    label_of = {node: row[1] for node, row in zip(nodes, rows) if len(row) > 1 and row[1]}
    if len(set(label_of.values())) == n_nodes:
        return names_from_text([label_of[node] for node in range(n_nodes)])
    if label_of:
        source.note("not every node has a label of its own, so nodes are named by number")
    return np.arange(1, n_nodes + 1)


def _listed_edges(source: Source, section: _Section, n_nodes: int, weighted: bool) -> _Edges:
    """A row is two nodes and perhaps a weight, or in a `list` a node and all its neighbours."""
    is_list = section.keyword.endswith("list")
    ends: list[str] = []
    weight_texts = []
    edge_lines = []
    for number, text in zip(section.row_lines, section.rows):
        first, *rest = text.split()
        if not rest and not is_list:
            raise source.error("an edge needs two nodes", number)
        weight = rest[1] if weighted and not is_list and len(rest) > 1 else ""
        if weight.isalpha() and not cells.is_number(weight):  # A drawing instruction.
            weight = ""
        for other in rest if is_list else rest[:1]:
            ends += (first, other)
            weight_texts.append(weight)
            edge_lines.append(number)

    def edge_error(message: str, edge: int) -> InputError:
        return source.error(message, edge_lines[edge])

    def end_error(message: str, end: int) -> InputError:
        return edge_error(message, end // 2)

    nodes = cells.to_zero_based(cells.parse_counts(ends, end_error), n_nodes, end_error)
    weights = cells.parse_reals([text or "1" for text in weight_texts], edge_error)
    check_weights(weights, lambda edge: str(edge_error("this edge", edge)))
    weights[np.array([not text for text in weight_texts], bool)] = np.nan
    is_arc = np.full(len(weights), section.keyword.startswith("*arcs"))
    return _Edges(nodes[0::2], nodes[1::2], weights, is_arc)


def _matrix_edges(
    source: Source, section: _Section, n_nodes: int, n_first_mode: int | None, weighted: bool
) -> _Edges:
    """With two *modes* of node, the rows are the first `n_first_mode` and the columns the rest."""
    height = n_nodes if n_first_mode is None else n_first_mode
    first_column = n_first_mode or 0
    width = n_nodes - first_column
    texts = [cell for text in section.rows for cell in text.split()]
    if len(texts) != height * width:
        message = f"a {height} x {width} matrix is declared, but {len(texts):,} numbers follow"
        raise source.error(message, section.line)
    values = cells.parse_reals(texts, lambda message, _: source.error(message, section.line))
    filled = np.flatnonzero(values)
    rows, columns = np.divmod(filled, max(width, 1))

    weights = np.full(len(filled), np.nan)
    if weighted:
        weights = values[filled]
        check_weights(
            weights, lambda i: f"row {rows[i] + 1}, column {columns[i] + 1} of the matrix"
        )
    if n_first_mode is not None:
        return _Edges(rows, columns + first_column, weights, np.zeros(len(rows), bool))
    if not is_mirrored(rows, columns, weights if weighted else None):
        return _Edges(rows, columns, weights, np.ones(len(rows), bool))
    upper = rows <= columns
    return _Edges(rows[upper], columns[upper], weights[upper], np.zeros(upper.sum(), bool))


def read(source: Source, options: ReadOptions) -> Graph:
    vertices, *edge_sections = _sections(source) or [_Section("", 1, [])]
    counts = vertices.arguments[:2]
    if vertices.keyword != "*vertices" or not counts or not all(map(cells.is_count, counts)):
        raise source.error("expected *Vertices and their number", vertices.line)
    n_nodes = int(counts[0])
    n_first_mode = int(counts[1]) if len(counts) > 1 else None
    require_nodes(n_nodes)
    if not edge_sections or (n_first_mode or 0) > n_nodes:
        raise source.error(
            "it has no *Edges, *Arcs or *Matrix that fit its *Vertices: is it cut short?"
        )

    parts = []
    for section in edge_sections:
        if section.keyword not in _EDGE_KEYWORDS:
            message = f"expected one network, but {shortened(section.keyword)} follows"
            raise source.error(message, section.line)
        if section.keyword == "*matrix":
            parts.append(_matrix_edges(source, section, n_nodes, n_first_mode, options.weighted))
        else:
            parts.append(_listed_edges(source, section, n_nodes, options.weighted))
    found = _Edges(*map(np.concatenate, zip(*parts)))
    weights = None if np.isnan(found.weights).all() else np.nan_to_num(found.weights, nan=1.0)
    edges = NumberedEdges(_node_names(source, vertices, n_nodes), found.sources, found.targets)
    return assemble_mixed(edges, weights, found.is_arc, options.direction(bool(found.is_arc.any())))
