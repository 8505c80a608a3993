"""A delimited file may have titles and a header above its body, and these are found here.

A row is the header if it has names that columns usually have, or is unlike the rows below it.
"""

import re
from collections.abc import Collection, Sequence

from ...graph.attributes import folded
from ..options import ReadOptions
from ..source import Line
from ..tables.cells import MISSING, Cells
from ..tables.delimited import TextTable
from ..tables.head import Head
from ..tables.table import MOST_COLUMNS_WEIGHED
from ..text.dates import is_date
from ..text.fields import SPACES
from ..text.numbers import are_numbers, is_count, is_number
from ..text.smiles import are_smiles, is_smiles, names_smiles
from . import column_names as names

Rows = list[list[str]]

_MAX_TITLE_LINES = 10
_STYLE_BY_CHANCE_UNDER = 8
_COUNTS_BY_CHANCE_UNDER = 20
_DOUBTS = {
    "does": "counts the nodes and edges, and was not read as an edge; if it is one, put it last",
    "may": "may count the nodes and edges, but was read as an edge; if it is none, delete it",
    None: "was read as an edge; if it is a header, pass source='0', target='1', and else source=1",
}


def count_titles(head: Head) -> int:
    """Return how many of the first rows are words that do not fit the table below them."""
    width = head.usual_width
    widest = max(map(len, head.rows), default=0)
    # Between spaces, only a body of numbers tells a title from a broken row.
    body = [row for row in head.rows if len(row) == width][1:3]
    is_numbered = bool(body) and all(are_numbers(row[:2]) or are_numbers(row[1:]) for row in body)

    def is_title(line: Line, row: list[str], next_row: list[str]) -> bool:
        if is_number(row[0]) or not any(map(str.isalpha, "".join(row))):
            return False
        if head.delimiter != SPACES:
            is_short = 2 * len(row) <= widest and (" " in row[0] or widest > 2)
            return is_short and not any(map(is_number, row))
        is_header = line.text[0] in '" ' or next_row[0] == row[0] or len(row) > 4
        lacks_corner = (
            is_header and 1 < len(row) == len(next_row) - 1 and next_row[0] in ("1", "0", row[0])
        )
        return len(row) != width and is_numbered and not lacks_corner

    are_titles = map(is_title, head.lines[:_MAX_TITLE_LINES], head.rows, head.rows[1:])
    return [*are_titles, False].index(False)


def _recur(words: Sequence[str], fields: list[str], below: Rows) -> bool:
    """Tell whether nodes below have the names `words`, or are like node3 below node1."""
    stems = (re.escape(word.rstrip("0123456789")) + "[0-9]*" for word in words)
    is_alike = re.compile(r"[^\W\d]" if len(words[0]) == 1 else "|".join(stems)).fullmatch
    return any(is_alike(field) for row in below if row != fields for field in row[:3] if field)


def _has_known_names(fields: list[str], below: Rows, wanted: Collection[str]) -> bool:
    """Tell whether a row has the names that the options give, or usual names of columns."""
    if wanted and all(names.named_column(fields, name) is not None for name in wanted):
        return True
    for column, field in enumerate(fields[:MOST_COLUMNS_WEIGHED]):
        if names_smiles(field):
            return not below or any(is_smiles(row[column]) for row in below if column < len(row))
    if pair := next(names.usual_pairs(fields), None):
        source, target = (fields[end] for end in pair)
        is_sure = len(source) > 1 and names.is_usual(source, "source") and source[-1] != "1"
        # Words like head and tail, or gene1 and gene2, may be nodes.
        is_no_edge = not _recur([source, target], fields, below) if below else len(source) > 3
        return is_sure or is_no_edge
    # A header that lost a column, or has an unusual end, is still no edge.
    has_an_end = {"source", "target"} & set(map(folded, fields))
    is_enough = "weight" in fields or (len(fields) > 2 and not any(map(is_number, fields)))
    is_header = names.describes_nodes(fields) or bool(has_an_end and is_enough and below)
    return is_header and not _recur(fields[:2], fields, below)


def _is_code(name: str) -> bool:
    return name.isupper() or any(map(str.isdigit, name))


def _is_column_name(field: str) -> bool:
    roles = ("row", "time", "period", "weight")
    name = folded(field).rstrip("12")
    return bool(names.is_about_nodes(name)) or any(names.is_usual(name, role) for role in roles)


