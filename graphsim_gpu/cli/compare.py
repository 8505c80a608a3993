"""`graphsim compare`."""

from collections.abc import Callable
from typing import Annotated

from ..core.errors import InputError
from ..measures.deltacon.changes import DeltaConChanges, deltacon_changes
from ..measures.nearest import Nearest
from ..measures.table import measure_named
from ..workflows.pairwise import nearest
from .help import DELTACON
from .measure_flags import MeasureFlags
from .options import Json, MeasureName, Running, Top, flag, with_option_groups
from .output import Row, print_fields, print_json, print_table
from .reading import Reading

_LIST_FIELDS = ("nodes", "node_scores", "edges", "edge_scores", "edge_weights")


def _print_changes(changes: DeltaConChanges, top: int, as_json: bool) -> None:
    summary = {name: value for name, value in vars(changes).items() if name not in _LIST_FIELDS}
    summary["changed_nodes"] = len(changes.nodes)
    summary["changed_edges"] = len(changes.edges)
    if as_json:
        print_json(summary | {name: getattr(changes, name)[:top] for name in _LIST_FIELDS})
        return
    print_table(summary.items())
    if not changes.nodes:
        return
    print()
    print_table([("node", "score"), *zip(changes.nodes[:top], changes.node_scores)])
    print()
    rows: list[Row] = [("source", "target", "score", "weight in A", "weight in B")]
    for edge, score, weights in zip(changes.edges[:top], changes.edge_scores, changes.edge_weights):
        rows.append((*edge, score, *weights))
    print_table(rows)


@with_option_groups
def compare(
    a: str,
    b: str,
    flags: MeasureFlags,
    reading: Reading,
    running: Running,
    measure: MeasureName = "deltacon",
    explain: Annotated[
        bool, flag(DELTACON, "--explain", "List the changes that weigh most.")
    ] = False,
    top: Top = 5,
    as_json: Json = False,
) -> None:
    """Score how alike the graphs in files A and B are.

    Example: graphsim compare monday.csv tuesday.csv --explain
    """
    record = measure_named(measure)
    keywords = {**flags.keywords(record.compare or record.options, measure), **running.keywords()}
    if explain and measure != "deltacon":
        raise InputError(f"--explain does not apply to {measure}")
    first, second = reading.graphs(
        a, b, running=running, weighted=record.uses_weights, paired=measure == "deltacon"
    )
    if explain:
        find_changes: Callable[..., DeltaConChanges] = deltacon_changes
        _print_changes(find_changes(first, second, **keywords), top, as_json)
    elif record.compare:
        fields = vars(record.compare(first, second, **keywords)).items()
        scalars = {name: value for name, value in fields if isinstance(value, int | float | str)}
        print_fields(scalars, as_json)
    else:
        find_nearest: Callable[..., Nearest] = nearest
        found = find_nearest([first], [second], measure=measure, **keywords)
        print_fields({"distance": found.distances.item(), "backend": found.backend}, as_json)
