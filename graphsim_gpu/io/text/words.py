"""A text as lines of words, found with array operations and without an object for each word."""

import re

import numpy as np
from numpy.typing import NDArray

from ...core.sparse import MAX_INT32
from ...core.types import Bools, Bytes, Int32s, Integers
from ...graph.labels import Labels
from ...runtime.bulk import look_up, over_chunks

_PACKED_BYTES = 8
_SPACE = ord(" ")
_EXCLAMATION_MARKS = np.uint64(0x2121212121212121)
_HIGH_BITS = np.uint64(0x8080808080808080)
_TABLED_KEYS = 2**23
"""Texts of up to three ASCII letters are told apart by a table with a place for each."""


class Words:
    """The words of a text, and its lines that have any. A line's end counts as a word too.

    Attributes:
        first_words: The position of each such line's first word among all words.
        counts: How many words each line has.
    """

    def __init__(self, text: bytes) -> None:
        self._text = b"".join([b" \n", text, b"\n" * _PACKED_BYTES])
        self._bytes = np.frombuffer(self._text, np.uint8)
        self._dtype: type[np.integer] = np.int32 if len(self._text) <= MAX_INT32 else np.int64
        starts, are_line_ends = zip(*over_chunks(self._words_in, len(self._text) - 1))
        self._starts = np.concatenate(starts)
        line_ends: Integers = np.flatnonzero(np.concatenate(are_line_ends)).astype(self._dtype)
        counts = np.diff(line_ends) - 1
        has_words = counts > 0
        self.first_words: Integers = line_ends[:-1][has_words] + 1
        self.counts: Integers = counts[has_words]

    def _words_in(self, chunk: slice) -> tuple[Integers, Bools]:
        """Return the words that start after one of the chunk's bytes, and which are line ends."""
        before = self._bytes[chunk]
        here = self._bytes[chunk.start + 1 : chunk.stop + 1]
        is_line_end = (here == ord("\n")) | (here == ord("\r"))
        places = np.flatnonzero(is_line_end | ((before <= _SPACE) & (here > _SPACE)))
        return (places + chunk.start + 1).astype(self._dtype), is_line_end[places]

    def letters(self) -> Bytes:
        """Return each line's first word if that is one byte long, and else 0."""
        starts = look_up(self._starts, self.first_words)
        return look_up(self._bytes, starts) * (look_up(self._bytes[1:], starts) <= _SPACE)

    def _texts(self, firsts: Integers, counts: Integers) -> list[str]:
        starts = self._starts[firsts].tolist()
        stops = self._starts[firsts + counts].tolist()
        return [self._text[start:stop].decode().rstrip() for start, stop in zip(starts, stops)]

    def lines(self, lines: Integers) -> list[str]:
        return self._texts(self.first_words[lines], self.counts[lines])

    def number_of(self, line: int) -> int:
        """Return a line's number in the file, where empty lines count too."""
        before = self._text[: self._starts[self.first_words[line]]]
        return len(re.findall(rb"\r{0,2}\n|\r", before))

    def _keys_of(self, words: Integers) -> NDArray[np.uint64]:
        """Return a short word's own bytes as its key, or 0 for a longer word."""
        at_every_byte = np.ndarray(
            (len(self._text) - _PACKED_BYTES + 1,), "<u8", self._text, strides=(1,)
        )
        keys = np.empty(len(words), np.uint64)

        def pack(chunk: slice) -> None:
            packed = at_every_byte[self._starts.take(words[chunk])]
            # Subtracting "!" from each byte sets the high bit of the first that is white space.
            gaps = (packed - _EXCLAMATION_MARKS) & ~packed & _HIGH_BITS
            first_gap = gaps & (~gaps + 1)
            keys[chunk] = (packed & ((first_gap >> 7) - 1)) * (gaps != 0)

        over_chunks(pack, len(words), width=4)
        return keys

    def coded(self, firsts: Integers, counts: Integers | None = None) -> tuple[list[str], Int32s]:
        """Return the distinct texts of these words, and each one's position among them.

        Args:
            counts: Each text has so many words, with single spaces between. By default it has one.
        """
        counts = np.broadcast_to(1, len(firsts)) if counts is None else counts
        keys = self._keys_of(firsts)
        is_long = (keys == 0) | (counts > 1)
        long_texts = Labels.of(
            " ".join(text.split()) for text in self._texts(firsts[is_long], counts[is_long])
        )
        keys[is_long] = long_texts.codes.astype(np.uint64) << 8  # No word starts with a zero byte.
        distinct, codes = _factorized(keys)
        texts = [
            key.to_bytes(_PACKED_BYTES, "little").rstrip(b"\0").decode()
            if key & 0xFF
            else str(long_texts.values[key >> 8])
            for key in distinct.tolist()
        ]
        return texts, codes


def _factorized(keys: NDArray[np.uint64]) -> tuple[NDArray[np.uint64], Int32s]:
    """Return the distinct keys, and each key's position among them."""
    if keys.max(initial=0) >= _TABLED_KEYS or len(keys) < _TABLED_KEYS // 100:
        distinct = np.unique(keys)
        return distinct, np.searchsorted(distinct, keys).astype(np.int32)
    places = keys.view(np.int64)
    is_used = np.zeros(_TABLED_KEYS, bool)
    is_used[places] = True
    used = np.flatnonzero(is_used)
    code_of = np.empty(_TABLED_KEYS, np.int32)
    code_of[used] = np.arange(len(used))
    return used.astype(np.uint64), look_up(code_of, places)
