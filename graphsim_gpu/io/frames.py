"""Tables with typed columns: data frames of pandas and Polars, and tables of Arrow."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeGuard

import numpy as np

from ..core.devices import is_instance_of

if TYPE_CHECKING:
    import pandas
    import pyarrow

Column: TypeAlias = "pyarrow.ChunkedArray | np.ndarray"
"""NumPy holds only what Arrow cannot, such as names of mixed types."""

_CLASSES = (
    ("pandas", "DataFrame"),
    ("polars", "DataFrame"),
    ("pyarrow", "Table"),
    ("pyarrow", "RecordBatch"),
)
_SAMPLED_ROWS = 400
_LONGEST_SAMPLE = 200


class DataFrame(Protocol):
    """A `DataFrame` of pandas or Polars, or a `Table` or `RecordBatch` of Arrow."""

    @property
    def columns(self) -> object: ...


@dataclass(frozen=True, eq=False)
class Frame:
    """A table whose columns are fetched only when asked for, by their position.

    Attributes:
        labels: The columns' own, which in pandas need not be text.
        some_values: Gives a few of a column's values, from the same rows for every column.
    """

    labels: list[Hashable]
    n_rows: int
    column: Callable[[int], Column]
    some_values: Callable[[int], list]

    @property
    def header(self) -> list[str]:
        """A stored index of pandas has no name."""
        names = map(str, self.labels)
        return ["" if name == "__index_level_0__" else name for name in names]

    def sample_of(self, position: int) -> list[str]:
        values = self.some_values(position)
        return ["" if value is None else str(value)[:_LONGEST_SAMPLE] for value in values]


def is_frame(obj: object) -> TypeGuard[DataFrame]:
    return any(is_instance_of(obj, *name) for name in _CLASSES)


def values_in(column: Column) -> list:
    """As Python's objects."""
    return column.tolist() if isinstance(column, np.ndarray) else column.to_pylist()


def _frame_of_columns(
    labels: list[Hashable], n_rows: int, column: Callable[[int], Column]
) -> Frame:
    rows = np.linspace(0, n_rows - 1, min(n_rows, _SAMPLED_ROWS)).astype(np.int64)
    kept = cache(column)

    def some_values(position: int) -> list:
        values = kept(position)
        if isinstance(values, np.ndarray):
            return values[rows].tolist()
        return [values[row].as_py() for row in rows.tolist()]  # `take` would join its chunks.

    return Frame(labels, n_rows, kept, some_values)


def _column_of_pandas(values: "pandas.Series | pandas.Index") -> Column:
    import pyarrow

    try:
        converted = pyarrow.array(values, from_pandas=True)
    except (pyarrow.ArrowException, OverflowError, TypeError):
        return values.to_numpy(object)
    if pyarrow.types.is_nested(converted.type) or isinstance(converted.type, pyarrow.ExtensionType):
        return values.to_numpy(object)
    return (
        converted
        if isinstance(converted, pyarrow.ChunkedArray)
        else pyarrow.chunked_array([converted])
    )


def _frame_of_pandas(table: "pandas.DataFrame") -> Frame:
    """Its index makes the first columns, unless that only numbers the rows."""
    index = table.index
    labels = list(table.columns)
    is_count = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    labels_a_matrix = (
        len(index) == len(labels)
        and not is_instance_of(index, "pandas", "RangeIndex")
        and set(map(str, index)) == set(map(str, labels))
    )
    levels = [] if is_count and not labels_a_matrix else list(index.names)
    unnamed = "time" if index.dtype.kind == "M" else ""

    def column(position: int) -> Column:
        if position < len(levels):
            return _column_of_pandas(index.get_level_values(position))
        return _column_of_pandas(table.iloc[:, position - len(levels)])

    if len(levels) > 1:  # As from a stacked matrix, whose levels are the ends.
        levels = [f"level_{at}" if name is None else name for at, name in enumerate(levels)]
    return _frame_of_columns(
        [unnamed if name is None else name for name in levels] + labels, len(table), column
    )


def frame_of(table: object) -> Frame:
    """For anything that `is_frame`. It shares the table's memory where it can."""
    import pyarrow

    if is_instance_of(table, "pandas", "DataFrame"):
        return _frame_of_pandas(table)
    arrow = table.to_arrow() if hasattr(table, "to_arrow") else pyarrow.table(table)
    return _frame_of_columns(arrow.column_names, arrow.num_rows, arrow.column)
