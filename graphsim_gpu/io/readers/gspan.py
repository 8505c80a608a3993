"""gSpan text: `t # name` starts a graph, `v id label` adds a node, `e id id label` an edge.

All graphs are read into one disjoint union, so that a million small ones cost few objects.
"""

import re
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, shortened
from ...core.segments import offsets_of
from ...core.types import Bools, Int32s, Int64s, Integers
from ...graph.endpoints import NumberedEdges
from ...graph.graph import as_multigraph, assemble
from ...graph.graphset import GraphSet, split_union
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ...graph.options import NO_LABELS
from ...runtime.bulk import look_up
from ...runtime.memory import require_memory
from ..decisions import decide
from ..options import ReadOptions
from ..source import Source
from ..text.fields import is_comment
from ..text.words import Words

OPTIONS = ()
_END_OF_GRAPHS = "-1"
_GROWTH = 25
_START = re.compile(r"(t\s|#\s*t\s(?=\s*[0-9]+$))[\s#]*(?P<title>(?P<name>[^\s#]+).*)")
"""It matches the line that starts a graph. GraMi writes `# t 1`."""


class _Lines(NamedTuple):
    """The lines of one kind, each with its first word, its number of words and its graph."""

    lines: Int64s
    first_words: Integers
    counts: Integers
    graphs: Int32s


