"""The command `graphsim search`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, cast

import numpy as np

from ..core.errors import InputError
from ..core.options import real_number
from ..graph.graphset import GraphSet, columns_of
from ..graph.libraries.molecules import STRUCTURE
from ..measures.nearest import Nearest
from ..reports.joining import SideTables
from ..reports.results import report_of
from ..reports.table import Table
from ..workflows.search import GraphIndex, SearchResult, SearchResults
from ..workflows.search_options import BUDGET, METHODS, NearestOptions, SearchOptions
from .help import EXACT_SEARCH, GBDA, GENERAL
from .measure_flags import CostFlags
from .options import Running, flag, option, with_option_groups
from .output import PlottedOutput, print_json, print_table
from .reading import Reading
from .side_tables import GraphTable, graph_table_of

_MAX_EDITS = 3
_OWN_COLUMNS = ("query", "match", "rank", "distance", "score", "exact", "undecided", "edits")


def _matches_for_json(
    asked: GraphSet, graphs: GraphSet, results: list[SearchResult]
) -> list[dict[str, object]]:
    return [
        {"query": query, "matches": [graphs.names[at] for at in result.indices], **vars(result)}
        for query, result in zip(asked.names, results)
    ]


def _nearest_for_json(asked: GraphSet, graphs: GraphSet, found: Nearest) -> list[dict[str, object]]:
    return [
        {
            "query": query,
            "matches": [graphs.names[at] for at in found.indices[row]],
            "indices": found.indices[row],
            "distances": found.distances[row],
            "exact": found.exact is None or found.exact[row],
            **({} if found.edits is None else {"edits": found.edits[row]}),
            "backend": found.backend,
        }
        for row, query in enumerate(asked.names)
    ]


def _add_further_columns(records: list[dict[str, object]], table: Table) -> None:
    """Give each query's record its matches' SMILES, properties and side table's cells."""
    if "undecided" in table.columns:
        table = table.take(np.flatnonzero(~table.columns["undecided"]))
    further = {name: cells for name, cells in table.columns.items() if name not in _OWN_COLUMNS}
    start = 0
    for record in records if further else ():
        stop = start + len(cast(list, record["matches"]))
        cells = {name: column[start:stop] for name, column in further.items()}
        if "smiles" in cells:
            record["smiles"] = cells.pop("smiles")
        record["properties"] = cells
        start = stop


def _as_listed(table: Table, edits: bool) -> Table:
    """Return the table for stdout and `--out`, in which a word marks the undecided pairs."""
    hidden = ("rank", "undecided") if edits else ("rank", "undecided", "edits")
    columns = {name: cells for name, cells in table.columns.items() if name not in hidden}
    if "undecided" in table.columns:
        columns["distance"] = np.where(
            table.columns["undecided"], "undecided", columns["distance"].astype(object)
        )
    return replace(table, columns=columns)


@with_option_groups
def search(
    queries: str,
    database: str,
    cost_flags: CostFlags,
    reading: Reading,
    running: Running,
    output: PlottedOutput,
    max_edits: Annotated[
        float, option(GENERAL, "N", "The most edits that a match may need.")
    ] = _MAX_EDITS,
    top: Annotated[
        int | None, option(GENERAL, "K", "Instead, the K nearest at any distance.", least=1)
    ] = None,
    method: Annotated[str, option(GENERAL, "NAME", f"One of {', '.join(METHODS)}.")] = "exact",
    gamma: Annotated[float, option(GBDA, "X", "The least score of a match.")] = 0.9,
    budget: Annotated[
        int, option(EXACT_SEARCH, "N", "The most steps for a pair; with --top, for a query.")
    ] = BUDGET,
    timeout: Annotated[
        float | None, option(EXACT_SEARCH, "SECONDS", "With --top, when to give a query up.")
    ] = None,
    edits: Annotated[bool, flag(EXACT_SEARCH, "--edits", "List the edits of each match.")] = False,
    graph_table: GraphTable = None,
) -> None:
    """For each graph in QUERIES, list the graphs in DATABASE that are near it.

    QUERIES may also be one molecule's SMILES, in quotes. Molecules that are found come with their
    SMILES and their file's properties.

    Example: graphsim search queries.gspan molecules/ --max-edits 2 --edits
    """
    costs = cost_flags.costs()
    threshold = int(max_edits) if max_edits.is_integer() else max_edits
    query_budget = None if budget == BUDGET else budget
    if top is None:
        if timeout is not None:
            raise InputError("--timeout is for --top; a search under --max-edits has --budget")
        SearchOptions.of(method, threshold, costs, budget, edits)
    else:
        if max_edits != _MAX_EDITS:
            raise InputError("--max-edits does not go with --top")
        NearestOptions.of(method, top, costs, timeout, query_budget, edits)
    real_number("gamma", gamma)
    running.check()
    output.check(queries, database, graph_table)
    asked = reading.queries(queries, running)
    graphs = reading.collection([database], running, weighted=False)
    side = graph_table_of(graph_table, graphs)

    index = GraphIndex(graphs)
    # A picture of molecules marks the edits, whether or not they are listed.
    draws_edits = bool(output.html or output.plot) and STRUCTURE in columns_of(asked)
    finds_edits = edits or (draws_edits and method == "exact")
    keywords = {"method": method, "costs": costs, "edits": finds_edits, **running.keywords()}
    result: SearchResults | Nearest
    if top is None:
        search: Callable[..., SearchResults] = index.search
        result = search(asked, max_edits=threshold, gamma=gamma, budget=budget, **keywords)
        records = _matches_for_json(asked, graphs, result)
    else:
        nearest: Callable[..., Nearest] = index.nearest
        result = nearest(asked, top=top, timeout=timeout, budget=query_budget, **keywords)
        records = _nearest_for_json(asked, graphs, result)

    report = report_of(result, SideTables(graphs=side).naming)
    # The side table is of the collection, whose names the queries' may only resemble.
    table = SideTables(graphs=side).joined(replace(report.table(), graphs=("match",)))
    listed = replace(_as_listed(table, edits), graphs=("query", "match"))
    output.write(replace(report, tables={"matches": listed}))
    if output.as_json:
        _add_further_columns(records, table)
        print_json(records)
    elif not output.out:
        print_table(listed)
