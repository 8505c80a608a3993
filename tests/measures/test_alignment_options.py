"""The options `features` and `candidates` of `align`."""

import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import graphsim_gpu as gs

from ..graphs import labelled, small_graphs
from .alignment_pairs import edges_of, noisy_pair, right_and_sure

METHODS = pytest.mark.parametrize("method", ["dense", "sparse"])
SOCIAL = edges_of(nx.powerlaw_cluster_graph(200, 2, 0.5, seed=1))


def measured(truth, noise, n_columns=6, seed=0):
    """Each node's features in both graphs: the same numbers, each time with new noise."""
    random = np.random.default_rng(seed)
    own, first, second = random.normal(size=(3, len(truth), n_columns))
    return own + noise * first, (own + noise * second)[np.argsort(truth)]


def share_within(result, truth, count):
    return np.mean([truth[node] in listed[:count] for node, listed in result.candidates.items()])


@pytest.mark.no_new_races
@METHODS
def test_features_add_to_the_edges(method, on):
    a, b, truth = noisy_pair(SOCIAL, 0.1)
    plain = right_and_sure(gs.align(a, b, method=method), truth)
    helped = right_and_sure(
        gs.align(a, b, features=measured(truth, 0.3), method=method, **on), truth
    )
    assert helped.right > max(plain.right + 0.08, 0.9) and helped.sure_right > 0.98


@METHODS
@pytest.mark.parametrize("seed", range(3))
def test_useless_features_change_nothing(method, seed):
    a, b, truth = noisy_pair(SOCIAL, 0.05)
    ours, theirs = measured(truth, 0, seed=seed)
    shuffled = ours, np.random.default_rng(seed).permutation(theirs)
    assert gs.align(a, b, features=shuffled, method=method) == gs.align(a, b, method=method)


@METHODS
def test_one_good_column_is_found_among_many_in_any_unit(method):
    a, b, truth = noisy_pair(SOCIAL, 0.1)
    columns = zip(measured(truth, 0.01, 1), measured(truth, 1e3, 40, seed=1))
    features = [np.hstack([1e-9 * good, useless]) for good, useless in columns]
    assert right_and_sure(gs.align(a, b, features=features, method=method), truth).right > 0.88


@METHODS
@pytest.mark.parametrize("loss", [0, 0.02])
def test_features_settle_a_lattice_without_known_pairs(method, loss):
    a, b, truth = noisy_pair(edges_of(nx.grid_2d_graph(18, 20)), loss)
    result = gs.align(a, b, features=measured(truth, 0.15), method=method)
    assert right_and_sure(result, truth).right > 0.98 and not result.ambiguous


@pytest.mark.parametrize("graph", [nx.cycle_graph(4), nx.star_graph(9), nx.cycle_graph(60)])
@pytest.mark.parametrize("noise", [0, 1e3])
def test_a_copy_keeps_every_edge_whatever_its_features(graph, noise):
    a, b, truth = noisy_pair(edges_of(graph), 0)
    result = gs.align(a, b, features=measured(truth, noise))
    score = right_and_sure(result, truth)
    assert result.edges_kept == 1 and score.sure_right == 1 and (noise or score.right == 1)


def test_nodes_without_features_go_by_their_edges():
    a, b, truth = noisy_pair(SOCIAL, 0.02)
    ours, theirs = measured(truth, 0.1)
    ours[:50, 2] = np.nan
    result = gs.align(a, b, features=(ours, theirs), candidates=2, method="sparse")
    assert sum(result.matching.get(node) == truth[node] for node in range(50)) >= 48


ROWS = np.array([[0.0, 5], [1, 3], [2, 9]])
FRAME = pd.DataFrame(ROWS, list("abc"), ["x", "y"])


