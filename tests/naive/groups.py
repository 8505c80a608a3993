"""Weisfeiler-Lehman, ReFeX and the tests of groups, by their definitions."""

from collections import Counter

import networkx as nx
import numpy as np


def wl_histogram(graph, rounds):
    colors = dict(graph.nodes(data="label"))
    counts = Counter((0, color) for color in colors.values())
    views = [graph.succ, graph.pred] if graph.is_directed() else [graph.adj]

    def around(view, node):
        pairs = Counter((colors[other], edge.get("label")) for other, edge in view[node].items())
        return frozenset(pairs.items())

    for done in range(rounds):
        colors = {node: (colors[node], *(around(view, node) for view in views)) for node in graph}
        counts.update((done + 1, color) for color in colors.values())
    return counts


def wl(a, b, rounds=3):
    ours, theirs = wl_histogram(a, rounds), wl_histogram(b, rounds)
    return (ours - theirs).total() + (theirs - ours).total()


def matrices(*graphs):
    nodes = list(dict.fromkeys(node for graph in graphs for node in graph))
    filled = [graph.copy() for graph in graphs]
    for graph in filled:
        graph.add_nodes_from(nodes)
    return [nx.to_numpy_array(graph, nodes) for graph in filled]


def frobenius(a, b):
    return np.linalg.norm(np.subtract(*matrices(a, b)))


def correlation(a, b):
    ours, theirs = (matrix[~np.eye(len(matrix), dtype=bool)] for matrix in matrices(a, b))
    return np.sqrt(max(2 - 2 * np.corrcoef(ours, theirs)[0, 1], 0))


def refex(graph, rounds):
    graph = nx.Graph(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    layer = {}
    for node in graph:
        egonet = {node, *graph[node]}
        layer[node] = np.array(
            [len(graph[node]), graph.subgraph(egonet).size(), nx.cut_size(graph, egonet)], float
        )
    rows = dict(layer)
    for _ in range(rounds):
        sums = {
            node: sum((layer[other] for other in graph[node]), 0 * layer[node]) for node in graph
        }
        layer = {
            node: np.append(sums[node], sums[node] / max(len(graph[node]), 1)) for node in graph
        }
        rows = {node: np.append(rows[node], layer[node]) for node in graph}
    return np.log1p(list(rows.values()))


def hat(*columns):
    design = np.column_stack(columns)
    return design @ np.linalg.pinv(design)


def pseudo_f(gram, reduced, full):
    freedoms = np.trace(full - reduced), len(gram) - np.trace(full)
    between, within = np.trace((full - reduced) @ gram), np.trace(gram - full @ gram)
    return between / freedoms[0] / (within / freedoms[1])


def sets_of_edges(stack, reduced, full, least_f, direction):
    """`direction` is a column whose sign parts the edges, or `None`."""
    sides = {False: nx.Graph(), True: nx.Graph()}
    for a, b in zip(*np.triu_indices(stack.shape[1], 1)):
        weights = stack[:, a, b]
        if pseudo_f(np.outer(weights, weights), reduced, full) > least_f:
            is_higher = direction is not None and direction @ (full - reduced) @ weights > 0
            sides[bool(is_higher)].add_edge(a, b)
    parts = [
        side.subgraph(part) for side in sides.values() for part in nx.connected_components(side)
    ]
    return [frozenset(map(frozenset, part.edges)) for part in parts]


def all_tests(stack, reduced, full, least_f, direction):
    """The overall pseudo-F of the Frobenius distances, each node's, and the sets of edges."""
    flat = stack.reshape(len(stack), -1)
    rows = stack.transpose(1, 0, 2)
    of_nodes = np.array([pseudo_f(row @ row.T, reduced, full) for row in rows])
    sets = sets_of_edges(stack, reduced, full, least_f, direction)
    return pseudo_f(flat @ flat.T, reduced, full), of_nodes, sets
