"""The nodes and edges behind a DeltaCon difference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, to_host
from ...graph.pairing import matrix_over
from .pair import DeltaConResult, Pair
from .system import distance_scale


@dataclass(frozen=True, repr=False)
class DeltaConChanges(DeltaConResult):
    """Nodes and edges come largest score first. Nodes that are not listed score 0."""

    nodes: list[Any]
    node_scores: Array
    edges: list[tuple[Any, Any]]
    edge_scores: Array
    edge_weights: Array
    """Each edge's weight in the first graph and in the second; 0 where it is absent."""

    def __repr__(self) -> str:
        counts = f"{len(self.nodes):,} nodes, {len(self.edges):,} edges"
        return f"DeltaConChanges({counts}, similarity={self.similarity:.6g})"


def _changed_edges(pair: Pair) -> tuple[np.ndarray, np.ndarray]:
    """Their ends, and their two weights."""
    if not len(pair.names):
        return np.zeros((0, 2), np.int64), np.zeros((0, 2))
    matrices = [matrix_over(graph, pair.names).to_scipy() for graph in pair.graphs]
    ends = np.transpose((matrices[0] != matrices[1]).nonzero())
    if not any(graph.directed for graph in pair.graphs):
        ends = ends[ends[:, 0] <= ends[:, 1]]
    return ends, np.transpose([matrix[tuple(ends.T)] if len(ends) else [] for matrix in matrices])


def deltacon_changes(
    a: Any,
    b: Any,
    *,
    groups: Any = "auto",
    seed: int = 0,
    coupling: str | float = "per-graph",
    tol: float = 1e-6,
    dtype: Any = "float64",
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> DeltaConChanges:
    """`deltacon`, and with it the nodes and edges that are most to blame, at the same cost.

    A node at which an edge was added, removed or reweighted scores the root-Euclidean distance
    between its rows of the two affinity matrices. Such an edge scores the sum of its ends.

    >>> import networkx as nx
    >>> deltacon_changes(nx.path_graph("abcd"), nx.cycle_graph("abcd")).edges
    [('a', 'd')]
    """
    target = Target.of(backend, device)
    pair = Pair(a, b, groups, seed, coupling, tol, dtype)
    ends, weights = _changed_edges(pair)
    nodes = np.unique(ends)

    def job(chosen: Backend) -> DeltaConChanges:
        xp, rows = chosen.device.xp, chosen.device.asarray(nodes, "int64")
        squares, total, sweeps = np.zeros(len(pair.names)), 0.0, 0
        for block in pair.blocks(chosen, progress):
            gaps = xp.sqrt(block.affinities[0][rows]) - xp.sqrt(block.affinities[1][rows])
            squares[nodes] += to_host(xp.sum(gaps * gaps, axis=1))
            total, sweeps = total + block.squared_distance, max(sweeps, block.sweeps)
        scores = distance_scale(pair.coupling) * np.sqrt(squares)
        ranked = nodes[np.argsort(-scores[nodes], kind="stable")]
        order = np.argsort(-(edge_scores := scores[ends].sum(axis=1)), kind="stable")
        return DeltaConChanges(
            **vars(pair.result(total, sweeps, chosen.name)),
            nodes=pair.names[ranked].tolist(),
            node_scores=pair.origin.asarray(scores[ranked]),
            edges=list(zip(*pair.names[ends[order].T].tolist())),
            edge_scores=pair.origin.asarray(edge_scores[order]),
            edge_weights=pair.origin.asarray(weights[order]),
        )

    return target.run(job, pair.seconds, pair.origin)
