import tracemalloc
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges

from ..graphs import without

pytestmark = pytest.mark.large


def converged_distance(a, b, groups, sweeps):
    """Far more plain sweeps than are needed, straight from the definition."""
    roots = []
    for matrix in (a.to_scipy(), b.to_scipy()):
        degrees = matrix.sum(axis=1)
        e = 1 / (1 + degrees.max())
        seeds = np.eye(groups.max() + 1)[groups]
        block = seeds
        for _ in range(sweeps):
            block = (seeds + e * (matrix @ block)) / (1 + e * e * degrees)[:, None]
        roots.append(np.sqrt(block))
    return np.linalg.norm(roots[0] - roots[1])


@cache
def problem(n_nodes, n_edges, n_removed, n_groups):
    edges = heavy_tailed_edges(n_nodes, n_edges)
    a, b = graph_of(edges, n_nodes), graph_of(edges, n_nodes, slice(n_removed, None))
    groups = np.arange(n_nodes) % n_groups
    return a, b, groups, converged_distance(a, b, groups, 12)


@pytest.mark.parametrize("size", [(10**6, 2 * 10**6, 1, 2), (50_000, 500_000, 5000, 20)])
def test_heavy_tailed_graphs(size, on):
    a, b, groups, truth = problem(*size)
    assert gs.deltacon(a, b, groups=groups, **on).distance == pytest.approx(truth, rel=1e-6)


def test_one_edge_beside_a_million_nodes_counts_as_it_does_alone(on):
    path = nx.path_graph(40)
    small = [nx.to_scipy_sparse_array(graph) for graph in (path, without(path, (20, 21)))]
    rest = sparse.diags_array([np.ones(10**6)] * 2, offsets=(-1, 1))
    large = [sparse.block_diag([matrix, rest]) for matrix in small]
    groups = np.arange(large[0].shape[0]) % 3
    alone = gs.deltacon(*small, groups=groups[:40]).distance
    assert gs.deltacon(*large, groups=groups, **on).distance == pytest.approx(alone, rel=1e-6)


def test_regular_graphs_take_few_products(on):
    a = nx.to_scipy_sparse_array(
        nx.circulant_graph(1500, np.random.default_rng(0).choice(700, 50, False) + 1)
    )
    b = a.tolil()
    b[0, a.indices[0]] = b[a.indices[0], 0] = 0
    a, b, groups = gs.as_graph(a), gs.as_graph(b), np.arange(1500) % 2
    result = gs.deltacon(a, b, groups=groups, **on)
    assert result.distance == pytest.approx(converged_distance(a, b, groups, 1500), rel=1e-6)
    assert result.iterations < 50


def test_exact_needs_no_square_matrix():
    a, b, _, _ = problem(4000, 12_000, 100, 2)
    gs.deltacon(a, b, backend="numba")
    tracemalloc.start()
    gs.deltacon(a, b, groups="exact", backend="numba")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2
