"""The name-free distances, from their definitions."""

import networkx as nx
import numpy as np
from scipy import stats


def eigenvalues(graph, kind, n_nodes=0):
    """Largest first, after padding with isolated nodes."""
    matrix = np.zeros((max(len(graph), n_nodes),) * 2)
    matrix[: len(graph), : len(graph)] = nx.to_numpy_array(graph)
    matrix = (matrix + matrix.T) / 2
    degrees = matrix.sum(axis=1)
    if kind != "adjacency":
        matrix = np.diag(degrees) - matrix
    if kind == "normalized":
        roots = np.sqrt(np.where(degrees > 0, degrees, 1))
        matrix = matrix / np.outer(roots, roots)
    return np.linalg.eigvalsh(matrix)[::-1]


def spectral(a, b, matrix="laplacian", k=None):
    size = max(len(a), len(b))
    return np.linalg.norm((eigenvalues(a, matrix, size) - eigenvalues(b, matrix, size))[:k])


def heat_trace(graph):
    spectrum = eigenvalues(graph, "normalized", 1)
    return np.array([np.exp(-time * spectrum).mean() for time in np.logspace(-2, 2, 250)])


def node_features(graph):
    graph = nx.Graph(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    clustering = nx.clustering(graph)
    neighbors = {node: set(graph[node]) for node in graph}
    rows = []
    for node, own in neighbors.items():
        egonet = own | {node}
        ends_inside = sum(len(neighbors[member] & egonet) for member in egonet)
        rows.append(
            [
                len(own),
                clustering[node],
                sum(len(neighbors[other]) for other in own) / max(len(own), 1),
                sum(clustering[other] for other in own) / max(len(own), 1),
                ends_inside / 2,
                sum(len(neighbors[member]) for member in egonet) - ends_inside,
                len(set().union(*map(neighbors.get, own)) - egonet),
            ]
        )
    return np.array(rows or [[0] * 7], float)


def netsimile(graph):
    signature = []
    for column in node_features(graph).T:
        varies = np.ptp(column) > 1e-12
        shape = [column.std(), stats.skew(column), stats.kurtosis(column)] if varies else [0] * 3
        signature += [np.median(column), column.mean(), *shape]
    return np.array(signature)


def items(graph):
    edge = tuple if graph.is_directed() else frozenset
    return {("node", node) for node in graph} | {("edge", edge(ends)) for ends in graph.edges}
