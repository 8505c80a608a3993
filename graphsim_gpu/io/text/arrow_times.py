"""Arrow columns of dates, as microseconds since 1970 in UTC. `None` leaves a column to Python."""

from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow
import pyarrow.compute
from pyarrow import Array as Chunk
from pyarrow import ChunkedArray as Column

from ...core.errors import warn
from ...core.types import Int64s
from . import dates
from .arrow_text import chunk_values, convert_chunks, distinct_texts
from .times import DAY

_YEAR_1 = np.datetime64("0001-01-02", "us").astype(np.int64)
"""Arrow also takes the year 0, which is more likely a stand-in for no time."""
_YEAR_1000 = np.datetime64("1000-01-01", "us").astype(np.int64)
"""For %Y, Arrow also takes a year of two digits."""


def _cast_to_times(chunk: Chunk) -> Int64s | None:
    for zone in (None, "UTC"):  # Arrow wants all times with an offset, or all without.
        with suppress(pyarrow.ArrowInvalid):
            times = chunk_values(chunk.cast(pyarrow.timestamp("us", zone)), np.int64)
            return times if times.min() >= _YEAR_1 else None
    return None


def _chunk_times(chunk: Chunk) -> Int64s | None:
    times = _cast_to_times(chunk)
    if times is None:
        chunk = pyarrow.compute.replace_substring(chunk, "/", "-")
        times = _cast_to_times(chunk)
    if times is None:  # Digits beyond microseconds, or the zone by its name.
        chunk = pyarrow.compute.replace_substring_regex(chunk, r"(\.[0-9]{6})[0-9]+| UTC$", r"\1")
        times = _cast_to_times(chunk)
    return times


def iso_times(column: Column) -> Int64s | None:
    return convert_chunks(column, _chunk_times)


def _chunk_in_format(format: str, chunk: Chunk) -> Int64s | None:
    try:
        times = chunk_values(pyarrow.compute.strptime(chunk, format, "us"), np.int64)
    except pyarrow.ArrowException:
        return None
    if times.min() < _YEAR_1000:
        return None
    # Arrow takes 31 February for 3 March. Python checks the rows where it may have.
    days = times // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    in_month = days - months.astype("datetime64[D]").astype(np.int64)
    doubtful = chunk.take(np.flatnonzero(in_month < 3))
    could_overflow = doubtful.filter(
        pyarrow.compute.match_substring_regex(doubtful, "(^|[^:0-9])(29|30|31)|^[0-9]{6,}$")
    )
    is_valid = all(
        dates.from_format(text, format) is not None for text in could_overflow.unique().to_pylist()
    )
    return times if is_valid else None


def formatted_times(column: Column, format: str) -> Int64s | None:
    """Parse a column of times in a `format` of `strptime`, or return `None`."""
    return convert_chunks(column, partial(_chunk_in_format, format))


def microseconds_in(column: Column) -> Int64s:
    """Return a column of dates, timestamps or durations as numbers. Timestamps are in UTC."""
    unit = pyarrow.duration("us") if pyarrow.types.is_duration(column.type) else "timestamp[us]"
    return np.asarray(column.cast(unit, safe=False).cast("int64"))


def offsets_of_zone(column: Column) -> Int64s | None:
    """Return how far each timestamp's own zone is ahead of UTC, if the column has a zone."""
    zone = getattr(column.type, "tz", None)
    if zone in (None, "UTC", "Etc/UTC", "+00:00"):
        return None
    try:
        return microseconds_in(pyarrow.compute.local_timestamp(column)) - microseconds_in(column)
    except pyarrow.ArrowException:
        warn(f"this system does not know the time zone {zone}, so periods are cut in UTC")
        return None


def offsets_in_texts(column: "Column | list[str]") -> Int64s:
    """Return how far each time says that it is ahead of UTC, or 0."""
    texts = pyarrow.chunked_array([column]) if isinstance(column, list) else column
    zones = pyarrow.compute.struct_field(pyarrow.compute.extract_regex(texts, dates.ZONE), 0)
    distinct, codes = distinct_texts(zones)
    return np.array([dates.offset_of(f":00{zone}") or 0 for zone in distinct])[codes]
