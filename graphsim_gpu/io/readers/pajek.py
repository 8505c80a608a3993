"""Pajek networks. Nodes are named by their labels if those are distinct, and else by number.

A project file may hold several networks, and a network several relations. Times are ignored.
"""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, listed, shortened, warn
from ...core.types import Bools, Float64s, Int64s, Integers
from ...graph.build import check_weights, require_nodes
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.graphset import GraphSet, set_of
from ...graph.labels import Labels
from ...graph.names import Names, names_from_text
from ...graph.symmetry import is_mirrored
from ..decisions import note
from ..edge_list import EdgeList
from ..members import chosen
from ..options import ReadOptions
from ..source import Source
from ..text.fields import SPACES, is_comment, split_line
from ..text.numbers import is_count, is_number, parse_counts, parse_reals, to_zero_based

OPTIONS = ("member",)
_EDGE_KEYWORDS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_ABOUT_NODES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
"""These sections of a project file describe the nodes. Each has a `*Vertices` of its own."""
_RELATION = re.compile(r':\s*([0-9]+)\s*(?:"([^"]*)"|(\S*))')


@dataclass
class _Section:
    """A line like `*Vertices 5`, and the numbers and texts of the lines below it."""

    keyword: str
    line: int
    arguments: list[str]
    row_lines: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)

    @property
    def relation(self) -> tuple[int, str]:
        """Return the relation's number and name, from a line like `*Arcs :1 "likes"`."""
        match = _RELATION.match(" ".join(self.arguments))
        return (int(match[1][:18]), match[2] or match[3] or match[1]) if match else (0, "0")


class _Edges(NamedTuple):
    """The edges of a section. A weight is NaN where none is given, and a relation's number 0."""

    sources: Integers
    targets: Integers
    weights: Float64s
    is_arc: Bools
    relations: Int64s


def _sections(source: Source) -> list[_Section]:
    sections: list[_Section] = []
    for number, text in enumerate(source.all_lines(), 1):
        if text.lstrip().startswith("*"):
            keyword, *arguments = text.split()
            sections.append(_Section(keyword.lower(), number, arguments))
        elif text.strip() and not is_comment(text):
            if not sections:  # A title.
                continue
            if sections[-1].keyword == "*network":
                raise source.error(f"expected *Vertices, but found {shortened(text)}", number)
            sections[-1].row_lines.append(number)
            sections[-1].rows.append(text)
    return sections


def _networks(sections: list[_Section]) -> list[tuple[str, list[_Section]]]:
    """Return each network's name, and its sections from `*Vertices` on."""
    networks: list[tuple[str, list[_Section]]] = []
    is_in_network = False
    for section in sections:
        if section.keyword == "*network" or not networks:
            name = " ".join(section.arguments) if section.keyword == "*network" else ""
            networks.append((name or str(len(networks)), []))
            is_in_network = True
        if section.keyword in _ABOUT_NODES:
            is_in_network = False
        if is_in_network and section.keyword != "*network":
            networks[-1][1].append(section)
    return [network for network in networks if network[1]]


def _node_names(source: Source, vertices: _Section, n_nodes: int) -> Names:
    """Return the nodes' names. A row is a node's number, its label, and then how to draw it."""

    def make_error(message: str, row: int) -> InputError:
        return source.error(message, vertices.row_lines[row])

    rows = [split_line(text, SPACES) or [""] for text in vertices.rows]
    numbers = parse_counts([row[0] for row in rows], make_error)
    nodes = to_zero_based(numbers, n_nodes, make_error).tolist()
    label_of = {node: row[1] for node, row in zip(nodes, rows) if len(row) > 1 and row[1]}
    if len(set(label_of.values())) == n_nodes:
        return names_from_text([label_of[node] for node in range(n_nodes)])
    if label_of:
        note("not every node has a label of its own, so nodes are named by number")
    return np.arange(1, n_nodes + 1)


