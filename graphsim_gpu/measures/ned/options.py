"""NED's options, checked once for every call that takes them."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.options import one_of, whole_number
from ...core.types import Float64s

Tree: TypeAlias = Literal["bfs", "unfolding"]
LevelWeightsLike: TypeAlias = Literal["upper-bound"] | ArrayLike


class LevelWeights(NamedTuple):
    """The costs of edits. Both are float64, (at least n_levels,).

    Attributes:
        padding: The cost of inserting or deleting a node of each level.
        moves: The cost of moving a child from one node of each level to another.
    """

    padding: Float64s
    moves: Float64s


class NedOptions:
    """The options of `ned`, checked."""

    def __init__(
        self, *, levels: int = 3, tree: Tree = "bfs", level_weights: LevelWeightsLike | None = None
    ) -> None:
        self.levels = whole_number("levels", levels)
        self.unfolds = one_of("tree", tree, ("bfs", "unfolding")) == "unfolding"
        self._bounds_tree_edits = isinstance(level_weights, str)
        self._given_weights = None
        if isinstance(level_weights, str):
            one_of("level_weights", level_weights, ("upper-bound",))
        elif level_weights is not None:
            self._given_weights = _checked_weights(level_weights, self.levels)

    def level_weights(self, depth: int) -> LevelWeights | None:
        """Return the weights for trees of up to `depth` levels, or `None` if every edit costs 1."""
        if self._bounds_tree_edits:
            moves = np.arange(4, 4 * depth + 1, 4, dtype=np.float64)
            return LevelWeights(padding=np.ones(depth), moves=moves)
        return self._given_weights


def _checked_weights(given: ArrayLike, n_levels: int) -> LevelWeights:
    try:
        weights = np.array(given, float, order="C")
    except (TypeError, ValueError):
        weights = np.zeros(0)
    has_shape = weights.ndim == 2 and len(weights) == 2 and weights.shape[1] >= n_levels
    if not (has_shape and np.all((weights >= 0) & np.isfinite(weights))):
        raise InputError(
            f"level_weights must be 'upper-bound' or (padding, moves), each with a weight "
            f"of 0 or more for each of the {n_levels} levels, from the root down"
        )
    return LevelWeights(*weights)
