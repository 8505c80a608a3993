"""A table is read as a matrix, with labels over its columns, beside its rows, both or neither."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.types import Float64s
from ..options import ReadOptions
from ..tables.cells import Cells, is_value, value_of
from ..tables.delimited import TextTable
from ..tables.head import Head
from ..tables.layouts import MatrixLayout
from ..tables.table import MOST_COLUMNS_WEIGHED, Table
from ..text.fields import SPACES, split_line
from ..text.spellings import loosely
from .column_names import are_placeholders, usual_pairs
from .headers import count_titles
from .reading import NAME_THE_ENDS, Evidence, Reading

_WIDEST_EDGE_LIST = 4
"""An edge list of nothing but numbers has two ends, a weight and a time."""
_MOST_ROWS_COUNTED = 1000


def _with_blanks(head: Head) -> Head | None:
    """Return a whole file with its blank rows and last cells, if blanks stand for its zeros."""
    cells = {cell for row in head.rows[1:] for cell in row[1:]}
    width = len(split_line(head.lines[-1].text, head.delimiter))
    if width + 1 < len(head.rows) or "" not in cells | {*head.rows[0][1:]} or cells & {"0", "0.0"}:
        return None
    lines = list(islice((at for at in head.source.lines() if head.delimiter in at.text), width + 2))
    rows = [split_line(line.text, head.delimiter) for line in lines]
    return replace(head, lines=lines, rows=rows, is_whole=True) if len(rows) <= width + 1 else None


def _framings(head: Head) -> Iterator[TextTable]:
    n_titles = count_titles(head)
    first, *body = rows = head.rows[n_titles:]
    width = max(map(len, rows))
    if not body or (head.delimiter == SPACES and len(set(map(len, body))) > 1 and width < 5):
        return
    may_be_cells = all(map(is_value, first[1:]))
    may_be_header = True
    if may_be_cells and not first[0] and _can_be_labels(first[1:]) and len(first) == width:
        # An empty corner is a header's, unless the row is written as those below it are.
        is_diagonal = all([*row, ""].index("") == place for place, row in enumerate(rows[:4]))
        cells = Cells([cell for row in body[:4] for cell in row[1:]])
        top = Cells(first)
        is_alike = top.likeness(cells) > 0.1 and not are_placeholders(first)
        are_floats = "." in "".join(first) and not top.rise
        may_be_cells = are_floats or (is_diagonal and is_alike and "." not in "".join(cells.texts))
        may_be_header = not may_be_cells
    if may_be_header:
        header = ["", *first] if len(first) == width - 1 else first  # R leaves the corner out.
        yield TextTable.below(head, n_titles + 1, header, width)
    if may_be_header and len(first) == width - 1:  # The empty corner may be the last cell too.
        yield TextTable.below(head, n_titles + 1, [*first, ""], width)
    if may_be_cells and len(head.last_comment) == width:
        yield TextTable.below(head, n_titles, head.last_comment, width)
    if may_be_cells:
        yield TextTable.below(head, n_titles, None, width)


def framings(head: Head) -> Iterator[Table]:
    """Yield the file as a table whose first row labels the columns, and as one of cells alone."""
    if head.rows and (whole := _with_blanks(head)):
        for table in _framings(whole):
            table.keeps_blank_rows = True
            yield table
    yield from _framings(head) if head.rows else ()


def _can_be_labels(labels: list[str]) -> bool:
    """Tell whether these are mostly words, or else whole numbers of which none repeats."""
    cells = Cells(labels)
    if all(map(is_value, labels)):
        return cells.are_distinct and len(cells.numbers) == len(labels) and not cells.are_fractions
    return cells.are_distinct or 2 * sum(map(is_value, labels)) < len(labels)


def _has_a_corner(headings: list[str]) -> bool:
    """Tell whether one word stands before numbers, and so heads the labels of the rows."""
    return len(headings) > 2 and not is_value(headings[0]) and all(map(is_value, headings[1:]))


def _layouts(table: Table) -> Iterator[MatrixLayout]:
    """Yield each way to divide a table into labels and cells that their contents allow."""
    last = table.width - 1
    ways = [(0, range(1, last + 1)), (None, range(last + 1))]
    if last > 1 and table.header and not table.heading(0):  # It may have an index and labels.
        ways.append((1, range(2, last + 1)))
    if table.header and table.heading(0):
        ways.append((last, range(last)))
    for label, columns in ways:
        headings = list(map(table.heading, columns)) if table.header else []
        are_values = [table.cells(column).are_values for column in columns[:MOST_COLUMNS_WEIGHED]]
        if not columns or not are_values[0] or 4 * sum(are_values) < 3 * len(are_values):
            continue
        if label is None and _has_a_corner(headings):
            continue
        corner = "" if label is None or table.is_typed else table.heading(label)
        has_row_labels = label is None or _can_be_labels(table.cells(label).texts)
        if has_row_labels and _can_be_labels(headings) and not (corner and is_value(corner)):
            names_from_1 = label is None and headings[:1] == ["1"]
            is_numbered = not headings or (are_placeholders(headings) and not names_from_1)
            yield MatrixLayout(columns, label, None if is_numbered else headings)


def _is_labelled_alike(table: Table, layout: MatrixLayout, n_rows: int) -> bool:
    """Tell whether at least half of the labels on one side are also on the other."""
    if layout.label is None or not table.header:
        return False
    cells = table.cells(layout.label)
    rows = set(map(loosely, cells.texts))
    columns = {loosely(table.heading(column)) for column in layout.columns}
    n_labels = min(len(rows), len(columns))
    if n_rows == len(columns) > 1 and rows <= columns:
        return True
    least = _WIDEST_EDGE_LIST + 1 if cells.numbers else 2  # A few numbers are shared by chance.
    return n_labels >= least and 2 * len(rows & columns) >= n_labels


def _trait_of_matrices(numbers: Float64s) -> str:
    """Return what some rows of numbers have that those of edges hardly would, if anything."""
    n_rows, width = numbers.shape
    block = numbers[:width, :n_rows]
    is_hollow = not block.diagonal().any()
    has_fractions = np.any(numbers[:, :2] % 1)
    is_symmetric = np.allclose(block, block.T, 1e-5, 0) and len(set(block.diagonal())) == 1
    if n_rows == width > 1 and is_symmetric and (width > 2 or is_hollow or has_fractions):
        return "is symmetric"
    if min(n_rows, width - 1) < 2:
        return ""
    if n_rows == width and has_fractions:
        return "has fractions where edges have their ends"
    if numbers[:, 2].all():  # An edge seldom has the weight 0.
        return ""
    if np.isin(numbers, (0, 1)).all():
        return "holds only 0 and 1"
    return "has an empty diagonal" if is_hollow and 2 < n_rows <= width else ""


def _evidence(table: Table, layout: MatrixLayout, n_rows: int) -> tuple[Evidence, str]:
    """Return what speaks for a layout. Mere `Evidence.PLACE` means that nothing does."""
    width = len(layout.columns)
    is_square = n_rows == width
    is_wide = width > _WIDEST_EDGE_LIST
    is_alike = _is_labelled_alike(table, layout, n_rows)
    # pandas labels both sides of two or three edges with 0, 1, ... too.
    if is_alike and (layout.column_labels or width >= _WIDEST_EDGE_LIST):
        return Evidence.WHOLE_TABLE, "its rows and columns have the same labels"
    if not all(table.cells(at).are_values for at in layout.columns[:MOST_COLUMNS_WEIGHED]):
        return Evidence.PLACE, ""
    if is_square and width > MOST_COLUMNS_WEIGHED:
        return Evidence.WHOLE_TABLE, "it is square"

    columns = layout.columns if is_square or not is_wide else []
    numbers = np.array([list(map(value_of, table.cells(at).texts)) for at in columns], ndmin=2).T
    trait = _trait_of_matrices(numbers)
    ends = next(usual_pairs(layout.column_labels or []), None)
    if ends and len(table.heading(layout.columns[ends[0]])) > 1 and not (is_wide and trait):
        return Evidence.PLACE, ""
    if "weight" in map(str.lower, layout.column_labels or []) and not (is_square and trait):
        return Evidence.PLACE, ""
    if is_square and (trait or is_wide):
        return Evidence.WHOLE_TABLE, f"it is square, and {trait or 'too wide for edges'}"

    labels = Cells([]) if layout.label is None else table.cells(layout.label)
    has_index = layout.label is not None and table.header and not table.heading(layout.label)
    has_named_rows = has_index and width > 1 and not labels.numbers
    if labels.are_distinct and (is_wide or trait or has_named_rows):
        return Evidence.SHAPE, "it holds little but numbers"
    is_likely = is_alike or width == _WIDEST_EDGE_LIST
    if is_square and width == 3:  # Three weighted edges are square too.
        is_likely |= bool(labels.texts) or not numbers[:, 2].all() or (numbers == numbers.T).all()
    return Evidence.CELLS if is_square and is_likely else Evidence.PLACE, "it is square"


def _reading(table: Table, layout: MatrixLayout, is_told: bool) -> Reading:
    width = len(layout.columns)
    most = width + (_MOST_ROWS_COUNTED if width > _WIDEST_EDGE_LIST else 100)
    n_rows = table.count_rows(most)
    evidence, reason = _evidence(table, layout, n_rows)
    is_labelled = layout.label is not None and table.header
    objection = ""
    if n_rows != width and evidence < Evidence.WHOLE_TABLE and not (is_told and is_labelled):
        shape = f"{n_rows} x {width}" if n_rows <= most else f"far longer than its {width} columns"
        objection = (
            f"an adjacency matrix must be square, but this is {shape}; it is cut short, or has "
            "two kinds of node, which format='adjacency' (--format) reads if both have labels. If "
            f"it is an edge list, {NAME_THE_ENDS}"
        )
    what = "its numbers as a matrix"
    option = "format='adjacency' or to_numpy()" if table.is_typed else "format='adjacency'"
    return Reading("adjacency", evidence, reason, objection, (), what, option, table, layout)


def best_reading(tables: Iterable[Table], options: ReadOptions) -> Iterator[Reading]:
    """Yield the best way to read any of these framings of one table as a matrix, if any is good."""
    is_told = options.format == "adjacency"
    # A long table of two or three columns is the commonest of all, and is spared the work.
    tables = (at for at in tables if is_told or at.width > 3 or at.count_rows(20) <= 20)
    readings = (_reading(table, layout, is_told) for table in tables for layout in _layouts(table))
    best = max(readings, key=lambda one: (one.evidence, not one.objection), default=None)
    names_a_column = options.weight not in (None, "weight") or options.label_field("edge")
    needed = Evidence.WHOLE_TABLE if names_a_column else Evidence.CELLS
    if best and (is_told or best.evidence >= needed):
        yield best
