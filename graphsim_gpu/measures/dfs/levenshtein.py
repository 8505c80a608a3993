"""The Levenshtein distance between what is left of two DFS codes after their common edges cancel.

What is left differs for every pair, so a string library would need two new strings each time.
One kernel cancels and compares instead. Indices are cast to unsigned, which spares Numba the
check for a negative one.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...core.types import Float64s, Int64s
from .minimum import NONE

_STRIP = 64


class Words(NamedTuple):
    """One word for each row of a code: its two node labels, or for an isolated node its one.

    Attributes:
        offsets: int64, (n_graphs + 1,). The offsets of each graph's words.
        first: int64, (n_words,). A label's code.
        second: int64, (n_words,). A label's code, or `NONE`.
        keys: int64, (n_words,). Equal for words that cancel.
        ranks: int64, (n_words,). How many earlier words of its code have the same key.
    """

    offsets: Int64s
    first: Int64s
    second: Int64s
    keys: Int64s
    ranks: Int64s


class _Scratch(NamedTuple):
    """Scratch, all int64. The first three arrays have `n_symbols` entries, and are 0 between rows.

    Attributes:
        row_counts: How often the row's graph has each key.
        column_counts: How often the column's graph has each key.
        matches: For each symbol, a bit for each place where the strip at hand has it.
        row_text: What is left of the row's code.
        column_text: What is left of the column's code.
        carries: For each symbol of the shorter text, the difference that leaves the last strip.
    """

    row_counts: Int64s
    column_counts: Int64s
    matches: Int64s
    row_text: Int64s
    column_text: Int64s
    carries: Int64s


@inlined
def _add_counts(words: Words, graph: int, counts: Int64s, step: int) -> None:
    """Add `step` to `counts`, int64, (n_symbols,), for the key of each of the graph's words."""
    for word in range(words.offsets[graph], words.offsets[graph + 1]):
        counts[np.uint32(words.keys[word])] += step


@inlined
def _write_uncancelled(words: Words, graph: int, other_counts: Int64s, text: Int64s) -> int:
    """Write the symbols of the words that the other graph does not cancel, and return how many.

    Args:
        other_counts: int64, (n_symbols,). How often the other graph has each key.
        text: int64, with two entries for each word.
    """
    length = 0
    for word in range(words.offsets[graph], words.offsets[graph + 1]):
        # Written in any case, and kept by moving on: a branch here would be mispredicted.
        text[np.uint64(length)] = words.first[word]
        text[np.uint64(length + 1)] = words.second[word]
        is_left = words.ranks[word] >= other_counts[np.uint32(words.keys[word])]
        length += int(is_left) * (1 + int(words.second[word] != NONE))
    return length


@inlined
def _levenshtein(a: Int64s, b: Int64s, matches: Int64s, carries: Int64s) -> int:
    """Return the edit distance of two int64 texts, with scratch arrays as in `_Scratch`.

    This is Myers' bit-parallel algorithm, on strips of 64 symbols of `a`. It
    keeps only the differences between neighbouring cells of the usual table, as bit masks of where
    they are +1 and -1. His names for the masks stand beside ours.
    """
    carries[: len(b)] = 1
    for start in range(0, len(a), _STRIP):
        strip = a[start : start + _STRIP]
        last_bit = len(strip) - 1
        for bit, symbol in enumerate(strip):
            matches[np.uint32(symbol)] |= np.int64(1) << bit
        vertical_plus = np.int64(-1)  # Pv
        vertical_minus = np.int64(0)  # Mv
        for column, symbol in enumerate(b):
            carry_plus = int(carries[column] > 0)
            carry_minus = int(carries[column] < 0)
            equal = matches[np.uint32(symbol)]  # Eq
            vertical = equal | vertical_minus  # Xv
            equal |= carry_minus
            # Unsigned, since LLVM may assume that a signed sum does not overflow.
            carried = np.uint64(equal & vertical_plus) + np.uint64(vertical_plus)
            horizontal = (np.int64(carried) ^ vertical_plus) | equal  # Xh
            horizontal_plus = vertical_minus | ~(horizontal | vertical_plus)  # Ph
            horizontal_minus = vertical_plus & horizontal  # Mh
            leaves_plus = (horizontal_plus >> last_bit) & 1
            leaves_minus = (horizontal_minus >> last_bit) & 1
            carries[column] = leaves_plus - leaves_minus
            horizontal_plus = (horizontal_plus << 1) | carry_plus
            horizontal_minus = (horizontal_minus << 1) | carry_minus
            vertical_plus = horizontal_minus | ~(vertical | horizontal_plus)
            vertical_minus = horizontal_plus & vertical
        for symbol in strip:
            matches[np.uint32(symbol)] = 0

    distance = len(a)
    for column in range(len(b)):
        distance += carries[column]
    return distance


@inlined
def _fill_row(words: Words, graph: int, others: Int64s, out: Float64s, scratch: _Scratch) -> None:
    """Write the distances from `graph` to `others`, int64, (n,), into `out`, float64, (n,)."""
    _add_counts(words, graph, scratch.row_counts, 1)
    for column, other in enumerate(others):
        _add_counts(words, other, scratch.column_counts, 1)
        row_length = _write_uncancelled(words, graph, scratch.column_counts, scratch.row_text)
        column_length = _write_uncancelled(words, other, scratch.row_counts, scratch.column_text)
        _add_counts(words, other, scratch.column_counts, -1)
        longer = scratch.row_text[:row_length]
        shorter = scratch.column_text[:column_length]
        if row_length < column_length:
            longer, shorter = shorter, longer
        out[column] = _levenshtein(longer, shorter, scratch.matches, scratch.carries)
    _add_counts(words, graph, scratch.row_counts, -1)


@kernel
def fill_rows(
    words: Words,
    rows: Int64s,
    columns: Int64s,
    only_above_diagonal: bool,
    n_symbols: int,
    most_words: int,
    out: Float64s,
    start: int,
    stop: int,
) -> None:
    """Fill the rows from `start` to `stop` of a tile.

    Args:
        rows: int64, (n_rows,). Graphs.
        columns: int64, (n_columns,). Graphs.
        n_symbols: Above every label's code and every key.
        most_words: At least the number of words of any graph.
        out: float64, (n_rows, n_columns).
    """
    tables = np.zeros((3, n_symbols), np.int64)
    texts = np.empty((3, 2 * most_words + 2), np.int64)
    scratch = _Scratch(tables[0], tables[1], tables[2], texts[0], texts[1], texts[2])
    for row in range(start, stop):
        first = row + 1 if only_above_diagonal else 0
        _fill_row(words, rows[row], columns[first:], out[row, first:], scratch)
