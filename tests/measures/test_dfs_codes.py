from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.io.collection import as_collection
from graphsim_gpu.measures.dfs import minimum
from graphsim_gpu.measures.dfs.codes import DfsOptions
from graphsim_gpu.measures.dfs.collection import CodeDistances

from ..graphs import graph_of, labelled, renamed, same_label, small_graphs, without
from ..naive import dfs as naive


def code(graph):
    return gs.min_dfs_code(labelled(graph))


def with_labels(graph, letters="a", seed=0):
    random = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(graph)
    return graph_of(
        random.choice(list(letters), len(graph)).tolist(), [(u, v, "x") for u, v in graph.edges]
    )


def test_the_papers_example():
    graph = graph_of("XXYZ", [(0, 1, "a"), (1, 2, "b"), (1, 3, "a"), (3, 0, "b")])
    assert code(graph) == [
        (0, 1, "X", "a", "X"), (1, 2, "X", "a", "Z"), (2, 0, "Z", "b", "X"), (1, 3, "X", "b", "Y")
    ]  # fmt: skip


@settings(max_examples=100)
@given(small_graphs(8, False, labels="aaab"))
def test_it_is_the_minimum(graph):
    assert code(renamed(graph)) == naive.min_code(graph)


@settings(max_examples=100)
@given(small_graphs(3, False, labels="aaab"), small_graphs(3, False, labels="aaab"))
def test_equal_exactly_for_isomorphic_graphs(a, b):
    assert (code(a) == code(b)) == nx.is_isomorphic(a, b, same_label, same_label)


def test_all_graphs_of_up_to_six_nodes_differ():
    atlas = nx.graph_atlas_g()[:209]
    assert len({tuple(gs.min_dfs_code(graph)) for graph in atlas}) == len(atlas)


@pytest.mark.parametrize(
    "graph",
    [
        nx.petersen_graph(),
        nx.hypercube_graph(4),
        nx.balanced_tree(3, 2),
        nx.windmill_graph(4, 3),
        nx.grid_2d_graph(6, 6, periodic=True),
        nx.cycle_graph(70),
        nx.frucht_graph(),
        *(nx.random_regular_graph(3, 40, seed) for seed in range(3)),
        *(nx.random_labeled_tree(45, seed=seed) for seed in range(3)),
    ],
)
def test_pruning_by_symmetry_keeps_the_minimum(graph):
    assert code(renamed(graph := with_labels(graph))) == naive.min_code(graph)


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.sampled_from(["a", "aaab"]), st.sampled_from(["x", "xxxy"]))
def test_cells_keep_the_minimum(seed, node_letters, edge_letters):
    """Dense graphs, as plain Python so that cells are looked for from the first tie on."""
    random = np.random.default_rng(seed)
    shape = nx.gnp_random_graph(random.integers(4, 9), random.uniform(0.3, 0.9), seed)
    shape.add_edges_from((node, node) for node in shape if random.random() < 0.1)
    edges = [(u, v, str(random.choice(list(edge_letters)))) for u, v in shape.edges]
    graph = graph_of(random.choice(list(node_letters), len(shape)).tolist(), edges)
    with mock.patch.object(minimum, "_FEW_STATES", 1):
        assert gs.min_dfs_code(labelled(graph), backend="scipy") == naive.min_code(graph)


def spider(lengths):
    legs = (
        nx.path_graph([0, *((leg, at) for at in range(length))])
        for leg, length in enumerate(lengths)
    )
    return nx.compose_all(legs)


