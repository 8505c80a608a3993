"""The command `graphsim compare`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from ..core.errors import InputError
from ..core.options import real_number
from ..measures.deltacon.changes import DeltaConChanges, deltacon_changes
from ..measures.deltacon.estimate import DeltaConEstimate, deltacon_estimate
from ..measures.edit.pair import EditDistance, edit_distance
from ..measures.nearest import Nearest
from ..measures.table import measure_named
from ..workflows.pairwise import nearest
from .change_plot import draw_changes
from .help import DELTACON, GENERAL
from .measure_flags import MeasureFlags
from .options import Json, MeasureName, Plot, Running, Top, flag, option, with_option_groups
from .output import Row, print_fields, print_json, print_table, spelled_out
from .plots import check_plot
from .reading import Reading
from .streams import note

_LIST_FIELDS = ("nodes", "node_scores", "edges", "edge_scores", "edge_weights")
_GROUPED_FIELDS = ("groups", "iterations")


def _marked(rows: list[Row], n_exact: int) -> list[Row]:
    """Return a table under its header, with a word after each row that is not certain."""
    header, *body = rows
    if n_exact >= len(body):
        return rows
    marks = [""] * n_exact + ["approximate"] * (len(body) - n_exact)
    return [(*header, ""), *((*row, mark) for row, mark in zip(body, marks))]


def _print_changes(
    changes: DeltaConChanges, summary: dict[str, object], top: int, as_json: bool
) -> None:
    summary = summary | {"changed_nodes": len(changes.nodes), "changed_edges": len(changes.edges)}
    if as_json:
        print_json(summary | {name: getattr(changes, name)[:top] for name in _LIST_FIELDS})
        return
    print_table((name, value) for name, value in summary.items() if not name.startswith("n_exact"))
    if not changes.nodes:
        return
    print()
    rows: list[Row] = [("node", "score"), *zip(changes.nodes[:top], changes.node_scores)]
    print_table(_marked(rows, changes.n_exact))
    print()
    rows = [("source", "target", "score", "weight in A", "weight in B")]
    for edge, score, weights in zip(changes.edges[:top], changes.edge_scores, changes.edge_weights):
        rows.append((*edge, score, *weights))
    print_table(_marked(rows, changes.n_exact_edges))


def _scalars_of(result: object) -> dict[str, object]:
    fields = vars(result).items()
    return {name: value for name, value in fields if isinstance(value, int | float | str)}


def _print_edit_distance(result: EditDistance, explain: bool, as_json: bool) -> None:
    if not result.exact:
        note("this distance is the best found, and not proven; give a longer --timeout")
    fields = _scalars_of(result)
    if explain and as_json:
        fields |= {"mapping": list(result.mapping.items()), "edits": result.edits}
    print_fields(fields, as_json)
    if explain and result.edits and not as_json:
        print()
        print_table([spelled_out([edit])] for edit in result.edits)


def _note_if_grouped(fields: dict[str, object], flags: MeasureFlags) -> None:
    if flags.groups in (None, "auto") and fields.get("groups", "exact") != "exact":
        note(
            f"this distance is from {fields['groups']} groups: it is under the exact one, and only "
            "comparable between versions of one network. --estimate gives the exact one"
        )


def _check_modes(
    measure: str, explain: bool, estimate: bool, plot: str | None, error: float | None
) -> None:
    if explain and measure not in ("deltacon", "ged"):
        raise InputError(f"--explain does not apply to {measure}")
    if (estimate or plot) and measure != "deltacon":
        raise InputError(f"--{'estimate' if estimate else 'plot'} does not apply to {measure}")
    if plot and not explain:
        raise InputError("--plot draws what --explain finds; pass that too")
    if error is not None:
        if not estimate:
            raise InputError("--error is for --estimate; pass that too")
        real_number("error", error, below=1)


@with_option_groups
def compare(
    a: str,
    b: str,
    flags: MeasureFlags,
    reading: Reading,
    running: Running,
    measure: MeasureName = "deltacon",
    explain: Annotated[
        bool, flag(GENERAL, "--explain", "List the changes that weigh most, or with ged the edits.")
    ] = False,
    estimate: Annotated[
        bool, flag(DELTACON, "--estimate", "Estimate the exact distance, at any size.")
    ] = False,
    error: Annotated[
        float | None, option(DELTACON, "X", "The estimate's relative error (default 0.02).")
    ] = None,
    top: Top = 5,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Score how alike the graphs in files A and B are.

    Example: graphsim compare monday.csv tuesday.csv --explain
    """
    record = measure_named(measure)
    measure = record.name
    keywords = {**flags.keywords(record.compare or record.options, measure), **running.keywords()}
    _check_modes(measure, explain, estimate, plot, error)
    record.check(keywords)
    running.check()
    check_plot(plot)
    estimate_keywords = {**running.keywords(), **({} if error is None else {"error": error})}
    if estimate:
        own_flags = replace(flags, groups=None, tol=None) if explain else flags
        estimate_keywords |= own_flags.keywords(deltacon_estimate, "--estimate")

    graphs = reading.graphs(
        a, b, running=running, weighted=record.uses_weights, paired=measure == "deltacon"
    )
    if measure == "neighbor_matching":
        reading.note_ignored_weights(a, b)

    if measure == "ged":
        find_edits: Callable[..., EditDistance] = edit_distance
        _print_edit_distance(find_edits(*graphs, **keywords), explain, as_json)
        return

    fields: dict[str, object] = {}
    if estimate:
        find_estimate: Callable[..., DeltaConEstimate] = deltacon_estimate
        fields = _scalars_of(find_estimate(*graphs, **estimate_keywords))
    if explain:
        find_changes: Callable[..., DeltaConChanges] = deltacon_changes
        changes = find_changes(*graphs, top=top, **keywords)
        for name, value in _scalars_of(changes).items():
            if not (estimate and name in _GROUPED_FIELDS):
                fields.setdefault(name, value)
        _note_if_grouped(fields, flags)
        if plot:
            draw_changes(plot, graphs, changes, top)
        _print_changes(changes, fields, top, as_json)
        return

    if not record.compare:
        find_nearest: Callable[..., Nearest] = nearest
        found = find_nearest(graphs[:1], graphs[1:], measure=measure, **keywords)
        fields = {"distance": found.distances.item(), "backend": found.backend}
    elif not estimate:
        fields = _scalars_of(record.compare(*graphs, **keywords))
    _note_if_grouped(fields, flags)
    print_fields(fields, as_json)
