"""The last check asks whether a reading accounts for its table, however it came to be chosen.

A reading may not leave most columns of numbers unused, drop rows that have the table's shape, or
make nodes of fractions, without saying so. Rows that look like comments are found only when the
whole table is parsed, so `TextTable` itself sees to those.
"""

from ...core.errors import InputError, listed, shortened, warn
from ..decisions import note
from ..options import ReadOptions
from ..tables.delimited import TextTable
from ..tables.layouts import Layout
from ..tables.table import Table
from ..text.fields import SPACES, split_line
from .column_names import is_usual
from .reading import NAME_THE_ENDS, Evidence


def _is_row_id(table: Table, column: int) -> bool:
    return bool(table.header) and is_usual(table.heading(column) or "index", "row")


def _check_unused_numbers(
    table: Table, layout: Layout, evidence: Evidence, options: ReadOptions
) -> None:
    used = layout.used
    # An index or a row's id is explained as well as a column in use is.
    others = [at for at in table.first_columns if at not in used and not _is_row_id(table, at)]
    if len(others) < 2:
        return
    unused = [column for column in others if table.cells(column).numbers]
    n_used = sum(1 for column in used if table.cells(column).numbers) if unused else 0
    if len(unused) <= max(n_used, 1):
        return
    problem = f"most of its numbers are left unused, as in {listed(map(table.name_of, unused), 4)}"
    if evidence >= Evidence.NAMES:  # The header or the user has said what the other columns are.
        note(problem)
        return
    advice = f"if it is an edge list, {NAME_THE_ENDS} among: {table.choices()}"
    if options.format is None and any(table.cells(column).numbers for column in layout.nodes):
        raise InputError(
            f"it is no square matrix, though format='adjacency' may read it as one, and as an edge "
            f"list {problem}; {advice}"
        )
    warn(f"{problem}; {advice}")


def _check_dropped_rows(table: TextTable) -> None:
    def is_like_a_row(text: str) -> bool:
        n_filled = sum(map(bool, split_line(text, table.delimiter)))
        return n_filled >= (table.width if table.header or table.delimiter == SPACES else 2)

    rows = [line for line in table.titles if is_like_a_row(line.text)]
    if table.delimiter == SPACES:
        rows = [line for line in rows if len(line.text.split()) == table.width]
    if len(rows) > bool(table.header):  # A header shows that one line above it is a title.
        warn(
            f"line {rows[0].number}, {shortened(rows[0].text)}, was left out as a title, though it "
            "looks like a row; if it is one, move it among the others, and fill all its fields"
        )
    elif table.titles:
        note(f"took what stands up to line {table.titles[-1].number} as a title")


def _check_fractions(table: Table, layout: Layout) -> None:
    for column in layout.nodes:
        if table.cells(column).are_fractions:
            example = next(number for number in table.cells(column).numbers if number % 1)
            warn(
                f"{table.name_of(column)} was read as names of nodes, but holds fractions such as "
                f"{example:g}; {NAME_THE_ENDS}, or pass format='adjacency' for a matrix"
            )
            return


def audit(table: Table, layout: Layout, evidence: Evidence, options: ReadOptions) -> None:
    """Warn of what a reading leaves unexplained, or refuse it if it is only a guess."""
    _check_unused_numbers(table, layout, evidence, options)
    if isinstance(table, TextTable):
        _check_dropped_rows(table)
    if not options.names_an_end:
        _check_fractions(table, layout)
