from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError
from ..measures.deltacon.changes import deltacon_changes
from ..measures.table import measure_named
from ..workflows.pairwise import nearest
from .options import Json, MeasureName, MeasureOptions, Reading, Running, Top, with_option_groups
from .output import print_fields, print_table

_LISTS = ("nodes", "node_scores", "edges", "edge_scores", "edge_weights")


def _print_explanation(fields: dict[str, Any], top: int, as_json: bool) -> None:
    counts = {"changed_nodes": len(fields["nodes"]), "changed_edges": len(fields["edges"])}
    lists = {name: fields.pop(name)[:top] for name in _LISTS}
    print_fields(fields | counts | (lists if as_json else {}), as_json)
    if not as_json and lists["nodes"]:
        nodes, node_scores, edges, edge_scores, weights = lists.values()
        print()
        print_table([("node", "score"), *zip(nodes, node_scores)])
        print()
        rows = ((*edge, score, *pair) for edge, score, pair in zip(edges, edge_scores, weights))
        print_table([("source", "target", "score", "weight in A", "weight in B"), *rows])


@with_option_groups
def compare(
    a: str,
    b: str,
    options: MeasureOptions,
    reading: Reading,
    running: Running,
    measure: MeasureName = "deltacon",
    explain: Annotated[
        bool, Option("--explain", help="DeltaCon: list the changes that weigh most.")
    ] = False,
    top: Top = 5,
    as_json: Json = False,
) -> None:
    """Score how alike the graphs in files A and B are.

    Example: graphsim compare monday.csv tuesday.csv --explain
    """
    record = measure_named(measure)
    keywords = options.keywords(record.compare or record.prepare, measure) | running.keywords()
    if explain and measure != "deltacon":
        raise InputError(f"--explain does not apply to {measure}")
    first, second = reading.graphs(a, b, weighted=record.uses_weights)
    if explain:
        _print_explanation(dict(vars(deltacon_changes(first, second, **keywords))), top, as_json)
    elif record.compare:
        fields = vars(record.compare(first, second, **keywords)).items()
        print_fields(
            {name: value for name, value in fields if isinstance(value, int | float | str)}, as_json
        )
    else:
        found = nearest([first], [second], measure=measure, **keywords)
        print_fields({"distance": found.distances.item(), "backend": found.backend}, as_json)
