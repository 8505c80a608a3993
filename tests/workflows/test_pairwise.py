import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pytest
import torch
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import graphsim_gpu as gs
from graphsim_gpu.measures.deltacon import embedding
from graphsim_gpu.measures.deltacon.embedding import RootEmbedding
from graphsim_gpu.measures.ned import collection as ned_collection
from graphsim_gpu.measures.table import MEASURES

from ..graphs import reordered, thinned, weighted

GRAPHS = [nx.gnm_random_graph(4 + seed % 5, 7, seed) for seed in range(9)]
GRAPHS += [GRAPHS[2], reordered(GRAPHS[4])]
MANY = [gs.as_graph(nx.gnm_random_graph(12, 20, seed)) for seed in range(60)]
SMALL_TILES = {"memory": "50kB"}


def hausdorff(a, b, **options):
    matrix = gs.ned(a, b, **options)
    return max(matrix.min(axis=0).max(), matrix.min(axis=1).max())


def two_graph_call(measure, a, b, **options):
    if measure == "deltacon":
        return gs.deltacon(a, b, **options).distance
    if measure == "neighbor_matching":
        return 1 - gs.neighbor_matching(a, b, **options).similarity
    if measure == "ned":
        return hausdorff(a, b, **options)
    return gs.pairwise([a], [b], measure=measure).item()


CASES = [(name, {}) for name in MEASURES if name != "neighbor_matching"] + [
    ("deltacon", {"groups": 3, "coupling": "fabp"}),
    ("neighbor_matching", {"damping": 0.5, "tol": 0.01, "normalize": "max"}),
    ("ned", {"levels": 4, "tree": "unfolding"}),
]


@pytest.mark.parametrize(("measure", "options"), CASES)
@pytest.mark.filterwarnings("ignore:.*so no correlation")
def test_each_entry_is_the_two_graph_call(measure, options, on):
    matrix = gs.pairwise(GRAPHS, measure=measure, memory="12kB", **options, **on)
    expected = [[two_graph_call(measure, a, b, **options) for b in GRAPHS] for a in GRAPHS[:4]]
    np.testing.assert_allclose(matrix[:4], expected, atol=1e-12)
    assert np.array_equal(matrix, matrix.T) and not matrix.diagonal().any() and matrix[2, 9] == 0
    part = gs.pairwise(GRAPHS[5:], GRAPHS[:3], measure=measure, **options, **on)
    np.testing.assert_allclose(part, matrix[5:, :3], atol=1e-12)
    assert gs.pairwise([], measure=measure, **on).shape == (0, 0)
    assert gs.pairwise([nx.Graph()] * 2, measure=measure, **on).tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(("measure", "options"), [CASES[0], CASES[1], CASES[-2], CASES[-1]])
def test_a_directed_graph_changes_no_other_entry(measure, options):
    mixed = [*GRAPHS[:4], nx.path_graph(5, nx.DiGraph)]
    expected = [[two_graph_call(measure, a, b, **options) for b in mixed] for a in mixed]
    np.testing.assert_allclose(gs.pairwise(mixed, measure=measure, **options), expected, atol=1e-12)


def test_hausdorff_of_graphs_too_large_to_scan(monkeypatch):
    expected = gs.pairwise(GRAPHS, measure="ned")
    monkeypatch.setattr(ned_collection, "_SCAN_UP_TO", 1)
    assert np.array_equal(gs.pairwise(GRAPHS, measure="ned"), expected)


@pytest.mark.parametrize("dense", [True, False])
def test_near_duplicates_keep_their_accuracy(dense, on, request):
    if not dense:
        request.getfixturevalue("sparse_path")
    base = weighted(nx.barabasi_albert_graph(40, 3, seed=1), 0, 1)
    nudged = base.copy()
    nudged[0][1]["weight"] *= 1 + 1e-7
    graphs = [thinned(base, 30), base, nudged, reordered(base)]
    matrix = gs.pairwise(graphs, **on)
    assert matrix[1, 2] == pytest.approx(gs.deltacon(base, nudged).distance, rel=1e-6)
    assert matrix[1, 3] == 0


def test_shared_coupling_is_settled_over_the_collection():
    graphs = [nx.path_graph(6), nx.cycle_graph(6), nx.star_graph(5)]
    expected = gs.deltacon(*graphs[:2], coupling=1 / 6).distance
    assert gs.pairwise(graphs, coupling="shared")[0, 1] == pytest.approx(expected)


