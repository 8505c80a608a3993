"""The result of every nearest-neighbour search. Stored pickles name this module."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, Device
from ..core.errors import warn
from ..core.ranking import Ranking
from ..core.results import have_equal_fields
from ..core.types import Bools


@dataclass(frozen=True, repr=False)
class Nearest:
    """The result of `nearest`, `ned_nearest` and `GraphIndex.nearest`. Ties go to the lower index.

    Attributes:
        indices: A row for each query, with the positions of its nearest, nearest first.
        distances: Their distances, in the same shape.
        backend: The name of the backend that ran.
        exact: For edit distance, whether each query's row is proven. Otherwise `None`.
    """

    indices: Array
    distances: Array
    backend: str
    exact: Array | None = None

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        n_queries, top = self.indices.shape
        return f"Nearest({n_queries:,} queries, top {top}, backend={self.backend!r})"


class ProvenRanking(NamedTuple):
    """The ranking of a search that may give up, and for each row whether it is proven."""

    ranking: Ranking
    is_exact: Bools

    def to_user(self, origin: Device, backend: str) -> Nearest:
        if n_unproven := np.count_nonzero(~self.is_exact):
            warn(
                f"the nearest of {n_unproven:,} of {len(self.is_exact):,} queries are not proven: "
                "their rows hold the best found, and .exact marks them. Give a longer timeout, "
                "or lower top"
            )
        indices, distances = map(origin.asarray, self.ranking)
        return Nearest(indices, distances, backend, origin.asarray(self.is_exact))
