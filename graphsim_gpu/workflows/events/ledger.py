"""Running sums for many keys, in bounded memory."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Float64s, Int64s
from .traffic import Keys

_LEAST_ROOM = 2**14
_KEPT_SHARE = 0.75
"""A full ledger keeps this share of its room, so that it is not cleared in every period."""


class Places(NamedTuple):
    """Where some rising keys stand in a ledger, or would be put if they are not `known`."""

    keys: Keys
    rows: Int64s
    is_known: Bools


@dataclass(eq=False)
class Ledger:
    """A few sums for each key. When there are too many keys, the least used go.

    Attributes:
        keys: Rising.
        sums: (sum, key).
    """

    keys: Keys
    sums: Float64s

    @classmethod
    def empty(cls, n_sums: int) -> "Ledger":
        return cls(np.zeros(0, np.uint64), np.zeros((n_sums, 0)))

    def find(self, keys: Keys) -> Places:
        rows = np.searchsorted(self.keys, keys)
        if not len(self.keys):
            return Places(keys, rows, np.zeros(len(keys), bool))
        return Places(keys, rows, self.keys.take(rows, mode="clip") == keys)

    def sums_at(self, places: Places) -> Float64s:
        """Return the sums as (sum, key). They are 0 for a key that is not known."""
        if not len(self.keys):
            return np.zeros((len(self.sums), len(places.keys)))
        return self.sums.take(places.rows, axis=1, mode="clip") * places.is_known

    def add(self, places: Places, amounts: Float64s) -> None:
        """Add amounts, (sum, key), at places that were found since the last change."""
        known = np.flatnonzero(places.is_known)
        for sums, own in zip(self.sums, amounts):
            sums[places.rows[known]] += own[known]
        new = np.flatnonzero(~places.is_known)
        if not len(new):
            return
        new_rows = places.rows[new] + np.arange(len(new))
        is_old = np.ones(len(self.keys) + len(new), bool)
        is_old[new_rows] = False
        keys = np.empty(len(is_old), np.uint64)
        all_sums = np.empty((len(self.sums), len(is_old)))
        for merged, old, added in zip(
            (keys, *all_sums), (self.keys, *self.sums), (places.keys, *amounts)
        ):
            merged[is_old] = old
            merged[new_rows] = added[new]
        self.keys, self.sums = keys, all_sums

    def fit_into(self, room: float, scales: Float64s) -> None:
        """Drop the least used keys. A key's use is the largest of its sums over their `scales`."""
        room = max(room, _LEAST_ROOM)
        if len(self.keys) <= room:
            return
        uses = (self.sums[: len(scales)] / scales[:, None]).max(axis=0)
        n_dropped = len(self.keys) - int(_KEPT_SHARE * room)
        is_kept = np.ones(len(self.keys), bool)
        is_kept[np.argpartition(uses, n_dropped)[:n_dropped]] = False
        self.keys, self.sums = self.keys[is_kept], self.sums.compress(is_kept, axis=1)
