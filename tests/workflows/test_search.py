import pickle
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.measures.branch import gbda
from graphsim_gpu.measures.edit import ranking
from graphsim_gpu.measures.edit.exact import hard_pair

from ..graphs import (
    applied,
    collections,
    edit_costs,
    graph_of,
    labelled,
    renamed,
    same_label,
    thinned,
)
from ..naive import edit as naive


@given(collections(7))
def test_branch_distance(on, graphs):
    expected = [
        [naive.branch_distance(*map(naive.branches, (a, b))) for b in graphs] for a in graphs
    ]
    assert gs.pairwise(list(map(labelled, graphs)), measure="branch", **on).tolist() == expected


@pytest.mark.large
def test_branch_distance_of_many_graphs_with_common_and_rare_branches(on):
    graphs = [nx.gnm_random_graph(12, 9 + seed % 9, seed) for seed in range(90)]
    counters = list(map(naive.branches, graphs))
    expected = [[naive.branch_distance(a, b) for b in counters] for a in counters]
    assert gs.pairwise(graphs, measure="branch", **on).tolist() == expected


@given(collections(5), st.integers(0, 12))
def test_bounds_and_exact_search_against_brute_force(on, graphs, max_edits):
    query, *rest = graphs
    truth = np.array([naive.edit_distance(query, graph) for graph in rest])
    ours = [labelled(query)], list(map(labelled, rest))
    branch, lower, upper = (
        gs.pairwise(*ours, measure=m, **on)[0] for m in ("branch", "ged_lower", "ged_upper")
    )
    assert np.all((branch <= 2 * truth) & (lower <= truth) & (truth <= upper))
    assert np.array_equal(
        upper, gs.pairwise(*ours[::-1], measure="ged_upper", backend="scipy")[:, 0]
    )
    (result,) = gs.GraphIndex(ours[1]).search(ours[0], max_edits=max_edits, edits=True, **on)
    within = [at for at in np.argsort(truth, kind="stable") if truth[at] <= max_edits]
    assert (result.indices.tolist(), result.distances.tolist()) == (within, truth[within].tolist())
    for at, edits in zip(within, result.edits):
        assert len(edits) == truth[at]
        assert nx.is_isomorphic(applied(query, edits), rest[at], same_label, same_label)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_pairs_that_the_bounds_leave_open(seed, directed):
    a, b = (nx.gnm_random_graph(6, 8 + 4 * directed, seed + at, directed) for at in (0, 1))
    (result,) = gs.GraphIndex([b]).search(a, max_edits=99)
    assert result.distances.tolist() == [naive.edit_distance(a, b)]


def test_larger_graphs_with_known_distances():
    whole = nx.gnm_random_graph(45, 70, seed=1)
    index = gs.GraphIndex([renamed(thinned(whole, lost), lost) for lost in range(6)])
    (result,) = pickle.loads(pickle.dumps(index)).search(whole, max_edits=4)
    assert result.indices.tolist() == result.distances.tolist() == [0, 1, 2, 3, 4]


def test_corner_cases(on):
    loop, empty = nx.Graph([(0, 0)]), nx.Graph()
    results = gs.GraphIndex([loop, empty]).search([empty, loop], **on)
    assert [(r.indices.tolist(), r.distances.tolist()) for r in results] == [
        ([1, 0], [0, 2]),
        ([0, 1], [0, 2]),
    ]
    stranger = labelled(graph_of(["Xe", "C"], [(0, 1, "triple")]))
    (result,) = gs.GraphIndex([labelled(graph_of("CC", [(0, 1, 1)]))]).search(stranger, **on)
    assert result.distances.tolist() == [2]
    for method in ("exact", "gbda"):
        assert gs.GraphIndex([]).search(loop, method=method, **on)[0].indices.tolist() == []
        assert gs.GraphIndex([loop]).search([], method=method, **on) == []
    assert gs.GraphIndex([empty]).search(empty, method="gbda", gamma=0.01, **on)[
        0
    ].indices.tolist() == [0]


