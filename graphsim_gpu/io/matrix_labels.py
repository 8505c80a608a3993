"""The labels beside the rows and over the columns of a matrix, in a file or in a data frame."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..core.errors import InputError, listed
from ..core.types import Int64s
from ..graph.names import key_of
from .decisions import decide
from .text.column_names import are_placeholders

WIDEST_EDGE_LIST = 4
"""Of numbers alone: two ends, a weight and a time."""
_NAME_ITS_COLUMNS = (
    "If it is an edge list, name its columns with source= and target= (--source, --target)"
)


def _loosely(label: str) -> str:
    """R makes `a.b` of `a b` and `X1` of `1`, and MATLAB makes `a_b` and `x1`."""
    return re.sub(r"[\W_]", "", re.sub(r"^[Xx](?=[\W_0-9])", "", label).casefold())


def _rows_by(key: Callable[[str], str], rows: list[str], columns: list[str]) -> Int64s | None:
    row_of = {key(label): row for row, label in enumerate(rows)}
    keys = list(map(key, columns))
    if len(row_of) < len(rows) or row_of.keys() != set(keys):
        return None
    return np.array([row_of[label] for label in keys], np.int64)


def have_same_labels(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> bool:
    """Whatever their order, their case and their punctuation."""
    row_keys, column_keys = (
        {_loosely(key_of(label)) for label in side} for side in (rows, columns)
    )
    return row_keys == column_keys


def require_square(n_rows: int, n_columns: int) -> None:
    if n_rows != n_columns or not n_rows:
        raise InputError(
            f"an adjacency matrix must be square, but this is {n_rows} x {n_columns}: it is cut "
            f"short, or has two kinds of node, which need an edge list. {_NAME_ITS_COLUMNS}"
        )


def rows_of_columns(row_labels: Sequence[Hashable], column_labels: Sequence[Hashable]) -> Int64s:
    """The row that each column stands for, since they may be in another order."""
    rows = list(map(key_of, row_labels))
    columns = list(map(key_of, column_labels))
    if len(set(rows)) < len(rows):
        ((repeated, _),) = Counter(rows).most_common(1)
        raise InputError(f"each row must have a label of its own, but {repeated!r} repeats")
    if (positions := _rows_by(str, rows, columns)) is not None:
        return positions
    if (positions := _rows_by(_loosely, rows, columns)) is not None:
        decide("labels", "those of the rows", "the columns' differ only in case and punctuation")
        return positions
    if are_placeholders(columns):
        decide("labels", "those of the rows", "the columns are only numbered")
        return np.arange(len(rows))
    only_rows = sorted(set(rows) - set(columns))
    only_columns = sorted(set(columns) - set(rows))
    raise InputError(
        "the rows and the columns must have the same labels, each once, but only the rows have "
        f"{listed(map(repr, only_rows), 4)}, and only the columns "
        f"{listed(map(repr, only_columns), 4) or 'repeats'}. Two kinds of node need an edge list"
    )


def is_small_matrix(numbers: np.ndarray) -> bool:
    """Up to 4 columns of numbers could be edges too. Their first rows can show otherwise.

    Args:
        numbers: The first rows, which need not be as many as the columns. NaN is a blank cell.
    """
    n_rows, width = numbers.shape
    if n_rows > width and (width == 2 or numbers[:, 2].all()):
        return False
    numbers = np.where(abs(numbers) < 1e300, numbers, 0)
    size = min(n_rows, width)
    block = numbers[:size, :size]
    diagonal = block.diagonal()
    is_symmetric = bool(
        np.all(abs(block - block.T) <= 1e-5 * abs(block)) and np.all(diagonal == diagonal[0])
    )
    is_hollow = not diagonal.any()
    is_binary = bool(np.all((numbers == 0) | (numbers == 1)))
    has_fractions_for_ends = bool(np.any(numbers[:, :2] % 1))
    if width == 2:
        return n_rows == 2 and is_symmetric and has_fractions_for_ends
    has_zero_weight = not numbers[:, 2].all()
    if n_rows == width == 4:
        return True
    if n_rows == width == 3 and has_fractions_for_ends:
        return True
    if n_rows == 3:
        return is_symmetric or (has_zero_weight and (is_hollow or is_binary))
    return (
        n_rows > 1 and has_zero_weight and (is_binary or (is_symmetric and has_fractions_for_ends))
    )
