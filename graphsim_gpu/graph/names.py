"""Node names: how they are stored, compared and hashed.

A name and its decimal text are the same node, so `7` in networkx meets `"7"` from a file, but
not `"007"`. To that end, names are compared by their *key*, which is text.
"""

import re
import zlib
from collections.abc import Hashable, Iterable
from contextlib import suppress
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.keys import splitmix64
from ..core.segments import offsets_of
from ..core.types import Int64s

Names: TypeAlias = np.ndarray
"""Names are a flat array: int64 if all are integers that fit, and else objects."""

is_integer_text = re.compile(r"0|-?[1-9][0-9]{0,18}").fullmatch
"""This pattern matches the text of an integer, exactly as Python would print it."""

_TEXT_BIT = np.uint64(1 << 62)
"""This bit keeps the checksums of text apart from small integer names."""


class Spelling(NamedTuple):
    """Keys as UTF-8. Key i is `data[starts[i]:stops[i]]`, and a line feed follows it."""

    data: bytes
    starts: Int64s
    stops: Int64s


def object_array(items: Iterable[object]) -> NDArray[np.object_]:
    """Return an array with one element for each item, even where items are tuples."""
    return np.fromiter(items, dtype=object)


def name_array(names: Iterable[Hashable]) -> Names:
    items = names.tolist() if isinstance(names, np.ndarray) else list(names)
    types = set(map(type, items))
    if all(name_type is int or issubclass(name_type, np.integer) for name_type in types):
        with suppress(OverflowError):
            return np.array(items, dtype=np.int64)
    return object_array(items)


def names_from_text(texts: list[str]) -> Names:
    """Return a file's names: integers if every one is the plain text of an integer."""
    if all(map(is_integer_text, texts)):
        return name_array(map(int, texts))
    return name_array(texts)


def key_of(name: object) -> str:
    """Return the text by which a name is paired, the same in every process."""
    if isinstance(name, str):
        return str(name)
    if isinstance(name, Integral):
        return str(int(name))
    if isinstance(name, Real):
        number = float(name)
        return str(int(number)) if number.is_integer() else repr(number)
    # The NUL keeps these apart from any text that looks like them.
    if isinstance(name, tuple):
        return f"\0({[key_of(part) for part in name]})"
    if isinstance(name, frozenset):
        return f"\0{{{sorted(key_of(part) for part in name)}}}"
    return f"\0{name!r}"


def keys_of(names: Names) -> list[str]:
    """Return the keys of a graph's names, kept distinct where it holds both `7` and `"7"`."""
    items = names.tolist()
    if set(map(type, items)) <= {str}:
        return items
    if names.dtype != object:
        return list(map(str, items))
    keys = list(map(key_of, items))
    if len(set(keys)) < len(keys):
        seen: set[str] = set()
        text_last = sorted(range(len(keys)), key=lambda node: isinstance(items[node], str))
        for node in text_last:
            while keys[node] in seen:
                keys[node] += "\0"
            seen.add(keys[node])
    return keys


def spelling_of(keys: list[str]) -> Spelling:
    data = "\n".join([*keys, ""]).encode("utf-8", "surrogatepass")
    stops = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    if len(stops) > len(keys):  # Some hold a line feed themselves.
        lengths = [len(key.encode("utf-8", "surrogatepass")) + 1 for key in keys]
        stops = offsets_of(np.array(lengths))[1:] - 1
    return Spelling(data, np.append(0, stops + 1)[:-1], stops)


def _numbers_of_keys(keys: list[str]) -> NDArray[np.uint64]:
    """Return for each key an integer's own value, or a checksum of any other text."""
    data, starts, stops = spelling_of(keys)
    encoded = data.split(b"\n")[:-1]
    if len(encoded) > len(keys):
        encoded = [data[start:stop] for start, stop in zip(starts, stops)]
    numbers = np.fromiter(map(zlib.crc32, encoded), np.uint64, len(keys)) | _TEXT_BIT

    all_bytes = np.frombuffer(data, np.uint8)
    may_be_integer = (all_bytes[starts] <= ord("9")) & (all_bytes[stops - 1] <= ord("9"))
    integers = [
        node for node in np.flatnonzero(may_be_integer).tolist() if is_integer_text(keys[node])
    ]
    numbers[integers] = [int(keys[node]) % 2**64 for node in integers]
    return numbers


def stable_hash(names: Names, seed: int) -> NDArray[np.uint64]:
    """Return 64 bits for each name that depend only on its key and `seed`, in every release."""
    numbers = _numbers_of_keys(keys_of(names)) if names.dtype == object else names.view(np.uint64)
    salt = splitmix64(np.array([seed % 2**64], np.uint64))
    return splitmix64(numbers ^ salt)
