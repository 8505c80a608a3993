"""A time-stamped edge list as one graph for each period."""

import os
from datetime import timedelta
from typing import Literal, cast

import numpy as np

from ..core.errors import InputError, InputTypeError, about, warn
from ..core.segments import offsets_of
from ..core.types import FilePath, Int64s
from ..graph.endpoints import NumberedEdges
from ..graph.finishing import finished
from ..graph.graph import Graph, assemble, checked_weights
from ..graph.graphset import ActivePart, GraphSet, Members
from ..graph.options import Field, Negative
from ..graph.symmetry import is_mirrored
from ..runtime.bulk import over_chunks
from .edge_list import EdgeList
from .load import is_path, options_among, parse_file
from .options import ReadOptions
from .parsing import TABLE, parse_frame
from .tables.frames import DataFrame, is_frame
from .text.choosing_periods import fitting_length
from .text.periods import AUTO, PeriodLength
from .text.time_column import Timing
from .text.times import DAY, TimeLike, Times

# A run of empty periods hints at stray dates if it is long, or shorter but half of all periods.
_LONG_GAP = 1000
_DOMINANT_GAP = 100
# A period is mostly idle if the table has so many nodes, and so many more for each of its rows.
_MOSTLY_IDLE_FROM = 100
_NODES_PER_ROW_IF_IDLE = 8


def _spans_of(times: Int64s, bounds: Int64s) -> np.ndarray:
    """Return between which two `bounds` each time lies, or the number of such spans if in none."""
    n_spans = len(bounds) - 1
    spans = np.empty(len(times), np.min_scalar_type(n_spans))

    def find(rows: slice) -> None:
        spans[rows] = (np.searchsorted(bounds, times[rows], "right") - 1) % (n_spans + 1)

    over_chunks(find, len(times))
    return spans


def _warn_of_stray_dates(times: Times, spans: np.ndarray, counts: Int64s) -> None:
    """Warn of a long run of empty spans, as stray dates cause. `counts` are each span's rows."""
    filled = np.flatnonzero(counts)
    gaps = np.diff(filled) - 1
    if gaps.max(initial=0) < min(_LONG_GAP, max(_DOMINANT_GAP, len(counts) / 2)):
        return
    earlier, later = filled[np.argmax(gaps) :][:2]
    edges_of_gap = np.array(
        [times.values[spans == earlier].max(), times.values[spans == later].min()]
    )
    before, after = times.names(
        edges_of_gap if times.notation == "step" else edges_of_gap // DAY * DAY
    )
    warn(
        f"{gaps.max():,} empty periods lie between {counts[:later].sum():,} rows up to "
        f"{before} and {counts[later:].sum():,} from {after} on; if some dates are stray, pass "
        "start or end"
    )


def _period_starts(
    rows: EdgeList, times: Times, every: PeriodLength, start: TimeLike | None, end: TimeLike | None
) -> tuple[Int64s, int]:
    """Return when each period starts, and the first time to leave out."""
    last_times = times.values if rows.last_times is None else rows.last_times
    earliest = int(times.values.min())
    latest = int(last_times.max())
    if times.notation == "year" and not every.in_months:
        raise InputError(
            "its times are years, so pass every='1y' (--every 1y) or longer; if they count "
            "something else, pass a plain number as every"
        )
    first_time = (
        every.floor(earliest, times.counts_units)
        if start is None
        else times.of_option("start", start)
    )
    end_time = latest + 1 if end is None else times.of_option("end", end)
    if not np.any((last_times >= first_time) & (times.values < end_time)):
        span = " to ".join(times.names([earliest, latest]))
        raise InputError(f"it has no edges from start to end; its times run from {span}")
    starts = every.starts(first_time, end_time)
    if len(starts) == 1 and abs(first_time) < 7 * DAY and times.notation == "s":
        warn(
            "as Unix seconds, all times fall into one period of 1970; if they count steps, pass a "
            "plain number as every, and if they are Excel's days, time_format='excel'"
        )
    return starts, end_time


