"""What a sample of a column's cells says about whether it can hold nodes."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

from ...core.caching import cached_property
from .cells import is_number
from .dates import is_clock_time, is_date

MISSING = {"", "na", "n/a", "nan", "null", "none", "?", "-", "#n/a"}
"""How tables mark a cell without a value, in lower case."""
ARROWS = {
    "->": True,
    "-->": True,
    "=>": True,
    "\u2192": True,
    "--": False,
    "<->": False,
    "-": False,
}
"""What may stand between an edge's ends, and whether it gives the edge a direction."""
MOST_COLUMNS_WEIGHED = 30
_UNIX_SECONDS = (4.8e8, 3e9)
"""The years 1985 to 2065."""


def are_unix_times(lowest: float, highest: float) -> bool:
    first, last = _UNIX_SECONDS
    return any(first * unit <= lowest and highest <= last * unit for unit in (1, 1000))


class Cells:
    """Some cells of one column, in the order of their rows."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.texts = list(texts)
        self.distinct = set(self.texts)

    @cached_property
    def numbers(self) -> list[float]:
        """Empty unless every cell that has a value is a number."""
        with suppress(ValueError):
            numbers = list(map(float, self.texts))
            if math.isfinite(sum(numbers)) and "_" not in "".join(self.texts):
                return numbers
        filled = [text for text in self.texts if text.lower() not in MISSING]
        if not all(map(is_number, filled)):
            return []
        return list(filter(math.isfinite, (float(text.replace(",", ".")) for text in filled)))

    @cached_property
    def are_whole(self) -> bool:
        return bool(self.numbers) and all(map(float.is_integer, self.numbers))

    @property
    def are_fractions(self) -> bool:
        return bool(self.numbers) and not self.are_whole

    @property
    def are_mostly_fractions(self) -> bool:
        n_whole = sum(map(float.is_integer, self.numbers))
        return 2 * n_whole < len(self.numbers)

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

    @cached_property
    def rise(self) -> bool:
        """Whether the numbers grow from first to last, and never fall."""
        numbers = self.numbers
        return bool(numbers) and numbers[0] < numbers[-1] and numbers == sorted(numbers)

    @property
    def count_the_rows(self) -> bool:
        """As 1, 2, 3 and e1, e2, e3 do."""
        if self.are_whole:
            return self.rise and len(self.distinct) == len(self.texts)
        stems = {re.sub("[0-9]+$", "#", text) for text in self.distinct}
        return len(stems) == 1 and len(self.distinct) == len(self.texts) > 1

    @property
    def is_one_word(self) -> bool:
        return len(self.distinct) == 1 and len(self.texts) > 1 and not self.numbers

    @property
    def are_categories(self) -> bool:
        """Whether a few values make up many rows."""
        return 10 * len(self.distinct) <= len(self.texts)

    @cached_property
    def middle(self) -> tuple[float, float]:
        """The range of the numbers without their outliers."""
        ordered = sorted(self.numbers)
        n_outliers = len(ordered) // 20
        return ordered[n_outliers], ordered[-1 - n_outliers]

    def kinship(self, other: "Cells") -> float:
        """From 0 to 1: how much two columns look like names of the same nodes.

        A sample of a large graph meets few nodes twice, so for numbers their ranges count too.
        """
        if not self.texts or not other.texts:
            return 0
        shared = len(self.distinct & other.distinct) / len(self.distinct | other.distinct)
        if not (self.are_whole and other.are_whole):
            return shared
        lows, highs = zip(self.middle, other.middle)
        return max(shared, (min(highs) - max(lows)) / max(max(highs) - min(lows), 1))

    def shares_with(self, other: "Cells") -> bool:
        return not self.distinct.isdisjoint(other.distinct) or self.kinship(other) > 0.1

    def ever_equals(self, other: "Cells") -> bool:
        """Whether a row has the same text in both columns."""
        return any(map(str.__eq__, self.texts, other.texts))
