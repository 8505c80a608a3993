"""Numbering millions of text names in order of appearance, by a compiled hash table.

A table of a million names is far larger than the cache, and a plain look-up waits for memory twice:
for the slot, and for the name to compare with. Here both are asked for ahead of time.
The hash only proposes: names are compared in full.

    slots    int64. 0 if empty, or a name's 32-bit hash, and in the low half where its record starts
    records  int64. For each name, its number and length in one word, and then its bytes in words
"""

from typing import NamedTuple

import numpy as np

from ..compiled.decorators import inlined, kernel
from ..compiled.simd import get_item, load_word, prefetch, set_item
from ..core.errors import TooLargeError
from ..core.keys import HASH_FACTOR, LOW_32_BITS
from ..core.sparse import MAX_INT32
from ..core.types import Bytes, Int32s, Int64s
from .names import spelling_of

WORD_BYTES = 8
_LEAD = 24
"""Memory is asked for so many texts ahead."""
_RING = 64
"""The ring of hashes has a power of 2 for its length, above twice the lead."""
_TYPICAL_WORDS = 2
_NAME_END = 0xFF
"""UTF-8 never uses this byte."""
_OTHERWISE_NANOSECONDS = 300
"""Arrow's dictionary encoding, or a `dict`, takes so many nanoseconds for each text."""


class Texts(NamedTuple):
    """Text i is `data[starts[i]:stops[i]]`. A spare word follows the last, to be read with it."""

    data: Bytes
    starts: Int64s
    stops: Int64s


class _Fill(NamedTuple):
    """How much of a table is in use."""

    n_names: int
    n_words: int
    n_bytes: int


@inlined
def _word_at(data: Bytes, position: int, stop: int) -> int:
    """Return the next eight bytes, with zeros for those from `stop` on."""
    n_bits = 8 * min(stop - position, WORD_BYTES)
    return load_word(data, position) & ~(-2 << (n_bits - 1))


@inlined
def _hash_of(data: Bytes, start: int, stop: int) -> int:
    """Return a 32-bit hash of the bytes from `start` to `stop`."""
    mixed = np.int64(stop - start)
    while start < stop:  # A `range` with a step would first divide.
        mixed = (mixed ^ _word_at(data, start, stop)) * HASH_FACTOR
        mixed ^= (mixed >> 32) & LOW_32_BITS
        start += WORD_BYTES
    return int((mixed * HASH_FACTOR) >> 32) & LOW_32_BITS


@inlined
def _is_record_of(records: Int64s, record: int, data: Bytes, start: int, stop: int) -> bool:
    if get_item(records, record) & LOW_32_BITS != stop - start:
        return False
    while start < stop:
        record += 1
        if get_item(records, record) != _word_at(data, start, stop):
            return False
        start += WORD_BYTES
    return True


@inlined
def _likely_slot(slots: Int64s, hashed: int, slot: int) -> int:
    """Return the first slot from `slot` on that has this hash, or is empty."""
    while get_item(slots, slot) and (get_item(slots, slot) >> 32) & LOW_32_BITS != hashed:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _number_texts(
    slots: Int64s, records: Int64s, spelled: Bytes, fill: _Fill, texts: Texts, numbers: Int32s
) -> tuple[int, int, int]:
    """Look each text up, add it if it is new, and return the fill. There must be room for all.

    Args:
        spelled: uint8. The names in order, each followed by `_NAME_END`.
        numbers: int32, (n_texts,). The result.
    """
    n_names, n_words, n_bytes = fill
    data, starts, stops = texts
    mask = len(slots) - 1
    count = len(starts)
    hashes = np.empty(_RING, np.int64)
    # Each turn takes three texts a step further, so that memory works while we do.
    for turn in range(count + 2 * _LEAD):
        if turn < count:
            hashed = _hash_of(data, get_item(starts, turn), get_item(stops, turn))
            set_item(hashes, turn & (_RING - 1), hashed)
            prefetch(slots, hashed & mask)

        if _LEAD <= turn < count + _LEAD:
            hashed = get_item(hashes, (turn - _LEAD) & (_RING - 1))
            record = get_item(slots, _likely_slot(slots, hashed, hashed & mask)) & LOW_32_BITS
            prefetch(records, record)
            prefetch(records, record + _TYPICAL_WORDS)

        text = turn - 2 * _LEAD
        if text < 0:
            continue
        start = get_item(starts, text)
        stop = get_item(stops, text)
        hashed = get_item(hashes, text & (_RING - 1))
        slot = _likely_slot(slots, hashed, hashed & mask)
        record = get_item(slots, slot) & LOW_32_BITS
        while record and not _is_record_of(records, record, data, start, stop):
            slot = _likely_slot(slots, hashed, (slot + 1) & mask)
            record = get_item(slots, slot) & LOW_32_BITS
        if not record:
            record = n_words
            set_item(slots, slot, (hashed << 32) | record)
            set_item(records, record, (n_names << 32) | (stop - start))
            n_names += 1
            n_words += 1
            for position in range(start, stop, WORD_BYTES):
                set_item(records, n_words, _word_at(data, position, stop))
                n_words += 1
            for position in range(start, stop):
                set_item(spelled, n_bytes, get_item(data, position))
                n_bytes += 1
            set_item(spelled, n_bytes, _NAME_END)
            n_bytes += 1
        set_item(numbers, text, get_item(records, record) >> 32)
    return n_names, n_words, n_bytes


