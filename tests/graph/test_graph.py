import copy
import pickle

import networkx as nx
import numpy as np
import pandas
import pyarrow
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.graph.connectivity import connected_components
from graphsim_gpu.graph.graph import storage_of

from ..graphs import small_graphs

DENSE = np.array([[0, 2.0, 0], [0, 1, 3], [4, 0, 0]])
pytestmark = pytest.mark.filterwarnings("ignore:Sparse (CS. tensor support|invariant checks)")


def dense(graph):
    return graph.to_scipy().toarray().tolist()


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


MATRICES = {
    "numpy": lambda: DENSE.copy(),
    "integers": lambda: DENSE.astype(np.uint8),
    "half": lambda: DENSE.astype(np.float16),
    "big-endian": lambda: DENSE.astype(">f8"),
    "read-only": lambda: read_only(DENSE),
    "strided": lambda: np.kron(DENSE, np.ones((2, 2)))[::2, ::2],
    "fortran": lambda: np.asfortranarray(DENSE),
    "csr_matrix": lambda: sparse.csr_matrix(DENSE),
    "csc": lambda: sparse.csc_array(DENSE),
    "dok": lambda: sparse.dok_array(DENSE),
    "repeats and zeros": lambda: sparse.coo_array(
        ([4, 1, 1, 3, 1, 0], ([2, 0, 0, 1, 1, 2], [0, 1, 1, 2, 1, 2]))
    ),
    "unsorted": lambda: sparse.csr_array(([2, 3, 1, 4], [1, 2, 1, 0], [0, 1, 3, 4])),
    "torch": lambda: torch.tensor(DENSE),
    "torch with gradients": lambda: torch.tensor(DENSE, requires_grad=True) * 1,
    "torch bfloat16": lambda: torch.tensor(DENSE).bfloat16(),
    "torch coo": lambda: torch.tensor(DENSE).to_sparse(),
    "torch csr": lambda: torch.tensor(DENSE).to_sparse_csr(),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices(kind):
    graph = gs.as_graph(MATRICES[kind]())
    assert (dense(graph), graph.n_edges, graph.nodes) == (DENSE.tolist(), 4, (0, 1, 2))
    assert graph.directed


def test_inputs_are_not_modified_or_shared():
    for kind in ("repeats and zeros", "unsorted"):
        matrix = MATRICES[kind]()
        before = pickle.dumps(matrix)
        gs.deltacon(matrix, DENSE.T)
        assert pickle.dumps(matrix) == before
    sources, weights = np.array([0, 1]), np.array([2.0, 3.0])
    graph = gs.Graph.from_edges(sources, sources[::-1], weights, directed=True)
    weights[:] = sources[:] = 0
    graph.to_scipy().data[:] = 0
    assert dense(graph) == [[0, 2], [3, 0]]


def test_repeats_in_narrow_types_do_not_overflow():
    entries = ([0, 0], [1, 1])
    matrix = sparse.coo_array((np.array([200, 200], np.uint8), entries), shape=(2, 2))
    assert dense(gs.as_graph(matrix)) == [[0, 400], [0, 0]]
    assert dense(gs.as_graph(sparse.coo_array(([True, True], entries), (2, 2)))) == [[0, 1], [0, 0]]


def test_direction_of_matrices():
    assert not gs.as_graph(DENSE + DENSE.T).directed
    assert gs.as_graph(DENSE + DENSE.T, directed=True).n_edges == 7
    assert dense(gs.as_graph(DENSE, directed=False)) == [[0, 2, 4], [2, 1, 3], [4, 3, 0]]
    assert gs.as_graph(np.array([[0, 1], [2, 0]])).directed
    assert dense(gs.as_graph(nx.path_graph(2), directed=True)) == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("sources", "targets", "weights", "expected"),
    [
        ([0, 0, 1], [1, 1, 0], None, [[0, 1], [1, 0]]),
        ([0, 0], [1, 1], [1, 1], [[0, 2], [2, 0]]),
        ([0, 1], [1, 0], [2, 3], [[0, 5], [5, 0]]),
        ([0, 1, 1], [1, 0, 1], [2, 2, 7], [[0, 2], [2, 7]]),
    ],
)
def test_repeated_edges(sources, targets, weights, expected):
    assert dense(gs.Graph.from_edges(sources, targets, weights)) == expected


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 10**12]))
def test_many_edges_add_up_like_scipy(seed, directed, spacing):
    rng = np.random.default_rng(seed)
    (sources, targets), weights = rng.integers(60, size=(2, 5000)), rng.random(5000)
    graph = gs.Graph.from_edges(sources * spacing, targets * spacing, weights, directed=directed)
    expected = sparse.coo_array((weights, (sources, targets))).toarray()
    if not directed:
        expected = expected + expected.T - np.diag(expected.diagonal())
    np.testing.assert_allclose(dense(graph), expected)
    assert gs.as_graph(graph.to_scipy()).directed is directed


@pytest.mark.parametrize("count", [3, 5000])
def test_an_edge_of_weight_zero_is_still_an_edge(count):
    assert gs.Graph.from_edges(range(count), range(1, count + 1), np.arange(count)).n_edges == count


def test_many_sparse_names():
    names = np.arange(300_000)[::-1] * 10**9 - 5
    graph = gs.Graph.from_edges(names[1:], names[:-1], directed=True)
    assert graph.nodes == tuple(names[::-1].tolist())
    assert graph.to_scipy().diagonal(1).all()
    texts = pandas.Series(names).astype(str) + "é"
    graph = gs.Graph.from_edges(texts[:-1], texts[1:], directed=True)
    assert graph.nodes == tuple(texts)
    assert graph.to_scipy().diagonal(1).all()