class _File:
    """A file's lines, sorted by their kind.

    Attributes:
        titles: What follows each graph's `t`.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.words = words = Words(source.utf8)
        letters = words.letters()
        is_node = (letters == ord("v")) & (words.counts > 1)
        is_edge = (letters == ord("e")) & (words.counts >= 3) & (words.counts <= 4)
        is_support = letters == ord("x")  # A miner lists the graphs that hold a pattern so.
        self.titles: list[str] = []
        self._graph_at = self._graph_of_each_line(np.flatnonzero(~(is_node | is_edge | is_support)))
        self.nodes = self._lines_where(is_node)
        self.edges = self._lines_where(is_edge)

    def error(self, message: str, line: int) -> InputError:
        return self._source.error(message, self.words.number_of(line))

    def _unexpected(self, line: int) -> InputError:
        expected = "'t # name', then 'v id label' and 'e id id label'"
        return self.error(
            f"expected {expected}, but found {shortened(self.words.lines(np.array([line]))[0])}",
            line,
        )

    def _graph_of_each_line(self, other_lines: Int64s) -> Int32s:
        """Return each line's graph, or -1.

        `other_lines` are those that start one, or are comments.
        """
        starts = [0]
        graphs = [-1]
        for line, text in zip(other_lines.tolist(), self.words.lines(other_lines)):
            if start := _START.fullmatch(text):
                starts.append(line)
                graphs.append(-1 if start["name"] == _END_OF_GRAPHS else len(self.titles))
                if start["name"] != _END_OF_GRAPHS:
                    self.titles.append(start["title"])
            elif not is_comment(text):
                raise self._unexpected(line)
        return np.repeat(np.array(graphs, np.int32), np.diff(starts, append=len(self.words.counts)))

    def _lines_where(self, is_wanted: Bools) -> _Lines:
        lines = np.flatnonzero(is_wanted)
        graphs = self._graph_at[lines]
        if graphs.min(initial=0) < 0:
            raise self._unexpected(lines[np.argmin(graphs)])
        return _Lines(lines, self.words.first_words[lines], self.words.counts[lines], graphs)

    def labels(self, noun: str, items: _Lines, place: int, n_ignored: int = 0) -> Labels | None:
        """Return the labels, which run from the word at `place` to the last but `n_ignored`."""
        has_label = items.counts > place
        if not has_label.any():
            return None
        if not has_label.all():
            raise self._source.error(
                f"some {noun}s have a label and some have none; is the file cut short?"
            )
        texts, codes = self.words.coded(items.first_words + place, items.counts - place - n_ignored)
        return Labels(codes, Labels.from_text(texts).values)


def _numbered_edges(file: _File, node_offsets: Int64s) -> NumberedEdges:
    nodes = file.nodes
    edges = file.edges
    id_words = np.concatenate([nodes.first_words + 1, edges.first_words + 1, edges.first_words + 2])
    ids, codes = file.words.coded(id_words)
    node_codes = codes[: len(nodes.lines)]
    end_codes = codes[len(nodes.lines) :].reshape(2, -1)
    id_names = names_from_text(ids)
    names = id_names[node_codes]

    # Usually each graph's ids count up from the same number, which spares looking them up.
    if len(names) and names.dtype != object:
        first_nodes = node_offsets[:-1] - names[0]
        ends = look_up(id_names, end_codes.ravel()).reshape(2, -1)
        stop_ids = look_up(node_offsets[1:] - first_nodes, edges.graphs)
        are_known = np.all((ends >= names[0]) & (ends < stop_ids))
        numbers = names + look_up(first_nodes, nodes.graphs)
        if are_known and np.array_equal(numbers, np.arange(len(names))):
            ends += look_up(first_nodes, edges.graphs)
            return NumberedEdges(names, *ends)
    return NumberedEdges(names, *_ends_by_id(file, ids, node_codes, end_codes))


def _ends_by_id(file: _File, ids: list[str], node_codes: Int32s, end_codes: Int32s) -> Int64s:
    """Return the node of each edge's end. Ids are a graph's own, so a key holds graph and id."""
    node_keys = file.nodes.graphs * np.int64(len(ids)) + node_codes
    order = np.argsort(node_keys, kind="stable")
    sorted_keys = node_keys[order]
    repeats = order[1:][np.diff(sorted_keys) == 0]
    if repeats.size:
        first = repeats.min()
        raise file.error(f"node {ids[node_codes[first]]} is listed twice", file.nodes.lines[first])
    keys = file.edges.graphs * np.int64(len(ids)) + end_codes
    places = np.searchsorted(sorted_keys, keys)
    unknown = np.argwhere((np.append(sorted_keys, -1)[places] != keys).T)
    if unknown.size:
        edge, end = unknown[0]
        raise file.error(
            f"this graph has no node {ids[end_codes[end, edge]]!r}", file.edges.lines[edge]
        )
    return order[places]


def _has_degrees(file: _File, n_nodes: Int64s) -> bool:
    """Tell whether nodes are `v id label degree`, as in benchmarks of subgraph matching."""
    n_edges = np.bincount(file.edges.graphs, minlength=len(n_nodes))
    sizes = [[str(nodes), str(edges)] for nodes, edges in zip(n_nodes.tolist(), n_edges.tolist())]
    return [title.split() for title in file.titles] == sizes


def read(source: Source, options: ReadOptions) -> GraphSet:
    require_memory(_GROWTH * len(source.utf8), f"reading {source.label}", "split the file")
    file = _File(source)
    n_nodes = np.bincount(file.nodes.graphs, minlength=len(file.titles))
    names = [title.split(None, 1)[0] for title in file.titles]
    has_degrees = (
        len(file.nodes.lines) and np.all(file.nodes.counts == 4) and _has_degrees(file, n_nodes)
    )
    if has_degrees:
        decide(
            "node labels",
            "the third word",
            "each 't' gives the graph's size, so the fourth is a degree",
        )
        names = source.graph_names(len(names))
    edges = _numbered_edges(file, offsets_of(n_nodes))
    node_labels = file.labels("node", file.nodes, 2, n_ignored=1 if has_degrees else 0)
    edge_labels = None if options.edge_label == NO_LABELS else file.labels("edge", file.edges, 3)
    union = assemble(edges, None, options.direction(None), node_labels, edge_labels)
    return split_union(as_multigraph(union, edges), offsets_of(n_nodes), names)