SYMMETRIC = {
    "clique": nx.complete_graph(12),
    "large clique": nx.complete_graph(60),
    "star": nx.star_graph(200),
    "bipartite": nx.complete_bipartite_graph(15, 20),
    "spider": spider([2] * 40 + [3] * 10),
    "binary tree": nx.balanced_tree(2, 7),
    "windmill": nx.windmill_graph(30, 4),
    "hypercube": nx.hypercube_graph(6),
    "rook": nx.cartesian_product(nx.complete_graph(5), nx.complete_graph(5)),
    "paley": nx.paley_graph(29).to_undirected(),
    "cocktail party": nx.complete_multipartite_graph(*[2] * 12),
    "grid": nx.grid_2d_graph(12, 12),
    "Les Misérables": nx.les_miserables_graph(),
    "karate club": nx.karate_club_graph(),
    "clique with tails": nx.compose(
        nx.complete_graph(12),
        nx.Graph((at, 12 + tail + at * at) for at in range(12) for tail in range(at)),
    ),
    "many triangles": nx.disjoint_union_all([nx.cycle_graph(3)] * 300),
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_graphs_need_few_steps(name):
    graph = nx.convert_node_labels_to_integers(SYMMETRIC[name])
    found = gs.min_dfs_code(graph, budget=10**8)
    assert found == gs.min_dfs_code(renamed(graph), budget=10**8)
    assert sorted(nx.Graph([edge[:2] for edge in found]).degree[n] for n in graph) == sorted(
        d for _, d in graph.degree
    )


def test_labels_are_ordered_by_value():
    assert code(graph_of(["10", "9"], [(0, 1, "x")])) == [(0, 1, "9", "x", "10")]
    assert code(graph_of([10, "C", 9], [])) == [
        (at, None, x, None, None) for at, x in enumerate([9, 10, "C"])
    ]


def test_refusals():
    with pytest.raises(ValueError, match="some graphs are directed"):
        gs.pairwise([nx.DiGraph([(0, 1)]), nx.path_graph(2)], measure="dfs_levenshtein")
    with pytest.raises(gs.GraphsimError, match=r"over 50 steps.*raise budget"):
        gs.min_dfs_code(nx.petersen_graph(), budget=50)


def test_the_papers_cycle(on):
    cycle = graph_of([1, 2, 3, 4], [(at, (at + 1) % 4, "") for at in range(4)])
    broken = [labelled(without(cycle, edge)) for edge in cycle.edges]
    assert gs.pairwise(labelled(cycle), broken, measure="dfs_levenshtein", **on).tolist() == [
        [2] * 4
    ]


@given(st.integers(0, 10**6), st.sampled_from([4, 12, 90]))
def test_distance_is_over_whole_labels(seed, size):
    letters = ["C", "Cl", "l", "N", *map(str, range(100, 100 + size // 3))]
    graphs = [
        with_labels(nx.gnm_random_graph(size + at, size, seed + at), letters, seed + at)
        for at in range(3)
    ]
    codes = list(map(code, graphs))
    expected = [
        [naive.levenshtein(naive.leftovers(a, b), naive.leftovers(b, a)) for b in codes]
        for a in codes
    ]
    assert gs.pairwise(list(map(labelled, graphs)), measure="dfs_levenshtein").tolist() == expected


def test_isomorphic_graphs_are_duplicates():
    graphs = [nx.path_graph(5), nx.star_graph(4), renamed(nx.path_graph(5))]
    assert CodeDistances(as_collection(graphs, False), DfsOptions()).duplicate_keys.tolist() == [
        0,
        1,
        0,
    ]


def from_code(rows):
    graph = nx.DiGraph()
    for i, j, label_i, label_ij, label_j in rows:
        graph.add_node(i, label=label_i)
        if j is not None:
            graph.add_node(j, label=label_j)
            graph.add_edge(i, j, label=label_ij)
    return graph


@settings(max_examples=3 * settings().max_examples)
@given(small_graphs(8, directed=True, labels="aab"), st.integers(0, 99))
def test_a_directed_code_is_canonical_and_holds_the_graph(graph, seed):
    rows = code(graph)
    assert rows == code(renamed(graph, seed))
    assert len(rows) == graph.number_of_edges() + nx.number_of_isolates(graph)
    assert nx.is_isomorphic(from_code(rows), graph, same_label, same_label)


@given(st.integers(0, 10**6), st.sampled_from([0.02, 0.1, 0.5]), st.sampled_from([1, 64]))
def test_pruning_by_symmetry_minds_direction(seed, one_way, few_states):
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(7, random.choice([0.6, 0.9, 1]), seed).to_directed()
    graph.remove_edges_from([arc for arc in graph.edges if random.random() < one_way])
    with mock.patch.object(minimum, "_FEW_STATES", 10**9):
        unpruned = gs.min_dfs_code(graph, backend="scipy")
    with mock.patch.object(minimum, "_FEW_STATES", few_states):
        for order in range(3):
            assert gs.min_dfs_code(renamed(graph, order), backend="scipy") == unpruned
    assert nx.is_isomorphic(from_code(unpruned), graph)


def test_arcs_cancel_only_in_their_own_direction():
    forth, back = (
        gs.Graph.from_edges([u], [v], directed=True, node_labels=["a", "b"])
        for u, v in ((0, 1), (1, 0))
    )
    assert gs.min_dfs_code(back) == [(1, 0, "b", None, "a")]
    assert gs.pairwise([forth, back], measure="dfs_levenshtein")[0, 1] == 2
