"""Arrow columns of text, checked and converted without a Python object for each cell.

Each function gives `None` wherever its answer might differ from the line-by-line parser's. Those
that parse take the file's bytes as `data`, of which the table's body begins at `start`.
"""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import DTypeLike, NDArray
from pyarrow import Array as Chunk
from pyarrow import ChunkedArray as Column

from ...core.types import Float64s, Int32s, Int64s
from ...runtime.threads import run_in_threads
from .table import SPACES

_SCAN_BYTES = 2**17
"""Small enough for a scan's temporaries to stay in the cache."""
_SAMPLE_BYTES = 10_000
_IS_SPECIAL = np.ones(256, bool)
"""For each byte: whether it is anything but visible ASCII, or may start a comment or a quote."""
_IS_SPECIAL[ord("!") : ord("~") + 1] = False
_IS_SPECIAL[list(b'#%/"')] = True


def _offsets_and_bytes(chunk: Chunk) -> tuple[Int32s, NDArray[np.uint8]]:
    """Of a chunk of strings, without a copy."""
    _, offsets, data = chunk.buffers()
    own_offsets = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    return own_offsets, np.frombuffer(data or b"", np.uint8)


def _values(chunk: Chunk, dtype: DTypeLike) -> np.ndarray:
    """Of a chunk of numbers. Unlike `to_numpy`, this does not make pyarrow import pandas."""
    _, data = chunk.buffers()
    return np.frombuffer(data or b"", dtype, len(chunk), np.dtype(dtype).itemsize * chunk.offset)


def _chunks(column: Column) -> Iterator[Chunk]:
    return (chunk for chunk in column.chunks if len(chunk))


def _is_plain(chunk: Chunk) -> bool:
    """Whether no cell is empty, and no byte is special."""
    offsets, data = _offsets_and_bytes(chunk)
    if not np.all(offsets[1:] > offsets[:-1]):
        return False
    data = data[offsets[0] : offsets[-1]]
    if data.min() >= ord("0") and data.max() <= ord("~"):  # Much faster than the look-up.
        return True
    return not _IS_SPECIAL[data].any()


def _parse(
    data: bytes, start: int, delimiter: str, types: Sequence[pyarrow.DataType]
) -> list[Column] | None:
    """`None` if the rows are irregular. `SPACES` must be single tabs, or else single spaces."""
    has_quotes = data.find(b'"', start) >= 0
    if has_quotes and data.count(b'"', start) % 2:
        return None
    if delimiter == SPACES and data.find(b"\t", start) >= 0:
        delimiter = "\t"
    names = [str(column) for column in range(len(types))]
    try:
        return pyarrow.csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, types)), check_utf8=False, null_values=[]
            ),
        ).columns
    except pyarrow.ArrowInvalid:
        return None


def _has_padded_number(data: bytes, start: int) -> bool:
    """Arrow also takes 007, 0x7 and -0 as integers, which are other names than 7 and 0."""
    all_bytes = np.frombuffer(data, np.uint8)
    zero = ord("0")
    lower_case_bit = 32
    for first in range(max(start, 1), len(data) - 1, _SCAN_BYTES):
        piece = all_bytes[first - 1 : first + _SCAN_BYTES + 1]
        before = piece[:-2]
        here = piece[1:-1]
        after = piece[2:]
        # Unsigned bytes wrap, so one comparison tells a digit.
        starts_number = (before - zero > 9) & (before != ord("."))
        goes_on = (after - zero <= 9) | ((after | lower_case_bit) == ord("x"))
        if np.any((here == zero) & starts_number & goes_on):
            return True
    # A search for one byte is much faster, and mostly settles it.
    has_negative_zero = data.find(b"-", start) >= 0 and data.find(b"-0", start) >= 0
    return has_negative_zero or re.match(rb"0[0-9xX]", data) is not None


def _number_type(sample: Sequence[bytes]) -> type[np.number]:
    """A guess from a column's first cells. If a later one does not fit, parsing fails."""
    if re.search(rb"[.eE]", b"".join(sample)):
        return np.float64
    return np.int32 if max(map(len, sample)) < 9 else np.int64


