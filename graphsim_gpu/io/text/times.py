"""Times, which are held as whole microseconds since 1970 in UTC."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.types import Float64s, Int64s
from ...graph.endpoints import NumberedEdges
from ..source import shortened
from . import cells
from .table import Table

TimeLike: TypeAlias = str | float | date | np.datetime64
"""An ISO date or time, or a Unix time."""

SECOND = 10**6
DAY = 86_400 * SECOND
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNIX_UNITS = ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0))
"""The size under which a Unix time is in s, ms or us, with that unit in microseconds."""
_NANOSECOND = 1e-3
_MAX_TIME = 2.0**61


class TimedEdges(NamedTuple):
    """The rows of a time-stamped edge list, in the file's order."""

    edges: NumberedEdges
    weights: np.ndarray | None
    directed: bool
    times: Int64s


def from_unix(numbers: Float64s) -> Int64s:
    """Seconds, or by their typical size milli-, micro- or nanoseconds."""
    typical = np.median(np.abs(numbers)) if len(numbers) else 0
    unit = next((unit for limit, unit in _UNIX_UNITS if typical < limit), _NANOSECOND)
    return np.rint(np.clip(numbers * unit, -_MAX_TIME, _MAX_TIME)).astype(np.int64)


def from_iso(text: str) -> int:
    moment = datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-"))
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND


def parse_time_option(option: str, value: object) -> int:
    """A single time, which may also be a month. `option` names it in an error."""
    text = str(value)
    try:
        if cells.is_number(text) and np.isfinite(float(text)):
            return int(from_unix(np.array([float(text)]))[0])
        is_month = re.fullmatch(r"[0-9]{4}-[0-9]{2}", text)
        return from_iso(f"{text}-01" if is_month else text)
    except ValueError:
        raise InputError(
            f"{option} is {value!r}; give an ISO date like 2001-10-25, or a Unix time"
        ) from None


def format_times(times: ArrayLike) -> list[str]:
    """As ISO text, with no more digits than the finest of them needs."""
    times = np.asarray(times)
    unit: Literal["D", "s", "us"] = "us"
    if not np.any(times % DAY):
        unit = "D"
    elif not np.any(times % SECOND):
        unit = "s"
    return np.datetime_as_string(times.astype("datetime64[us]"), unit).tolist()


def _are_compact_dates(numbers: Float64s) -> bool:
    """Whether all can be read as YYYYMMDD."""
    if not len(numbers) or not np.all((numbers > 19000100) & (numbers < 21000000)):
        return False
    days = numbers % 100
    months = numbers // 100 % 100
    return bool(np.all((days >= 1) & (days <= 31) & (months >= 1) & (months <= 12)))


def times_in_column(table: Table, column: int) -> Int64s:
    """The first cell decides whether the column holds numbers or ISO text."""
    if table.number_columns or all(map(cells.is_number, cells.texts(table.columns[column][:1]))):
        numbers = cells.reals(table, column)
        bad_rows = np.flatnonzero(~np.isfinite(numbers))
        if bad_rows.size:
            raise table.error(f"{numbers[bad_rows[0]]} is not a time", bad_rows[0])
        if not _are_compact_dates(numbers):
            return from_unix(numbers)
        table.source.note("read times like 20011025 as dates")
    elif not isinstance(table.columns[column], list):
        from . import arrow_text

        if (converted := arrow_text.iso_times(table.columns[column])) is not None:
            return converted

    texts = cells.labels(table, column)  # Each distinct text is parsed once.
    times = np.empty(len(texts.values), np.int64)
    for code, text in enumerate(texts.values):
        try:
            times[code] = from_iso(str(text))
        except (ValueError, OverflowError):
            raise table.error(
                f"{shortened(str(text or ''))} is not a time; write ISO dates like 2001-10-25 or "
                "2001-10-25T14:30, or Unix times",
                int(np.argmax(texts.codes == code)),
            ) from None
    return times[texts.codes]