def _listed_edges(source: Source, section: _Section, n_nodes: int, options: ReadOptions) -> _Edges:
    """Read rows of two nodes and perhaps a weight, or in a `list` a node and all its neighbours."""
    is_list = section.keyword.endswith("list")
    ends: list[str] = []
    weight_texts = []
    edge_lines = []
    relations = []
    own_relation, _ = section.relation
    for number, text in zip(section.row_lines, section.rows):
        first, *rest = text.split()
        relation = own_relation
        if rest and re.fullmatch("[0-9]{1,18}:", first):
            relation = int(first[:-1])
            first, *rest = rest
        if not rest and not is_list:
            raise source.error("an edge needs two nodes", number)
        weight = rest[1] if options.weighted and not is_list and len(rest) > 1 else ""
        is_drawing_instruction = weight.isalpha() and not is_number(weight)
        if is_drawing_instruction or weight.startswith("["):  # Brackets hold times.
            weight = ""
        for other in rest if is_list else rest[:1]:
            ends += (first, other)
            weight_texts.append(weight)
            edge_lines.append(number)
            relations.append(relation)

    def edge_error(message: str, edge: int) -> InputError:
        return source.error(message, edge_lines[edge])

    def end_error(message: str, end: int) -> InputError:
        return edge_error(message, end // 2)

    nodes = to_zero_based(parse_counts(ends, end_error), n_nodes, end_error)
    weights = parse_reals([text or "1" for text in weight_texts], edge_error)
    check_weights(weights, lambda edge: str(edge_error("this edge", edge)), options.negative)
    weights[np.array([not text for text in weight_texts], bool)] = np.nan
    is_arc = np.full(len(weights), section.keyword.startswith("*arcs"))
    return _Edges(nodes[0::2], nodes[1::2], weights, is_arc, np.array(relations, np.int64))


def _matrix_edges(
    source: Source, section: _Section, n_nodes: int, n_first_mode: int | None, options: ReadOptions
) -> _Edges:
    """Read a matrix. With two *modes* of node, its rows are the first `n_first_mode` nodes."""
    height = n_nodes if n_first_mode is None else n_first_mode
    first_column = n_first_mode or 0
    width = n_nodes - first_column
    texts = [cell for text in section.rows for cell in text.split()]
    if len(texts) != height * width:
        message = f"a {height} x {width} matrix is declared, but {len(texts):,} numbers follow"
        raise source.error(message, section.line)
    values = parse_reals(texts, lambda message, _: source.error(message, section.line))
    filled = np.flatnonzero(values)
    rows, columns = np.divmod(filled, max(width, 1))

    weights = np.full(len(filled), np.nan)
    if options.weighted:
        weights = values[filled]
        check_weights(
            weights,
            lambda i: f"row {rows[i] + 1}, column {columns[i] + 1} of the matrix",
            options.negative,
        )
    is_arc = n_first_mode is None and not is_mirrored(
        rows, columns, weights if options.weighted else None
    )
    kept = slice(None) if is_arc or n_first_mode is not None else rows <= columns
    count = len(rows[kept])
    relation, _ = section.relation
    return _Edges(
        rows[kept],
        columns[kept] + first_column,
        weights[kept],
        np.full(count, is_arc),
        np.full(count, relation),
    )


def _of_one_relation(rows: EdgeList, relations: Labels, options: ReadOptions) -> EdgeList:
    """Return the rows of one relation. Relations, such as likes and dislikes, never add up."""
    names = listed(relations.values)
    if options.member is not None:
        rows = rows.of_relation(relations, options)
        is_directed = rows.is_arc is not None and bool(rows.is_arc.any())
        return replace(rows, directed=options.direction(is_directed))
    if len(relations.values) > 1:
        advice = "member= (--member) picks one, or '*' all"
        if rows.n_pairs_in_several(relations):
            raise InputError(f"its relations {names} join the same nodes; {advice}")
        warn(f"its relations {names} were merged; {advice}")
    return rows


def _network(source: Source, sections: list[_Section], options: ReadOptions) -> Graph:
    vertices, *edge_sections = sections
    counts = vertices.arguments[:2]
    if vertices.keyword != "*vertices" or not counts or not all(map(is_count, counts)):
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
            message = (
                f"expected edges or another *Network, but {shortened(section.keyword)} follows"
            )
            raise source.error(message, section.line)
        if section.keyword == "*matrix":
            parts.append(_matrix_edges(source, section, n_nodes, n_first_mode, options))
        else:
            parts.append(_listed_edges(source, section, n_nodes, options))
    found = _Edges(*map(np.concatenate, zip(*parts)))
    weights = None if np.isnan(found.weights).all() else np.nan_to_num(found.weights, nan=1.0)
    by_number = options.node_name == "id"
    names = np.arange(1, n_nodes + 1) if by_number else _node_names(source, vertices, n_nodes)
    edges = NumberedEdges(names, found.sources, found.targets)
    rows = EdgeList(
        edges, weights, options.direction(bool(found.is_arc.any())), is_arc=found.is_arc
    )

    name_of = {number: str(number) for number in np.unique(found.relations).tolist()}
    name_of.update(section.relation for section in edge_sections)
    numbers = Labels.of(found.relations)
    relations = Labels(numbers.codes, tuple(map(name_of.get, numbers.values)))
    return _of_one_relation(rows, relations, options).graph(options)


def read(source: Source, options: ReadOptions) -> GraphSet:
    networks = _networks(_sections(source))
    if not networks:
        raise source.error("expected *Vertices and their number", 1)
    names = [name for name, _ in networks]
    if len(networks) == 1:
        if options.member is not None and options.member == names[0]:
            options = replace(options, member=None)
        return set_of([_network(source, networks[0][1], options)], source.graph_names(1))
    positions = chosen(names, options, "network")
    options = replace(options, member=None)
    graphs = [_network(source, networks[position][1], options) for position in positions]
    return set_of(graphs, [names[position] for position in positions])
