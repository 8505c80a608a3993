"""Turning columns of node names into node numbers."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import repeat
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, dtype_name, namespace, to_host
from ..core.errors import InputError, InputTypeError
from .build import require_nodes
from .labels import Labels
from .names import key_of, keys_of, name_array, object_array

_ARROW_REPAYS = 200_000


class Numbered(NamedTuple):
    names: np.ndarray
    sources: Array
    targets: Array


def column_of(values: Any, role: str) -> Array:
    """A list or a NumPy, torch, CuPy, pandas or Arrow column, as a one-dimensional array."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputTypeError(f"{role} is {values!r}; it must be a sequence or an array")
    if (place := device_of(values)) != HOST:
        column = to_host(values) if place.is_cpu else place.asarray(values)
    elif hasattr(values, "__array__"):
        column = np.asarray(values)
    else:
        column = name_array(values)
    if column.ndim != 1:
        raise InputError(f"{role} has shape {tuple(column.shape)}; it must be one-dimensional")
    return column


def name_column(values: Any, role: str) -> Array:
    """A column of names: integers where possible, else objects."""
    column = column_of(values, role)
    kind = dtype_name(column)
    if kind in ("int32", "int64"):
        return column
    if kind in ("int8", "int16", "uint8", "uint16", "uint32"):
        return cast(column, "int64")
    column = to_host(column)
    if kind == "object" and len(column) and isinstance(column[0], str):
        return column
    if column.dtype.kind == "f" and np.all((np.rint(column) == column) & (abs(column) < 2.0**63)):
        return column.astype(np.int64)
    return name_array(column)


def _hashed(values: np.ndarray, arrow_type: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order of appearance, and each value's number."""
    import pyarrow

    encoded = pyarrow.array(values, arrow_type).dictionary_encode()
    return encoded.dictionary.to_numpy(zero_copy_only=False), encoded.indices.to_numpy()


def _number_integers(sources: Array, targets: Array) -> Numbered:
    xp, count = namespace(sources), sources.shape[0]
    if count and device_of(sources) == HOST:
        low = min(int(sources.min()), int(targets.min()))
        high = max(int(sources.max()), int(targets.max()))
        if low >= 0 and high < 8 * count + 1024:
            present = np.zeros(high + 1, bool)
            present[sources] = present[targets] = True
            names = np.flatnonzero(present)
            if len(names) == high + 1:
                return Numbered(names, sources, targets)
            number = np.cumsum(present, dtype=np.int32) - 1
            return Numbered(names, number[sources], number[targets])
    ends = xp.concat([cast(sources, "int64"), cast(targets, "int64")])
    if count > _ARROW_REPAYS and device_of(ends) == HOST:
        seen, numbers = _hashed(ends, "int64")
        names, rank = np.unique(seen, return_inverse=True)
        numbers = rank[numbers]
    else:
        names = xp.sort(xp.unique_values(ends))
        numbers = xp.searchsorted(names, ends)
    return Numbered(to_host(names), numbers[:count], numbers[count:])


def _is_missing(name: Any) -> bool:
    return name is None or type(name).__name__ == "NAType" or bool(name != name)


def _number_objects(sources: np.ndarray, targets: np.ndarray) -> Numbered:
    ends = np.empty(2 * len(sources), object)
    ends[0::2], ends[1::2] = sources, targets
    if len(sources) > _ARROW_REPAYS and set(map(type, ends)) == {str}:
        with suppress(UnicodeError):  # Arrow refuses lone surrogates.
            seen, numbers = _hashed(ends, "large_string")
            return Numbered(seen, numbers[0::2], numbers[1::2])
    items = ends.tolist()
    try:
        names = list(dict.fromkeys(items))
    except TypeError as error:
        raise InputTypeError(f"node names must be hashable: {error}") from None
    numbers = np.fromiter(map(dict(zip(names, range(len(names)))).get, items), np.int64, len(items))
    if not set(map(type, names)) <= {str, int}:
        for at in np.flatnonzero(list(map(_is_missing, names))):
            edge = np.argmax(numbers == at) // 2
            raise InputError(f"edge {edge} lacks a node name: it has {names[at]!r}")
    kept = object_array(names)
    if not set(map(type, names)) <= {str}:  # 7 and "7" are one node, named as it came first.
        same = Labels.of(map(key_of, names)).codes
        kept, numbers = kept[np.unique(same, return_index=True)[1]], same[numbers]
    return Numbered(kept, numbers[0::2], numbers[1::2])


def number_endpoints(sources: Array, targets: Array) -> Numbered:
    """Integer names are numbered in rising order, any others in order of appearance."""
    if "object" in (dtype_name(sources), dtype_name(targets)):
        return _number_objects(to_host(sources), to_host(targets))
    return _number_integers(sources, device_of(sources).asarray(targets))


def positions_in(names: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted name stands in `names`, or -1."""
    if names.dtype == object or wanted.dtype == object:
        position = dict(zip(keys_of(names), range(len(names))))
        return np.fromiter(map(position.get, keys_of(wanted), repeat(-1)), np.int64, len(wanted))
    if not len(names):
        return np.full(len(wanted), -1)
    if min(names.min(), wanted.min(initial=0)) >= 0 and (
        size := int(max(names.max(), wanted.max(initial=0))) + 1
    ) < 4 * len(names):
        table = np.full(size, -1)
        table[names] = np.arange(len(names))
        return table[wanted]
    order = np.argsort(names, kind="stable")
    found = order[np.minimum(np.searchsorted(names[order], wanted), len(names) - 1)]
    return np.where(names[found] == wanted, found, -1)


def declared_names(nodes: Any) -> np.ndarray:
    """The names in a `nodes` argument, which may also be a count."""
    if isinstance(nodes, Integral):
        nodes = range(int(nodes))
    if isinstance(nodes, range):
        require_nodes(len(nodes))
        return np.arange(nodes.start, nodes.stop, nodes.step)
    names = to_host(name_column(nodes, "nodes"))
    names = names.astype(object if names.dtype == object else np.int64)
    if (repeats := np.flatnonzero(positions_in(names, names) != np.arange(len(names)))).size:
        raise InputError(f"node {names.tolist()[repeats[0]]!r} is listed more than once")
    return names


def renumbered(numbered: Numbered, names: np.ndarray) -> Numbered:
    """The same edges, numbered by the declared `names`."""
    position = positions_in(names, numbered.names)
    if (missing := np.flatnonzero(position < 0)).size:
        name = numbered.names.tolist()[missing[0]]
        raise InputError(f"an edge ends at {name!r}, which is not among the nodes listed")
    number = device_of(numbered.sources).asarray(position, "int32")
    return Numbered(names, number[numbered.sources], number[numbered.targets])
