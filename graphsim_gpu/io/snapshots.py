"""A time-stamped edge list as one graph for each period."""

from datetime import timedelta

import numpy as np

from ..core.errors import InputError, warn
from ..core.segments import offsets_of
from ..core.types import FilePath, Int64s
from ..graph.build import is_mirrored
from ..graph.convert import Field
from ..graph.endpoints import NumberedEdges
from ..graph.graph import Graph, assemble
from ..graph.graphset import GraphSet, Members
from ..runtime.bulk import over_chunks
from .options import ReadOptions
from .readers import edgelist
from .source import ARROW_MAGIC, PARQUET_MAGIC, Source
from .text.periods import PeriodLength
from .text.times import DAY, TimedEdges, TimeLike, format_times, parse_time_option

# A run of empty periods hints at stray dates if it is long, or shorter but half of all periods.
_LONG_GAP = 1000
_DOMINANT_GAP = 100


def _periods_of(times: Int64s, period_starts: Int64s, end_time: int) -> np.ndarray:
    """Each row's period, or the number of periods for a row that is in none."""
    n_periods = len(period_starts)
    bounds = np.append(period_starts, end_time)
    periods = np.empty(len(times), np.min_scalar_type(n_periods))

    def find(rows: slice) -> None:
        periods[rows] = (np.searchsorted(bounds, times[rows], "right") - 1) % (n_periods + 1)

    over_chunks(find, len(times))
    return periods


def _warn_of_stray_dates(label: str, times: Int64s, periods: np.ndarray, counts: Int64s) -> None:
    """`counts` are the rows in each period."""
    filled = np.flatnonzero(counts)
    gaps = np.diff(filled) - 1
    if gaps.max(initial=0) < min(_LONG_GAP, max(_DOMINANT_GAP, len(counts) / 2)):
        return
    earlier, later = filled[np.argmax(gaps) :][:2]
    edges_of_gap = np.array([times[periods == earlier].max(), times[periods == later].min()])
    before, after = format_times(edges_of_gap // DAY * DAY)
    warn(
        f"{label}: {gaps.max():,} empty periods lie between {counts[:later].sum():,} rows up to "
        f"{before} and {counts[later:].sum():,} from {after} on; if some dates are stray, pass "
        "start or end"
    )


def _read_timed_edges(path: FilePath, options: ReadOptions, time: Field | None) -> TimedEdges:
    source = Source.open(path)
    if source.data.startswith(ARROW_MAGIC):
        raise source.error("stored graphs are cut into periods already; use read_graphs")
    if source.data.startswith(PARQUET_MAGIC):
        from .readers import parquet

        return parquet.read_timed(source, options, time)
    return edgelist.read_timed(source, options, time)


def read_snapshots(
    path: FilePath,
    every: str | float | timedelta = "1d",
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    time: Field | None = None,
    self_loops: bool = True,
    directed: bool | None = None,
    weight: Field | None = "weight",
    source: Field | None = None,
    target: Field | None = None,
) -> GraphSet:
    """Cut a time-stamped edge list into one graph for each period, empty ones included.

    Times are ISO dates or Unix times, in any order, and in UTC unless they say otherwise.
    A column is given by its name in the header, or by its number from 1.

    Args:
        path: An edge list as text or Parquet, with a column of times.
        every: The length of a period, like `"30min"`, `"6h"`, `"1d"`, `"1w"`, `"3mo"` or `"1y"`.
            A plain number is seconds.
        start: Where the first period begins. By default that is the start of the hour, day,
            week, month or year that holds the first time.
        end: The first time to leave out. By default none is.
        time: The column with the times, if its name is unusual or it is not the last.
        self_loops: Whether to keep edges from a node to itself.
        directed: Overrides what the file declares.
        weight: The column with the weights. `None` ignores weights.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.

    Returns:
        The snapshots, whose `names` are the periods' starts. Each has all the file's nodes, and
        is built only when it is asked for.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.read_snapshots("examples/messages.csv", every="1w").names[:2]
        ['2026-02-23', '2026-03-02']
    """
    length = PeriodLength.of(every)
    first_time = None if start is None else parse_time_option("start", start)
    end_time = None if end is None else parse_time_option("end", end)
    options = ReadOptions(directed, weight, source=source, target=target)
    timed = _read_timed_edges(path, options, time)
    names, sources, targets = timed.edges
    times = timed.times
    if not len(times):
        raise InputError(f"{path} holds no edges")

    if first_time is None:
        first_time = length.floor(int(times.min()))
    if end_time is None:
        end_time = int(times.max()) + 1
    if not np.any((times >= first_time) & (times < end_time)):
        span = " to ".join(format_times([times.min(), times.max()]))
        raise InputError(f"{path} has no edges from start to end; its times run from {span}")

    period_starts = length.starts(first_time, end_time)
    if len(period_starts) == 1 and abs(first_time) < 7 * DAY:
        warn(
            f"{path}: as Unix seconds, all times fall into one period of 1970; "
            "if they count something else, pass a plain number as every"
        )
    n_periods = len(period_starts)
    periods = _periods_of(times, period_starts, end_time)
    _warn_of_stray_dates(
        str(path), times, periods, np.bincount(periods, minlength=n_periods)[:n_periods]
    )

    weights = timed.weights
    is_directed = timed.directed
    if not is_directed and weights is not None and not is_mirrored(sources, targets, weights):
        # Otherwise one quiet period could look like a list that names each edge twice.
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    if not self_loops:
        periods[sources == targets] = n_periods
    # For such small numbers, this is a counting sort.
    rows = np.argsort(periods, kind="stable")
    row_offsets = offsets_of(np.bincount(periods, minlength=n_periods))

    def make(period: int) -> Graph:
        own = rows[row_offsets[period] : row_offsets[period + 1]]
        if weights is not None:  # Repeats add up in order of time, whatever the file's order.
            own = own[np.argsort(times[own], kind="stable")]
        edges = NumberedEdges(names, sources[own], targets[own])
        return assemble(edges, None if weights is None else weights[own], is_directed)

    return GraphSet(Members(make, shared_names=names), format_times(period_starts))
