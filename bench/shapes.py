"""Random graphs of the shapes on which DeltaCon behaves differently, as shuffled lists of edges."""

import math

import numpy as np

from graphsim_gpu.core.keys import pack_pairs, unpack_pairs
from graphsim_gpu.graph.synthetic import Edges, heavy_tailed_edges


def _distinct(sources: np.ndarray, targets: np.ndarray, random: np.random.Generator) -> Edges:
    keys = np.unique(pack_pairs(np.minimum(sources, targets), np.maximum(sources, targets)))
    low, high = unpack_pairs(random.permutation(keys))
    return low[low != high], high[low != high]


def heavy_tailed(n_nodes: int, seed: int = 0) -> Edges:
    return heavy_tailed_edges(n_nodes, 10 * n_nodes, seed)


def uniform(n_nodes: int, seed: int = 0) -> Edges:
    random = np.random.default_rng(seed)
    return _distinct(*random.integers(n_nodes, size=(2, 6 * n_nodes)), random)


def tree_with_hubs(n_nodes: int, seed: int = 0) -> Edges:
    """Each node hangs under an earlier one, and far more often under one of the first."""
    random = np.random.default_rng(seed)
    children = np.arange(1, n_nodes)
    parents = (children * random.random(n_nodes - 1) ** 2).astype(int)
    names = random.permutation(n_nodes)
    return _distinct(names[children], names[parents], random)


def roads(n_nodes: int, seed: int = 0) -> Edges:
    """A square grid less a third of its edges."""
    random = np.random.default_rng(seed)
    side = math.isqrt(n_nodes)
    grid = np.arange(side * side).reshape(side, side)
    sources = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    targets = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])
    is_kept = random.random(len(sources)) < 2 / 3
    return _distinct(sources[is_kept], targets[is_kept], random)


def kronecker(power: int, seed: int = 0) -> Edges:
    """The Kronecker power of a path of three nodes with self-loops, as in DeltaCon's paper."""
    rows, columns = np.nonzero([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    sources = targets = np.zeros(1, np.int64)
    for _ in range(power):
        sources = (3 * sources[:, None] + rows).ravel()
        targets = (3 * targets[:, None] + columns).ravel()
    return _distinct(sources, targets, np.random.default_rng(seed))