def test_a_pair_over_the_budget_is_undecided():
    a, b = (nx.random_regular_graph(3, 12, seed) for seed in (1, 2))
    index = gs.GraphIndex([b, a])
    with pytest.warns(gs.GraphsimWarning, match="1 pairs .* budget=3 "):
        (result,) = index.search(a, max_edits=8, budget=3)
    assert (result.indices.tolist(), result.undecided.tolist()) == ([1], [0])
    assert index.search(a, max_edits=8)[0].indices.tolist() == [1, 0]


@pytest.mark.large
def test_graphs_of_100_000_nodes(on):
    path, ring = (
        gs.Graph.from_edges(np.arange(n), np.arange(1, n + 1) % 100_000) for n in (99_999, 100_000)
    )
    assert gs.pairwise([path, ring], measure="branch", **on)[0, 1] == 2
    index = gs.GraphIndex([path, ring, nx.path_graph(3)])
    (found,) = index.search(ring, method="gbda", max_edits=30, gamma=1e-3, **on)
    assert set(found.indices) == {0, 1}


def test_a_pair_too_large_to_search_is_undecided_unless_it_is_a_copy():
    ring = nx.cycle_graph(2100)
    with pytest.warns(gs.GraphsimWarning, match="too large"):
        (result,) = gs.GraphIndex([nx.path_graph(2100), ring, renamed(ring)]).search(ring)
    assert (result.indices.tolist(), result.undecided.tolist()) == ([1, 2], [0])


def test_the_papers_examples_2_and_7():
    a = graph_of("ACB", [(0, 1, "y"), (0, 2, "y"), (1, 2, "z")])
    b = graph_of("BAAC", [(0, 2, "x"), (0, 3, "z"), (1, 3, "y")])
    assert gs.pairwise([labelled(a), labelled(b)], measure="branch")[0, 1] == 3
    likelihood = gbda.likelihoods(np.array([4]), 3, 3, 3)[0, :, 3]
    assert likelihood.round(4).tolist() == [0, 0, 0.5113, 0.5631]
    assert round(0.8 * likelihood.sum(), 4) == 0.8595


@pytest.mark.parametrize(("size", "edits"), [(1, 1), (3, 5), (7, 4), (40, 9), (100_000, 30)])
def test_likelihood_equals_the_papers_sums(size, edits):
    ours = gbda.likelihoods(np.array([size]), edits, 2, 2)[0]
    np.testing.assert_allclose(ours.sum(axis=1), 1)
    for f in (0, edits, 2 * edits - 1):
        assert ours[edits, f] == pytest.approx(
            naive.gbda_likelihood(size, edits, f, 2, 2), rel=1e-9, abs=0
        )


def test_priors():
    sample = (
        np.random.default_rng(0).normal([10, 10, 10, 40], [2, 2, 2, 5], (5000, 4)).round().ravel()
    )
    mass = np.exp(gbda.Mixture.fit(sample).log_mass(np.arange(70)))
    np.testing.assert_allclose(
        mass, np.bincount(sample.astype(int), minlength=70) / len(sample), atol=0.01
    )
    assert np.isfinite(gbda.Mixture.fit(np.full(9, 10**5)).log_mass(np.zeros(1)))
    # For a Poisson family, Jeffreys' prior falls with the root of the mean.
    from scipy.stats import poisson

    prior = gbda.jeffreys_prior(poisson.pmf(np.arange(200), np.arange(50, 91)[:, None])[None])[0]
    assert prior[1] / prior[39] == pytest.approx((89 / 51) ** 0.5, rel=0.01)


