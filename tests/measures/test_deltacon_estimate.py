"""The estimate of the exact distance, and the bound that it samples by."""

import json
from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.backends.dispatch import Target
from graphsim_gpu.graph.names import stable_hash
from graphsim_gpu.measures.deltacon.options import DeltaConOptions
from graphsim_gpu.measures.deltacon.pair import PairJob
from graphsim_gpu.measures.deltacon.sampling import Sampler

from ..graphs import reordered, small_graphs, thinned, weighted, without
from ..naive import deltacon as naive

pytestmark = pytest.mark.no_new_races

HEAVY_TAILED = nx.barabasi_albert_graph(400, 3, seed=1)
HUB = max(HEAVY_TAILED, key=HEAVY_TAILED.degree)
DIRECTED = nx.DiGraph(nx.scale_free_graph(400, seed=2))
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
REGULAR = nx.random_regular_graph(20, 400, seed=3)
WEIGHTED = weighted(HEAVY_TAILED, -2, 2)
PAIRS = {
    "heavy-tailed": (HEAVY_TAILED, thinned(HEAVY_TAILED, 40)),
    "top hub": (HEAVY_TAILED, without(HEAVY_TAILED, (HUB, next(iter(HEAVY_TAILED[HUB]))))),
    "one edge": (HEAVY_TAILED, thinned(HEAVY_TAILED, 1)),
    "directed": (DIRECTED, thinned(DIRECTED, 30)),
    "weighted": (WEIGHTED, thinned(WEIGHTED, 30)),
    "reweighted": (WEIGHTED, weighted(HEAVY_TAILED, -2, 2, seed=1)),
    "grid": (GRID, thinned(GRID, 12)),
    "regular": (REGULAR, thinned(REGULAR, 40)),
    "regular, one edge": (REGULAR, thinned(REGULAR, 1)),
}


@cache
def true_rows(name, coupling="per-graph"):
    nodes, squares = naive.squared_gaps(*PAIRS[name], coupling)
    return dict(zip(nodes, squares.sum(axis=1)))


def truth(name, coupling="per-graph"):
    return sum(true_rows(name, coupling).values()) ** 0.5


def bounds_of(a, b, coupling="per-graph", backend="scipy", device=None):
    target = Target.of(backend, device)
    pair = PairJob(a, b, DeltaConOptions(coupling=coupling), target, progress=False)
    return pair.names, target.run(lambda on: pair.row_bounds(on, pair.system_pair(on)), 0)


def naive_bounds(a, b, nodes):
    """Straight from the definition, in extended precision."""
    p, seeds = [], []
    for graph in (a, b):
        graph = graph.copy()
        graph.add_nodes_from(nodes)
        matrix = nx.to_numpy_array(graph, nodelist=nodes).astype(np.longdouble)
        e = 1 / (1 + matrix.sum(axis=1).max())
        seeds.append(1 / (1 + e * e * matrix.sum(axis=1, keepdims=True)))
        p.append(e * seeds[-1] * matrix)
    p.append(np.sqrt(p[0] * p[1]))
    seeds.append(np.sqrt(seeds[0] * seeds[1]))
    x1, x2, x3 = (naive._solve(np.eye(len(nodes)) - own, s)[:, 0] for own, s in zip(p, seeds))
    return (x1 + x2 - 2 * x3).astype(float)


@given(small_graphs(weights=True, min_nodes=1), small_graphs(weights=True, min_nodes=1))
def test_the_bound_is_its_definition(on, sparse_path, a, b):
    names, bounds = bounds_of(a, b, **on)
    expected = naive_bounds(a, b, names.tolist())
    assert bounds.upper == pytest.approx(expected, abs=1e-4 * expected.max() + 1e-14)


@given(small_graphs(min_nodes=1), small_graphs(min_nodes=1), st.sampled_from(["shared", 0.05]))
def test_no_row_passes_its_bound(a, b, coupling):
    names, bounds = bounds_of(a, b, coupling)
    nodes, squares = naive.squared_gaps(a, b, coupling)
    assert nodes == names.tolist()
    assert np.all(squares.sum(axis=1) <= bounds.upper + 1e-12)


def test_the_bound_keeps_its_digits_for_a_tiny_change(on, sparse_path):
    def upper(change):
        changed = WEIGHTED.copy()
        changed[0][1]["weight"] *= 1 + change
        return bounds_of(WEIGHTED, changed, **on)[1].upper.sum() / change**2

    assert upper(1e-9) == pytest.approx(upper(1e-5), rel=1e-3)


