from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import canberra

import graphsim_gpu as gs
from graphsim_gpu.measures.signatures import base, heat_trace, lanczos, spectral, trace_estimate
from graphsim_gpu.runtime import progress

from ..graphs import renamed, small_graphs, weighted, without
from ..naive import signatures as naive
from ..processes import ROOT

KARATE = nx.Graph(nx.karate_club_graph().edges)
pytestmark = pytest.mark.no_new_races
some_graphs = st.lists(small_graphs(7, weights=True), min_size=2, max_size=4)


@pytest.mark.parametrize(
    ("measure", "options", "expected"),
    [
        ("overlap", {}, 0.0044843),
        ("xor", {}, 1),
        ("spectral", {}, 1.1884464),
        ("spectral", {"matrix": "adjacency"}, 0.4809590),
        ("spectral", {"matrix": "normalized"}, 0.0484167),
        ("heat_trace", {}, 0.0037294),
        ("netsimile", {}, 5.6609071),
    ],
)
def test_the_karate_club_less_an_edge(measure, options, expected, on):
    found = gs.pairwise([KARATE, without(KARATE, (0, 1))], measure=measure, **options, **on)
    assert found[0, 1] == pytest.approx(expected, abs=5e-8)


@given(
    some_graphs,
    st.sampled_from(["laplacian", "adjacency", "normalized"]),
    st.sampled_from([None, 1, 3, 20]),
)
def test_spectral(on, graphs, matrix, k):
    expected = [[naive.spectral(a, b, matrix, k) for b in graphs] for a in graphs]
    found = gs.pairwise(graphs, measure="spectral", matrix=matrix, k=k, **on)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
    rows = gs.embed(graphs, measure="spectral", matrix=matrix, k=k or 5, **on)
    expected = [naive.eigenvalues(graph, matrix, k or 5)[: k or 5] for graph in graphs]
    np.testing.assert_allclose(rows, expected, rtol=1e-9, atol=1e-9)


def test_padding_moves_negative_eigenvalues():
    graphs = [nx.complete_graph(4), nx.Graph([(0, 1), (2, 3), (4, 5)]), nx.path_graph(40)]
    found = gs.pairwise(graphs, measure="spectral", matrix="adjacency")
    assert found[0, 1] == pytest.approx(naive.spectral(*graphs[:2], "adjacency"))
    with pytest.raises(gs.InputError, match="need k"):
        gs.embed(graphs, measure="spectral", matrix="adjacency")


@given(some_graphs)
def test_heat_trace(on, graphs):
    expected = np.array(list(map(naive.heat_trace, graphs)))
    np.testing.assert_allclose(gs.embed(graphs, **on), expected, rtol=1e-9)
    distances = np.linalg.norm(expected[:, None] - expected, axis=2)
    np.testing.assert_allclose(
        gs.pairwise(graphs, measure="heat_trace", **on), distances, atol=1e-9
    )


@given(
    st.lists(small_graphs(12, weights=True), min_size=2, max_size=4),
    st.sampled_from(["scipy", "numba"]),
)
def test_netsimile(graphs, backend):
    expected = np.array(list(map(naive.netsimile, graphs))).round(10)
    rows = gs.embed(graphs, measure="netsimile", backend=backend)
    np.testing.assert_allclose(rows, expected, atol=1e-9)
    found = gs.pairwise([*graphs, renamed(graphs[0])], measure="netsimile", backend=backend)
    assert found[0, 1] == pytest.approx(canberra(*expected[:2]), abs=1e-7)
    assert found[0, -1] < 1e-9


def test_netsimile_of_a_large_star_is_not_quadratic():
    star = gs.Graph.from_edges(np.zeros(300_000, int), np.arange(1, 300_001))
    medians = gs.embed(star, measure="netsimile")[0, ::5]
    assert medians.tolist() == [1, 0, 300_000, 0, 1, 299_999, 299_999]


@given(st.booleans().flatmap(lambda d: st.lists(small_graphs(6, d, True), min_size=2, max_size=20)))
def test_overlap_and_xor(on, graphs):
    graphs[0] = renamed(graphs[0])
    sets = list(map(naive.items, graphs))
    xor = gs.pairwise(graphs, measure="xor", **on)
    assert xor.tolist() == [[len(a ^ b) for b in sets] for a in sets]
    (overlap,) = gs.pairwise(graphs[:1], graphs, measure="overlap", **on)
    a = sets[0]
    assert overlap == pytest.approx(
        [1 - 2 * len(a & b) / (len(a) + len(b)) if a | b else 0 for b in sets]
    )


def test_overlap_needs_shared_names_and_one_kind_of_edge():
    with pytest.warns(gs.GraphsimWarning, match="share few names"):
        assert gs.pairwise([nx.path_graph("abc"), nx.path_graph(3)], measure="overlap")[0, 1] == 1
    with pytest.raises(gs.InputError, match="some graphs are directed"):
        gs.pairwise([nx.path_graph(3), nx.path_graph(3, nx.DiGraph)], measure="xor")


@pytest.fixture
def nothing_is_small(monkeypatch):
    for module in (heat_trace, spectral):
        monkeypatch.setattr(module, "DENSE_UP_TO", 50)
    monkeypatch.setattr(trace_estimate, "_LEAST_PROBED_ENTRIES", 0)