def test_long_vectors_are_compared_in_slices(on, monkeypatch):
    expected = gs.pairwise(GRAPHS, **on)
    monkeypatch.setattr(embedding, "_LONG_VECTOR", 0)
    monkeypatch.setattr(embedding, "_SLICE_ROOTS", 7)
    np.testing.assert_allclose(gs.pairwise(GRAPHS, **on), expected, rtol=1e-12)


def test_large_graphs_are_solved_once_within_the_budget(monkeypatch):
    whole = nx.gnm_random_graph(3000, 6000, seed=1)
    graphs = [gs.as_graph(thinned(whole, 50, seed)) for seed in range(24)]
    expected, solved = gs.deltacon(graphs[0], graphs[-1], backend="numba").distance, []
    solve = RootEmbedding.active_roots
    monkeypatch.setattr(
        RootEmbedding, "active_roots", lambda *a: solved.append(a[2].name) or solve(*a)
    )
    gs.pairwise(graphs[:2], backend="numba")
    solved.clear()
    tracemalloc.start()
    matrix = gs.pairwise(graphs, memory=7_000_000, backend="numba")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert matrix[0, -1] == pytest.approx(expected, rel=1e-6)
    assert sorted(solved) == list(range(24))
    assert peak < 7_000_000 < 24 * 3000 * 16 * 8


@pytest.mark.parametrize("measure", ["deltacon", "branch", "dfs_levenshtein"])
@pytest.mark.parametrize("top", [1, 4, 99])
def test_nearest_is_the_sorted_matrix(measure, top):
    for queries, graphs in ((GRAPHS, GRAPHS), (GRAPHS[:3], GRAPHS + GRAPHS[::-1])):
        options = {"measure": measure, "memory": "2kB" if measure != "deltacon" else "12kB"}
        matrix, found = (
            gs.pairwise(queries, graphs, **options),
            gs.nearest(queries, graphs, top=top, **options),
        )
        assert np.array_equal(found.indices, np.argsort(matrix, kind="stable")[:, :top])
        assert np.array_equal(found.distances, np.sort(matrix)[:, :top])


def test_the_matrix_goes_into_scipy_and_scikit_learn():
    from sklearn.cluster import DBSCAN

    families = [nx.gnm_random_graph(30, 90, seed) for seed in (1, 2)]
    matrix = gs.pairwise([thinned(family, 2, seed) for seed in range(4) for family in families])
    assert fcluster(linkage(squareform(matrix), "ward"), 2, "maxclust").tolist() in (
        [1, 2] * 4,
        [2, 1] * 4,
    )
    assert DBSCAN(2, min_samples=2, metric="precomputed").fit_predict(matrix).tolist() == [0, 1] * 4


def test_a_stack_of_tensors_comes_back_as_a_tensor():
    stack = torch.tensor(np.array([graph.to_scipy().toarray() for graph in MANY[:3]]))
    assert torch.equal(gs.pairwise(stack), torch.tensor(gs.pairwise(MANY[:3])))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "cosine"}, "use one of: deltacon"),
        ({"damping": 0.1}, "damping does not apply to deltacon; its options are: groups"),
        ({"memory": "lots"}, "like '500MB'"),
        ({"memory": 100}, "raise memory"),
        ({"executor": 4}, "concurrent.futures"),
        ({"out": "x.csv"}, "ends in .npy"),
        ({"others": [np.ones((2, 3))]}, "graph 0: an adjacency matrix must be square"),
        ({"others": [nx.Graph()], "measure": "ned"}, "has no nodes"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gs.GraphsimError, match=message):
        gs.pairwise(GRAPHS, **options)


class CountsShipments(ProcessPoolExecutor):
    shipments = tasks = 0

    def submit(self, function, work, token, payload, task):
        self.shipments, self.tasks = self.shipments + (payload is not None), self.tasks + 1
        return super().submit(function, work, token, payload, task)


def test_executors():
    expected = gs.pairwise(MANY, **SMALL_TILES)
    with ThreadPoolExecutor(3) as threads:
        assert np.array_equal(gs.pairwise(MANY, executor=threads, **SMALL_TILES), expected)
        with pytest.warns(gs.GraphsimWarning, match="damping"):
            gs.pairwise(GRAPHS[:2], measure="neighbor_matching", executor=threads, tol=0.01)
    with CountsShipments(2, get_context("spawn")) as processes:
        assert np.array_equal(gs.pairwise(MANY, executor=processes, **SMALL_TILES), expected)
        assert processes.shipments < processes.tasks / 4
        pair = nx.path_graph(1100), nx.cycle_graph(1100)
        spread = gs.deltacon(*pair, groups=50, executor=processes).distance
        assert spread == pytest.approx(gs.deltacon(*pair, groups=50).distance, rel=1e-6)
