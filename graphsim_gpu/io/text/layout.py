"""What the head of a delimited file says: comments, delimiter, titles and header."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..source import Line, Source
from .cells import is_number
from .table import SPACES, Table, is_comment, split_line

_SAMPLE_LINES = 200
_MAX_TITLE_LINES = 10
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,]++\s++[^\s,]++\s++[0-9]++,[0-9]++\s*+").fullmatch
_KINDS = "node|vertex|id|nodeid|protein|gene|user|name|author|item|person|interactor"
USUAL_NAMES = {
    "source": rf"(source|src|from|sender|origin)(node)?(id|name)?|startnode|({_KINDS})(1|a|from)",
    "target": rf"(target|tgt|dst|dest|destination|to|receiver|recipient)(node)?(id|name)?|endnode"
    rf"|({_KINDS})(2|b|to)",
    "weight": r"(edge)?weights?|w|wt|value|count|strength|(combined)?score",
    "time": r"time|timestamp|date|datetime|unixtime|unixts|ts|t|day",
    "type": r"type",
}


def _folded(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def usual_column(header: list[str], role: str) -> int | None:
    """The role's own name wins over the others that it goes by."""
    folded = list(map(_folded, header))
    if role in folded:
        return folded.index(role)
    return next(
        (at for at, name in enumerate(folded) if re.fullmatch(USUAL_NAMES[role], name)), None
    )


def named_column(header: list[str], name: Any) -> int | None:
    if name in header:
        return header.index(name)
    folded = list(map(_folded, header))
    return folded.index(_folded(name)) if _folded(name) and _folded(name) in folded else None


@dataclass(frozen=True)
class Layout:
    comments: list[Line]
    header: list[str] | None
    sample: list[list[str]]
    """The first rows of the body."""
    table: Table


def _trimmed(fields: list[str]) -> list[str]:
    last = max((at for at, field in enumerate(fields) if field), default=-1)
    return fields[: last + 1]


def _numeric(fields: list[str]) -> bool:
    return all(map(is_number, fields))


