"""The division of time into periods. Times are as in `times`."""

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ...core.errors import InputError, TooLargeError
from ...core.types import Int64s
from .times import DAY, SECOND, Times, format_times, starts_of_months

MAX_PERIODS = 1_000_000
AUTO = "auto"
_FIRST_MONDAY = 4 * DAY
_MICROSECONDS_IN = {
    "s|secs?|seconds?": SECOND,
    "m|mins?|minutes?": 60 * SECOND,
    "h|hours?": 3600 * SECOND,
    "d|days?": DAY,
    "w|weeks?": 7 * DAY,
}
_MONTHS_IN = {"mo|months?": 1, "y|years?": 12}
_LENGTH = re.compile(r"\s*(?P<count>[0-9]{1,12}(\.[0-9]+)?)?\s*(?P<unit>[a-z]*)\s*")


@dataclass(frozen=True)
class PeriodLength:
    """`count` units, each of `unit` microseconds, or with `in_months` of `unit` calendar months.

    Attributes:
        is_plain: It was given as a number without a unit, which may count steps.
    """

    count: float
    unit: int
    in_months: bool = False
    is_plain: bool = False

    @classmethod
    def of(cls, every: str | float | timedelta, option: str = "every") -> "PeriodLength":
        """Make a length from the value of an `option`."""
        text = f"{every.total_seconds():f}s" if isinstance(every, timedelta) else str(every)
        match = _LENGTH.fullmatch(text.lower())
        is_ambiguous = text.endswith("M")  # Minutes to some, and months to others.
        if match and (match["count"] or match["unit"]) and not is_ambiguous:
            count = float(match["count"] or 1)
            for names, unit in _MICROSECONDS_IN.items():
                if re.fullmatch(names, match["unit"] or "s") and 1 <= count * unit < 2**60:
                    return cls(count, unit, is_plain=not match["unit"])
            for names, unit in _MONTHS_IN.items():
                is_countable = count.is_integer() and 1 <= count <= 10**4
                if re.fullmatch(names, match["unit"]) and is_countable:
                    return cls(count, unit, in_months=True)
        raise InputError(
            f"{option} is {every!r}; give a length like 30s, 15min, 6h, 1d, 1w, 3mo or 1y"
        )

    @property
    def microseconds(self) -> int:
        """Return the length in microseconds, where a month counts as 31 days."""
        return round(self.count * self.unit) * (31 * DAY if self.in_months else 1)

    def in_terms_of(self, times: Times) -> "PeriodLength":
        """Return the length with a plain number in the column's unit, if that is years or days."""
        if self.is_plain and times.notation == "year" and self.count.is_integer():
            return PeriodLength(self.count, 12, in_months=True)
        if self.is_plain and times.notation == "excel":
            return PeriodLength(self.count, DAY)
        return self

    def floor(self, time: int, is_count: bool) -> int:
        """Return the start of the unit that holds `time`.

        Weeks start on Mondays, if it is a date.
        """
        if is_count and not self.in_months:
            return time - time % min(self.unit, DAY)
        if not self.in_months:
            return time - (time - _FIRST_MONDAY) % self.unit
        month = _month_of(time)
        return int(starts_of_months(np.array(month - month % self.unit)))

    def starts(self, first: int, end: int) -> Int64s:
        """Return the starts of all periods from `first` on that begin before `end`."""
        step = round(self.count * self.unit)
        if self.in_months:
            n_periods = (_month_of(end) - _month_of(first)) // step + 1
        else:
            n_periods = (end - first + step - 1) // step
        if n_periods > MAX_PERIODS:
            raise TooLargeError(
                f"{' to '.join(format_times([first, end]))} makes {n_periods:,} periods, and the "
                f"limit is {MAX_PERIODS:,}; pass a longer every, or start and end"
            )
        starts = self.after(np.array([first]), np.arange(n_periods))
        return starts[starts < end]

    def after(self, times: Int64s, n_lengths: Int64s | int = 1) -> Int64s:
        """Return the times so many lengths later. A month that is too short gives its last day."""
        steps = round(self.count * self.unit) * n_lengths
        if not self.in_months:
            return times + steps
        months = times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        into_the_month = times - starts_of_months(months)
        on_last_days = starts_of_months(months + steps + 1) - DAY + times % DAY
        return np.minimum(starts_of_months(months + steps) + into_the_month, on_last_days)


def _month_of(time: int) -> int:
    """Return the month of a time, counted from January 1970."""
    return int(np.datetime64(time, "us").astype("datetime64[M]").astype(np.int64))
