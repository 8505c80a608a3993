"""A table offers a sample of each column for guessing, and whole columns for reading."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.errors import InputError, listed
from ...core.types import Float64s
from ...graph.endpoints import NumberedEdges
from ...graph.labels import Labels
from ..source import Line
from ..text.fields import TextColumn
from ..text.numbers import MakeError
from ..text.time_column import Timing
from ..text.times import Times
from .cells import Cells
from .declarations import Declared

MOST_COLUMNS_WEIGHED = 30


class Table(ABC):
    """Rows of `width` cells. Columns are counted from 0, and in messages from 1.

    Attributes:
        header: The columns' names, if it has any. They may be empty.
        is_typed: Whether its columns have types of their own, as in a data frame.
        declared: What the comments above it say.
        titles: The lines above it that are neither its header nor comments.
        doubts: The warnings about its first line, in case its rows are edges.
        n_empty_before: How many empty columns stand to its left in a sheet.
    """

    is_typed = False
    declared = Declared()
    titles: Sequence[Line] = ()
    doubts: Sequence[str] = ()
    n_empty_before = 0

    def __init__(self, header: list[str] | None, width: int) -> None:
        self.header = header
        self.width = width
        self._cells: dict[int, Cells] = {}

    @abstractmethod
    def count_rows(self, most: int) -> int:
        """Return the number of rows, or any larger number if there are over `most`."""

    @abstractmethod
    def _sample(self, column: int) -> list[str]: ...

    @abstractmethod
    def error(self, message: str, row: int) -> InputError:
        """Make an error about one row, for the caller to raise."""

    @abstractmethod
    def ends(self, source: int, target: int) -> NumberedEdges:
        """Return the edges whose ends are named in these two columns."""

    @abstractmethod
    def reals(self, column: int, make_error: MakeError | None = None) -> np.ndarray: ...

    @abstractmethod
    def texts(self, column: int) -> TextColumn:
        """Return a column as text, which is empty where a value is missing."""

    @abstractmethod
    def labels(self, column: int) -> Labels: ...

    @abstractmethod
    def matrix_rows(self, label: int | None, columns: range) -> Iterator[tuple[object, Float64s]]:
        """Yield each row's cell in the column `label`, and its numbers in the `columns`."""

    def typed_times(self, column: int, timing: Timing, make_error: MakeError) -> Times | None:
        """Return a column's times if its type is one for times."""
        return None

    def cells(self, column: int) -> Cells:
        """Return cells from all over a column, and from the same rows for every column."""
        if column not in self._cells:
            self._cells[column] = Cells(self._sample(column))
        return self._cells[column]

    @property
    def first_columns(self) -> range:
        """Return the columns whose cells a guess may look at."""
        return range(min(self.width, MOST_COLUMNS_WEIGHED))

    def heading(self, column: int) -> str:
        return self.header[column] if self.header and column < len(self.header) else ""

    def number_of(self, column: int) -> int:
        """Return the number by which an option gives a column."""
        return self.n_empty_before + column + 1

    def field_of(self, column: int) -> str | int:
        """Return what an option would say to give this column."""
        return self.heading(column) or self.number_of(column)

    def likeness(self, columns: tuple[int, int]) -> float:
        return self.cells(columns[0]).likeness(self.cells(columns[1]))

    def name_of(self, column: int) -> str:
        return f"column {self.field_of(column)!r}"

    def choices(self) -> str:
        """List the columns for a message. Those without a name show their first cell."""
        if self.header:
            return listed(self.header, MOST_COLUMNS_WEIGHED)
        return listed(
            f"{self.number_of(column)} ({''.join(self.cells(column).texts[:1]):.30})"
            for column in self.first_columns
        )
