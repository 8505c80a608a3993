"""A table's columns as node names, numbers and labels."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import filterfalse

import numpy as np

from ...core.errors import InputError, warn
from ...core.types import Float64s, Int64s, Integers
from ...graph.build import check_weights
from ...graph.endpoints import NumberedEdges, number_endpoints
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..source import shortened
from .table import Table, TextColumn

is_number = re.compile(
    r"[-+]?(([0-9]++([.,][0-9]*+)?|[.,][0-9]++)(e[-+]?[0-9]++)?|nan|inf|infinity)", re.IGNORECASE
).fullmatch
"""Whether text is a number, with a decimal point or a decimal comma."""
is_count = re.compile(r"\+?[0-9]{1,18}").fullmatch
"""Whether text is a whole number of 0 or more that fits 64 bits."""
_is_whole_with_point = re.compile(r"[0-9]+\.0+|[0-9](\.[0-9]+)?e\+[01][0-9]").fullmatch
_is_from_savetxt = re.compile(r"[0-9]\.[0-9]{18}e\+(0[0-9]|1[0-4])").fullmatch
_may_be_thousands = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}").fullmatch

MakeError = Callable[[str, int], InputError]
"""Makes the error for a message about the item at a position, and says where that item stands."""


def are_numbers(fields: Iterable[str]) -> bool:
    return all(map(is_number, fields))


def texts(column: TextColumn) -> list[str]:
    return column if isinstance(column, list) else column.to_pylist()


def _first_failing(items: Sequence[str], test: Callable[[str], object]) -> int | None:
    if all(map(test, items)):  # The usual case, without a Python loop.
        return None
    return next(position for position, item in enumerate(items) if not test(item))


def parse_reals(items: Sequence[str], make_error: MakeError, semicolons: bool = False) -> Float64s:
    """Numbers with decimal points, or with decimal commas where those cannot mark thousands.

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
    """Numbers that must run from 1 to `count`, counted from 0 instead."""
    outside = np.flatnonzero((numbers < 1) | (numbers > count))
    if outside.size:
        raise make_error(f"{noun} {numbers[outside[0]]} is outside 1 to {count}", int(outside[0]))
    return numbers - 1


def reals(table: Table, column: int) -> Float64s:
    if table.number_columns:
        return table.number_columns[column].astype(np.float64, copy=False)
    cells = table.columns[column]
    if not isinstance(cells, list):
        from . import arrow_text

        if (numbers := arrow_text.reals(cells)) is not None:
            return numbers
    return parse_reals(texts(cells), table.error, semicolons=table.delimiter == ";")


def weights(table: Table, column: int, negative: str) -> Float64s:
    numbers = reals(table, column)
    check_weights(numbers, lambda row: str(table.error("this edge", row)), negative)
    return numbers


def _plain_integers(table: Table, column: int) -> Integers | None:
    """The quick way for a large table. `None` leaves the column to be read as text."""
    if table.number_columns and table.number_columns[column].dtype.kind == "i":
        return table.number_columns[column]
    if isinstance(table.columns[column], list):
        return None
    from . import arrow_text

    return arrow_text.plain_integers(table.columns[column])


def positions(table: Table, column: int, count: int, noun: str = "node") -> Integers:
    """A column that numbers nodes, or whatever `noun` says, from 1 to `count`. Counted from 0."""
    numbers = _plain_integers(table, column)
    if numbers is None:
        numbers = parse_counts(texts(table.columns[column]), table.error)
    return to_zero_based(numbers, count, table.error, noun)


def labels(table: Table, column: int) -> Labels:
    """An empty cell is no label."""
    return Labels.from_text(text or None for text in texts(table.columns[column]))


def number_text_ends(sources: list[str], targets: list[str]) -> NumberedEdges:
    """Names are integers only if those of both columns are."""
    ends = names_from_text(sources + targets)
    return number_endpoints(ends[: len(sources)], ends[len(sources) :])


def endpoints(table: Table, source_column: int, target_column: int) -> NumberedEdges:
    integer_sources = _plain_integers(table, source_column)
    integer_targets = _plain_integers(table, target_column)
    if integer_sources is not None and integer_targets is not None:
        return number_endpoints(integer_sources, integer_targets)

    sources = table.columns[source_column]
    targets = table.columns[target_column]
    if isinstance(sources, list):
        edges = number_text_ends(sources, targets)
    else:
        from . import arrow_text

        edges = arrow_text.number_ends(sources, targets)
    if edges.names.dtype == object:
        names = list(map(str, edges.names.tolist()))
        if not all(names) or "\n" in "".join(names):
            bad = next(node for node, name in enumerate(names) if not name or "\n" in name)
            row = int(np.argmax((edges.sources == bad) | (edges.targets == bad)))
            problem = "spans lines; is a quote missing?" if names[bad] else "is empty"
            raise table.error(f"a node's name {problem}", row)
        if names and all(map(_is_whole_from_savetxt, names)):
            table.source.note("read names like 1.000000000000000000e+00 as whole numbers")
            numbers = np.array(names, np.float64).astype(np.int64)
            return number_endpoints(numbers[edges.sources], numbers[edges.targets])
        _warn_of_misleading_names(names)
    return edges


def _is_whole_from_savetxt(name: str) -> bool:
    """`numpy.savetxt` writes even integers so by default."""
    return bool(_is_from_savetxt(name)) and float(name).is_integer()


def _warn_of_misleading_names(names: list[str]) -> None:
    """Names like 7.0, and names that only look alike, stay as they are but are seldom meant so."""
    if names and all(map(_is_whole_with_point, names)):
        whole = f"{float(names[0]):.0f}"
        warn(f"nodes have names like {names[0]!r}, which is not the node {whole}")
    if not_ascii := list(filterfalse(str.isascii, names)):
        seen = set(names) - set(not_ascii)
        for name in not_ascii:
            normalized = unicodedata.normalize("NFKC", name)
            if normalized in seen:
                warn(f"{name!a} looks like another node's name, but is kept apart")
                return
            seen.add(normalized)
