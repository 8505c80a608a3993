"""The command `graphsim pairwise`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np

from ..backends.dispatch import Target
from ..core.errors import InputError, one_line
from ..core.types import Bools
from ..graph.graph import storage_of
from ..graph.graphset import GraphSet, stored_graphs
from ..measures.table import measure_named
from ..runtime.executors import ExecutorLike
from ..runtime.files import atomic_write, require_writable
from ..runtime.memory import parse_bytes
from ..workflows import checkpoint
from ..workflows.pairwise import in_memory
from ..workflows.tiling import Tiling
from . import plots
from .help import OUTPUT, RUNNING
from .measure_flags import MeasureFlags
from .options import Json, MeasureName, Plot, Running, flag, option, with_option_groups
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


def _labelled_rows(graphs: GraphSet, matrix: np.ndarray) -> Iterator[Row]:
    yield ("", *graphs.names)
    for name, row in zip(graphs.names, matrix):
        yield (name, *row.tolist())


def _mask_path(out: str) -> Path:
    """Return where the mask of proven entries goes: `d.exact.csv` beside `d.csv`."""
    return Path(out).with_suffix(f".exact{Path(out).suffix}")


def _write_mask(path: Path, graphs: GraphSet, is_exact: Bools) -> None:
    if path.suffix == ".csv":
        write_csv(str(path), _labelled_rows(graphs, is_exact))
        return
    with atomic_write(path) as scratch, scratch.open("wb") as stream:
        np.save(stream, is_exact)
    note(f"wrote {path}")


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
    return_exact: Annotated[
        bool, flag(OUTPUT, "--return-exact", "Also say which entries are proven.")
    ] = False,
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
        if return_exact:
            require_writable(_mask_path(out))

    with _cluster_at(scheduler) as executor:
        graphs = reading.collection(paths, running, record.uses_weights)
        _check_graphs(graphs, measure, plot)
        tiling = Tiling(graphs, None, measure, options, executor, memory, target)
        is_exact = tiling.new_proof_mask() if return_exact else None
        if out and suffix == ".npy":
            distances = checkpoint.stream_to(Path(out), tiling, progress, is_exact)
            note(f"wrote {out}")
        else:
            distances = in_memory(tiling, progress, is_exact)

    if out and suffix == ".csv":
        write_csv(out, _labelled_rows(graphs, distances))
    if out and is_exact is not None:
        _write_mask(_mask_path(out), graphs, is_exact)
    if plot:
        plots.heat_map(plot, distances, graphs.names, measure)
    if as_json:
        values: dict[str, object] = {"out": out} if suffix == ".npy" else {"distances": distances}
        if is_exact is not None and suffix != ".npy":
            values["exact"] = is_exact
        print_json({"names": graphs.names, **values, "measure": measure, "backend": tiling.backend})
    elif not out and (return_exact or not plot):
        print_table(_labelled_rows(graphs, distances))
        if is_exact is not None:
            print()
            print_table(_labelled_rows(graphs, is_exact))
