"""Adjacency matrices as text, with labels over the columns, beside the rows, both or neither."""

from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of, segment_ids
from ...core.types import Float64s
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.matrices import from_entries
from ...graph.names import names_from_text
from ...runtime.memory import require_memory
from ..decisions import decide
from ..matrix_labels import (
    WIDEST_EDGE_LIST,
    have_same_labels,
    is_small_matrix,
    require_square,
    rows_of_columns,
)
from ..options import ReadOptions
from ..source import Source
from ..text.cells import is_number, parse_reals
from ..text.column_names import are_placeholders
from ..text.delimiters import Head, read_head
from ..text.headers import names_both_ends
from ..text.table import is_comment, split_line
from .declarations import read_declarations

OPTIONS = ()
_ROWS_OF_A_NARROW_TABLE = 12
"""Enough to tell that it is far from square."""
_NUMBER_OF_WORD = {"": "0", "-": "0", "true": "1", "false": "0", "na": "nan", "#n/a": "nan"}
"""What may stand in a cell besides a number, in lower case."""


class _Margins(NamedTuple):
    """The labels over the columns, if there are any, and whether each row starts with its own."""

    column_labels: list[str] | None
    has_row_labels: bool

    @property
    def n_rows(self) -> int:
        return 0 if self.column_labels is None else 1

    @property
    def n_columns(self) -> int:
        return 1 if self.has_row_labels else 0


def _is_value(field: str) -> bool:
    return bool(is_number(field)) or field.lower() in _NUMBER_OF_WORD


def _are_values(fields: list[str]) -> bool:
    return all(map(_is_value, fields))


def _are_mostly_values(fields: list[str]) -> bool:
    """A few bad cells should be reported as such, and not turn a matrix into an edge list."""
    return any(fields) and sum(map(_is_value, fields)) >= 0.75 * len(fields)


def _head_below_titles(source: Source) -> Head:
    """A title starts with a word, and has at most half as many fields as the body."""
    head = read_head(source)
    width = max(map(len, head.rows), default=0)
    n_titles = 0
    for row in head.rows[:-1]:
        if 2 * len(row) > width or _is_value(row[0]):
            break
        n_titles += 1
    return head._replace(lines=head.lines[n_titles:], rows=head.rows[n_titles:])


def _rows_with_blanks(head: Head) -> list[list[str]]:
    """The head's rows, where an empty cell at the end stays unless it ends every row."""
    width = max(map(len, head.rows))
    if all(len(row) == width for row in head.rows):
        return head.rows
    rows = [split_line(line.text, head.delimiter) or [""] for line in head.lines]
    if len(rows[0]) == len(rows):  # Then it is square with its blanks.
        width = max(width, min(map(len, rows)))
    return [row[:width] for row in rows]


def _is_numbered_header(first: list[str], source: Source, head: Head) -> bool:
    """Whether a first row 0, 1, ... is pandas' header. Then one more row follows than would fit."""
    if not are_placeholders(first) or len(first) < 3:
        return False
    if len(head.rows) < len(first):
        n_rows = sum(1 for text in source.all_lines() if text.strip() and not is_comment(text))
        return n_rows > len(first)
    return len(head.rows) == len(first) + 1 or (
        len(first) > WIDEST_EDGE_LIST and len(head.rows) > len(first)
    )


def _find_margins(source: Source, head: Head, rows: list[list[str]]) -> _Margins:
    first, *body = rows
    first_column = [row[0] for row in body]
    has_row_labels = not _are_values(first_column)
    if body and len(first) == len(body[0]) - 1:  # The corner's cell is left out, as R does.
        return _Margins(first, True)

    corner = first[0]
    repeats_the_header = bool(body) and first_column == first[1:][: len(body)]
    is_hollow = all(row[at : at + 1] == [""] for at, row in enumerate(rows))
    is_data = _are_values(first[1:]) and (
        is_hollow or (corner and (has_row_labels or _is_value(corner)))
    )
    if is_data and not has_row_labels and _is_numbered_header(first, source, head):
        return _Margins(first, False)
    if is_data:
        return _Margins(None, has_row_labels)
    if not corner or has_row_labels or repeats_the_header:
        return _Margins(first[1:], True)
    return _Margins(first, False)


def _as_numbers(rows: list[list[str]]) -> Float64s:
    return np.array(
        [
            [float(_NUMBER_OF_WORD.get(cell.lower(), cell).replace(",", ".")) for cell in row]
            for row in rows
        ]
    )


