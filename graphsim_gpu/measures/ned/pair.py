"""NED between the nodes of two graphs, and TED* between two trees."""

from collections.abc import Callable, Hashable, Iterable
from typing import SupportsIndex, TypeVar

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, to_host
from ...core.errors import InputError
from ...core.options import whole_number
from ...core.types import DeviceLike, Int64s
from ...graph.batch import GraphBatch
from ...graph.endpoints import as_name_column, positions_in
from ...graph.graph import Graph, result_device_of, storage_of
from ...graph.labels import Labels
from ...graph.names import name_array
from ...io.load import GraphLike, as_unweighted_pair
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.results import remembering
from ...runtime.memory import require_memory
from ..hits import hits_by_name
from ..nearest import Nearest, hit_positions
from .comparison import Comparison
from .forest import Forest
from .options import LevelWeightsLike, NedOptions, Tree
from .parent_arrays import tree_from_parents

Result = TypeVar("Result")


def _chosen_nodes(graph: Graph, names: Iterable[Hashable] | None, option: str) -> Int64s:
    if names is None:
        return np.arange(graph.n_nodes)
    asked = Labels.of(to_host(as_name_column(names, option)))  # A name may be asked for twice.
    positions = positions_in(storage_of(graph).names, name_array(asked.values))
    missing = np.flatnonzero(positions < 0)
    if missing.size:
        raise InputError(f"{option} holds {asked.values[missing[0]]!r}, which is not in that graph")
    return positions[asked.codes]


class _TwoGraphs:
    """Chosen nodes of one graph as rows, and of another or the same as columns."""

    def __init__(
        self,
        a: GraphLike,
        b: GraphLike | None,
        nodes_a: Iterable[Hashable] | None,
        nodes_b: Iterable[Hashable] | None,
        with_in_trees: bool = True,
    ) -> None:
        self.graphs = as_unweighted_pair(a, b)
        self._with_in_trees = with_in_trees
        self.rows = _chosen_nodes(self.graphs[0], nodes_a, "nodes_a")
        self.columns = _chosen_nodes(self.graphs[-1], nodes_b, "nodes_b")
        self.origin = result_device_of(*self.graphs)

    def compare(
        self,
        job: Callable[[Backend, Comparison], Result],
        target: Target,
        options: NedOptions,
        progress: bool,
    ) -> Result:
        """Grow the trees, choose a backend by what they turn out to be, and run `job` on it."""
        batch = GraphBatch.of(self.graphs)
        first_of_last_graph = batch.node_offsets[-2]
        nodes = np.concatenate([self.rows, self.columns + first_of_last_graph])
        roots, root_of = np.unique(nodes, return_inverse=True)
        with target.host_code():
            forest = Forest(self.graphs, batch, roots, options, progress, self._with_in_trees)
        row_classes, column_classes = np.split(forest.class_of[root_of], [len(self.rows)])

        def run(backend: Backend) -> Result:
            return job(backend, Comparison(backend, forest, row_classes, column_classes))

        # Nodes of one class are compared once.
        n_pairs = len(np.unique(row_classes)) * len(np.unique(column_classes))
        return target.run(run, forest.workload(n_pairs), self.origin)

    def matrix(self, target: Target, options: NedOptions, progress: bool) -> np.ndarray:
        n_rows = len(self.rows)
        n_columns = len(self.columns)
        job = f"a matrix of {n_rows:,} x {n_columns:,} distances"
        require_memory(8 * n_rows * n_columns, job, "use ned_nearest, or fewer nodes")
        return self.compare(lambda _, nodes: nodes.matrix(progress), target, options, progress)


