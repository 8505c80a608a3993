import tracemalloc
from itertools import islice

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.graph.isomorphism import refinement
from graphsim_gpu.measures.neighbor_matching import iteration

from ..graphs import labelled, renamed, small_graphs, without
from ..naive import neighbor_matching as naive
from ..naive.alignment import count_kept

A = nx.DiGraph([(1, 2), (2, 3)])
B = nx.DiGraph()
B.add_nodes_from(range(1, 7))
B.add_edges_from([(1, 2), (2, 4), (2, 5), (3, 4), (4, 5), (5, 6)])
KARATE = nx.karate_club_graph()


def after(count, a, b, **options):
    with pytest.warns(gs.GraphsimWarning, match=f"reached max_iter={count}"):
        result = gs.neighbor_matching(a, b, tol=0, max_iter=count, **options)
    assert (result.iterations, result.converged) == (count, False)
    return result


def test_the_papers_example(on):
    result = gs.neighbor_matching(A, B, **on)
    table = [
        [0.682, 0.100, 0.597, 0.200, 0, 0],
        [0, 0.364, 0.045, 0.195, 0.400, 0],
        [0, 0, 0, 0.091, 0.091, 0.700],
    ]
    np.testing.assert_allclose(result.scores, table, atol=6e-4)
    assert (result.iterations, result.converged, round(result.similarity, 3)) == (17, True, 0.594)
    assert result.matching == {1: 1, 2: 5, 3: 6}
    larger = gs.neighbor_matching(B, A, normalize="max", dtype="float32", **on)
    assert (round(larger.similarity, 3), larger.scores.dtype) == (0.297, np.float32)


GRAPHS = small_graphs(labels="aab", min_nodes=1)


@given(GRAPHS, GRAPHS | st.none(), st.sampled_from([0, 0.2]), st.booleans(), st.integers(1, 3))
def test_sweep_for_sweep(on, a, b, damping, complement, count):
    options = {"damping": damping, "complement": complement}
    result = after(count, labelled(a), b and labelled(b), **options, **on)
    expected = next(islice(naive.sweeps(a, b or a, **options), count, None))
    np.testing.assert_allclose(result.scores, expected, atol=1e-9)
    assert result.similarity == pytest.approx(naive.best_weight(expected) / min(expected.shape))


def with_hubs(n_nodes, degrees, seed):
    graph = nx.gnm_random_graph(n_nodes, n_nodes, seed)
    graph.add_edges_from((hub, end) for hub, count in enumerate(degrees) for end in range(count))
    return graph


@pytest.mark.parametrize("alone", [False, True])
def test_degrees_of_every_size_class(alone, on):
    a, b = with_hubs(45, [44, 30, 14, 14, 9], 1), with_hubs(40, [36, 30, 13], 2)
    expected = next(islice(naive.sweeps(a, a if alone else b), 3, None))
    np.testing.assert_allclose(after(3, a, None if alone else b, **on).scores, expected, atol=1e-9)


def test_hubs_too_large_for_a_table_take_little_memory():
    a, b = (gs.as_graph(with_hubs(700, [650, 600], seed)) for seed in (1, 2))
    expected = after(3, a, b, backend="scipy").scores
    after(1, A, B, backend="numba")
    tracemalloc.start()
    scores = after(3, a, b, backend="numba").scores
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(scores, expected, atol=1e-9)
    assert peak < 3.5 * scores.nbytes


@given(GRAPHS, st.sampled_from([0.1, 0.3]))
def test_isomorphic_graphs_score_exactly_1(on, graph, damping):
    copy = renamed(graph)
    result = gs.neighbor_matching(labelled(graph), labelled(copy), damping=damping, tol=0.01, **on)
    assert result.similarity == 1
    assert all(graph.degree[u] == copy.degree[v] for u, v in result.matching.items())


def test_empty_graphs_and_cliques(on):
    assert gs.neighbor_matching(nx.Graph(), nx.Graph(), **on).similarity == 1
    result = gs.neighbor_matching(A, nx.Graph(), **on)
    assert (result.similarity, result.scores.shape, result.matching) == (0, (3, 0), {})
    assert gs.neighbor_matching(nx.complete_graph(5), **on).similarity == 1


def test_decay_is_warned_of_and_damping_cures_it():
    pair = KARATE, without(KARATE, (0, 1))
    with pytest.warns(gs.GraphsimWarning, match="damping=0.1"):
        assert round(gs.neighbor_matching(*pair).similarity, 3) == 0.008
    assert round(gs.neighbor_matching(*pair, damping=0.1).similarity, 3) == 0.910


def test_weights_are_ignored_even_when_negative():
    signed = nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": 5})])
    assert gs.neighbor_matching(signed, nx.path_graph(3)).similarity == 1


