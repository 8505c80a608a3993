"""Edge lists in Parquet. Columns are found as in a CSV file with a header."""

from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.parquet

from ...core.errors import one_line
from ...graph.endpoints import Numbered, name_column, number_endpoints
from ...graph.graph import Graph, assemble
from ...graph.labels import Labels
from ...runtime import memory
from ..source import ReadOptions, Source
from ..text import arrow_text, cells, periods
from ..text.roles import Roles

OPTIONS = ("weight", "edge_label", "source", "target")
_BYTES_PER_ROW = 100
_DAMAGE = (pyarrow.ArrowException, OSError, UnicodeError)


class _Edges:
    def __init__(self, source: Source, options: ReadOptions, time: Any = None) -> None:
        self._source, self._options = source, options
        try:
            self._file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(source.data))
            header, self._n_rows = self._file.schema_arrow.names, self._file.metadata.num_rows
        except _DAMAGE as error:
            raise source.error(f"the file is cut short or damaged ({one_line(error)})") from None
        job = f"reading {self._n_rows:,} rows of {source.label}"
        memory.require_memory(_BYTES_PER_ROW * self._n_rows, job, "split the file")
        self.roles = Roles(source, options, header, len(header), time)

    def column(self, at: int) -> Any:
        name = (self.roles.header or [])[at]
        try:
            column = self._file.read([name]).column(0)
            column.validate(full=True)
            if pyarrow.types.is_dictionary(column.type):
                column = column.cast(column.type.value_type)
        except (*_DAMAGE, IndexError) as error:
            raise self._source.error(f"column {name!r} is damaged ({one_line(error)})") from None
        if column.null_count:
            row = pyarrow.compute.index(column.is_null(), True).as_py()
            raise self._source.error(f"column {name!r} has no value in row {row + 1}")
        if len(column) != self._n_rows or pyarrow.types.is_nested(column.type):
            raise self._source.error(f"column {name!r} does not hold one plain value for each row")
        return column

    def ends(self) -> Numbered:
        columns = list(map(self.column, self.roles.ends()))
        if all(column.type in (pyarrow.string(), pyarrow.large_string()) for column in columns):
            texts = [column.cast(pyarrow.large_string()) for column in columns]
            return cells.in_order_of_appearance(*arrow_text.encoded(texts))
        return number_endpoints(*(name_column(column, "a column of names") for column in columns))

    def weights(self) -> np.ndarray | None:
        return None if (at := self.roles.named_weight()) is None else np.asarray(self.column(at))

    def labels(self) -> Labels | None:
        return (
            None if (at := self.roles.label()) is None else Labels.of(self.column(at).to_pylist())
        )


def read(source: Source, options: ReadOptions) -> Graph:
    edges = _Edges(source, options)
    return assemble(edges.ends(), edges.weights(), options.direction(None), None, edges.labels())


def timed_edges(source: Source, options: ReadOptions, time: Any) -> tuple[Any, ...]:
    edges = _Edges(source, options, time)
    values = np.asarray(edges.column(edges.roles.required_time()))
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        times = periods.from_unix(values.astype(np.float64))
    elif values.dtype.kind == "M":
        times = values.astype("datetime64[us]").astype(np.int64)
    else:
        texts = Labels.of(values)
        times = np.array([periods.moment_of("a time", text) for text in texts.values], np.int64)[
            texts.codes
        ]
    return edges.ends(), edges.weights(), options.direction(None), times