@kernel
def _rehash(old_slots: Int64s, slots: Int64s) -> None:
    """Move all names into `slots`, which are more, and empty."""
    mask = len(slots) - 1
    for old_slot in range(len(old_slots)):
        held = get_item(old_slots, old_slot)
        if held:
            slot = (held >> 32) & mask
            while get_item(slots, slot):
                slot = (slot + 1) & mask
            set_item(slots, slot, held)


def _with_room(array: np.ndarray, n_used: int, n_more: int) -> np.ndarray:
    if n_used + n_more <= len(array):
        return array
    grown = np.empty(2 * (n_used + n_more), array.dtype)
    grown[:n_used] = array[:n_used]
    return grown


def repays(n_texts: int) -> bool:
    """Tell whether a `NameTable` is the faster way, start-up included."""
    return _number_texts.beats_numpy(_OTHERWISE_NANOSECONDS * n_texts)


class NameTable:
    """Gives each distinct text the next number."""

    def __init__(self) -> None:
        self._slots = np.zeros(1, np.int64)
        self._records = np.zeros(1, np.int64)  # No record starts at 0, so no full slot is 0.
        self._spelled = np.zeros(0, np.uint8)
        self._fill = _Fill(n_names=0, n_words=1, n_bytes=0)

    def number(self, texts: Texts) -> Int32s:
        """Return each text's number.

        Room is made for all of them, so give some thousands at a time.
        """
        self._make_room(len(texts.starts), len(texts.data))
        numbers = np.empty(len(texts.starts), np.int32)
        arrays = (self._slots, self._records, self._spelled)
        self._fill = _Fill(*_number_texts.compiled(*arrays, self._fill, texts, numbers))
        return numbers

    def number_keys(self, keys: list[str]) -> Int32s:
        """Return the number of each of these Python strings."""
        data, starts, stops = spelling_of(keys)
        padded = np.concatenate([np.frombuffer(data, np.uint8), np.zeros(WORD_BYTES, np.uint8)])
        return self.number(Texts(padded, starts, stops))

    def names(self) -> list[str]:
        """Return the texts by their numbers. They must be valid UTF-8."""
        spelled = self._spelled[: self._fill.n_bytes].tobytes().decode(errors="surrogateescape")
        return spelled.split(bytes([_NAME_END]).decode(errors="surrogateescape"))[:-1]

    def _make_room(self, n_texts: int, n_bytes: int) -> None:
        fill = self._fill
        n_words = 2 * n_texts + n_bytes // WORD_BYTES
        if fill.n_words + n_words > MAX_INT32:
            raise TooLargeError("the distinct names take over 16 GB; use shorter ones, or numbers")
        self._records = _with_room(self._records, fill.n_words, n_words)
        self._spelled = _with_room(self._spelled, fill.n_bytes, n_bytes + n_texts)
        least_slots = 2 * (fill.n_names + n_texts)
        if len(self._slots) < least_slots:
            slots = np.zeros(1 << least_slots.bit_length(), np.int64)
            _rehash.compiled(self._slots, slots)
            self._slots = slots
