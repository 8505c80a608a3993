import math
import os
import pickle
import signal
import threading
import time
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.measures.edit import integer_costs
from graphsim_gpu.measures.edit.exact import driver, solver

from ..graphs import (
    applied,
    collections,
    edit_costs,
    graph_of,
    labelled,
    renamed,
    reordered,
    thinned,
)
from ..naive import edit as naive


def path_cost(graph, edits, costs):
    total = 0
    for edit in edits:
        kind, *where = edit
        action, _, noun = kind.partition("_")
        new = [] if action == "delete" else [where.pop()]
        items = graph.nodes if noun == "node" else graph.edges
        old = (
            []
            if action == "insert"
            else [items[where[0] if noun == "node" else where].get("label")]
        )
        total += naive.cost_of(costs, f"{noun}_{action}", *old, *new)
        graph = applied(graph, [edit])
    return total


def checked(a, b, costs=None, **options):
    """The result, once its mapping and its edits have been found to cost its distance."""
    costs = costs or {}
    result = gs.edit_distance(labelled(a), labelled(b), costs=gs.EditCosts(**costs), **options)
    assert naive.mapping_cost(a, b, result.mapping, costs) == pytest.approx(result.distance)
    assert path_cost(a, result.edits, costs) == pytest.approx(result.distance)
    edited = applied(a, result.edits)
    names = {node: result.mapping[node] if node in a else node[1] for node in edited}
    edited = nx.relabel_nodes(edited, names)
    assert naive.mapping_cost(edited, b, {node: node for node in b}, {}) == 0
    assert result.lower <= result.distance and result.exact == (result.lower == result.distance)
    return result


def with_labels(graph, seed, letters="abc"):
    random = np.random.default_rng(seed)
    for data in (*graph.nodes.values(), *graph.edges.values()):
        data["label"] = str(random.choice(list(letters)))
    return graph


@pytest.mark.no_new_races
@settings(max_examples=3 * settings().max_examples)
@given(collections(4), edit_costs())
@pytest.mark.filterwarnings("ignore:the queries' node labels|.* is a function of labels")
def test_against_brute_force(on, graphs, costs):
    a, b, *_ = graphs
    truth = naive.edit_distance(a, b, costs)
    result = checked(a, b, costs, **on)
    assert result.exact and result.distance == pytest.approx(truth)
    pair = [labelled(a)], [labelled(b)]
    lower, exact, upper = (
        gs.pairwise(*pair, measure=measure, costs=gs.EditCosts(**costs), **on).item()
        for measure in ("ged_lower", "ged", "ged_upper")
    )
    assert lower - 1e-9 <= truth <= upper + 1e-9 < math.inf
    assert exact == pytest.approx(truth)


@given(collections(4), edit_costs(forbids=False))
def test_against_networkx(graphs, costs):
    # With self-loops, networkx lets a loop stand in for an edge.
    a, b = (graph.copy() for graph in graphs[:2])
    for graph in (a, b):
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))

    def by_data(edit):
        return lambda *items: naive.cost_of(costs, edit, *(item["label"] for item in items))

    theirs = nx.graph_edit_distance(
        a,
        b,
        **{
            f"{noun}_{short}_cost": by_data(f"{noun}_{edit}")
            for noun in ("node", "edge")
            for short, edit in (("subst", "relabel"), ("del", "delete"), ("ins", "insert"))
        },
    )
    ours = checked(a, b, costs).distance
    if ours != pytest.approx(theirs):  # networkx can miss the cheapest edits.
        assert ours == pytest.approx(naive.edit_distance(a, b, costs)) and ours < theirs


@settings(max_examples=2 * settings().max_examples)
@given(
    st.integers(0, 10**6), st.booleans(), edit_costs(functions=False), st.sampled_from(["a", "aab"])
)
def test_the_two_searches_agree_however_often_they_pause(seed, directed, costs, letters):
    a, b = (
        with_labels(nx.gnm_random_graph(8 + at, 10, seed + at, directed), seed + at, letters)
        for at in (seed % 2, 1 - seed % 2)
    )
    by_edges = checked(a, b, costs, backend="numba")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "_COMPILED_SLICE", 3000)
        patch.setattr(solver, "_TRY_WITHOUT_LIMIT", 10**4)
        paused = checked(a, b, costs, backend="numba")
        patch.setattr(integer_costs.IntegerCosts, "is_constant", False)
        by_nodes = checked(a, b, costs, backend="numba")
    assert by_edges.exact and paused.exact and by_nodes.exact
    assert by_edges.distance == paused.distance == by_nodes.distance


