"""The body of a delimited text file, as columns of text.

Clean bodies of some size go through pyarrow. The line-by-line parser defines what a table means,
takes whatever pyarrow cannot, and finds the line for an error.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...core.caching import cached_property
from ...core.errors import InputError
from ...runtime.memory import require_memory
from ...runtime.progress import portion
from ..source import Source, shortened

if TYPE_CHECKING:
    import pyarrow

TextColumn: TypeAlias = "list[str] | pyarrow.ChunkedArray"

ARROW_FROM_BYTES = 100_000
"""A smaller body is parsed sooner than pyarrow is imported."""
SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
_PYTHON_GROWTH = 16
"""As Python strings, cells take about this many times their size in the file."""
_SAMPLED_PLACES = 50
_SAMPLED_ROWS = 150
_BYTES_AT_A_PLACE = 600
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
NAME_LIKE_A_COMMENT = re.compile(r"[#%][^\W\d]")
TRAILING_COMMENT = r"[ \t]#[ \t]+[A-Za-z]"
"""Between other delimiters than spaces. `Room # 5` is a name."""


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%", "// "))


def comment_or_row_error(source: Source, text: str, line: int) -> InputError:
    return source.error(
        f"{shortened(text)} may be a comment or a row; put the name in quotes, or a space after "
        f"the {text[0]}",
        line,
    )


def split_line(text: str, delimiter: str) -> list[str]:
    """A line's fields, without their quotes and surrounding spaces."""
    if delimiter == SPACES:
        return text.split() if '"' not in text and "#" not in text else _split_at_spaces(text)
    if '"' not in text:
        fields = text.split(delimiter)
        if "#" in fields[-1] and len(fields) > 1:
            fields[-1] = re.split(TRAILING_COMMENT, fields[-1])[0]
        return [field.strip() for field in fields]
    try:
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    return [field.strip() for field in fields]


def _split_at_spaces(text: str) -> list[str]:
    """Quotes hold a field together. After an edge's two ends, a # starts a comment."""
    fields: list[str] = []
    for quoted, bare in _SPACED_FIELD.findall(text):
        if bare.startswith("#") and len(fields) >= 2:
            break
        fields.append(bare or quoted.replace('""', '"'))
    return fields


@dataclass(eq=False)
class Table:
    """Rows of `width` fields. Comments and blank lines are no rows. It is parsed when first used.

    Attributes:
        start: Where the body starts in `source.utf8`.
        first_line: The number of the line there.
        n_used: If given, rows may differ in length beyond so many fields.
    """

    source: Source
    start: int
    first_line: int
    delimiter: str
    width: int
    n_used: int | None = None

    def __len__(self) -> int:
        return len((self.number_columns or self.columns)[0])

    @cached_property
    def number_columns(self) -> list[np.ndarray] | None:
        """The columns of a large table of nothing but plainly written numbers, and else `None`."""
        if self._n_bytes() < ARROW_FROM_BYTES:
            return None
        from .number_table import number_columns

        with portion(0.8):
            return number_columns(self.source.utf8, self.start, self.delimiter, self.width)

    @cached_property
    def columns(self) -> list[TextColumn]:
        if self._n_bytes() >= ARROW_FROM_BYTES:
            from .arrow_text import text_columns

            with portion(0.4):
                columns = text_columns(self.source.utf8, self.start, self.delimiter, self.width)
            if columns:
                return columns
            if columns := text_columns(self._tidied_body(), 0, self.delimiter, self.width):
                return columns
        return self._parse_by_line()

    def spread_rows(self, after: int) -> list[list[str]]:
        """A few rows from each of some places between the offset `after` and the end."""
        data = self.source.utf8
        stride = max((len(data) - after) // _SAMPLED_PLACES, _BYTES_AT_A_PLACE)
        stops = range(len(data), after + _BYTES_AT_A_PLACE, -stride)
        rows = []
        for stop in reversed(stops):
            whole_lines = data[stop - _BYTES_AT_A_PLACE : stop].splitlines()[1:-1]
            texts = (line.decode() for line in whole_lines[-(_SAMPLED_ROWS // len(stops)) :])
            rows += [split_line(text, self.delimiter) for text in texts if not is_comment(text)]
        return [row for row in rows if len(row) == self.width]

    def line_of(self, row: int) -> int | None:
        """The number of the line where a row starts. This parses the file again."""
        return next((number for number, _ in islice(self._rows(), row, None)), None)

    def error(self, message: str, row: int) -> InputError:
        """An error about one row, for the caller to raise."""
        return self.source.error(message, self.line_of(row))

    def _n_bytes(self) -> int:
        return len(self.source.utf8) - self.start

    def _tidied_body(self) -> bytes:
        """The body without plain comment lines, and with single spaces where runs are allowed."""
        body = b"\n" + self.source.utf8[self.start :].replace(b"\r", b"\n") + b"\n"
        if b'"' in body:  # Quotes may hold anything, so nothing is safe to change.
            return b""
        body = re.sub(rb"\n[#%][ \t#%][^\n]*", b"", body)
        if self.delimiter == SPACES:
            body = body.replace(b"\t", b" ")
            while b"  " in body:
                body = body.replace(b"  ", b" ")
            body = body.replace(b" \n", b"\n").replace(b"\n ", b"\n")
        return body

    def _parse_by_line(self) -> list[TextColumn]:
        job = f"reading {self.source.label} line by line"
        require_memory(_PYTHON_GROWTH * self._n_bytes(), job, "make its rows regular, or split it")
        cells: list[str] = []
        for _, fields in self._rows():
            cells += fields[: self.width]
        return [cells[column :: self.width] for column in range(self.width)]

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and fields. Empty fields may follow the first `width`."""
        delimiter = self.delimiter
        width = self.width
        lines = enumerate(self.source.all_lines(self.start), self.first_line)
        for number, text in lines:
            if is_comment(text):
                if NAME_LIKE_A_COMMENT.match(text) and len(split_line(text, delimiter)) == width:
                    raise comment_or_row_error(self.source, text, number)
                continue
            if '"' in text and self._leaves_quote_open(text):
                text = self._join_until_quote_closes(text, number, lines)
            fields = split_line(text, delimiter)
            if not any(fields):
                continue
            if self.n_used is not None and len(fields) >= self.n_used:
                fields = (fields + [""] * width)[:width]
            if len(fields) < width or any(fields[width:]):
                raise self.source.error(
                    f"expected {width} fields but found {len(fields)} in {shortened(text)}", number
                )
            yield number, fields

    def _leaves_quote_open(self, text: str) -> bool:
        """Only a quote at the start of a field opens one; the one in `5" disk` does not."""
        if self.delimiter == SPACES or text.count('"') % 2 == 0:
            return False
        return re.search(rf'(^|{re.escape(self.delimiter)}) ?"', text) is not None

    def _join_until_quote_closes(
        self, text: str, number: int, later_lines: Iterator[tuple[int, str]]
    ) -> str:
        parts = [text]
        for _, more in later_lines:
            parts.append(more)
            if more.count('"') % 2:
                return "\n".join(parts)
        raise self.source.error("a quote is never closed", number)
