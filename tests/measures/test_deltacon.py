from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.backends.scipy_backend import ScipyBackend
from graphsim_gpu.core.devices import HOST
from graphsim_gpu.graph.graph import storage_of
from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges, targeted_survivors
from graphsim_gpu.measures.deltacon import corrector, dense, factoring
from graphsim_gpu.measures.deltacon.groups import Grouping
from graphsim_gpu.measures.deltacon.system import make_system
from graphsim_gpu.runtime import memory

from ..graphs import reordered, small_graphs, thinned, weighted, without
from ..naive import deltacon as naive

HEAVY_TAILED = nx.barabasi_albert_graph(150, 3, seed=1)
FAMILIES = {
    "heavy-tailed": HEAVY_TAILED,
    "path": nx.path_graph(150),
    "cycle": nx.cycle_graph(9),
    "grid": nx.grid_2d_graph(11, 12),
    "star": nx.star_graph(120),
    "clique": nx.complete_graph(70),
    "100-regular": nx.complement(nx.random_regular_graph(29, 130, seed=2)),
    "wide weights": weighted(HEAVY_TAILED, -6, 6),
    "wide weights on a path": weighted(nx.path_graph(60), -6, 6),
    "light": weighted(HEAVY_TAILED, -6, -6),
    "heavy grid": weighted(nx.grid_2d_graph(9, 9), 6, 6),
    "directed": nx.gnp_random_graph(120, 0.04, seed=3, directed=True),
    "dense directed": nx.gnp_random_graph(70, 0.8, seed=4, directed=True),
    "directed, wide weights": weighted(nx.gnp_random_graph(90, 0.06, 5, directed=True), -6, 6),
    "heavy directed cycle": weighted(nx.cycle_graph(200, nx.DiGraph), 6, 6),
}


@cache
def problem(family, n_groups):
    a = FAMILIES[family]
    b = thinned(a, 2)
    groups = np.random.default_rng(0).integers(n_groups, size=len(a)) if n_groups else None
    return a, b, "exact" if groups is None else groups, naive.distance(a, b, groups=groups)


def without_groups(family):
    """The directed cycle takes hundreds of products, which with 200 columns are slow to emulate."""
    mark = pytest.mark.large if family == "heavy directed cycle" else pytest.mark.no_new_races
    return pytest.param(family, 0, marks=mark)


@pytest.mark.parametrize(
    ("family", "n_groups"), [*map(without_groups, FAMILIES), *((name, 5) for name in FAMILIES)]
)
def test_sweeps_match_a_direct_solve(family, n_groups, on, sparse_path):
    a, b, groups, truth = problem(family, n_groups)
    result = gs.deltacon(a, b, groups=groups, **on)
    assert result.distance == pytest.approx(truth, rel=1e-6)
    assert result.iterations > 0
    assert result.backend == on["backend"]


@pytest.mark.parametrize("family", FAMILIES)
def test_dense_path_matches_a_direct_solve(family, on):
    for n_groups in (0, 5):
        a, b, groups, truth = problem(family, n_groups)
        assert gs.deltacon(a, b, groups=groups, **on).distance == pytest.approx(truth, rel=1e-8)


def test_a_dense_solve_keeps_tiny_affinities_and_zeros():
    # Along a directed path, each step multiplies the affinity by e / (1 + e^2) = 0.4.
    n_nodes = 101
    path = gs.Graph.from_edges(range(n_nodes - 1), range(1, n_nodes), directed=True)
    matrix = storage_of(path).matrix
    system = make_system(ScipyBackend(), matrix, False, "per-graph", matrix.row_sums(), 1)
    (found,) = dense.solve(HOST, [system], Grouping(np.arange(n_nodes), n_nodes, "exact"))
    steps = np.arange(n_nodes) - np.arange(n_nodes)[:, None]
    seeds = np.append(np.full(n_nodes - 1, 0.8), 1)
    np.testing.assert_allclose(found, (steps >= 0) * 0.4**steps * seeds, rtol=1e-13)


