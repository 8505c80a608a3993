"""Pairs of graphs whose true matching is known, and how an alignment does on them."""

from typing import NamedTuple

import networkx as nx
import numpy as np

import graphsim_gpu as gs


class Score(NamedTuple):
    right: float
    n_sure: int
    sure_right: float


def edges_of(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


def noisy_pair(edges, loss, seed=0, directed=False):
    """Each copy loses its own edges, and the second is renumbered by the array returned last."""
    random = np.random.default_rng(seed)
    n_nodes = int(edges.max()) + 1
    truth = random.permutation(n_nodes)
    ours, theirs = random.random((2, len(edges))) >= loss
    a = gs.Graph.from_edges(*edges[ours].T, nodes=n_nodes, directed=directed)
    b = gs.Graph.from_edges(*truth[edges[theirs]].T, nodes=n_nodes, directed=directed)
    return a, b, truth


def right_and_sure(result, truth):
    is_right = np.array([truth[node] == match for node, match in result.matching.items()], bool)
    is_sure = np.array(list(result.confidence.values())) > 0.9
    return Score(
        is_right.sum() / len(truth), is_sure.sum(), is_right[is_sure].mean() if is_sure.any() else 1
    )
