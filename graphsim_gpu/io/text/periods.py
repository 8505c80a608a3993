"""Times, as whole microseconds since 1970 in UTC, and their division into periods."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ...core.errors import InputError, TooLargeError
from .cells import is_number

MAX_PERIODS = 1_000_000
SECOND, DAY = 10**6, 86_400 * 10**6
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_FIRST_MONDAY = 4 * DAY
_UNITS = {
    "s|secs?|seconds?": SECOND,
    "m|mins?|minutes?": 60 * SECOND,
    "h|hours?": 3600 * SECOND,
    "d|days?": DAY,
    "w|weeks?": 7 * DAY,
}
_CALENDAR_UNITS = {"mo|months?": 1, "y|years?": 12}


def from_unix(numbers: np.ndarray) -> np.ndarray:
    """Seconds, or by their size milli-, micro- or nanoseconds."""
    typical = np.median(np.abs(numbers)) if len(numbers) else 0
    factor = next(
        (f for limit, f in ((1e11, 1e6), (1e14, 1e3), (1e17, 1)) if typical < limit), 1e-3
    )
    return np.rint(np.clip(numbers * factor, -(2.0**61), 2.0**61)).astype(np.int64)


def from_iso(text: str) -> int:
    moment = datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-"))
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND


def moment_of(option: str, value: Any) -> int:
    text = str(value)
    try:
        if is_number(text) and np.isfinite(number := float(text)):
            return int(from_unix(np.array([number]))[0])
        return from_iso(f"{text}-01" if re.fullmatch(r"[0-9]{4}-[0-9]{2}", text) else text)
    except ValueError:
        raise InputError(
            f"{option} is {value!r}; give an ISO date like 2001-10-25, or a Unix time"
        ) from None


def as_text(times: Any) -> list[str]:
    times = np.asarray(times)
    unit: Any = "D" if not np.any(times % DAY) else "us" if np.any(times % SECOND) else "s"
    return np.datetime_as_string(times.astype("datetime64[us]"), unit).tolist()


@dataclass(frozen=True)
class Length:
    """Of a period: `count` units of so many microseconds, or of so many calendar months."""

    count: float
    unit: int
    in_months: bool = False

    @classmethod
    def of(cls, every: Any) -> "Length":
        text = f"{every.total_seconds():f}" if isinstance(every, timedelta) else str(every).lower()
        match = re.fullmatch(r"\s*([0-9]{1,12}(?:\.[0-9]+)?)?\s*([a-z]*)\s*", text)
        if (
            match and (match[1] or match[2]) and not str(every).endswith("M")
        ):  # M: minutes or months?
            count = float(match[1] or 1)
            for names, unit in (_UNITS | _CALENDAR_UNITS).items():
                in_months = names in _CALENDAR_UNITS
                fits = count.is_integer() and count <= 10**4 if in_months else count * unit < 2**60
                if re.fullmatch(names, match[2] or "s") and count * unit >= 1 and fits:
                    return cls(count, unit, in_months)
        raise InputError(
            f"every is {every!r}; give a length like 30s, 15min, 6h, 1d, 1w, 3mo or 1y"
        )

    def floor(self, time: int) -> int:
        """The start of the unit that holds `time`. Weeks start on Mondays."""
        if not self.in_months:
            return time - (time - _FIRST_MONDAY) % self.unit
        month = _month(time)
        return int(_start_of(np.array(month - month % self.unit)))

    def starts(self, first: int, end: int) -> np.ndarray:
        """Of all periods from `first` on that begin before `end`."""
        step = round(self.count * self.unit)
        count = (
            (_month(end) - _month(first)) // step + 1
            if self.in_months
            else -((first - end) // step)
        )
        if count > MAX_PERIODS:
            raise TooLargeError(
                f"{' to '.join(as_text([first, end]))} makes {count:,} periods, and the limit is "
                f"{MAX_PERIODS:,}; pass a longer every, or start and end"
            )
        steps = step * np.arange(count)
        if not self.in_months:
            return first + steps
        months = _month(first) + steps
        starts = _start_of(months) + (first - _start_of(months[:1]))
        starts = np.minimum(starts, _start_of(months + 1) - DAY + first % DAY)  # A short month.
        return starts[starts < end]


def _month(time: int) -> int:
    return int(np.datetime64(time, "us").astype("datetime64[M]").astype(np.int64))


def _start_of(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
