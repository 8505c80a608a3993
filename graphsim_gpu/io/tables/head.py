"""The first lines of a delimited file give its comments, its delimiter and its first rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import mode

from ...core.caching import cached_property
from ..source import Line, Source
from ..text.fields import (
    SPACES,
    is_comment,
    leaves_quote_open,
    split_line,
    starts_like_a_hashtag,
    without_empty_tail,
)
from ..text.numbers import are_numbers

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 10**6
_DELIMITERS = "\t;,|" + SPACES
"""A file that is split by one of these may have the later ones inside its fields."""
_has_spaces_and_decimal_comma = re.compile(r"[^\s,]++\s++[^\s,]++\s++[0-9]++,[0-9]++\s*+").fullmatch
_LATER_HASHTAG = re.compile(rb"^(?![#%]+\s)(\S++ ++|.*?[,;|\t]|.*?#\w\S*+ )[#%]\w", re.MULTILINE)
_EXCELS_DECLARATION = re.compile(r'"?sep=([,;|\t])"?')


@dataclass(frozen=True)
class Head:
    """The start of a file, titles and header included.

    Attributes:
        comments: Those before the first other line.
        lines: The first lines that are neither comments nor blank.
        rows: Their fields, without empty ones at the end. A row has at least one.
        is_whole: Whether the file has no further rows.
        has_hashtags: Whether names may start with # or %, so that such a line is no comment.
    """

    source: Source
    comments: list[Line]
    delimiter: str
    lines: list[Line]
    rows: list[list[str]]
    is_whole: bool
    has_hashtags: bool

    @cached_property
    def usual_width(self) -> int:
        # Reversed, so that a tie goes to the body rather than to the titles.
        return mode(map(len, reversed(self.rows))) if self.rows else 0

    @cached_property
    def last_comment(self) -> list[str]:
        """Return the fields of the comment where SNAP and NumPy put the header."""
        text = re.sub(r"^\s*[#%]+\s*", "", self.comments[-1].text) if self.comments else ""
        return without_empty_tail(split_line(text, self.delimiter))


def _tabs_act_as_spaces(texts: list[str]) -> bool:
    """Tell whether runs of tabs only align the columns, or tabs and spaces mix between numbers."""
    rows = [split_line(text, "\t") for text in texts]
    filled = [[bool(field) for field in without_empty_tail(row)] for row in rows]
    if all(map(all, filled)):
        return all(are_numbers(text.split()) for text in texts)
    if len(set(map(len, rows))) == 1:  # Then an empty cell is one, unless no row fills its column.
        return filled[0][:2] == [True, False] and filled.count(filled[0]) == len(filled)
    return all(row[:2] == [True, False] for row in filled)


def _is_part_of_names(texts: list[str], delimiter: str) -> bool:
    """Tell whether some lines lack `delimiter`, while a later one splits all of them alike."""

    def widths(mark: str) -> set[int]:
        return {len(split_line(text, mark)) for text in texts}

    later = _DELIMITERS.partition(delimiter)[2]
    is_in_all = all(delimiter in text and '"' not in text for text in texts)
    if is_in_all or 1 not in widths(delimiter):
        return False
    return any(len(found) == 1 and 1 not in found for found in map(widths, later))


def _guess_delimiter(texts: list[str], comments: list[Line]) -> str:
    """Return the first that splits half of the lines, and is not there for another reason."""
    body = texts[min(len(texts) // 2, 10) :]  # Below any titles.
    all_text = "".join(texts)
    for delimiter in filter(all_text.__contains__, _DELIMITERS[:-1]):
        n_split = sum(len(split_line(text, delimiter)) > 1 for text in texts)
        if n_split < len(texts) / 2:
            continue
        if delimiter == "," and all(map(_has_spaces_and_decimal_comma, body)):
            continue
        if delimiter == "\t" and _tabs_act_as_spaces(body):
            # Only tabs part the names in a header that has spaces too.
            headers = [*(line.text.lstrip("#% ") for line in comments[-1:]), texts[0]]
            fitting = (text for text in headers if text.count("\t") == body[-1].count("\t"))
            return delimiter if any(re.search(r"[^\W\d] +\S", text) for text in fitting) else SPACES
        if not _is_part_of_names(body, delimiter):
            return delimiter
    return SPACES


def _records(source: Source) -> Iterator[Line]:
    """Yield the lines that are not blank. Those that a quoted field spans come as one."""
    lines = source.lines()
    for line in lines:
        if '"' in line.text and leaves_quote_open(line.text, _DELIMITERS[:-1]):
            for more in islice(lines, 0 if is_comment(line.text) else _SAMPLE_LINES):
                line = line._replace(text=f"{line.text}\n{more.text}", stop=more.stop)
                if more.text.count('"') % 2:
                    break
        if line.text.strip(' \t,;"'):
            yield line


def read_head(source: Source, has_hashtags: bool = False) -> Head:
    """Read a file's head. It also `has_hashtags` if later fields than the first have some."""
    start = source.utf8[: 2**13]
    has_hashtags |= b"#" in start and _LATER_HASHTAG.search(start) is not None
    comments: list[Line] = []
    lines: list[Line] = []
    records = _records(source)
    for line in records:
        if not is_comment(line.text, has_hashtags):
            lines.append(line)
            is_enough_text = line.stop - lines[0].start > _SAMPLE_CHARACTERS and len(lines) > 3
            if len(lines) == _SAMPLE_LINES or is_enough_text:
                break
        elif not lines:
            comments.append(line)

    if (
        not (lines or has_hashtags)
        and sum(bool(starts_like_a_hashtag(at.text)) for at in comments) > 1
    ):
        return read_head(source, has_hashtags=True)  # Every row starts with one.
    if lines and (declared := _EXCELS_DECLARATION.fullmatch(lines[0].text)):
        delimiter = declared[1]
        del lines[0]
    else:
        delimiter = _guess_delimiter([line.text for line in lines], comments)
    rows = [without_empty_tail(split_line(line.text, delimiter)) or [""] for line in lines]
    return Head(source, comments, delimiter, lines, rows, not any(records), has_hashtags)
