"""A table of NumPy columns, and its way to Arrow and pandas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..core.extras import require_extra
from ..core.segments import chunk_ranges
from ..core.types import Integers
from ..graph.names import object_array

if TYPE_CHECKING:
    import pandas
    import pyarrow

Row = Sequence[object]
Columns = Mapping[str, np.ndarray]

_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length. A cell that is missing holds `None`, or NaN among floats.

    Attributes:
        nodes: The columns that hold names of nodes, and so can be joined to a table of nodes.
        graphs: The columns that hold names of graphs.
        titles: The headings of columns that are not shown under their keys, since they may repeat.
    """

    columns: Columns
    nodes: tuple[str, ...] = ()
    graphs: tuple[str, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)

    @property
    def header(self) -> list[str]:
        return [self.titles.get(key, key) for key in self.columns]

    @classmethod
    def of_rows(cls, header: Sequence[str], rows: Sequence[Row]) -> "Table":
        """Make a small table. Each cell keeps its own type."""
        return cls({name: object_array(row[at] for row in rows) for at, name in enumerate(header)})

    @classmethod
    def of_record(cls, fields: Mapping[str, object]) -> "Table":
        """Make a table of one row."""
        return cls.of_rows(list(fields), [list(fields.values())])

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def take(self, rows: Integers | slice) -> "Table":
        return replace(self, columns={name: cells[rows] for name, cells in self.columns.items()})

    def head(self, count: int) -> "Table":
        return self.take(slice(count))

    def only(self, *names: str) -> "Table":
        """Return the table with those of these columns that it has."""
        return replace(self, columns={n: self.columns[n] for n in names if n in self.columns})

    def with_columns(self, columns: Columns) -> "Table":
        """Return the table with more columns. One whose name is taken gets underscores after it."""
        joined = dict(self.columns)
        for name, cells in columns.items():
            while name in joined:
                name += "_"
            joined[name] = cells
        return replace(self, columns=joined)

    def rows(self) -> Iterator[Row]:
        """Yield the rows as Python's own values, of which only a few exist at a time."""
        for start, stop in chunk_ranges(len(self), _ROWS_AT_ONCE):
            yield from zip(*(cells[start:stop].tolist() for cells in self.columns.values()))

    def records(self) -> list[dict[str, object]]:
        return [dict(zip(self.columns, row)) for row in self.rows()]

    def to_arrow(self) -> "pyarrow.Table":
        import pyarrow

        return pyarrow.table(list(map(_arrow_column, self.columns.values())), names=self.header)

    def to_pandas(self) -> "pandas.DataFrame":
        require_extra("pandas", "pandas", "to_frame")
        import pandas

        return pandas.DataFrame(dict(self.columns)).infer_objects()


def _arrow_column(cells: np.ndarray) -> "pyarrow.Array":
    """Convert a column. Names of mixed or unusual types, such as tuples, become text."""
    import pyarrow

    if cells.dtype != object:
        return pyarrow.array(cells)
    try:
        column = pyarrow.array(cells, from_pandas=True)
        if not pyarrow.types.is_nested(column.type):
            return column if len(column) else column.cast(pyarrow.string())
    except (pyarrow.ArrowException, OverflowError, UnicodeError):
        pass
    texts = (
        None if cell is None else str(cell).encode(errors="backslashreplace") for cell in cells
    )
    return pyarrow.array(texts, pyarrow.string())


def coded(codes: Integers, values: Sequence[object]) -> np.ndarray:
    """Return a column that holds `values[code]` for each code, all sharing the few objects."""
    return object_array(values)[codes]


def looked_up(cells: np.ndarray, positions: Integers) -> np.ndarray:
    """Return `cells[positions]`, with a missing cell for each position of -1."""
    if np.all(positions >= 0):
        return cells[positions]
    if cells.dtype.kind == "f":
        return np.append(cells, np.nan)[positions]
    return np.append(cells.astype(object), object_array([None]))[positions]
