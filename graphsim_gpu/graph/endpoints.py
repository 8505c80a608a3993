"""Turning columns of node names into node numbers."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from contextlib import suppress
from itertools import repeat
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, dtype_name, namespace, to_host
from ..core.errors import InputError, InputTypeError, listed, warn
from ..core.keys import pack_pairs
from ..core.sparse import MAX_INT32
from ..core.types import Int32s, Int64s, Integers
from ..runtime.bulk import look_up, over_chunks, value_range
from . import name_table
from .build import require_nodes
from .labels import Labels, plain_values
from .names import Names, key_of, keys_of, name_array, object_array

_ARROW_REPAYS_FROM = 200_000
"""From so many edges on, Arrow's hashing makes up for its import."""


class NumberedEdges(NamedTuple):
    """Edges whose ends are positions in `names`. The ends may be on any device."""

    names: Names
    sources: Array
    targets: Array

    def pair_keys(self, directed: bool) -> Int64s:
        """Return a key for each edge, on the host.

        Edges between the same nodes get the same key.
        """
        if directed:
            return pack_pairs(self.sources, self.targets)
        lower = np.minimum(self.sources, self.targets)
        return pack_pairs(lower, np.maximum(self.sources, self.targets))


def as_column(values: object, role: str) -> Array:
    """Return a list, or a column of NumPy, torch, CuPy, pandas or Arrow, as a flat array.

    It stays on its GPU, if it is on one. `role` names the argument in errors.
    """
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputTypeError(f"{role} is {values!r}; it must be a sequence or an array")
    if isinstance(values, np.ndarray) and hasattr(values, "mask") and np.any(values.mask):
        raise InputError(f"{role} has masked values; leave those edges out of every column")
    device = device_of(values)
    if not device.is_cpu:
        column = device.asarray(values)
    elif hasattr(values, "__array__"):
        column = to_host(values)
    else:
        column = name_array(plain_values(list(values)))
    if column.ndim != 1:
        raise InputError(f"{role} has shape {tuple(column.shape)}; it must be one-dimensional")
    return column


def as_name_column(values: object, role: str) -> Array:
    """Return a column of node names as integers where possible, and else as objects on the host."""
    column = as_column(values, role)
    dtype = dtype_name(column)
    if dtype in ("int32", "int64"):
        return column
    if dtype in ("int8", "int16", "uint8", "uint16", "uint32"):
        return cast(column, "int64")
    column = to_host(column)
    if dtype == "object" and len(column) and isinstance(column[0], str):
        return column
    if column.dtype.kind == "f" and np.all((np.rint(column) == column) & (abs(column) < 2.0**63)):
        if abs(column).max(initial=0) >= 2.0 ** (np.finfo(column.dtype).nmant + 1):
            warn(
                f"{role} holds {dtype} numbers too large to keep all their digits, so several "
                "nodes may have become one; give the names as integers or as text"
            )
        return column.astype(np.int64)
    return name_array(column)


def _dictionary_encode(values: np.ndarray, arrow_type: str) -> tuple[Names, Int32s]:
    """Return the distinct values in order of appearance, and each value's position among them."""
    import pyarrow

    encoded = pyarrow.array(values, arrow_type).dictionary_encode()
    return encoded.dictionary.to_numpy(zero_copy_only=False), encoded.indices.to_numpy()


def _number_small_integers(sources: Integers, targets: Integers) -> NumberedEdges | None:
    """Number the ends by a table with a place for every integer, or return `None` if too large."""
    lows, highs = zip(value_range(sources), value_range(targets))
    if min(lows) < 0 or max(highs) >= min(8 * len(sources) + 1024, MAX_INT32):
        return None
    is_name = np.zeros(int(max(highs)) + 1, bool)

    def mark(edges: slice) -> None:
        for ends in (sources[edges], targets[edges]):
            # Only new names are written, or threads would fight over the table's cache lines.
            is_name[ends[~is_name.take(ends)]] = True

    over_chunks(mark, len(sources))
    names = np.flatnonzero(is_name)
    if len(names) == len(is_name):
        return NumberedEdges(names, sources, targets)
    number_of = np.cumsum(is_name, dtype=np.int32) - 1
    return NumberedEdges(names, look_up(number_of, sources), look_up(number_of, targets))


def _number_integers(sources: Array, targets: Array) -> NumberedEdges:
    xp = namespace(sources)
    count = sources.shape[0]
    on_host = device_of(sources) == HOST
    if count and on_host and (edges := _number_small_integers(sources, targets)):
        return edges
    ends = xp.concat([cast(sources, "int64"), cast(targets, "int64")])
    if on_host and count > _ARROW_REPAYS_FROM:
        seen, positions = _dictionary_encode(ends, "int64")
        names, ranks = np.unique(seen, return_inverse=True)
        numbers = ranks[positions]
    else:
        names = xp.sort(xp.unique_values(ends))
        numbers = xp.searchsorted(names, ends)
    return NumberedEdges(to_host(names), numbers[:count], numbers[count:])


def _is_missing(name: object) -> bool:
    """Tell whether a name is `None`, pandas' `NA`, or a NaN."""
    return name is None or type(name).__name__ == "NAType" or bool(name != name)


