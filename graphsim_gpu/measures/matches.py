"""What a search under a threshold finds, whichever measure it goes by."""

from dataclasses import dataclass, field

import numpy as np

from ..core.types import Int64s


@dataclass(frozen=True, eq=False)
class Matches:
    """The graphs that one query found, best first.

    Attributes:
        indices: The matches' positions in the collection.
        values: Their distances, or their GBDA scores.
        undecided: The positions that were neither ruled in nor out.
    """

    indices: Int64s
    values: np.ndarray
    undecided: Int64s = field(default_factory=lambda: np.zeros(0, np.int64))


def pairs_by_query(rows: Int64s, values: np.ndarray, n_queries: int) -> list[Int64s]:
    """Return the positions of each query's pairs, by rising value and then in their given order.

    Args:
        rows: The query of each pair, in rising order.
    """
    return np.split(np.lexsort((values, rows)), np.searchsorted(rows, np.arange(1, n_queries)))
