"""The hits of a search as a reader sees them: by name, with their columns and their pictures."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypedDict

import numpy as np

from ..core.types import Integers
from ..graph.graphset import GraphSet, columns_of, name_array_of
from ..graph.libraries.molecules import STRUCTURE
from ..graph.names import Names, object_array
from ..reports import charts, molecules
from ..reports.molecules import Edit, Exhibit, Marked
from ..reports.report import Naming, Report
from ..reports.table import Table
from ..reports.text import cell_text

NodeMapping = Mapping[Hashable, Hashable]


class Hits(TypedDict):
    """What a search knows of its hits beyond their positions. It is pickled with a result.

    Attributes:
        queries, matches: For each hit, the names of its query and of what was found.
        columns: The columns of what was found.
        query_structures: For each hit, its query's molecule, if the queries are molecules.
        mappings: For each hit that has edits, where the query's nodes go.
    """

    are_nodes: bool
    queries: Names
    matches: Names
    columns: dict[str, np.ndarray]
    query_structures: np.ndarray | None
    mappings: Sequence[NodeMapping]


def hits_by_name(queries: Names, matches: Names, are_nodes: bool = False) -> Hits:
    return {
        "are_nodes": are_nodes,
        "queries": queries,
        "matches": matches,
        "columns": {},
        "query_structures": None,
        "mappings": (),
    }


def hits_among(asked: GraphSet, rows: Integers, graphs: GraphSet, positions: Integers) -> Hits:
    """Return the hits of the queries `rows` at these `positions`, of which there is one each."""
    hits = hits_by_name(name_array_of(asked)[rows], name_array_of(graphs)[positions])
    hits["columns"] = {name: cells[positions] for name, cells in columns_of(graphs).items()}
    if STRUCTURE in columns_of(asked):
        hits["query_structures"] = columns_of(asked)[STRUCTURE][rows]
    return hits


def part_of(hits: Hits, part: slice) -> Hits:
    structures = hits["query_structures"]
    return hits | {
        "queries": hits["queries"][part],
        "matches": hits["matches"][part],
        "columns": {name: cells[part] for name, cells in hits["columns"].items()},
        "query_structures": None if structures is None else structures[part],
        "mappings": hits["mappings"][part],
    }


def spelled_out(edits: Sequence[Edit]) -> str:
    return "; ".join(" ".join(map(str, edit)) for edit in edits)


def _exhibits(
    hits: Hits, captions: list[str], edits: Sequence[Sequence[Edit] | None] | None
) -> list[Exhibit]:
    """Return the first hits as molecules, one for each caption. With edits, each has its query."""
    sources = hits["query_structures"]
    exhibits = []
    for row, (caption, target) in enumerate(zip(captions, hits["columns"][STRUCTURE])):
        if target is None:
            continue
        shown = [Marked(target)]
        if edits is not None and sources is not None and sources[row] is not None:
            own_edits, mapping = edits[row] or (), hits["mappings"][row]
            shown = molecules.marked_pair(sources[row], target, own_edits, mapping)
        exhibits.append(Exhibit(caption, shown))
    return exhibits


def report_of_hits(
    title: str,
    answer: str,
    facts: Mapping[str, object],
    hits: Hits,
    values: Mapping[str, np.ndarray],
    edits: Sequence[Sequence[Edit] | None] | None,
    naming: Naming,
) -> Report:
    """Return a report with a row for each hit.

    Args:
        values: Columns of numbers, among them `distance` or `score`.
    """
    asker = "node" if hits["are_nodes"] else "query"
    columns = {asker: hits["queries"], "match": hits["matches"], **values}
    if "rank" in columns:
        columns = {asker: hits["queries"], "rank": columns["rank"]} | columns
    if edits is not None:
        columns["edits"] = object_array((own and spelled_out(own)) or "" for own in edits)
    table = (
        Table(columns, nodes=(asker, "match"))
        if hits["are_nodes"]
        else Table(columns, graphs=(asker, "match"))
    )
    table = table.with_columns(molecules.readable_columns(hits["columns"]))

    quantity = "distance" if "distance" in values else "score"
    numbers = np.array(values[quantity], np.float64)
    namer = naming.nodes if hits["are_nodes"] else naming.graphs

    def labels(count: int) -> list[str]:
        queries, matches = (namer(hits[key][:count]) for key in ("queries", "matches"))
        return [f"{query} → {match}" for query, match in zip(queries, matches)]

    def exhibits(count: int) -> list[Exhibit]:
        texts = (cell_text(number, 4) or "undecided" for number in numbers[:count].tolist())
        captions = [f"{label}, {quantity} {text}" for label, text in zip(labels(count), texts)]
        return _exhibits(hits, captions, edits)

    drawings = None
    if STRUCTURE in hits["columns"] and (first := exhibits(molecules.MOST_PLOTTED)):
        picture = molecules.picture_of(first)
        drawings = lambda count: molecules.drawings_of(exhibits(count))  # noqa: E731
    elif len(numbers) <= charts.MOST_BARS:
        picture = charts.bars(labels(charts.MOST_BARS), numbers, quantity)
    else:
        picture = charts.histogram(numbers, quantity, "matches")
    return Report(title, answer, facts, {"matches": table}, picture, drawings)
