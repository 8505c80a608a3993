"""Arrow columns of text, checked and converted without a Python object for each cell.

Each function gives `None` wherever its answer might differ from the line-by-line parser's. Those
that parse take the file's bytes as `data`, of which the table's body begins at `start`.
"""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import DTypeLike
from pyarrow import Array as Chunk
from pyarrow import ChunkedArray as Column

from ...core.types import Bytes, Float64s, Int32s, Int64s, Integers
from ...graph import name_table
from ...graph.endpoints import NumberedEdges
from ...graph.names import names_from_text
from ...runtime.progress import portion
from ...runtime.threads import run_in_threads
from .fields import SPACES, TRAILING_COMMENT

_SCAN_BYTES = 2**17
"""A scan takes so many bytes at once, so that its temporaries stay in the cache."""
_ROWS_AT_ONCE = 2**15
_IS_SPECIAL = np.ones(256, bool)
"""This marks each byte that is not visible ASCII, or that may start a comment or a quote."""
_IS_SPECIAL[ord("!") : ord("~") + 1] = False
_IS_SPECIAL[list(b'#%/"')] = True


def _offsets_and_bytes(chunk: Chunk) -> tuple[Integers, Bytes]:
    """Return the offsets and the bytes of a chunk of strings, without a copy."""
    _, offsets, data = chunk.buffers()
    dtype = np.dtype(np.int64 if chunk.type == pyarrow.large_string() else np.int32)
    own_offsets = np.frombuffer(offsets, dtype, len(chunk) + 1, dtype.itemsize * chunk.offset)
    return own_offsets, np.frombuffer(data or b"", np.uint8)


def chunk_values(chunk: Chunk, dtype: DTypeLike) -> np.ndarray:
    """Return a chunk's numbers. Unlike `to_numpy`, this does not make pyarrow import pandas."""
    _, data = chunk.buffers()
    return np.frombuffer(data or b"", dtype, len(chunk), np.dtype(dtype).itemsize * chunk.offset)


def _chunks(column: Column) -> Iterator[Chunk]:
    return (chunk for chunk in column.chunks if len(chunk))


def _is_plain(chunk: Chunk, inside_matters: bool) -> bool:
    """Tell whether no cell is empty, and none has a special byte: at its ends, or anywhere."""
    offsets, data = _offsets_and_bytes(chunk)
    if not np.all(offsets[1:] > offsets[:-1]):
        return False
    own = data[offsets[0] : offsets[-1]]
    if own.min() >= ord("0") and own.max() <= ord("~"):  # Much faster than the look-ups.
        return True
    if inside_matters:
        return not _IS_SPECIAL[own].any()
    ends = np.concatenate([offsets[:-1], offsets[1:] - 1])
    return not _IS_SPECIAL.take(data.take(ends)).any()


def _parse(
    data: bytes, start: int, delimiter: str, types: Sequence[pyarrow.DataType]
) -> list[Column] | None:
    """Parse the columns, or return `None` if the rows are irregular.

    `SPACES` must be single tabs, or else single spaces.
    """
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
    """Tell whether a number is like 007, 0x7 or -0, which Arrow takes for 7 or 0 and we do not."""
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


def number_columns(
    data: bytes, start: int, delimiter: str, dtypes: Sequence[DTypeLike]
) -> list[np.ndarray] | None:
    """Return the columns, parsed straight into numbers of these types."""
    if _has_padded_number(data, start):
        return None
    columns = _parse(data, start, delimiter, [pyarrow.from_numpy_dtype(dtype) for dtype in dtypes])
    numbers = None
    if columns:
        numbers = [
            np.concatenate([chunk_values(chunk, dtype) for chunk in _chunks(column)])
            for column, dtype in zip(columns, dtypes)
        ]
    del columns
    pyarrow.default_memory_pool().release_unused()
    return numbers


def text_columns(data: bytes, start: int, delimiter: str, width: int) -> list[Column] | None:
    """Return the columns as trimmed text."""
    import pyarrow.compute

    is_spaced = delimiter == SPACES
    has_quotes = data.find(b'"', start) >= 0
    if is_spaced and (has_quotes or data.find(b"#", start) >= 0):
        return None
    if data.find(b"#", start) >= 0 and re.compile(TRAILING_COMMENT.encode()).search(data, start):
        return None
    columns = _parse(data, start, delimiter, [pyarrow.string()] * width)
    if columns is None:
        return None

    for number, column in enumerate(columns):
        # Unless it is quoted, a cell between other delimiters holds no line end.
        if all(_is_plain(chunk, is_spaced or has_quotes) for chunk in _chunks(column)):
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
        numbers = chunk_values(chunk.cast(pyarrow.int64()), np.int64)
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
        return chunk_values(chunk.cast(pyarrow.float64()), np.float64)
    except pyarrow.ArrowInvalid:
        return None


