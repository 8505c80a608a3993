"""The options that cut a table of timed edges into snapshots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from ..core.errors import InputError
from ..graph.graphset import GraphSet
from ..io.collection import read_graphs
from ..io.snapshots import holds_stored_graphs, read_snapshots
from .help import PERIODS, READING
from .journal import note_input
from .options import Running, option
from .reading import EdgeReading


@dataclass
class Periods:
    every: Annotated[str, option(PERIODS, "LENGTH", "A period: 6h, 1d, 1w, 3mo, ...")] = "1d"
    start: Annotated[str | None, option(PERIODS, "TIME", "Where the first period begins.")] = None
    end: Annotated[str | None, option(PERIODS, "TIME", "The first time to leave out.")] = None
    time: Annotated[
        str | None, option(READING, "NAME", "The column with the times, by name or number.")
    ] = None
    window: Annotated[
        str | None, option(PERIODS, "LENGTH", "How long a period lasts, if they overlap.")
    ] = None
    time_format: Annotated[
        str | None, option(READING, "FORMAT", "Like %d/%m/%Y, or ms, excel, year, step.")
    ] = None

    def snapshots(
        self, file: str, reading: EdgeReading, running: Running, weighted: bool
    ) -> GraphSet:
        """Read a table of timed edges or stored snapshots, and say what was understood."""
        read: Callable[..., GraphSet] = read_snapshots
        cutting = vars(self)
        if holds_stored_graphs(file):
            if self != Periods():
                raise InputError(
                    f"{file} is cut into periods already; drop the options for cutting it"
                )
            read, cutting = read_graphs, {}
        with running.reading():
            snapshots = read(file, **cutting, **reading.keywords(weighted))
        if not len(snapshots):
            raise InputError(f"{file} holds no graphs")
        first = snapshots[0]
        direction = "directed" if first.directed else "undirected"
        span = f"{len(snapshots):,} periods from {snapshots.names[0]}"
        note_input(file, f"{first.n_nodes:,} nodes, {direction}, {span}")
        return snapshots