@pytest.mark.parametrize("method", ["gbda", "gbda-v1", "gbda-v2"])
def test_gbda_scores_follow_the_papers_algorithm(method, on):
    graphs = [nx.gnm_random_graph(5 + seed % 4, 7, seed) for seed in range(25)]
    (result,) = gs.GraphIndex(graphs).search(graphs[3], method=method, gamma=0.1, **on)
    weight, counts = 0.5 if method == "gbda-v2" else 1, list(map(naive.branches, graphs))
    distances = np.array(
        [[max(a.total(), b.total()) - weight * (a & b).total() for b in counts] for a in counts]
    )
    prior, expected = gbda.Mixture.fit(distances[np.triu_indices(25, 1)]), {}
    for at, graph in enumerate(graphs):
        size = round(np.mean(list(map(len, graphs)))) if method == "gbda-v1" else max(len(graph), 8)
        f, by_edits = (
            int(distances[3, at] + 0.5),
            gbda.jeffreys_prior(gbda.likelihoods(np.array([size]), 4, 1, 1))[0],
        )
        total = sum(naive.gbda_likelihood(size, t, f, 1, 1) * by_edits[t] for t in range(4))
        expected[at] = total / np.exp(prior.log_mass(np.array([f]))[0])
    wanted = {at: score for at, score in expected.items() if score >= 0.1}
    assert wanted and dict(zip(result.indices, result.scores)) == pytest.approx(wanted)
    assert np.all(np.diff(result.scores) <= 0)


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        (nx.DiGraph([(0, 1)]), {}, "some graphs are directed"),
        (nx.Graph(), {"max_edits": -1}, "at least 0"),
        (nx.Graph(), {"method": "fast"}, "exact, gbda"),
        (nx.Graph(), {"method": "gbda", "edits": True}, "needs method='exact'"),
        (nx.Graph(), {"method": "gbda", "costs": gs.EditCosts()}, "costs needs method='exact'"),
        (nx.Graph(), {"max_edits": 1.5}, "whole number"),
        (nx.Graph(), {"method": "gbda", "max_edits": 101}, "at most 100"),
    ],
)
def test_bad_input(query, options, message):
    with pytest.raises(ValueError, match=message):
        gs.GraphIndex([nx.path_graph(2)]).search(query, **options)


@pytest.mark.parametrize(("n_nodes", "distance"), [(0, 5), (3, 2)])
def test_a_query_without_edges_counts_each_arc(n_nodes, distance):
    arcs = nx.DiGraph([(0, 1), (2, 1)])
    for query, graph in ((nx.empty_graph(n_nodes), arcs), (arcs, nx.empty_graph(n_nodes))):
        (result,) = gs.GraphIndex([graph]).search([query], max_edits=9)
        assert result.distances.tolist() == [distance]


@pytest.mark.no_new_races
@given(collections(4), edit_costs(), st.integers(1, 4))
@pytest.mark.filterwarnings("ignore:the queries' node labels|.* is a function of labels")
def test_search_and_nearest_at_any_costs(on, graphs, costs, top):
    query, *rest = graphs
    truth = np.array([naive.edit_distance(query, graph, costs) for graph in rest], float)
    ours = [labelled(query)], list(map(labelled, rest))
    options = {"costs": gs.EditCosts(**costs), **on}
    index = gs.GraphIndex(ours[1])
    for found in (
        index.nearest(ours[0], top=top, **options),
        gs.nearest(*ours, measure="ged", top=top, **options),
    ):
        assert found.exact.tolist() == [True]
        assert found.distances[0] == pytest.approx(np.sort(truth)[:top])
        assert found.distances[0] == pytest.approx(truth[found.indices[0]])
    (result,) = index.search(ours[0], max_edits=truth[0], **options)
    assert sorted(result.indices) == np.flatnonzero(truth <= truth[0] + 1e-9).tolist()
    assert result.distances == pytest.approx(truth[result.indices])


def test_nearest_equals_the_whole_matrix():
    graphs = [nx.gnm_random_graph(6 + seed % 4, 5 + seed % 7, seed) for seed in range(60)]
    matrix = gs.pairwise(graphs[:9], graphs, measure="ged")
    with ThreadPoolExecutor(2) as pool:
        on_workers = gs.nearest(graphs[:9], graphs, measure="ged", top=7, executor=pool)
    for found in (gs.GraphIndex(graphs).nearest(graphs[:9], top=7), on_workers):
        assert np.array_equal(found.indices, np.argsort(matrix, kind="stable")[:, :7])
        assert np.array_equal(found.distances, np.sort(matrix)[:, :7])


