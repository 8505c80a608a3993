"""The cells of a column of times that are no times, for `bad_times="skip"`."""

import math
from collections.abc import Callable

import numpy as np

from ...core.errors import InputError
from ...core.segments import chunk_ranges
from ...core.types import Bools
from . import dates
from .fields import TextColumn, texts
from .numbers import MakeError, is_number, parse_reals
from .time_column import Timing, times_of_numbers, times_of_texts
from .times import Times

_ROWS_AT_ONCE = 2**14
_SAMPLED_CELLS = 200


def _is_finite(text: str) -> bool:
    return bool(is_number(text)) and math.isfinite(float(text.replace(",", ".")))


def _holds_numbers(column: TextColumn, timing: Timing) -> bool:
    """Tell whether most cells that are times at all are numbers, rather than dates."""
    if timing.format is not None:
        return not timing.wants_text
    rows = range(0, len(column), len(column) // _SAMPLED_CELLS + 1)
    sample = [texts(column[row : row + 1])[0] for row in rows]
    n_numbers = sum(map(_is_finite, sample))
    return n_numbers > sum(dates.is_date(text) and not is_number(text) for text in sample)


def _are_all_iso(part: TextColumn) -> bool:
    if isinstance(part, list):
        return False
    from . import arrow_times

    return arrow_times.iso_times(part) is not None


def _passing(column: TextColumn, test: Callable[[str], bool], takes_iso: bool) -> Bools:
    """Return which cells pass a test. Arrow clears the stretches of ISO times without it."""
    passes = np.ones(len(column), bool)
    for start, stop in chunk_ranges(len(column), _ROWS_AT_ONCE):
        part = column[start:stop]
        if not (takes_iso and _are_all_iso(part)):
            cells = texts(part)
            verdicts = {text: test(text) for text in set(cells)}
            passes[start:stop] = list(map(verdicts.__getitem__, cells))
    return passes


def times_of_good_cells(
    column: TextColumn, heading: str, timing: Timing, make_error: MakeError
) -> tuple[Times, Bools] | None:
    """Return the times of the cells that hold one, and which those are.

    If most hold none, the column is likely the wrong one, and `None` is returned.
    """

    def is_date(text: str) -> bool:
        if timing.format is not None:
            return dates.from_format(text, timing.format) is not None
        return any(dates.from_text(text, day_first) is not None for day_first in (True, False))

    holds_numbers = _holds_numbers(column, timing)
    takes_iso = not holds_numbers and timing.format is None
    is_good = _passing(column, _is_finite if holds_numbers else is_date, takes_iso)
    rows = np.flatnonzero(is_good)
    if 2 * len(rows) < len(column):
        return None
    good = [column[row] for row in rows] if isinstance(column, list) else column.take(rows)

    def error_at(message: str, row: int) -> InputError:
        return make_error(message, int(rows[row]))

    if holds_numbers:
        numbers = parse_reals(texts(good), error_at)
        return times_of_numbers(numbers, heading, timing, error_at), is_good
    return times_of_texts(good, timing, error_at), is_good
