"""A table's column of times, whether it holds numbers or text."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError, shortened, warn
from ...core.options import one_of
from ...core.types import Float64s, Int64s
from ...graph.labels import Labels
from ...graph.options import Field
from ..decisions import decide, note
from . import dates
from .fields import TextColumn, texts
from .numbers import MakeError
from .periods import PeriodLength
from .times import DAY, NUMBER_FORMATS, Times, from_numbers, notation_of

_DAYLIGHT_SAVING = DAY // 24
_NOTATIONS_IN_WORDS = {
    "compact": "dates without separators",
    "excel": "Excel's day numbers",
    "s": "Unix seconds",
    "ms": "Unix milliseconds",
    "us": "Unix microseconds",
    "ns": "Unix nanoseconds",
}


@dataclass(frozen=True)
class Timing:
    """The options of `read_snapshots` that say where the times are, and how they are written."""

    every: PeriodLength
    column: Field | None = None
    format: str | None = None
    bad_times: str = "error"

    def __post_init__(self) -> None:
        one_of("bad_times", self.bad_times, ("error", "skip"))
        is_format = isinstance(self.format, str) and "%" in self.format
        if not (is_format or self.format is None or self.format in NUMBER_FORMATS):
            raise InputError(
                f"time_format is {self.format!r}; give a format like '%d/%m/%Y %H:%M', or one "
                f"of: {', '.join(NUMBER_FORMATS)}"
            )

    @property
    def wants_text(self) -> bool:
        return self.format is not None and self.format not in NUMBER_FORMATS


def times_of_numbers(numbers: Float64s, name: str, timing: Timing, make_error: MakeError) -> Times:
    """Return the times that a column of numbers with this `name` stands for."""
    bad_rows = np.flatnonzero(~np.isfinite(numbers))
    if bad_rows.size:
        raise make_error(f"{numbers[bad_rows[0]]} is not a time", int(bad_rows[0]))
    if timing.format is not None:
        notation, reason = timing.format, "time_format says so"
    else:
        step = None if timing.every.is_plain else timing.every.microseconds
        notation, reason = notation_of(numbers, name, step)
    words = _NOTATIONS_IN_WORDS.get(notation, f"{notation}s")
    decide("times", words, reason)
    if timing.format is None and notation in ("compact", "excel", "year"):
        note(f"read the times as {words}")
    return Times(from_numbers(numbers, notation), notation)


class _TextTimes:
    """Reads a column in a given way. Arrow does that at once where all cells have one shape."""

    def __init__(self, column: TextColumn) -> None:
        self._column = column
        self._distinct: Labels | None = None
        self.failure = (-1, "")
        """This is the furthest row at which a reading has failed, and its text."""

    def by_arrow(self, format: str | None) -> Int64s | None:
        if isinstance(self._column, list) or format is None:
            return None
        from . import arrow_times

        return arrow_times.formatted_times(self._column, format)

    def one_by_one(self, format: str | None, day_first: bool) -> Int64s | None:
        """Parse each distinct text once: in the `format`, or else by its own shape."""
        self._distinct = self._distinct or Labels.of(texts(self._column))
        times = np.empty(len(self._distinct.values), np.int64)
        for code, text in enumerate(map(str, self._distinct.values)):
            time = dates.from_format(text, format) if format else dates.from_text(text, day_first)
            if time is None:
                row = int(np.argmax(self._distinct.codes == code))
                self.failure = max(self.failure, (row, text))
                return None
            times[code] = time
        return times[self._distinct.codes]

    def in_both_orders(self, first_text: str) -> dict[bool, Int64s]:
        """Return the times with the day first and the month first, where all cells allow it."""
        formats = {order: dates.format_of(first_text, order) for order in (True, False)}
        if formats[True] == formats[False] and (times := self.by_arrow(formats[True])) is not None:
            return {True: times, False: times}
        found = {order: self.by_arrow(format) for order, format in formats.items()}
        if all(times is None for times in found.values()):
            found = {order: self.one_by_one(None, order) for order in formats}
        return {order: times for order, times in found.items() if times is not None}


def local_times(times: Times, offsets: Int64s | None, timing: Timing) -> Times:
    """Return the times on the local clock, if their `offsets` from UTC are those of one place.

    Periods under a day keep the first offset, or daylight saving would merge two hours into one.
    """
    if offsets is None or not offsets.any():
        return times
    cuts_days = timing.every.microseconds >= DAY
    if np.ptp(offsets) <= _DAYLIGHT_SAVING:
        decide("time zone", "local", "all times are in one zone")
        local = times.values + (offsets if cuts_days else offsets[0])
        return replace(times, values=local, offset=int(offsets[0]))
    if cuts_days and 2 * np.count_nonzero(offsets) > len(offsets):
        warn("its times are in several zones, so days are cut in UTC; start= (--start) shifts them")
    return times


def times_of_texts(column: TextColumn, timing: Timing, make_error: MakeError) -> Times:
    times = _times_in_utc(column, timing, make_error)
    if not any(map(dates.offset_of, texts(column[:1]) + texts(column[-100:]))):
        return times
    from .arrow_times import offsets_in_texts

    return local_times(times, offsets_in_texts(column), timing)


def _times_in_utc(column: TextColumn, timing: Timing, make_error: MakeError) -> Times:
    reader = _TextTimes(column)
    if timing.format is not None:
        times = reader.by_arrow(timing.format)
        if times is None and (times := reader.one_by_one(timing.format, True)) is None:
            row, text = reader.failure
            raise make_error(f"{shortened(text)} does not fit time_format={timing.format!r}", row)
        return Times(times, timing.format)
    if not isinstance(column, list):
        from . import arrow_times

        if (times := arrow_times.iso_times(column)) is not None:
            return Times(times, "text")

    first_text = texts(column[:1])[0]
    readings = reader.in_both_orders(first_text)
    if not readings:
        row, text = reader.failure
        raise make_error(
            f"{shortened(text)} is not a time like the others; write dates like 2001-10-25 or "
            "2001-10-25T14:30, or pass time_format= (--time-format) or another column as time=",
            row,
        )
    if len(readings) == 1:
        ((day_first, times),) = readings.items()
        decide(
            "times",
            f"dates with the {'day' if day_first else 'month'} first",
            "no other order fits all",
        )
        return Times(times, "text", day_first)
    differing = np.flatnonzero(readings[True] != readings[False])
    if differing.size:
        row = int(differing[0])
        text = texts(column[row : row + 1])[0]
        raise make_error(
            f"{shortened(text)} may have the day or the month first, and no date shows which; "
            f"pass time_format={dates.format_of(text, True)!r} or {dates.format_of(text, False)!r} "
            "(--time-format)",
            row,
        )
    return Times(readings[True], "text")
