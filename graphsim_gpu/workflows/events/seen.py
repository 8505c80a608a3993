"""The snapshots that a monitor was given lately, so that it notices one that comes again."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import warn
from ...graph.names import name_array, stable_hash
from .traffic import Traffic

SNAPSHOT = np.dtype([("name", np.uint64), ("content", np.uint64), ("was_event", np.bool_)])
"""Hashes of a snapshot's name, which is 0 if it has none, and of its edges."""

_MOST_REMEMBERED = 4096
_ALIKE_BY_CHANCE_UNDER = 20
"""Snapshots with fewer edges may be the same by chance."""


def record_of(traffic: Traffic, name: Hashable | None) -> np.ndarray:
    digest = hashlib.blake2b(digest_size=8)
    digest.update(traffic.edge_keys.astype("<u8").data)
    digest.update(traffic.weights.astype("<f8").data)
    record = np.zeros((), SNAPSHOT)
    record["name"] = 0 if name is None else stable_hash(name_array([name]), 0)[0]
    record["content"] = int.from_bytes(digest.digest(), "little")
    return record


@dataclass(eq=False)
class Seen:
    """The records of the latest snapshots, as `SNAPSHOT`."""

    snapshots: np.ndarray = field(default_factory=lambda: np.zeros(0, SNAPSHOT))

    def add(self, record: np.ndarray) -> None:
        self.snapshots = np.append(self.snapshots[1 - _MOST_REMEMBERED :], record)

    def is_repeat(self, record: np.ndarray, name: Hashable | None, n_edges: int) -> bool:
        """Tell whether this snapshot was counted already, and warn if it was or may have been.

        That takes the same name and the same edges, since a job may call all its files alike, and
        a network may stand still. Quiet periods of one name are taken to be different ones.
        """
        alike = self.snapshots[self.snapshots["content"] == record["content"]]
        same = alike[alike["name"] == record["name"]]
        if name is not None and len(same) and n_edges:
            then = "; it was an event then" if same["was_event"].any() else ""
            warn(f"snapshot {name!r} was given before, with the same edges, and is skipped{then}")
            return True
        contents = self.snapshots["content"]
        is_first_repeat = len(alike) == 1 and len(np.unique(contents)) > len(contents) / 2
        if is_first_repeat and n_edges >= _ALIKE_BY_CHANCE_UNDER:
            called = "this snapshot" if name is None else f"snapshot {name!r}"
            warn(
                f"{called} has just the edges of an earlier one, and is counted as a new period; "
                "one that is given twice under one name is skipped"
            )
        return False
