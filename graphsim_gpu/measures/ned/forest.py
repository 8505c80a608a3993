"""The trees of many nodes, and the options that define them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError, TooLargeError
from ...core.keys import classes_of_keys
from ...core.options import one_of, whole_number
from ...core.sparse import Csr
from ...graph.batch import GraphBatch
from ...graph.graph import Graph
from .shapes import MAX_TREE, TreeTooLargeError, grow_shapes, priorities

_CLOSED_FORM_LEVELS = 3


@dataclass
class Settings:
    levels: int = 3
    tree: str = "bfs"
    level_weights: Any = None

    def __post_init__(self) -> None:
        self.levels = whole_number("levels", self.levels)
        one_of("tree", self.tree, ("bfs", "unfolding"))
        if isinstance(self.level_weights, str):
            one_of("level_weights", self.level_weights, ("upper-bound",))
        elif self.level_weights is not None:
            try:
                weights = np.array(self.level_weights, float)
            except (TypeError, ValueError):
                weights = np.zeros(0)
            shaped = weights.ndim == 2 and len(weights) == 2 and weights.shape[1] >= self.levels
            if not (shaped and np.all((weights >= 0) & np.isfinite(weights))):
                raise InputError(
                    f"level_weights must be 'upper-bound' or (padding, moves), each with a weight "
                    f"of 0 or more for each of the {self.levels} levels, from the root down"
                )
            self.level_weights = weights

    def weights(self, depth: int) -> np.ndarray | None:
        if isinstance(self.level_weights, str):
            return np.array([np.ones(depth), 4.0 * np.arange(1, depth + 1)])
        return self.level_weights


class Forest:
    """The trees of chosen nodes of some graphs. Nodes with equal trees share a *kind*."""

    def __init__(
        self,
        graphs: Sequence[Graph],
        union: GraphBatch,
        roots: np.ndarray,
        settings: Settings,
        progress: bool,
        both_ways: bool = True,
    ) -> None:
        sides = [Csr(union.matrix.indptr, union.matrix.indices)]
        if both_ways and union.directed.any():
            sides.append(sides[0].transposed())
        needs_priority = settings.tree == "bfs" and settings.levels > 2
        priority = (
            priorities(sides[0], sides[-1])
            if needs_priority
            else np.zeros(sides[0].n_rows * (settings.tree == "bfs"), np.int64)
        )
        levels = min(settings.levels, MAX_TREE + 2)
        try:
            grown = [grow_shapes(side, priority, roots, levels, progress) for side in sides]
        except TreeTooLargeError as error:
            owner = union.owners[error.root]
            name = graphs[owner].nodes[error.root - union.offsets[owner]]
            raise TooLargeError(str(error).format(node=repr(name))) from None
        firsts, self.kinds = classes_of_keys(grown[0][1] << 32 | grown[-1][1])
        self.sides = [(shapes, shape_of[firsts]) for shapes, shape_of in grown]
        depth = max(int(shapes.depths.max(initial=1)) for shapes, _ in self.sides)
        self.weights, self.bound_is_exact = settings.weights(depth), depth <= _CLOSED_FORM_LEVELS
        self.dtype = np.int64 if self.weights is None else np.float64

    def scipy_seconds(self, n_pairs: int) -> float:
        return n_pairs * (1e-7 if self.bound_is_exact else 1e-5)
