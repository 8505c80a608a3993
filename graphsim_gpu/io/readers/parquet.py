"""Edge lists in Parquet. Columns are found as in a CSV file with a header."""

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.parquet

from ...core.errors import one_line
from ...core.types import Int64s
from ...graph.convert import Field
from ...graph.endpoints import NumberedEdges, as_name_column, number_endpoints
from ...graph.labels import Labels
from ...runtime.memory import require_memory
from ..edge_list import EdgeList
from ..options import ReadOptions
from ..source import Source
from ..text import arrow_text
from ..text.roles import Roles
from ..text.times import TimedEdges, from_unix, parse_time_option

OPTIONS = ("weight", "edge_label", "source", "target")
_BYTES_PER_ROW = 100
_TEXT_TYPES = (pyarrow.string(), pyarrow.large_string())
_SIGNS_OF_DAMAGE = (pyarrow.ArrowException, OSError, UnicodeError)


class _EdgeTable:
    """A Parquet file whose columns have been given their roles. Only those are read."""

    def __init__(self, source: Source, options: ReadOptions, time: Field | None = None) -> None:
        self._source = source
        try:
            self._file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(source.data))
            self._header = self._file.schema_arrow.names
            self._n_rows = self._file.metadata.num_rows
        except _SIGNS_OF_DAMAGE as error:
            raise source.error(f"the file is cut short or damaged ({one_line(error)})") from None
        job = f"reading {self._n_rows:,} rows of {source.label}"
        require_memory(_BYTES_PER_ROW * self._n_rows, job, "split the file")
        self._roles = Roles(source, options, self._header, len(self._header), time)

    def _column(self, position: int) -> pyarrow.ChunkedArray:
        name = self._header[position]
        try:
            column = self._file.read([name]).column(0)
            column.validate(full=True)
            if pyarrow.types.is_dictionary(column.type):
                column = column.cast(column.type.value_type)
        except (*_SIGNS_OF_DAMAGE, IndexError) as error:
            raise self._source.error(f"column {name!r} is damaged ({one_line(error)})") from None
        if column.null_count:
            row = pyarrow.compute.index(column.is_null(), True).as_py()
            raise self._source.error(f"column {name!r} has no value in row {row + 1}")
        if len(column) != self._n_rows or pyarrow.types.is_nested(column.type):
            raise self._source.error(f"column {name!r} does not hold one plain value for each row")
        return column

    def edges(self) -> NumberedEdges:
        ends = [self._column(position) for position in self._roles.ends()]
        if all(end.type in _TEXT_TYPES for end in ends):
            return arrow_text.number_ends(*(end.cast(pyarrow.large_string()) for end in ends))
        return number_endpoints(*(as_name_column(end, "a column of names") for end in ends))

    def weights(self) -> np.ndarray | None:
        position = self._roles.named_weight()
        return None if position is None else np.asarray(self._column(position))

    def labels(self) -> Labels | None:
        position = self._roles.label()
        return None if position is None else Labels.of(self._column(position).to_pylist())

    def times(self) -> Int64s:
        column = self._column(self._roles.required_time())
        if column.type in _TEXT_TYPES and (times := arrow_text.iso_times(column)) is not None:
            return times
        values = np.asarray(column)
        if values.dtype.kind in "iuf" and np.isfinite(values).all():
            return from_unix(values.astype(np.float64))
        if values.dtype.kind == "M":
            return values.astype("datetime64[us]").astype(np.int64)
        texts = Labels.of(values)  # Each distinct value is parsed once.
        times = np.array([parse_time_option("a time", text) for text in texts.values], np.int64)
        return times[texts.codes]


def read_edges(source: Source, options: ReadOptions) -> EdgeList:
    table = _EdgeTable(source, options)
    return EdgeList(table.edges(), table.weights(), options.direction(None), table.labels())


def read_timed(source: Source, options: ReadOptions, time: Field | None) -> TimedEdges:
    table = _EdgeTable(source, options, time)
    times = table.times()
    return TimedEdges(table.edges(), table.weights(), options.direction(None), times)
