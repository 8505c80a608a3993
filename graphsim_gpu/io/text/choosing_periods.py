"""The length of period that `every="auto"` stands for."""

import numpy as np

from ...core.types import Int64s
from ..decisions import decide, note
from .periods import MAX_PERIODS, PeriodLength
from .times import DAY, SECOND, Times

_ENOUGH_PERIODS = 40
"""From so many periods with rows on, most of them have a past to be judged by."""
_ENOUGH_ROWS = 10
"""A period should have so many rows on average, if it has any."""
_CLOCK_LENGTHS = ("1d", "1h", "10min", "1min", "10s", "1s")
_MOST_SAMPLED = 200_000


def _n_filled(times: Int64s, length: int) -> int:
    """Count the periods that have rows. Of very many rows, only a sample is looked at."""
    return len(np.unique(times[:: len(times) // _MOST_SAMPLED + 1] // length))


def _for_steps(times: Int64s, spacing: int) -> str:
    """Return the steps' own spacing, or ten times that as long as periods have too few rows."""
    length = spacing
    span = int(np.ptp(times))
    while span // length >= MAX_PERIODS or (
        len(times) < _ENOUGH_ROWS * _n_filled(times, length)
        and _n_filled(times, 10 * length) >= _ENOUGH_PERIODS
    ):
        length *= 10
    return f"{length / SECOND:f}".rstrip("0").rstrip(".")


def _for_dates(times: Int64s, spacing: int) -> str:
    """Return the longest of a day, an hour and so on that makes enough periods."""
    if spacing % DAY == 0:
        days = np.unique(times // DAY).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        if len(days) > 2 and np.array_equal(days, months):
            n_months = int(np.gcd.reduce(np.diff(months).astype(np.int64)))
            return f"{n_months}mo" if n_months % 12 else f"{n_months // 12}y"
        return f"{spacing // DAY}d"
    chosen = _CLOCK_LENGTHS[0]
    span = int(np.ptp(times))
    for shorter in _CLOCK_LENGTHS[1:]:
        if _n_filled(times, PeriodLength.of(chosen).microseconds) >= _ENOUGH_PERIODS:
            break
        length = PeriodLength.of(shorter).microseconds
        if len(times) < _ENOUGH_ROWS * _n_filled(times, length) or span // length >= MAX_PERIODS:
            break
        if length <= spacing:  # Shorter periods would only add empty ones.
            return f"{spacing // SECOND}s" if length < spacing else shorter
        chosen = shorter
    return chosen


def fitting_length(times: Times) -> PeriodLength:
    """Choose a period's length for these times, and say which."""
    values = times.values
    spacing = int(np.gcd.reduce(values - values[0]))
    if times.counts_units:
        every = _for_steps(values, spacing or SECOND)
    else:
        every = _for_dates(values, spacing or DAY)
    decide("periods", every, "that makes enough periods, with enough rows in each")
    note(f"cut the times into periods of {every}; every= (--every) sets another length")
    return PeriodLength.of(every)
