"""The options that cut a table of timed edges into snapshots."""

from dataclasses import dataclass, fields
from typing import Annotated

from typer import Argument

from ..core.errors import InputError
from ..graph.graphset import GraphSet
from ..io.load import options_among
from ..io.series import holds_periods, read_series
from ..io.snapshots import read_snapshots
from ..reports.text import counted
from .help import EDGES, PERIODS, READING
from .journal import note_input
from .options import Running, option
from .reading import EdgeReading

Files = Annotated[
    list[str], Argument(help="A table of timed edges, a folder, or a file for each period.")
]
Every = Annotated[str, option(PERIODS, "LENGTH", "A period: 6h, 1d, 1w, 3mo, ..., or auto.")]
Repeats = Annotated[str, option(EDGES, "RULE", "merge repeated rows, or count them as weights.")]


@dataclass
class Periods:
    every: Every = "1d"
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
    bad_times: Annotated[
        str, option(READING, "RULE", "For a time that cannot be read: error, or skip the row.")
    ] = "error"
    repeats: Repeats = "merge"

    @property
    def cutting_flags(self) -> list[str]:
        """Return the flags that were given and only make sense for a table of timed edges."""
        given = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        return [f"--{name.replace('_', '-')}" for name in given if name != "repeats"]

    def snapshots(
        self,
        files: list[str],
        reading: EdgeReading,
        running: Running,
        weighted: bool,
        are_periods: bool = False,
    ) -> GraphSet:
        """Read the snapshots, and say what was understood.

        Args:
            are_periods: Whether even a single table is one period, whatever times it has.
        """
        keywords = reading.keywords(weighted)
        label = files[0] if len(files) == 1 else f"{len(files):,} files"
        with running.reading():
            if not (are_periods or len(files) > 1 or holds_periods(files[0], reading.member)):
                snapshots = read_snapshots(files[0], **vars(self), **keywords)
            elif flags := self.cutting_flags:
                raise InputError(
                    f"{label}: each graph is a period, so it is cut into periods already; "
                    f"drop {', '.join(flags)}"
                )
            else:
                snapshots = read_series(files, options_among({**keywords, "repeats": self.repeats}))
        if not len(snapshots):
            raise InputError(f"{label} holds no graphs")
        first = snapshots[0]
        direction = "directed" if first.directed else "undirected"
        span = f"{counted(len(snapshots), 'period')} from {snapshots.names[0]}"
        note_input(label, f"{first.n_nodes:,} nodes, {direction}, {span}")
        return snapshots
