"""Tables with typed columns, from a file or from memory: edges, a labelled matrix or molecules."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow
import pyarrow.compute

from ...core.errors import InputError, TooLargeError, one_line
from ...graph.endpoints import NumberedEdges, as_name_column, number_endpoints
from ...graph.graph import Graph
from ...graph.graphset import GraphSet
from ...graph.labels import Labels
from ...graph.matrices import from_matrix
from ...graph.names import name_array, names_from_text
from ...runtime.memory import require_memory
from ..decisions import decide
from ..edge_list import EdgeList
from ..edge_table import EdgeTable
from ..frames import Column, Frame, values_in
from ..matrix_labels import (
    WIDEST_EDGE_LIST,
    have_same_labels,
    is_small_matrix,
    require_square,
    rows_of_columns,
)
from ..options import ReadOptions
from ..text import arrow_text
from ..text.cells import is_number, parse_reals
from ..text.column_names import are_placeholders
from ..text.headers import names_both_ends
from ..text.roles import Roles
from ..text.time_column import Timing, times_of_numbers, times_of_texts
from ..text.times import Times
from . import smiles

OPTIONS = ("weight", "edge_label", "source", "target", "member")


@contextmanager
def reporting_arrow_errors(*others: type[Exception]) -> Iterator[None]:
    """`others` are further errors that mean damage."""
    try:
        yield
    except (pyarrow.ArrowMemoryError, pyarrow.ArrowCapacityError) as error:
        raise TooLargeError(f"unpacked, the table is too large ({one_line(error)})") from None
    except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError, *others) as error:
        raise InputError(f"the file is cut short or damaged ({one_line(error)})") from None


def _is_text(data_type: pyarrow.DataType) -> bool:
    return data_type in (pyarrow.string(), pyarrow.large_string(), pyarrow.string_view())


def _is_coded(column: Column) -> bool:
    return not isinstance(column, np.ndarray) and pyarrow.types.is_dictionary(column.type)


def _holds_text(column: Column) -> bool:
    if isinstance(column, np.ndarray):
        return False
    return _is_text(column.type.value_type if _is_coded(column) else column.type)


def _decoded(column: Column) -> Column:
    """With each row's own value in place of a code, and text in the one type that we work with."""
    if isinstance(column, np.ndarray):
        return column
    if _holds_text(column) and _is_coded(column):
        n_bytes = sum(
            pyarrow.compute.binary_length(chunk.dictionary.cast(pyarrow.large_string()))
            .take(chunk.indices)
            .sum()
            .as_py()
            or 0
            for chunk in column.chunks
        )
        require_memory(2 * n_bytes, "its text, written out for each row,", "shorten it")
    if _holds_text(column):
        return column if column.type == pyarrow.string() else column.cast(pyarrow.large_string())
    return column.cast(column.type.value_type) if _is_coded(column) else column


def _error_in_row(message: str, row: int) -> InputError:
    return InputError(f"row {row + 1}: {message}")


class _TypedTable(EdgeTable):
    def __init__(self, frame: Frame, options: ReadOptions, timing: Timing | None) -> None:
        self._frame = frame
        self.options = options
        header = frame.header
        self.roles = Roles(
            options, header, len(header), frame.sample_of, timing.column if timing else None
        )

    def _full_column(self, position: int) -> Column:
        column = self._frame.column(position)
        if isinstance(column, np.ndarray):
            return column
        name = self.roles.name_of(position)
        if column.null_count:
            row = pyarrow.compute.index(column.is_null(), True).as_py()
            raise InputError(f"{name} has no value in row {row + 1}; drop such rows, or fill them")
        if len(column) != self._frame.n_rows or pyarrow.types.is_nested(column.type):
            raise InputError(f"{name} does not hold one plain value for each row")
        return column

    def edges(self) -> NumberedEdges:
        ends = [self._full_column(position) for position in self.roles.ends]
        if not all(map(_holds_text, ends)):
            names = (as_name_column(_decoded(end), "a column of names") for end in ends)
            return number_endpoints(*names)
        if all(map(_is_coded, ends)):
            return arrow_text.number_coded_ends(*ends)
        return arrow_text.number_ends(
            *(pyarrow.compute.cast(_decoded(end), "large_string") for end in ends)
        )

    def _numbers_in(self, position: int) -> np.ndarray:
        column = _decoded(self._full_column(position))
        return (
            parse_reals(values_in(column), _error_in_row)
            if _holds_text(column)
            else np.asarray(column)
        )

    def weights(self) -> np.ndarray | None:
        if self.options.weight_field == "weight" and not self.roles.has_names:
            position = self.roles.weight_by_place()
            cells = None if position is None else self.roles.cells(position)
            if cells is None or not cells.numbers or cells.are_unix_times:
                return None
        else:
            position = self.roles.weight_by_name()
        return None if position is None else self._numbers_in(position)

    def labels_in(self, column: int) -> Labels:
        values = self._frame.column(column)
        if not _holds_text(values):
            return Labels.of(values_in(values))
        texts, codes = arrow_text.distinct_texts(values)
        return Labels(codes, tuple(texts))

    def times_in(self, column: int, timing: Timing) -> Times:
        values = _decoded(self._full_column(column))
        if (date_column := self.date_beside(column)) is not None:
            days = (
                str(day).removesuffix(" 00:00:00")
                for day in values_in(self._full_column(date_column))
            )
            texts = list(map("{} {}".format, days, values_in(values)))
            return times_of_texts(texts, timing, _error_in_row)
        name = self._frame.header[column]
        if _holds_text(values):
            if timing.wants_text or not is_number(self.roles.cells(column).texts[0]):
                return times_of_texts(values, timing, _error_in_row)
            return times_of_numbers(self._numbers_in(column), name, timing, _error_in_row)
        array = np.asarray(values)
        if array.dtype.kind == "M":
            return Times(array.astype("datetime64[us]").astype(np.int64), "text")
        if array.dtype.kind == "m":
            return Times(array.astype("timedelta64[us]").astype(np.int64), "s")
        if array.dtype.kind in "iuf" and not timing.wants_text:
            return times_of_numbers(array.astype(np.float64), name, timing, _error_in_row)
        return times_of_texts(list(map(str, array.tolist())), timing, _error_in_row)


