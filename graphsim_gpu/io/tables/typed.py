"""A table with typed columns, from a data frame or a file, holds them as Arrow does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeAlias

import numpy as np
import pyarrow
import pyarrow.compute
from pyarrow import types

from ...core.errors import InputError, TooLargeError, one_line
from ...core.types import Float64s
from ...graph.endpoints import NumberedEdges, as_name_column, number_endpoints
from ...graph.labels import Labels
from ...runtime.memory import require_memory
from ..text import arrow_text, arrow_times
from ..text.fields import TextColumn
from ..text.numbers import MakeError, parse_reals
from ..text.spellings import with_plain_names
from ..text.time_column import Timing, local_times
from ..text.times import Times
from .table import Table

Column: TypeAlias = "pyarrow.ChunkedArray | np.ndarray"
"""NumPy holds only what Arrow cannot, such as names of mixed types."""

_SAMPLED_PLACES = 40
_ROWS_AT_A_PLACE = 10
_LONGEST_SAMPLE = 1000
_TEXT = pyarrow.large_string()


@contextmanager
def reporting_arrow_errors(*others: type[Exception]) -> Iterator[None]:
    """Turn Arrow's errors while it parses a file, and these `others`, into ours."""
    try:
        yield
    except (pyarrow.ArrowMemoryError, pyarrow.ArrowCapacityError) as error:
        raise TooLargeError(f"unpacked, the table is too large ({one_line(error)})") from None
    except pyarrow.ArrowNotImplementedError as error:
        raise InputError(f"Arrow cannot read a column ({one_line(error)}); drop it") from None
    except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError, *others) as error:
        raise InputError(f"the file is cut short or damaged ({one_line(error)})") from None


def _is_coded(column: Column) -> bool:
    return not isinstance(column, np.ndarray) and types.is_dictionary(column.type)


def _holds_text(column: Column) -> bool:
    if isinstance(column, np.ndarray):
        return False
    value_type = column.type.value_type if _is_coded(column) else column.type
    return value_type in (pyarrow.string(), _TEXT, pyarrow.string_view())


def _decoded(column: Column) -> pyarrow.ChunkedArray:
    """Return a column with values in place of codes, and with text in the types that we use.

    Decimals and bytes become the text that the table's CSV would hold.
    """
    if isinstance(column, np.ndarray):
        return column
    if _is_coded(column):
        parts = [(_decoded(chunk.dictionary), chunk.indices) for chunk in column.chunks]
        if parts and _holds_text(parts[0][0]):
            lengths = (pyarrow.compute.binary_length(texts).take(codes) for texts, codes in parts)
            n_bytes = sum(length.sum().as_py() or 0 for length in lengths)
            require_memory(2 * n_bytes, "its text, written out for each row,", "shorten it")
        return pyarrow.chunked_array([values.take(codes) for values, codes in parts] or [[]])
    if any(word in str(column.type) for word in ("decimal", "binary", "string_view")):
        with suppress(pyarrow.ArrowException):
            return column.cast(_TEXT)
    return column


def _values_in(column: Column) -> list:
    """Return Python's objects. Times become text, since Python's own lack nanoseconds and zones."""
    if isinstance(column, np.ndarray):
        return column.tolist()
    if types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp(column.type.unit))
    return (column.cast(_TEXT) if types.is_temporal(column.type) else column).to_pylist()


