"""Random graphs for the demo, the self-check and the benchmarks."""

import numpy as np

from .graph import Graph

Edges = tuple[np.ndarray, np.ndarray]


def heavy_tailed_edges(n_nodes: int, n_edges: int, seed: int = 0, exponent: float = 2.5) -> Edges:
    """Distinct edges, in random order, whose degrees follow a power law (Chung and Lu's model).

    Node numbers are shuffled, so that neighbours do not lie near each other in memory.
    """
    random = np.random.default_rng(seed)
    shuffled, power = random.permutation(n_nodes), (exponent - 1) / (exponent - 2)
    keys = np.zeros(0, np.int64)
    while len(keys) < n_edges:
        count = int(1.1 * (n_edges - len(keys))) + 100
        ranks = random.uniform(1, (n_nodes + 1) ** (1 / power), (2, count)) ** power
        a, b = shuffled[np.minimum(ranks.astype(np.int64), n_nodes) - 1]
        drawn = (np.minimum(a, b) * n_nodes + np.maximum(a, b))[a != b]
        keys = np.sort(np.concatenate([keys, drawn]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
    random.shuffle(keys)
    sources, targets = np.divmod(keys[:n_edges], n_nodes)
    return sources, targets


def graph_of(edges: Edges, n_nodes: int, kept: slice | np.ndarray = slice(None)) -> Graph:
    return Graph.from_edges(edges[0][kept], edges[1][kept], nodes=range(n_nodes))


def targeted_survivors(edges: Edges, n_nodes: int, n_removed: int, seed: int = 0) -> np.ndarray:
    """The edges left after random nodes, one by one, lose all theirs, as in DeltaCon's paper."""
    turn = np.random.default_rng(seed).permutation(n_nodes)
    return np.argpartition(np.minimum(turn[edges[0]], turn[edges[1]]), n_removed)[n_removed:]
