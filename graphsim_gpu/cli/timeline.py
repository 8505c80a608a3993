"""The command `graphsim timeline`."""

from collections.abc import Callable
from functools import partial

from ..core.errors import InputError
from ..measures.table import measure_named
from ..reports.joining import SideTables
from ..workflows.timeline import DistanceTimeline, Timeline, deltacon_timeline
from ..workflows.timeline import timeline as distance_timeline
from .measure_flags import MeasureFlags
from .options import MeasureName, Running, Top, with_option_groups
from .output import PlottedOutput, print_json, print_rows, print_table
from .periods import Files, Periods
from .reading import EdgeReading
from .side_tables import GraphTable, graph_table_of


@with_option_groups
def timeline(
    file: Files,
    flags: MeasureFlags,
    reading: EdgeReading,
    running: Running,
    periods: Periods,
    output: PlottedOutput,
    measure: MeasureName = "deltacon",
    top: Top = 5,
    graph_table: GraphTable = None,
) -> None:
    """Find when a network changed most, from a time-stamped edge list or a file for each period.

    Example: graphsim timeline messages.csv --every 1w --start 2000-06-01 --plot chart.png
    """
    record = measure_named(measure)
    reading.keep_signs_for(record)
    measure = record.name
    options = flags.keywords(record.options, measure)
    record.check(options)
    running.check()
    output.check(*file, graph_table)
    snapshots = periods.snapshots(file, reading, running, record.uses_weights)
    if len(snapshots) < 2:
        raise InputError(
            f"all of {file[0]} falls into one period; pass a shorter --every, or more files"
        )
    sides = SideTables(graphs=graph_table_of(graph_table, snapshots))

    # DeltaCon is charted by its similarities, as in its paper.
    compute: Callable[..., Timeline | DistanceTimeline] = (
        deltacon_timeline if measure == "deltacon" else partial(distance_timeline, measure=measure)
    )
    result = compute(snapshots, **options, **running.keywords())
    report = sides.report_of(result)
    output.write(report)
    if output.as_json:
        print_json(vars(result) | ({"table": report.table()} if graph_table else {}))
        return
    print_rows((name, report.facts[name]) for name in ("median", "lower", "upper", "anomalies"))
    print()
    print_table(report.table("largest changes").head(top))
