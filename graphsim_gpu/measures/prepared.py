"""What a measure gives the workflows: a collection, ready for any tile of its distance matrix."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backends.base import Backend
from ..core.types import Int64s, Integers


class TileResult(NamedTuple):
    """A rectangle of the distance matrix.

    Attributes:
        distances: On the host. Of a tile on the diagonal, only the part above it counts.
        backend: The name of what really ran.
        warnings: Returned and not issued, since a worker's would never reach the user.
    """

    distances: np.ndarray
    backend: str
    warnings: Sequence[str] = ()


class NoOptions:
    """The options of a measure that has none."""


class Prepared(ABC):
    """Made from a `GraphSet` and the measure's options. It pickles, to go to each worker once.

    Attributes:
        duplicate_keys: (n_graphs,). Graphs with equal keys are interchangeable, and only the first
            of them is compared.
        lengths: (n_graphs,). How much each graph adds to the *length* of a tile's edge, in a unit
            of the measure's choice, such as nodes.
    """

    duplicate_keys: Integers
    lengths: Integers

    @abstractmethod
    def max_tile_length(self, memory: int) -> int:
        """Of a square tile that takes about a second, and at most `memory` bytes."""

    @abstractmethod
    def tile_bytes(self, length: int) -> int:
        """What a square tile of this length needs."""

    @abstractmethod
    def scipy_seconds(self, rows: Int64s, columns: Int64s) -> float:
        """A rough time for all pairs of these graphs, by which `auto` picks a backend."""

    @abstractmethod
    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        """The distances between these graphs. On the diagonal, `rows is columns`."""


def pairs_in_tile(rows: Int64s, columns: Int64s) -> tuple[Int64s, Int64s]:
    """The positions that a tile must fill: all, or if it is on the diagonal, those above it."""
    if rows is columns:
        i, j = np.triu_indices(len(rows), 1)
        return i, j
    return np.divmod(np.arange(len(rows) * len(columns)), len(columns))
