"""Pajek networks. Nodes are named by their labels if those are distinct, and else by number."""

from dataclasses import dataclass, field

import numpy as np

from ...core.errors import InputError
from ...graph.build import check_weights, is_mirrored, require_nodes
from ...graph.endpoints import Numbered
from ...graph.graph import Graph
from ...graph.names import names_from_text
from ..source import ReadOptions, Source, shortened
from ..text import cells
from ..text.table import SPACES, is_comment, split_line
from .attributed import assemble_mixed

OPTIONS = ()
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


@dataclass
class _Section:
    kind: str
    line: int
    arguments: list[str]
    rows: list[tuple[int, str]] = field(default_factory=list)


def _sections(source: Source) -> list[_Section]:
    sections: list[_Section] = []
    for number, text in enumerate(source.all_lines(), 1):
        if text.lstrip().startswith("*"):
            kind, *arguments = text.split()
            sections.append(_Section(kind.lower(), number, arguments))
        elif text.strip() and not is_comment(text):
            if not sections or sections[-1].kind == "*network":
                raise source.error(f"expected *Vertices, but found {shortened(text)}", number)
            sections[-1].rows.append((number, text))
    return [section for section in sections if section.kind != "*network"]


def _names(source: Source, section: _Section, n_nodes: int) -> np.ndarray:
    rows = [split_line(text, SPACES) or [""] for _, text in section.rows]

    def blame(message: str, at: int) -> InputError:
        return source.error(message, section.rows[at][0])

    numbers = cells.from_one(cells.parse_counts([row[0] for row in rows], blame), n_nodes, blame)
    labels = {
        number: row[1] for number, row in zip(numbers.tolist(), rows) if len(row) > 1 and row[1]
    }
    if len(set(labels.values())) == n_nodes:
        return names_from_text([labels[number] for number in range(n_nodes)])
    if labels:
        source.note("not every node has a label of its own, so nodes are named by number")
    return np.arange(1, n_nodes + 1)


def _listed_edges(
    source: Source, section: _Section, n_nodes: int, weighted: bool
) -> tuple[np.ndarray, ...]:
    """Sources, targets, and weights with NaN where none is given."""
    ends: list[str] = []
    texts, lines = [], []
    for number, text in section.rows:
        first, *rest = text.split()
        as_list = section.kind.endswith("list")
        if not (rest or as_list):
            raise source.error("an edge needs two nodes", number)
        for other in rest if as_list else rest[:1]:
            ends += first, other
            # Words after the ends are drawing instructions.
            given = (
                weighted
                and not as_list
                and len(rest) > 1
                and (cells.is_number(rest[1]) or not rest[1].isalpha())
            )
            texts.append(rest[1] if given else "")
            lines.append(number)

    def blame_end(message: str, at: int) -> InputError:
        return source.error(message, lines[at // 2])

    numbers = cells.from_one(cells.parse_counts(ends, blame_end), n_nodes, blame_end)
    weights = cells.parse_reals(
        [text or "1" for text in texts], lambda message, at: blame_end(message, 2 * at)
    )
    check_weights(weights, lambda at: str(blame_end("this edge", 2 * at)))
    return numbers[0::2], numbers[1::2], np.where(list(map(bool, texts)), weights, np.nan)


def _matrix_edges(
    source: Source, section: _Section, sizes: list[int], weighted: bool
) -> tuple[np.ndarray, ...]:
    """With two kinds of node, the rows are the first kind and the columns the second."""
    height, shift = (sizes[0], 0) if len(sizes) == 1 else (sizes[1], sizes[1])
    texts, width = [cell for _, text in section.rows for cell in text.split()], sizes[0] - shift
    if len(texts) != height * width:
        message = f"a {height} x {width} matrix is declared, but {len(texts):,} numbers follow"
        raise source.error(message, section.line)
    values = cells.parse_reals(texts, lambda message, at: source.error(message, section.line))
    rows, columns = np.divmod(filled := np.flatnonzero(values), max(width, 1))
    if weighted:
        check_weights(
            values[filled], lambda at: f"row {rows[at] + 1}, column {columns[at] + 1} of the matrix"
        )
    return rows, columns + shift, values[filled] if weighted else np.full(len(rows), np.nan)


def read(source: Source, options: ReadOptions) -> Graph:
    vertices, *rest = _sections(source) or [_Section("", 1, [])]
    if (
        vertices.kind != "*vertices"
        or not vertices.arguments
        or not all(map(cells.is_count, vertices.arguments[:2]))
    ):
        raise source.error("expected *Vertices and their number", vertices.line)
    sizes, weighted = list(map(int, vertices.arguments[:2])), options.weight is not None
    require_nodes(sizes[0])
    if not rest or sizes[-1] > sizes[0]:
        raise source.error(
            "it has no *Edges, *Arcs or *Matrix that fit its *Vertices: is it cut short?"
        )
    parts = []
    for section in rest:
        if section.kind not in _EDGE_SECTIONS:
            raise source.error(
                f"expected one network, but {shortened(section.kind)} follows", section.line
            )
        if section.kind == "*matrix":
            edges = _matrix_edges(source, section, sizes, weighted)
            arc = len(sizes) == 1 and not is_mirrored(edges[0], edges[1], np.nan_to_num(edges[2]))
            if len(sizes) == 1 and not arc:
                edges = tuple(part[edges[0] <= edges[1]] for part in edges)
        else:
            edges, arc = (
                _listed_edges(source, section, sizes[0], weighted),
                section.kind.startswith("*arcs"),
            )
        parts.append((*edges, np.full(len(edges[0]), arc)))
    sources, targets, weights, arcs = map(np.concatenate, zip(*parts))
    given = None if np.isnan(weights).all() else np.nan_to_num(weights, nan=1.0)
    numbered = Numbered(_names(source, vertices, sizes[0]), sources, targets)
    return assemble_mixed(numbered, given, arcs, options.direction(bool(arcs.any())))
