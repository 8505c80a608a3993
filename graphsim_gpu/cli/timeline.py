"""The command `graphsim timeline`."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from ..core.errors import InputError
from ..graph.graphset import GraphSet
from ..io.collection import read_graphs
from ..io.snapshots import holds_stored_graphs, read_snapshots
from ..measures.table import measure_named
from ..runtime.files import require_writable
from ..workflows.timeline import DistanceTimeline, Timeline, deltacon_timeline
from ..workflows.timeline import timeline as distance_timeline
from . import plots
from .help import OUTPUT, PERIODS, READING
from .measure_flags import MeasureFlags
from .options import Json, MeasureName, Plot, Running, Top, option, with_option_groups
from .output import print_json, print_table, write_csv
from .reading import EdgeReading
from .streams import note

_EVERY = "1d"


@with_option_groups
def timeline(
    file: str,
    flags: MeasureFlags,
    reading: EdgeReading,
    running: Running,
    measure: MeasureName = "deltacon",
    every: Annotated[str, option(PERIODS, "LENGTH", "A period: 6h, 1d, 1w, 3mo, ...")] = _EVERY,
    start: Annotated[str | None, option(PERIODS, "TIME", "Where the first period begins.")] = None,
    end: Annotated[str | None, option(PERIODS, "TIME", "The first time to leave out.")] = None,
    time: Annotated[
        str | None, option(READING, "NAME", "The column with the times, by name or number.")
    ] = None,
    window: Annotated[
        str | None, option(PERIODS, "LENGTH", "How long a period lasts, if they overlap.")
    ] = None,
    time_format: Annotated[
        str | None, option(READING, "FORMAT", "Like %d/%m/%Y, or ms, excel, year, step.")
    ] = None,
    top: Top = 5,
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write every period as CSV.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find when a network changed most, from a time-stamped edge list or stored snapshots.

    Example: graphsim timeline messages.csv --every 1w --start 2000-06-01 --plot chart.png
    """
    record = measure_named(measure)
    measure = record.name
    options = flags.keywords(record.options, measure)
    record.check(options)
    running.check()
    plots.check_plot(plot)
    if out:
        require_writable(out)
    read: Callable[..., GraphSet] = partial(
        read_snapshots,
        every=every,
        start=start,
        end=end,
        time=time,
        window=window,
        time_format=time_format,
    )
    if holds_stored_graphs(file):
        if every != _EVERY or any((start, end, time, window, time_format)):
            raise InputError(f"{file} is cut into periods already; drop the options for cutting it")
        read = read_graphs
    with running.reading():
        snapshots = read(file, **reading.keywords(record.uses_weights))
    if not len(snapshots):
        raise InputError(f"{file} holds no graphs")
    first = snapshots[0]
    direction = "directed" if first.directed else "undirected"
    span = f"{len(snapshots):,} periods from {snapshots.names[0]}"
    note(f"{file}: {first.n_nodes:,} nodes, {direction}, {span}")
    if len(snapshots) < 2:
        raise InputError(f"all of {file} falls into one period; pass a shorter --every")

    # DeltaCon is charted by its similarities, as in its paper.
    compute: Callable[..., Timeline | DistanceTimeline] = (
        deltacon_timeline if measure == "deltacon" else partial(distance_timeline, measure=measure)
    )
    result = compute(snapshots, **options, **running.keywords())
    quantity, values = plots.charted(result)
    anomalies = set(result.anomalies.tolist())
    header = ("period", quantity, "anomaly")
    rows = [
        (period, value, step in anomalies)
        for step, (period, value) in enumerate(zip(result.periods, values.tolist()))
    ]
    if out:
        write_csv(out, [header, *rows])
    if plot:
        plots.control_chart(plot, result)
    if as_json:
        print_json(vars(result))
        return
    limits = {"median": result.median, "lower": result.lower, "upper": result.upper}
    print_table([*limits.items(), ("anomalies", len(result.anomalies))])
    print()
    print_table([header, *(rows[step] for step in result.ranking[:top])])
