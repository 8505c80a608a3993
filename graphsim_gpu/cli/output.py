"""Results go to stdout and notes to stderr, both as plain text: names are never markup."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..io.text.cells import is_number
from ..runtime.files import atomic_write


def printable(text: str) -> str:
    """Control characters in a name must not reach the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def note(message: str) -> None:
    sys.stderr.write(printable(message) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), default=str))


def _cell(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else printable(str(value))


def print_table(rows: Iterable[Sequence[Any]]) -> None:
    cells = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text like =1+1 as a formula; a leading quote keeps it text."""
    if (
        isinstance(cell, str)
        and cell.lstrip().startswith(("=", "+", "-", "@"))
        and not is_number(cell)
    ):
        return "'" + cell
    return cell


def write_csv(path: str, rows: Iterable[Sequence[Any]]) -> None:
    with atomic_write(path) as partial, open(partial, "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(map(_inert, row) for row in rows)
    note(f"wrote {path}")


def print_fields(fields: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(fields)
    else:
        print_table(fields.items())
