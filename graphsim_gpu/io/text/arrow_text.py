"""Arrow columns of text, checked and converted without a Python object for each cell."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv

from ...runtime.threads import run_in_threads

_SCAN_BYTES = 2**17
_UNUSUAL = np.ones(256, bool)
_UNUSUAL[list(range(ord("!"), ord("~") + 1))] = False
_UNUSUAL[list(b'#%/"')] = True


def _cells(chunk: Any) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of a chunk of strings."""
    _, offsets, data = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    return bounds, np.frombuffer(data or b"", np.uint8)


def values_of(chunk: Any, dtype: Any) -> np.ndarray:
    """Unlike `to_numpy`, this does not make pyarrow import pandas."""
    size = np.dtype(dtype).itemsize
    return np.frombuffer(chunk.buffers()[1] or b"", dtype, len(chunk), size * chunk.offset)


def _chunks(column: Any) -> Iterator[Any]:
    return (chunk for chunk in column.chunks if len(chunk))


def _is_plain(chunk: Any) -> bool:
    """No cell is empty, and all bytes are visible ASCII without a special meaning."""
    bounds, data = _cells(chunk)
    if not np.all(bounds[1:] > bounds[:-1]):
        return False
    data = data[bounds[0] : bounds[-1]]
    return bool(data.min() >= ord("0") and data.max() <= ord("~")) or not _UNUSUAL[data].any()


def _read(data: bytes, start: int, delimiter: str, kinds: list[Any]) -> list[Any] | None:
    """None if the rows are irregular. A space stands for all spaces, or else for all tabs."""
    quoted = data.find(b'"', start) >= 0
    if delimiter == " ":
        delimiter = "\t" if data.find(b"\t", start) >= 0 else " "
    if quoted and data.count(b'"', start) % 2:
        return None
    names = list(map(str, range(len(kinds))))
    try:
        return pyarrow.csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, kinds)), check_utf8=False, null_values=[]
            ),
        ).columns
    except pyarrow.ArrowInvalid:
        return None


def _has_padded_number(data: bytes, start: int) -> bool:
    """Arrow also takes 007, 0x7 and -0 as integers, which are other names than 7 and 0."""
    view, zero = np.frombuffer(data, np.uint8), ord("0")
    for at in range(max(start, 1), len(data) - 1, _SCAN_BYTES):
        piece = view[at - 1 : at + _SCAN_BYTES + 1]
        before, here, after = piece[:-2], piece[1:-1], piece[2:]
        opens = (before - zero > 9) & (before != ord("."))
        if np.any((here == zero) & opens & ((after - zero <= 9) | (after | 32 == ord("x")))):
            return True
    negative_zero = data.find(b"-", start) >= 0 and data.find(b"-0", start) >= 0
    return negative_zero or re.match(rb"0[0-9xX]", data) is not None


def number_columns(data: bytes, start: int, delimiter: str, width: int) -> list[np.ndarray] | None:
    """Parsed straight into numbers, if the first rows are numbers and the rest follow suit."""
    head = data[start : start + 10_000].splitlines()[:-1]
    rows = [row.split(None if delimiter == " " else delimiter.encode()) for row in head if row]
    if not rows or re.search(rb"[^-+.,;|eE0-9\s]", b"".join(head)):
        return None
    if any(len(row) != width for row in rows) or _has_padded_number(data, start):
        return None
    types = [
        np.float64
        if re.search(rb"[.eE]", b"".join(column))
        else np.int32
        if max(map(len, column)) < 9
        else np.int64
        for column in zip(*rows)
    ]
    columns = _read(data, start, delimiter, list(map(pyarrow.from_numpy_dtype, types)))
    numbers = columns and [
        np.concatenate([values_of(chunk, kind) for chunk in _chunks(column)])
        for column, kind in zip(columns, types)
    ]
    del columns
    pyarrow.default_memory_pool().release_unused()
    return numbers


def text_columns(data: bytes, start: int, delimiter: str, width: int) -> list[Any] | None:
    """Trimmed cells, or None wherever the line-by-line parser might read them differently."""
    import pyarrow.compute

    spaced, quoted = delimiter == " ", data.find(b'"', start) >= 0
    if spaced and (quoted or data.find(b"#", start) >= 0):
        return None
    if (columns := _read(data, start, delimiter, [pyarrow.string()] * width)) is None:
        return None
    result = []
    for at, column in enumerate(columns):
        if not all(map(_is_plain, _chunks(column))):
            suspects = [r"^$|[\s\pZ\x0b\x1c-\x1f\x85]"] if spaced else [r"[\r\n]"]
            if not spaced:
                column = pyarrow.compute.utf8_trim_whitespace(column)
            suspects += [r"^(#|%|//|$)"] if at == 0 else []
            suspects += ['"'] if quoted else []
            found = pyarrow.compute.match_substring_regex(column, "|".join(suspects))
            if pyarrow.compute.any(found).as_py():
                return None
        result.append(column)
    return result


def _plain_integers(chunk: Any) -> np.ndarray | None:
    bounds, data = _cells(chunk)
    try:
        numbers = values_of(chunk.cast(pyarrow.int64()), np.int64)
    except pyarrow.ArrowInvalid:
        return None
    first, negative = data[bounds[:-1]], numbers < 0
    if np.any(first == ord("-")):
        first = data[bounds[:-1] + negative]
    padded = np.flatnonzero(first <= ord("0"))
    return None if np.any(bounds[padded + 1] - bounds[padded] > 1) else numbers


def _reals(chunk: Any) -> np.ndarray | None:
    try:
        return values_of(chunk.cast(pyarrow.float64()), np.float64)
    except pyarrow.ArrowInvalid:
        return None


def _converted(column: Any, convert: Any) -> np.ndarray | None:
    chunks = [(chunk,) for chunk in _chunks(column)]
    if not chunks or convert(chunks[0][0].slice(0, 100)) is None:
        return None
    parts = run_in_threads(convert, chunks)
    return None if any(part is None for part in parts) else np.concatenate(parts)


def plain_integers(column: Any) -> np.ndarray | None:
    return _converted(column, _plain_integers)


def reals(column: Any) -> np.ndarray | None:
    return _converted(column, _reals)


def encoded(columns: list[Any]) -> tuple[list[str], np.ndarray]:
    """The distinct texts of all columns, and for each cell its position among them."""
    chunks = [chunk for column in columns for chunk in _chunks(column)]
    if not chunks:
        return [], np.zeros(0, np.int32)
    coded = pyarrow.chunked_array(chunks).dictionary_encode()  # One dictionary for all chunks.
    codes = np.concatenate([values_of(chunk.indices, np.int32) for chunk in coded.chunks])
    return coded.chunks[-1].dictionary.to_pylist(), codes
