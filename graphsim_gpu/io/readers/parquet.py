"""Tables in Parquet. Only the columns in use are read, and repeated text is not written out."""

from itertools import islice

import pyarrow
import pyarrow.compute
import pyarrow.parquet

from ...runtime.memory import require_memory
from ..options import ReadOptions
from ..source import Source
from ..tables.frames import needs_pandas, table_of
from ..tables.table import Table
from ..tables.typed import TypedTable, reporting_arrow_errors
from . import edge_table

OPTIONS = (*edge_table.OPTIONS, "node_label")

_BYTES_PER_ROW = 100
_SAMPLED_ROWS = 200
_ROWS_AT_ONCE = 2**12
_NO_DICTIONARY = (OSError, pyarrow.ArrowNotImplementedError)


class _ParquetColumns:
    def __init__(self, source: Source) -> None:
        self._plain = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(source.data))
        metadata = self._plain.metadata
        self.schema = self._plain.schema_arrow
        self.n_rows = metadata.num_rows
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        needed = max(_BYTES_PER_ROW * self.n_rows, sum(group.total_byte_size for group in groups))
        require_memory(needed, f"reading {self.n_rows:,} rows of {source.label}", "split the file")
        # Text stays codes into a dictionary, which can stand for far more than the file holds.
        columns = map(metadata.schema.column, range(metadata.num_columns))
        texts = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
        self._coded = pyarrow.parquet.ParquetFile(
            pyarrow.BufferReader(source.data), metadata=metadata, read_dictionary=texts
        )

    def _has_long_coded_text(self, name: str) -> bool:
        """Tell whether a column is long text with a dictionary.

        Short text is faster written out.
        """
        if not pyarrow.types.is_dictionary(self._coded.schema_arrow.field(name).type):
            return False
        for group in range(self._coded.num_row_groups):
            for batch in islice(self._coded.iter_batches(1, [group], [name], use_threads=False), 1):
                lengths = pyarrow.compute.binary_length(batch.column(0).dictionary)
                if (pyarrow.compute.max(lengths).as_py() or 0) > _BYTES_PER_ROW:
                    return True
        return False

    def _written_out(self, name: str) -> pyarrow.ChunkedArray:
        """Read a column that has no dictionary, and refuse it as soon as it outgrows memory."""
        chunks = []
        n_bytes = 0
        for batch in self._plain.iter_batches(_ROWS_AT_ONCE, columns=[name]):
            chunks.append(batch.column(0))
            n_bytes += batch.nbytes
            require_memory(n_bytes, f"column {name!r}, as far as unpacked,", "shorten its text")
        return pyarrow.chunked_array(chunks, self.schema.field(name).type)

    @reporting_arrow_errors(LookupError)
    def column(self, position: int) -> pyarrow.ChunkedArray:
        name = self.schema.names[position]
        try:
            file = self._coded if self._has_long_coded_text(name) else self._plain
            values = file.read([name]).column(0)
        except _NO_DICTIONARY:
            values = self._written_out(name)
        values.validate(full=True)
        return values

    @reporting_arrow_errors(LookupError, ValueError)
    def first_rows(self, position: int) -> pyarrow.ChunkedArray:
        if pyarrow.types.is_nested(self.schema.types[position]):
            return pyarrow.chunked_array([["[...]"] * min(self.n_rows, _SAMPLED_ROWS)])
        name = self.schema.names[position]
        batches = self._plain.iter_batches(_SAMPLED_ROWS, columns=[name], use_threads=False)
        chunks = [batch.column(0) for batch in islice(batches, 1)]
        values = pyarrow.chunked_array(chunks, self.schema.types[position])
        values.validate(full=True)
        return values


@reporting_arrow_errors(LookupError, ValueError, TypeError)
def read(source: Source, options: ReadOptions) -> Table:
    file = _ParquetColumns(source)
    if needs_pandas(file.schema):
        return table_of(pyarrow.parquet.read_table(pyarrow.BufferReader(source.data)))
    return TypedTable(file.schema.names, file.n_rows, file.column, file.first_rows)
