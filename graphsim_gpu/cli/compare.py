"""The command `graphsim compare`."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Annotated

from ..core.errors import InputError
from ..core.options import real_number
from ..graph.graph import Graph
from ..io.load import is_written_molecule, refuse_written_molecules
from ..io.side_tables import SideTable
from ..measures.deltacon.changes import DeltaConChanges, deltacon_changes
from ..measures.deltacon.estimate import DeltaConEstimate, deltacon_estimate
from ..measures.edit.pair import EditDistance, edit_distance
from ..measures.hits import spelled_out
from ..measures.nearest import Nearest
from ..measures.table import Measure, measure_named
from ..reports.joining import SideTables
from ..reports.report import Report
from ..reports.results import provenance_of, report_of, scalars_of
from ..reports.table import Table, coded, looked_up
from ..workflows.pairwise import nearest
from .help import DELTACON, GENERAL, OUTPUT
from .journal import journal
from .measure_flags import MeasureFlags
from .options import MeasureName, Running, Top, flag, option, with_option_groups
from .output import PlottedOutput, print_fields, print_json, print_rows, print_table
from .reading import Reading
from .side_tables import NodeTable, node_table_of, require_table_for
from .streams import note

_LIST_FIELDS = ("nodes", "node_scores", "edges", "edge_scores", "edge_weights")
_GROUPED_FIELDS = ("groups", "iterations")
_PRINTED_HEADINGS = {"weight_a": "weight in A", "weight_b": "weight in B"}
_NOT_PRINTED = ("change", "exact", "region")


def _print_leaders(table: Table, hidden: Sequence[str] = ()) -> None:
    """Print some nodes or edges, with a word after each whose place is not certain."""
    columns = {
        _PRINTED_HEADINGS.get(name, name): cells
        for name, cells in table.columns.items()
        if name not in (*_NOT_PRINTED, *hidden)
    }
    if not (is_exact := table.columns["exact"]).all():
        columns[""] = coded(is_exact.astype(int), ("approximate", ""))
    print()
    print_table(Table(columns))


def _print_changes(
    changes: DeltaConChanges,
    fields: dict[str, object],
    report: Report,
    side: SideTable | None,
    top: int,
    as_json: bool,
) -> None:
    fields = fields | {"changed_nodes": len(changes.nodes), "changed_edges": len(changes.edges)}
    heads = {name: table.head(top) for name, table in report.tables.items()}
    if as_json:
        fields |= {name: getattr(changes, name)[:top] for name in _LIST_FIELDS}
        regions = [
            vars(region) | {"nodes": region.nodes[:top], "counts": region.counts._asdict()}
            for region in changes.regions[:top]
        ]
        print_json(
            fields | {"counts": changes.counts._asdict(), "regions": regions, "tables": heads}
        )
        return
    hidden = ("n_exact", "n_exact_edges", "random_loss")
    print_rows((name, value) for name, value in fields.items() if name not in hidden)
    print(f"\n{report.answer}")
    if not changes.nodes:
        return
    regions_table = heads["regions"]
    kinds = [name for name, count in changes.counts._asdict().items() if count]
    print()
    print_table(regions_table.only("region", "name", "score", *kinds))
    _print_leaders(heads["nodes"])
    # Of a side table, a line has room for the names of both ends only.
    further = [] if side is None else [name for name in side.columns if name != side.name_column]
    _print_leaders(
        heads["edges"], [f"{end}_{name}" for end in ("source", "target") for name in further]
    )


def _print_edit_distance(result: EditDistance, explain: bool, as_json: bool) -> None:
    if not result.exact:
        note("this distance is the best found, and not proven; give a longer --timeout")
    fields = scalars_of(result)
    if explain and as_json:
        fields |= {"mapping": list(result.mapping.items()), "edits": result.edits}
    print_fields(fields, as_json)
    if explain and result.edits and not as_json:
        print()
        print_rows([spelled_out([edit])] for edit in result.edits)


def _note_if_grouped(fields: dict[str, object], flags: MeasureFlags) -> None:
    if flags.groups in (None, "auto") and fields.get("groups", "exact") != "exact":
        note(
            f"this distance is from {fields['groups']} groups: it is under the exact one, and only "
            "comparable between versions of one network. --estimate gives the exact one"
        )


def _measure_for(measure: str, a: str, b: str) -> Measure:
    """Return the measure to use. For molecules in SMILES, the default is the edit distance."""
    if is_written_molecule(a) or is_written_molecule(b):
        record = measure_named(measure if journal().names_flag("--measure") else "ged")
        if record.uses_names:
            refuse_written_molecules(a, b)
        return record
    return measure_named(measure)


def _check_modes(
    measure: str,
    explain: bool,
    estimate: bool,
    plot: str | None,
    error: float | None,
    by: str | None,
) -> None:
    if explain and measure not in ("deltacon", "ged"):
        raise InputError(f"--explain does not apply to {measure}")
    if estimate and measure != "deltacon":
        raise InputError(f"--estimate does not apply to {measure}")
    if plot and measure not in ("deltacon", "ged", "neighbor_matching"):
        raise InputError(f"--plot does not apply to {measure}")
    if plot and measure == "deltacon" and not explain:
        raise InputError("--plot draws what --explain finds; pass that too")
    if by is not None and not (explain and measure == "deltacon"):
        raise InputError("--by gathers the changes that --explain finds with deltacon")
    if error is not None:
        if not estimate:
            raise InputError("--error is for --estimate; pass that too")
        real_number("error", error, below=1)


def _regions_by(table: SideTable | None, heading: str | None) -> dict[Hashable, Hashable] | None:
    if table is None or heading is None:
        return None
    regions = looked_up(table.column(heading, "--by"), table.rows)
    return dict(zip(table.names.tolist(), regions.tolist()))


def _report_of_distance(graphs: list[Graph], measure: str, keywords: dict[str, object]) -> Report:
    """Return the report of a measure that gives only a distance."""
    find: Callable[..., Nearest] = nearest
    found = find(graphs[:1], graphs[1:], measure=measure, **keywords)
    fields = {"distance": found.distances.item(), "backend": found.backend}
    answer = f"By {measure}, the graphs are at a distance of {fields['distance']:.4g}."
    return Report("Distance", answer, fields, provenance=provenance_of(found))


@with_option_groups
def compare(
    a: str,
    b: str,
    flags: MeasureFlags,
    reading: Reading,
    running: Running,
    output: PlottedOutput,
    measure: MeasureName = "deltacon",
    explain: Annotated[
        bool, flag(GENERAL, "--explain", "Say what changed and where, or with ged list the edits.")
    ] = False,
    estimate: Annotated[
        bool, flag(DELTACON, "--estimate", "Estimate the exact distance, at any size.")
    ] = False,
    error: Annotated[
        float | None, option(DELTACON, "X", "The estimate's relative error (default 0.02).")
    ] = None,
    top: Top = 5,
    node_table: NodeTable = None,
    by: Annotated[
        str | None, option(OUTPUT, "COLUMN", "The column of --node-table with each node's region.")
    ] = None,
) -> None:
    """Score how alike the graphs in files A and B are.

    A and B may also be molecules' SMILES, in quotes. The measure is then ged by default.

    Example: graphsim compare monday.csv tuesday.csv --explain --html changes.html
    """
    record = _measure_for(measure, a, b)
    measure = record.name
    keywords = {**flags.keywords(record.compare or record.options, measure), **running.keywords()}
    _check_modes(measure, explain, estimate, output.plot, error, by)
    require_table_for("--by", by, "--node-table", node_table)
    record.check(keywords)
    running.check()
    output.check(a, b, node_table)
    estimate_keywords = {**running.keywords(), **({} if error is None else {"error": error})}
    if estimate:
        own_flags = replace(flags, groups=None, tol=None) if explain else flags
        estimate_keywords |= own_flags.keywords(deltacon_estimate, "--estimate")

    reading.keep_signs_for(record)
    graphs = reading.graphs(
        a, b, running=running, weighted=record.uses_weights, paired=measure == "deltacon"
    )
    if measure == "neighbor_matching":
        reading.note_ignored_weights(a, b)
    sides = SideTables(node_table_of(node_table, graphs))

    if measure == "ged":
        find_edits: Callable[..., EditDistance] = edit_distance
        edits = find_edits(*graphs, **keywords)
        report = sides.report_of(edits)
        output.write(report if explain else replace(report, main_is_summary=True))
        _print_edit_distance(edits, explain, output.as_json)
        return

    if estimate:
        find_estimate: Callable[..., DeltaConEstimate] = deltacon_estimate
        report = report_of(find_estimate(*graphs, **estimate_keywords))
    if explain:
        find_changes: Callable[..., DeltaConChanges] = deltacon_changes
        changes = find_changes(*graphs, top=top, by=_regions_by(sides.nodes, by), **keywords)
        fields = scalars_of(changes)
        explained = sides.report_of(changes)
        if estimate:  # Its numbers take the place of the grouped ones.
            rest = {name: value for name, value in fields.items() if name not in _GROUPED_FIELDS}
            fields = {**report.facts, **rest, **report.facts}
            facts = {**report.facts, **changes.counts._asdict()}
            explained = replace(explained, facts=facts, warnings=())
        _note_if_grouped(fields, flags)
        output.write(explained)
        _print_changes(changes, fields, explained, sides.nodes, top, output.as_json)
        return

    if not record.compare:
        report = _report_of_distance(graphs, measure, keywords)
    elif not estimate:
        report = replace(sides.report_of(record.compare(*graphs, **keywords)), main_is_summary=True)
    _note_if_grouped(dict(report.facts), flags)
    output.write(report)
    print_fields(report.facts, output.as_json)
