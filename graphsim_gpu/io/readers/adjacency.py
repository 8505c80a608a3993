"""Adjacency matrices as text, with names over the columns, beside the rows, both or neither."""

from typing import NamedTuple

import numpy as np

from ...core.segments import offsets_of, segment_ids
from ...core.types import Float64s
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.matrices import from_entries
from ...graph.names import names_from_text
from ...runtime.memory import require_memory
from ..options import ReadOptions
from ..source import Source
from ..text.cells import are_numbers, is_number, parse_reals
from ..text.delimiters import Head, read_head
from ..text.roles import usual_column
from ..text.table import is_comment, split_line

OPTIONS = ()
_WIDEST_EDGE_LIST = 4
"""Of numbers alone: two ends, a weight and a time."""


class _Margins(NamedTuple):
    """The names over the columns, if there are any, and whether each row starts with its name."""

    column_names: list[str] | None
    has_row_names: bool

    @property
    def n_rows(self) -> int:
        return 0 if self.column_names is None else 1

    @property
    def n_columns(self) -> int:
        return 1 if self.has_row_names else 0


def _are_mostly_numbers(fields: list[str]) -> bool:
    """A few bad cells should be reported as such, and not turn a matrix into an edge list."""
    n_numbers = sum(1 for field in fields if is_number(field))
    return bool(fields) and n_numbers >= 0.75 * len(fields)


def _head_below_titles(source: Source) -> Head:
    """A title starts with a word, and has at most half as many fields as the body."""
    head = read_head(source)
    n_titles = 0
    for row in head.rows[:-1]:
        if 2 * len(row) > len(head.rows[-1]) or is_number(row[0]) or not row[0]:
            break
        n_titles += 1
    return head._replace(lines=head.lines[n_titles:], rows=head.rows[n_titles:])


def _find_margins(rows: list[list[str]]) -> _Margins:
    first, *body = rows
    first_column = [row[0] for row in body]
    has_row_names = not are_numbers(first_column)
    if body and len(first) == len(body[0]) - 1:  # The corner's cell is left out, as R does.
        return _Margins(first, True)

    corner = first[0]
    is_data = corner and are_numbers(first[1:]) and (has_row_names or is_number(corner))
    if is_data:
        return _Margins(None, has_row_names)
    repeats_the_header = bool(body) and first_column == first[1:][: len(body)]
    if not corner or has_row_names or repeats_the_header:
        return _Margins(first[1:], True)
    return _Margins(first, False)


def _is_small_matrix(values: list[list[str]]) -> bool:
    """3 x 3 could be weighted edges too, but not with a weight of 0 and a matrix's other marks."""
    numbers = np.array([[float(cell.replace(",", ".")) for cell in row] for row in values])
    if len(values) != 3 or numbers[:, 2].all():
        return False
    return not numbers.diagonal().any() or bool(np.isin(numbers, (0, 1)).all())


def _names_both_ends(row: list[str]) -> bool:
    return usual_column(row, "source") is not None and usual_column(row, "target") is not None


def recognizes(source: Source) -> bool:
    """Whether a delimited file is a matrix rather than an edge list."""
    head = _head_below_titles(source)
    rows = head.rows
    if len(rows) < 2 or any(line.text.startswith("%") for line in head.comments):
        return False
    if any(map(_names_both_ends, rows[:10])):
        return False
    margins = _find_margins(rows)
    body = rows[margins.n_rows :]
    values = [row[margins.n_columns :] for row in body]
    if not all(values) or not _are_mostly_numbers([row[0] for row in values]):
        return False
    width = len(values[0])
    if width > _WIDEST_EDGE_LIST:
        return _are_mostly_numbers([cell for row in values[:20] for cell in row])

    # Edges can look like a tiny matrix by chance, so that must be flawless.
    if not all(map(are_numbers, values)):
        return False
    if margins.has_row_names:
        names = margins.column_names or []
        is_square = len(names) == width == len(body) > 1
        has_empty_corner = not rows[0][0]
        return has_empty_corner or (is_square and {row[0] for row in body} == set(names))
    if len(values) != width or any(len(row) != width for row in values):
        return False
    return width == _WIDEST_EDGE_LIST or _is_small_matrix(values)


def _row_values(source: Source, fields: list[str], line: int, delimiter: str) -> Float64s:
    try:
        if "_" not in "".join(fields):  # NumPy would take 1_000.
            return np.array(fields, np.float64)
    except ValueError:
        pass
    return parse_reals(
        fields, lambda message, _: source.error(message, line), semicolons=delimiter == ";"
    )


def read(source: Source, options: ReadOptions) -> Graph:
    head = _head_below_titles(source)
    if not head.rows:
        raise source.error("it holds no matrix")
    require_memory(8 * len(source.utf8), f"reading {source.label}", "save it as an edge list")
    margins = _find_margins(head.rows)
    column_names = margins.column_names
    skipped = margins.n_columns
    width = len(head.rows[0]) - skipped if column_names is None else len(column_names)

    row_names = []
    columns_of_row = []
    values_of_row = []
    first_line = head.lines[0].number + margins.n_rows
    for number, text in enumerate(source.all_lines()[first_line - 1 :], first_line):
        fields = [] if is_comment(text) else split_line(text, head.delimiter)
        if not any(fields):
            continue
        cells = fields[skipped:]
        if len(cells) < width or any(cells[width:]):
            raise source.error(f"expected {width} numbers, but found {len(cells)}", number)
        values = _row_values(source, cells[:width], number, head.delimiter)
        filled = np.flatnonzero(values)
        row_names.append(fields[0])
        columns_of_row.append(filled)
        values_of_row.append(values[filled])
    if len(row_names) != width or not width:
        raise source.error(
            f"an adjacency matrix must be square, but this is {len(row_names)} x {width}: it is "
            "cut short, or has two kinds of node, which need an edge list. If it is an edge list, "
            "name its columns with source= and target= (--source, --target)"
        )

    rows = segment_ids(offsets_of(np.array([len(filled) for filled in columns_of_row])))
    columns = np.concatenate(columns_of_row)
    names = row_names if margins.has_row_names else column_names
    if names is not None:
        if len(set(names)) < width or set(names) != set(column_names or names):
            raise source.error("the rows and the columns must have the same labels, each once")
        if column_names is not None:  # The columns may stand in another order than the rows.
            number_of = dict(zip(names, range(width)))
            columns = np.array([number_of[name] for name in column_names])[columns]
    node_names = np.arange(width) if names is None else names_from_text(names)
    entries = NumberedEdges(node_names, rows, columns)
    return from_entries(entries, np.concatenate(values_of_row), options.directed, options.weighted)
