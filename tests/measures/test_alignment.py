import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs

from ..graphs import labelled, same_label, small_graphs, thinned
from ..naive import alignment as naive

METHODS = pytest.mark.parametrize("method", ["dense", "sparse"])
SOCIAL = nx.powerlaw_cluster_graph(120, 4, 0.3, seed=1)


def disguised(graph, seed=0):
    """With its nodes in another order, and each under the name `("was", its name)`."""
    nodes = list(graph.nodes(data=True))
    copy = type(graph)()
    for at in np.random.default_rng(seed).permutation(len(nodes)):
        copy.add_node(("was", nodes[at][0]), **nodes[at][1])
    copy.add_edges_from((("was", u), ("was", v), data) for u, v, data in graph.edges(data=True))
    return copy


def n_right(result):
    return sum(match == ("was", node) for node, match in result.matching.items())


SYMMETRIC = {
    "cycle": nx.cycle_graph(200),
    "grid": nx.grid_2d_graph(9, 9),
    "torus": nx.grid_2d_graph(6, 6, periodic=True),
    "tree": nx.balanced_tree(3, 4),
    "hypercube": nx.hypercube_graph(6),
    "Petersen": nx.petersen_graph(),
    "Frucht": nx.frucht_graph(),
    "rook": nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4)),
    "regular": nx.random_regular_graph(3, 100, 0),
    "many regular": nx.disjoint_union_all(
        nx.random_regular_graph(3, 10, seed) for seed in range(9)
    ),
    "many cycles": nx.disjoint_union_all(nx.cycle_graph(3 + at % 4) for at in range(30)),
    "directed cycle": nx.cycle_graph(30, nx.DiGraph),
}


@METHODS
@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_renamed_copy_keeps_every_edge(name, method):
    graph = SYMMETRIC[name]
    copy = disguised(graph)
    result = gs.align(graph, copy, method=method)
    assert naive.count_kept(graph, copy, result.matching) == graph.number_of_edges()
    assert (result.edges_kept, result.method) == (1, method)


@pytest.mark.parametrize("name", ["cycle", "grid", "hypercube"])
def test_a_symmetric_graph_less_one_edge(name):
    with pytest.warns(gs.GraphsimWarning, match="very different matchings"):
        assert gs.align(SYMMETRIC[name], disguised(thinned(SYMMETRIC[name], 1))).edges_kept > 0.95


@settings(max_examples=60)
@given(st.data(), st.booleans(), st.sampled_from(["dense", "sparse"]))
@pytest.mark.filterwarnings("ignore:.*share no node label")
def test_any_small_graphs(data, directed, method):
    a, b = (data.draw(small_graphs(5, directed, labels="aab")) for _ in range(2))
    for other in (b, disguised(a)):
        result = gs.align(labelled(a), labelled(other), method=method)
        matching = result.matching
        assert len(set(matching.values())) == len(matching) and list(result.confidence) == list(
            matching
        )
        assert all(a.nodes[u]["label"] == other.nodes[v]["label"] for u, v in matching.items())
        assert all(0 <= level <= 1 for level in result.confidence.values())
        fewer = min(a.number_of_edges(), other.number_of_edges())
        if fewer:
            assert result.edges_kept == pytest.approx(naive.count_kept(a, other, matching) / fewer)
        if nx.is_isomorphic(a, other, same_label, same_label):
            assert (len(matching), result.edges_kept) == (len(a), 1)


def test_tiny_graphs_get_nearly_the_best_matching():
    pairs = [
        (nx.gnm_random_graph(5, 6, seed), nx.gnm_random_graph(6, 8, 99 - seed))
        for seed in range(20)
    ]
    kept = [naive.count_kept(a, b, gs.align(a, b).matching) for a, b in pairs]
    assert sum(kept) >= 0.95 * sum(naive.most_kept(a, b) for a, b in pairs)


@pytest.mark.no_new_races
@METHODS
def test_two_noisy_versions(method, on):
    a, b = thinned(SOCIAL, 25, 1), disguised(thinned(SOCIAL, 25, 2))
    result = gs.align(a, b, method=method, **on)
    assert n_right(result) >= 0.97 * len(result.matching) >= 0.9 * len(a)
    assert np.mean(list(result.confidence.values())) > 0.85
    assert result.backend == on["backend"]


@METHODS
def test_names_and_order_play_no_part(method):
    a, b = thinned(SOCIAL, 90, 1), thinned(SOCIAL, 90, 2)
    first, second = (gs.align(a, disguised(b, seed), method=method) for seed in (1, 2))
    sure = [node for node, level in first.confidence.items() if level > 0.8]
    assert len(sure) > 60
    assert [first.matching[node] for node in sure] == [second.matching[node] for node in sure]
    assert first.edges_kept == second.edges_kept


@METHODS
def test_unequal_sizes(method):
    part = SOCIAL.subgraph(range(105))
    result = gs.align(SOCIAL, disguised(part), method=method)
    assert 95 <= n_right(result) <= len(result.matching) <= 105
    assert n_right(gs.align(part, disguised(SOCIAL), method=method)) >= 95


