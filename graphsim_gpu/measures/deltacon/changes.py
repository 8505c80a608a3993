"""The nodes and edges behind a DeltaCon difference. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, to_host
from ...core.sparse import Csr
from ...core.types import DeviceLike, Float64s, FloatType, Int64s
from ...graph.graph import result_device_of
from ...io.load import GraphLike
from . import dense
from .options import Coupling, DeltaConOptions, Groups
from .pair import DeltaConResult, Pair, PartialResult


@dataclass(frozen=True, repr=False)
class DeltaConChanges(DeltaConResult):
    """The result of `deltacon_changes`. It has the fields of `DeltaConResult`, and these.

    Attributes:
        nodes: The nodes at which an edge changed, highest score first. All others score 0.
        node_scores: Their scores.
        edges: The added, removed or reweighted edges as pairs of names, highest score first.
        edge_scores: Their scores.
        edge_weights: A row for each edge, with its weight in the first graph and in the second.
            It is 0 where the edge is absent.
    """

    nodes: list[Hashable]
    node_scores: Array
    edges: list[tuple[Hashable, Hashable]]
    edge_scores: Array
    edge_weights: Array

    def __repr__(self) -> str:
        counts = f"{len(self.nodes):,} nodes, {len(self.edges):,} edges"
        return f"DeltaConChanges({counts}, similarity={self.similarity:.6g})"


class _ChangedEdges(NamedTuple):
    """Both have the shape (edge, 2): the source and the target, and the old and the new weight."""

    ends: Int64s
    weights: Float64s


def _comparable_matrix(matrix: Csr) -> Array:
    """Sparse, or dense for a small job, which SciPy would take longer to import than to do."""
    if matrix.n_rows > dense.ALWAYS_UP_TO:
        return matrix.to_scipy()
    array = np.zeros((matrix.n_rows, matrix.n_rows))
    array[matrix.entry_rows(), matrix.indices] = 1 if matrix.values is None else matrix.values
    return array


def _changed_edges(pair: Pair) -> _ChangedEdges:
    before, after = map(_comparable_matrix, pair.matrices())
    sources, targets = (before != after).nonzero()
    if not any(graph.directed for graph in pair.graphs):
        is_first_listing = sources <= targets
        sources = sources[is_first_listing]
        targets = targets[is_first_listing]
    weights = np.zeros((0, 2))
    if len(sources):
        weights = np.column_stack([before[sources, targets], after[sources, targets]])
    return _ChangedEdges(np.column_stack([sources, targets]), weights)


def deltacon_changes(
    a: GraphLike,
    b: GraphLike,
    *,
    groups: Groups = "auto",
    seed: int = 0,
    coupling: Coupling = "per-graph",
    tol: float = 1e-6,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> DeltaConChanges:
    """Compute `deltacon`, and at the same cost the nodes and edges that are most to blame.

    A node at which an edge was added, removed or reweighted scores the root-Euclidean distance
    between its rows of the two affinity matrices. Such an edge scores the sum of its ends. With
    groups, the rows are the grouped ones, and may rank the nodes very differently.

    Args:
        a: The graph before, or anything that `as_graph` takes.
        b: The graph after.
        groups: `"auto"`, `"exact"`, a count, or each node's group, as for `deltacon`.
        seed: Varies the hash that puts names into a counted number of groups.
        coupling: `"per-graph"`, `"shared"`, `"fabp"` or a number, as for `deltacon`.
        tol: The relative error allowed in the distance.
        dtype: The type to compute in: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        All that `deltacon` gives, and the changed `nodes` and `edges` with their scores.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.deltacon_changes(nx.path_graph("abcd"), nx.cycle_graph("abcd")).edges
        [('a', 'd')]
    """
    target = Target.of(backend, device)
    options = DeltaConOptions(groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    pair = Pair(a, b, options, target, progress)
    origin = result_device_of(*pair.graphs)
    changed = _changed_edges(pair)
    nodes = np.unique(changed.ends)

    def job(chosen: Backend) -> DeltaConChanges:
        xp = chosen.device.xp
        rows = chosen.device.asarray(nodes, "int64")
        squared_scores = np.zeros(len(pair.names))
        squared_distance = 0.0
        n_sweeps = 0
        for block in pair.blocks(chosen, pair.grouping, progress):
            gaps = xp.sqrt(block.affinities[0][rows]) - xp.sqrt(block.affinities[1][rows])
            squared_scores[nodes] += to_host(xp.sum(gaps * gaps, axis=1))
            squared_distance += block.squared_distance
            n_sweeps = max(n_sweeps, block.n_sweeps)

        node_scores = options.distance_scale * np.sqrt(squared_scores)
        edge_scores = node_scores[changed.ends].sum(axis=1)
        ranked_nodes = nodes[np.argsort(-node_scores[nodes], kind="stable")]
        ranked_edges = np.argsort(-edge_scores, kind="stable")
        sources, targets = pair.names[changed.ends[ranked_edges].T].tolist()
        return DeltaConChanges(
            **vars(pair.result([PartialResult(squared_distance, n_sweeps, chosen.name)])),
            nodes=pair.names[ranked_nodes].tolist(),
            node_scores=origin.asarray(node_scores[ranked_nodes]),
            edges=list(zip(sources, targets)),
            edge_scores=origin.asarray(edge_scores[ranked_edges]),
            edge_weights=origin.asarray(changed.weights[ranked_edges]),
        )

    return target.run(job, pair.scipy_seconds(), origin)