LARGE = {
    "hubs": nx.barabasi_albert_graph(400, 3, 1),
    "grid": nx.convert_node_labels_to_integers(nx.grid_2d_graph(18, 18)),
    "communities": nx.planted_partition_graph(12, 30, 0.5, 0.001, 1),
    "weighted": weighted(nx.barabasi_albert_graph(300, 2, 1), -1, 1),
    "directed, in parts": nx.gnm_random_graph(400, 420, 1, directed=True),
    "star": nx.star_graph(300),
    "clique with a loop": nx.compose(nx.complete_graph(130), nx.Graph([(0, 0)])),
}


@pytest.mark.large
@pytest.mark.parametrize("graph", LARGE.values(), ids=LARGE)
def test_a_large_heat_trace_is_within_1_percent(graph, nothing_is_small, on):
    (row,) = gs.embed(graph, **on)
    np.testing.assert_allclose(row, naive.heat_trace(graph), rtol=0.01)


def test_the_estimate_on_every_backend(nothing_is_small, on, monkeypatch):
    monkeypatch.setattr(trace_estimate, "_STANDARD_ERROR", 1)
    graph = nx.barabasi_albert_graph(60, 2, 1)
    expected = gs.embed(graph, backend="scipy")
    for dtype in ("float64", "float32"):
        np.testing.assert_allclose(gs.embed(graph, dtype=dtype, **on), expected, rtol=1e-3)


def test_the_estimate_repeats_whatever_the_names_and_the_company(nothing_is_small):
    graph = LARGE["hubs"]
    (row,) = gs.embed(graph)
    assert np.array_equal(gs.embed([KARATE, graph, LARGE["star"]])[1], row)
    np.testing.assert_allclose(gs.embed(renamed(graph))[0], row, rtol=1e-4)
    assert 0 < np.abs(gs.embed(graph, seed=1)[0] / row - 1).max() < 0.02


@pytest.mark.parametrize("matrix", ["laplacian", "adjacency", "normalized"])
@pytest.mark.parametrize(
    "graph", [*LARGE.values(), nx.hypercube_graph(8)], ids=[*LARGE, "hypercube"]
)
def test_the_largest_eigenvalues_with_their_repeats(graph, matrix, nothing_is_small):
    (row,) = gs.embed(graph, measure="spectral", matrix=matrix, k=12)
    np.testing.assert_allclose(row, naive.eigenvalues(graph, matrix)[:12], rtol=1e-5, atol=1e-5)


def test_lanczos_on_every_backend(nothing_is_small, on):
    graph = nx.barabasi_albert_graph(60, 2, 1)
    (row,) = gs.embed(graph, measure="spectral", k=1, **on)
    assert row == pytest.approx(naive.eigenvalues(graph, "laplacian")[:1])


def test_eigenvalues_too_close_or_too_many(nothing_is_small, monkeypatch):
    path = nx.path_graph(400)
    monkeypatch.setattr(lanczos, "_MOST_RESTARTS", 1)
    (row,) = gs.embed(path, measure="spectral", k=3)
    assert row == pytest.approx(naive.eigenvalues(path, "laplacian")[:3])
    monkeypatch.setattr(spectral, "_WHOLE_UP_TO", 100)
    with pytest.raises(gs.ConvergenceError, match="too close"):
        gs.embed(path, measure="spectral", k=3)
    with pytest.raises(gs.TooLargeError, match=r"400 connected nodes.*k=20"):
        gs.pairwise([path, KARATE], measure="spectral")


@pytest.mark.parametrize("options", [{}, {"measure": "netsimile"}, {"measure": "spectral", "k": 4}])
def test_a_row_does_not_depend_on_the_others(options):
    graphs = [nx.gnm_random_graph(3 + seed % 9, seed, seed, seed % 3 == 0) for seed in range(30)]
    alone = np.vstack([gs.embed(graph, **options) for graph in graphs])
    np.testing.assert_allclose(gs.embed(graphs, **options), alone, rtol=1e-13)
    molecules = gs.read_graphs(ROOT / "examples/molecules.gspan")
    whole = gs.embed(molecules, **options)
    with mock.patch.object(base, "_ITEMS_AT_ONCE", 20):
        np.testing.assert_allclose(gs.embed(graphs, **options), alone, rtol=1e-13)
        np.testing.assert_allclose(gs.embed(molecules, **options), whole, rtol=1e-13)
    assert gs.embed([], **options).shape == (0, alone.shape[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "ged"}, "use one of: spectral, heat_trace, netsimile"),
        ({"k": 3}, "k does not apply to heat_trace"),
        ({"measure": "spectral", "k": 0}, "at least 1"),
        ({"measure": "spectral", "matrix": "signless"}, "laplacian, adjacency, normalized"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.embed([KARATE], **options)


@pytest.mark.parametrize("call", [gs.embed, gs.pairwise, gs.timeline])
def test_making_the_signatures_has_a_bar(call, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    call([KARATE, nx.path_graph(5)], measure="heat_trace", progress=True)
    assert "signatures" in capsys.readouterr().err


@pytest.mark.parametrize("measure", ["spectral", "heat_trace"])
def test_parallel_edges_that_do_not_add_up_get_a_warning(measure):
    edges = [(0, 1), (0, 1), (1, 2)]
    with pytest.warns(gs.GraphsimWarning, match="parallel edges"):
        gs.embed([nx.MultiGraph(edges)], measure=measure)
    gs.embed([nx.MultiGraph([(*ends, {"weight": 1}) for ends in edges])], measure=measure)