def test_dense_graphs_that_are_solved_side_by_side(monkeypatch):
    monkeypatch.setenv("GRAPHSIM_THREADS", "3")
    graphs = [nx.gnm_random_graph(120, 400, seed) for seed in range(170)]
    chosen = [0, 17, 18, 40, 169]
    expected = [naive.distance(graphs[1], graphs[number]) for number in chosen]
    assert gs.pairwise(graphs)[1, chosen] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("family", ["heavy-tailed", "clique", "wide weights", "directed"])
@pytest.mark.parametrize(
    ("tol", "dtype"), [(1e-3, "float64"), (1e-9, "float64"), (1e-4, "float32")]
)
def test_other_tolerances_and_float32(family, tol, dtype, on, sparse_path):
    a, b, groups, truth = problem(family, 5)
    result = gs.deltacon(a, b, groups=groups, tol=tol, dtype=dtype, **on)
    assert result.distance == pytest.approx(truth, rel=tol)


@given(
    small_graphs(weights=True, min_nodes=1),
    small_graphs(weights=True, min_nodes=1),
    st.sampled_from(["per-graph", "shared", 1e-4]),
)
def test_any_small_graphs(on, sparse_path, a, b, coupling):
    result = gs.deltacon(a, b, coupling=coupling, **on)
    assert result.distance == pytest.approx(naive.distance(a, b, coupling), rel=1e-6)
    assert result.similarity == 1 / (1 + result.distance)


@pytest.mark.parametrize("coupling", ["shared", "fabp", 0.01, 0.08])
def test_couplings(coupling, on, sparse_path):
    # With 0.08 the hub's row sums to more than 1, yet the system is stable.
    b = without(HEAVY_TAILED, (0, 1), (0, 2))
    truth = naive.distance(HEAVY_TAILED, b, coupling)
    result = gs.deltacon(HEAVY_TAILED, b, coupling=coupling, **on)
    assert result.distance == pytest.approx(truth, rel=1e-6)


def test_a_tiny_change_of_weight_is_not_lost_in_narrow_floats(on, sparse_path):
    a = weighted(HEAVY_TAILED, 0, 1)
    b = a.copy()
    b[0][1]["weight"] *= 1 + 1e-6
    for dtype, tol in (("float64", 1e-6), ("float32", 1e-4)):
        result = gs.deltacon(a, b, dtype=dtype, **on)
        assert result.distance == pytest.approx(naive.distance(a, b), rel=tol)


def test_known_values(on):
    karate = nx.karate_club_graph()
    assert gs.deltacon(karate, without(karate, (0, 1)), **on).distance == pytest.approx(
        0.2831594346
    )
    result = gs.deltacon(nx.path_graph(3), nx.cycle_graph(3), **on)
    assert (round(result.distance, 5), result.groups) == (0.48683, "exact")


def test_empty_graphs(on, sparse_path):
    assert gs.deltacon(nx.Graph(), nx.Graph(), **on).similarity == 1
    assert gs.deltacon(nx.empty_graph(5), nx.Graph(), coupling="fabp", **on).similarity == 1
    for coupling in ("per-graph", "fabp"):
        truth = naive.distance(nx.Graph(), nx.path_graph(4), coupling)
        result = gs.deltacon(nx.Graph(), nx.path_graph(4), coupling=coupling, **on)
        assert result.distance == pytest.approx(truth)


@pytest.mark.parametrize("groups", ["exact", 7])
def test_identity_symmetry_and_node_order(groups, on, sparse_path):
    a = nx.relabel_nodes(weighted(HEAVY_TAILED, -1, 1), lambda node: f"n{node}")
    b = thinned(a, 5)
    b.add_edge("new", "n3")
    assert gs.deltacon(a, reordered(a), groups=groups, **on).similarity == 1
    expected = gs.deltacon(a, b, groups=groups, **on).distance
    for pair in ((b, a), (reordered(a, 1), reordered(b, 2))):
        assert gs.deltacon(*pair, groups=groups, **on).distance == pytest.approx(expected, rel=1e-9)


def test_clique_against_empty_graph_tends_to_zero():
    scores = [gs.deltacon(nx.complete_graph(n), nx.empty_graph(n)).similarity for n in (4, 40, 400)]
    assert scores[0] > scores[1] > scores[2]
    assert scores[2] < 0.005


