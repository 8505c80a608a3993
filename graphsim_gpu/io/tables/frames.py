"""Data frames of pandas, Polars and Arrow are opened as tables, which share their memory."""

from typing import TYPE_CHECKING, Protocol, TypeGuard

import numpy as np

from ...core.devices import is_instance_of
from ...core.extras import require_extra
from ...graph.labels import plain_values
from ...graph.names import object_array

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

    from .typed import Column, TypedTable

_CLASSES = (
    ("pandas", "DataFrame"),
    ("polars", "DataFrame"),
    ("pyarrow", "Table"),
    ("pyarrow", "RecordBatch"),
)


class DataFrame(Protocol):
    """A `DataFrame` of pandas or Polars, or a `Table` or `RecordBatch` of Arrow."""

    @property
    def columns(self) -> object: ...


def is_frame(obj: object) -> TypeGuard[DataFrame]:
    return any(is_instance_of(obj, *name) for name in _CLASSES)


def _column_of_pandas(values: "pandas.Series | pandas.Index") -> "Column":
    import pyarrow

    if str(values.dtype).startswith("period"):
        values = values.array.to_timestamp()
    try:
        converted = pyarrow.array(values, from_pandas=True)
    except (pyarrow.ArrowException, OverflowError, TypeError):
        return values.to_numpy(object)
    if pyarrow.types.is_nested(converted.type) or isinstance(converted.type, pyarrow.ExtensionType):
        return values.to_numpy(object)
    return pyarrow.chunked_array(converted)


def _table_of_pandas(frame: "pandas.DataFrame") -> "TypedTable":
    """Open a pandas frame. Its index makes the first columns, unless it only numbers the rows."""
    from .typed import TypedTable

    index = frame.index
    header = list(map(str, frame.columns))
    is_count = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    labels_a_matrix = len(index) == len(header) and not is_instance_of(
        index, "pandas", "RangeIndex"
    )
    if is_count and not (labels_a_matrix and set(map(str, index)) == set(header)):
        levels = []
    elif index.nlevels > 1:  # A stacked matrix has the ends in its levels.
        levels = [str(name or f"level_{level}") for level, name in enumerate(index.names)]
    else:
        levels = [str(index.name or ("time" if index.dtype.kind == "M" else ""))]

    def column(position: int) -> "Column":
        if position < len(levels):
            return _column_of_pandas(index.get_level_values(position))
        return _column_of_pandas(frame.iloc[:, position - len(levels)])

    return TypedTable(levels + header, len(frame), column)


def _column_of_polars(values: "polars.Series") -> "Column":
    import pyarrow

    if str(values.dtype) == "Object":
        return values.to_numpy()
    if str(values.dtype).endswith("Int128"):  # Arrow has no such integers.
        values = values.cast(str)
    return values.to_frame().to_arrow().column(0) if len(values) else pyarrow.chunked_array([[]])


def needs_pandas(schema: "pyarrow.Schema") -> bool:
    """Tell whether a file that pandas wrote has an index or periods that only pandas restores."""
    notes = schema.pandas_metadata or {}
    index = notes.get("index_columns", [])
    has_periods = any("period" in str(column["numpy_type"]) for column in notes.get("columns", ()))
    is_named_range = any(isinstance(level, dict) and level["name"] for level in index)
    if is_needed := has_periods or is_named_range or len(index) > 1:
        require_extra("pandas", "pandas", "reading the index or the periods of this table")
    return is_needed


def table_of(frame: object) -> "TypedTable":
    """Return the table of anything that `is_frame`, or of a NumPy array of two dimensions."""
    import pyarrow

    from .typed import TypedTable

    if isinstance(frame, np.ndarray):
        header = list(map(str, range(frame.shape[1])))
        return TypedTable(header, len(frame), lambda position: frame[:, position])
    if is_instance_of(frame, "pandas", "DataFrame"):
        return _table_of_pandas(frame)
    if is_instance_of(frame, "polars", "DataFrame"):
        series = list(frame)  # type: ignore[call-overload]
        header = [values.name for values in series]
        return TypedTable(
            header, len(series[0]) if series else 0, lambda at: _column_of_polars(series[at])
        )
    table = pyarrow.table(frame)
    if needs_pandas(table.schema):
        return _table_of_pandas(table.to_pandas())
    return TypedTable(table.column_names, table.num_rows, table.column)


def table_of_records(records: list[dict]) -> "TypedTable":
    """Return the table that has a row for each of these dictionaries."""
    from .typed import TypedTable

    header = list(dict.fromkeys(key for record in records for key in record))
    columns = (object_array(plain_values([row.get(key) for row in records])) for key in header)
    return TypedTable(header, len(records), list(columns).__getitem__)