def test_a_query_that_is_given_up_keeps_the_best_found():
    graphs = [nx.gnm_random_graph(30, 120, seed) for seed in range(3)]
    with pytest.warns(gs.GraphsimWarning, match="nearest of 1 of 2 queries are not proven"):
        found = gs.GraphIndex(graphs).nearest([graphs[1], nx.Graph()], top=2, budget=500)
    assert found.exact.tolist() == [False, True]
    assert found.indices[:, 0].tolist() == [1, 0]
    assert found.distances[0, 0] == 0 < found.distances[0, 1] < 150 == found.distances[1, 1]


@pytest.mark.parametrize(
    ("n_nodes", "module", "slow_step"),
    [(40, ranking, "bound_by_assignment"), (310, hard_pair, "by_alignment")],
)
def test_a_query_that_is_out_of_time_starts_no_slow_step(n_nodes, module, slow_step, monkeypatch):
    query, *graphs = (nx.gnm_random_graph(n_nodes, 3 * n_nodes, seed) for seed in range(4))
    step = mock.Mock(return_value=None)
    monkeypatch.setattr(module, slow_step, step)
    for limit, is_started in (({"timeout": 0}, False), ({"budget": 1}, True)):
        with pytest.warns(gs.GraphsimWarning, match="not proven"):
            found = gs.GraphIndex(graphs).nearest(query, top=2, **limit)
        assert step.called == is_started
        assert not found.exact.any()
        # At worst, every edge of one graph goes and every edge of the other comes.
        assert ((found.distances > 0) & (found.distances <= 6 * n_nodes)).all()


@pytest.mark.parametrize("method", ["exact", "dfs_levenshtein"])
def test_nearest_among_none_or_for_none(method):
    graph = nx.path_graph(3)
    assert gs.GraphIndex([]).nearest(graph, method=method).indices.shape == (1, 0)
    assert gs.GraphIndex([graph]).nearest([], method=method).indices.shape == (0, 1)


@given(collections(6), st.integers(0, 6))
def test_an_index_answers_by_dfs_code(graphs, most):
    graphs = list(map(labelled, [*graphs, *map(renamed, graphs)]))
    index = gs.GraphIndex(graphs[1:])
    (expected,) = gs.pairwise(graphs[:1], graphs[1:], measure="dfs_levenshtein")
    order = np.argsort(expected, kind="stable")
    found = index.nearest(graphs[0], top=3, method="dfs_levenshtein")
    assert (found.indices[0].tolist(), *found.distances.tolist()) == (
        order[:3].tolist(),
        expected[order[:3]].tolist(),
    )
    (result,) = index.search(graphs[0], max_edits=most, method="dfs_levenshtein")
    assert result.indices.tolist() == order[expected[order] <= most].tolist()
    assert np.array_equal(result.distances, expected[result.indices])


def test_a_query_by_code_may_have_labels_that_the_collection_lacks():
    graphs = [labelled(graph_of(nodes, [(0, 1, 1), (1, 2, 1)])) for nodes in ("amz", "mzz", "zbm")]
    expected = gs.pairwise(graphs[:1], graphs[1:], measure="dfs_levenshtein")
    found = gs.GraphIndex(graphs[1:]).nearest(graphs[0], method="dfs_levenshtein")
    assert np.array_equal(found.distances, np.sort(expected))


@pytest.mark.parametrize(
    "costs", [None, gs.EditCosts(1e-6, 1e-6, 1e-6), gs.EditCosts(1e6, 1e6, 1e6)]
)
def test_neither_a_generous_limit_nor_lopsided_costs_slow_a_search(costs):
    whole = nx.random_regular_graph(3, 40, seed=1)
    changed = thinned(whole, 2)
    changed.add_edges_from([(0, 20), (1, 21)])
    index = gs.GraphIndex([renamed(changed)])
    options = {"costs": costs, "budget": 2000, "backend": "numba"}
    assert index.search(whole, max_edits=10**6, **options)[0].distances.tolist() == [4]
    assert index.nearest(whole, **options).distances.tolist() == [[4]]
