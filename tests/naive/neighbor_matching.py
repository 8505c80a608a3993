import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment


def best_weight(weights):
    return weights[linear_sum_assignment(weights, maximize=True)].sum()


def sweeps(a, b, damping=0.0, complement=False):
    """The scores at the start, and after each sweep."""
    labels = [[label for _, label in graph.nodes(data="label")] for graph in (a, b)]
    same = np.array([[p == q for q in labels[1]] for p in labels[0]], float).reshape(len(a), len(b))
    matrices = [nx.to_numpy_array(graph, weight=None) > 0 for graph in (a, b)]
    if complement:
        matrices = [~matrix & ~np.eye(len(matrix), dtype=bool) for matrix in matrices]
    left, right = matrices
    scores = same
    while True:
        yield scores
        update = np.zeros_like(scores)
        for i, j in zip(*np.nonzero(same)):
            for rows, columns in ((left[i], right[j]), (left[:, i], right[:, j])):
                larger = max(rows.sum(), columns.sum())
                update[i, j] += (
                    best_weight(scores[rows][:, columns]) / larger / 2 if larger else 0.5
                )
        scores = same * (damping + (1 - damping) * update)