def _holds_numbers(frame: Frame, position: int) -> bool:
    return all(
        value is None or isinstance(value, int | float) for value in frame.some_values(position)
    )


class _MatrixTable:
    """A table that may be a matrix, whose rows' labels are in its one column of other values."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        header = frame.header
        self._label_column = next(
            (at for at in (0, len(header) - 1) if self._labels_rows(at)), None
        )
        self._columns = [at for at in range(len(header)) if at != self._label_column]
        self._column_labels = [frame.labels[at] for at in self._columns]

    def _labels_rows(self, position: int) -> bool:
        frame = self._frame
        is_unnamed = not frame.header[position]
        return (
            is_unnamed or not _holds_numbers(frame, position) or self._repeats_the_header(position)
        )

    def _repeats_the_header(self, position: int) -> bool:
        frame = self._frame
        others = frame.labels[:position] + frame.labels[position + 1 :]
        return len(others) == frame.n_rows and have_same_labels(
            values_in(frame.column(position)), others
        )

    def _numbers(self) -> np.ndarray:
        """A missing value is NaN."""
        frame = self._frame
        require_memory(8 * frame.n_rows * len(self._columns), "this matrix", "give its edges")
        numbers = np.empty((frame.n_rows, len(self._columns)), order="F")
        for place, position in enumerate(self._columns):
            try:
                numbers[:, place] = np.asarray(_decoded(frame.column(position)))
            except (TypeError, ValueError):
                raise InputError(
                    f"column {frame.header[position]!r} of the matrix holds no numbers"
                ) from None
        return numbers

    def evidence(self) -> str | None:
        frame = self._frame
        width = len(self._columns)
        is_square = frame.n_rows == width
        if width < 2 or not all(_holds_numbers(frame, at) for at in self._columns[:20]):
            return None
        if self._label_column is not None and self._repeats_the_header(self._label_column):
            return "its rows and columns have the same labels"
        if names_both_ends(frame.header):
            return None
        has_text_index = (
            self._label_column is not None
            and not frame.header[self._label_column]
            and not _holds_numbers(frame, self._label_column)
        )
        if has_text_index:
            return "its rows have labels, and its columns numbers"
        if width > WIDEST_EDGE_LIST and (is_square or self._label_column is None):
            return f"it has {width:,} columns of numbers"
        if self._label_column is None and is_square and is_small_matrix(self._numbers()):
            return "its numbers fit a matrix better than edges"
        return None

    def graph(self, options: ReadOptions) -> Graph:
        require_square(self._frame.n_rows, len(self._columns))
        labels = self._column_labels
        if self._label_column is not None:
            labels = values_in(self._frame.column(self._label_column))
        order = np.argsort(rows_of_columns(labels, self._column_labels))
        texts = [label for label in labels if isinstance(label, str)]
        names = names_from_text(texts) if len(texts) == len(labels) else name_array(labels)
        if self._label_column is None and are_placeholders(texts):
            names = np.arange(len(labels))
        return from_matrix(self._numbers()[:, order], options, names, borrow=True)


def read_timed_frame(frame: Frame, options: ReadOptions, timing: Timing | None) -> EdgeList:
    return _TypedTable(frame, options, timing).edge_list(timing)


def read_frame(frame: Frame, options: ReadOptions, stem: str) -> EdgeList | Graph | GraphSet:
    """`stem` starts the names of molecules that have none."""
    if len(frame.labels) and not options.names_an_end:
        if (position := smiles.column_of_molecules(frame.header)) is not None:
            options.refuse_all_but((), "smiles")
            return smiles.read_columns(
                frame.header, position, lambda at: values_in(frame.column(at)), stem, options
            )
        matrix = _MatrixTable(frame)
        if options.weight in (None, "weight") and (reason := matrix.evidence()):
            options.refuse_all_but((), "adjacency")
            options.refuse_member()
            decide("content", "a matrix", reason)
            return matrix.graph(options)
    return read_timed_frame(frame, options, None)
