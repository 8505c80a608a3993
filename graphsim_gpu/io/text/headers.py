"""Whether a row names the columns of the rows `below` it."""

import re
from collections.abc import Collection, Sequence
from itertools import compress

from ...graph.attributes import folded
from .cells import is_number
from .column_names import (
    describes_nodes,
    is_about_nodes,
    is_usual,
    named_column,
    numbered_pair,
    usual_pairs,
)
from .dates import is_date
from .evidence import MISSING, MOST_COLUMNS_WEIGHED


def _recurs(fields: Sequence[str], below: list[list[str]]) -> bool:
    return any(field in row for row in below if row != fields for field in fields)


def _is_like_the_body(name: str, fields: list[str], below: list[list[str]]) -> bool:
    """`node1 node2` is an edge where the rows below name their nodes in the same way."""
    stem = re.sub(r"[0-9]+$", "", name)
    is_alike = re.compile(r"[^\W\d]" if len(name) == 1 else re.escape(stem) + "[0-9]*").fullmatch
    return any(is_alike(field) for row in below if row != fields for field in row[:2])


def names_columns(fields: list[str], below: list[list[str]], wanted: Collection[str]) -> bool:
    """Whether a row has the names that the caller gave, or the usual ones of an edge's ends."""
    if wanted and all(named_column(fields, name) is not None for name in wanted):
        return True
    if describes_nodes(fields):
        return not _recurs(fields[:2], below)
    if pair := next(usual_pairs(fields), None):
        source, target = (fields[end] for end in pair)
        # Words like head and tail may be nodes, but then there are no other names beside them.
        is_sure = len(source) > 1 and is_usual(source, "source") and is_usual(target, "target")
        if not is_sure and (not below or _recurs([source, target], below)):
            return False
        return not _is_like_the_body(source, fields, below)
    # A header that lost a column, or has an unusual end, is still no edge.
    names_an_end = any(is_usual(field, role) for field in fields for role in ("source", "target"))
    has_both_words = {"source", "target"} & set(map(folded, fields)) and len(fields) > 2
    if names_an_end and has_both_words and not any(map(is_number, fields)):
        return bool(below) and not _recurs([field for field in fields if field], below)
    return names_an_end and {"weight"} < set(map(folded, fields))


def _is_column_name(field: str) -> bool:
    roles = ("row", "time", "period", "weight")
    return bool(is_about_nodes(folded(field))) or any(is_usual(field, role) for role in roles)


def stands_over_numbers(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words heads a column of numbers or dates, where an edge would have one."""
    if not below or any(map(is_number, fields)) or any(map(is_date, fields)):
        return False
    rows = [row for row in below if len(row) == len(fields)] or below
    heads_numbers = [
        all(len(row) > at and (is_number(row[at]) or is_date(row[at])) for row in rows)
        for at in range(min(len(fields), MOST_COLUMNS_WEIGHED))
    ]
    if len(rows) >= 2 and heads_numbers[:2] == [True, True]:
        return True
    names = list(compress(fields, heads_numbers))
    if any(map(_is_column_name, names)):
        return True
    # A first edge whose weight is missing or misspelt is for the body to refuse.
    later_names = [
        name for name in compress(fields[2:], heads_numbers[2:]) if name.lower() not in MISSING
    ]
    return bool(later_names) and not _recurs(fields[:2], below)


def has_numbers_of_pandas(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row is 0, 1, ... or ,0,1, ... over names that are no numbers."""
    numbers = fields[1:] if not fields[0] else fields
    if len(numbers) < 2 or numbers != list(map(str, range(len(numbers)))) or not below:
        return False
    return not fields[0] or not any(is_number(field) for row in below for field in row[:2])


def may_be_header(first: str, second: str, others: Sequence[str]) -> bool:
    """Whether the ends of a first edge read like names of columns, unlike the `others`' ends."""
    if not others or first in others or second in others:
        return False
    if is_about_nodes(folded(first)) and is_about_nodes(folded(second)):
        return True
    is_numbered = numbered_pair([first, second]) is not None and len(first) > 3
    return is_numbered and not any(
        name[-1:].isdigit() or name[-1:] == second[-1] for name in others
    )


def names_both_ends(row: list[str]) -> bool:
    """A matrix's labels may be V1 and V2 or u and v too, but then V3 or others follow."""
    pair = next(usual_pairs(row), None) or numbered_pair(row)
    if pair is None:
        return False
    source, target = (row[end] for end in pair)
    if source[:-1] != target[:-1]:
        return True
    return sum(field[:-1] == source[:-1] for field in row if field and field != "w") == 2