@METHODS
@pytest.mark.parametrize("telling", ["direction", "weight", "edge label", "node label"])
def test_what_edges_and_nodes_carry_tells_them_apart(telling, method):
    """On a ring lattice, where the bare edges say nothing."""
    random = np.random.default_rng(0)
    graph = nx.DiGraph() if telling == "direction" else nx.Graph()
    for node in range(60):
        graph.add_node(node, label=int(random.integers(4)) if telling == "node label" else 0)
    for u, v in nx.circulant_graph(60, [1, 2, 3, 5]).edges:
        weight = 10 ** random.uniform(-1, 1) if telling == "weight" else 1
        label = int(random.integers(3)) if telling == "edge label" else 0
        graph.add_edge(*random.permutation([u, v]).tolist(), weight=weight, label=label)
    assert (
        n_right(gs.align(labelled(graph), labelled(disguised(thinned(graph, 2))), method=method))
        >= 57
    )


@pytest.mark.parametrize(("noise", "offset", "unit"), [(0, 0, 1), (0.05, 0, 1e6), (0.05, 50, 1)])
@pytest.mark.parametrize("directed", [False, True])
def test_a_dense_weighted_matrix(noise, offset, unit, directed):
    random = np.random.default_rng(0)
    matrix, changes = random.random((2, 80, 80))
    if not directed:
        matrix, changes = matrix + matrix.T, changes + changes.T
    order = random.permutation(80)
    other = unit * (matrix + noise * changes + offset)[np.ix_(order, order)]
    assert list(gs.align(matrix + offset, other).matching.values()) == np.argsort(order).tolist()


def test_weights_on_one_side_are_ignored_with_a_warning():
    with pytest.warns(gs.GraphsimWarning, match="only one of the graphs has weights"):
        assert (
            gs.align(
                nx.karate_club_graph(), nx.Graph(list(nx.karate_club_graph().edges))
            ).edges_kept
            == 1
        )


@METHODS
def test_known_pairs_hold_and_break_symmetry(method):
    ring = nx.cycle_graph(20)
    known = {3: ("was", 3), 4: ("was", 4)}
    assert set(gs.align(ring, disguised(ring), method=method).confidence.values()) == {1 / 20}
    result = gs.align(ring, disguised(ring), known=known, method=method)
    assert (n_right(result), set(result.confidence.values())) == (20, {1})
    wrong = {0: ("was", 119)}
    result = gs.align(SOCIAL, disguised(thinned(SOCIAL, 9)), known=wrong, method=method)
    assert (result.matching[0], result.confidence[0]) == (("was", 119), 1)
    assert n_right(result) > 100


def test_known_pairs_seed_a_graph_that_has_no_landmarks():
    graph = nx.random_regular_graph(8, 400, 0)
    pair_of_graphs = thinned(graph, 100, 1), disguised(thinned(graph, 100, 2))
    known = {node: ("was", node) for node in range(60)}
    assert n_right(gs.align(*pair_of_graphs, known=known, method="sparse")) > 390


@pytest.mark.parametrize(
    "known",
    [
        [(0, 2)],
        [[0, 2], [0, 2]],
        np.array([[0, 2]]),
        pd.Series({0: 2}),
        pd.DataFrame({"a": [0], "b": [2]}),
    ],
)
def test_forms_of_known(known):
    assert gs.align(nx.path_graph(3), nx.path_graph(3), known=known).matching == {0: 2, 1: 1, 2: 0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known": {9: 0}}, "the node 9, which is not in graph a"),
        ({"known": {0: "x"}}, "the node 'x', which is not in graph b"),
        ({"known": [(0, 1), (0, 2)]}, "node 0 of graph a is given both 1 and 2"),
        ({"known": {0: 1, 2: 1}}, "node 1 of graph b is given both 0 and 2"),
        ({"known": {0: 2}}, "two different labels"),
        ({"known": [0, 1]}, "not a pair"),
        ({"known": "pairs.csv"}, "give a mapping"),
        ({"method": "fast"}, "auto, dense, sparse"),
    ],
)
def test_bad_input(options, message):
    graph = gs.Graph.from_edges([0, 1], [1, 2], node_labels=["C", "C", "O"])
    with pytest.raises(gs.InputError, match=message):
        gs.align(graph, graph, **options)


@METHODS
@pytest.mark.parametrize("density", [3, 12])
def test_unrelated_graphs_get_no_confidence(density, method):
    a, b = (nx.powerlaw_cluster_graph(150, density, 0.5, seed) for seed in (1, 2))
    assert max(gs.align(a, b, method=method).confidence.values(), default=0) < 0.5


def test_twins_share_their_confidence():
    graph = SOCIAL.copy()
    graph.add_edges_from((0, leaf) for leaf in "wxyz")
    confidence = gs.align(
        graph, disguised(nx.compose(thinned(SOCIAL, 9), nx.star_graph([0, *"wxyz"])))
    ).confidence
    assert [confidence[leaf] for leaf in "wxyz"] == pytest.approx([0.25] * 4, abs=0.05)


