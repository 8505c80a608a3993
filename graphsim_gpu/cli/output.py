"""Results go to stdout and notes to stderr, both as plain text: names are never markup."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..io.text.numbers import is_number
from ..runtime.files import atomic_write
from .streams import note, printable

Row = Sequence[object]

_FORMULA_STARTS = ("=", "+", "-", "@")


def _for_json(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None  # JSON has no such numbers.
    return value


def print_json(value: object) -> None:
    print(json.dumps(_for_json(value), default=str))


def _cell_text(value: object) -> str:
    return f"{value:.8g}" if isinstance(value, float) else printable(str(value))


def print_table(rows: Iterable[Row]) -> None:
    cells = [list(map(_cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def spelled_out(edits: Iterable[Row]) -> str:
    return "; ".join(" ".join(map(str, edit)) for edit in edits)


def print_fields(fields: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(fields)
    else:
        print_table(fields.items())


def _escape_formula(cell: object) -> object:
    """Put a quote before text like =1+1, which a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) and not is_number(cell):
        return "'" + cell
    return cell


def write_csv(path: str, rows: Iterable[Row]) -> None:
    # A graph may be named after a file whose name is not UTF-8.
    with (
        atomic_write(path) as scratch,
        open(scratch, "w", newline="", encoding="utf-8", errors="backslashreplace") as stream,
    ):
        csv.writer(stream).writerows(map(_escape_formula, row) for row in rows)
    note(f"wrote {path}")