@pytest.mark.parametrize(
    "features",
    [
        (ROWS, ROWS[::-1]),
        [ROWS.tolist(), ROWS[::-1].tolist()],
        (ROWS[:, 0], ROWS[::-1, 0]),
        (csr_array(ROWS), csr_array(ROWS[::-1])),
        (FRAME, FRAME.set_axis(list("cba"))[["y", "x"]]),
        (FRAME.x, FRAME.x.set_axis(list("cba"))),
        (dict(zip("abc", ROWS)), dict(zip("cba", ROWS))),
    ],
)
def test_forms_of_features(features):
    path = nx.path_graph("abc")
    assert gs.align(path, path, features=features).matching == dict(zip("abc", "cba"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ROWS}, "give a pair of arrays"),
        ({"features": (ROWS, ROWS[:2])}, "graph b have 2 rows, but it has 3 nodes"),
        ({"features": (ROWS, ROWS[:, :1])}, "2 columns for graph a and 1 for"),
        ({"features": (ROWS, np.full((3, 2), np.inf))}, "hold inf"),
        ({"features": (ROWS * np.nan, ROWS)}, "every node of graph a lacks"),
        ({"features": (["u", "v", "w"], ROWS)}, "must be a table of numbers"),
        ({"features": (ROWS[None], ROWS)}, "have the shape"),
        ({"features": (FRAME, FRAME[["x"]])}, "only one graph has the features"),
        ({"features": (FRAME, FRAME.reset_index(drop=True))}, "index them by name"),
        ({"features": (FRAME, FRAME.set_axis(list("aab")))}, "name a node twice"),
        ({"candidates": -1}, "at least 0"),
        ({"candidates": True}, "whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.align(nx.path_graph("abc"), nx.path_graph("abc"), **options)


@pytest.mark.parametrize("directed", [False, True])
def test_candidates_reach_further_than_sure_pairs(directed):
    edges = edges_of(nx.powerlaw_cluster_graph(400, 4, 0.5, seed=2))
    a, b, truth = noisy_pair(edges, 0.42, directed=directed)
    options = {"known": {node: truth[node] for node in range(0, 400, 5)}, "method": "sparse"}
    plain = gs.align(a, b, **options)
    result = gs.align(a, b, candidates=10, **options)
    assert (result.matching, result.confidence) == (plain.matching, plain.confidence)
    assert not plain.candidates
    first = share_within(result, truth, 1)
    assert first > right_and_sure(plain, truth).right + 0.08
    assert share_within(result, truth, 10) > first + 0.08


@pytest.mark.no_new_races
def test_candidates_of_a_dense_weighted_matrix(on):
    random = np.random.default_rng(0)
    matrix, changes = random.random((2, 50, 50))
    matrix[1], matrix[:, 1] = matrix[0], matrix[:, 0]
    result = gs.align(matrix, matrix + 0.05 * changes, candidates=2, **on)
    assert [sorted(result.candidates[node]) for node in (0, 1)] == [[0, 1], [0, 1]]
    assert all(result.candidates[node][0] == node for node in range(2, 50))


@settings(max_examples=50)
@given(st.data(), st.booleans(), st.sampled_from(["dense", "sparse"]), st.integers(1, 7))
@pytest.mark.filterwarnings("ignore:.*share no node label")
def test_every_node_gets_a_full_list(data, directed, method, count):
    a, b = (data.draw(small_graphs(6, directed, labels="aab")) for _ in range(2))
    random = np.random.default_rng(count)
    features = [random.integers(3, size=(len(graph), 2)) for graph in (a, b)] if count % 2 else None
    result = gs.align(labelled(a), labelled(b), features=features, candidates=count, method=method)
    assert list(result.candidates) == list(a)
    for node, listed in result.candidates.items():
        allowed = {other for other in b if b.nodes[other]["label"] == a.nodes[node]["label"]}
        assert len(set(listed)) == len(listed) == min(count, len(allowed))
        assert allowed.issuperset(listed)
        if result.confidence.get(node, 0) >= 0.5:
            assert listed[0] == result.matching[node]
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_command(graphsim, write, tmp_path):
    graphs = write("a b\nb c\n", "a.txt"), write("p q\nq r\n", "b.txt")
    ours = write("node,age,town\na,20,Ulm\nb,40,Gap\nc,60,Ely\n", "a.csv")
    theirs = write("id,age\nr,21\nq,39\np,61\n", "b.csv")
    options = "--features", ours, theirs, "--candidates", 2
    status, out, errors = graphsim("align", *graphs, *options, "--json")
    assert (status, json.loads(out)["matching"]) == (0, {"a": "r", "b": "q", "c": "p"})
    assert "left out" in errors and "town" in errors

    graphsim("align", *graphs, *options, "--out", tmp_path / "lists.csv")
    table = pd.read_csv(tmp_path / "lists.csv")
    assert list(table) == ["node", "candidate", "rank", "confidence"]
    assert table.query("rank == 1").candidate.tolist() == ["r", "q", "p"] and len(table) == 6

    other = write("id,height\nr,1.5\nq,1.7\np,1.9\n", "other.csv")
    status, _, errors = graphsim("align", *graphs, "--features", ours, other)
    assert status == 2 and "columns of numbers that both tables have" in errors
