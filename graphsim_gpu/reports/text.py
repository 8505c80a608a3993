"""Numbers and names as the text that a person reads."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.errors import printable
from .table import Row

_MOST_LABEL_CHARACTERS = 30


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def cell_text(value: object, digits: int = 8) -> str:
    """Return a cell as text, with a float rounded to so many significant digits."""
    if _is_missing(value):
        return ""
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def aligned(rows: Iterable[Row]) -> list[str]:
    """Return the rows as lines whose columns stand under each other."""
    cells = [list(map(cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def short_label(name: object, most: int = _MOST_LABEL_CHARACTERS) -> str:
    """Return a name for a picture. A long one loses its middle, since either end may tell."""
    text = cell_text(name)
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def counted(count: int | np.integer, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun, like "1 edge" or "2,000 edges"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def in_words(parts: Sequence[str]) -> str:
    """Join the parts as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def percent(share: float) -> str:
    """Return a share as a percentage of two significant digits. Only a whole is 100%."""
    if 0.995 <= share < 1:
        return "over 99%"
    return np.format_float_positional(float(f"{100 * share:.2g}"), trim="-") + "%"
