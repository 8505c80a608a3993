"""`graphsim search`."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Annotated

from ..core.devices import Array
from ..core.options import real_number
from ..measures.edit.script import Edit
from ..runtime.files import require_writable
from ..workflows.search import BUDGET, METHODS, GraphIndex, SearchResult, checked_limits
from .help import EXACT_SEARCH, GBDA, GENERAL, OUTPUT
from .options import Json, Running, flag, option, with_option_groups
from .output import Row, print_json, print_table, write_csv
from .reading import Reading


def _spelled_out(edits: list[Edit]) -> str:
    return "; ".join(" ".join(map(str, edit)) for edit in edits)


def _rows_of(query: Hashable, result: SearchResult, names: Sequence[Hashable]) -> Iterator[Row]:
    values: Array = result.scores if result.distances is None else result.distances
    for place, index in enumerate(result.indices):
        row = [query, names[index], values[place].item()]
        if result.edits is not None:
            row.append(_spelled_out(result.edits[place]))
        yield row
    for index in result.undecided:
        row = [query, names[index], "undecided"]
        if result.edits is not None:
            row.append("")
        yield row


@with_option_groups
def search(
    queries: str,
    database: str,
    reading: Reading,
    running: Running,
    max_edits: Annotated[int, option(GENERAL, "N", "The most edits that a match may need.")] = 3,
    method: Annotated[str, option(GENERAL, "NAME", f"One of {', '.join(METHODS)}.")] = "exact",
    gamma: Annotated[float, option(GBDA, "X", "The least score of a match.")] = 0.9,
    budget: Annotated[int, option(EXACT_SEARCH, "N", "The most steps for one pair.")] = BUDGET,
    edits: Annotated[bool, flag(EXACT_SEARCH, "--edits", "List the edits of each match.")] = False,
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write the matches as CSV.")] = None,
    as_json: Json = False,
) -> None:
    """For each graph in QUERIES, list the graphs in DATABASE that are a few edits away.

    QUERIES may also be one molecule's SMILES, in quotes.

    Example: graphsim search queries.gspan molecules/ --max-edits 2 --edits
    """
    checked_limits(method, max_edits, budget, edits)
    real_number("gamma", gamma)
    running.check()
    if out:
        require_writable(out)
    asked = reading.queries(queries, running)
    graphs = reading.collection([database], running, weighted=False)
    results = GraphIndex(graphs).search(
        asked,
        max_edits=max_edits,
        method=method,
        gamma=gamma,
        budget=budget,
        edits=edits,
        **running.keywords(),
    )

    header = ["query", "match", "distance" if method == "exact" else "score"]
    if edits:
        header.append("edits")
    rows: list[Row] = [header]
    records = []
    for query, result in zip(asked.names, results):
        rows += _rows_of(query, result, graphs.names)
        matches = [graphs.names[index] for index in result.indices]
        records.append({"query": query, "matches": matches, **vars(result)})
    if out:
        write_csv(out, rows)
    if as_json:
        print_json(records)
    elif not out:
        print_table(rows)
