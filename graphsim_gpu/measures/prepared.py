"""What a measure gives the workflows: a collection, ready for any tile of its distance matrix."""

from abc import ABC, abstractmethod

import numpy as np

from ..backends.base import Backend


class Prepared(ABC):
    """It pickles, so that it can be shipped to workers once."""

    kinds: np.ndarray
    """One key for each graph. Graphs with equal keys are interchangeable, and compared once."""
    sizes: np.ndarray
    """Each graph's share of a tile's side, in any unit."""

    @abstractmethod
    def side(self, memory: int) -> int:
        """The most `sizes` along a tile's side, for about a second of work in `memory` bytes."""

    @abstractmethod
    def bytes_for(self, size: int) -> int:
        """What a tile needs whose sides have this size."""

    @abstractmethod
    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        """A rough time for all these pairs, by which `auto` picks a backend."""

    @abstractmethod
    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        """The distances between these graphs, and any warnings. `rows` may be `columns`."""


def pairs_of(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions that a tile must fill: all, or if it is on the diagonal, those above it."""
    if rows is columns:
        i, j = np.triu_indices(len(rows), 1)
        return i, j
    return np.divmod(np.arange(len(rows) * len(columns)), len(columns))
