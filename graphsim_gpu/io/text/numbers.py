"""Numbers are read from text here, one Python object each. Large tables take faster ways."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...core.errors import InputError, shortened
from ...core.types import Float64s, Int64s, Integers

is_number = re.compile(
    r"[-+]?(([0-9]++([.,][0-9]*+)?|[.,][0-9]++)(e[-+]?[0-9]++)?|nan|inf|infinity)", re.IGNORECASE
).fullmatch
"""It matches a number with a decimal point or a decimal comma."""
is_count = re.compile(r"\+?[0-9]{1,18}").fullmatch
"""It matches a whole number of 0 or more that fits 64 bits."""
_may_be_thousands = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}").fullmatch

MakeError = Callable[[str, int], InputError]
"""It takes a message and an item's position, and makes an error that says where the item stands."""


def are_numbers(fields: Iterable[str]) -> bool:
    return all(map(is_number, fields))


def _first_failing(items: Sequence[str], test: Callable[[str], object]) -> int | None:
    if all(map(test, items)):  # The usual case, without a Python loop.
        return None
    return next(position for position, item in enumerate(items) if not test(item))


def parse_reals(items: Sequence[str], make_error: MakeError, semicolons: bool = False) -> Float64s:
    """Parse numbers with decimal points, or with decimal commas where those cannot mark thousands.

    Args:
        semicolons: The file's delimiter is a semicolon, which shows that commas are decimal.
    """
    if (bad := _first_failing(items, is_number)) is not None:
        raise make_error(f"{shortened(items[bad])} is not a number", bad)
    if with_comma := [position for position, item in enumerate(items) if "," in item]:
        may_be_thousands = not semicolons and all(_may_be_thousands(items[i]) for i in with_comma)
        if may_be_thousands or any("." in item for item in items):
            raise make_error(
                f"the comma in {shortened(items[with_comma[0]])} may mark decimals or thousands; "
                "write numbers with a decimal point and without separators",
                with_comma[0],
            )
        items = [item.replace(",", ".") for item in items]
    return np.fromiter(map(float, items), np.float64, len(items))


def parse_counts(items: Sequence[str], make_error: MakeError) -> Int64s:
    if (bad := _first_failing(items, is_count)) is not None:
        raise make_error(f"{shortened(items[bad])} is not a whole number of 0 or more", bad)
    return np.fromiter(map(int, items), np.int64, len(items))


def to_zero_based(
    numbers: Integers, count: int, make_error: MakeError, noun: str = "node"
) -> Integers:
    """Check that the numbers run from 1 to `count`, and return them counted from 0."""
    outside = np.flatnonzero((numbers < 1) | (numbers > count))
    if outside.size:
        raise make_error(f"{noun} {numbers[outside[0]]} is outside 1 to {count}", int(outside[0]))
    return numbers - 1
