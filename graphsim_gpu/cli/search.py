from typing import Annotated, Any

from typer import Option

from ..runtime.files import require_writable
from ..workflows.search import BUDGET, METHODS, GraphIndex
from .options import Json, Reading, Running, text_option, with_option_groups
from .output import print_json, print_table, write_csv


@with_option_groups
def search(
    queries: str,
    database: str,
    reading: Reading,
    running: Running,
    max_edits: Annotated[
        int, Option(metavar="N", help="The most edits that a match may need.")
    ] = 3,
    method: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "exact",
    gamma: Annotated[float, Option(metavar="X", help="GBDA: the least score of a match.")] = 0.9,
    budget: Annotated[
        int, Option(metavar="N", help="The most search steps for one pair.")
    ] = BUDGET,
    edits: Annotated[bool, Option("--edits", help="List the edits of each exact match.")] = False,
    out: Annotated[str | None, text_option("Write the matches as CSV.", "FILE")] = None,
    as_json: Json = False,
) -> None:
    """For each graph in QUERIES, list the graphs in DATABASE that are a few edits away.

    Example: graphsim search queries.gspan molecules/ --max-edits 2 --edits
    """
    if out:
        require_writable(out)
    asked, graphs = (reading.collection([path], weighted=False) for path in (queries, database))
    results = GraphIndex(graphs).search(
        asked,
        max_edits=max_edits,
        method=method,
        gamma=gamma,
        budget=budget,
        edits=edits,
        **running.keywords(),
    )
    unit = "distance" if method == "exact" else "score"
    rows: list[Any] = [("query", "match", unit, *["edits"] * edits)]
    for query, result in zip(asked.names, results):
        for at, (index, value) in enumerate(
            zip(result.indices, getattr(result, f"{unit}s").tolist())
        ):
            script = (
                ["; ".join(" ".join(map(str, edit)) for edit in result.edits[at])]
                if result.edits
                else []
            )
            rows.append((query, graphs.names[index], value, *script))
        rows += [
            (query, graphs.names[index], "undecided", *[""] * edits) for index in result.undecided
        ]
    if out:
        write_csv(out, rows)
    if as_json:
        print_json(
            [
                {"query": query, "matches": [graphs.names[at] for at in result.indices]}
                | vars(result)
                for query, result in zip(asked.names, results)
            ]
        )
    elif not out:
        print_table(rows)
