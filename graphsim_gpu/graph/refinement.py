"""Colour refinement: telling nodes apart by ever wider neighbourhoods, whatever their names."""

from collections.abc import Sequence

import numpy as np

from ..core.keys import classes_of_keys, splitmix64
from ..core.sparse import Csr

_MAX_ROUNDS = 64


def refined(colors: np.ndarray, sides: Sequence[Csr]) -> np.ndarray:
    """One round: a hash of each node's colour and the multisets of its neighbours' colours."""
    mixed, result = splitmix64(colors), colors.astype(np.uint64)
    for side in sides:
        running = np.zeros(side.n_entries + 1, np.uint64)
        np.cumsum(mixed[side.indices], out=running[1:])
        result = splitmix64(result) * np.uint64(3) + np.diff(running[side.indptr])
    return result


def _is_equitable(classes: np.ndarray, leaders: np.ndarray, side: Csr) -> bool:
    """Whether every node has the same classes of neighbours as its leader. Hashes can collide."""
    if not np.array_equal(side.row_lengths(), side.row_lengths()[leaders]):
        return False
    in_order = np.sort(side.entry_rows() << 32 | classes[side.indices]).astype(np.int32)
    return np.array_equal(in_order, Csr(side.indptr, in_order).take_rows(leaders).indices)


def equivalent_nodes(labels: np.ndarray, sides: Sequence[Csr]) -> tuple[np.ndarray, np.ndarray]:
    """The first node of each class that no round can split, in order, and each node's class.

    If refinement does not settle soon, every node is a class of its own.
    """
    colors, count = labels, 0
    for _ in range(_MAX_ROUNDS):
        colors = refined(colors, sides)
        if count == (count := len(np.unique(colors))):
            firsts, classes = classes_of_keys(colors)
            leaders = firsts[classes]
            if np.array_equal(labels, labels[leaders]) and all(
                _is_equitable(classes, leaders, side) for side in sides
            ):
                return firsts, classes
            break
    return np.arange(len(labels)), np.arange(len(labels))
