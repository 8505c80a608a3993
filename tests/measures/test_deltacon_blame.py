"""The leading nodes and edges of graphs that are too large for exact groups."""

import json
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import graphsim_gpu as gs
from graphsim_gpu.graph.differences import Differences
from graphsim_gpu.graph.graph import storage_of
from graphsim_gpu.measures.deltacon import changes, groups, leaders
from graphsim_gpu.reports.results import detail_of

from ..graphs import small_graphs, without
from ..naive import deltacon as naive
from .test_deltacon_estimate import PAIRS, true_rows

pytestmark = pytest.mark.no_new_races


@pytest.fixture
def as_if_large(sparse_path, monkeypatch):
    monkeypatch.setattr(groups, "_EXACT_UP_TO", 0)


@pytest.fixture
def with_many_changes(as_if_large, monkeypatch):
    monkeypatch.setattr(changes, "SOLVE_ALL_UP_TO", 0)


def check_the_certain(found, squares, **close):
    """They are the highest of all, and each has its own exact score."""
    score = {node: square**0.5 for node, square in squares.items()}
    for scores, expected, count in (
        (found.node_scores, [score[node] for node in found.nodes], found.n_exact),
        (found.edge_scores, [score[u] + score[v] for u, v in found.edges], found.n_exact_edges),
    ):
        assert scores[:count] == pytest.approx(expected[:count], **close)
        assert scores[:count] == pytest.approx(sorted(expected, reverse=True)[:count], **close)
        assert np.all(np.diff(scores) <= 1e-15)


@pytest.mark.parametrize("name", ["heavy-tailed", "directed", "reweighted", "grid"])
def test_the_leaders_are_the_true_ones(name, on, with_many_changes):
    found = gs.deltacon_changes(*PAIRS[name], top=5, **on)
    assert min(found.n_exact, found.n_exact_edges) >= 5
    check_the_certain(found, true_rows(name), rel=2e-6)
    assert found.distance == gs.deltacon(*PAIRS[name], **on).distance


def test_few_rows_are_solved(with_many_changes):
    found = gs.deltacon_changes(*PAIRS["heavy-tailed"], top=1, backend="numba")
    assert 1 <= found.n_exact <= 32 < len(found.nodes)


@pytest.mark.parametrize(("name", "coupling"), [("weighted", "shared"), ("directed", "fabp")])
def test_few_changed_nodes_are_all_solved(name, coupling, as_if_large):
    found = gs.deltacon_changes(*PAIRS[name], top=1, coupling=coupling)
    assert (found.n_exact, found.n_exact_edges) == (len(found.nodes), len(found.edges))
    check_the_certain(found, true_rows(name, coupling), rel=2e-6, abs=1e-12)


@given(small_graphs(weights=True, min_nodes=1), small_graphs(min_nodes=1))
def test_any_small_graphs(on, with_many_changes, a, b):
    found = gs.deltacon_changes(a, b, top=2, **on)
    nodes, (first, second) = naive.affinities(a, b)
    squares = ((np.sqrt(first) - np.sqrt(second)) ** 2).sum(axis=1).astype(float)
    assert found.n_exact >= min(2, len(found.nodes))
    check_the_certain(found, dict(zip(nodes, squares)), rel=1e-5, abs=1e-9)


def test_near_ties_stop_at_the_budget_and_say_so(with_many_changes, monkeypatch):
    for name in ("_LEAST_BUDGET", "_BUDGET_WORK"):
        monkeypatch.setattr(leaders, name, 0)
    with pytest.warns(gs.GraphsimWarning, match="budget of 16 exact rows: only the first 0 nodes"):
        found = gs.deltacon_changes(*PAIRS["regular"], top=2, backend="numba")
    assert found.n_exact == 0


def test_explicit_groups_keep_their_scores(as_if_large):
    a, b = PAIRS["one edge"]
    columns = np.arange(len(a)) % 4
    found = gs.deltacon_changes(a, b, groups=columns)
    _, (first, second) = naive.affinities(a, b, groups=columns, solve=np.linalg.solve)
    expected = np.linalg.norm(np.sqrt(first) - np.sqrt(second), axis=1)[found.nodes]
    assert found.node_scores == pytest.approx(expected, rel=1e-5)
    assert (found.n_exact, found.n_exact_edges) == (0, 0)


@given(small_graphs(weights=True), small_graphs())
def test_differences(either_way, a, b):
    graphs = [gs.as_graph(nx.compose(nx.empty_graph(7, type(g)), g)) for g in (a, b)]
    before, after = (graph.to_scipy().toarray() for graph in graphs)
    differences = Differences(*(storage_of(graph).matrix for graph in graphs))
    differs = before != after
    expected = (*np.nonzero(differs), before[differs], after[differs])
    assert all(map(np.array_equal, differences.changed, expected))
    assert np.array_equal(differences.common().to_scipy().toarray(), before * ~differs)


def test_the_command_marks_what_is_approximate(graphsim, write, as_if_large):
    files = write("0 1\n1 2\n", "a"), write("0 1\n1 2\n2 0\n", "b")
    assert "approximate" not in graphsim("compare", *files, "--explain")[1]
    assert graphsim("compare", *files, "--explain", "--groups", 2)[1].count("approximate") == 3
    assert json.loads(graphsim("compare", *files, "--explain", "--json")[1])["n_exact"] == 2


def test_the_picture_holds_the_changes_and_their_surroundings():
    before = nx.path_graph(200, nx.DiGraph)
    after = without(before, (10, 11))
    after.add_edges_from([(10, "new"), (9, 10, {"weight": 2})])
    found = gs.deltacon_changes(before, after, coupling="shared", by=dict.fromkeys(after, "all"))
    shown = detail_of(found, "excerpts")[0]
    kinds = np.array(["added", "removed", "reweighted", "unchanged"])[shown["kinds"]]
    assert dict(zip(map(tuple, shown["names"][shown["ends"]].tolist()), kinds)) == {
        (10, 11): "removed",
        (10, "new"): "added",
        (9, 10): "reweighted",
        (11, 12): "unchanged",
    }


def test_the_command_draws_it(graphsim, write, tmp_path):
    first, second = write("$a b\nb c\nc c\n", "a"), write("$a b\nb c\nc $a\n", "b")
    picture = tmp_path / "changes.png"
    for arguments in ([first, second], [first, first], [first, second, "--directed"]):
        with warnings.catch_warnings(action="error"):
            assert graphsim("compare", *arguments, "--explain", "--plot", picture)[0] == 0
        assert picture.read_bytes().startswith(b"\x89PNG")
        picture.unlink()
    assert graphsim("compare", first, second, "--plot", picture)[0] == 2