def _spread_rows(column: Column) -> list[Column]:
    stride = max(-(-len(column) // _SAMPLED_PLACES), _ROWS_AT_A_PLACE)
    if stride == _ROWS_AT_A_PLACE:
        return [column]
    return [column[start : start + _ROWS_AT_A_PLACE] for start in range(0, len(column), stride)]


class TypedTable(Table):
    """A table with typed columns, which are fetched only when they are asked for.

    Args:
        column: Fetches the column at a position.
        first_rows: Fetches a column's first rows, if those are to serve as its sample.
    """

    is_typed = True

    def __init__(
        self,
        header: list[str],
        n_rows: int,
        column: Callable[[int], Column],
        first_rows: Callable[[int], Column] | None = None,
    ) -> None:
        # Arrow calls the index of pandas so, if it has no name.
        super().__init__(
            ["" if name == "__index_level_0__" else name for name in header], len(header)
        )
        self._n_rows = n_rows
        self._column = cache(column)
        self._first_rows = first_rows

    def count_rows(self, most: int) -> int:
        return self._n_rows

    def _sample(self, column: int) -> list[str]:
        if self._first_rows:
            parts = [self._first_rows(column)[: _SAMPLED_PLACES * _ROWS_AT_A_PLACE]]
        else:
            parts = _spread_rows(self._column(column))
        texts = []
        for part in parts:
            for value in _values_in(part if _is_coded(part) else _decoded(part)):
                texts.append("" if value is None else str(value)[:_LONGEST_SAMPLE])
        return texts

    def error(self, message: str, row: int) -> InputError:
        return InputError(f"row {row + 1}: {message}")

    def _full_column(self, position: int, make_error: MakeError | None = None) -> Column:
        """Return a column that must have a plain value in every row. Coded text stays coded."""
        column = self._column(position)
        if isinstance(column, np.ndarray):
            return column
        is_coded_text = _is_coded(column) and _holds_text(column)
        if not is_coded_text or any(chunk.dictionary.null_count for chunk in column.chunks):
            column = _decoded(column)
        name = self.name_of(position)
        if column.null_count:
            row = pyarrow.compute.index(column.is_null(), True).as_py()
            if make_error:
                raise make_error("a value is missing", row)
            raise InputError(f"{name} has no value in row {row + 1}; drop such rows, or fill them")
        if len(column) != self._n_rows or types.is_nested(column.type):
            raise InputError(f"{name} does not hold one plain value for each row")
        return column

    def ends(self, source: int, target: int) -> NumberedEdges:
        ends = [self._full_column(source), self._full_column(target)]
        if not all(map(_holds_text, ends)):
            names = (as_name_column(_decoded(end), "a column of names") for end in ends)
            return number_endpoints(*names)
        if not all(map(_is_coded, ends)):
            ends = [pyarrow.compute.cast(_decoded(end), _TEXT) for end in ends]
        edges = arrow_text.number_ends(*ends)
        if edges.names.dtype == object and self.cells(source).numbers:
            return with_plain_names(edges, list(map(str, edges.names.tolist())))
        return edges

    def reals(self, column: int, make_error: MakeError | None = None) -> np.ndarray:
        values = _decoded(self._full_column(column, make_error))
        if not _holds_text(values):
            return np.asarray(values)
        if (numbers := arrow_text.reals(values)) is not None:
            return numbers
        return parse_reals(values.to_pylist(), make_error or self.error)

    def texts(self, column: int) -> TextColumn:
        values = _decoded(self._column(column))
        if _holds_text(values):
            return values.fill_null("") if values.null_count else values
        return ["" if value is None else str(value) for value in _values_in(values)]

    def labels(self, column: int) -> Labels:
        values = self._column(column)
        if not _holds_text(values):
            return Labels.of(
                values.tolist() if isinstance(values, np.ndarray) else values.to_pylist()
            )
        texts, codes = arrow_text.distinct_texts(values)
        return Labels(codes, tuple(texts))

    def typed_times(self, column: int, timing: Timing, make_error: MakeError) -> Times | None:
        values = _decoded(self._full_column(column, make_error))
        if isinstance(values, np.ndarray):
            return None
        if types.is_duration(values.type):
            return Times(arrow_times.microseconds_in(values), "s")
        if not (types.is_timestamp(values.type) or types.is_date(values.type)):
            return None
        times = Times(arrow_times.microseconds_in(values), "text")
        return local_times(times, arrow_times.offsets_of_zone(values), timing)

    def matrix_rows(self, label: int | None, columns: range) -> Iterator[tuple[object, Float64s]]:
        require_memory(8 * self._n_rows * len(columns), "this matrix", "give its edges")
        numbers = np.empty((self._n_rows, len(columns)))
        for place, column in enumerate(columns):
            try:
                numbers[:, place] = np.asarray(_decoded(self._column(column)))  # A gap is NaN.
            except (TypeError, ValueError):
                raise InputError(f"{self.name_of(column)} of the matrix holds no numbers") from None
        labels = range(self._n_rows) if label is None else _values_in(_decoded(self._column(label)))
        return zip(labels, numbers)
