"""The trees of many nodes, in one or both directions of edge."""

from collections.abc import Sequence

import numpy as np

from ...backends.workload import Operation, Workload
from ...compiled.sorting import classes_of_segments
from ...core.keys import Classes, classes_of_keys, pack_pairs
from ...core.sparse import Csr
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ...graph.graph import Graph
from ...graph.isomorphism.refinement import refine_colors
from .options import NedOptions
from .shapes import Trees, grow_trees

_CLOSED_FORM_LEVELS = 3
_REFINEMENT_ROUNDS = 3


def _parent_priorities(outward: Csr, inward: Csr) -> Int64s:
    """Return a rank for each node as a parent: by degree, then by ever wider neighbourhoods."""
    keys = [outward.row_lengths() + inward.row_lengths()]
    for _ in range(_REFINEMENT_ROUNDS):
        keys.append(refine_colors(keys[-1], (outward, inward)))
    ranks = np.empty(outward.n_rows, np.int64)
    ranks[np.lexsort(keys[::-1])] = np.arange(outward.n_rows)
    return ranks


def _twins(directions: list[Csr], roots: Int64s, options: NedOptions) -> Classes:
    """Return the classes of twin roots, which have the same neighbours and so the same trees.

    It pays for deep trees, where each leaf of a hub would hold all the others.
    """
    if options.levels <= _CLOSED_FORM_LEVELS:
        return Classes.singletons(len(roots))
    lists = [neighbors.take_rows(roots) for neighbors in directions]
    keys = [classes_of_segments(rows.indptr, rows.indices).class_of for rows in lists]
    return classes_of_keys(pack_pairs(keys[0], keys[-1]))


class Forest:
    """The trees of chosen nodes. Nodes whose trees are equal in all directions share a *class*.

    Attributes:
        class_of: Each root's class.
        directions: For the out-trees and any in-trees, the shapes, and each class's shape.
        weights: The costs of edits on each level, or `None` if every edit costs 1.
        bound_is_exact: Whether the trees are so shallow that the lower bound is their distance.
        dtype: The type of the distances.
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
        """Grow the trees of `roots`, which are nodes of `batch`. That holds the `graphs`."""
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

        twins = _twins(directions, roots, options)
        grown = [
            grow_trees(
                neighbors,
                priorities,
                roots[twins.representatives],
                options,
                describe_node,
                progress,
            )
            for neighbors in directions
        ]
        classes = classes_of_keys(pack_pairs(grown[0].shape_of, grown[-1].shape_of))
        depth = max(int(trees.shapes.depths.max(initial=1)) for trees in grown)
        self.class_of = classes.class_of[twins.class_of]
        self.directions = [
            Trees(shapes, shape_of[classes.representatives]) for shapes, shape_of in grown
        ]
        self.weights = options.level_weights(depth)
        self.bound_is_exact = depth <= _CLOSED_FORM_LEVELS
        self.dtype = np.int64 if self.weights is None else np.float64

    def workload(self, n_pairs: int) -> Workload:
        bounding = (Operation.OVERLAPS, Operation.RANKING)
        if self.bound_is_exact:
            return Workload(1e-7 * n_pairs, bounding)
        return Workload(1e-5 * n_pairs, (Operation.ASSIGNMENTS, *bounding), 1e3 * n_pairs)
