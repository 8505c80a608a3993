"""The command `graphsim groups`."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from typer import Option

from ..core.errors import InputError, listed
from ..core.options import real_number
from ..graph.graphset import GraphSet
from ..io.side_tables import SideTable
from ..io.subfolders import read_grouped
from ..measures.table import measure_named
from ..reports.joining import SideTables
from ..reports.report import Report
from ..workflows.groups.comparison import compare_groups
from .help import GENERAL
from .measure_flags import MeasureFlags
from .options import MeasureName, Running, Top, option, with_option_groups
from .output import PlottedOutput, print_json, print_rows, print_table
from .reading import Reading
from .side_tables import (
    GraphTable,
    NodeTable,
    column_of_graphs,
    graph_table_of,
    node_table_of,
    require_table_for,
)


@dataclass
class _Flags(MeasureFlags):
    """The measures' flags, of which two have a meaning of their own here."""

    groups: Annotated[
        str | None,
        Option(
            "--groups",
            "--by",
            metavar="COLUMN",
            help="The column of --graph-table with the groups, or with a score.",
            rich_help_panel=GENERAL,
        ),
    ] = None
    seed: Annotated[int | None, option(GENERAL, "N", "Varies the permutations.")] = None


def _groups_of(graphs: GraphSet, table: SideTable | None, heading: str | None) -> np.ndarray | None:
    """Return the column with the groups, or `None` if the graphs' own classes are meant."""
    if table is not None and heading is None and graphs.classes is None:
        if len(table.columns) != 1:
            raise InputError(f"name the groups' column with --groups: {listed(table.columns, 30)}")
        (heading,) = table.columns
    if table is not None and heading is not None:
        return column_of_graphs(table, heading, "--groups", graphs)
    if graphs.classes is None:
        raise InputError(
            "nothing says which group a graph is in; pass --graph-table FILE with --groups COLUMN, "
            "or a folder for each group"
        )
    return None


def _print(report: Report, top: int) -> None:
    print(report.answer)
    print()
    print_rows(report.facts.items())
    for table in report.tables.values():
        if len(table):
            print()
            print_table(table.head(top))


@with_option_groups
def groups(
    paths: list[str],
    flags: _Flags,
    reading: Reading,
    running: Running,
    output: PlottedOutput,
    measure: MeasureName = "deltacon",
    covariates: Annotated[
        list[str] | None, option(GENERAL, "COLUMNS", "Columns to allow for, such as age,site.")
    ] = None,
    strata: Annotated[
        str | None, option(GENERAL, "COLUMN", "Permute only within this column's values.")
    ] = None,
    permutations: Annotated[int, option(GENERAL, "N", "How many to draw.", least=1)] = 9999,
    threshold: Annotated[float, option(GENERAL, "T", "The t from which an edge counts.")] = 3.1,
    top: Top = 5,
    graph_table: GraphTable = None,
    node_table: NodeTable = None,
) -> None:
    """Test whether groups of graphs differ, and at which nodes and edges.

    Groups come from a column of --graph-table, from the graphs' classes, or from subfolders.
    --out writes the edges, or without shared nodes the summary.

    Example: graphsim groups connectomes/ --graph-table subjects.csv --groups diagnosis
    """
    record = measure_named(measure)
    reading.keep_signs_for(record)
    options = replace(flags, groups=None, seed=None).keywords(record.options, record.name)
    record.check(options)
    real_number("threshold", threshold)
    running.check()
    headings = [heading.strip() for given in covariates or () for heading in given.split(",")]
    wanted = {
        "--groups": flags.groups,
        "--strata": strata,
        "--covariates": "".join(headings) or None,
    }
    for flag, heading in wanted.items():
        require_table_for(flag, heading, "--graph-table", graph_table)
    output.check(*paths, graph_table, node_table)

    graphs = reading.collection(paths, running, record.uses_weights, read_grouped)
    table = graph_table_of(graph_table, graphs)
    sides = SideTables(node_table_of(node_table, graphs))
    result = compare_groups(
        graphs,
        _groups_of(graphs, table, flags.groups),
        record.name,
        covariates={
            h: column_of_graphs(table, h, "--covariates", graphs) for h in headings if table
        },
        strata=column_of_graphs(table, strata, "--strata", graphs) if table and strata else None,
        permutations=permutations,
        threshold=threshold,
        seed=flags.seed or 0,
        **running.keywords(),
        **options,
    )
    report = sides.report_of(result)
    output.write_table(report.table("edges" if report.tables else None))
    replace(output, out=None).write(report)
    if not output.as_json:
        _print(report, top)
    elif result.components is None:
        print_json(vars(result))
    else:
        print_json(vars(result) | {"components": list(map(vars, result.components))})
