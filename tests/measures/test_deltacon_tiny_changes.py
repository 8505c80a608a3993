"""`tol` where the graphs are nearly equal and their systems badly conditioned."""

from decimal import Decimal, localcontext
from functools import cache

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.measures.deltacon import collection

from ..graphs import weighted

pytestmark = pytest.mark.no_new_races

FAMILIES = {
    "clique": nx.complete_graph(30),
    "heavy cycle": weighted(nx.cycle_graph(20), 4, 4),
    "heavy directed clique": weighted(nx.complete_graph(16, nx.DiGraph), 2, 2),
    "uneven clique": weighted(nx.complete_graph(24), 1, 1.01),
    "path": nx.path_graph(30),
}


def changed(graph, factor):
    graph = graph.copy()
    graph.add_edge(0, 1, weight=factor * graph[0][1].get("weight", 1))
    return graph


def roots(graph, n_groups, coupling):
    """By elimination with 60 digits."""
    matrix = np.vectorize(Decimal)(nx.to_numpy_array(graph, nodelist=range(len(graph))))
    degrees = matrix.sum(axis=1)
    c = 1 / (1 + degrees.max())
    a = c * c
    if coupling == "fabp":
        c1, c2 = degrees.sum() + 2, (degrees**2).sum() - 1
        h = (1 / (2 * (c1 + (c1**2 + 4 * c2).sqrt()))).sqrt()
        a, c = 4 * h**2 / (1 - 4 * h**2), 2 * h / (1 - 4 * h**2)
    seeds = np.eye(n_groups, dtype=int)[np.arange(len(graph)) % n_groups].astype(object)
    both = np.hstack([np.diag(1 + a * degrees) - c * matrix, seeds])
    for k in range(len(graph)):
        both[k] /= both[k, k]
        others = np.arange(len(graph)) != k
        both[others] -= np.outer(both[others, k], both[k])
    return np.sqrt(abs(both[:, len(graph) :])) / (10 if coupling == "fabp" else 1)


def true_distance(a, b, n_groups=3, coupling="per-graph"):
    with localcontext(prec=60):
        gaps = roots(a, n_groups, coupling) - roots(b, n_groups, coupling)
        return float((gaps**2).sum().sqrt())


@cache
def problem(family, change):
    a = FAMILIES[family]
    b = changed(a, 1 + change)
    return a, b, np.arange(len(a)) % 3, true_distance(a, b)


@pytest.fixture(params=["dense", "sparse"])
def either_path(request):
    if request.param == "sparse":
        request.getfixturevalue("sparse_path")


@pytest.mark.parametrize("change", [-1e-8, 1e-11])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_call_meets_tol(family, change, on, either_path):
    a, b, groups, truth = problem(family, change)
    close = pytest.approx(truth, rel=1e-6, abs=0)
    assert gs.deltacon(a, b, groups=groups, **on).distance == close
    assert gs.pairwise([a, b, a], groups=groups, **on)[1].tolist() == [close, 0, close]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_timeline_and_the_changes_meet_it(dtype, either_path):
    a, b, groups, truth = problem("heavy cycle", 1e-11)
    options = {"groups": groups, "dtype": dtype}
    steps = 1 / gs.deltacon_timeline([a, a, b], **options).similarities - 1
    assert steps.tolist() == [0, pytest.approx(truth, rel=1e-6, abs=0)]
    with localcontext(prec=60):
        gaps = roots(a, 3, "per-graph") - roots(b, 3, "per-graph")
    found = gs.deltacon_changes(a, b, **options)
    expected = np.linalg.norm(gaps.astype(float), axis=1)[found.nodes]
    assert found.node_scores == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_authors_coupling(either_path):
    a = weighted(nx.cycle_graph(21), -1, 0)
    b = changed(a, 1 + 1e-12)
    found = gs.deltacon(a, b, groups=np.arange(21) % 3, coupling="fabp").distance
    assert found == pytest.approx(true_distance(a, b, coupling="fabp"), rel=1e-6, abs=0)


@pytest.mark.large
def test_a_clique_of_1001_nodes():
    """The value is from the six classes of alike nodes, solved with 60 digits."""
    a = 1 - np.eye(1001)
    b = a.copy()
    b[0, 77] = b[77, 0] = 0.99999
    options = {"groups": np.arange(1001) % 4, "backend": "numba"}
    for found in (gs.deltacon(a, b, **options).distance, gs.pairwise([a, b], **options)[0, 1]):
        assert found == pytest.approx(3.5381827e-6, rel=1e-6, abs=0)
    assert gs.deltacon(a, b, backend="numba").distance == pytest.approx(3.5383016e-6, abs=3e-12)


def test_where_tol_cannot_be_met_a_warning_says_so(either_path):
    """Scaling all the weights of a heavy graph changes its system by the rounding of each."""
    a, b = (weighted(nx.cycle_graph(20), power, power) for power in (8, 8 + 1e-9))
    with pytest.warns(gs.GraphsimWarning, match="may miss tol"):
        gs.deltacon(a, b, groups=np.arange(20) % 3, tol=3e-8)


def test_too_many_near_duplicates_get_a_warning(monkeypatch):
    monkeypatch.setattr(collection, "_FEWEST_PAIRS", 0)
    graphs = [changed(FAMILIES["clique"], 1 + step * 1e-10) for step in range(12)]
    with pytest.warns(gs.GraphsimWarning, match="nearly equal"):
        gs.pairwise(graphs)