def convert_chunks(
    column: Column, convert: Callable[[Chunk], np.ndarray | None]
) -> np.ndarray | None:
    chunks = list(_chunks(column))
    if not chunks or convert(chunks[0].slice(0, 100)) is None:  # Most failures show at once.
        return None
    with portion(0.3):
        parts = run_in_threads(convert, [(chunk,) for chunk in chunks])
    converted = [part for part in parts if part is not None]
    return np.concatenate(converted) if len(converted) == len(parts) else None


def plain_integers(column: Column) -> Int64s | None:
    """Return a column's integers, if every cell is one exactly as Python would print it."""
    return convert_chunks(column, _chunk_integers)


def reals(column: Column) -> Float64s | None:
    return convert_chunks(column, _chunk_reals)


def _interleaved(sources: Chunk, targets: Chunk) -> name_table.Texts:
    """Return the ends of some edges in the order of reading: each source, and then its target."""
    starts = np.empty(2 * len(sources), np.int64)
    stops = np.empty_like(starts)
    parts = []
    n_bytes = 0
    for side, chunk in enumerate((sources, targets)):
        offsets, data = _offsets_and_bytes(chunk)
        parts.append(data[offsets[0] : offsets[-1]])
        np.add(offsets[:-1], n_bytes - np.int64(offsets[0]), out=starts[side::2])
        np.add(offsets[1:], n_bytes - np.int64(offsets[0]), out=stops[side::2])
        n_bytes += len(parts[-1])
    spare_word = np.zeros(name_table.WORD_BYTES, np.uint8)
    return name_table.Texts(np.concatenate([*parts, spare_word]), starts, stops)


def _number_by_table(sources: Column, targets: Column) -> tuple[list[str], Int32s]:
    table = name_table.NameTable()
    numbers = np.empty((2, len(sources)), np.int32)
    row = 0
    for batch in pyarrow.Table.from_arrays([sources, targets], ["", " "]).to_batches(_ROWS_AT_ONCE):
        if not len(batch):
            continue
        with portion(len(batch) / (len(sources) - row)):
            found = table.number(_interleaved(*batch.columns))
        numbers[:, row : row + len(batch)] = found.reshape(-1, 2).T
        row += len(batch)
    return table.names(), numbers


def distinct_texts(column: Column) -> tuple[list[str | None], Int32s]:
    """Return a column's distinct texts, and each row's position among them."""
    chunks = list(_chunks(column))
    if not chunks:
        return [], np.zeros(0, np.int32)
    if not pyarrow.types.is_dictionary(column.type):
        texts = pyarrow.chunked_array(chunks).cast(pyarrow.large_string())
        encoded = texts.dictionary_encode("encode").chunks  # One dictionary for all chunks.
        codes = np.concatenate([chunk_values(chunk.indices, np.int32) for chunk in encoded])
        return encoded[-1].dictionary.to_pylist(), codes

    dictionaries = [chunk.dictionary.cast(pyarrow.large_string()) for chunk in chunks]
    missing = pyarrow.nulls(1 if column.null_count else 0, pyarrow.large_string())
    texts, new_codes = distinct_texts(pyarrow.chunked_array([*dictionaries, missing]))
    parts = []
    first_code = 0
    for chunk, dictionary in zip(chunks, dictionaries):
        own = chunk.indices.cast(pyarrow.int32()).fill_null(len(new_codes) - 1 - first_code)
        parts.append(new_codes[first_code:][chunk_values(own, np.int32)])
        first_code += len(dictionary)
    return texts, np.concatenate(parts)


def _in_order_of_reading(texts: list[str | None], codes: Int32s) -> tuple[list[str], Int32s]:
    """Renumber texts in the order of reading, and drop the unused ones.

    `codes` has the sources in one row and the targets in another.
    """
    first_seen = np.full(len(texts), codes.size)
    for side in range(2):
        np.minimum.at(first_seen, codes[side], np.arange(side, codes.size, 2))
    order = np.argsort(first_seen)
    used = order[: np.count_nonzero(first_seen < codes.size)]
    return [texts[code] or "" for code in used.tolist()], np.argsort(order).astype(np.int32)[codes]


def _number_by_arrow(sources: Column, targets: Column) -> tuple[list[str], Int32s]:
    if sources.type != targets.type:
        common = pyarrow.dictionary(pyarrow.int32(), pyarrow.large_string())
        sources, targets = sources.cast(common), targets.cast(common)
    texts, codes = distinct_texts(
        pyarrow.chunked_array([*sources.chunks, *targets.chunks], sources.type)
    )
    return _in_order_of_reading(texts, codes.reshape(2, -1))


def number_ends(sources: Column, targets: Column) -> NumberedEdges:
    """Number two columns of names in the order of reading. Either both are coded, or neither."""
    is_coded = pyarrow.types.is_dictionary(sources.type)
    by_table = not is_coded and name_table.repays(2 * len(sources))
    names, numbers = (_number_by_table if by_table else _number_by_arrow)(sources, targets)
    return NumberedEdges(names_from_text(names), *numbers)
