"""Tables of nothing but plainly written numbers, parsed straight into arrays.

A large one goes through a kernel, which takes only the strictest form: one delimiter between
fields, and no blank line, space or comment. Arrow takes a little more, and the rest is left to be
read as text. An integer must be written as Python prints it, since it may be a node's name.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.simd import get_item, set_item
from ...core.segments import offsets_of
from ...core.types import Bytes, Float64s, Int32s, Int64s
from ...runtime.progress import portion
from ...runtime.threads import run_in_threads
from .decimals import digit_at, powers_of_ten, scan_real
from .fields import SPACES

_DTYPES = (np.int32, np.int64, np.float64)
_NARROW, _WIDE, _REAL = range(3)
"""These are the kinds of column, as positions in `_DTYPES`."""
_MOST_NARROW_DIGITS = 9
_MOST_WIDE_DIGITS = 18
_SAMPLE_BYTES = 10_000
_PIECE_BYTES = 2**20
_ARROW_NANOSECONDS_PER_BYTE = 8
_LINE_FEED = ord("\n")
_CARRIAGE_RETURN = ord("\r")
_MINUS = ord("-")


class _Columns(NamedTuple):
    """Where the kernel writes. The three arrays have the shape (column of that kind, row).

    Attributes:
        kinds: (width,).
        starts: (width,). Each column's flat offset in the array of its kind.
    """

    kinds: Int64s
    starts: Int64s
    narrow: Int32s
    wide: Int64s
    reals: Float64s


@kernel
def _scan_rows(
    columns: _Columns, delimiter: int, powers: Float64s, lines: Bytes, start: int, stop: int
) -> bool:
    """Fill the rows from `start` to `stop`, and return False as soon as anything is irregular.

    Args:
        lines: uint8. Those rows, each with its line feed.
    """
    kinds, starts, narrow, wide, reals = columns
    width = len(kinds)
    position = 0
    for row in range(start, stop):
        for column in range(width):
            kind = get_item(kinds, column)
            cell = get_item(starts, column) + row
            if kind == _REAL:
                real, position = scan_real(lines, position, powers)
                if real != real:
                    return False
                set_item(reals, cell, real)
            else:
                is_negative = get_item(lines, position) == _MINUS
                first = position + int(is_negative)
                position = first
                number = 0
                while digit_at(lines, position) <= 9:
                    number = 10 * number + digit_at(lines, position)
                    position += 1
                n_digits = position - first
                most_digits = _MOST_NARROW_DIGITS if kind == _NARROW else _MOST_WIDE_DIGITS
                is_padded = digit_at(lines, first) == 0 and (n_digits > 1 or is_negative)
                if is_padded or not 0 < n_digits <= most_digits:
                    return False
                if kind == _NARROW:
                    set_item(narrow, cell, -number if is_negative else number)
                else:
                    set_item(wide, cell, -number if is_negative else number)

            is_last = column == width - 1
            if is_last and get_item(lines, position) == _CARRIAGE_RETURN:
                position += 1
            if get_item(lines, position) != (_LINE_FEED if is_last else delimiter):
                return False
            position += 1
    return True


def _pieces_of_lines(data: bytes, start: int) -> list[Bytes]:
    """Cut the body into runs of whole lines, each ending in a line feed and not in blank lines."""
    tail = data[-_SAMPLE_BYTES:]
    stop = len(data) - len(tail) + len(tail.rstrip(b"\r\n"))
    pieces: list[Bytes] = []
    while start < stop:
        end = data.find(b"\n", start + _PIECE_BYTES, stop) + 1
        if not end:
            return [*pieces, np.frombuffer(data[start:stop] + b"\n", np.uint8)]
        pieces.append(np.frombuffer(data, np.uint8, end - start, start))
        start = end
    return pieces


def _count_lines(piece: Bytes) -> int:
    return int(np.count_nonzero(piece == _LINE_FEED))


def _scan(data: bytes, start: int, delimiter: str, kinds: list[int]) -> list[np.ndarray] | None:
    pieces = _pieces_of_lines(data, start)
    with portion(0.1):
        counts = run_in_threads(_count_lines, [(piece,) for piece in pieces])
    row_offsets = offsets_of(np.array(counts)).tolist()
    n_rows = row_offsets[-1]
    if 2 * len(kinds) * n_rows > len(data) + 1:  # Blank lines, for which no room must be taken.
        return None

    ranks = [kinds[:column].count(kind) for column, kind in enumerate(kinds)]
    arrays = [np.empty((kinds.count(kind), n_rows), dtype) for kind, dtype in enumerate(_DTYPES)]
    columns = _Columns(np.array(kinds), n_rows * np.array(ranks), *arrays)
    powers = powers_of_ten() if _REAL in kinds else np.zeros((0, 2))
    scan = partial(_scan_rows.compiled, columns, ord(delimiter), powers)
    if not all(run_in_threads(scan, list(zip(pieces, row_offsets, row_offsets[1:])))):
        return None
    return [arrays[kind][rank] for kind, rank in zip(kinds, ranks)]


def _kind_of(sample: Sequence[bytes]) -> int:
    """Guess a column's kind from its first cells. If a later one does not fit, parsing fails."""
    if re.search(rb"[.eE]", b"".join(sample)):
        return _REAL
    return _NARROW if max(map(len, sample)) < _MOST_NARROW_DIGITS else _WIDE


def number_columns(data: bytes, start: int, delimiter: str, width: int) -> list[np.ndarray] | None:
    """Return the columns of the body at `start`, if its first rows are numbers and the rest too."""
    lines = data[start : start + _SAMPLE_BYTES].splitlines()[:-1]
    is_spaced = delimiter == SPACES
    rows = [line.split(None if is_spaced else delimiter.encode()) for line in lines if line]
    if not rows or re.search(rb"[^-+.,;|eE0-9\s]", b"".join(lines)):
        return None
    if any(len(row) != width for row in rows):
        return None

    kinds = [_kind_of(sample) for sample in zip(*rows)]
    if _scan_rows.beats_numpy(_ARROW_NANOSECONDS_PER_BYTE * (len(data) - start)):
        mark = "\t" if is_spaced and b"\t" in lines[0] else delimiter
        if columns := _scan(data, start, mark, kinds):
            return columns
    from . import arrow_text

    return arrow_text.number_columns(data, start, delimiter, [_DTYPES[kind] for kind in kinds])