def number_columns(data: bytes, start: int, delimiter: str, width: int) -> list[np.ndarray] | None:
    """Parsed straight into numbers, if the first rows are numbers and the rest follow suit."""
    lines = data[start : start + _SAMPLE_BYTES].splitlines()[:-1]
    separator = None if delimiter == SPACES else delimiter.encode()
    rows = [line.split(separator) for line in lines if line]
    if not rows or re.search(rb"[^-+.,;|eE0-9\s]", b"".join(lines)):
        return None
    if any(len(row) != width for row in rows) or _has_padded_number(data, start):
        return None

    dtypes = [_number_type(sample) for sample in zip(*rows)]
    columns = _parse(data, start, delimiter, [pyarrow.from_numpy_dtype(dtype) for dtype in dtypes])
    numbers = None
    if columns:
        numbers = [
            np.concatenate([_values(chunk, dtype) for chunk in _chunks(column)])
            for column, dtype in zip(columns, dtypes)
        ]
    del columns
    pyarrow.default_memory_pool().release_unused()
    return numbers


def text_columns(data: bytes, start: int, delimiter: str, width: int) -> list[Column] | None:
    """The cells as trimmed text."""
    import pyarrow.compute

    is_spaced = delimiter == SPACES
    has_quotes = data.find(b'"', start) >= 0
    if is_spaced and (has_quotes or data.find(b"#", start) >= 0):
        return None
    columns = _parse(data, start, delimiter, [pyarrow.string()] * width)
    if columns is None:
        return None

    for number, column in enumerate(columns):
        if all(map(_is_plain, _chunks(column))):
            continue
        if is_spaced:  # A run of spaces, or white space that Python would split at.
            suspects = [r"^$|[\s\pZ\x0b\x1c-\x1f\x85]"]
        else:
            columns[number] = pyarrow.compute.utf8_trim_whitespace(column)
            suspects = [r"[\r\n]"]
        if number == 0:  # A comment, or a blank line.
            suspects.append(r"^(#|%|//|$)")
        if has_quotes:
            suspects.append('"')
        is_suspect = pyarrow.compute.match_substring_regex(columns[number], "|".join(suspects))
        if pyarrow.compute.any(is_suspect).as_py():
            return None
    return columns


def _chunk_integers(chunk: Chunk) -> Int64s | None:
    offsets, data = _offsets_and_bytes(chunk)
    try:
        numbers = _values(chunk.cast(pyarrow.int64()), np.int64)
    except pyarrow.ArrowInvalid:
        return None
    first_digits = data[offsets[:-1]]
    if np.any(first_digits == ord("-")):
        first_digits = data[offsets[:-1] + (numbers < 0)]
    # A cell that starts with 0, a + or the - of -0 is plain only if that is all of it.
    doubtful = np.flatnonzero(first_digits <= ord("0"))
    return None if np.any(offsets[doubtful + 1] - offsets[doubtful] > 1) else numbers


def _chunk_reals(chunk: Chunk) -> Float64s | None:
    try:
        return _values(chunk.cast(pyarrow.float64()), np.float64)
    except pyarrow.ArrowInvalid:
        return None


def _convert(column: Column, convert: Callable[[Chunk], np.ndarray | None]) -> np.ndarray | None:
    chunks = list(_chunks(column))
    if not chunks or convert(chunks[0].slice(0, 100)) is None:  # Most failures show at once.
        return None
    parts = run_in_threads(convert, [(chunk,) for chunk in chunks])
    converted = [part for part in parts if part is not None]
    return np.concatenate(converted) if len(converted) == len(parts) else None


def plain_integers(column: Column) -> Int64s | None:
    """If every cell is an integer exactly as Python would print it."""
    return _convert(column, _chunk_integers)


def reals(column: Column) -> Float64s | None:
    return _convert(column, _chunk_reals)


def dictionary_encode(columns: Sequence[Column]) -> tuple[list[str], Int32s]:
    """The distinct texts of all columns, and for each cell in turn its position among them."""
    chunks = [chunk for column in columns for chunk in _chunks(column)]
    if not chunks:
        return [], np.zeros(0, np.int32)
    encoded = pyarrow.chunked_array(chunks).dictionary_encode()  # One dictionary for all chunks.
    codes = np.concatenate([_values(chunk.indices, np.int32) for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary.to_pylist(), codes
