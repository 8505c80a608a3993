"""The body of a delimited text file is a table, which is parsed when it is first used.

Clean bodies of some size go through a kernel or through pyarrow. The line-by-line parser defines
what a table means, takes whatever those cannot, and finds the line for an error.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from ...core.caching import cached_property
from ...core.errors import InputError, shortened
from ...core.types import Float64s, Integers
from ...graph.endpoints import NumberedEdges, number_endpoints
from ...graph.labels import Labels
from ...runtime.memory import require_memory
from ...runtime.progress import portion
from ..decisions import note
from ..source import Source
from ..text.fields import (
    SPACES,
    TextColumn,
    is_comment,
    leaves_quote_open,
    split_line,
    starts_like_a_hashtag,
    texts,
)
from ..text.numbers import MakeError, are_numbers, parse_counts, parse_reals, to_zero_based
from ..text.spellings import number_text_ends, with_plain_names
from .cells import NUMBER_OF_WORD
from .declarations import read_declarations
from .head import Head
from .table import Table

ARROW_FROM_BYTES = 100_000
"""A smaller body is parsed sooner than pyarrow is imported."""
_PYTHON_GROWTH = 16
"""As Python strings, cells take about this many times their size in the file."""
_SAMPLED_PLACES = 50
_SAMPLED_ROWS = 150
_BYTES_AT_A_PLACE = 600
_LEAST_FIRST_ROWS = 4


class TextTable(Table):
    """Rows of `width` fields, from the offset `start` in a file on, which is line `first_line`.

    Attributes:
        first_rows: The body's rows that the file's head holds.
        n_used: If it is set, rows may differ in length beyond so many fields.
        keeps_blank_rows: Whether a line of nothing but delimiters is a row.
    """

    def __init__(self, source: Source, start: int, first_line: int, delimiter: str, width: int):
        super().__init__(None, width)
        self.source = source
        self.n_empty_before = source.n_empty_columns
        self.delimiter = delimiter
        self.first_rows: list[list[str]] = []
        self.n_used: int | None = None
        self.keeps_blank_rows = False
        self._start = start
        self._first_line = first_line
        self._head_stop = start
        self._is_comment = is_comment

    @classmethod
    def below(cls, head: Head, n_above: int, header: list[str] | None, width: int) -> "TextTable":
        """Return the table below the first `n_above` rows of a head, which are titles or header."""
        start, first_line = 0, 1
        if n_above:
            above = head.lines[n_above - 1]
            start, first_line = above.stop, above.number + above.text.count("\n") + 1
        elif head.lines and (header or are_numbers(head.rows[0][:2]) or not head.comments):
            start, first_line = head.lines[0].start, head.lines[0].number
        elif head.comments:  # The parser is to see the last comment, which may be a row.
            start, first_line = head.comments[-1].start, head.comments[-1].number
        table = cls(head.source, start, first_line, head.delimiter, width)
        table.header = header
        table.declared = read_declarations(head.comments)
        table.titles = head.lines[: max(n_above - (header is not None), 0)]
        table.first_rows = head.rows[n_above:]
        table._head_stop = len(head.source.utf8) if head.is_whole else head.lines[-1].stop
        table._is_comment = partial(is_comment, has_hashtags=head.has_hashtags)
        return table

    @property
    def n_rows(self) -> int:
        return len((self._number_columns or self._columns)[0])

    def count_rows(self, most: int) -> int:
        n_rows = len(self.first_rows)
        rest = self.source.lines(self._head_stop)
        later = (
            line for line in rest if line.text.strip(' \t,;"') and not self._is_comment(line.text)
        )
        return n_rows + sum(1 for _ in islice(later, max(most + 1 - n_rows, 0)))

    def _sample(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self._spread_rows]

    @cached_property
    def _spread_rows(self) -> list[list[str]]:
        """Return rows from all over the body, since the first of a sorted table say little."""
        data = self.source.utf8
        n_later_bytes = len(data) - self._head_stop
        stride = max(n_later_bytes // _SAMPLED_PLACES, _BYTES_AT_A_PLACE)
        stops = range(len(data), self._head_stop + _BYTES_AT_A_PLACE, -stride)
        later = []
        for stop in reversed(stops):
            whole_lines = data[stop - _BYTES_AT_A_PLACE : stop].splitlines()[1:-1]
            lines = (line.decode() for line in whole_lines[-(_SAMPLED_ROWS // len(stops)) :])
            later += [
                split_line(text, self.delimiter) for text in lines if not self._is_comment(text)
            ]
        later = [row for row in later if len(row) == self.width and any(row)]
        if not later:
            return self.first_rows
        fair_share = len(later) * (self._head_stop - self._start) // n_later_bytes
        step = max(len(self.first_rows) // max(fair_share, _LEAST_FIRST_ROWS), 1)
        return self.first_rows[::step] + later

    def error(self, message: str, row: int) -> InputError:
        line = next((number for number, _ in islice(self._rows(), row, None)), None)
        return self.source.error(message, line)

    def ends(self, source: int, target: int) -> NumberedEdges:
        sources = self._plain_integers(source)
        if sources is not None and (targets := self._plain_integers(target)) is not None:
            return number_endpoints(sources, targets)
        if isinstance(self._columns[source], list):
            edges = number_text_ends(self._columns[source], self._columns[target])
        else:
            from ..text import arrow_text

            edges = arrow_text.number_ends(self._columns[source], self._columns[target])
        if edges.names.dtype != object:
            return edges
        names = list(map(str, edges.names.tolist()))
        if not all(names) or "\n" in "".join(names):
            self._refuse_broken_names(edges, names)
        return with_plain_names(edges, names)

    def _refuse_broken_names(self, edges: NumberedEdges, names: list[str]) -> None:
        """Refuse a name with both a line break and a delimiter, which has swallowed other rows."""
        for node, name in enumerate(names):
            if not name or ("\n" in name and self.delimiter in name):
                row = int(np.argmax((edges.sources == node) | (edges.targets == node)))
                problem = "spans several rows: close its quote, or take the line break out of it"
                problem = problem if name else "is empty; fill it in, or delete the row"
                raise self.error(f"a node's name {problem}", row)

    def reals(self, column: int, make_error: MakeError | None = None) -> Float64s:
        if self._number_columns:
            return self._number_columns[column].astype(np.float64, copy=False)
        cells = self._columns[column]
        if not isinstance(cells, list):
            from ..text import arrow_text

            if (numbers := arrow_text.reals(cells)) is not None:
                return numbers
        return parse_reals(texts(cells), make_error or self.error, self.delimiter == ";")

    def positions(self, column: int, count: int, noun: str = "node") -> Integers:
        """Return a column that numbers `count` nodes or other things from 1, counted from 0."""
        numbers = self._plain_integers(column)
        if numbers is None:
            numbers = parse_counts(texts(self._columns[column]), self.error)
        return to_zero_based(numbers, count, self.error, noun)

    def texts(self, column: int) -> TextColumn:
        return self._columns[column]

    def labels(self, column: int) -> Labels:
        return Labels.from_cells(texts(self._columns[column]))

    def matrix_rows(self, label: int | None, columns: range) -> Iterator[tuple[str, Float64s]]:
        require_memory(8 * len(self.source.utf8), "this matrix", "save it as an edge list")
        for line, fields in self._rows():
            cells = fields[columns.start : columns.stop]
            yield fields[label or 0], self._numbers_in_row(cells, line)

    def _numbers_in_row(self, cells: list[str], line: int) -> Float64s:
        with suppress(ValueError):
            if "_" not in "".join(cells):  # NumPy would take 1_000.
                return np.array(cells, np.float64)
        advice = "a cell of a matrix holds a number, or nothing for no edge"
        return parse_reals(
            [NUMBER_OF_WORD.get(cell.lower(), cell) for cell in cells],
            lambda message, _: self.source.error(f"{message}; {advice}", line),
            self.delimiter == ";",
        )

    def _plain_integers(self, column: int) -> Integers | None:
        """Return a large table's column of integers, or `None` to have it read as text."""
        if self._number_columns and self._number_columns[column].dtype.kind == "i":
            return self._number_columns[column]
        if isinstance(self._columns[column], list):
            return None
        from ..text import arrow_text

        return arrow_text.plain_integers(self._columns[column])

    @property
    def _n_bytes(self) -> int:
        return len(self.source.utf8) - self._start

    @cached_property
    def _number_columns(self) -> list[np.ndarray] | None:
        """Return the columns, if the table is large and all plainly written numbers."""
        if self._n_bytes < ARROW_FROM_BYTES:
            return None
        from ..text.number_table import number_columns

        with portion(0.8):
            return number_columns(self.source.utf8, self._start, self.delimiter, self.width)

    @cached_property
    def _columns(self) -> list[TextColumn]:
        if self._n_bytes >= ARROW_FROM_BYTES:
            from ..text.arrow_text import text_columns

            with portion(0.4):
                columns = text_columns(self.source.utf8, self._start, self.delimiter, self.width)
            columns = columns or text_columns(self._tidied_body(), 0, self.delimiter, self.width)
            if columns:
                return columns
        job = f"reading {self.source.label} line by line"
        require_memory(_PYTHON_GROWTH * self._n_bytes, job, "make its rows regular, or split it")
        cells: list[str] = []
        for _, fields in self._rows():
            cells += fields[: self.width]
        return [cells[column :: self.width] for column in range(self.width)]

    def _tidied_body(self) -> bytes:
        """Return the body without plain comments, and with single spaces where runs may stand."""
        body = b"\n" + self.source.utf8[self._start :].replace(b"\r", b"\n") + b"\n"
        if b'"' in body:  # Quotes may hold anything, so nothing is safe to change.
            return b""
        body = re.sub(rb"\n[#%][ \t#%][^\n]*", b"", body)
        if self.delimiter == SPACES:
            body = body.replace(b"\t", b" ")
            while b"  " in body:
                body = body.replace(b"  ", b" ")
            body = body.replace(b" \n", b"\n").replace(b"\n ", b"\n")
        return body

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and fields. Empty fields may follow the first `width`."""
        delimiter = self.delimiter
        width = self.width
        lines = enumerate(self.source.all_lines(self._start), self._first_line)
        for number, text in lines:
            if self._is_comment(text):
                self._check_comment(text, number)
                continue
            if '"' in text and leaves_quote_open(text, delimiter):
                text = self._join_until_quote_closes(text, number, lines)
            fields = split_line(text, delimiter)
            if not any(fields) and not (self.keeps_blank_rows and len(fields) == width):
                continue
            if self.n_used is not None and len(fields) >= self.n_used:
                fields = (fields + [""] * width)[:width]
            if len(fields) < width or any(fields[width:]):
                raise self.source.error(
                    f"expected {width} fields but found {len(fields)} in {shortened(text)}", number
                )
            yield number, fields

    def _check_comment(self, text: str, line: int) -> None:
        """Report a line that starts with # or % but has a row's shape, as it is being left out."""
        if not starts_like_a_hashtag(text) or len(split_line(text, self.delimiter)) != self.width:
            return
        if self.first_rows and are_numbers(self.first_rows[0][:2]):
            note(f"took line {line} for a comment, since the nodes are numbers")
            return
        raise self.source.error(
            f"{shortened(text)} may be a comment or a row; if names start with {text[0]}, pass "
            f"format='csv' (--format), and otherwise put a space after the {text[0]}",
            line,
        )

    def _join_until_quote_closes(
        self, text: str, number: int, later_lines: Iterator[tuple[int, str]]
    ) -> str:
        parts = [text]
        for _, more in later_lines:
            parts.append(more)
            if more.count('"') % 2:
                return "\n".join(parts)
        raise self.source.error("a quote is never closed", number)
