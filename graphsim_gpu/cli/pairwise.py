"""`graphsim pairwise`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from ..backends.dispatch import Target
from ..core.errors import InputError, one_line
from ..core.types import Float64s
from ..graph.graph import storage_of
from ..graph.graphset import GraphSet, stored_graphs
from ..measures.table import measure_named
from ..runtime.executors import ExecutorLike
from ..runtime.files import require_writable
from ..runtime.memory import parse_bytes
from ..workflows import checkpoint
from ..workflows.pairwise import in_memory
from ..workflows.tiling import Tiling
from . import plots
from .help import OUTPUT, RUNNING
from .measure_flags import MeasureFlags
from .options import Json, MeasureName, Plot, Running, option, with_option_groups
from .output import Row, print_json, print_table, write_csv
from .reading import Reading
from .streams import note

_CONNECT_SECONDS = 10


@contextmanager
def _cluster_at(address: str | None) -> Iterator[ExecutorLike | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {one_line(error)}") from None
    with client:
        yield client


def _check_graphs(graphs: GraphSet, measure: str, plot: str | None) -> None:
    has_labels = any(storage_of(graph).node_labels for graph in stored_graphs(graphs))
    if measure_named(measure).uses_names and has_labels:
        note(f"{measure} pairs nodes by name and ignores labels; --measure ged uses them")
    if plot and not 2 <= len(graphs) <= plots.MAX_CLUSTERED:
        raise InputError(f"--plot takes 2 to {plots.MAX_CLUSTERED:,} graphs, not {len(graphs):,}")


def _labelled_rows(graphs: GraphSet, distances: Float64s) -> Iterator[Row]:
    yield ("", *graphs.names)
    for name, row in zip(graphs.names, distances):
        yield (name, *row.tolist())


@with_option_groups
def pairwise(
    paths: list[str],
    flags: MeasureFlags,
    reading: Reading,
    running: Running,
    measure: MeasureName = "deltacon",
    out: Annotated[
        str | None,
        option(OUTPUT, "FILE", "Write a labelled .csv, or a .npy that resumes if stopped."),
    ] = None,
    plot: Plot = None,
    scheduler: Annotated[str | None, option(RUNNING, "ADDRESS", "Use this Dask cluster.")] = None,
    memory: Annotated[
        str | None, option(RUNNING, "SIZE", "Working memory, like 4GB (default 1GB).")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute the distances between all the graphs in some files, folders or archives.

    Example: graphsim pairwise connectomes/ --out distances.csv --plot clusters.png
    """
    record = measure_named(measure)
    options = flags.keywords(record.options, measure)
    record.check(options)
    if memory is not None:
        parse_bytes(memory)
    target = Target.of(running.backend, running.device, runs_here=scheduler is None)
    progress = running.keywords()["progress"]
    suffix = Path(out or "").suffix
    plots.check_plot(plot)
    if out:
        if suffix not in (".csv", ".npy"):
            raise InputError(f"--out is {out!r}; its name must end in .csv or .npy")
        check_out = checkpoint.checked_path if suffix == ".npy" else require_writable
        check_out(out)

    with _cluster_at(scheduler) as executor:
        graphs = reading.collection(paths, running, record.uses_weights)
        _check_graphs(graphs, measure, plot)
        tiling = Tiling(graphs, None, measure, options, executor, memory, target)
        if out and suffix == ".npy":
            distances = checkpoint.stream_to(Path(out), tiling, progress)
            note(f"wrote {out}")
        else:
            distances = in_memory(tiling, progress)

    if out and suffix == ".csv":
        write_csv(out, _labelled_rows(graphs, distances))
    if plot:
        plots.heat_map(plot, distances, graphs.names, measure)
    if as_json:
        values = {"out": out} if suffix == ".npy" else {"distances": distances}
        print_json({"names": graphs.names, **values, "measure": measure, "backend": tiling.backend})
    elif not (out or plot):
        print_table(_labelled_rows(graphs, distances))
