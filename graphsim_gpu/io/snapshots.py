"""A time-stamped edge list as one graph for each period."""

from typing import Any

import numpy as np

from ..core.errors import InputError, warn
from ..graph.build import is_mirrored
from ..graph.endpoints import Numbered
from ..graph.graph import Graph, assemble
from ..graph.graphset import GraphSet
from .readers.edgelist import EdgeTable
from .source import ReadOptions, Source, shortened
from .text import cells, periods
from .text.table import Table

_LONG_GAP = 1000
_DOMINANT_GAP = 100


def _times(table: Table, column: int) -> np.ndarray:
    if table.numbers or all(map(cells.is_number, cells.texts(table.columns[column][:1]))):
        numbers = cells.reals(table, column)
        if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
            raise table.error(f"{numbers[bad[0]]} is not a time", bad[0])
        if not (len(numbers) and np.all((numbers > 19000100) & (numbers < 21000000))):
            return periods.from_unix(numbers)
        days, months = numbers % 100, numbers // 100 % 100
        if np.any((days < 1) | (days > 31) | (months < 1) | (months > 12)):
            return periods.from_unix(numbers)
        table.source.note("read times like 20011025 as dates")
    texts = cells.labels(table, column)
    times = np.empty(len(texts.values), np.int64)
    for code, text in enumerate(texts.values):
        try:
            times[code] = periods.from_iso(str(text))
        except (ValueError, OverflowError):
            raise table.error(
                f"{shortened(str(text or ''))} is not a time; write ISO dates like 2001-10-25 or "
                "2001-10-25T14:30, or Unix times",
                int(np.argmax(texts.codes == code)),
            ) from None
    return times[texts.codes]


def _warn_of_stray_dates(label: str, times: np.ndarray, starts: np.ndarray) -> None:
    period = np.searchsorted(starts, times, "right")
    gaps = np.diff(period) - 1
    if gaps.max(initial=0) >= min(_LONG_GAP, max(_DOMINANT_GAP, len(starts) / 2)):
        at = int(np.argmax(gaps)) + 1
        before, after = periods.as_text(times[at - 1 : at + 1] // periods.DAY * periods.DAY)
        warn(
            f"{label}: {gaps.max():,} empty periods lie between {at:,} rows up to {before} and "
            f"{len(times) - at:,} from {after} on; if some dates are stray, pass start or end"
        )


def _read_timed_edges(path: Any, options: ReadOptions, time: Any) -> tuple[Any, ...]:
    opened = Source.open(path)
    if opened.data.startswith(b"PAR1"):
        from .readers.parquet import timed_edges

        return timed_edges(opened, options, time)
    listed = EdgeTable(opened, options, time)
    times = _times(listed.table, listed.roles.required_time())
    return listed.edges(), listed.weights(), listed.directed(), times


def read_snapshots(
    path: Any,
    every: Any = "1d",
    *,
    start: Any = None,
    end: Any = None,
    time: Any = None,
    self_loops: bool = True,
    directed: bool | None = None,
    weight: Any = "weight",
    source: Any = None,
    target: Any = None,
) -> GraphSet:
    """Cut a time-stamped edge list into one graph for each period, empty ones included.

    Every snapshot has all the file's nodes, and is built only when it is asked for. `.names` are
    the periods' starts. Times are ISO dates or Unix times, in any order, taken as UTC unless they
    say otherwise.

    Args:
        every: The length of a period, like `"30min"`, `"6h"`, `"1d"`, `"1w"`, `"3mo"` or `"1y"`.
        start: Where the first period begins; by default at the unit that holds the first time.
        end: The first time to leave out.
        time: The column with the times, if its name is unusual or it is not the last.
        self_loops: Whether to keep edges from a node to itself.
    """
    length = periods.Length.of(every)
    first = None if start is None else periods.moment_of("start", start)
    stop = None if end is None else periods.moment_of("end", end)
    options = ReadOptions(directed, weight, source=source, target=target)
    (names, sources, targets), weights, is_directed, times = _read_timed_edges(path, options, time)
    if not len(times):
        raise InputError(f"{path} holds no edges")
    first = length.floor(int(times.min())) if first is None else first
    stop = int(times.max()) + 1 if stop is None else stop
    kept = np.flatnonzero((times >= first) & (times < stop))
    if not kept.size:
        span = " to ".join(periods.as_text([times.min(), times.max()]))
        raise InputError(f"{path} has no edges from start to end; its times run from {span}")
    if not is_directed and weights is not None and not is_mirrored(sources, targets, weights):
        # Otherwise one quiet period could look like a list that names each edge twice.
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    kept = kept[np.argsort(times[kept], kind="stable")]
    starts = length.starts(first, stop)
    if len(starts) == 1 and abs(first) < 7 * periods.DAY:
        warn(
            f"{path}: as Unix seconds, all times fall into one period of 1970; "
            "if they count something else, pass a plain number as every"
        )
    _warn_of_stray_dates(str(path), times[kept], starts)
    kept = kept if self_loops else kept[sources[kept] != targets[kept]]
    bounds = np.append(np.searchsorted(times[kept], starts), len(kept))

    def make(period: int) -> Graph:
        rows = kept[bounds[period] : bounds[period + 1]]
        edges = Numbered(names, sources[rows], targets[rows])
        return assemble(edges, None if weights is None else weights[rows], is_directed)

    return GraphSet(make, periods.as_text(starts))
