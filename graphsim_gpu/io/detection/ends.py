"""A table is read as edges by choosing two of its columns as their ends.

The options or the header may name them. Otherwise the first two columns that can hold nodes are
one reading, and any other pair whose cells look clearly more alike is a second.
"""

import operator
from dataclasses import replace
from itertools import combinations

from ...core.errors import InputError
from ...graph.attributes import folded
from ..options import ReadOptions
from ..tables.cells import Cells
from ..tables.table import Table
from .column_names import is_about_nodes, is_usual, numbered_pair, usual_pairs
from .reading import NAME_THE_ENDS, Evidence, Reading
from .roles import Roles

Ends = tuple[int, int]

# These three are values of `Cells.likeness`.
_UNLIKE = 0.1
_ALIKE = 0.4
_CLEARLY_MORE = 0.25
_MOST_COLUMNS_PAIRED = 5
_ENOUGH_ROWS = 20
"""In fewer rows, small numbers fall into any pattern by chance."""


def _reading(roles: Roles, ends: Ends, evidence: Evidence, reason: str, doubt: str = "") -> Reading:
    table = roles.table
    layout = roles.layout(*ends)
    what = f"{table.name_of(ends[0])} and {table.name_of(ends[1])} as the ends of the edges"
    named = zip(("source", "target", "weight"), (*ends, layout.weight))
    option = ", ".join(f"{role}={table.field_of(at)!r}" for role, at in named if at is not None)
    doubts = [f"took {what}; {doubt}. To be sure, pass {option}"] if doubt else []
    doubts += [*table.doubts, *roles.doubts(layout)]
    objection = roles.objection(layout)
    return Reading("edgelist", evidence, reason, objection, doubts, what, option, table, layout)


def _no_ends_error(table: Table, reason: str) -> InputError:
    return InputError(
        f"it does not show where its edges end, since {reason}; if it is an edge list, "
        f"{NAME_THE_ENDS} among: {table.choices()}"
    )


def _stated_ends(roles: Roles) -> Ends:
    """Return the ends that the options name. An open one has a usual name, or is the first left."""
    given = {"source": roles.options.source, "target": roles.options.target}
    ends = {role: roles.column(role, name) for role, name in given.items() if name is not None}
    for role in given.keys() - ends.keys():
        for column in (roles.usual(role), *roles.free_columns()):
            if column is not None and column not in ends.values():
                ends.setdefault(role, column)
    if len(set(ends.values())) < 2:
        raise InputError("an edge list needs two columns of node names")
    return ends["source"], ends["target"]


def _is_provenance(roles: Roles, source: int, target: int) -> bool:
    """Tell whether a column called `source` says where an edge was found, not where it starts."""
    table = roles.table
    if table.heading(source).casefold() != "source" or table.width < 3:
        return False
    others = [column for column in roles.free_columns() if column not in (source, target)]
    if not others or table.likeness((source, target)) > 0:
        return False
    if source > target and any(at < target and not table.cells(at).count_the_rows for at in others):
        return True
    words = (column for column in others if not table.cells(column).numbers)
    return table.cells(source).are_categories and any(table.likeness((at, target)) for at in words)


def _likely_by_names(table: Table, columns: list[int]) -> Ends | None:
    """Return two columns whose names go together, or are words for nodes or for one end."""

    def side(column: int) -> int:
        return is_usual(table.heading(column), "target") - is_usual(table.heading(column), "source")

    def is_alike(pair: Ends) -> bool:
        return table.likeness(pair) >= _ALIKE

    hinted = [at for at in columns if side(at) or is_about_nodes(folded(table.heading(at)))]
    numbered = numbered_pair(table.header or [])
    if numbered and set(numbered) <= set(columns):
        pairs = [numbered]
    elif len(hinted) == 1 and side(hinted[0]):
        pairs = [pair for pair in combinations(columns[:4], 2) if hinted[0] in pair]
    else:
        pairs = list(combinations(hinted, 2))
    best = max(pairs, key=is_alike, default=None)
    # After two columns of the same nodes, such names are those of their kinds or scores.
    if best is None or (min(best) > columns[1] and is_alike((columns[0], columns[1]))):
        return None
    return best if side(best[0]) <= side(best[1]) else (best[1], best[0])


