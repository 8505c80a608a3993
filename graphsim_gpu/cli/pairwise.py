"""The command `graphsim pairwise`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from ..backends.dispatch import Target
from ..core.errors import InputError, one_line
from ..core.types import Bools
from ..graph.graph import storage_of
from ..graph.graphset import GraphSet, name_array_of, stored_graphs
from ..graph.labels import Labels
from ..io.side_tables import SideTable
from ..measures.table import measure_named
from ..reports.clusters import MOST_CLUSTERED, MOST_GROUPS
from ..reports.joining import SideTables
from ..reports.matrices import labelled_matrix, matrix_report
from ..reports.provenance import given_options, provenance
from ..reports.table import Table
from ..reports.text import cell_text
from ..reports.writing import write_table
from ..runtime.executors import ExecutorLike
from ..runtime.files import atomic_write, require_writable
from ..runtime.memory import parse_bytes
from ..workflows import checkpoint
from ..workflows.pairwise import in_memory
from ..workflows.tiling import Tiling
from .help import OUTPUT, RUNNING
from .measure_flags import MeasureFlags
from .options import MeasureName, Running, flag, option, with_option_groups
from .output import PlottedOutput, print_json, print_table
from .reading import Reading
from .side_tables import GraphTable, column_of_graphs, graph_table_of, require_table_for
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


@dataclass
class _MatrixOutput(PlottedOutput):
    out: Annotated[
        str | None,
        option(OUTPUT, "FILE", "Write a labelled .csv or .parquet, or a .npy that can resume."),
    ] = None

    @property
    def is_streamed(self) -> bool:
        return Path(self.out or "").suffix == ".npy"

    def write_table(self, table: Table) -> None:
        if not self.is_streamed:
            super().write_table(table)


def _check_graphs(graphs: GraphSet, measure: str, plot: str | None) -> None:
    has_labels = any(storage_of(graph).node_labels for graph in stored_graphs(graphs))
    if measure_named(measure).uses_names and has_labels:
        note(f"{measure} pairs nodes by name and ignores labels; --measure ged uses them")
    if plot and not 2 <= len(graphs) <= MOST_CLUSTERED:
        raise InputError(f"--plot takes 2 to {MOST_CLUSTERED:,} graphs, not {len(graphs):,}")


def _groups_to_mark(graphs: GraphSet, table: SideTable | None, by: str | None) -> Labels | None:
    """Return the column that `--by` names, or else the first of few values, or else the classes."""
    if table is not None and by is not None:
        groups = Labels.of(map(cell_text, column_of_graphs(table, by, "--by", graphs).tolist()))
        if len(groups.values) > MOST_GROUPS:
            raise InputError(
                f"--by has {len(groups.values):,} values, but {MOST_GROUPS} can be marked"
            )
        return groups
    headings = list(table.columns) if table else []
    columns = [column_of_graphs(table, name, "--by", graphs).tolist() for name in headings if table]
    for cells in [*columns, graphs.classes or ()]:
        groups = Labels.of(map(cell_text, cells))
        if 1 < len(groups.values) <= min(MOST_GROUPS, len(graphs) - 1):
            return groups
    return None


def _mask_path(out: str) -> Path:
    """Return where the mask of proven entries goes: `d.exact.csv` beside `d.csv`."""
    return Path(out).with_suffix(f".exact{Path(out).suffix}")


def _write_mask(path: Path, graphs: GraphSet, is_exact: Bools) -> None:
    if path.suffix != ".npy":
        write_table(str(path), labelled_matrix(name_array_of(graphs), is_exact))
        note(f"wrote {path}")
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
    output: _MatrixOutput,
    measure: MeasureName = "deltacon",
    return_exact: Annotated[
        bool, flag(OUTPUT, "--return-exact", "Also say which entries are proven.")
    ] = False,
    graph_table: GraphTable = None,
    by: Annotated[
        str | None, option(OUTPUT, "COLUMN", "The column of --graph-table with the groups to mark.")
    ] = None,
    scheduler: Annotated[str | None, option(RUNNING, "ADDRESS", "Use this Dask cluster.")] = None,
    memory: Annotated[
        str | None, option(RUNNING, "SIZE", "Working memory, like 4GB (default 1GB).")
    ] = None,
) -> None:
    """Compute the distances between all the graphs in some files, folders or archives.

    Example: graphsim pairwise connectomes/ --out distances.csv --plot clusters.png
    """
    record = measure_named(measure)
    reading.keep_signs_for(record)
    options = flags.keywords(record.options, measure)
    record.check(options)
    if memory is not None:
        parse_bytes(memory)
    target = Target.of(running.backend, running.device, runs_here=scheduler is None)
    progress = running.keywords()["progress"]
    out = output.out
    require_table_for("--by", by, "--graph-table", graph_table)
    if out and Path(out).suffix not in (".csv", ".tsv", ".parquet", ".npy"):
        raise InputError(f"--out is {out!r}; its name must end in .csv, .tsv, .parquet or .npy")
    if out and output.is_streamed:
        checkpoint.checked_path(out)
    output.check(*paths, graph_table)
    if out and return_exact:
        require_writable(_mask_path(out))

    with _cluster_at(scheduler) as executor:
        graphs = reading.collection(paths, running, record.uses_weights)
        _check_graphs(graphs, measure, output.plot)
        sides = SideTables(graphs=graph_table_of(graph_table, graphs))
        groups = _groups_to_mark(graphs, sides.graphs, by)
        tiling = Tiling(graphs, None, measure, options, executor, memory, target)
        is_exact = tiling.new_proof_mask() if return_exact else None
        if out and output.is_streamed:
            distances = checkpoint.stream_to(Path(out), tiling, progress, is_exact)
            note(f"wrote {out}")
        else:
            distances = in_memory(tiling, progress, is_exact)

    if out and is_exact is not None:
        _write_mask(_mask_path(out), graphs, is_exact)
    names = name_array_of(graphs)
    table = sides.joined(labelled_matrix(names, distances))
    output.write_table(table)
    if output.html or output.plot:
        linkage = "ward" if record.is_euclidean else "average"
        report = matrix_report(distances, names, record.name, linkage, groups, sides)
        facts = {**report.facts, "backend": tiling.backend}
        made_by = provenance(options=given_options({"measure": record.name, **tiling.options}))
        replace(output, out=None).write(replace(report, facts=facts, provenance=made_by))
    if output.as_json:
        values: dict[str, object] = {"out": out} if output.is_streamed else {"distances": distances}
        if is_exact is not None and not output.is_streamed:
            values["exact"] = is_exact
        if graph_table:
            values["table"] = sides.joined(Table({"graph": names}, graphs=("graph",)))
        print_json({"names": graphs.names, **values, "measure": measure, "backend": tiling.backend})
    elif not out and (return_exact or not (output.plot or output.html)):
        print_table(table)
        if is_exact is not None:
            print()
            print_table(labelled_matrix(names, is_exact))