def test_groups():
    a, b = HEAVY_TAILED, thinned(HEAVY_TAILED, 30)
    exact = gs.deltacon(a, b).distance
    counted = [gs.deltacon(a, b, groups=count).distance for count in (1, 2, 40, 10**12)]
    assert max(counted[:3]) < exact == pytest.approx(counted[3])
    assert gs.deltacon(a, b, groups=40, seed=1).distance != counted[2]
    as_text = nx.relabel_nodes(a, str), nx.relabel_nodes(b, str)
    assert gs.deltacon(*as_text, groups=40).distance == pytest.approx(counted[2])
    by_name = gs.deltacon(a, b, groups={node: "xyz"[node % 3] for node in a})
    assert by_name.distance == pytest.approx(naive.distance(a, b, groups=np.arange(150) % 3))
    assert by_name.groups == 3
    assert gs.deltacon(nx.path_graph(1001), nx.cycle_graph(1001)).groups == 16


def test_an_array_of_groups_follows_the_first_graph_then_the_second():
    a, b = nx.path_graph([2, 3, 5]), nx.path_graph([1, 2, 3, 4, 5])
    groups = [0, 0, 1, 1, 2]
    truth = naive.distance(a, b, groups=groups)
    assert gs.deltacon(a, b, groups=groups).distance == pytest.approx(truth)


def test_hashed_groups_never_change():
    from graphsim_gpu.graph.names import object_array, stable_hash

    names = object_array([7, "7x", ("a", 1), -3, "é"])
    assert (stable_hash(names, 0) % np.uint64(1000)).tolist() == [319, 429, 875, 667, 455]
    assert stable_hash(np.array([7, -3]), 0).tolist() == stable_hash(names, 0)[[0, 3]].tolist()


def test_targeted_removal_scores_lower():
    edges = heavy_tailed_edges(3000, 30_000)
    whole = graph_of(edges, 3000)
    random, targeted = (
        gs.deltacon(whole, graph_of(edges, 3000, kept)).similarity
        for kept in (slice(3000, None), targeted_survivors(edges, 3000, 3000))
    )
    assert targeted < random


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupling": 0.5}, "unstable"),
        ({"coupling": -1}, "above 0"),
        ({"coupling": "both"}, "per-graph, shared, fabp"),
        ({"groups": 0}, "at least 1"),
        ({"groups": 2.5}, "whole number"),
        ({"groups": [0, 1]}, "2 entries for 150 nodes"),
        ({"groups": {0: 1}}, "no entry for node 1"),
        ({"tol": float("nan")}, "tol is nan"),
        ({"dtype": "float16"}, "float64, float32"),
        ({"backend": "tpu"}, "auto, scipy"),
        ({"backend": "numba", "device": "cuda"}, "CPU only"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        gs.deltacon(HEAVY_TAILED, HEAVY_TAILED, **options)
    assert isinstance(caught.value, gs.GraphsimError)


def test_failure_to_converge_is_an_error(monkeypatch, sparse_path):
    a, b, groups, _ = problem("heavy directed cycle", 5)
    with pytest.raises(gs.GraphsimError, match="cannot converge to tol=1e-13"):
        gs.deltacon(a, b, groups=groups, tol=1e-13)
    monkeypatch.setattr(factoring, "_MAX_FACTOR_ENTRIES", 0)
    monkeypatch.setattr(corrector, "MAX_PRODUCTS", 50)
    with pytest.raises(gs.GraphsimError, match="did not converge"):
        gs.deltacon(a, b, groups=groups)


def test_a_job_too_large_is_refused(monkeypatch):
    a, b = (gs.Graph.from_edges([0], [end], nodes=200_000) for end in (1, 2))
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**7)
    with pytest.raises(MemoryError, match=r"needs about \d+\.\d MB .* 10.0 MB is available"):
        gs.deltacon(a, b)


def test_unrelated_names_get_a_warning():
    with pytest.warns(gs.GraphsimWarning, match="share only 0 of 3"):
        gs.deltacon(nx.path_graph("abc"), nx.path_graph(3))
