"""A table's columns as node names, numbers and labels."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import filterfalse
from typing import Any

import numpy as np

from ...core.errors import InputError, warn
from ...graph.build import check_weights
from ...graph.endpoints import Numbered, number_endpoints
from ...graph.labels import Labels
from ...graph.names import names_from_text
from ..source import shortened
from .table import Table

is_number = re.compile(
    r"[-+]?(([0-9]++([.,][0-9]*+)?|[.,][0-9]++)(e[-+]?[0-9]++)?|nan|inf|infinity)", re.IGNORECASE
).fullmatch
is_count = re.compile(r"\+?[0-9]{1,18}").fullmatch
_WHOLE_WITH_POINT = re.compile(r"[0-9]+\.0+").fullmatch
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}").fullmatch

Blame = Callable[[str, int], InputError]
"""Makes the error for a message about one item."""


def texts(column: Any) -> list[str]:
    return column if isinstance(column, list) else column.to_pylist()


def _first_failing(items: Sequence[str], test: Callable[[str], Any]) -> int | None:
    if all(map(test, items)):
        return None
    return next(at for at, item in enumerate(items) if not test(item))


def parse_reals(items: Sequence[str], blame: Blame, semicolons: bool = False) -> np.ndarray:
    """Numbers with decimal points, or with decimal commas where those cannot be thousands."""
    if (bad := _first_failing(items, is_number)) is not None:
        raise blame(f"{shortened(items[bad])} is not a number", bad)
    if commas := [at for at, item in enumerate(items) if "," in item]:
        thousands = not semicolons and all(_MAY_BE_THOUSANDS(items[at]) for at in commas)
        if thousands or any("." in item for item in items):
            raise blame(
                f"the comma in {shortened(items[commas[0]])} may mark decimals or thousands; "
                "write numbers with a decimal point and without separators",
                commas[0],
            )
        items = [item.replace(",", ".") for item in items]
    return np.fromiter(map(float, items), np.float64, len(items))


def parse_counts(items: Sequence[str], blame: Blame) -> np.ndarray:
    if (bad := _first_failing(items, is_count)) is not None:
        raise blame(f"{shortened(items[bad])} is not a whole number of 0 or more", bad)
    return np.fromiter(map(int, items), np.int64, len(items))


def reals(table: Table, column: int) -> np.ndarray:
    if table.numbers:
        return table.numbers[column].astype(np.float64, copy=False)
    cells = table.columns[column]
    if not isinstance(cells, list):
        from . import arrow_text

        if (numbers := arrow_text.reals(cells)) is not None:
            return numbers
    return parse_reals(texts(cells), table.error, table.delimiter == ";")


def weights(table: Table, column: int) -> np.ndarray:
    numbers = reals(table, column)
    check_weights(numbers, lambda row: f"{table.locate(row)} this edge")
    return numbers


def _plain_integers(table: Table, column: int) -> np.ndarray | None:
    """The quick way for a large table; None leaves the column to the caller."""
    if table.numbers and table.numbers[column].dtype.kind == "i":
        return table.numbers[column]
    if isinstance(table.columns[column], list):
        return None
    from . import arrow_text

    return arrow_text.plain_integers(table.columns[column])


def node_numbers(table: Table, column: int, n_nodes: int, kind: str = "node") -> np.ndarray:
    """A column of numbers from 1 to `n_nodes`, counted from 0."""
    if (numbers := _plain_integers(table, column)) is None:
        numbers = parse_counts(texts(table.columns[column]), table.error)
    return from_one(numbers, n_nodes, table.error, kind)


def from_one(numbers: np.ndarray, n_nodes: int, blame: Blame, kind: str = "node") -> np.ndarray:
    if (outside := np.flatnonzero((numbers < 1) | (numbers > n_nodes))).size:
        message = f"{kind} {numbers[outside[0]]} is outside 1 to {n_nodes}"
        raise blame(message, int(outside[0]))
    return numbers - 1


def labels(table: Table, column: int) -> Labels:
    return Labels.from_text(text or None for text in texts(table.columns[column]))


def in_order_of_appearance(names: list[str], codes: np.ndarray) -> Numbered:
    count = len(codes) // 2
    first_seen = np.full(len(names), len(codes))
    np.minimum.at(first_seen, codes[:count], 2 * np.arange(count))
    np.minimum.at(first_seen, codes[count:], 2 * np.arange(count) + 1)
    order = np.argsort(first_seen)
    numbers = np.argsort(order).astype(np.int32)[codes]
    return Numbered(names_from_text(names)[order], numbers[:count], numbers[count:])


def named_ends(sources: list[str], targets: list[str]) -> Numbered:
    ends = names_from_text(sources + targets)
    return number_endpoints(ends[: len(sources)], ends[len(sources) :])


def endpoints(table: Table, source: int, target: int) -> Numbered:
    sources, targets = _plain_integers(table, source), _plain_integers(table, target)
    if sources is not None and targets is not None:
        return number_endpoints(sources, targets)
    ends = [table.columns[source], table.columns[target]]
    if isinstance(ends[0], list):
        edges = named_ends(*ends)
    else:
        from . import arrow_text

        edges = in_order_of_appearance(*arrow_text.encoded(ends))
    if edges.names.dtype == object:
        names = list(map(str, edges.names))
        if (bad := _first_failing(names, lambda name: name and "\n" not in name)) is not None:
            row = int(np.argmax((edges.sources == bad) | (edges.targets == bad)))
            problem = "spans lines; is a quote missing?" if names[bad] else "is empty"
            raise table.error(f"a node's name {problem}", row)
        _warn_of_misleading_names(table.source.label, names)
    return edges


def _warn_of_misleading_names(label: str, names: list[str]) -> None:
    """They stay as the file has them, but are seldom meant so."""
    if names and all(map(_WHOLE_WITH_POINT, names)):
        whole = names[0].partition(".")[0]
        warn(f"{label}: nodes have names like {names[0]!r}, which is not the node {whole}")
    if unusual := list(filterfalse(str.isascii, names)):
        seen = set(names) - set(unusual)
        for name in unusual:
            if (plain := unicodedata.normalize("NFKC", name)) in seen:
                warn(f"{label}: {name!a} looks like another node's name, but is kept apart")
                return
            seen.add(plain)
