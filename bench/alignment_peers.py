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


def _row_normalised(matrix: csr_array) -> csr_array:
    return csr_array(matrix / np.maximum(matrix.sum(axis=1), 1)[:, None], dtype=np.float32)


def _walks_with_restart(steps: csr_array, starts: np.ndarray) -> np.ndarray:
    restarts = np.zeros((steps.shape[0], len(starts)), np.float32)
    restarts[starts, np.arange(len(starts))] = 0.15
    walks = restarts
    for _ in range(30):
        walks = 0.85 * (steps.T @ walks) + restarts
    return walks


def _cosine_costs(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    rows, columns = (
        (own / np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-12)).astype(np.float32)
        for own in (rows, columns)
    )
    return np.exp(-rows @ columns.T)


def _sinkhorn(logs: np.ndarray) -> np.ndarray:
    logs -= logs.max(axis=1, keepdims=True)
    logs -= logs.max(axis=0)
    kernel = np.exp(np.maximum(logs, -30))
    columns = np.ones(kernel.shape[1], np.float32)
    for _ in range(10):
        rows = 1 / (kernel @ columns)
        columns = 1 / (rows @ kernel)
    return rows[:, None] * kernel * columns


def parrot(
    a: csr_array, b: csr_array, known: np.ndarray, features: tuple | None = None
) -> np.ndarray:
    """Return each node's ten best partners by PARROT's method (WWW 2023), dense and in float32.

    The cost compares random walks from the known pairs, and is smoothed over both graphs. Sinkhorn
    scaling then alternates with a reward for pairs whose neighbours are matched.
    """
    steps_a, steps_b = _row_normalised(a), _row_normalised(b)
    nodes, partners = known.T
    walks = _walks_with_restart(steps_a, nodes), _walks_with_restart(steps_b, partners)
    own_costs = _cosine_costs(*walks)
    if features is not None:
        own_costs += _cosine_costs(*features)
    costs = own_costs
    for _ in range(3):
        costs[nodes, partners] = 0
        costs = 0.7 * own_costs + 0.3 * (steps_a @ costs @ steps_b.T)
    costs[nodes, partners] = -1

    soft = _sinkhorn(-costs / 0.03)
    for _ in range(10):
        soft = _sinkhorn(4 * np.log(steps_a @ soft @ steps_b.T + 1e-30) - costs / 0.03)
    best = np.argpartition(-soft, 10, axis=1)[:, :10]
    return np.take_along_axis(best, np.argsort(-np.take_along_axis(soft, best, 1), axis=1), 1)
