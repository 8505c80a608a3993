"""Tables as files: Parquet or tab-separated text if the name says so, and otherwise CSV."""

import csv
import math
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ..io.text.numbers import is_number
from ..runtime.files import atomic_write
from .table import Row, Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS) and not is_number(text)


def _for_a_spreadsheet(cell: object) -> object:
    """Put a quote before text like =1+1, which a spreadsheet would run, and leave a NaN blank."""
    if isinstance(cell, str) and looks_like_formula(cell):
        return "'" + cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def write_csv(path: str, rows: Iterable[Row]) -> None:
    delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    # A graph may be named after a file whose name is not UTF-8.
    with (
        atomic_write(path) as scratch,
        open(scratch, "w", newline="", encoding="utf-8", errors="backslashreplace") as stream,
    ):
        csv.writer(stream, delimiter=delimiter).writerows(
            map(_for_a_spreadsheet, row) for row in rows
        )


def write_table(path: str, table: Table) -> None:
    if Path(path).suffix.lower() != ".parquet":
        write_csv(path, chain([table.header], table.rows()))
        return
    import pyarrow.parquet

    with atomic_write(path) as scratch, scratch.open("wb") as stream:
        pyarrow.parquet.write_table(table.to_arrow(), stream)