def test_large_graphs_go_sparse_and_hubs_cost_no_square(monkeypatch):
    graph = nx.barabasi_albert_graph(3500, 3, 0)
    graph.add_edges_from(("hub", node) for node in range(3500))
    result = gs.align(graph, disguised(thinned(graph, 300)))
    assert result.method == "sparse" and n_right(result) >= 0.99 * len(result.matching) > 3200
    monkeypatch.setattr("graphsim_gpu.runtime.memory.available_bytes", lambda: 10**8)
    with pytest.raises(gs.TooLargeError, match="method='sparse'"):
        gs.align(graph, thinned(graph, 1), method="dense")


def test_the_command(graphsim, write, tmp_path):
    files = write("a b\nb c\n", "a.txt"), write("1 2\n2 3\n3 4\n", "b.txt")
    known = write("ours,theirs\ra,4\r,\r", "known.csv")
    status, out, errors = graphsim("align", *files, "--known", known, "--json")
    assert (status, json.loads(out)["matching"]) == (0, {"a": 4, "b": 3, "c": 2})
    assert "for a header" in errors
    np.save(tmp_path / "known.npy", [[1, 4]])
    options = "--known", tmp_path / "known.npy", "--out", tmp_path / "pairs.csv"
    assert "edges_kept  1\n" in graphsim("align", files[1], files[1], *options)[1]
    assert (tmp_path / "pairs.csv").read_text().splitlines()[:2] == [
        "node,match,confidence",
        "1,4,1.0",
    ]
    assert graphsim("align", files[1], files[1], "--known", tmp_path / "pairs.csv")[0] == 0
    for content, message in (("a 4\nb\n", "line 2"), ("a 9\n", "not in graph b"), ("", "known")):
        status, _, errors = graphsim("align", *files, "--known", write(content, "bad.txt"))
        assert status == 2 and message in errors


@pytest.mark.parametrize("unit", [1000, 1 / 3, np.float32(0.3048)])
def test_a_copy_is_found_in_any_unit(unit):
    grid = nx.to_scipy_sparse_array(nx.grid_2d_graph(20, 20)).tocoo()
    is_upper = grid.row < grid.col
    ends = np.array([grid.row[is_upper], grid.col[is_upper]])
    random = np.random.default_rng(0)
    weights, numbers = random.random(ends.shape[1]).round(2) + 0.1, random.permutation(400)
    converted = (weights * unit).astype(np.result_type(unit, 1.0))
    a, b = gs.Graph.from_edges(*ends, weights), gs.Graph.from_edges(*numbers[ends], converted)
    assert gs.align(a, b, method="sparse").matching == dict(enumerate(numbers))


def test_a_copy_of_many_regular_parts():
    parts = [
        np.array(nx.random_regular_graph(3, 12, seed).edges) + 12 * seed for seed in range(700)
    ]
    numbers = (np.random.default_rng(seed).permutation(8400) for seed in (1, 2))
    a, b = (gs.Graph.from_edges(*own[np.concatenate(parts).T]) for own in numbers)
    assert gs.align(a, b).edges_kept == 1


def test_labels_that_are_never_equal_get_a_warning():
    a, b = (gs.Graph.from_edges([0], [1], node_labels=[0.1 + gap, 0.2 + gap]) for gap in (0, 1e-6))
    with pytest.warns(gs.GraphsimWarning, match="share no node label"):
        assert not gs.align(a, b).matching


def test_known_pairs_may_be_those_that_were_written(graphsim, write, tmp_path):
    path = write("source,target\n@ann,@bob\n@bob,=cy\n=cy,'-di\n@bob,'-di\n'-di,ed\n", "a.csv")
    graphsim("align", path, path, "--out", tmp_path / "pairs.csv")
    assert "'@bob" in (tmp_path / "pairs.csv").read_text()
    _, out, _ = graphsim("align", path, path, "--known", tmp_path / "pairs.csv", "--json")
    assert json.loads(out)["confidence"] == dict.fromkeys(["@ann", "@bob", "=cy", "'-di", "ed"], 1)


def test_a_lattice_is_ambiguous_until_pairs_are_known():
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 50)).edges).T
    random = np.random.default_rng(0)
    numbers = random.permutation(2000)
    ours, theirs = random.random((2, ends.shape[1])) > 0.02
    a = gs.Graph.from_edges(*ends[:, ours], nodes=2000)
    b = gs.Graph.from_edges(*numbers[ends[:, theirs]], nodes=2000)
    with pytest.warns(gs.GraphsimWarning, match="very different matchings"):
        assert not gs.align(a, b, method="sparse").matching
    known = {node: numbers[node] for node in random.choice(2000, 200, replace=False).tolist()}
    matching = gs.align(a, b, known=known, method="sparse").matching
    assert sum(numbers[node] == match for node, match in matching.items()) > 1800
