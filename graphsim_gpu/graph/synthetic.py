"""Random graphs for the demo, the tests and the benchmarks."""

from typing import NamedTuple

import numpy as np

from ..core.keys import without_repeats
from ..core.types import Int64s
from .graph import Graph


class Edges(NamedTuple):
    sources: Int64s
    targets: Int64s


def heavy_tailed_edges(n_nodes: int, n_edges: int, seed: int = 0, exponent: float = 2.5) -> Edges:
    """Return distinct edges in random order, with a power law of degrees (Chung and Lu's model).

    Node numbers are shuffled, so that neighbours do not lie near each other in memory.
    """
    random = np.random.default_rng(seed)
    node_of_rank = random.permutation(n_nodes)
    # A uniform number to this power falls on each rank as often as the power law asks.
    power = (exponent - 1) / (exponent - 2)
    keys = np.zeros(0, np.int64)
    while len(keys) < n_edges:
        n_drawn = int(1.1 * (n_edges - len(keys))) + 100  # Some will be loops or repeats.
        ranks = random.uniform(1, (n_nodes + 1) ** (1 / power), (2, n_drawn)) ** power
        a, b = node_of_rank[np.minimum(ranks.astype(np.int64), n_nodes) - 1]
        drawn = (np.minimum(a, b) * n_nodes + np.maximum(a, b))[a != b]
        keys = without_repeats(np.sort(np.concatenate([keys, drawn])))
    random.shuffle(keys)
    return Edges(*np.divmod(keys[:n_edges], n_nodes))


def graph_of(edges: Edges, n_nodes: int, kept: slice | Int64s = slice(None)) -> Graph:
    """Return the undirected graph of some of the edges, on all the nodes."""
    sources, targets = edges
    return Graph.from_edges(sources[kept], targets[kept], nodes=range(n_nodes))


def targeted_survivors(edges: Edges, n_nodes: int, n_removed: int, seed: int = 0) -> Int64s:
    """Return the edges left after random nodes in turn lose all theirs, as in DeltaCon's paper."""
    turn_of_node = np.random.default_rng(seed).permutation(n_nodes)
    turn_of_edge = np.minimum(turn_of_node[edges.sources], turn_of_node[edges.targets])
    return np.argpartition(turn_of_edge, n_removed)[n_removed:]
