"""The command `graphsim search`."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Annotated, NamedTuple

from ..core.devices import Array
from ..core.errors import InputError
from ..core.options import real_number
from ..graph.graphset import GraphSet
from ..measures.nearest import Nearest
from ..runtime.files import require_writable
from ..workflows.search import GraphIndex, SearchResult
from ..workflows.search_options import BUDGET, METHODS, NearestOptions, SearchOptions
from .help import EXACT_SEARCH, GBDA, GENERAL, OUTPUT
from .measure_flags import CostFlags
from .options import Json, Running, flag, option, with_option_groups
from .output import Row, print_json, print_table, spelled_out, write_csv
from .reading import Reading

_MAX_EDITS = 3


class _Report(NamedTuple):
    """The same results as a table under its header, and for JSON."""

    rows: list[Row]
    records: list[dict[str, object]]


def _rows_of(query: Hashable, result: SearchResult, names: Sequence[Hashable]) -> Iterator[Row]:
    values: Array = result.scores if result.distances is None else result.distances
    for place, index in enumerate(result.indices):
        row = [query, names[index], values[place].item()]
        if result.edits is not None:
            row.append(spelled_out(result.edits[place]))
        yield row
    for index in result.undecided:
        row = [query, names[index], "undecided"]
        if result.edits is not None:
            row.append("")
        yield row


def _matches_report(
    asked: GraphSet, graphs: GraphSet, results: list[SearchResult], header: Row
) -> _Report:
    report = _Report([header], [])
    for query, result in zip(asked.names, results):
        report.rows.extend(_rows_of(query, result, graphs.names))
        matches = [graphs.names[index] for index in result.indices]
        report.records.append({"query": query, "matches": matches, **vars(result)})
    return report


def _nearest_report(asked: GraphSet, graphs: GraphSet, found: Nearest) -> _Report:
    """Return the report of the nearest graphs, with a column for what is proven if not all is."""
    is_exact = [True] * len(asked) if found.exact is None else found.exact.tolist()
    n_columns = 3 if all(is_exact) else 4
    report = _Report([("query", "match", "distance", "exact")[:n_columns]], [])
    for query, indices, distances, exact in zip(
        asked.names, found.indices, found.distances, is_exact
    ):
        matches = [graphs.names[index] for index in indices]
        for match, distance in zip(matches, distances.tolist()):
            report.rows.append((query, match, distance, exact)[:n_columns])
        fields = {"indices": indices, "distances": distances, "exact": exact}
        report.records.append(
            {"query": query, "matches": matches, **fields, "backend": found.backend}
        )
    return report


@with_option_groups
def search(
    queries: str,
    database: str,
    cost_flags: CostFlags,
    reading: Reading,
    running: Running,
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
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write the matches as CSV.")] = None,
    as_json: Json = False,
) -> None:
    """For each graph in QUERIES, list the graphs in DATABASE that are near it.

    QUERIES may also be one molecule's SMILES, in quotes.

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
        if max_edits != _MAX_EDITS or edits:
            raise InputError(f"--{'edits' if edits else 'max-edits'} does not go with --top")
        NearestOptions.of(method, top, costs, timeout, query_budget)
    real_number("gamma", gamma)
    running.check()
    if out:
        require_writable(out)
    asked = reading.queries(queries, running)
    graphs = reading.collection([database], running, weighted=False)

    index = GraphIndex(graphs)
    if top is None:
        results = index.search(
            asked,
            max_edits=threshold,
            method=method,
            gamma=gamma,
            costs=costs,
            budget=budget,
            edits=edits,
            **running.keywords(),
        )
        header = ["query", "match", "score" if method.startswith("gbda") else "distance"]
        report = _matches_report(asked, graphs, results, [*header, "edits"] if edits else header)
    else:
        found = index.nearest(
            asked,
            top=top,
            method=method,
            costs=costs,
            timeout=timeout,
            budget=query_budget,
            **running.keywords(),
        )
        report = _nearest_report(asked, graphs, found)
    if out:
        write_csv(out, report.rows)
    if as_json:
        print_json(report.records)
    elif not out:
        print_table(report.rows)
