"""Other ways to align two undirected graphs, written plainly. They take SciPy matrices."""

import numpy as np
from scipy.optimize import linear_sum_assignment, quadratic_assignment
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist


def _features(matrix: csr_array, nodes: np.ndarray | None = None) -> np.ndarray:
    """Degree, clustering, and the neighbours' mean of each."""
    degrees = matrix.sum(axis=1)
    clustering = ((matrix @ matrix) * matrix).sum(axis=1) / np.maximum(degrees * (degrees - 1), 1)
    own = np.column_stack([degrees, clustering])
    features = np.hstack([own, matrix @ own / np.maximum(degrees, 1)[:, None]])
    return features if nodes is None else features[nodes]


def fugal(a: csr_array, b: csr_array) -> np.ndarray:
    """FUGAL (NeurIPS 2024), dense and in float64. Sinkhorn stops early once it has converged."""
    import torch

    costs = torch.tensor(cdist(_features(a), _features(b)))
    left, right = torch.tensor(a.toarray()), torch.tensor(b.toarray())
    soft = torch.full_like(costs, 1 / len(costs))
    for penalty in range(15):
        for step in range(1, 11):
            gradient = costs - left.T @ soft @ right - left @ soft @ right.T
            gradient += penalty * (1 - 2 * soft)
            kernel = torch.exp(gradient.min(dim=1, keepdim=True).values - gradient)
            rows = torch.ones_like(costs[0])
            for scaling in range(500):
                columns = 1 / (rows @ kernel + 1e-300)
                rows = 1 / (kernel @ columns + 1e-300)
                if scaling % 10 == 0 and (columns * (rows @ kernel) - 1).square().sum() < 1e-3:
                    break
            soft += 2 / (2 + step) * (rows[:, None] * kernel * columns - soft)
    return linear_sum_assignment(soft.numpy(), maximize=True)[1]


def faq(a: csr_array, b: csr_array) -> np.ndarray:
    return quadratic_assignment(a.toarray(), b.toarray(), options={"maximize": True}).col_ind


def _only_best(lines: np.ndarray, scores: np.ndarray, size: int) -> np.ndarray:
    """Which entries are the one best of their row, or of their column."""
    best = np.zeros(size)
    np.maximum.at(best, lines, scores)
    is_best = scores == best[lines]
    return is_best & (np.bincount(lines[is_best], minlength=size) == 1)[lines]


def percolation(a: csr_array, b: csr_array) -> np.ndarray:
    """Match 300 hubs, and then keep the pairs that are each other's only best, while they grow."""
    degrees_a, degrees_b = a.sum(axis=1), b.sum(axis=1)
    nodes, hubs_b = np.argsort(-degrees_a)[:300], np.argsort(-degrees_b)[:300]
    features_a, features_b = np.log1p(_features(a, nodes)), np.log1p(_features(b, hubs_b))
    order = linear_sum_assignment(cdist(features_a, features_b))[1]
    core_a, core_b = a[nodes][:, nodes].toarray(), b[hubs_b][:, hubs_b].toarray()
    for _ in range(10):
        order = linear_sum_assignment(core_a @ core_b[order], maximize=True)[1]

    partners = hubs_b[order]
    for round_number in range(30):
        shared = (a[:, nodes] @ b[partners]).tocoo()
        scores = shared.data / np.sqrt(degrees_a[shared.row] + degrees_b[shared.col] - shared.data)
        is_kept = _only_best(shared.row, scores, a.shape[0])
        is_kept &= _only_best(shared.col, scores, b.shape[0])
        has_grown = is_kept.sum() > len(nodes)
        nodes, partners = shared.row[is_kept], shared.col[is_kept]
        if not has_grown and round_number >= 5:
            break
    matching = np.full(a.shape[0], -1)
    matching[nodes] = partners
    return matching
