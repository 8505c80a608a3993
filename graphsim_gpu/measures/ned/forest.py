"""The trees of many nodes, in one or both directions of edge."""

from collections.abc import Sequence

import numpy as np

from ...core.keys import classes_of_keys, pack_pairs
from ...core.sparse import Csr
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ...graph.graph import Graph
from ...graph.refinement import refine_colors
from .options import NedOptions
from .shapes import Trees, grow_trees

_CLOSED_FORM_LEVELS = 3
_REFINEMENT_ROUNDS = 3


def _parent_priorities(outward: Csr, inward: Csr) -> Int64s:
    """A rank for each node as a parent: by degree, then by ever wider neighbourhoods."""
    keys = [outward.row_lengths() + inward.row_lengths()]
    for _ in range(_REFINEMENT_ROUNDS):
        keys.append(refine_colors(keys[-1], (outward, inward)))
    ranks = np.empty(outward.n_rows, np.int64)
    ranks[np.lexsort(keys[::-1])] = np.arange(outward.n_rows)
    return ranks


class Forest:
    """The trees of chosen nodes. Nodes whose trees are equal in all directions share a *class*.

    Attributes:
        class_of: Each root's class.
        directions: For the out-trees and any in-trees, the shapes, and each class's shape.
        weights: `None` if every edit costs 1.
        bound_is_exact: Whether the trees are so shallow that the lower bound is their distance.
        dtype: Of the distances.
    """

    def __init__(
        self,
        graphs: Sequence[Graph],
        batch: GraphBatch,
        roots: Int64s,
        options: NedOptions,
        progress: bool = False,
        with_in_trees: bool = True,
    ) -> None:
        """`batch` holds the `graphs`, and `roots` are nodes of it."""
        directions = [batch.matrix.pattern()]
        if with_in_trees and batch.directed.any():
            directions.append(directions[0].transposed())
        if options.unfolds or options.levels <= 2:  # No node has a choice of parents.
            priorities = np.zeros(batch.matrix.n_rows, np.int64)
        else:
            priorities = _parent_priorities(directions[0], directions[-1])

        def describe_node(node: int) -> str:
            graph = int(batch.graph_of[node])
            return repr(graphs[graph].nodes[node - batch.node_offsets[graph]])

        grown = [
            grow_trees(neighbors, priorities, roots, options, describe_node, progress)
            for neighbors in directions
        ]
        classes = classes_of_keys(pack_pairs(grown[0].shape_of, grown[-1].shape_of))
        depth = max(int(trees.shapes.depths.max(initial=1)) for trees in grown)
        self.class_of = classes.class_of
        self.directions = [
            Trees(shapes, shape_of[classes.representatives]) for shapes, shape_of in grown
        ]
        self.weights = options.level_weights(depth)
        self.bound_is_exact = depth <= _CLOSED_FORM_LEVELS
        self.dtype = np.int64 if self.weights is None else np.float64

    def scipy_seconds(self, n_pairs: int) -> float:
        return n_pairs * (1e-7 if self.bound_is_exact else 1e-5)
