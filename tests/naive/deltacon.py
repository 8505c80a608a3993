import networkx as nx
import numpy as np


def affinities(a, b, coupling="per-graph", groups=None, solve=None):
    nodes = list(dict.fromkeys([*a, *b]))
    matrices = []
    for graph in (a, b):
        graph = graph.copy()
        graph.add_nodes_from(nodes)
        matrices.append(nx.to_numpy_array(graph, nodelist=nodes))
    seeds = np.eye(len(nodes))
    if groups is not None:
        seeds = (np.asarray(groups)[:, None] == np.unique(groups)).astype(float)
    results = []
    for matrix in matrices:
        degrees = matrix.sum(axis=1)
        if coupling == "fabp":
            c1, c2 = degrees.sum() + 2, (degrees**2).sum() - 1
            h = np.sqrt(1 / (2 * (c1 + np.sqrt(c1**2 + 4 * c2)))) if degrees.any() else 0
            rest = (4 * h**2 * np.diag(degrees) - 2 * h * matrix) / (1 - 4 * h**2)
        else:
            e = {
                "per-graph": 1 / (1 + degrees.max(initial=0)),
                "shared": 1 / (1 + max(m.sum(axis=1).max(initial=0) for m in matrices)),
            }.get(coupling, coupling)
            rest = e**2 * np.diag(degrees) - e * matrix
        scale = 0.01 if coupling == "fabp" else 1
        results.append(scale * np.abs((solve or _solve)(np.eye(len(nodes)) + rest, seeds)))
    return nodes, results


def _solve(system, right):
    """Gaussian elimination without pivoting, in extended precision where there is any."""
    both = np.hstack([system, right]).astype(np.longdouble)
    for k in range(len(system)):
        both[k] /= both[k, k]
        rows = np.flatnonzero(both[:, k])
        rows = rows[rows != k]
        both[rows, k:] -= np.outer(both[rows, k], both[k, k:])
    return both[:, len(system) :]


def squared_gaps(a, b, coupling="per-graph"):
    """The nodes, and each entry's share of the exact squared distance. Only float64, but fast."""
    nodes, matrices = affinities(a, b, coupling, solve=np.linalg.solve)
    return nodes, (np.sqrt(matrices[0]) - np.sqrt(matrices[1])) ** 2


def distance(a, b, coupling="per-graph", groups=None):
    _, (first, second) = affinities(a, b, coupling, groups)
    return float(np.sqrt(((np.sqrt(first) - np.sqrt(second)) ** 2).sum()))