def _guess_delimiter(texts: list[str]) -> str:
    def share(delimiter: str) -> float:
        return sum(len(split_line(text, delimiter)) > 1 for text in texts) / len(texts)

    body = texts[len(texts) // 2 :]
    decimal_commas = all(map(_SPACED_WITH_DECIMAL_COMMA, body))
    for delimiter in _DELIMITERS:
        if share(delimiter) < 0.5 or (delimiter == "," and decimal_commas):
            continue
        rows = [split_line(text, delimiter) for text in body]
        if delimiter == "\t":
            aligned = all(len(row) > 2 and not row[1] for row in rows)
            bare_numbers = all(_numeric(text.split()) for text in body)
            gaps = any("" in _trimmed(row) for row in rows)
            if aligned or (bare_numbers and not gaps):
                return SPACES
        if delimiter != SPACES and _steadier_delimiter(body, delimiter):
            continue
        return delimiter
    return SPACES


def _steadier_delimiter(texts: list[str], delimiter: str) -> bool:
    """Whether `delimiter` comes and goes, like part of a name, while a later one never fails."""

    def counts(mark: str) -> set[int]:
        return {len(split_line(text, mark)) for text in texts}

    later = _DELIMITERS[_DELIMITERS.index(delimiter) + 1 :]
    return 1 in counts(delimiter) and any(len(c) == 1 and 1 not in c for c in map(counts, later))


def _names_columns(fields: list[str], below: list[list[str]], wanted: Collection[Any]) -> bool:
    if wanted and all(named_column(fields, name) is not None for name in wanted):
        return True
    source, target = usual_column(fields, "source"), usual_column(fields, "target")
    if source is None or target is None:
        # A header that lost a column is still no edge.
        return {"weight"} < set(map(_folded, fields)) and (source, target) != (None, None)
    # "node1 node2" is an edge where the rows below name their nodes in the same way.
    stem = re.sub(r"[0-9]+$", "", fields[source])
    alike = re.compile(re.escape(stem) + "[0-9]*").fullmatch
    return not any(alike(field) for row in below if row != fields for field in row[:2])


def _stands_over_numbers(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a line of words heads rows that have numbers in the same places."""
    if not below or any(map(is_number, fields)):
        return False
    rows = [row for row in below if len(row) == len(fields)] or below
    if len(fields) > 2 and all(len(row) > 2 and is_number(row[2]) for row in rows):
        return True
    return len(rows) >= 2 and all(_numeric(row[:2]) for row in rows)


def _is_title(fields: list[str], width: int, delimiter: str, below: list[list[str]]) -> bool:
    if len(fields) == width or not any(map(str.isalpha, "".join(fields))):
        return False
    if delimiter != SPACES:
        return len(fields) == 1 and " " in fields[0]
    body = [row for row in below if len(row) == width]
    return not is_number(fields[0]) and len(body) > 1 and all(_numeric(r[:2]) for r in body[1:])


def _head(source: Source) -> tuple[list[Line], list[Line]]:
    """The comments before the first row, and the first rows."""
    comments: list[Line] = []
    rows: list[Line] = []
    size = 0
    for line in source.lines():
        if is_comment(line.text):
            comments += [] if rows else [line]
        elif line.text.strip(' \t,;"'):
            rows.append(line)
            size += len(line.text)
            if len(rows) == _SAMPLE_LINES or (size > 10**6 and len(rows) > 3):
                break
    return comments, rows


def head_rows(source: Source) -> tuple[list[Line], list[Line], str, list[list[str]]]:
    """The leading comments, the first lines, their delimiter, and their fields."""
    comments, lines = _head(source)
    declared = re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].text) if lines else None
    if not (lines := lines[1:] if declared else lines):
        return comments, [], SPACES, []
    delimiter = declared[1] if declared else _guess_delimiter([line.text for line in lines])
    return (
        comments,
        lines,
        delimiter,
        [_trimmed(split_line(line.text, delimiter)) or [""] for line in lines],
    )


def read_layout(source: Source, wanted: Collection[Any] = ()) -> Layout:
    """`wanted` are column names that the caller gave, which help to find the header."""
    comments, lines, delimiter, rows = head_rows(source)
    if not lines:
        return Layout(comments, None, [], Table(source, len(source.utf8), 1, SPACES, 2))
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    header, skip = None, 0
    for at, fields in enumerate(rows[:_MAX_TITLE_LINES]):
        prose = delimiter == SPACES and len(fields) > width
        if not prose and _names_columns(fields, rows[at + 1 :], wanted):
            header, skip = fields, at + 1
            break
        if len(fields) == width and _numeric(fields[:2]):
            break
    if header is None:
        while skip < len(rows) - 1 and _is_title(rows[skip], width, delimiter, rows[skip + 1 :]):
            skip += 1
        if _stands_over_numbers(rows[skip], rows[skip + 1 :]):
            header, skip = rows[skip], skip + 1
        if skip:
            source.note(f"took what stands above line {lines[skip].number} as a title or header")
    if header is None and comments and not skip:
        fields = _trimmed(split_line(comments[-1].text.lstrip("#% \t"), delimiter))
        if len(fields) == len(rows[0]) and _names_columns(fields, rows, wanted):
            header = fields
    sample = rows[skip:]
    counted = sample and all(row[:1] == [str(at)] for at, row in enumerate(sample, 1))
    if header and counted and source.utf8[lines[0].start] == ord('"') and width == len(header) + 1:
        header = ["", *header]  # R writes no heading over its row numbers.
    width = len(header or sample[0])
    # Comments that touch the body are left to the table, which tells them from names like #tag.
    first = (lines[skip].start, lines[skip].number) if sample else (len(source.utf8), 1)
    if not skip and comments and header is None and not _numeric(sample[0][:2]):
        first = (comments[-1].start, comments[-1].number)
    elif skip:
        first = (lines[skip - 1].stop, lines[skip - 1].number + 1)
    return Layout(comments, header, sample, Table(source, *first, delimiter, max(width, 2)))
