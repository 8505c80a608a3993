import tracemalloc
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.measures.ned import comparison, last_level, shapes

from ..graphs import reordered, small_graphs, thinned
from ..naive import ned as naive

SPARSE = nx.gnm_random_graph(40, 55, seed=1)
OTHER = nx.gnm_random_graph(45, 60, seed=2)


@st.composite
def trees(draw, levels, width=4):
    parents, level = [-1], [0]
    for _ in range(draw(st.integers(levels // 2, levels - 1))):
        chosen = draw(st.lists(st.sampled_from(level), min_size=1, max_size=width))
        level = list(range(len(parents), len(parents) + len(chosen)))
        parents += chosen
    return parents


def shuffled(parents, seed):
    number = np.append(np.random.default_rng(seed).permutation(len(parents)), -1)
    return number[np.array(parents)[np.argsort(number[:-1])]]


@given(trees(3, 5), trees(3, 5))
def test_three_levels_give_the_true_minimum(on, a, b):
    assert gs.ted_star(a, b, **on) == naive.fewest_edits(naive.by_level(a), naive.by_level(b))


@settings(max_examples=40)
@given(trees(6), trees(6), st.integers(0, 99))
def test_deeper_trees_get_one_value_of_algorithm_1(on, a, b, seed):
    value, (x, y) = gs.ted_star(a, b, **on), map(naive.by_level, (a, b))
    assert value in naive.algorithm_1(x, y, True) | naive.algorithm_1(y, x, True)
    assert value >= (fewest := naive.fewest_edits(x, y))
    assert (value == 0) == (fewest == 0)
    assert gs.ted_star(shuffled(b, seed), shuffled(a, seed + 1), backend="scipy") == value
    assert gs.ted_star(a, shuffled(a, seed), **on) == 0


def test_known_values(on):
    assert gs.ted_star([-1, 0, 1, 1, 3], [-1, 0, 0, 1, 1, 2, 3, 4], **on) in (3, 4)
    assert gs.ted_star([-1], np.arange(-1, 300), **on) == 300
    moved = [-1, 0, 0, 1, 1, 0], [-1, 0, 0, 1, 2]
    assert gs.ted_star(*moved, level_weights="upper-bound", **on) == 1 + 4 * 2
    assert gs.ted_star(*moved, level_weights=([9, 0.5, 9], [9, 0.25, 9]), **on) == 0.75
    deep = [-1, 0, 1, 1, 2, 2, 4], [-1, 0, 1, 1, 2, 3, 4]
    assert gs.ted_star(*deep, level_weights="upper-bound", **on) == 4 * 3


@given(small_graphs(5, min_nodes=1), small_graphs(4, min_nodes=1), st.integers(1, 5))
def test_ned_is_ted_star_of_the_unfolded_trees(a, b, levels):
    sides = [(a, b)]
    if a.is_directed() or b.is_directed():
        sides.append((nx.DiGraph(a).reverse(), nx.DiGraph(b).reverse()))
    expected = [
        [
            sum(
                gs.ted_star(naive.unfolded(g, u, levels), naive.unfolded(h, v, levels))
                for g, h in sides
            )
            for v in b
        ]
        for u in a
    ]
    assert gs.ned(a, b, levels=levels, tree="unfolding").tolist() == expected


def test_breadth_first_trees_hang_nodes_under_the_higher_degree():
    graph = nx.Graph([(0, 1), (0, 2), (1, 3), (2, 3), (2, 4), (3, 5), (0, 0)])
    tree = nx.Graph([(0, 1), (0, 2), (2, 3), (2, 4), (3, 5)])
    for levels in (2, 3, 4, 10**12):
        assert gs.ned(graph, tree, levels=levels, nodes_a=[0], nodes_b=[0]).tolist() == [[0]]
    forest = nx.random_labeled_tree(30, seed=1)
    assert np.array_equal(gs.ned(forest, levels=5), gs.ned(forest, levels=5, tree="unfolding"))


@pytest.mark.parametrize("tree", ["bfs", "unfolding"])
@pytest.mark.parametrize("levels", [3, 5])
def test_one_value_whatever_the_backend_order_or_batch(tree, levels, on):
    options = {"levels": levels, "tree": tree}
    matrix = gs.ned(SPARSE, OTHER, backend="scipy", **options)
    mixed = reordered(OTHER), reordered(SPARSE)
    found = gs.ned(*mixed, nodes_a=range(45), nodes_b=range(40), **options, **on)
    assert np.array_equal(found.T, matrix)
    few = gs.ned(SPARSE, OTHER, nodes_a=[7, 3, 7], nodes_b=[1], **options, **on)
    assert np.array_equal(few, matrix[[7, 3, 7], 1:2])


@pytest.mark.parametrize("weights", [None, "upper-bound", [[0.1] * 5, [0.3, 0.7, 0, 0.2, 1]]])
@pytest.mark.parametrize(
    ("levels", "directed"), [(1, False), (3, False), (3, True), (5, False), (4, True)]
)
def test_nearest_equals_a_full_scan(levels, directed, weights, on, monkeypatch):
    monkeypatch.setattr(comparison, "_BOUNDS_AT_ONCE", 1000)
    a, b = (nx.gnm_random_graph(n, 3 * n // 2, n, directed) for n in (25, 90))
    options = {"levels": levels, "level_weights": weights}
    matrix = gs.ned(a, b, backend="numba", **options)
    for top in (1, 4, 200):
        found = gs.ned_nearest(a, b, top=top, **options, **on)
        assert np.array_equal(found.indices, np.argsort(matrix, kind="stable")[:, :top])
        assert np.array_equal(found.distances, np.sort(matrix)[:, :top])


def test_nearest_stores_no_matrix():
    a = nx.gnm_random_graph(12_000, 24_000, seed=3)
    a, b = gs.as_graph(a), gs.as_graph(thinned(a, 100))
    gs.ned_nearest(SPARSE, backend="numba")
    tracemalloc.start()
    gs.ned_nearest(a, b, backend="numba")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 12_000**2


def test_no_nodes_and_tensors(on):
    assert gs.ned(nx.Graph(), SPARSE, levels=4, **on).shape == (0, 40)
    assert gs.ned(nx.Graph(), **on).shape == (0, 0)
    assert gs.ned_nearest(SPARSE, nx.Graph(), **on).indices.shape == (40, 0)
    assert torch.equal(gs.ned(torch.eye(2), **on), torch.zeros(2, 2, dtype=torch.int64))


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ([], "no node has parent -1"),
        ([-1, 0, -1], "nodes 0 and 2 both"),
        ([-1, 2, 3, 2], "node [23] is its own ancestor"),
        ([-1, 1], "node 1 is its own ancestor"),
        ([-1, 5], "node 1 has parent 5"),
        ([-1, 0.5], "whole numbers"),
    ],
)
def test_arrays_that_are_no_trees(parents, message):
    with pytest.raises(ValueError, match=message):
        gs.ted_star([-1], parents)


def test_limits_name_the_node(monkeypatch):
    clique = nx.relabel_nodes(nx.complete_graph(200), "n{}".format)
    with pytest.raises(MemoryError, match=r"node 'n\d+' has over 1,000,000 nodes.*fewer levels"):
        gs.ned(clique, levels=9, tree="unfolding")
    monkeypatch.setattr(shapes, "MAX_LEVEL", 100)
    with pytest.raises(gs.GraphsimError, match=r"node 'n0' has a level of over 100.*fewer levels"):
        gs.ned(clique, levels=4, tree="unfolding", nodes_a=["n0"], nodes_b=[])
    assert not gs.ned(clique, levels=9).any()


@pytest.mark.parametrize(
    "option",
    [{"levels": 0}, {"tree": "dfs"}, {"nodes_a": [99]}, {"level_weights": [1, 2, 3]}, {"top": 0}],
)
def test_bad_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        gs.ned_nearest(SPARSE, **option)


@given(st.integers(0, 10**6), st.booleans(), st.integers(2, 5), st.integers(1, 5))
def test_hubs_change_no_tree(seed, directed, levels, hub_degree):
    graph = nx.gnm_random_graph(14, 30, seed, directed)
    graph.add_edges_from([(0, 0), (1, 1)])
    truth = gs.ned(graph, levels=levels, backend="numba")
    with mock.patch.object(last_level, "_HUB_DEGREE", hub_degree):
        assert np.array_equal(gs.ned(graph, levels=levels, backend="numba"), truth)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["bfs", "unfolding"]))
def test_twins_have_the_trees_that_they_would_grow(seed, directed, tree):
    matrix = nx.to_numpy_array(nx.gnm_random_graph(5, 7, seed, directed))
    copies = np.random.default_rng(seed).integers(5, size=8)
    graph = gs.as_graph(matrix[np.ix_(copies, copies)], directed=directed)
    options = {"levels": 4, "tree": tree, "backend": "numba"}
    together = gs.ned(graph, **options)
    for node in range(1, 8):
        alone = gs.ned(graph, nodes_a=[0], nodes_b=[node], **options)
        assert alone.item() == together[0, node]


@pytest.mark.parametrize(("shape", "levels"), [(nx.wheel_graph, 3), (nx.star_graph, 5)])
def test_a_hub_is_not_walked_for_each_of_its_neighbours(shape, levels, monkeypatch):
    walked = []

    class Counting(np.ndarray):
        def __iter__(self):
            walked.append(len(self))
            return iter(self.view(np.ndarray))

    grow = shapes.growing.grow_forms.plain
    monkeypatch.setattr(
        shapes.growing.grow_forms,
        "for_work",
        lambda _: lambda indptr, indices, *rest: grow(indptr, indices.view(Counting), *rest),
    )
    gs.ned_nearest(shape(1000), levels=levels)
    assert 1000 < sum(walked) < 30_000