def _number_objects(sources: Names, targets: Names) -> NumberedEdges:
    ends = np.empty(2 * len(sources), object)
    ends[0::2] = sources
    ends[1::2] = targets
    if len(sources) > _ARROW_REPAYS_FROM and set(map(type, ends)) == {str}:
        with suppress(UnicodeError):  # Arrow refuses lone surrogates.
            seen, positions = _dictionary_encode(ends, "large_string")
            return NumberedEdges(seen, positions[0::2], positions[1::2])

    items = ends.tolist()
    try:
        distinct = list(dict.fromkeys(items))
    except TypeError as error:
        raise InputTypeError(f"node names must be hashable: {error}") from None
    number_of = dict(zip(distinct, range(len(distinct))))
    numbers = np.fromiter(map(number_of.get, items), np.int64, len(items))
    types = set(map(type, distinct))
    if not types <= {str, int}:
        missing = np.flatnonzero(list(map(_is_missing, distinct)))
        if missing.size:
            edge = np.argmax(numbers == missing[0]) // 2
            raise InputError(f"edge {edge} lacks a node name: it has {distinct[missing[0]]!r}")

    names = object_array(distinct)
    if not types <= {str}:  # 7 and "7" are one node, named as it came first.
        merged_numbers = Labels.of(map(key_of, distinct)).codes
        _, firsts = np.unique(merged_numbers, return_index=True)
        names = names[firsts]
        numbers = merged_numbers.astype(np.int64)[numbers]
    return NumberedEdges(names, numbers[0::2], numbers[1::2])


def number_endpoints(sources: Array, targets: Array) -> NumberedEdges:
    """Number two name columns: integers in rising order, any others in order of appearance."""
    if "object" in (dtype_name(sources), dtype_name(targets)):
        return _number_objects(to_host(sources), to_host(targets))
    return _number_integers(sources, device_of(sources).asarray(targets))


def _positions_of_keys(keys: list[str], wanted: list[str]) -> Int64s:
    if not name_table.repays(len(keys) + len(wanted)):
        position_of = dict(zip(keys, range(len(keys))))
        return np.fromiter(map(position_of.get, wanted, repeat(-1)), np.int64, len(wanted))
    table = name_table.NameTable()
    position_of_number = np.full(len(keys) + len(wanted), -1)
    position_of_number[table.number_keys(keys)] = np.arange(len(keys))
    return position_of_number[table.number_keys(wanted)]


def positions_in(names: Names, wanted: Names) -> Int64s:
    """Return where each wanted name stands in `names`, or -1."""
    if names.dtype == object or wanted.dtype == object:
        return _positions_of_keys(keys_of(names), keys_of(wanted))
    if not len(names):
        return np.full(len(wanted), -1)

    lowest = min(names.min(), wanted.min(initial=0))
    table_size = int(max(names.max(), wanted.max(initial=0))) + 1
    if lowest >= 0 and table_size < 4 * len(names):
        table = np.full(table_size, -1)
        table[names] = np.arange(len(names))
        return table[wanted]
    order = np.argsort(names, kind="stable")
    nearest = order[np.minimum(np.searchsorted(names[order], wanted), len(names) - 1)]
    return np.where(names[nearest] == wanted, nearest, -1)


def declared_names(nodes: int | Iterable[Hashable]) -> Names:
    """Return the names in a `nodes` argument, which may also be a count."""
    if isinstance(nodes, Integral):
        nodes = range(int(nodes))
    if isinstance(nodes, range):
        require_nodes(len(nodes))
        return np.arange(nodes.start, nodes.stop, nodes.step)
    names = to_host(as_name_column(nodes, "nodes"))
    names = names.astype(object if names.dtype == object else np.int64)
    repeats = np.flatnonzero(positions_in(names, names) != np.arange(len(names)))
    if repeats.size:
        raise InputError(f"node {names.tolist()[repeats[0]]!r} is listed more than once")
    return names


def distinct_names(given: object) -> tuple[Hashable, ...]:
    """Return the names in a `node_names` argument. One that repeats is numbered apart."""
    if isinstance(given, Set | Mapping):
        raise InputTypeError("node_names must be in the order of the rows; give a list or a file")
    names = to_host(as_name_column(given, "node_names")).tolist()
    n_seen: Counter[str] = Counter()
    repeated = []
    for row, name in enumerate(names):
        if _is_missing(name) or name == "":
            raise InputError(f"node_names has no name for row {row + 1}")
        n_seen[key_of(name)] += 1
        if n_seen[key_of(name)] > 1:
            names[row] = f"{name} ({n_seen[key_of(name)]})"
            repeated.append(names[row])
    if repeated:
        warn(f"some of node_names repeat, and were numbered apart: {listed(repeated, 5)}")
    return tuple(declared_names(names).tolist())


def renumbered(edges: NumberedEdges, names: Names) -> NumberedEdges:
    """Return the same edges, numbered by the declared `names`."""
    positions = positions_in(names, edges.names)
    missing = np.flatnonzero(positions < 0)
    if missing.size:
        name = edges.names.tolist()[missing[0]]
        raise InputError(f"an edge ends at {name!r}, which is not among the nodes listed")
    new_numbers = positions.astype(np.int32)
    return NumberedEdges(
        names, look_up(new_numbers, edges.sources), look_up(new_numbers, edges.targets)
    )
