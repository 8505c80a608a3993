"""Where an edge list's body starts, below any titles, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ...core.caching import cached_property
from ...core.errors import listed, warn
from ..decisions import decide
from ..source import Line, Source
from .cells import are_numbers, is_count, is_number
from .column_names import (
    numbered_pair,
    usual_pairs,
)
from .delimiters import Head, read_head, without_empty_tail
from .headers import has_numbers_of_pandas, names_columns, stands_over_numbers
from .table import NAME_LIKE_A_COMMENT, SPACES, Table, comment_or_row_error, split_line

_MAX_TITLE_LINES = 10
_LEAST_FIRST_ROWS = 4
_COUNTS_BY_CHANCE_UNDER = 20


@dataclass(frozen=True)
class Layout:
    """An edge list, divided into its parts.

    Attributes:
        comments: Those before the first other line.
        header: The columns' names, if it has any.
        sample: The first rows of the body.
        table: The body.
        sample_stop: The offset where the rest of the body starts.
    """

    comments: list[Line]
    header: list[str] | None
    sample: list[list[str]]
    table: Table
    sample_stop: int

    @cached_property
    def _spread_sample(self) -> list[list[str]]:
        """Rows from all over the body, since the first ones of a sorted table say little."""
        later = self.table.spread_rows(self.sample_stop)
        if not later:
            return self.sample
        n_later_bytes = len(self.table.source.utf8) - self.sample_stop
        fair_share = len(later) * (self.sample_stop - self.table.start) // n_later_bytes
        step = max(len(self.sample) // max(fair_share, _LEAST_FIRST_ROWS), 1)
        return self.sample[::step] + later

    def sample_of(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self._spread_sample]


class _Heading(NamedTuple):
    """The columns' names if there are any, and how many of the head's rows stand above the body."""

    header: list[str] | None
    n_rows: int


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
        if not is_prose and names_columns(fields, head.rows[position + 1 :], wanted):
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
    first, *below = rows[n_titles:]
    if stands_over_numbers(first, below) or has_numbers_of_pandas(first, below):
        return _Heading(rows[n_titles], n_titles + 1)
    return _Heading(None, n_titles)


def _header_in_last_comment(head: Head, wanted: Collection[str]) -> list[str] | None:
    """As SNAP and NumPy write it."""
    if not head.comments:
        return None
    fields = without_empty_tail(split_line(head.comments[-1].text.lstrip("#% \t"), head.delimiter))
    if len(fields) != len(head.rows[0]):
        return None
    is_table = head.delimiter != SPACES and len(fields) > 2 and numbered_pair(fields)
    return fields if is_table or names_columns(fields, head.rows, wanted) else None


def _has_row_numbers_of_r(source: Source, head: Head, sample: list[list[str]]) -> bool:
    """R quotes its header, and numbers the rows from 1 in a column that has no name."""
    is_counted = all(row[:1] == [str(number)] for number, row in enumerate(sample, 1))
    return bool(sample) and is_counted and source.utf8[head.lines[0].start] == ord('"')


def _body_start(head: Head, heading: _Heading) -> tuple[int, int]:
    """Its offset and its line number.

    Comments that touch the body are left to the table, which tells them from names like #tag.
    """
    if heading.n_rows:
        above = head.lines[heading.n_rows - 1]
        return above.stop, above.number + 1
    if head.comments and heading.header is None and not are_numbers(head.rows[0][:2]):
        return head.comments[-1].start, head.comments[-1].number
    return head.lines[0].start, head.lines[0].number


def _refuse_rows_among_comments(source: Source, comments: list[Line]) -> None:
    """For a file of nothing else, such as one whose nodes are all hashtags."""
    for line in comments:
        fields = re.split(r"[\s,;|]+", line.text.strip())
        is_delimited = " " not in line.text or all(map(NAME_LIKE_A_COMMENT.match, fields[:2]))
        is_like_a_row = len(fields) > 1 and is_delimited and not any(usual_pairs(fields))
        if NAME_LIKE_A_COMMENT.match(line.text) and is_like_a_row:
            raise comment_or_row_error(source, line.text, line.number)


def _starts_with_counts(source: Source, head: Head, width: int) -> bool:
    """Whether a first line like `4 3` gives the numbers of nodes and edges, and is no edge."""
    counts, *body = head.rows
    if len(counts) != 2 or not all(map(is_count, counts)) or len(body) < 2:
        return False
    n_nodes, n_edges = map(int, counts)
    ends = [field for row in body for field in row[:2]]
    if not 4 * n_edges <= len(source.utf8) <= 200 * n_edges or not all(map(is_count, ends)):
        return False
    highest = max(map(int, ends))
    n_lines = source.utf8.count(b"\n", head.lines[0].stop) if highest <= n_nodes else 0
    second = head.lines[1]
    if not n_edges - 1 <= n_lines <= n_edges + _MAX_TITLE_LINES:
        return False
    if len(Table(source, second.start, second.number, head.delimiter, width)) != n_edges:
        return False

    what = f"its first line, {head.lines[0].text.strip()!r}, fits the numbers of nodes and edges"
    fits_exactly = len(set(ends)) == n_nodes
    if n_edges >= _COUNTS_BY_CHANCE_UNDER or width > 2 or (fits_exactly and highest < n_nodes):
        warn(f"{what}, and was not read as an edge; if it is one, put it last")
        return True
    if fits_exactly:
        warn(f"{what}, but was read as an edge; if it is none, delete it")
    return False


def read_layout(source: Source, wanted: Collection[str]) -> Layout:
    """`wanted` are column names that the caller gave, which help to find the header."""
    head = read_head(source)
    if not head.lines:
        _refuse_rows_among_comments(source, head.comments)
        end = len(source.utf8)
        return Layout(head.comments, None, [], Table(source, end, 1, SPACES, 2), end)
    # Reversed, so that a tie goes to the body rather than to the titles.
    ((usual_width, _),) = Counter(map(len, reversed(head.rows))).most_common(1)

    heading = _heading_by_names(head, usual_width, wanted)
    reason = "it has usual names, or those that the options give"
    if heading is None:
        heading = _heading_by_shape(head, usual_width)
        reason = "it stands over numbers or dates"
        if heading.n_rows:
            number = head.lines[heading.n_rows].number
            source.note(f"took what stands above line {number} as a title or header")
        elif _starts_with_counts(source, head, usual_width):
            heading = _Heading(None, 1)
        else:
            heading = _Heading(_header_in_last_comment(head, wanted), 0)
            reason = "the last comment names the columns"

    header = heading.header
    if header:
        decide("header", listed(header), reason)
    else:
        decide("header", "none", "the first row looks like the others")
    sample = head.rows[heading.n_rows :]
    if header and usual_width == len(header) + 1 and _has_row_numbers_of_r(source, head, sample):
        header = ["", *header]
    start, first_line = _body_start(head, heading)
    table = Table(source, start, first_line, head.delimiter, max(len(header or sample[0]), 2))
    return Layout(head.comments, header, sample, table, head.lines[-1].stop)
