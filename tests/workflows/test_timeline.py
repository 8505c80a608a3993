import weakref
from datetime import datetime, timedelta
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.measures.deltacon import collection
from graphsim_gpu.measures.deltacon.embedding import RootEmbedding
from graphsim_gpu.measures.table import MEASURES
from graphsim_gpu.workflows import timeline

from ..graphs import edges_of, small_graphs, thinned
from ..naive import deltacon as naive

ISO = """source,target,time
b,c,2021-03-04T10:00
a,b,2021-03-01 23:59:59
a,a,2021-03-01
b,a,2021-03-05T01:00+02:00
"""
DAYS = [{("b", "a"): 1, ("a", "a"): 1}, {}, {}, {("b", "c"): 1, ("b", "a"): 1}]
TIMES = [1614852000, 1614643199, 1614556800, 1614898800]


@pytest.mark.parametrize(
    "content",
    [
        ISO,
        *(
            "".join(f"{e} {t * unit}\n" for e, t in zip(("b c", "a b", "a a", "b a"), TIMES))
            for unit in (1, 1000)
        ),
        "b c 20210304\na b 20210301\na a 20210301\nb a 20210304\n",
    ],
)
def test_unsorted_times_with_empty_periods(content, write):
    snapshots = gs.read_snapshots(write(content))
    assert list(map(edges_of, snapshots)) == DAYS
    assert snapshots.names == [f"2021-03-0{day}" for day in (1, 2, 3, 4)]


def test_parquet_timestamps(tmp_path):
    frame = pandas.DataFrame(
        {"src": list("baab"), "dst": list("cbaa"), "when": pandas.to_datetime(TIMES, unit="s")}
    )
    frame.to_parquet(tmp_path / "edges.parquet")
    assert list(map(edges_of, gs.read_snapshots(tmp_path / "edges.parquet", time="when"))) == DAYS


@pytest.mark.parametrize(
    ("options", "names", "counts"),
    [
        ({"every": "1w"}, ["2021-03-01"], [3]),
        ({"every": timedelta(days=2), "self_loops": False}, ["2021-03-01", "2021-03-03"], [1, 2]),
        (
            {"start": "2021-03-03", "end": datetime(2021, 3, 4, 23)},
            ["2021-03-03", "2021-03-04"],
            [0, 1],
        ),
        (
            {"every": "36h", "start": TIMES[2], "end": "2021-03-04"},
            ["2021-03-01T00:00:00", "2021-03-02T12:00:00"],
            [2, 0],
        ),
        (
            {"every": "1mo", "start": "2020-12-31"},
            ["2020-12-31", "2021-01-31", "2021-02-28"],
            [0, 0, 3],
        ),
        ({"every": "1y"}, ["2021-01-01"], [3]),
    ],
)
def test_periods(options, names, counts, write):
    snapshots = gs.read_snapshots(write(ISO), **options)
    assert (snapshots.names, [graph.n_edges for graph in snapshots]) == (names, counts)


def test_weights_add_up_alike_in_every_period(write):
    snapshots = gs.read_snapshots(write("1 2 5 0\n2 1 5 1\n1 2 5 10\n1 2 5 11\n"), 10)
    assert list(map(edges_of, snapshots)) == [{(1, 2): 10}] * 2


def test_stray_dates_get_a_warning(write):
    path = write(ISO + "a,c,1979-12-31\n")
    with pytest.warns(
        gs.GraphsimWarning, match="15,035 empty periods lie between 1 rows up to 1979"
    ):
        assert len(gs.read_snapshots(path)) == 15_040
    assert len(gs.read_snapshots(path, start="2021-03")) == 4
    with pytest.warns(gs.GraphsimWarning, match="one period of 1970"):
        gs.read_snapshots(write("a b 44256\nb c 44260\n"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ISO + "a,c,2021-02-30\n", {}, "line 6: '2021-02-30' is not a time"),
        ("a b\n", {}, "no column holds times"),
        (ISO, {"every": "often"}, "like 30s"),
        (ISO, {"every": "1M"}, "3mo"),
        (ISO, {"every": "0d"}, "every is"),
        (ISO, {"every": "0.01s"}, "the limit is 1,000,000"),
        (ISO, {"start": "March"}, "start is 'March'"),
        (ISO, {"start": "2030-01-01"}, "its times run from 2021"),
    ],
)
def test_bad_snapshots(content, options, message, write):
    with pytest.raises(gs.GraphsimError, match=message):
        gs.read_snapshots(write(content), **options)


@pytest.mark.no_new_races
@pytest.mark.parametrize("dense", [True, False])
def test_limits_anomalies_and_ranking(dense, on, request):
    before, after = (nx.gnm_random_graph(16, 40, seed) for seed in (1, 2))
    snapshots = [thinned(before if day < 8 else after, 2, day) for day in range(16)]
    expected = np.array([gs.deltacon(a, b).similarity for a, b in pairwise(snapshots)])
    if not dense:
        request.getfixturevalue("sparse_path")
    result = gs.deltacon_timeline(snapshots, **on)
    np.testing.assert_allclose(result.similarities, expected, rtol=1e-9)
    sigma = np.abs(np.diff(expected)).mean() / 1.128
    assert (result.lower, result.upper) == pytest.approx(
        np.median(expected) + np.array([-3, 3]) * sigma
    )
    assert (result.anomalies.tolist(), result.ranking[0], result.periods[7]) == ([7], 7, 8)


