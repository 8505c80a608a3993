"""Running sums for many keys, in bounded memory."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...core.caching import cached_property
from ...core.segments import offsets_of
from ...core.types import Bools, Float64s, Int32s, Int64s, Integers
from .traffic import Keys

_LEAST_ROOM = 2**14
_KEPT_SHARE = 0.75
"""A full ledger keeps this share of its room, so that it is not cleared in every period."""
_MOST_RECENT_SHARE = 0.15
_DIRECTORY_FROM_RATIO = 16
"""In an index of so many times their number, keys lie too far apart for a fast binary search."""
_MOST_STEPS = 3
_NOWHERE = 0
"""This slot stands for every unknown key. Its sums stay 0."""


@dataclass(frozen=True, eq=False)
class _Index:
    """Rising keys, and the slot of each one's sums."""

    keys: Keys
    slots: Int32s

    @cached_property
    def _directory(self) -> tuple[np.uint64, Int32s]:
        """Return a shift that leaves a key's leading bits, and where each run of those begins."""
        n_bits = len(self.keys).bit_length()
        shift = np.uint64(64 - n_bits)
        counts = np.bincount((self.keys >> shift).view(np.int64), minlength=2**n_bits)
        return shift, offsets_of(counts).astype(np.int32)

    def _places_by_directory(self, keys: Keys) -> Integers:
        """Return what `searchsorted` does. Keys are hashes, so few share their leading bits."""
        shift, starts = self._directory
        places = starts.take((keys >> shift).view(np.int64))
        behind = np.flatnonzero(self.keys.take(places, mode="clip") < keys)
        for _ in range(_MOST_STEPS):
            places[behind] += 1
            behind = behind[self.keys.take(places[behind], mode="clip") < keys[behind]]
        places[behind] = np.searchsorted(self.keys, keys[behind])
        return places

    def slots_of(self, keys: Keys, is_lasting: bool = False) -> Int32s:
        """Return each key's slot. An index that `is_lasting` is worth a directory."""
        if not len(self.keys):
            return np.full(len(keys), _NOWHERE, np.int32)
        is_sparse = is_lasting and _DIRECTORY_FROM_RATIO * len(keys) < len(self.keys)
        places = self._places_by_directory(keys) if is_sparse else np.searchsorted(self.keys, keys)
        is_known = self.keys.take(places, mode="clip") == keys
        return np.where(is_known, self.slots.take(places, mode="clip"), _NOWHERE)

    def merged(self, other: "_Index") -> "_Index":
        keys = np.concatenate([self.keys, other.keys])
        order = np.argsort(keys, kind="stable")  # It only has to merge two sorted runs.
        return _Index(keys.take(order), np.concatenate([self.slots, other.slots]).take(order))


_EMPTY_INDEX = _Index(np.zeros(0, np.uint64), np.zeros(0, np.int32))


class Places(NamedTuple):
    """Some rising keys, and their slots in a ledger."""

    keys: Keys
    slots: Int32s

    @property
    def is_known(self) -> Bools:
        return self.slots != _NOWHERE


class Ledger:
    """A few sums for each key. When there are too many keys, the least used go.

    New keys join a small index, which is merged into the large one only now and then. So a period
    takes time by its own keys.

    Args:
        keys: Rising.
        sums: (sum, key).
    """

    def __init__(self, keys: Keys, sums: Float64s) -> None:
        self._table = np.zeros((len(keys) + 1, len(sums)))
        self._table[1:] = sums.T
        self._settled = _Index(keys, np.arange(1, len(keys) + 1, dtype=np.int32))
        self._recent = _EMPTY_INDEX
        self._free_slots = np.zeros(0, np.int32)

    @classmethod
    def empty(cls, n_sums: int) -> "Ledger":
        return cls(np.zeros(0, np.uint64), np.zeros((n_sums, 0)))

    def __len__(self) -> int:
        return len(self._settled.keys) + len(self._recent.keys)

    def _settle(self) -> None:
        if len(self._recent.keys):
            self._settled = self._settled.merged(self._recent)
            self._recent = _EMPTY_INDEX

    def contents(self) -> tuple[Keys, Float64s]:
        """Return what would make this ledger again."""
        self._settle()
        return self._settled.keys, self._table.take(self._settled.slots, axis=0).T

    def look_up(self, keys: Keys) -> tuple[Places, Float64s]:
        """Return the places of some rising keys, and their sums as (sum, key), or 0 if unknown."""
        slots = self._settled.slots_of(keys, is_lasting=True)
        if len(self._recent.keys):
            slots = np.maximum(slots, self._recent.slots_of(keys))
        return Places(keys, slots), np.ascontiguousarray(self._table.take(slots, axis=0).T)

    def _new_slots(self, count: int) -> Int32s:
        if (n_lacking := count - len(self._free_slots)) > 0:
            size = len(self._table)
            new_size = size + max(n_lacking, size // 4)
            self._table.resize((new_size, self._table.shape[1]), refcheck=False)
            added = np.arange(size, new_size, dtype=np.int32)
            self._free_slots = np.concatenate([self._free_slots, added])
        slots, self._free_slots = np.split(self._free_slots, [count])
        return slots

    def add(self, places: Places, amounts: Float64s) -> None:
        """Add amounts, (sum, key), at places that were found since the last change."""
        sums = self._table.take(places.slots, axis=0)
        sums += amounts.T
        new: Int64s = np.flatnonzero(~places.is_known)
        slots = places.slots.copy()
        slots[new] = self._new_slots(len(new))
        # Whole rows are put several times as fast as their items.
        row = np.dtype((np.void, sums.itemsize * sums.shape[1]))
        self._table.view(row).put(slots, sums.view(row))
        self._recent = self._recent.merged(_Index(places.keys[new], slots[new]))
        if len(self._recent.keys) > _MOST_RECENT_SHARE * len(self._settled.keys):
            self._settle()

    def divide(self, divisors: Float64s | float) -> None:
        """Divide all sums by one number, or each kind by its own."""
        self._table /= divisors

    def fit_into(self, room: float, scales: Float64s) -> None:
        """Drop the least used keys. A key's use is the largest of its sums over their `scales`."""
        room = max(room, _LEAST_ROOM)
        if len(self) <= room:
            return
        self._settle()
        keys, slots = self._settled.keys, self._settled.slots
        uses = reduce(np.maximum, (self._table[:, at] / scale for at, scale in enumerate(scales)))
        n_dropped = len(self) - int(_KEPT_SHARE * room)
        is_kept = np.ones(len(self), bool)
        is_kept[np.argpartition(uses.take(slots), n_dropped)[:n_dropped]] = False
        self._settled = _Index(keys[is_kept], slots[is_kept])
        self._free_slots = np.concatenate([self._free_slots, slots[~is_kept]])
