"""NED between the nodes of two graphs, and TED* between two trees.

The compiled modules are imported on first use, because importing them loads Numba.
"""

from typing import Any

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, result_device, to_host
from ...core.errors import InputError
from ...core.options import whole_number
from ...graph.batch import GraphBatch
from ...graph.endpoints import column_of, name_column, positions_in
from ...graph.graph import Graph
from ...graph.labels import Labels
from ...graph.names import name_array
from ...io.load import as_graphs
from ...runtime import memory
from ..nearest import Nearest


def _chosen(graph: Graph, nodes: Any, option: str) -> np.ndarray:
    if nodes is None:
        return np.arange(graph.n_nodes)
    asked = Labels.of(to_host(name_column(nodes, option)))
    positions = positions_in(graph._names, name_array(asked.values))
    if (missing := np.flatnonzero(positions < 0)).size:
        raise InputError(f"{option} holds {asked.values[missing[0]]!r}, which is not in that graph")
    return positions[asked.codes]


class _Pair:
    def __init__(
        self, a: Any, b: Any, nodes_a: Any, nodes_b: Any, backend: str, device: Any
    ) -> None:
        self._target = Target.of(backend, device)
        self._graphs = as_graphs(*([a] if b is None or b is a else [a, b]), weighted=False)
        first, second = self._graphs[0], self._graphs[-1]
        self.rows, self.columns = (
            _chosen(first, nodes_a, "nodes_a"),
            _chosen(second, nodes_b, "nodes_b"),
        )
        self.origin = result_device(first._origin, second._origin)

    def run(
        self, job: Any, settings: tuple[Any, ...], progress: bool, both_ways: bool = True
    ) -> Any:
        """`job(backend, forest, the rows' kinds, the columns' kinds)`."""
        from .forest import Forest, Settings

        union = GraphBatch.of(self._graphs)
        both = np.concatenate([self.rows, self.columns + union.offsets[-2]])
        roots, inverse = np.unique(both, return_inverse=True)
        forest = Forest(self._graphs, union, roots, Settings(*settings), progress, both_ways)
        kinds = np.split(forest.kinds[inverse], [len(self.rows)])
        seconds = forest.scipy_seconds(len(self.rows) * len(self.columns))
        return self._target.run(lambda backend: job(backend, forest, *kinds), seconds, self.origin)

    def matrix(
        self, settings: tuple[Any, ...], progress: bool, both_ways: bool = True
    ) -> np.ndarray:
        from .comparison import Comparison

        job = f"a matrix of {len(self.rows):,} x {len(self.columns):,} distances"
        memory.require_memory(
            8 * len(self.rows) * len(self.columns), job, "use ned_nearest, or fewer nodes"
        )
        return self.run(
            lambda *parts: Comparison(*parts).matrix(progress), settings, progress, both_ways
        )


def ned(
    a: Any,
    b: Any = None,
    *,
    levels: int = 3,
    tree: str = "bfs",
    nodes_a: Any = None,
    nodes_b: Any = None,
    level_weights: Any = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> Array:
    """Distances between the nodes of two graphs: `ted_star` of the trees around them.

    From Zhu, Meng and Kollios (2016). Names, labels and weights are ignored. For directed graphs
    the distances of the in-trees and out-trees add up. Up to 3 levels a pair costs about its
    smaller degree; beyond that, an assignment for each level.

    Args:
        levels: The trees' depth, counting the root.
        tree: `"bfs"` holds each node once. In `"unfolding"` a node's children are all its
            neighbours but its parent.
        nodes_a, nodes_b: The names of the nodes for the rows and columns; by default all.
        level_weights: As for `ted_star`.

    >>> import networkx as nx
    >>> ned(nx.path_graph(3), nx.star_graph(3), nodes_b=[0, 1]).tolist()
    [[3, 1], [1, 3], [3, 1]]
    """
    pair = _Pair(a, b, nodes_a, nodes_b, backend, device)
    return pair.origin.asarray(pair.matrix((levels, tree, level_weights), progress))


def ned_nearest(
    a: Any,
    b: Any = None,
    *,
    top: int = 5,
    levels: int = 3,
    tree: str = "bfs",
    nodes_a: Any = None,
    nodes_b: Any = None,
    level_weights: Any = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> Nearest:
    """For each node of `a`, the `top` nearest columns of `ned`'s matrix, without storing it.

    A lower bound rules out most pairs, and the result is exactly that of a full scan.

    >>> import networkx as nx
    >>> ned_nearest(nx.path_graph(3), nx.star_graph(3), top=1).indices.tolist()
    [[1], [0], [1]]
    """
    from .comparison import Comparison

    top, pair = whole_number("top", top), _Pair(a, b, nodes_a, nodes_b, backend, device)
    memory.require_memory(
        32 * len(pair.rows) * min(top, len(pair.columns)), "the result", "lower top"
    )

    def job(chosen: Backend, *parts: Any) -> Nearest:
        indices, distances = map(
            pair.origin.asarray, Comparison(chosen, *parts).nearest(top, progress)
        )
        return Nearest(indices, distances, chosen.name)

    return pair.run(job, (levels, tree, level_weights), progress)


def _tree_graph(parents: Any, role: str) -> tuple[Graph, int, int]:
    """A parent array as a graph, its root and its number of levels."""
    parents = to_host(column_of(parents, role))
    if parents.dtype.kind not in "iu":
        raise InputError(f"{role} must hold whole numbers: each node's parent, or -1 for the root")
    parents, nodes = parents.astype(np.int64), np.arange(len(parents))
    if (outside := nodes[(parents < -1) | (parents >= len(nodes))]).size:
        raise InputError(
            f"{role}: node {outside[0]} has parent {parents[outside[0]]}, which is no node"
        )
    if len(roots := nodes[parents < 0]) != 1:
        found = f"nodes {roots[0]} and {roots[1]} both have" if len(roots) else "no node has"
        raise InputError(f"{role} is not a tree: {found} parent -1, and a tree has one root")
    ancestors, depths = np.where(parents < 0, nodes, parents), (parents >= 0).astype(np.int64)
    for _ in range(len(nodes).bit_length()):
        ancestors, depths = ancestors[ancestors], depths + depths[ancestors]
    if (lost := ancestors[ancestors != roots[0]]).size:
        raise InputError(f"{role} is not a tree: node {lost[0]} is its own ancestor")
    graph = Graph.from_edges(parents[parents >= 0], nodes[parents >= 0], None, len(nodes), True)
    return graph, int(roots[0]), int(depths.max()) + 1


def ted_star(
    parents_a: Any,
    parents_b: Any,
    *,
    level_weights: Any = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> int | float:
    """The edits between two rooted trees: insert or delete a leaf, or move a node in its level.

    Each tree is an array of its nodes' parents, with -1 for the root. Up to 3 levels this is the
    true minimum. Beyond, it is the paper's Algorithm 1 with a fixed rule for ties: an upper bound
    that is symmetric, and 0 exactly for isomorphic trees.

    Args:
        level_weights: `(padding, moves)`, each with a weight for every level from the root down:
            of inserting or deleting a node of that level, and of moving one of its children.
            `"upper-bound"` is 1 and 4 i for level i, which bounds the tree edit distance.

    >>> ted_star([-1, 0, 0, 1, 1], [-1, 0, 0, 1, 2])
    1
    """
    a, root_a, depth_a = _tree_graph(parents_a, "parents_a")
    b, root_b, depth_b = _tree_graph(parents_b, "parents_b")
    settings = max(depth_a, depth_b), "unfolding", level_weights
    return _Pair(a, b, [root_a], [root_b], backend, device).matrix(settings, progress, False).item()
