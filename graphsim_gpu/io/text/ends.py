"""Which two columns hold the ends of the edges, where no option or header says so.

The first two are the guess. It falls if what they hold speaks against it. Then another pair is
taken if the table settles which, and otherwise the user is asked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .evidence import Cells

_ALIKE = 0.8
AKIN = 0.4
_CLEARLY_MORE = 0.25
_FOREIGN = 0.1
"""Of `Cells.kinship`."""
_MOST_COLUMNS_PASSED = 3
_ENOUGH_ROWS = 20
"""In fewer rows, small numbers fall into any pattern by chance."""


class Verdict(NamedTuple):
    """`ends` is `None` if the table does not settle them. `is_sure` is false if it nearly does."""

    ends: tuple[int, int] | None
    reason: str
    is_sure: bool = True


class _Objection(NamedTuple):
    """Against a column as an end, in words that follow its name."""

    column: int
    text: str
    is_sure: bool = True
    settles: bool = True


def _is_plausible_by_chance(first: Cells, second: Cells, third: Cells) -> bool:
    """Whether a few rows of small numbers are just what a small weighted graph looks like."""
    if len(first.texts) >= _ENOUGH_ROWS:
        return False
    nodes = {*first.numbers, *second.numbers}
    return (
        second.ever_equals(third)
        or max(nodes) <= _ENOUGH_ROWS
        or 2 * len(nodes) > max(nodes) - min(nodes)
    )


def _are_two_kinds(first: Cells, second: Cells) -> bool:
    """Whether two kinds of node are numbered from 0 or 1, the one on from the other."""
    lower, upper = sorted((first.numbers, second.numbers), key=min)
    gap = min(upper) - max(lower)
    return 0 < gap <= 1 + min(max(lower), max(upper) / 10) and min(lower) <= 1 + max(lower) / 10


def _by_content(column: int, own: Cells, other: Cells, rest: Sequence[Cells]) -> _Objection | None:
    """What rules a column out, whatever the others hold. `other` would be the other end."""
    if own.are_arrows:
        return _Objection(column, "holds arrows")
    links_times = len(rest) < 2 and (own.are_dates, own.are_clock_times) == (
        other.are_dates,
        other.are_clock_times,
    )
    if (own.are_dates or own.are_clock_times) and not links_times:
        return _Objection(column, "holds times")
    if own.shares_with(other):
        return None
    if not other.are_fractions and own.are_mostly_fractions:
        return _Objection(column, "holds fractions")
    if rest and own.are_unix_times and not other.are_unix_times:
        is_settled = own.rise or other.kinship(rest[0]) >= AKIN
        if is_settled and not rest[0].are_fractions:
            return _Objection(column, "holds Unix times")
    return None


def _among_numbers(columns: Sequence[int], cells: Sequence[Cells]) -> _Objection | None:
    """Three whole numbers may be two ends and a weight, or have a time, an id or a type ahead."""
    first, second, third, *rest = cells
    if _is_plausible_by_chance(first, second, third) or _are_two_kinds(first, second):
        return None
    own_kinship = first.kinship(second)
    is_triangle = all(map(operator.le, first.numbers, second.numbers))  # Of a symmetric matrix.
    if is_triangle and own_kinship >= _FOREIGN:
        return None
    later_kinship = second.kinship(third)
    if second.rise and rest:  # As with an id and a time.
        later_kinship = max(later_kinship, third.kinship(rest[0]))
    if later_kinship >= max(AKIN, own_kinship + _CLEARLY_MORE):
        return _against_the_first(columns[0], first, second, third)
    if later_kinship > _ALIKE and first.count_the_rows:
        return _Objection(columns[0], "may only count the rows", is_sure=False, settles=False)
    if own_kinship < _FOREIGN and first.kinship(third) >= AKIN and second.are_categories:
        return _Objection(columns[1], "may number relations", is_sure=False, settles=False)
    return None


def _against_the_first(column: int, first: Cells, second: Cells, third: Cells) -> _Objection:
    """For a table whose later columns of numbers are more alike than its first two."""
    own_kinship = first.kinship(second)
    is_apart = first.distinct.isdisjoint(second.distinct) and own_kinship <= 0
    # A weight now and then equals the node beside it, but an edge's two ends seldom do.
    is_foreign = is_apart or (own_kinship < _FOREIGN and not second.ever_equals(third))
    if first.count_the_rows and own_kinship < AKIN:
        return _Objection(column, "counts the rows, and the later ones look alike", is_sure=False)
    if first.rise and is_foreign:
        return _Objection(column, "rises like a time, and the later ones look alike", is_sure=False)
    is_sure = is_apart and not second.ever_equals(third)
    return _Objection(column, "is unlike the next two, which look alike", is_sure, settles=False)


def _among_names(columns: Sequence[int], cells: Sequence[Cells]) -> _Objection | None:
    """Two ends and a label, or else a relation or an id beside the ends."""
    first, second, third, *_ = cells
    if first.shares_with(second) or third.are_fractions:
        return None
    for odd, own, partner in ((0, first, second), (1, second, first)):
        if bool(partner.numbers) != bool(third.numbers):
            continue
        # Numbers in two columns meet by chance, but words do not.
        if partner.kinship(third) >= AKIN or (not third.numbers and partner.shares_with(third)):
            return _Objection(columns[odd], "shares no value with the columns that share theirs")
        is_relation = own.is_one_word or (own.are_categories and not partner.are_categories)
        is_id = odd == 0 and own.count_the_rows and bool(own.numbers) and not partner.numbers
        has_many_values = not (third.is_one_word or third.are_categories)
        if has_many_values and (is_relation or is_id):
            text = "counts the rows" if is_id else "holds only a few values, as a relation does"
            return _Objection(columns[odd], text, settles=False)
    return None


def _objection(columns: Sequence[int], cells_of: Callable[[int], Cells]) -> _Objection | None:
    """Against the first two `columns` as the ends."""
    cells = [cells_of(column) for column in columns[:4]]
    first, second, *rest = cells
    for column, own, other in ((columns[0], first, second), (columns[1], second, first)):
        if objection := _by_content(column, own, other, rest):
            return objection
    if not rest:
        return None
    if all(column.are_whole for column in cells[:3]):
        return _among_numbers(columns, cells)
    return _among_names(columns, cells)


def weigh_ends(
    candidates: Sequence[int], cells_of: Callable[[int], Cells], name_of: Callable[[int], str]
) -> Verdict:
    """`candidates` are the columns that have no other role, and `name_of` is for the reason."""
    columns = list(candidates)
    reasons: list[str] = []
    is_sure = True
    while len(columns) >= 2 and (objection := _objection(columns, cells_of)):
        reasons.append(f"{name_of(objection.column)} {objection.text}")
        if len(reasons) > _MOST_COLUMNS_PASSED:
            return Verdict(None, "; ".join(reasons))
        if not objection.settles:
            ends = None if objection.is_sure else (columns[0], columns[1])
            return Verdict(ends, "; ".join(reasons), is_sure=False)
        is_sure &= objection.is_sure
        columns.remove(objection.column)
    if len(columns) < 2:
        return Verdict(None, "; ".join(reasons))
    reason = "; ".join(reasons) or "they come first, and nothing that they hold speaks against it"
    return Verdict((columns[0], columns[1]), reason, is_sure)
