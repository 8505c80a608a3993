"""A table that is an adjacency matrix is read by its layout, whether it is text or a data frame."""

from collections import Counter
from collections.abc import Callable, Hashable

import numpy as np

from ...core.errors import InputError, listed, warn
from ...core.segments import offsets_of, segment_ids
from ...core.types import Int64s
from ...graph.endpoints import NumberedEdges
from ...graph.graph import Graph
from ...graph.matrices import from_entries
from ...graph.names import name_array, names_from_text
from ..decisions import decide
from ..options import ReadOptions
from ..tables.layouts import MatrixLayout
from ..tables.table import Table
from ..text.spellings import loosely

OPTIONS = ()


def _nodes_by(key: Callable[[str], str], rows: list[str], columns: list[str]) -> Int64s | None:
    node_of = {key(label): node for node, label in enumerate(rows)}
    keys = list(map(key, columns))
    if len(node_of) < len(rows) or node_of.keys() != set(keys) or len(keys) > len(rows):
        return None
    return np.array([node_of[label] for label in keys], np.int64)


def _are_sorted(labels: list[str]) -> bool:
    names = names_from_text(labels).tolist()
    return all(labels) and names == sorted(names)


def _nodes_of_columns(
    rows: list[str], columns: list[str], is_told: bool
) -> tuple[Int64s, list[str]]:
    """Return the node that each column stands for, and the labels that no row has.

    The columns may be in another order than the rows. Each side may also lack some nodes, if the
    labels are sorted as a cross-tabulation's are, and it does not look like a file cut short.
    """
    for side in (rows, columns):
        ((repeated, count),) = Counter(side).most_common(1)
        if count > 1:
            raise InputError(f"each node must have a label of its own, but {repeated!r} repeats")
    for key in (str, loosely):
        if (nodes := _nodes_by(key, rows, columns)) is not None:
            return nodes, []
    only_rows = sorted(set(rows) - set(columns))
    only_columns = sorted(set(columns) - set(rows))
    n_shared = len(rows) - len(only_rows)
    is_cut = rows[:n_shared] == columns[:n_shared] and not (only_rows and only_columns)
    is_tabulated = 2 * n_shared >= min(len(rows), len(columns)) and all(
        map(_are_sorted, (rows, columns))
    )
    if is_cut or not (is_tabulated or is_told):
        raise InputError(
            f"an adjacency matrix must be square, with the same labels on both sides, but this is "
            f"{len(rows)} x {len(columns)}: only the rows have "
            f"{listed(map(repr, only_rows), 4) or 'none'}, and only the columns "
            f"{listed(map(repr, only_columns), 4) or 'none'}. If those are two kinds of node, "
            "format='adjacency' (--format) reads edges from the one to the other"
        )
    if not n_shared and len(rows) == len(columns):
        warn("its rows and columns have different labels, so they were read as two kinds of node")
    node_of = {label: node for node, label in enumerate(rows + only_columns)}
    return np.array([node_of[label] for label in columns], np.int64), only_columns


def read_table(table: Table, layout: MatrixLayout, options: ReadOptions, stem: str) -> Graph:
    labels: list[Hashable] = []
    columns_of_rows = [np.zeros(0, np.int64)]
    values_of_rows = [np.zeros(0)]
    for label, values in table.matrix_rows(layout.label, layout.columns):
        filled = np.flatnonzero(values)
        labels.append(label)
        columns_of_rows.append(filled)
        values_of_rows.append(values[filled])
    rows = segment_ids(offsets_of(np.array(list(map(len, columns_of_rows[1:])))))
    columns = np.concatenate(columns_of_rows)

    row_labels = list(map(str, labels))
    headings = layout.column_labels
    if layout.label is None:
        labels = list(headings or range(len(labels)))
    elif (
        headings or len(labels) != len(layout.columns) or set(row_labels) <= set(table.header or ())
    ):
        headings = list(map(table.heading, layout.columns))
        nodes, further = _nodes_of_columns(row_labels, headings, options.format == "adjacency")
        columns = nodes[columns]
        labels += further
    else:
        _nodes_of_columns(row_labels, row_labels, False)
    are_texts = all(isinstance(label, str) for label in labels)
    names = names_from_text(list(map(str, labels))) if are_texts else name_array(labels)
    decide("names", "its labels" if are_texts else "0, 1, ...", "a matrix's rows are its nodes")
    return from_entries(
        NumberedEdges(names, rows, columns), np.concatenate(values_of_rows), options
    )