@pytest.mark.parametrize(
    "column",
    [list, tuple, iter, np.array, pandas.Series, pandas.Categorical, pyarrow.array, pandas.array],
)
@pytest.mark.parametrize("names", [[5, 7, 9], ["x", "NA", "007"]])
def test_columns(column, names):
    graph = gs.Graph.from_edges(column(names[:2]), column(names[1:]), column([2.0, 3.0]))
    assert graph.nodes == tuple(names)
    assert dense(graph) == [[0, 2, 0], [2, 0, 3], [0, 3, 0]]


def test_declared_nodes_fix_the_order():
    graph = gs.Graph.from_edges(
        torch.tensor([3]), torch.tensor([1]), nodes=[3, 9, 1], directed=True
    )
    assert (graph.nodes, dense(graph)) == ((3, 9, 1), [[0, 0, 1], [0, 0, 0], [0, 0, 0]])
    assert gs.Graph.from_edges([], [], nodes=4).n_nodes == 4


def test_tuple_and_mixed_names():
    names = [("a", 1), 7, "7", 2.5, frozenset({1}), 10**30, "('a', 1)"]
    graph = gs.as_graph(nx.path_graph(names))
    assert graph.nodes == tuple(names)
    assert gs.deltacon(graph, nx.path_graph(names[::-1])).distance == 0
    assert gs.Graph.from_edges([(0, 1)], [(1, 1)]).nodes == ((0, 1), (1, 1))
    assert gs.Graph.from_edges([7, "a"], ["a", "7"]).n_nodes == 2


def test_multigraphs():
    assert dense(gs.as_graph(nx.MultiGraph([(0, 1), (1, 0)]))) == [[0, 1], [1, 0]]
    graph = nx.MultiGraph([(0, 1, {"weight": 2, "kind": "a"}), (1, 0, {"weight": 2, "kind": "b"})])
    assert dense(gs.as_graph(graph)) == [[0, 4], [4, 0]]
    with pytest.raises(ValueError, match="another label"):
        gs.as_graph(graph, edge_label="kind")


@given(small_graphs(weights=True, labels="ab", min_nodes=1))
def test_round_trips_lose_nothing(original):
    graph = gs.as_graph(original, node_label="label", edge_label="label")
    for kept in (graph, copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        back = kept.to_networkx()
        assert list(back.nodes(data=True)) == list(original.nodes(data=True))
        assert (back.is_directed(), kept.n_edges) == (original.is_directed(), len(original.edges))
        for u, v, data in original.edges(data=True):
            assert {"weight": 1.0} | back[u][v] == data


def test_a_pickle_of_version_1_opens():
    graph = gs.Graph.__new__(gs.Graph)
    matrix = (np.array([0, 1, 1]), np.array([1], np.int32), np.array([2.0]))
    labels = [(np.array([0, 0], np.int32), ("C",)), None]
    state = {"matrix": matrix, "names": np.array([4, 6]), "directed": True, "n_edges": 1}
    graph.__setstate__(state | {"version": 1, "labels": labels})
    assert repr(graph) == "Graph(2 nodes, 1 edge, directed, weighted, node labels)"
    assert b"graphsim_gpu.graph.graph" in pickle.dumps(graph)
    with pytest.raises(gs.GraphsimError, match="newer"):
        graph.__setstate__({"version": 2})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gs.as_graph(np.ones((2, 3))), r"square.*\(2, 3\)"),
        (lambda: gs.as_graph(-DENSE), "from 0 to 1 has weight -2"),
        (lambda: gs.as_graph(np.where(DENSE, np.inf, 0)), "weight inf"),
        (lambda: gs.as_graph(DENSE * 1j), "real numbers"),
        (lambda: gs.as_graph(DENSE.astype(str)), "must hold numbers"),
        (lambda: gs.as_graph({0: 1}), "from a dict"),
        (lambda: gs.as_graph(DENSE, node_label="atom"), "no such attributes"),
        (lambda: gs.as_graph(nx.karate_club_graph(), node_label="x"), "there are: club"),
        (lambda: gs.as_graph(nx.karate_club_graph(), weight="w"), "there are: weight"),
        (lambda: gs.as_graph(nx.Graph([("a", "b", {"weight": np.inf})])), "'a' to 'b'"),
        (lambda: gs.as_graph(nx.Graph([(0, 1, {"weight": "big"})])), "real numbers"),
        (lambda: gs.Graph.from_edges([0, 1], [1]), "differ in length"),
        (lambda: gs.Graph.from_edges([0], [5], nodes=3), "ends at 5"),
        (lambda: gs.Graph.from_edges([0], [0], nodes=[0, 0]), "more than once"),
        (lambda: gs.Graph.from_edges(["a", None], ["b", "c"]), "edge 1 lacks"),
        (lambda: gs.Graph.from_edges(pandas.Series([1, None]), [2, 3]), "edge 1 lacks"),
        (lambda: gs.Graph.from_edges(np.ones((2, 2)), [2, 3]), "one-dimensional"),
        (lambda: gs.Graph.from_edges([0], [1], nodes=10**12), "1,000,000,000,000 nodes needs"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(gs.GraphsimError, match=message):
        make()


@given(small_graphs(12, directed=False))
def test_connected_components(either_way, graph):
    matrix = storage_of(gs.as_graph(graph)).host_matrix
    firsts, component_of = connected_components(matrix)
    expected = [min(nx.node_connected_component(graph, node)) for node in graph]
    assert firsts[component_of].tolist() == expected and np.all(np.diff(firsts) > 0)