def test_a_stream_is_solved_once_and_not_held(monkeypatch):
    monkeypatch.setattr(timeline, "_HELD_BYTES", 0)
    alive, solved, solve = weakref.WeakSet(), [], RootEmbedding.active_roots

    def counting(embedding, backend, graph, *rest):
        solved.append((graph.name, len(alive)))
        return solve(embedding, backend, graph, *rest)

    def stream():
        for day in range(12):
            alive.add(graph := gs.as_graph(nx.path_graph(1100 + day)))
            yield graph

    monkeypatch.setattr(RootEmbedding, "active_roots", counting)
    assert gs.deltacon_timeline(stream()).groups == 16
    assert solved == [(at, 0) for at in range(12)]
    with pytest.raises(ValueError, match="at least 2 snapshots"):
        gs.deltacon_timeline([nx.Graph()])


@pytest.mark.no_new_races
@given(st.lists(small_graphs(max_nodes=9, weights=True), min_size=2, max_size=4))
def test_snapshots_that_leave_nodes_idle(on, sparse_path, snapshots):
    for snapshot in snapshots:
        snapshot.add_nodes_from(range(12))
    expected = [1 / (1 + naive.distance(a, b)) for a, b in pairwise(snapshots)]
    assert gs.deltacon_timeline(snapshots, **on).similarities == pytest.approx(expected, rel=1e-7)


def test_a_tiny_step_after_large_ones_meets_tol(sparse_path, monkeypatch):
    monkeypatch.setattr(collection, "_COARSER_FROM_ROOTS", 0)
    snapshots = [nx.gnm_random_graph(30, 80, seed) for seed in (0, 1, 2, 2, 3)]
    snapshots[3].add_edge(*next(iter(snapshots[3].edges)), weight=1.001)
    expected = [naive.distance(a, b) for a, b in pairwise(snapshots)]
    assert expected[2] < 1e-3 * expected[1]
    similarities = gs.deltacon_timeline(snapshots, tol=1e-5).similarities
    assert 1 / similarities - 1 == pytest.approx(expected, rel=1e-5)


def test_large_graphs_that_differ_outside_the_sample_are_told_apart(monkeypatch):
    monkeypatch.setattr(collection, "_SAMPLED_ITEMS", 1)
    a, b = nx.cycle_graph(100), nx.cycle_graph(100)
    a.add_edge(50, 51, weight=1.5)
    b.add_edge(50, 51, weight=0.5)
    first, second = gs.deltacon_timeline([a, b, b.copy()]).similarities
    assert (first, second) == (pytest.approx(1 / (1 + naive.distance(a, b))), 1)


@pytest.mark.no_new_races
@given(small_graphs(weights=True, min_nodes=1), small_graphs(min_nodes=1))
def test_changes(on, sparse_path, a, b):
    nodes, (first, second) = naive.affinities(a, b)
    scores = dict(zip(nodes, np.sqrt(((np.sqrt(first) - np.sqrt(second)) ** 2).sum(axis=1))))
    old, new = (
        {(u, v): w for u, v, w in g.to_directed().edges(data="weight", default=1)} for g in (a, b)
    )
    edges = {edge for edge in old | new if old.get(edge) != new.get(edge)}
    edges = edges if a.is_directed() or b.is_directed() else {(u, v) for u, v in edges if u <= v}
    found = gs.deltacon_changes(a, b, tol=1e-9, **on)
    assert dict(zip(found.nodes, found.node_scores)) == pytest.approx(
        {n: scores[n] for e in edges for n in e}, abs=1e-8
    )
    assert dict(zip(found.edges, found.edge_scores)) == pytest.approx(
        {(u, v): scores[u] + scores[v] for u, v in edges}, abs=1e-8
    )
    assert found.edge_weights.tolist() == [
        [old.get(edge, 0), new.get(edge, 0)] for edge in found.edges
    ]
    assert np.all(np.diff(found.node_scores) <= 0) and np.all(np.diff(found.edge_scores) <= 0)
    assert found.distance == pytest.approx(naive.distance(a, b))


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.filterwarnings("ignore:.*so no correlation")
def test_a_timeline_by_any_measure(measure):
    options = {"damping": 0.5} if measure == "neighbor_matching" else {}
    path, clique = nx.path_graph(6), nx.complete_graph(6)
    snapshots = [path] * 15 + [nx.cycle_graph(6), path, path, path, clique, clique]
    result = gs.timeline(iter(snapshots), measure=measure, **options)
    matrix = gs.pairwise(snapshots, measure=measure, **options)
    np.testing.assert_allclose(result.distances, matrix.diagonal(1), atol=1e-9)
    margin = 3 * np.abs(np.diff(result.distances)).mean() / 1.128
    assert (result.median, result.lower) == (0, 0)
    assert result.upper == pytest.approx(min(margin, MEASURES[measure].largest))
    assert result.anomalies.tolist() == np.flatnonzero(result.distances > margin).tolist() != []
    assert result.periods[result.ranking[0]] == 19


def test_limits_stay_within_the_measure():
    snapshots = [nx.Graph(), nx.path_graph(3), nx.path_graph(3), nx.Graph(), nx.path_graph(3)]
    result = gs.timeline(snapshots, measure="overlap")
    assert (result.lower, result.upper, len(result.anomalies)) == (0, 1, 0)


def test_a_timeline_of_edit_distances_keeps_their_direction_and_their_doubts():
    costs = gs.EditCosts(edge_insert=5)
    snapshots = [nx.path_graph(4), nx.cycle_graph(4), nx.path_graph(4)]
    assert gs.timeline(snapshots, measure="ged", costs=costs).distances.tolist() == [5, 1]
    hard = [nx.gnm_random_graph(30, 150, seed) for seed in range(3)]
    with pytest.warns(gs.GraphsimWarning, match="2 pairs are not proven"):
        assert gs.timeline(hard, measure="ged", budget=2).distances.min() > 0