def test_small_graphs_are_exact(on):
    karate = nx.karate_club_graph()
    result = gs.deltacon_estimate(karate, without(karate, (0, 1)), **on)
    assert result.low == result.distance == result.high == pytest.approx(0.2831594346, rel=1e-9)
    assert result.upper == pytest.approx(0.8300689562, rel=1e-9)
    assert (result.columns, result.similarity) == (34, 1 / (1 + result.distance))


@pytest.mark.parametrize("name", PAIRS)
def test_the_estimate_is_near_the_truth(name, on, sparse_path):
    result = gs.deltacon_estimate(*PAIRS[name], error=0.05, **on)
    assert result.distance == pytest.approx(truth(name), rel=0.1)
    assert result.distance / 1.05 <= result.low <= result.distance <= result.high <= result.upper
    assert result.upper >= truth(name)
    assert result.columns < 400


@pytest.mark.parametrize("coupling", ["shared", "fabp", 0.01])
@pytest.mark.parametrize("name", ["top hub", "directed"])
def test_couplings(name, coupling, sparse_path):
    result = gs.deltacon_estimate(*PAIRS[name], coupling=coupling)
    assert result.distance == pytest.approx(truth(name, coupling), rel=0.04)
    assert result.upper >= truth(name, coupling)


@pytest.mark.parametrize("name", PAIRS)
def test_the_interval_holds_the_truth_nine_times_in_ten(name):
    names, bounds = bounds_of(*PAIRS[name])
    squares = np.array([true_rows(name)[node] for node in names.tolist()])
    n_held = 0
    for seed in range(200):
        sampler = Sampler(bounds, stable_hash(names, seed))
        low, _, high = sampler.total(squares[sampler.first(48)])
        n_held += low <= squares.sum() <= high
    assert n_held >= 180


def test_a_tiny_error_is_met_by_solving_everything(sparse_path):
    result = gs.deltacon_estimate(*PAIRS["regular"], error=1e-5)
    assert result.low == result.high == pytest.approx(truth("regular"), rel=1e-6)
    assert result.columns == 400


def test_a_seed_gives_one_answer_in_any_node_order(sparse_path):
    a, b = (nx.relabel_nodes(graph, "n{}".format) for graph in PAIRS["grid"])
    first = gs.deltacon_estimate(a, b, seed=5)
    for pair in ((reordered(a, 1), reordered(b, 2)), (b, a)):
        again = gs.deltacon_estimate(*pair, seed=5)
        assert (again.distance, again.columns) == (pytest.approx(first.distance), first.columns)
    assert gs.deltacon_estimate(a, b, seed=6).distance != pytest.approx(first.distance)


def test_equal_graphs_are_at_exactly_zero(on, sparse_path):
    with_an_empty_edge = WEIGHTED.copy()
    with_an_empty_edge.add_edge(398, 399, weight=0)
    for pair in ((WEIGHTED, reordered(WEIGHTED)), (WEIGHTED, with_an_empty_edge), [nx.Graph()] * 2):
        result = gs.deltacon_estimate(*pair, **on)
        assert (result.distance, result.high, result.upper, result.similarity) == (0, 0, 0, 1)


@pytest.mark.parametrize("error", [0, 1, -0.1, float("nan"), "2%"])
def test_a_bad_error(error):
    with pytest.raises(gs.InputError, match="error is"):
        gs.deltacon_estimate(GRID, GRID, error=error)


def test_the_command(graphsim, write):
    path = "".join(f"{node} {node + 1}\n" for node in range(1200))
    files = write(path, "path"), write(path + "0 1200\n", "cycle")
    assert "--estimate gives the exact one" in graphsim("compare", *files)[2]
    assert "--estimate" not in graphsim("compare", *files, "--groups", 16)[2]
    expected = gs.deltacon_estimate(*files, error=0.1, seed=2)
    options = ("--estimate", "--error", 0.1, "--seed", 2, "--json")
    assert json.loads(graphsim("compare", *files, *options)[1]) == vars(expected)
    both = json.loads(graphsim("compare", *files, *options, "--explain")[1])
    assert (both["distance"], both["edges"]) == (expected.distance, [[0, 1200]])
    for mistake in (["--error=0.1"], ["--estimate", "--groups=4"], ["--estimate", "--measure=ned"]):
        assert graphsim("compare", *files, *mistake)[0] == 2
