"""The head of a delimited file: its comments, its delimiter, and its first rows."""

import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..source import Line, Source
from .cells import are_numbers
from .table import SPACES, is_comment, split_line

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 10**6
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
"""In order of precedence: a file that is split by one may have the later ones inside its fields."""
_has_spaces_and_decimal_comma = re.compile(r"[^\s,]++\s++[^\s,]++\s++[0-9]++,[0-9]++\s*+").fullmatch
_EXCELS_DECLARATION = re.compile(r'"?sep=([,;|\t])"?')


class Head(NamedTuple):
    """The start of a file, titles and header included.

    Attributes:
        comments: Those before the first other line.
        lines: The first lines that are neither comments nor blank.
        rows: Their fields, without empty ones at the end. A row has at least one.
    """

    comments: list[Line]
    delimiter: str
    lines: list[Line]
    rows: list[list[str]]


_heads: WeakKeyDictionary[Source, Head] = WeakKeyDictionary()
"""Detection asks for a file's head several times."""


def without_empty_tail(fields: list[str]) -> list[str]:
    if fields and fields[-1]:
        return fields
    last = max((position for position, field in enumerate(fields) if field), default=-1)
    return fields[: last + 1]


def _tabs_act_as_spaces(texts: list[str]) -> bool:
    """Whether runs of tabs only align the columns, or tabs and spaces mix between numbers."""
    rows = [split_line(text, "\t") for text in texts]
    if all(len(row) > 2 and not row[1] for row in rows):
        return True
    has_empty_cells = any("" in without_empty_tail(row) for row in rows)
    return not has_empty_cells and all(are_numbers(text.split()) for text in texts)


def _is_part_of_names(texts: list[str], delimiter: str) -> bool:
    """Whether some lines lack `delimiter`, while a later one splits all of them alike."""

    def widths(mark: str) -> set[int]:
        return {len(split_line(text, mark)) for text in texts}

    later = _DELIMITERS[_DELIMITERS.index(delimiter) + 1 :]
    is_in_all = all(delimiter in text and '"' not in text for text in texts)
    if is_in_all or 1 not in widths(delimiter):
        return False
    return any(len(found) == 1 and 1 not in found for found in map(widths, later))


def _guess_delimiter(texts: list[str]) -> str:
    """The first that splits at least half of the lines, and is not there for another reason."""
    body = texts[len(texts) // 2 :]  # Below any titles.
    all_text = "".join(texts)
    for delimiter in filter(all_text.__contains__, _DELIMITERS[:-1]):
        n_split = sum(len(split_line(text, delimiter)) > 1 for text in texts)
        if n_split < len(texts) / 2:
            continue
        if delimiter == "," and all(map(_has_spaces_and_decimal_comma, body)):
            continue
        if delimiter == "\t" and _tabs_act_as_spaces(body):
            return SPACES
        if not _is_part_of_names(body, delimiter):
            return delimiter
    return SPACES


def read_head(source: Source) -> Head:
    if source not in _heads:
        _heads[source] = _parse_head(source)
    return _heads[source]


def _parse_head(source: Source) -> Head:
    comments: list[Line] = []
    lines: list[Line] = []
    n_characters = 0
    for line in source.lines():
        if is_comment(line.text):
            if not lines:
                comments.append(line)
        elif line.text.strip(' \t,;"'):
            lines.append(line)
            n_characters += len(line.text)
            is_enough_text = n_characters > _SAMPLE_CHARACTERS and len(lines) > 3
            if len(lines) == _SAMPLE_LINES or is_enough_text:
                break

    declared = _EXCELS_DECLARATION.fullmatch(lines[0].text) if lines else None
    if declared:
        lines = lines[1:]
    if not lines:
        return Head(comments, SPACES, [], [])
    delimiter = declared[1] if declared else _guess_delimiter([line.text for line in lines])
    rows = [without_empty_tail(split_line(line.text, delimiter)) or [""] for line in lines]
    return Head(comments, delimiter, lines, rows)