def ned(
    a: GraphLike,
    b: GraphLike | None = None,
    *,
    levels: int = 3,
    tree: Tree = "bfs",
    nodes_a: Iterable[Hashable] | None = None,
    nodes_b: Iterable[Hashable] | None = None,
    level_weights: LevelWeightsLike | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Array:
    """Compute the distances between the nodes of two graphs: `ted_star` of the trees around them.

    For directed graphs, the distances of the in-trees and of the out-trees add up. Up to 3 levels
    this is a metric, and a pair costs about its smaller degree. Beyond, it is an upper bound, and
    a pair costs an assignment for each level.

    Args:
        a: A graph, or anything that `as_graph` takes. Names, labels and weights are ignored.
        b: The other graph. By default `a` is compared with itself.
        levels: The trees' depth, counting the root.
        tree: `"bfs"` holds each node once. In `"unfolding"`, a node's children are all its
            neighbours but its parent.
        nodes_a: The names of the nodes for the rows. By default all nodes of `a`.
        nodes_b: The names of the nodes for the columns. By default all nodes of `b`.
        level_weights: The costs of edits at each level, as for `ted_star`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        A matrix of int64, or of float64 with `level_weights`, in the input's framework.

    Raises:
        TooLargeError: If a tree or the matrix is too large.

    References:
        H. Zhu, X. Meng and G. Kollios. NED: An Inter-Graph Node Metric Based On Edit Distance.
        arXiv:1602.02358, 2016.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.ned(nx.path_graph(3), nx.star_graph(3), nodes_b=[0, 1]).tolist()
        [[3, 1], [1, 3], [3, 1]]
    """
    target = Target.of(backend, device)
    options = NedOptions(levels=levels, tree=tree, level_weights=level_weights)
    with target.reading_code():
        pair = _TwoGraphs(a, b, nodes_a, nodes_b)
    return pair.origin.asarray(pair.matrix(target, options, progress))


def ned_nearest(
    a: GraphLike,
    b: GraphLike | None = None,
    *,
    top: int = 5,
    levels: int = 3,
    tree: Tree = "bfs",
    nodes_a: Iterable[Hashable] | None = None,
    nodes_b: Iterable[Hashable] | None = None,
    level_weights: LevelWeightsLike | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Nearest:
    """Find each node's nearest nodes by `ned`, without storing its matrix.

    A lower bound rules out most pairs, and the result is exactly that of a full scan.

    Args:
        a: The graph whose nodes are the queries, or anything that `as_graph` takes.
        b: The graph to search in. By default that is `a`, and each node is among its own nearest.
        top: How many nodes to find for each query.
        levels: The trees' depth, counting the root.
        tree: `"bfs"` or `"unfolding"`, as for `ned`.
        nodes_a: The names of the queries. By default all nodes of `a`.
        nodes_b: The names of the nodes to search among. By default all nodes of `b`.
        level_weights: The costs of edits at each level, as for `ted_star`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        For each query its nearest `indices`, which count within `nodes_b`, and their `distances`.

    References:
        H. Zhu, X. Meng and G. Kollios. NED: An Inter-Graph Node Metric Based On Edit Distance.
        arXiv:1602.02358, 2016.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.ned_nearest(nx.path_graph(3), nx.star_graph(3), top=1).indices.tolist()
        [[1], [0], [1]]
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device)
    top = whole_number("top", top)
    options = NedOptions(levels=levels, tree=tree, level_weights=level_weights)
    with target.reading_code():
        pair = _TwoGraphs(a, b, nodes_a, nodes_b)
    require_memory(32 * len(pair.rows) * min(top, len(pair.columns)), "the result", "lower top")

    def job(chosen: Backend, nodes: Comparison) -> Nearest:
        indices, distances = nodes.nearest(top, progress)
        return Nearest(pair.origin.asarray(indices), pair.origin.asarray(distances), chosen.name)

    found = pair.compare(job, target, options, progress)
    rows, places = hit_positions(found)
    first, second = (storage_of(pair.graphs[side]).names for side in (0, -1))
    hits = hits_by_name(first[pair.rows[rows]], second[pair.columns[places]], are_nodes=True)
    inputs = pair_read((a, b), pair.graphs, weighted=False)
    return remembering(found, provenance("ned_nearest", inputs, given, hits=hits))


def ted_star(
    parents_a: Iterable[SupportsIndex],
    parents_b: Iterable[SupportsIndex],
    *,
    level_weights: LevelWeightsLike | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> int | float:
    """Count the edits between two rooted trees, by TED*.

    An edit inserts or deletes a leaf, or moves a node to another parent in the same level.
    Up to 3 levels this is the true minimum. Beyond, it is the paper's Algorithm 1 with a fixed
    rule for ties: an upper bound that is symmetric, and 0 exactly for isomorphic trees.

    Args:
        parents_a: For each node of one tree, its parent's position, or -1 for the root.
        parents_b: The parents in the other tree.
        level_weights: `(padding, moves)`, each with a cost for every level from the root down: of
            inserting or deleting a node of that level, and of moving one of its children.
            `"upper-bound"` is 1 and 4 i for level i, which bounds the tree edit distance. By
            default every edit costs 1.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        An integer, or a float with `level_weights`.

    Raises:
        InputError: If an array is not a tree.

    References:
        H. Zhu, X. Meng and G. Kollios. NED: An Inter-Graph Node Metric Based On Edit Distance.
        arXiv:1602.02358, 2016.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.ted_star([-1, 0, 0, 1, 1], [-1, 0, 0, 1, 2])
        1
    """
    target = Target.of(backend, device)
    a = tree_from_parents(parents_a, "parents_a")
    b = tree_from_parents(parents_b, "parents_b")
    n_levels = max(a.n_levels, b.n_levels)
    options = NedOptions(levels=n_levels, tree="unfolding", level_weights=level_weights)
    pair = _TwoGraphs(a.graph, b.graph, [a.root], [b.root], with_in_trees=False)
    return pair.matrix(target, options, progress).item()