def _is_unlike_the_body(fields: list[str], below: Rows) -> bool:
    """Tell whether a row has words where the rows below have numbers, dates, codes or molecules."""
    columns = list(zip(*([row for row in below if len(row) >= len(fields)] or below)))
    if not fields[0] and all(fields[1:]) and all(columns[0]):  # The corner above an index.
        return True
    if names.are_placeholders(fields) and fields[0] != "1":
        if fields[0] != "0":
            return not _recur(fields, fields, below)
        # pandas writes every float with a point, and so not as a plain 2.
        are_floats = len(fields) > 2 and all("." in cell for cell in columns[-1])
        return not are_numbers(columns[0]) or (are_floats and len(below) > 1)
    if any(
        is_number(field) or is_date(field) or (len(field) > 3 and is_smiles(field))
        for field in fields
    ):
        return False
    heads_values = [
        (column, field)
        for column, (field, cells) in enumerate(zip(fields[:MOST_COLUMNS_WEIGHED], columns))
        if are_numbers(cells) or all(map(is_date, cells)) or are_smiles(list(cells))
    ]
    are_ends_numbers = [column for column, _ in heads_values[:2]] == [0, 1] and len(below) > 1
    if are_ends_numbers or any(_is_column_name(field) for _, field in heads_values):
        return True
    if len(fields) < 2 or _recur(fields[:2], fields, below):
        return False
    # A first edge whose weight is missing or misspelt is for the body to refuse.
    if any(column > 1 and field.lower() not in MISSING for column, field in heads_values):
        return True
    heads_codes = len(below) >= _STYLE_BY_CHANCE_UNDER and not any(map(_is_code, fields[:2]))
    if heads_codes and all(_is_code(name) for row in below for name in row[:2]):
        return True
    return sum(map(_is_column_name, fields)) >= 2


def _header_position(head: Head, wanted: Collection[str]) -> int | None:
    for position, fields in enumerate(head.rows[:_MAX_TITLE_LINES]):
        is_prose = head.delimiter == SPACES and len(fields) > head.usual_width
        # Rows of the same width above it may be edges between nodes that are named alike.
        above = [row for row in head.rows[:position] if len(row) == len(fields)]
        if not is_prose and _has_known_names(fields, head.rows[position + 1 :] + above, wanted):
            return position
        if len(fields) == head.usual_width and are_numbers(fields[:2]):
            break  # The body has begun.
    position = count_titles(head)
    first, *below = head.rows[position:]
    if head.lines[position].text[0] in '" ' and len(first) + 1 == head.usual_width:
        first = ["", *first]
    fits = head.delimiter != SPACES or len(first) <= head.usual_width
    return position if below and fits and _is_unlike_the_body(first, below) else None


def _may_be_header_of_pandas(head: Head) -> bool:
    """Tell whether a first row 0,1 may be a header. It is an edge if the next row follows on."""
    first, *body = head.rows
    if len(body) < 2 or head.delimiter == SPACES or first[:2] != ["0", "1"]:
        return False
    return names.are_placeholders(first) and (len(first) > 2 or not {"0", "1"} & set(body[0]))


def _line_of_counts(head: Head) -> str | None:
    """Return whether a first line like `4 3` "does" or "may" count the nodes and the edges."""
    first, *body = head.rows
    if len(first) != 2 or len(body) < 2 or not all(map(is_count, first)):
        return None
    n_nodes, n_edges = map(int, first)
    ends = {field for row in body for field in row[:2]}
    if not 4 * n_edges <= len(head.source.utf8) <= 200 * n_edges or not all(map(is_count, ends)):
        return None
    highest = max(map(int, ends))
    if highest > n_nodes or TextTable.below(head, 1, None, 2).count_rows(n_edges) != n_edges:
        return None
    if n_edges >= _COUNTS_BY_CHANCE_UNDER or len(body[0]) > 2 or highest < n_nodes == len(ends):
        return "does"
    return "may" if len(ends) == n_nodes else None


def _below_header(head: Head, position: int) -> TextTable:
    header = head.rows[position]
    starts = [row[0] for row in head.rows[position + 1 :]]
    # R gives the column of its rows' numbers no heading at all.
    is_marked = head.lines[position].text[0] in '" ' or names.are_placeholders(starts)
    if is_marked and head.usual_width == len(header) + 1 and Cells(starts).count_the_rows:
        header = ["", *header]
    return TextTable.below(head, position + 1, header, max(len(header), 2))


def headed_table(head: Head, options: ReadOptions) -> TextTable:
    """Return the file as a table of columns, which have names if a row or a comment gives any."""
    if not head.rows or (len(head.rows) == 1 and not head.rows[0][0]):  # A matrix's header at most.
        table = TextTable.below(head, len(head.rows), None, 2)
        table.doubts = ["it is empty of rows, and so is its graph"]
        return table
    wanted = options.column_names
    if (position := _header_position(head, wanted)) is not None:
        return _below_header(head, position)
    n_titles = count_titles(head)
    counts = _line_of_counts(head)
    n_above = n_titles + (counts == "does")
    width = max(len(head.rows[n_above]), 2)
    comment = head.last_comment if len(head.last_comment) == width and not n_titles else []
    is_paired = head.delimiter != SPACES and width > 2 and names.numbered_pair(comment)
    is_header = is_paired or (comment and _has_known_names(comment, head.rows, wanted))
    table = TextTable.below(head, n_above, comment if is_header else None, width)
    table.titles = head.lines[:n_titles]
    if counts or (_may_be_header_of_pandas(head) and not options.names_an_end):
        table.doubts = [f"its first line, {head.lines[0].text.strip()!r}, {_DOUBTS[counts]}"]
    elif (pair := next(names.usual_pairs(head.rows[0]), None)) and not options.names_an_end:
        source, target = (head.rows[0][end] for end in pair)
        advice = f"if it is a header, pass source={source!r}, target={target!r}"
        if len(source) > 1 and not _is_code(source) and len(head.rows) >= _STYLE_BY_CHANCE_UNDER:
            table.doubts = [f"its first line was read as an edge; {advice}"]
    return table