def _why_no_nodes(table: Table, column: int) -> str:
    """Return what shows that a column holds no nodes, or nothing if it may."""
    cells = table.cells(column)
    if cells.are_arrows or cells.distinct == {""}:
        return "holds no names"
    if cells.are_dates or cells.are_clock_times:
        return "holds times"
    if cells.are_unix_times and cells.rise and column + 2 < table.width:
        return "" if table.cells(column + 1).are_unix_times else "holds Unix times"
    if is_usual(table.heading(column), "row") and cells.are_distinct and column + 2 < table.width:
        is_node = table.likeness((column, column + 1)) > table.likeness((column + 1, column + 2))
        return "" if is_node and folded(table.heading(column)) == "id" else "numbers the rows"
    return "holds fractions" if cells.are_fractions else ""


def _other_use(cells: Cells) -> str:
    """Return what a column may be for, if it is no end. Nodes can look like any of these too."""
    if cells.are_unix_times:
        return "holds Unix times"
    if cells.count_the_rows:
        return "counts the rows"
    if cells.rise:
        return "rises like a time"
    return "holds only a few values, as a relation does" if cells.are_categories else ""


def _are_numbered_as_nodes(first: Cells, second: Cells, third: Cells) -> bool:
    """Tell whether the first two of three columns of whole numbers show that they are the ends."""
    lower, upper = sorted((first.numbers, second.numbers), key=min)
    gap = min(upper) - max(lower)
    if 0 < gap <= 1 + min(max(lower), max(upper) / 10) and min(lower) <= 1 + max(lower) / 10:
        return True  # There are two kinds of node, the one numbered on from the other.
    if all(map(operator.le, first.numbers, second.numbers)) and first.likeness(second) >= _UNLIKE:
        return True  # It is half of a symmetric matrix.
    nodes = {*first.numbers, *second.numbers}
    is_compact = max(nodes) <= _ENOUGH_ROWS or 2 * len(nodes) > max(nodes) - min(nodes)
    is_index = first.numbers == list(range(len(first.texts))) and not second.are_distinct
    return len(first.texts) < _ENOUGH_ROWS and (
        second.ever_equal(third) or (is_compact and not is_index)
    )


def _rival_of(table: Table, columns: list[int]) -> Ends | None:
    """Return the pair of columns that looks clearly more like ends than the first two, if any."""
    first, second, *later = map(table.cells, columns)
    own = first.likeness(second)
    if not later or (own and not (first.numbers and second.numbers)):
        return None
    are_whole = first.are_whole and second.are_whole and later[0].are_whole
    # A counter from 0 is an index, unless each node has one edge, as in a tree or a ring.
    is_index = are_whole and first.count_the_rows and first.numbers[0] == 0
    if (
        is_index
        and len(first.texts) > 3
        and not second.are_distinct
        and (second.rise or own < _ALIKE)
    ):
        return columns[1], columns[2]
    if are_whole and _are_numbered_as_nodes(first, second, later[0]):
        return None

    def is_plausible(pair: Ends) -> bool:
        """Tell whether a pair is alike by more than chance, as a weight in the nodes' range is."""
        passed = [table.cells(column) for column in columns[:2] if column not in pair]
        is_by_chance = pair[0] != columns[1] and (len(passed) == 2 or table.cells(pair[1]).numbers)
        return not is_by_chance or all(map(_other_use, passed))

    pairs = filter(is_plausible, list(combinations(columns, 2))[1:])
    rival = max(pairs, key=table.likeness, default=None)
    # A counter runs over the nodes' range by chance, so its likeness counts for nothing.
    needed = _ALIKE if first.count_the_rows else max(_ALIKE, own + _CLEARLY_MORE)
    return rival if rival and table.likeness(rival) >= needed else None


