"""A sample of a column's cells tells what kind of thing the column holds."""

import math
import re
from contextlib import suppress

from ...core.caching import cached_property
from ..text.dates import is_clock_time, is_date
from ..text.numbers import is_number

MISSING = {"", "na", "n/a", "nan", "null", "none", "?", "-", "#n/a"}
"""Tables mark a cell without a value so, in any letter case."""
NUMBER_OF_WORD = {"": "0", "-": "0", "true": "1", "false": "0", "na": "nan", "#n/a": "nan"}
"""These words may stand in a matrix for a number, in any letter case."""
ARROWS = {
    "->": True,
    "-->": True,
    "=>": True,
    "\u2192": True,
    "--": False,
    "<->": False,
    "-": False,
}
"""These may stand between an edge's ends. Those that are true give the edge a direction."""
DIRECTION_WORDS = {"directed", "undirected", "mutual", "none", ""}
"""Gephi writes these into its column `Type`."""
_UNIX_SECONDS = (4.8e8, 3e9)
"""These are the years 1985 and 2065."""
_is_padded = re.compile(r"0[0-9]").match


def is_value(cell: str) -> bool:
    """Tell whether a text can be a cell of a matrix."""
    return bool(is_number(cell)) or cell.lower() in NUMBER_OF_WORD


def value_of(cell: str) -> float:
    """Return a cell's number, for guessing. Whatever is none, or is not finite, counts as 0."""
    text = NUMBER_OF_WORD.get(cell.lower(), cell).replace(",", ".")
    return float(text) if is_number(text) and abs(float(text)) < 1e300 else 0.0


def are_unix_times(lowest: float, highest: float) -> bool:
    first, last = _UNIX_SECONDS
    return any(first * unit <= lowest and highest <= last * unit for unit in (1, 1000))


class Cells:
    """Some cells of one column, as text and in the order of their rows."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts
        self.distinct = set(texts)

    @cached_property
    def numbers(self) -> list[float]:
        """Return the cells' values if all that have one are numbers, and else an empty list."""
        with suppress(ValueError):
            numbers = list(map(float, self.texts))
            if math.isfinite(sum(numbers)) and "_" not in "".join(self.texts):
                return numbers
        if not all(is_number(text) or text.lower() in MISSING for text in self.distinct):
            return []
        values = (float(text.replace(",", ".")) for text in self.texts if is_number(text))
        return list(filter(math.isfinite, values))

    @cached_property
    def are_whole(self) -> bool:
        return bool(self.numbers) and all(map(float.is_integer, self.numbers))

    @property
    def are_fractions(self) -> bool:
        """Tell whether over a fifth of the numbers are not whole.

        Padded ones, like 0704.01, are names.
        """
        n_whole = sum(map(float.is_integer, self.numbers))
        return 5 * n_whole < 4 * len(self.numbers) and not any(map(_is_padded, self.distinct))

    @cached_property
    def are_values(self) -> bool:
        """Tell whether the cells can be a matrix's. A few bad ones change no reading."""
        return 4 * sum(map(is_value, self.texts[:20])) >= 3 * len(self.texts[:20])

    @cached_property
    def are_dates(self) -> bool:
        return bool(self.texts) and all(map(is_date, self.distinct))

    @property
    def are_clock_times(self) -> bool:
        return bool(self.texts) and all(map(is_clock_time, self.distinct))

    @property
    def are_unix_times(self) -> bool:
        return bool(self.numbers) and are_unix_times(min(self.numbers), max(self.numbers))

    @property
    def are_arrows(self) -> bool:
        return bool(self.texts) and self.distinct <= ARROWS.keys()

    @property
    def are_directions(self) -> bool:
        return {text.casefold() for text in self.distinct} <= DIRECTION_WORDS

    @property
    def are_codes(self) -> bool:
        """Tell whether the numbers are whole, and 0 too often for weights."""
        return self.are_whole and 20 * self.numbers.count(0) > len(self.numbers)

    @property
    def are_distinct(self) -> bool:
        return len(self.distinct) == len(self.texts)

    @cached_property
    def rise(self) -> bool:
        """Tell whether the numbers grow from first to last, and never fall."""
        numbers = self.numbers
        return bool(numbers) and numbers[0] < numbers[-1] and numbers == sorted(numbers)

    @cached_property
    def stems(self) -> set[str]:
        """Return the words that end in a number, without it: `user_` for `user_17`."""
        return {text.rstrip("0123456789") for text in self.distinct if text[-1:].isdigit()} - {""}

    @property
    def count_the_rows(self) -> bool:
        """Tell whether the cells go on as 1, 2, 3 or e1, e2, e3 do."""
        if self.numbers:
            return self.are_whole and self.rise and self.are_distinct
        return self.are_distinct and len(self.texts) > 1 and len(self.stems) == 1

    @property
    def are_categories(self) -> bool:
        """Tell whether one word, or a few values, make up all the rows."""
        is_one_word = len(self.distinct) == 1 < len(self.texts) and not self.numbers
        return is_one_word or 10 * len(self.distinct) <= len(self.texts)

    @cached_property
    def middle(self) -> tuple[float, float]:
        """Return the range of the numbers without their outliers."""
        ordered = sorted(self.numbers)
        n_outliers = len(ordered) // 20
        return ordered[n_outliers], ordered[-1 - n_outliers]

    def likeness(self, other: "Cells") -> float:
        """Return how much two columns look like names of the same nodes, from 0 to 1.

        Words do not meet by chance, so one that is shared is enough. Numbers do. A sample of a
        large graph meets few nodes twice, so the stems of words and the ranges of numbers count.
        """
        if not (self.numbers or other.numbers):
            return float(any(self.distinct & other.distinct or self.stems & other.stems))
        own, others = (
            set(cells.numbers if self.numbers and other.numbers else cells.texts)
            for cells in (self, other)
        )
        share = len(own & others) / len(own | others)
        if not (self.are_whole and other.are_whole):
            return share
        lows, highs = zip(self.middle, other.middle)
        return max(share, (min(highs) - max(lows)) / max(max(highs) - min(lows), 1))

    def ever_equal(self, other: "Cells") -> bool:
        """Tell whether a row has the same text in both columns, as a self-loop has."""
        return any(map(str.__eq__, self.texts, other.texts))