def test_a_dear_relabelling_can_pay_for_the_edges_that_it_keeps():
    def star(centre):
        return graph_of([centre, *"xxx"], [(0, leaf, "-") for leaf in (1, 2, 3)])

    assert checked(star("a"), star("b"), {"node_relabel": 5}).distance == 5
    assert checked(star("a"), star("b"), {"node_relabel": 9}, timeout=math.inf).distance == 8
    assert checked(star("a"), star("b"), {"node_relabel": math.inf}).distance == 8
    single, double = (graph_of("CC", [(0, 1, bond)]) for bond in "-=")
    assert checked(single, double, {"edge_relabel": 3}).edits == [
        ("delete_edge", 0, 1),
        ("insert_edge", 0, 1, "="),
    ]


def test_decimal_costs_add_up_as_written():
    costs = gs.EditCosts(edge_delete=0.1)
    assert gs.edit_distance(nx.path_graph(4), nx.empty_graph(4), costs=costs).distance == 0.3
    (found,) = gs.GraphIndex([nx.empty_graph(4)]).search(
        nx.path_graph(4), max_edits=0.3, costs=costs
    )
    assert found.distances.tolist() == [0.3]


@pytest.mark.parametrize(
    "graph",
    [nx.grid_2d_graph(5, 5), nx.hypercube_graph(6), nx.paley_graph(29), nx.complete_graph(30)],
    ids=["grid", "cube", "paley", "clique"],
)
def test_a_renamed_copy_is_at_0(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    result = checked(graph, renamed(graph))
    assert (result.distance, result.exact, result.edits) == (0, True, [])
    assert gs.pairwise([graph, renamed(graph)], measure="ged")[0, 1] == 0


def test_ged_upper_keeps_its_values():
    graphs = [nx.gnm_random_graph(9 + seed % 3, 14, seed) for seed in range(4)]
    upper = gs.pairwise(graphs, measure="ged_upper")
    assert upper[np.triu_indices(4, 1)].tolist() == [7, 10, 8, 9, 9, 10]


@pytest.mark.parametrize(
    "graph",
    [nx.grid_2d_graph(7, 7), nx.barabasi_albert_graph(150, 3, 1)],
    ids=["grid", "hubs"],
)
def test_a_noisy_copy_is_found_and_proven(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    result = checked(graph, renamed(thinned(graph, 6)))
    assert (result.distance, result.exact) == (6, True)


def test_large_graphs():
    whole = nx.barabasi_albert_graph(2500, 3, 1)
    assert gs.edit_distance(whole, reordered(whole), timeout=0).exact
    for other in (reordered(thinned(whole, 5)), renamed(thinned(whole, 5))):
        result = gs.edit_distance(whole, other)
        assert (result.distance, result.lower, len(result.edits)) == (5, 5, 5)


def hard_pair():
    return [nx.gnm_random_graph(40, 200, seed) for seed in (1, 2)]


@pytest.mark.parametrize(
    "limit", [{"timeout": 0.2}, {"timeout": 0}, {"budget": 1}, {"budget": 999}]
)
def test_it_gives_up_with_the_best_found(limit):
    result = checked(*hard_pair(), **limit)
    assert not result.exact and 0 < result.lower < result.distance


def test_a_matrix_counts_what_is_not_proven(tmp_path):
    graphs = [*hard_pair(), nx.gnm_random_graph(40, 200, 3), nx.Graph()]
    for out in (None, tmp_path / "out.npy"):
        with pytest.warns(gs.GraphsimWarning, match="distances of 3 pairs are not proven"):
            matrix = gs.pairwise(graphs, measure="ged", budget=5, out=out)
        assert matrix[3].tolist() == [240, 240, 240, 0] and matrix.min() == 0
        assert np.array_equal(matrix, matrix.T)


def test_ctrl_c_ends_all_threads():
    graphs = [nx.gnm_random_graph(40, 200, seed) for seed in range(4)]
    gs.edit_distance(*hard_pair(), budget=1000, backend="numba")
    # A test run in the background inherits a handler that ignores the signal.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            gs.pairwise(graphs[:2], graphs[2:], measure="ged", timeout=20, backend="numba")
    finally:
        signal.signal(signal.SIGINT, inherited)
    time.sleep(0.3)
    before = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - before < 0.15


def test_functions_are_called_once_for_each_label_or_pair():
    calls = Counter()

    def counted(edit):
        def cost(*labels):
            calls[edit, labels] += 1
            return math.dist(*labels) if len(labels) == 2 else 1 + labels[0][0]

        return cost

    def placed(seed):
        graph = nx.gnm_random_graph(7, 9, seed)
        for node, data in graph.nodes(data=True):
            data.update(x=node % 3, y=(node + seed) % 2)
        return gs.as_graph(graph, node_label=["x", "y"])

    graphs = list(map(placed, range(30)))
    edits = ("node_insert", "node_delete", "node_relabel")
    costs = gs.EditCosts(**{edit: counted(edit) for edit in edits})
    for call in (
        lambda: gs.pairwise(graphs, measure="ged", costs=costs, memory=100_000),
        lambda: gs.GraphIndex(graphs).nearest(graphs, top=2, costs=costs),
        lambda: gs.GraphIndex(graphs).search(graphs, max_edits=2.5, costs=costs, edits=True),
    ):
        calls.clear()
        call()
        assert set(calls.values()) == {1} and len(calls) == 6 + 6 + 6 * 5


@pytest.mark.filterwarnings("ignore:.* is a function of labels")
def test_unequal_costs_fill_both_halves(tmp_path):
    graphs = [nx.path_graph(n) for n in (1, 2, 4)]
    costs = gs.EditCosts(node_insert=lambda label: 10)
    expected = [[0, 11, 33], [2, 0, 22], [6, 4, 0]]
    for measure in ("ged", "ged_lower", "ged_upper"):
        assert gs.pairwise(graphs, measure=measure, costs=costs).tolist() == expected
    assert (
        gs.pairwise(graphs, measure="ged", costs=costs, out=tmp_path / "a.npy").tolist() == expected
    )
    found = gs.nearest(graphs, graphs, measure="ged_upper", costs=costs, top=3)
    assert found.indices.tolist() == [[0, 1, 2], [1, 0, 2], [2, 1, 0]]


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"node_insert": -1}, "node_insert is -1; a cost must be a number, at least 0 and finite"),
        ({"edge_relabel": math.nan}, "edge_relabel is nan"),
        ({"edge_delete": math.inf}, "and finite"),
        ({"node_delete": "1"}, "give a number or a function"),
        ({"node_relabel": lambda old, new: -1}, r"node_relabel\('a', 'b'\) is -1"),
        ({"node_insert": lambda label: math.nan}, r"node_insert\('b'\) is nan"),
        ({"edge_delete": lambda label: None}, r"edge_delete\('-'\) is None"),
        ({"node_delete": 1e30, "node_relabel": math.pi}, "too far apart"),
    ],
)
def test_bad_costs(costs, message):
    a, b = (labelled(graph_of(nodes, [(0, 1, "-")])) for nodes in ("aa", "bb"))
    with pytest.raises(gs.InputError, match=message):
        gs.edit_distance(a, b, costs=gs.EditCosts(**costs))


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (nx.DiGraph([(0, 1)]), {}, "some graphs are directed"),
        (nx.Graph(), {"costs": {"node_insert": 2}}, "give an EditCosts"),
        (nx.Graph(), {"timeout": -1}, "timeout is -1"),
        (nx.Graph(), {"budget": 0}, "at least 1"),
    ],
)
def test_bad_input(b, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.edit_distance(nx.path_graph(2), b, **options)


def test_results_and_costs_pickle():
    result = gs.edit_distance(nx.path_graph(3), nx.cycle_graph(3))
    costs = gs.EditCosts(node_relabel=math.dist)
    assert pickle.loads(pickle.dumps((result, costs))) == (result, costs)
