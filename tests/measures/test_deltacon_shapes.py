"""The head start and the pushes, on the sparse graphs that use them, against dense inverses."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.backends.dispatch import Target
from graphsim_gpu.measures.deltacon import local_rows, solver
from graphsim_gpu.measures.deltacon.options import DeltaConOptions
from graphsim_gpu.measures.deltacon.pair import PairJob

N_NODES = 1296


def grid():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(36, 36))
    edges = list(graph.edges)
    graph.remove_edges_from(edges[at] for at in np.random.default_rng(0).choice(len(edges), 900))
    return graph


SHAPES = {
    "roads": grid,
    "rings": lambda: nx.disjoint_union_all([nx.cycle_graph(size) for size in (9, 15, 30)] * 24),
    "uniform": lambda: nx.gnm_random_graph(N_NODES, 4 * N_NODES, 0),
    "tree": lambda: nx.barabasi_albert_graph(N_NODES, 1, 0),
}


def root_affinities(matrix, groups=None):
    degrees = matrix.sum(axis=1)
    e = 1 / (1 + degrees.max())
    # Transposed, the matrix is dominant by columns, and tiny entries keep their digits.
    affinities = np.linalg.inv((np.diag(1 + e * e * degrees) - e * matrix).T).T
    return np.sqrt(np.abs(affinities if groups is None else affinities @ np.eye(16)[groups]))


@cache
def pair(shape, kind, n_removed):
    random = np.random.default_rng(1)
    ends = random.permutation(random.permuted(np.array(SHAPES[shape]().edges), axis=1))
    weights = random.uniform(0.2, 2, len(ends)) if kind == "weighted" else np.ones(len(ends))
    return [
        gs.Graph.from_edges(*ends[first:].T, weights[first:], N_NODES, kind == "directed")
        for first in (0, n_removed)
    ]


@cache
def row_squares(*problem):
    first, second = (root_affinities(graph.to_scipy().toarray()) for graph in pair(*problem))
    return np.square(first - second).sum(axis=1)


def each_problem(test):
    for name, values in (("shape", SHAPES), ("kind", ["plain", "weighted", "directed"])):
        test = pytest.mark.parametrize(name, values)(test)
    return pytest.mark.parametrize("n_removed", [1, 400])(test)


@pytest.fixture
def pushing(monkeypatch):
    """Small graphs are otherwise swept."""
    monkeypatch.setattr(local_rows, "_PUSHES_PER_SWEPT_ENTRY", 100)


@pytest.mark.large
@each_problem
def test_groups_meet_tol(on, shape, kind, n_removed, sparse_path):
    graphs = pair(shape, kind, n_removed)
    groups = np.random.default_rng(2).integers(16, size=N_NODES)
    first, second = (root_affinities(graph.to_scipy().toarray(), groups) for graph in graphs)
    distance = gs.deltacon(*graphs, groups=groups, **on).distance
    assert distance == pytest.approx(np.linalg.norm(first - second), rel=1e-6)


@pytest.mark.no_new_races
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_head_start_saves_sweeps(on, dtype, sparse_path, monkeypatch):
    graphs = nx.path_graph(60), nx.cycle_graph(60)
    options = {"groups": 4, "dtype": dtype, **on}
    ahead = gs.deltacon(*graphs, **options)
    monkeypatch.setattr(solver, "estimate_radius", lambda *arguments: None)
    plain = gs.deltacon(*graphs, **options)
    assert ahead.iterations < 0.8 * plain.iterations
    assert ahead.distance == pytest.approx(plain.distance, rel=1e-6 if dtype == "float64" else 1e-4)


@pytest.mark.parametrize("radius", [0.16, 0.84])
def test_a_wrong_radius_only_costs_sweeps(radius, sparse_path, monkeypatch):
    graphs = pair("roads", "plain", 400)
    truth = gs.deltacon(*graphs, tol=1e-10).distance
    monkeypatch.setattr(solver, "estimate_radius", lambda *arguments: radius)
    assert gs.deltacon(*graphs).distance == pytest.approx(truth, rel=1e-6)


@each_problem
def test_exact_by_pushes(shape, kind, n_removed, pushing, sparse_path):
    result = gs.deltacon(*pair(shape, kind, n_removed), groups="exact", backend="numba")
    truth = np.sqrt(row_squares(shape, kind, n_removed).sum())
    assert result.distance == pytest.approx(truth, rel=1e-6)
    assert result.iterations == 0 or shape == "uniform"


@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from(["plain", "weighted", "directed"]),
    st.sampled_from([0.1, 1e-3, 1e-6]),
    st.integers(1, 3000),
)
def test_pushes_bound_their_error_wherever_they_stop(shape, kind, tol, budget):
    target = Target("numba")
    job = PairJob(*pair(shape, kind, 400), DeltaConOptions(), target, progress=False)
    backend = target.choose(job.workload())
    local = local_rows.LocalRows(backend, job.system_pair(backend), tol)
    local.budget = budget
    squares, errors, _ = local.solve(np.arange(N_NODES), tol)
    assert np.all(np.abs(squares - row_squares(shape, kind, 400)) <= errors + 1e-13)


@pytest.mark.parametrize("kind", ["plain", "weighted", "directed"])
@pytest.mark.parametrize("shape", ["roads", "tree"])
def test_the_blame_and_the_estimate_by_pushes(shape, kind, pushing, sparse_path):
    graphs = pair(shape, kind, 400)
    scores = np.sqrt(row_squares(shape, kind, 400))
    changes = gs.deltacon_changes(*graphs, top=10, backend="numba")
    assert len(changes.nodes) > 500 and min(changes.n_exact, changes.n_exact_edges) >= 10
    assert changes.node_scores[:10] == pytest.approx(np.sort(scores[changes.nodes])[:-11:-1])
    assert np.all(changes.node_scores <= scores[changes.nodes] * (1 + 1e-5))
    edge_scores = np.sort(scores[np.array(changes.edges)].sum(axis=1))
    assert changes.edge_scores[:10] == pytest.approx(edge_scores[:-11:-1])
    estimate = gs.deltacon_estimate(*graphs, backend="numba")
    assert estimate.distance == pytest.approx(np.linalg.norm(scores), rel=0.04)
