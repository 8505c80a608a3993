"""Adjacency matrices as text, with labels over the columns, beside the rows, both or neither."""

import numpy as np

from ...core.segments import offsets_of, segment_ids
from ...graph.convert import from_entries
from ...graph.endpoints import Numbered
from ...graph.graph import Graph
from ...graph.names import names_from_text
from ...runtime import memory
from ..source import Line, ReadOptions, Source
from ..text import cells
from ..text.layout import head_rows, usual_column
from ..text.table import is_comment, split_line

OPTIONS = ()
_WIDEST_EDGE_LIST = 4


def _numeric(fields: list[str]) -> bool:
    return all(map(cells.is_number, fields))


def _mostly_numeric(fields: list[str]) -> bool:
    """A few bad cells should be reported as such, not turn a matrix into an edge list."""
    return 4 * sum(map(bool, map(cells.is_number, fields))) >= 3 * len(fields) > 0


def _head(source: Source) -> tuple[list[Line], int, str, list[list[str]]]:
    """Comments, the matrix's first line, its delimiter, and its first rows. Titles are skipped."""
    comments, lines, delimiter, rows = head_rows(source)
    for line, row in zip(lines, rows[:-1]):
        if 2 * len(row) > len(rows[-1]) or any(map(cells.is_number, row[:1])) or not row[0]:
            return comments, line.number, delimiter, rows[lines.index(line) :]
    return comments, lines[-1].number if lines else 1, delimiter, rows[-1:]


def _labelling(rows: list[list[str]]) -> tuple[list[str] | None, bool]:
    """The labels over the columns, if any, and whether each row starts with one."""
    first, body = rows[0], rows[1:]
    beside = bool(body) and not _numeric([row[0] for row in body])
    if body and len(first) == len(body[0]) - 1:
        return first, True
    if not first[0] or not _numeric(first[1:]) or (not beside and not _numeric(first[:1])):
        cornered = (
            not first[0]
            or beside
            or (bool(body) and [row[0] for row in body] == first[1:][: len(body)])
        )
        return (first[1:], True) if cornered else (first, False)
    return None, beside


def _is_small_matrix(values: list[list[str]]) -> bool:
    """Two or three rows could be edges too, but not with these numbers."""
    numbers = np.array([[float(cell.replace(",", ".")) for cell in row] for row in values])
    zero_weights = len(values) == 3 and not numbers[:, 2].all()
    return zero_weights and (not numbers.diagonal().any() or bool(np.isin(numbers, (0, 1)).all()))


def recognizes(source: Source) -> bool:
    comments, _, _, rows = _head(source)
    if len(rows) < 2 or any(line.text.startswith("%") for line in comments):
        return False
    if any(
        None not in (usual_column(row, "source"), usual_column(row, "target")) for row in rows[:10]
    ):
        return False
    above, beside = _labelling(rows)
    body = rows[above is not None :]
    values = [row[beside:] for row in body]
    if not all(values) or not _mostly_numeric([row[0] for row in values]):
        return False
    if len(values[0]) > _WIDEST_EDGE_LIST:
        return _mostly_numeric([cell for row in values[:20] for cell in row])
    if not all(map(_numeric, values)):
        return False
    # Edges can look like a tiny labelled matrix by chance, so that must be complete.
    if (
        above
        and beside
        and len(above) == len(values[0]) == len(body) > 1
        and {row[0] for row in body} == set(above)
    ):
        return True
    width = len(values[0])
    if beside or len(values) != width or any(len(row) != width for row in values):
        return not rows[0][0] and beside
    return width == _WIDEST_EDGE_LIST or _is_small_matrix(values)


def _row_values(source: Source, fields: list[str], line: int, semicolons: bool) -> np.ndarray:
    try:
        if "_" not in "".join(fields):
            return np.array(fields, np.float64)
    except ValueError:
        pass
    return cells.parse_reals(fields, lambda message, at: source.error(message, line), semicolons)


def read(source: Source, options: ReadOptions) -> Graph:
    _, first, delimiter, sample = _head(source)
    if not sample:
        raise source.error("it holds no matrix")
    memory.require_memory(
        8 * len(source.utf8), f"reading {source.label}", "save it as an edge list"
    )
    above, beside = _labelling(sample)
    first += above is not None
    width = len(sample[0]) - beside if above is None else len(above)
    labels, columns, values = [], [], []
    for number, text in enumerate(source.all_lines()[first - 1 :], first):
        if is_comment(text) or not any(fields := split_line(text, delimiter)):
            continue
        if len(fields) < width + beside or any(fields[width + beside :]):
            raise source.error(
                f"expected {width} numbers, but found {len(fields) - beside}", number
            )
        row = _row_values(source, fields[beside : beside + width], number, delimiter == ";")
        labels.append(fields[0])
        columns.append(np.flatnonzero(row))
        values.append(row[columns[-1]])
    if len(labels) != width or not width:
        raise source.error(
            f"an adjacency matrix must be square, but this is {len(labels)} x {width}: it is cut "
            "short, or has two kinds of node, which need an edge list. If it is an edge list, name "
            "its columns with source= and target= (--source, --target)"
        )
    names = labels if beside else above
    if names is not None and (len(set(names)) < width or set(names) != set(above or names)):
        raise source.error("the rows and the columns must have the same labels, each once")
    ends = segment_ids(offsets_of(np.array(list(map(len, columns))))), np.concatenate(columns)
    if names is not None and above is not None:
        number_of = dict(zip(names, range(width)))
        ends = ends[0], np.array([number_of[name] for name in above])[ends[1]]
    edges = Numbered(np.arange(width) if names is None else names_from_text(names), *ends)
    return from_entries(edges, np.concatenate(values), options.directed, options.weight is not None)
