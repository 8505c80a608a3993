"""The body of a delimited text file, as columns of text.

Clean bodies of some size go through pyarrow. The line-by-line parser defines what a table means,
takes whatever pyarrow cannot, and finds the line for an error.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...runtime import memory
from ..source import Source, shortened

ARROW_FROM_BYTES = 100_000
SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
_PYTHON_GROWTH = 16
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_MARKED_NAME = re.compile(r"[#%][^\W\d]")


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%", "// "))


def split_line(text: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        if '"' not in text:
            return [field.strip() for field in text.split(delimiter)]
        try:
            fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
        return [field.strip() for field in fields]
    if '"' not in text and "#" not in text:
        return text.split()
    fields = []
    for quoted, bare in _SPACED_FIELD.findall(text):
        if bare.startswith("#") and len(fields) >= 2:
            break
        fields.append(bare or quoted.replace('""', '"'))
    return fields


@dataclass(eq=False)
class Table:
    source: Source
    start: int
    first_line: int
    delimiter: str
    width: int

    def _open_quote(self, text: str) -> bool:
        if self.delimiter == SPACES or text.count('"') % 2 == 0:
            return False
        return re.search(rf'(^|{re.escape(self.delimiter)}) ?"', text) is not None

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        delimiter, width = self.delimiter, self.width
        lines = enumerate(self.source.all_lines(self.start), self.first_line)
        for number, text in lines:
            if is_comment(text):
                if _MARKED_NAME.match(text) and len(split_line(text, delimiter)) == width:
                    raise self.source.error(
                        f"{shortened(text)} may be a comment or a row; put the name in "
                        f"quotes, or a space after the {text[0]}",
                        number,
                    )
                continue
            if '"' in text and self._open_quote(text):
                parts = [text]
                for _, more in lines:
                    parts.append(more)
                    if more.count('"') % 2:
                        break
                else:
                    raise self.source.error("a quote is never closed", number)
                text = "\n".join(parts)
            fields = split_line(text, delimiter)
            if not any(fields):
                continue
            if len(fields) < width or any(fields[width:]):
                raise self.source.error(
                    f"expected {width} fields but found {len(fields)} in {shortened(text)}", number
                )
            yield number, fields

    def _parse_by_line(self) -> list[Any]:
        size = len(self.source.utf8) - self.start
        job = f"reading {self.source.label} line by line"
        memory.require_memory(_PYTHON_GROWTH * size, job, "make its rows regular, or split it")
        cells: list[str] = []
        for _, fields in self._records():
            cells += fields[: self.width]
        return [cells[column :: self.width] for column in range(self.width)]

    def _arrow_columns(self, data: bytes, start: int) -> list[Any] | None:
        from . import arrow_text

        return arrow_text.text_columns(data, start, self.delimiter, self.width)

    @cached_property
    def numbers(self) -> list[np.ndarray] | None:
        """The columns of a large table of nothing but plainly written numbers."""
        data = self.source.utf8
        if len(data) - self.start < ARROW_FROM_BYTES:
            return None
        from . import arrow_text

        return arrow_text.number_columns(data, self.start, self.delimiter, self.width)

    @cached_property
    def columns(self) -> list[Any]:
        """Each a list of strings or an Arrow array of them."""
        data = self.source.utf8
        if len(data) - self.start >= ARROW_FROM_BYTES:
            columns = self._arrow_columns(data, self.start) or self._arrow_columns(
                self._tidied(), 0
            )
            if columns:
                return columns
        return self._parse_by_line()

    def _tidied(self) -> bytes:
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

    def __len__(self) -> int:
        return len((self.numbers or self.columns)[0])

    def line_of(self, row: int) -> int | None:
        return next((number for number, _ in islice(self._records(), row, None)), None)

    def locate(self, row: int) -> str:
        return f"{self.source.label}, line {self.line_of(row)}:"

    def error(self, message: str, row: int) -> InputError:
        return self.source.error(message, self.line_of(row))
