from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from ..core.errors import InputError, one_line
from ..measures.table import measure_named
from ..runtime.files import require_writable
from ..workflows import checkpoint
from ..workflows.pairwise import in_memory
from ..workflows.tiling import Tiling
from . import plots
from .options import (
    Json,
    MeasureName,
    MeasureOptions,
    Plot,
    Reading,
    Running,
    text_option,
    with_option_groups,
)
from .output import note, print_json, print_table, write_csv

_CONNECT_SECONDS = 10


@contextmanager
def cluster_at(address: str | None) -> Iterator[Any]:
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


@with_option_groups
def pairwise(
    paths: list[str],
    options: MeasureOptions,
    reading: Reading,
    running: Running,
    measure: MeasureName = "deltacon",
    out: Annotated[
        str | None, text_option("Write a labelled .csv, or a .npy that resumes if stopped.", "FILE")
    ] = None,
    plot: Plot = None,
    scheduler: Annotated[str | None, text_option("Run on this Dask cluster.", "ADDRESS")] = None,
    memory: Annotated[
        str | None, text_option("Working memory, like 4GB (default 1GB).", "SIZE")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute the distances between all the graphs in some files, folders or archives.

    Example: graphsim pairwise connectomes/ --out distances.csv --plot clusters.png
    """
    record, run = measure_named(measure), running.keywords()
    keywords, suffix = options.keywords(record.prepare, measure), Path(out or "").suffix
    plots.check_plot(plot)
    if out:
        if suffix not in (".csv", ".npy"):
            raise InputError(f"--out is {out!r}; its name must end in .csv or .npy")
        require_writable(out)
    graphs = reading.collection(paths, record.uses_weights)
    if measure == "deltacon" and any(graph._node_labels for graph in graphs._parts()):
        note("deltacon pairs nodes by name and ignores labels; --measure ged_upper uses them")
    if plot and not 2 <= len(graphs) <= plots.MAX_CLUSTERED:
        raise InputError(f"--plot takes 2 to {plots.MAX_CLUSTERED:,} graphs, not {len(graphs):,}")
    with cluster_at(scheduler) as executor:
        tiling = Tiling(
            graphs, None, measure, keywords, executor, memory, run["backend"], run["device"]
        )
        if out and suffix == ".npy":
            distances = checkpoint.stream_to(Path(out), tiling, run["progress"])
            note(f"wrote {out}")
        else:
            distances = in_memory(tiling, run["progress"])
    rows = chain(
        [("", *graphs.names)], ((name, *row.tolist()) for name, row in zip(graphs.names, distances))
    )
    if out and suffix == ".csv":
        write_csv(out, rows)
    if plot:
        plots.heat_map(plot, distances, graphs.names, measure)
    if as_json:
        values = {"out": out} if suffix == ".npy" else {"distances": distances}
        print_json({"names": graphs.names, **values, "measure": measure, "backend": tiling.backend})
    elif not (out or plot):
        print_table(rows)