def _with_rival(roles: Roles, first: Ends, rival: Ends) -> list[Reading]:
    """Return both readings. They have equal evidence where the cells may be alike by chance."""
    table = roles.table
    passed = next(column for column in first if column not in rival)
    cells = table.cells(passed)
    reason = f"{table.name_of(passed)} {_other_use(cells) or 'is unlike them'}, and they look alike"
    one, other = map(table.cells, rival)
    if not one.numbers or cells.are_unix_times or not cells.numbers:
        return [_reading(roles, rival, Evidence.CELLS, reason)]
    # A weight now and then equals the node beside it, but an edge's two ends seldom do.
    limit = _ALIKE if cells.count_the_rows else 0 if one.ever_equal(other) else _UNLIKE
    leads = (
        passed == first[0] and table.likeness(first) <= limit and table.likeness(rival) >= _ALIKE
    )
    return [
        _reading(roles, first, Evidence.PLACE if leads else Evidence.CELLS, "they come first"),
        _reading(roles, rival, Evidence.CELLS, reason, reason if leads else ""),
    ]


def _doubt_of_first_two(roles: Roles, columns: list[int]) -> str:
    """Return what is suspect about the first two columns as the ends, if anything is."""
    first, second, *later = map(roles.table.cells, columns)
    if later and first.texts == second.texts and len(first.texts) > 1:
        return "but they are equal in every row, and other columns may be source= and target="
    if len(later) > 1 and len(first.texts) > 1 and first.numbers == list(range(len(first.texts))):
        return "but the first counts the rows, and the next two may be source= and target="
    if not first.texts or first.likeness(second) or (first.numbers and second.numbers):
        return ""
    is_counter = bool(first.numbers) and first.count_the_rows
    has_stand_in = any(not cells.numbers and not cells.are_categories for cells in later[:1])
    for column, cells in zip(columns, (first, second)):
        if has_stand_in and (cells.are_categories or is_counter):
            raise _no_ends_error(roles.table, f"{roles.table.name_of(column)} {_other_use(cells)}")
    is_doubtful = (roles.names and later) or (is_counter and len(first.texts) > 2)
    return "but they share no value" if is_doubtful else ""


def _guessed(roles: Roles) -> list[Reading]:
    table = roles.table
    free = roles.free_columns()
    for source, target in usual_pairs(roles.names):
        if not _is_provenance(roles, source, target):
            return [_reading(roles, (source, target), Evidence.NAMES, "their names say so")]
        free = [column for column in free if column != source]
    if len(free) < 2:
        raise InputError(f"an edge list needs two columns of node names: {table.choices()}")

    against = {column: _why_no_nodes(table, column) for column in free[:10]}
    columns = [column for column in against if not against[column]]
    passed = [at for at in against if against[at] and (len(columns) < 2 or at < columns[1])]
    reason = "; ".join(f"{table.name_of(column)} {against[column]}" for column in passed[:3])
    if len(columns) < 2:
        # Dates and fractions can name nodes too, if both ends have the same ones.
        ends = (free[0], free[1])
        if table.likeness(ends) > 2 * _UNLIKE or all(table.cells(at).are_dates for at in ends):
            return [_reading(roles, ends, Evidence.CELLS, "they share their values")]
        raise _no_ends_error(table, reason)
    if roles.names and (named := _likely_by_names(table, columns)):
        return [_reading(roles, named, Evidence.LIKELY_NAMES, "their names are those of nodes")]
    ends = (columns[0], columns[1])
    if rival := _rival_of(table, columns[:_MOST_COLUMNS_PAIRED]):
        return _with_rival(roles, ends, rival)
    doubt = _doubt_of_first_two(roles, columns)
    return [_reading(roles, ends, Evidence.CELLS, reason or "nothing speaks against them", doubt)]


def readings(table: Table, options: ReadOptions) -> list[Reading]:
    """Return the ways to read a table as edges. There is always one, if only to be refused."""
    try:
        roles = Roles(table, options)
        if options.names_an_end:
            return [_reading(roles, _stated_ends(roles), Evidence.STATED, "the options say so")]
        if table.declared.is_konect:
            return [_reading(roles, (0, 1), Evidence.STATED, "KONECT's format says so")]
        found = _guessed(roles)
    except InputError as objection:  # Another reading may yet fit the table and the options.
        return [Reading("edgelist", Evidence.PLACE, "", str(objection))]
    if table.declared.directed is not None:  # SNAP's comments say that it is an edge list.
        found[0] = replace(found[0], evidence=Evidence.STATED)
    return found
