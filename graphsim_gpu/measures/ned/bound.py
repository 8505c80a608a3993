"""A lower bound on TED*, which is exact up to three levels.

For each level, with `a` and `b` the sorted child counts, the padding below is `|sum a - sum b|`
and at least `min(sum a, sum b) - sum min(a, b)` children must move. Both come from sizes of
multiset intersections, so a block of bounds is a backend's `overlap`.
"""

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, Array
from ...core.sparse import Csr
from ...core.types import Int64s
from .options import LevelWeights
from .shapes import Shapes


class LowerBound:
    """Bounds the distance from any shapes to the fixed shapes `targets`, which are indexed once."""

    def __init__(self, backend: Backend, shapes: Shapes, targets: Int64s) -> None:
        def index_of(matrix: Csr, n_tokens: int) -> Csr:
            return matrix.take_rows(targets).transposed(n_tokens).to_device(backend.device)

        self._backend = backend
        self._targets = targets
        self._depth = int(shapes.depths.max())
        self._features = shapes.tokens
        # A second multiset for each shape: its nodes, each counted under its level.
        levels = shapes.level_numbers.astype(np.int32)
        self._level_sizes = Csr(shapes.level_sizes.indptr, levels, shapes.level_sizes.indices)
        self._tree_sizes = self._level_sizes.row_sums().astype(np.int32)
        self._target_sizes = backend.device.asarray(self._tree_sizes[targets])
        self._count_index = index_of(self._features.counts, len(self._features.level_of))
        self._size_index = index_of(self._level_sizes, self._depth)

    def block(self, queries: Int64s, weights: LevelWeights | None) -> Array:
        """Return the bounds as (query, target), on the device: int32, or float64 if weighted.

        A device without float64 gets weighted bounds on the host, since they must not round up.
        """
        return self._unweighted(queries) if weights is None else self._weighted(queries, weights)

    def _overlap(self, queries: Csr, index: Csr) -> Array:
        return self._backend.overlap(queries, index, len(self._targets))

    def _unweighted(self, queries: Int64s) -> Array:
        """Return the bounds at unit costs, where a level costs `max(sum a, sum b) - sum min(a, b)`.

        Over all levels the maxima add up to both trees' sizes, less the overlap of their levels'
        sizes, less 1 for the root. The arithmetic is in place, since the block is large.
        """
        device = self._backend.device
        bounds = self._overlap(self._features.counts.take_rows(queries), self._count_index)
        bounds += self._overlap(self._level_sizes.take_rows(queries), self._size_index)
        device.xp.subtract(self._target_sizes, bounds, out=bounds)
        bounds += device.asarray(self._tree_sizes[queries, None] - 1)
        return bounds

    def _weighted(self, queries: Int64s, weights: LevelWeights) -> Array:
        device = self._backend.device if self._backend.device.has_float64 else HOST
        counts = self._features.counts.take_rows(queries)
        bounds = device.zeros((len(queries), len(self._targets)), "float64")
        # Levels are added in TED*'s order, so that rounding cannot lift a bound above its value.
        for level in range(self._depth - 2, -1, -1):
            is_below = self._level_sizes.indices == level + 1
            n_children = self._level_sizes.filter_entries(is_below).row_sums()
            ours = device.asarray(n_children[queries, None])
            theirs = device.asarray(n_children[self._targets])
            own_counts = counts.filter_entries(self._features.level_of[counts.indices] == level)
            staying = device.asarray(self._overlap(own_counts, self._count_index))
            moves = float(weights.moves[level]) * (device.xp.minimum(ours, theirs) - staying)
            padding = float(weights.padding[level + 1]) * abs(ours - theirs)
            bounds += padding + moves
        return bounds
