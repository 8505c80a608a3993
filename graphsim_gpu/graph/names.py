"""Node names: how they are stored, compared and hashed.

Names sit in an int64 array when all are integers, and in an object array otherwise. A name and
its decimal text are the same node, so `7` in networkx meets `"7"` from a file, but not `"007"`.
"""

import re
import zlib
from collections.abc import Iterable
from itertools import compress
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..core.keys import splitmix64

is_integer_text = re.compile(r"0|-?[1-9][0-9]{0,18}").fullmatch


def object_array(items: Iterable[Any]) -> np.ndarray:
    """One element for each item, even where items are tuples."""
    return np.fromiter(items, dtype=object)


def name_array(names: Iterable[Any]) -> np.ndarray:
    items = names.tolist() if isinstance(names, np.ndarray) else list(names)
    if all(kind is int or issubclass(kind, np.integer) for kind in set(map(type, items))):
        try:
            return np.array(items, dtype=np.int64)
        except OverflowError:
            pass
    return object_array(items)


def names_from_text(texts: list[str]) -> np.ndarray:
    """Names from a file: integers if every one is the plain text of an integer."""
    return name_array(map(int, texts) if all(map(is_integer_text, texts)) else texts)


def key_of(name: Any) -> str:
    """The text by which a name is paired, the same in every process."""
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


def keys_of(names: np.ndarray) -> list[str]:
    """`key_of` for a graph's names, kept distinct where the graph holds both `7` and `"7"`."""
    items = names.tolist()
    if set(map(type, items)) <= {str}:
        return items
    if names.dtype != object:
        return list(map(str, items))
    keys = list(map(key_of, items))
    if len(set(keys)) < len(keys):
        seen: set[str] = set()
        for at in sorted(range(len(keys)), key=lambda at: isinstance(items[at], str)):
            while keys[at] in seen:
                keys[at] += "\0"
            seen.add(keys[at])
    return keys


def stable_hash(names: np.ndarray, seed: int) -> np.ndarray:
    """64 bits for each name that depend on nothing but the name and `seed`."""
    if names.dtype != object:
        numbers = names.view(np.uint64)
    else:
        keys = keys_of(names)
        encoded = (key.encode("utf-8", "surrogatepass") for key in keys)
        numbers = np.fromiter(map(zlib.crc32, encoded), np.uint64, len(keys)) | np.uint64(1 << 62)
        numeric = np.fromiter(map(bool, map(is_integer_text, keys)), bool, len(keys))
        numbers[numeric] = [int(key) % 2**64 for key in compress(keys, numeric)]
    return splitmix64(numbers ^ splitmix64(np.array([seed % 2**64], np.uint64)))
