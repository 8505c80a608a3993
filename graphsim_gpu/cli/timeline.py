from typing import Annotated

from typer import Option

from ..core.errors import InputError
from ..io.snapshots import read_snapshots
from ..runtime.files import require_writable
from ..workflows.timeline import deltacon_timeline
from . import plots
from .options import (
    DeltaConOptions,
    EdgeReading,
    Json,
    Plot,
    Running,
    Top,
    text_option,
    with_option_groups,
)
from .output import note, print_json, print_table, write_csv


@with_option_groups
def timeline(
    file: str,
    options: DeltaConOptions,
    reading: EdgeReading,
    running: Running,
    every: Annotated[str, Option(metavar="LENGTH", help="A period: 6h, 1d, 1w, 3mo, ...")] = "1d",
    start: Annotated[str | None, text_option("Where the first period begins.", "TIME")] = None,
    end: Annotated[str | None, text_option("The first time to leave out.", "TIME")] = None,
    time: Annotated[
        str | None, text_option("The column with the times, by name or number.")
    ] = None,
    self_loops: Annotated[bool, Option(help="Keep edges from a node to itself.")] = True,
    top: Top = 5,
    out: Annotated[str | None, text_option("Write every period as CSV.", "FILE")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find when a network changed most, from a time-stamped edge list.

    Example: graphsim timeline messages.csv --every 1w --start 2000-06-01 --plot chart.png
    """
    plots.check_plot(plot)
    if out:
        require_writable(out)
    snapshots = read_snapshots(
        file, every, start=start, end=end, time=time, self_loops=self_loops, **reading.keywords()
    )
    first = snapshots[0]
    direction = "directed" if first.directed else "undirected"
    span = f"{len(snapshots):,} periods from {snapshots.names[0]}"
    note(f"{file}: {first.n_nodes:,} nodes, {direction}, {span}")
    if len(snapshots) < 2:
        raise InputError(f"all of {file} falls into one period; pass a shorter --every")
    result = deltacon_timeline(
        snapshots, **options.keywords(deltacon_timeline, "timeline"), **running.keywords()
    )
    header = ("period", "similarity", "anomaly")
    rows = [
        (name, value, value < result.lower)
        for name, value in zip(result.periods, result.similarities.tolist())
    ]
    if out:
        write_csv(out, [header, *rows])
    if plot:
        plots.control_chart(plot, result)
    if as_json:
        print_json(vars(result))
        return
    limits = [(name, getattr(result, name)) for name in ("median", "lower", "upper")]
    print_table([*limits, ("anomalies", len(result.anomalies))])
    print()
    print_table([header, *(rows[at] for at in result.ranking[:top])])
