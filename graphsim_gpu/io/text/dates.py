"""Dates as people write them, told by their shape and turned into `strptime` formats."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

_MONTH = r"(?P<month>(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_WEEKDAY = r"((?P<weekday>(mon|tue|wed|thu|fri|sat|sun)[a-z]*),? )?"
_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(:(?P<second>[0-9]{2})(\.(?P<part>[0-9]{1,6}))?)?"
    r"( ?(?P<noon>[ap]m))?( ?((?P<offset>z|[-+][0-9]{2}:?[0-9]{2})|utc|gmt))?"
)
_DATES = (
    r"(?P<year>[0-9]{4})(?P<mark>[-/.])(?P<month>[0-9]{1,2})(?P=mark)(?P<day>[0-9]{1,2})",
    r"(?P<year>(19|20)[0-9]{2})[-/](?P<month>[0-9]{2})",
    rf"(?P<first>[0-9]{{1,2}})(?P<mark>[-/.])(?P<other>[0-9]{{1,2}})(?P=mark){_YEAR}",
    rf"{_WEEKDAY}(?P<day>[0-9]{{1,2}})\.?[- /]?{_MONTH}[- /]?{_YEAR}",
    rf"{_WEEKDAY}{_MONTH}[- ](?P<day>[0-9]{{1,2}}),?[- ]{_YEAR}",
    rf"{_MONTH}[- ](?P<year>[0-9]{{4}})",
)
_SHAPES = [
    *(re.compile(rf"{date}(,?[ t]{_CLOCK})?", re.IGNORECASE) for date in _DATES),
    # C's ctime and Twitter write dates so.
    re.compile(rf"{_WEEKDAY}{_MONTH} +(?P<day>[0-9]{{1,2}}) {_CLOCK} {_YEAR}", re.IGNORECASE),
]
_DIRECTIVES = {
    "day": "%d",
    "minute": "%M",
    "second": "%S",
    "part": "%f",
    "noon": "%p",
    "offset": "%z",
}

ZONE = r":[0-9]{2}(?:\.[0-9]+)? ?(?:[AP]M ?)?(?P<zone>Z|UTC|GMT|[-+][0-9]{2}(?::?[0-9]{2})?)(?: |$)"
"""A time states its zone so, after its minutes or seconds."""

is_clock_time = re.compile(_CLOCK, re.IGNORECASE).fullmatch


def _directives(match: re.Match[str], day_first: bool) -> Iterator[tuple[str, str]]:
    """Yield each named part that the text has, with its directive."""
    for name, text in match.groupdict().items():
        if text is None or name == "mark":
            continue
        if name == "year":
            yield name, "%Y" if len(text) == 4 else "%y"
        elif name == "month" and text.isdigit():
            yield name, "%m"
        elif name == "month":
            yield name, "%b" if len(text) == 3 else "%B"
        elif name == "weekday":
            yield name, "%a" if len(text) == 3 else "%A"
        elif name == "hour":
            yield name, "%I" if match["noon"] else "%H"
        elif name in ("first", "other"):
            yield name, "%d" if (name == "first") == day_first else "%m"
        else:
            yield name, _DIRECTIVES[name]


def format_of(text: str, day_first: bool) -> str | None:
    """Return the `strptime` format of a date, or `None` if the text is none.

    `day_first` settles a date like 01/02/2021. With dots, the day is first in every country.
    """
    match = next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)
    if match is None:
        return None
    day_first |= match.groupdict().get("mark") == "."
    parts = sorted(
        (match.span(name), directive) for name, directive in _directives(match, day_first)
    )
    for (start, stop), directive in reversed(parts):
        text = text[:start] + directive + text[stop:]
    return text


def offset_of(text: str) -> int | None:
    """Return how many microseconds a time says that it is ahead of UTC, if it says so."""
    if not (match := re.search(ZONE, text)):
        return None
    digits = re.sub("[^0-9]", "", match["zone"]).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) // _MICROSECOND
    return -offset if match["zone"].startswith("-") else offset


def microseconds_of(moment: datetime) -> int:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND


def from_iso(text: str) -> int | None:
    try:
        return microseconds_of(datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-")))
    except (ValueError, OverflowError):
        return None


def from_format(text: str, format: str | None) -> int | None:
    try:
        return None if format is None else microseconds_of(datetime.strptime(text, format))
    except (ValueError, OverflowError, re.error):
        return None


def from_text(text: str, day_first: bool) -> int | None:
    """Return the microseconds since 1970 of a date in any shape that we know, or else `None`."""
    time = from_iso(text)
    return from_format(text, format_of(text, day_first)) if time is None else time


def is_date(text: str) -> bool:
    """Tell whether a text is a date, and not a plain number or a version like 1.2.10."""
    if len(text) < 7 or text.isdigit():
        return False
    return any(from_text(text, day_first) is not None for day_first in (True, False))