def _evidence_in_narrow(margins: _Margins, rows: list[list[str]]) -> str | None:
    """Edges can look like a tiny matrix by chance, so that must be flawless."""
    body = rows[margins.n_rows :]
    values = [row[margins.n_columns :] for row in body]
    width = len(values[0])
    if not all(map(_are_values, values)):
        return None
    labels = margins.column_labels or []
    row_labels = [row[0] for row in body]
    is_square = len(values) == width > 1
    if margins.has_row_labels and labels and is_square and have_same_labels(row_labels, labels):
        return "its rows and columns have the same labels"
    if margins.has_row_labels and labels and not rows[0][0]:
        # pandas puts the same empty corner over the index of an edge list.
        is_binary = all(cell in ("0", "1", "0.0", "1.0") for row in values for cell in row)
        if not all(map(is_number, row_labels)) or is_binary or (is_square and width > 2):
            return "it has labels beside its rows and an empty corner"
    if width < 2 or any(len(row) != width for row in values):
        return None
    if margins.has_row_labels and (labels or not is_square or width == 2):
        return None
    if margins.column_labels is not None and not is_square:
        return None
    if is_small_matrix(_as_numbers(values)):
        return "its numbers fit a matrix better than edges"
    return None


def evidence(source: Source) -> str | None:
    """Why a delimited file is a matrix rather than an edge list, if it is."""
    head = _head_below_titles(source)
    if len(head.rows) < 2:
        return None
    declared = read_declarations(head.comments)
    if declared.is_konect or declared.directed is not None:
        return None
    rows = _rows_with_blanks(head)
    if len(rows[-1]) <= WIDEST_EDGE_LIST + 1:
        rows = rows[:_ROWS_OF_A_NARROW_TABLE]
    margins = _find_margins(source, head, rows)
    body = rows[margins.n_rows :]
    values = [row[margins.n_columns :] for row in body]
    corner = [cell for row in values[:20] for cell in row[:50]]
    if not all(values) or not _are_mostly_values(corner):
        return None
    labels = margins.column_labels
    repeats_labels = (
        margins.has_row_labels and labels and have_same_labels([row[0] for row in body], labels)
    )
    if not repeats_labels and any(map(names_both_ends, rows[:10])):
        return None
    if len(values[0]) <= WIDEST_EDGE_LIST:
        return _evidence_in_narrow(margins, rows)
    if margins.has_row_labels and len({row[0] for row in body}) < len(body) - 1:
        return None
    if not _are_mostly_values([row[0] or "0" for row in values]):
        return None
    return f"it has {len(values[0]):,} columns of numbers"


def _row_values(source: Source, fields: list[str], line: int, delimiter: str) -> Float64s:
    try:
        if "_" not in "".join(fields):  # NumPy would take 1_000.
            return np.array(fields, np.float64)
    except ValueError:
        pass
    numbers = [_NUMBER_OF_WORD.get(field.lower(), field) for field in fields]
    return parse_reals(
        numbers, lambda message, _: source.error(message, line), semicolons=delimiter == ";"
    )


def read(source: Source, options: ReadOptions) -> Graph:
    head = _head_below_titles(source)
    if not head.rows:
        raise InputError("it holds no matrix")
    require_memory(8 * len(source.utf8), f"reading {source.label}", "save it as an edge list")
    first_rows = _rows_with_blanks(head)
    margins = _find_margins(source, head, first_rows)
    column_labels = margins.column_labels
    skipped = margins.n_columns
    width = len(first_rows[0]) - skipped if column_labels is None else len(column_labels)

    row_labels: list[str] = []
    columns_of_row = []
    values_of_row = []
    first_line = head.lines[0].number + margins.n_rows
    for number, text in enumerate(source.all_lines()[first_line - 1 :], first_line):
        fields = [] if is_comment(text) else split_line(text, head.delimiter)
        # A row of blanks is a node without edges, unless it only trails the matrix.
        is_blank_node = not skipped and len(fields) >= width > len(row_labels)
        if not any(fields) and not is_blank_node:
            continue
        cells = fields[skipped:]
        if len(cells) < width or any(cells[width:]):
            raise source.error(f"expected {width} numbers, but found {len(cells)}", number)
        values = _row_values(source, cells[:width], number, head.delimiter)
        filled = np.flatnonzero(values)
        row_labels.append(fields[0])
        columns_of_row.append(filled)
        values_of_row.append(values[filled])
    require_square(len(row_labels), width)

    rows = segment_ids(offsets_of(np.array([len(filled) for filled in columns_of_row])))
    columns = np.concatenate(columns_of_row)
    labels = row_labels if margins.has_row_labels else column_labels
    if labels is not None:
        columns = rows_of_columns(labels, column_labels or labels)[columns]
    names = np.arange(width) if labels is None else names_from_text(labels)
    decide(
        "names", "0, 1, ..." if labels is None else "its labels", "a matrix's rows are its nodes"
    )
    return from_entries(NumberedEdges(names, rows, columns), np.concatenate(values_of_row), options)
