"""A lower bound on TED*, which is exact up to three levels.

For each level, with `a` and `b` the sorted child counts, the padding below is `|sum a - sum b|`
and at least `min(sum a, sum b) - sum min(a, b)` children must move. Both are sizes of multiset
intersections, so a block of bounds is a backend's `overlap`.
"""

import numpy as np

from ...backends.base import Backend
from ...core.devices import to_host
from ...core.sparse import Csr
from .shapes import Shapes


class LowerBound:
    """Of any shapes against the fixed shapes `others`."""

    def __init__(self, backend: Backend, shapes: Shapes, others: np.ndarray) -> None:
        self._backend, self._others = backend, others
        self._counts, self._feature_levels = shapes.features
        levels = shapes.levels_of_sizes.astype(np.int32)
        self._sizes = Csr(shapes.level_sizes.indptr, levels, shapes.level_sizes.indices)
        self._totals = self._sizes.row_sums().astype(np.int32)
        self._depth = int(shapes.depths.max())
        self._count_index, self._size_index = (
            matrix.take_rows(others).transposed(n_features).to_device(backend.device)
            for matrix, n_features in (
                (self._counts, len(self._feature_levels)),
                (self._sizes, self._depth),
            )
        )

    def _overlap(self, queries: Csr, index: Csr) -> np.ndarray:
        return to_host(self._backend.overlap(queries, index, len(self._others)))

    def block(self, queries: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        counts, sizes = self._counts.take_rows(queries), self._sizes.take_rows(queries)
        if weights is None:
            # Each level costs max(sum a, sum b) - sum min(a, b). The root's own level cancels.
            bounds = self._overlap(counts, self._count_index)
            bounds += self._overlap(sizes, self._size_index)
            np.subtract(self._totals[self._others], bounds, out=bounds)
            bounds += self._totals[queries, None] - 1
            return bounds
        bounds = np.zeros((len(queries), len(self._others)))
        # In the order of the full algorithm, so that rounding cannot lift a bound above its value.
        for level in range(self._depth - 2, -1, -1):
            below = self._sizes.filter_entries(self._sizes.indices == level + 1).row_sums()
            a, b = below[queries, None], below[self._others]
            own = counts.filter_entries(self._feature_levels[counts.indices] == level)
            moves = np.minimum(a, b) - self._overlap(own, self._count_index)
            bounds += weights[0, level + 1] * np.abs(a - b) + weights[1, level] * moves
        return bounds
