"""The times of a table's edges."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError, warn
from ...core.types import Bools
from ..decisions import decide
from ..edge_list import EdgeList
from ..tables.layouts import EdgeLayout
from ..tables.table import Table
from ..text.bad_times import times_of_good_cells
from ..text.fields import TextColumn, texts
from ..text.numbers import MakeError, is_number
from ..text.time_column import Timing, times_of_numbers, times_of_texts
from ..text.times import Times


def _cells(table: Table, column: int, date: int | None) -> TextColumn:
    """Return a column as text. If it has only the time of day, the `date` goes before that."""
    if date is None:
        return table.texts(column)
    days = (day.partition(" 00:00:00")[0] for day in texts(table.texts(date)))
    return list(map("{} {}".format, days, texts(table.texts(column))))


def _all_times(
    table: Table, column: int, date: int | None, timing: Timing, make_error: MakeError
) -> Times:
    if date is not None:
        return times_of_texts(_cells(table, column, date), timing, make_error)
    if times := table.typed_times(column, timing, make_error):
        return times
    first = next(
        (text for text in table.cells(column).texts if text.lower() not in ("", "nan")), ""
    )
    if timing.wants_text or not (is_number(first) or timing.format):
        return times_of_texts(table.texts(column), timing, make_error)
    numbers = table.reals(column, make_error).astype(np.float64, copy=False)
    return times_of_numbers(numbers, table.heading(column), timing, make_error)


def _times(table: Table, column: int, date: int | None, timing: Timing) -> tuple[Times, Bools]:
    """Return a column's times, and which rows have one. Without skipping, all must."""
    name = table.name_of(column)
    decide("time", name, "an option, its name, its cells or its place say so")
    skips = timing.bad_times == "skip"
    remedy = "mend the row" if skips else "mend the row, pass bad_times='skip' (--bad-times skip)"

    def make_error(message: str, row: int) -> InputError:
        advice = f"{remedy}, or name another column with time= (--time)"
        return table.error(f"{message}. The times were taken from {name}: {advice}", row)

    try:
        times = _all_times(table, column, date, timing, make_error)
    except InputError as error:
        if not skips:
            raise
        cells = _cells(table, column, date)
        if not (found := times_of_good_cells(cells, table.heading(column), timing, make_error)):
            raise InputError(f"{error}. Most rows are like that, so none were skipped") from None
        times, is_good = found
        values = np.zeros(len(is_good), np.int64)
        values[is_good] = times.values
        return replace(times, values=values), is_good
    return times, np.ones(len(times.values), bool)


def with_times(
    rows: EdgeList, table: Table, layout: EdgeLayout, timing: Timing
) -> tuple[EdgeList, Bools]:
    """Return the rows with their times, and which of them have one that could be read."""
    if not len(rows.edges.sources) or layout.time is None:
        raise InputError("it holds no edges")
    times, is_timed = _times(table, layout.time, layout.date, timing)
    rows = replace(rows, times=times)
    if layout.last_time is not None:
        last_times, has_end = _times(table, layout.last_time, None, timing)
        rows.last_times = last_times.values
        is_timed &= has_end
        backward = np.flatnonzero(is_timed & (last_times.values < times.values))
        if backward.size:
            raise table.error(
                f"this edge ends, by {table.name_of(layout.last_time)}, before it starts; pass "
                f"time={table.heading(layout.time)!r} (--time) to take only its start",
                int(backward[0]),
            )
    if not is_timed.any():
        raise InputError("no row has both a start and an end that can be read")
    if n_bad := np.count_nonzero(~is_timed):
        first = table.error("this is the first", int(is_timed.argmin()))
        warn(f"skipped {n_bad:,} of {len(is_timed):,} rows, whose times cannot be read ({first})")
    return rows, is_timed
