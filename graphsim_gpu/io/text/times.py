"""Times, held as whole microseconds since 1970, and the numbers that stand for them."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.types import Float64s, Int64s
from ...graph.attributes import folded
from . import dates
from .numbers import is_number

TimeLike: TypeAlias = str | float | date | np.datetime64
"""A time is a date, a text as the column writes it or in ISO form, or a Unix time."""

SECOND = 10**6
DAY = 86_400 * SECOND
UNIX_UNITS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
"""Each unit of a Unix time has so many microseconds."""
NUMBER_FORMATS = (*UNIX_UNITS, "unix", "excel", "year", "step")
"""These values of `time_format` are no `strptime` format."""
_UNIX_LIMITS = {"s": 1e11, "ms": 1e14, "us": 1e17, "ns": np.inf}
"""A Unix time under each of these sizes is taken to be in that unit."""
_COUNTED_UNITS = {"hour": 3600 * SECOND, "day": DAY, "week": 7 * DAY}
_COMPACT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EXCEL_DAY_OF_1970 = 25_569
_LEAST_UNIX_TIME = 1e8
_MAX_TIME = 2.0**61


@dataclass(frozen=True, eq=False)
class Times:
    """A column of times, and how it wrote them.

    Attributes:
        notation: One of `NUMBER_FORMATS`, a key of `_COUNTED_UNITS`, `"compact"` for 20011025,
            `"text"`, or a `strptime` format. A step is held as a second.
        day_first: How to read a text like 01/02/2021, if the column showed that.
        offset: How far the values are ahead of UTC, if they are the local times of one zone.
    """

    values: Int64s
    notation: str
    day_first: bool | None = None
    offset: int = 0

    @property
    def counts_units(self) -> bool:
        """Tell whether the times count steps, days or the like from a start, and are no dates."""
        return self.notation == "step" or self.notation in _COUNTED_UNITS

    def names(self, times: ArrayLike) -> list[str]:
        """Return a name for each time, in the column's own terms if those are no dates."""
        if not self.counts_units:
            return format_times(times)
        unit = _COUNTED_UNITS.get(self.notation, SECOND)
        return [f"{time / unit:.15g}" for time in np.asarray(times).tolist()]

    def of_option(self, option: str, value: object) -> int:
        """Read `start` or `end`.

        Of all ways to do so, the one nearest to the column's times wins.
        """
        text = str(value)
        readings: list[int | None] = []
        if "%" in self.notation:
            readings.append(dates.from_format(text, self.notation))
        if is_number(text) and "," not in text and np.isfinite(float(text)):
            readings += self._readings_of_number(np.array([float(text)]))
        else:
            orders = (True, False) if self.day_first is None else (self.day_first,)
            in_any_order = {dates.from_text(text, day_first) for day_first in orders} - {None}
            if len(in_any_order) == 1 and not any(readings):
                readings += in_any_order
        found = [time for time in readings if time is not None]
        if not found:
            raise InputError(
                f"{option} is {value!r}; give an ISO date like 2001-10-25, or a Unix time"
            )
        if dates.offset_of(text) is not None or (
            is_number(text) and float(text) > _LEAST_UNIX_TIME
        ):
            found = [time + self.offset for time in found]
        first = int(self.values.min())
        last = int(self.values.max())
        return min(found, key=lambda time: max(first - time, time - last, 0))

    def _readings_of_number(self, number: Float64s) -> list[int]:
        if self.counts_units:
            return from_numbers(number, self.notation).tolist()
        notations = ["unix"]
        if self.notation in (*UNIX_UNITS, "excel"):
            notations.insert(0, self.notation)
        if _are_years(number):
            notations.append("year")
        if _compact_digits(number):
            notations.append("compact")
        return [int(from_numbers(number, notation)[0]) for notation in notations]


def format_times(times: ArrayLike) -> list[str]:
    """Return the times as ISO text, with no more digits than the finest of them needs."""
    times = np.asarray(times)
    unit: Literal["D", "s", "us"] = "us"
    if not np.any(times % DAY):
        unit = "D"
    elif not np.any(times % SECOND):
        unit = "s"
    return np.datetime_as_string(times.astype("datetime64[us]"), unit).tolist()