def _cut(
    rows: EdgeList, times: Times, starts: Int64s, stops: Int64s, options: ReadOptions
) -> Members:
    """Make the graphs of the rows from each of the `starts` to its stop. They may overlap."""
    names, sources, targets = rows.edges
    weights = rows.weights
    if not rows.directed and weights is not None and not is_mirrored(sources, targets, weights):
        # Otherwise one quiet period could look like a list that names each edge twice.
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    bounds = np.union1d(starts, stops)
    spans = _spans_of(times.values, bounds)
    counts = np.bincount(spans, minlength=len(bounds))[:-1]
    last_times = rows.last_times
    if last_times is None:
        _warn_of_stray_dates(times, spans, counts)
    order = np.argsort(spans, kind="stable")  # For such small numbers, this is a counting sort.
    first_rows, last_rows = offsets_of(counts)[np.searchsorted(bounds, [starts, stops])]
    is_directed = rows.directed

    def rows_of(period: int) -> Int64s:
        if last_times is None:
            own = order[first_rows[period] : last_rows[period]]
        else:
            own = np.flatnonzero((times.values < stops[period]) & (last_times >= starts[period]))
        # Repeats add up in order of time, whatever the file's order.
        if weights is None or rows.are_counts:
            return own
        return own[np.argsort(times.values[own], kind="stable")]

    def graph_of(edges: NumberedEdges, own: Int64s) -> Graph:
        own_weights = None if weights is None else weights[own]
        graph = assemble(edges, own_weights, is_directed, options=options)
        return finished(graph, options, had_weights=weights is not None)

    def make(period: int) -> Graph:
        own = rows_of(period)
        return graph_of(NumberedEdges(names, sources[own], targets[own]), own)

    def make_active(period: int) -> ActivePart | None:
        most_rows = (len(names) - _MOSTLY_IDLE_FROM) // _NODES_PER_ROW_IF_IDLE
        has_many = last_times is None and last_rows[period] - first_rows[period] > most_rows
        if has_many or options.density is not None:  # A density counts all the nodes.
            return None
        own = rows_of(period)
        if len(own) > most_rows:
            return None
        nodes, ends = np.unique(np.concatenate([sources[own], targets[own]]), return_inverse=True)
        edges = NumberedEdges(names[nodes], *ends.reshape(2, -1).astype(sources.dtype))
        return ActivePart(graph_of(edges, own), nodes.astype(np.int64))

    return Members(make, shared_names=names, make_active=make_active)


def read_snapshots(
    path: FilePath | DataFrame,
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
    window: str | float | timedelta | None = None,
    time_format: str | None = None,
    negative: Negative = "error",
    min_weight: float | None = None,
    density: float | None = None,
    member: Field | None = None,
    encoding: str | None = None,
    repeats: Literal["merge", "count"] = "merge",
    bad_times: Literal["error", "skip"] = "error",
) -> GraphSet:
    """Cut a time-stamped edge list into one graph for each period, empty ones included.

    Times are dates, Unix times, years or step numbers, in any order. If all are in one time zone,
    periods follow its clock. An edge with a `start` and an `end` is in every period between them.
    A column is given by its name in the header, or by its number from 1.

    Args:
        path: An edge list with a column of times: a text, Parquet, Feather or Excel file, or a
            table of pandas, Polars or Arrow.
        every: The time from one period's start to the next, like `"30min"`, `"6h"`, `"1d"`,
            `"1w"`, `"3mo"` or `"1y"`. A plain number counts steps, or for dates seconds.
            `"auto"` takes the steps' own spacing, or for dates the longest of a day, an hour and
            less that makes 40 periods.
        start: Where the first period begins, as the column writes it or as an ISO date. By default
            that is the start of the hour, day, week, month or year that holds the first time.
        end: The first time to leave out. By default none is.
        time: The column with the times, if its name and its cells do not show that.
        self_loops: Whether to keep edges from a node to itself.
        directed: Overrides what the file declares.
        weight: The column with the weights. `None` ignores weights.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.
        window: How long each period lasts, if not until the next begins. A longer one makes them
            overlap; the last few then reach past the data, and hold less.
        time_format: A `strptime` format like `"%d/%m/%Y"`, or what numbers count: `"s"`, `"ms"`,
            `"us"`, `"ns"`, `"unix"` for any of those, `"excel"`, `"year"` or `"step"`.
        negative: What to do with a negative weight: `"error"`, `"drop"`, `"abs"` or `"keep"`.
        min_weight: In each period, drop the edges that are lighter once repeats are added up.
        density: In each period, keep this share of all possible edges, the heaviest.
        member: The sheet, relation or file of an archive, where there are several.
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252.
        repeats: With `"count"`, an edge's weight is the number of its rows in the period, unless
            the table has weights. Those add up in either case.
        bad_times: `"skip"` leaves out the rows whose time cannot be read, and says how many.

    Returns:
        The snapshots, whose `names` are the periods' starts. Each has all the table's nodes, and
        is built only when it is asked for.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.read_snapshots("examples/messages.csv", every="1w").names[:2]
        ['2026-02-23', '2026-03-02']
    """
    if not (is_path(path) or is_frame(path)):
        raise InputTypeError(f"read_snapshots takes a path or a table, not {path!r:.80}")
    # Until a length is chosen, small numbers are taken for steps, as with any plain number.
    timing = Timing(PeriodLength.of(1 if every == AUTO else every), time, time_format, bad_times)
    length = None if window is None else PeriodLength.of(window, "window")
    options = options_among(locals())
    with about(os.fsdecode(path) if is_path(path) else TABLE):
        parsed = parse_file(path, options) if is_path(path) else parse_frame(path, options)
        rows, options = cast(EdgeList, parsed).with_both_ways().with_counts(options)
        if rows.weights is not None:  # Now, since a snapshot may be built much later.
            rows.weights = checked_weights(rows.weights, rows.edges, negative)
        times = cast(Times, rows.times)
        step = fitting_length(times) if every == AUTO else timing.every.in_terms_of(times)
        starts, end_time = _period_starts(rows, times, step, start, end)
        stops = np.append(starts[1:], end_time)
        if length is not None:
            stops = np.minimum(length.in_terms_of(times).after(starts), end_time)
        return GraphSet(_cut(rows, times, starts, stops, options), times.names(starts))