def test_a_hash_collision_cannot_merge_unlike_nodes(monkeypatch):
    expected = gs.neighbor_matching(B).scores
    monkeypatch.setattr(refinement, "refine_colors", lambda colors, sides: colors * 0)
    np.testing.assert_allclose(gs.neighbor_matching(B).scores, expected)


def test_a_matrix_that_cannot_fit_is_refused(on):
    path = gs.Graph.from_edges(np.arange(1_499_999), np.arange(1, 1_500_000))
    with pytest.raises(MemoryError, match=r"1,500,000 nodes needs about 54.0 TB"):
        gs.neighbor_matching(path, path, **on)


def test_tensors_come_back_as_tensors(on):
    scores = gs.neighbor_matching(torch.tensor(nx.to_numpy_array(A)), **on).scores
    assert torch.equal(scores.diagonal(), torch.ones(3, dtype=torch.float64))


@pytest.mark.parametrize(
    "option", [{"damping": 1}, {"max_iter": 0}, {"normalize": "mean"}, {"tol": -1}]
)
def test_bad_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        gs.neighbor_matching(A, B, **option)


@pytest.mark.no_new_races
@pytest.mark.parametrize(
    ("a", "b", "n_kept"),
    [
        (nx.cycle_graph(12), nx.cycle_graph(12), 12),
        (nx.grid_2d_graph(5, 5), nx.grid_2d_graph(5, 5), 40),
        (nx.balanced_tree(2, 4), nx.balanced_tree(2, 4), 30),
        (nx.cycle_graph(12), nx.cycle_graph(15), 11),
        (nx.cycle_graph(9, nx.DiGraph), nx.cycle_graph(7, nx.DiGraph), 6),
    ],
)
def test_of_equally_good_matchings_one_keeps_edges(a, b, n_kept, on):
    b = renamed(b)
    result = gs.neighbor_matching(a, b, damping=0.1, **on)
    assert count_kept(a, b, result.matching) == n_kept
    cells = [(list(a).index(u), list(b).index(v)) for u, v in result.matching.items()]
    assert sum(result.scores[cell] for cell in cells) == pytest.approx(min(len(a), len(b)))


@given(st.integers(0, 10**6))
def test_breaking_ties_costs_no_score(seed):
    a, b = nx.gnm_random_graph(9, 8, seed), nx.gnm_random_graph(7 + seed % 4, 7, seed + 1)
    result = gs.neighbor_matching(a, b, damping=0.3)
    total = sum(result.scores[pair] for pair in result.matching.items())
    assert len(set(result.matching.values())) == min(len(a), len(b))
    assert total == pytest.approx(result.similarity * len(result.matching), rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_assignments_kept_from_the_last_sweep_are_the_best(seed):
    graphs = [nx.gnp_random_graph(size, 0.5, seed + size, directed=seed == 3) for size in (22, 30)]
    graphs[0].add_edges_from(("twin", node) for node in list(graphs[0][0]))
    for pair in (graphs, graphs[:1]):
        ours, theirs = (
            gs.neighbor_matching(*pair, damping=0.1, backend=name) for name in ("numba", "scipy")
        )
        assert ours.iterations == theirs.iterations > 6
        np.testing.assert_allclose(ours.scores, theirs.scores, rtol=1e-12)


def test_decay_is_foreseen(monkeypatch):
    monkeypatch.setattr(iteration, "_iterate", None)  # The warning, as an error, must come first.
    graphs = nx.path_graph(5), nx.cycle_graph(5)
    with pytest.raises(gs.GraphsimWarning, match="decay"):
        gs.neighbor_matching(*graphs)
    with pytest.raises(gs.GraphsimWarning, match="decay"):
        gs.pairwise(graphs, measure="neighbor_matching")


def test_ignored_weights_get_a_note(caplog, graphsim, write):
    caplog.set_level("INFO", "graphsim_gpu")
    gs.neighbor_matching(nx.path_graph(3))
    assert not caplog.text
    gs.neighbor_matching(nx.Graph([(0, 1, {"weight": 2}), (1, 2)]))
    assert "ignores the weights" in caplog.text
    file = write("a b 2\nb c 1\n")
    assert graphsim("match", file, file)[2].count("ignores the weights") == 1
    assert "ignores" not in graphsim("match", file, file, "--unweighted")[2]


@pytest.mark.parametrize("labelled", [False, True])
def test_dense_graphs_start_from_earlier_prices(labelled, monkeypatch):
    monkeypatch.setattr("graphsim_gpu.backends.numba_backend.matching._LEAST_WARM_HEIGHT", 25)
    graphs = [nx.gnp_random_graph(size, 0.7, seed=size) for size in (44, 50)]
    for graph in graphs if labelled else []:
        nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "label")
    with pytest.warns(gs.GraphsimWarning, match="max_iter"):
        plain, tuned = (
            gs.neighbor_matching(*graphs, damping=0.1, max_iter=6, backend=backend).scores
            for backend in ("scipy", "numba")
        )
    np.testing.assert_allclose(tuned, plain, atol=1e-13)
