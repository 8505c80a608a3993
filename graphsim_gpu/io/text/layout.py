"""Where an edge list's body starts, below any titles, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ..source import Line, Source
from .cells import are_numbers, is_number
from .delimiters import Head, read_head, without_empty_tail
from .roles import folded, named_column, usual_column
from .table import SPACES, Table, split_line

_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class Layout:
    """An edge list, divided into its parts.

    Attributes:
        comments: Those before the first other line.
        header: The columns' names, if it has any.
        sample: The first rows of the body.
        table: The body.
    """

    comments: list[Line]
    header: list[str] | None
    sample: list[list[str]]
    table: Table


class _Heading(NamedTuple):
    """The columns' names if there are any, and how many of the head's rows stand above the body."""

    header: list[str] | None
    n_rows: int


def _names_columns(fields: list[str], below: list[list[str]], wanted: Collection[str]) -> bool:
    """Whether a row has the names that the caller gave, or the usual ones of an edge's ends."""
    if wanted and all(named_column(fields, name) is not None for name in wanted):
        return True
    source = usual_column(fields, "source")
    target = usual_column(fields, "target")
    if source is None or target is None:
        # A header that lost a column is still no edge.
        names_an_end = source is not None or target is not None
        return names_an_end and {"weight"} < set(map(folded, fields))
    # "node1 node2" is an edge where the rows below name their nodes in the same way.
    stem = re.sub(r"[0-9]+$", "", fields[source])
    is_alike = re.compile(re.escape(stem) + "[0-9]*").fullmatch
    return not any(is_alike(field) for row in below if row != fields for field in row[:2])


def _stands_over_numbers(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words heads rows with a number for a weight, or for both ends."""
    if not below or any(map(is_number, fields)):
        return False
    rows = [row for row in below if len(row) == len(fields)] or below
    if len(fields) > 2 and all(len(row) > 2 and is_number(row[2]) for row in rows):
        return True
    return len(rows) >= 2 and all(are_numbers(row[:2]) for row in rows)


def _is_title(fields: list[str], width: int, delimiter: str, below: list[list[str]]) -> bool:
    """Whether a row is prose: words that do not fit the `width` of the table."""
    if len(fields) == width or not any(map(str.isalpha, "".join(fields))):
        return False
    if delimiter != SPACES:
        return len(fields) == 1 and " " in fields[0]
    # Between spaces, only numbered nodes tell prose from a broken row.
    body = [row for row in below if len(row) == width]
    is_numbered = len(body) > 1 and all(are_numbers(row[:2]) for row in body[1:])
    return is_numbered and not is_number(fields[0])


def _heading_by_names(head: Head, width: int, wanted: Collection[str]) -> _Heading | None:
    for position, fields in enumerate(head.rows[:_MAX_TITLE_LINES]):
        is_prose = head.delimiter == SPACES and len(fields) > width
        if not is_prose and _names_columns(fields, head.rows[position + 1 :], wanted):
            return _Heading(fields, position + 1)
        if len(fields) == width and are_numbers(fields[:2]):
            break  # The body has begun.
    return None


def _heading_by_shape(head: Head, width: int) -> _Heading:
    rows = head.rows
    n_titles = 0
    while n_titles < len(rows) - 1:
        if not _is_title(rows[n_titles], width, head.delimiter, rows[n_titles + 1 :]):
            break
        n_titles += 1
    if _stands_over_numbers(rows[n_titles], rows[n_titles + 1 :]):
        return _Heading(rows[n_titles], n_titles + 1)
    return _Heading(None, n_titles)


def _header_in_last_comment(head: Head, wanted: Collection[str]) -> list[str] | None:
    """As SNAP and NumPy write it."""
    if not head.comments:
        return None
    fields = without_empty_tail(split_line(head.comments[-1].text.lstrip("#% \t"), head.delimiter))
    if len(fields) == len(head.rows[0]) and _names_columns(fields, head.rows, wanted):
        return fields
    return None


def _has_row_numbers_of_r(source: Source, head: Head, sample: list[list[str]]) -> bool:
    """R quotes its header, and numbers the rows from 1 in a column that has no name."""
    is_counted = all(row[:1] == [str(number)] for number, row in enumerate(sample, 1))
    return bool(sample) and is_counted and source.utf8[head.lines[0].start] == ord('"')


def _body_start(source: Source, head: Head, heading: _Heading) -> tuple[int, int]:
    """Its offset and its line number.

    Comments that touch the body are left to the table, which tells them from names like #tag.
    """
    if heading.n_rows:
        above = head.lines[heading.n_rows - 1]
        return above.stop, above.number + 1
    if head.comments and heading.header is None and not are_numbers(head.rows[0][:2]):
        return head.comments[-1].start, head.comments[-1].number
    return head.lines[0].start, head.lines[0].number


def read_layout(source: Source, wanted: Collection[str] = ()) -> Layout:
    """`wanted` are column names that the caller gave, which help to find the header."""
    head = read_head(source)
    if not head.lines:
        return Layout(head.comments, None, [], Table(source, len(source.utf8), 1, SPACES, 2))
    # Reversed, so that a tie goes to the body rather than to the titles.
    ((usual_width, _),) = Counter(map(len, reversed(head.rows))).most_common(1)

    heading = _heading_by_names(head, usual_width, wanted)
    if heading is None:
        heading = _heading_by_shape(head, usual_width)
        if heading.n_rows:
            number = head.lines[heading.n_rows].number
            source.note(f"took what stands above line {number} as a title or header")
        else:
            heading = _Heading(_header_in_last_comment(head, wanted), 0)

    header = heading.header
    sample = head.rows[heading.n_rows :]
    if header and usual_width == len(header) + 1 and _has_row_numbers_of_r(source, head, sample):
        header = ["", *header]
    start, first_line = _body_start(source, head, heading)
    table = Table(source, start, first_line, head.delimiter, max(len(header or sample[0]), 2))
    return Layout(head.comments, header, sample, table)
