"""Proven distances of unrelated graphs, too large for brute force, against an integer program."""

import math
import random
from itertools import cycle

import networkx as nx
import pytest
from hypothesis import given, settings

import graphsim_gpu as gs
from graphsim_gpu.measures.edit.exact import driver
from graphsim_gpu.measures.edit.exact.by_nodes import BY_NODES

from ..graphs import collections, edit_costs, labelled
from ..naive import edit as naive
from ..naive import edit_program
from .test_edit_distance import checked

COSTS = {
    "unit": {},
    "uneven": {"node_insert": 3, "node_delete": 0.5, "edge_insert": 2, "edge_relabel": 0.7},
    "dear relabelling": {"node_relabel": 3, "edge_relabel": 5},
    "forbidden": {"node_relabel": math.inf, "edge_relabel": math.inf},
    "by label": {
        "node_relabel": lambda old, new: abs(old - new) / 2,
        "edge_delete": lambda label: 1 + label / 4,
        "edge_relabel": lambda old, new: 0.25 + 2 * (old < new),
    },
}


def with_labels(graph, seed, n_edge_labels=2):
    """Every label of edges is used, if there are so many edges."""
    chance = random.Random(seed)
    for node in graph:
        graph.nodes[node]["label"] = chance.randrange(4)
    edges = chance.sample(list(graph.edges), len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(edges, cycle(range(n_edge_labels)))), "label")
    return graph


def assert_optimal(a, b, costs):
    optimum = edit_program.edit_distance(a, b, costs)
    result = checked(a, b, costs, timeout=math.inf)
    assert result.exact and result.distance == pytest.approx(optimum)

    # A search runs under a limit, and so prunes otherwise.
    index = gs.GraphIndex([labelled(b)])
    options = {"costs": gs.EditCosts(**costs), "budget": 10**9}
    for max_edits, n_matches in ((optimum, 1), (optimum - 0.01, 0)):
        (found,) = index.search([labelled(a)], max_edits=max_edits, **options)
        assert len(found.indices) == n_matches


@settings(max_examples=30)
@given(collections(2), edit_costs())
def test_the_program_agrees_with_brute_force(graphs, costs):
    a, b = graphs[0], graphs[-1]
    optimum = edit_program.edit_distance(a, b, costs)
    assert optimum == pytest.approx(naive.edit_distance(a, b, costs))


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("n_nodes", [8, 10, 12, 14])
def test_unrelated_graphs(n_nodes, directed, costs):
    seed = 100 * n_nodes + list(COSTS).index(costs)
    a = nx.gnm_random_graph(n_nodes, n_nodes + 3, seed, directed)
    b = nx.gnm_random_graph(max(8, n_nodes - seed % 3), n_nodes + 1, seed + 50, directed)
    assert_optimal(with_labels(a, seed), with_labels(b, seed + 50), COSTS[costs])


def with_hub(seed, degree, directed, n_edge_labels, has_loop):
    """Node 0 has this degree. If there are directions, all its arcs leave it or all enter it."""
    graph = nx.gnm_random_graph(10, 9, seed, directed)
    graph.remove_node(0)
    arcs = [(0, node) if seed % 4 < 2 else (node, 0) for node in range(1, degree + 1)]
    graph.add_edges_from(arcs + [(9, 9)] * has_loop)
    return with_labels(graph, seed, n_edge_labels)


@pytest.mark.parametrize("costs", ["unit", "dear relabelling"])
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("degree", "directed", "n_edge_labels", "has_loop", "is_by_edges"),
    [
        (7, False, 1, False, True),
        (8, False, 1, False, False),
        (7, False, 7, False, True),
        (7, False, 8, False, False),
        (7, True, 1, False, True),
        (8, True, 1, False, False),
        (7, True, 3, False, True),
        (7, True, 4, False, False),
        (4, False, 2, True, False),
        (4, True, 2, True, False),
    ],
)
def test_both_sides_of_each_limit_of_the_search_by_edges(
    degree, directed, n_edge_labels, has_loop, is_by_edges, seed, costs, monkeypatch
):
    searches = set()
    start = driver.Run.__init__

    def watched(self, search, *arguments):
        searches.add(search)
        start(self, search, *arguments)

    monkeypatch.setattr(driver.Run, "__init__", watched)
    a, b = (with_hub(seed + own, degree, directed, n_edge_labels, has_loop) for own in (0, 5))
    assert_optimal(a, b, COSTS[costs])
    assert (BY_NODES not in searches) == is_by_edges