def starts_of_months(months: Int64s) -> Int64s:
    """Return the times at which these months, counted from January 1970, start."""
    return months.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)


def _are_years(numbers: Float64s) -> bool:
    return bool(numbers.min() >= 1000 and numbers.max() <= 2200 and not np.any(numbers % 1))


def _from_compact(numbers: Float64s, n_digits: int) -> Int64s | None:
    """Read numbers like 20011025 as times, or return `None` unless all of those exist."""
    rest = numbers.astype(np.int64) * 10 ** (14 - n_digits)
    fields = []
    for _ in range(5):
        rest, field = np.divmod(rest, 100)
        fields.append(field)
    second, minute, hour, day, month = fields
    if n_digits == 6:
        day = day + 1
    if np.any((month < 1) | (month > 12) | (day < 1) | (hour > 23) | (minute > 59) | (second > 59)):
        return None
    months = (rest - 1970) * 12 + month - 1
    times = (
        starts_of_months(months) + (day - 1) * DAY + (3600 * hour + 60 * minute + second) * SECOND
    )
    return times if np.all(times < starts_of_months(months + 1)) else None


def _compact_digits(numbers: Float64s) -> int | None:
    """Return the numbers' count of digits, if all are dates from 1900 to 2099 like 20011025."""
    lowest = numbers.min()
    highest = numbers.max()
    for n_digits in _COMPACT_FORMATS:
        scale = 10 ** (n_digits - 4)
        fits = 1900 * scale < lowest and highest < 2100 * scale
        if fits and not np.any(numbers % 1) and _from_compact(numbers, n_digits) is not None:
            return n_digits
    return None


def _unix_unit(numbers: Float64s) -> str:
    typical = np.median(np.abs(numbers))
    return next(unit for unit, limit in _UNIX_LIMITS.items() if typical < limit)


def from_numbers(numbers: Float64s, notation: str) -> Int64s:
    """Return the times that numbers stand for, in a `notation` as `Times` has it."""
    if notation == "compact":
        times = _from_compact(numbers, len(f"{numbers[0]:.0f}"))
        assert times is not None
        return times
    if notation == "year":
        if np.any((numbers % 1 != 0) | (numbers < 1) | (numbers > 9999)):
            raise InputError("the times are no whole years; time_format='step' takes any numbers")
        return starts_of_months((numbers.astype(np.int64) - 1970) * 12)
    if notation == "excel":  # Its fractions of a day are rounded, so they are taken to the second.
        numbers = np.rint((numbers - _EXCEL_DAY_OF_1970) * (DAY / SECOND))
    if notation == "unix":
        notation = _unix_unit(numbers)
    unit = UNIX_UNITS.get(notation) or _COUNTED_UNITS.get(notation, SECOND)
    limit = _MAX_TIME / unit
    return np.rint(np.clip(numbers, -limit, limit) * unit).astype(np.int64)


def notation_of(numbers: Float64s, name: str, step: int | None) -> tuple[str, str]:
    """Return what a column of numbers counts, and the reason.

    Args:
        name: The column's name.
        step: A period's length in microseconds, or `None` if that was given as a plain number.
    """
    name = folded(name)
    are_small = np.abs(numbers).max() < _LEAST_UNIX_TIME
    n_digits = _compact_digits(numbers)
    if n_digits and (n_digits > 6 or step is not None):
        return "compact", f"all are dates of the form {_COMPACT_FORMATS[n_digits]}"
    if are_small and step is None:
        return "step", "they are small, and every is a plain number"
    if name in _COUNTED_UNITS and are_small:
        return name, "the column's name says so"
    if _are_years(numbers) and (name in ("year", "yr", "date") or (step or 0) >= DAY):
        return "year", "all are whole numbers from 1000 to 2200"
    if name in ("date", "datetime") and numbers.min() > 20_000 and numbers.max() < 60_000:
        return "excel", "the column holds dates, and Excel counts those days so"
    return _unix_unit(numbers), "as Unix times of that size are"
