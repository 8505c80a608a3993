"""The linear program for edit distance, and the limits on time."""

import math
import os
import signal
import threading
import time

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.compiled.mode import Mode, running
from graphsim_gpu.graph.batch import GraphBatch
from graphsim_gpu.measures.edit.budget import Deadline
from graphsim_gpu.measures.edit.comparison import Bounds
from graphsim_gpu.measures.edit.edit_path import EditPath
from graphsim_gpu.measures.edit.integer_costs import NO_LIMIT
from graphsim_gpu.measures.edit.job import EditJob
from graphsim_gpu.measures.edit.program import highs, screen, stage
from graphsim_gpu.measures.edit.program.certificate import Certificate, Solution
from graphsim_gpu.measures.edit.program.model import program_of
from graphsim_gpu.measures.edit.program.steps import Steps

from ..graphs import labelled
from ..naive import edit_program as oracle

EDITS = [f"{noun}_{verb}" for noun in ("node", "edge") for verb in ("insert", "delete", "relabel")]
CHEMICAL = dict(zip(EDITS, [2.75, 2.75, 5.5, 0.825, 0.825, 0.825]))
COSTS = {
    "unit": {},
    "chemical": CHEMICAL,
    "one way": {"node_insert": 3, "node_delete": 0.5, "edge_insert": 0.2, "edge_relabel": 9},
    "forbidden": {"node_relabel": math.inf, "edge_relabel": math.inf},
    "dear relabelling": {"node_relabel": 3.5},
    "by label": {
        "node_relabel": lambda old, new: abs(old - 2 * new) / 2,
        "edge_delete": lambda label: 1 + label,
        "edge_relabel": lambda old, new: 0.3 * old + 0.1,
    },
}


def molecule(n_nodes, seed, directed=False, n_loops=0, n_rings=3):
    """A labelled tree with a few more edges."""
    random = np.random.default_rng(seed)
    graph = nx.DiGraph() if directed else nx.Graph()
    for node in range(n_nodes):
        graph.add_node(node, label=int(random.choice(3, p=[0.7, 0.2, 0.1])))
    edges = [(node, int(random.integers(max(node - 3, 0), node))) for node in range(1, n_nodes)]
    edges += [random.choice(n_nodes, 2, replace=False).tolist() for _ in range(n_rings)]
    edges += [edge[::-1] for edge in edges[:2]] + [(node, node) for node in range(n_loops)]
    for u, v in edges:
        graph.add_edge(u, v, label=int(random.random() < 0.3))
    return graph


def job_of(a, b, costs):
    batch = GraphBatch.of([labelled(a), labelled(b)])
    return EditJob.of(
        *(batch.take(np.array([at])) for at in (0, 1)), a.is_directed(), gs.EditCosts(**costs)
    )


class Alone:
    """A pair that has no search and no heuristics, so that all comes from the program."""

    def __init__(self, job):
        self.job, self.lower, self.ceiling = job, 0, NO_LIMIT

    def raise_lower(self, lower):
        self.lower = max(self.lower, lower)

    def offer(self, mapping):
        self.ceiling = min(self.ceiling, EditPath(self.job, 0, 0, mapping).cost)

    def improve(self, starts):
        self.offer(np.full(starts.shape[1], -1))
        return 10**9

    def bounds(self):
        for _ in stage.Stage(self.job, (0, 0), 1000, self, Deadline()).slices():
            if self.lower >= self.ceiling:
                break
        return self.job.costs.value_of(np.array([self.lower, self.ceiling]))


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.parametrize(("directed", "n_loops"), [(False, 0), (False, 3), (True, 2)])
@pytest.mark.parametrize("mode", [Mode.COMPILED, Mode.PLAIN])
def test_the_program_alone_proves_the_optimum(name, directed, n_loops, mode):
    a, b = (molecule(size, size + len(name), directed, n_loops) for size in (8, 10))
    with running(mode):
        bounds = Alone(job_of(a, b, COSTS[name])).bounds()
    assert bounds == pytest.approx([oracle.edit_distance(a, b, COSTS[name])] * 2)


def test_a_trade_of_a_node_for_edges_is_not_hidden_by_the_rebate():
    a, b = nx.star_graph(5), nx.star_graph(5)
    nx.set_node_attributes(a, dict(enumerate([1, 0, 0, 0, 0, 0])), "label")
    nx.set_node_attributes(b, dict(enumerate([0, 1, 0, 0, 0, 0])), "label")
    for graph in (a, b):
        nx.set_edge_attributes(graph, 0, "label")
    costs = dict(zip(EDITS, [3.5, 3.5, 7, 1, 1, 1]))
    assert Steps.of(program_of(job_of(a, b, costs).comparison, 0, 0, 0)).rebate
    assert Alone(job_of(a, b, costs)).bounds().tolist() == [oracle.edit_distance(a, b, costs)] * 2


def test_costs_too_fine_for_the_solver_get_a_bound_that_holds():
    costs = {"node_relabel": lambda old, new: math.sqrt(2 + old + new), "edge_insert": math.pi}
    a, b = molecule(9, 1), molecule(9, 2)
    lower, upper = Alone(job_of(a, b, costs)).bounds()
    optimum = oracle.edit_distance(a, b, costs)
    assert 0.9 * optimum < lower <= optimum + 1e-9 <= upper + 2e-9


@settings(max_examples=40)
@given(st.integers(0, 999), st.sampled_from(list(COSTS)), st.booleans(), st.floats(1e-3, 1e3))
def test_any_prices_give_a_bound_and_keep_every_good_mapping(seed, name, directed, scale):
    random = np.random.default_rng(seed)
    a, b = molecule(5, seed, directed, 1), molecule(6, seed + 1, directed, 2)
    job = job_of(a, b, COSTS[name])
    program = program_of(job.comparison, 0, 0, 0)
    values, prices = Solution.of_zeros(program)
    prices = scale * random.normal(0.5, 1, len(prices))
    prices[:2] = np.nan, np.inf
    certificate = Certificate(program, Solution(values, prices))
    replacing = EditPath(job, 0, 0, np.full(5, -1)).cost
    gain = replacing - job.costs.units_within(oracle.edit_distance(a, b, COSTS[name]))
    reduced = certificate.reduced(gain)
    assert certificate.most_gain >= gain
    assert Certificate(reduced, Solution.of_zeros(reduced)).most_gain >= gain


@given(st.integers(1, 5), st.integers(3, 9), st.integers(0, 4), st.integers(0, 150))
def test_rounding_to_steps_loses_no_total(of_links, times, most_steps, bound):
    of_pairs = of_links * times + 1
    steps = Steps(of_pairs, of_links, of_links, most_steps)
    for n_pairs, n_links in np.ndindex(most_steps + 1, 30):
        gain = of_pairs * n_pairs + of_links * n_links
        with_rebate = gain - of_links * n_pairs
        assert with_rebate > bound or gain <= steps.most_gain(bound)
        assert gain < bound or with_rebate >= steps.least_with_rebate(bound)


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.parametrize("directed", [False, True])
def test_the_screen_is_close_below_the_optimum(name, directed):
    a, b = molecule(10, 3, directed, 2), molecule(8, 4, directed, 1)
    job = job_of(a, b, COSTS[name])
    only = np.zeros(1, np.int64)
    bounds = Bounds.unknown(job.comparison.sources, only, only)
    with running(Mode.COMPILED):
        aims = screen.Aims(only, NO_LIMIT, NO_LIMIT, np.array([40]))
        screen.screen(job.comparison, bounds, aims, np.array([300]), Deadline())
    optimum = oracle.edit_distance(a, b, COSTS[name])
    assert 0.8 * optimum <= job.costs.value_of(bounds.lower)[0] <= optimum + 1e-9


def test_unrelated_molecules_of_fifty_atoms_are_proven():
    pairs = [(labelled(molecule(50, seed)), labelled(molecule(47, seed + 9))) for seed in range(4)]
    results = [
        gs.edit_distance(*pair, costs=gs.EditCosts(**CHEMICAL), budget=20_000) for pair in pairs
    ]
    assert any(result.exact for result in results)
    assert all(result.lower > 0.9 * result.distance for result in results)


def test_the_nearest_of_large_molecules_are_those_of_all_distances():
    graphs = [labelled(molecule(17 + seed % 5, seed)) for seed in range(120)]
    query = [labelled(molecule(19, 999))]
    distances = [gs.edit_distance(query[0], one, timeout=math.inf).distance for one in graphs]
    found = gs.GraphIndex(graphs).nearest(query, top=5)
    assert found.exact.all() and found.distances[0].tolist() == sorted(distances)[:5]


def test_normalized():
    assert gs.edit_distance(nx.cycle_graph(6), nx.path_graph(5)).normalized == 3 / 21
    assert gs.edit_distance(nx.path_graph(3), nx.Graph()).normalized == 1
    assert gs.edit_distance(nx.Graph(), nx.Graph()).normalized == 0
    costs = gs.EditCosts(node_delete=5)
    assert gs.edit_distance(nx.path_graph(2), nx.path_graph(1), costs=costs).normalized == 6 / 12


def crowded(n_nodes, degree, seed):
    ends = np.random.default_rng(seed).integers(0, n_nodes, (2, degree * n_nodes))
    return gs.Graph.from_edges(*ends, nodes=n_nodes)


@pytest.mark.filterwarnings("ignore::graphsim_gpu.GraphsimWarning")
@pytest.mark.parametrize(
    ("backend", "n_nodes", "degree"), [("scipy", 25, 2), ("scipy", 400, 3), ("numba", 1500, 60)]
)
def test_a_timeout_holds(backend, n_nodes, degree):
    """The margin is wide: without the limits, each takes from five seconds to minutes."""
    gs.edit_distance(crowded(320, 9, 0), crowded(320, 9, 1), timeout=0.3, backend=backend)
    a, b = crowded(n_nodes, degree, 0), crowded(n_nodes, degree, 1)
    started = time.thread_time()
    result = gs.edit_distance(a, b, timeout=0.1, backend=backend)
    assert time.thread_time() - started < 3 and not result.exact


@pytest.mark.filterwarnings("ignore::graphsim_gpu.GraphsimWarning")
def test_the_default_budget_of_plain_python_goes_by_the_clock(monkeypatch):
    monkeypatch.setattr("graphsim_gpu.measures.edit.options.PAIR_SECONDS", 0.2)
    started = time.thread_time()
    assert not gs.edit_distance(crowded(40, 3, 0), crowded(40, 3, 1), backend="scipy").exact
    assert time.thread_time() - started < 5


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.filterwarnings("ignore::graphsim_gpu.GraphsimWarning")
def test_ctrl_c_gets_out_of_the_solver():
    a, b = (nx.random_regular_graph(3, 30, seed) for seed in (1, 2))
    for graph in (a, b):
        nx.set_node_attributes(graph, 0, "label")
        nx.set_edge_attributes(graph, 0, "label")
    program = program_of(job_of(a, b, {}).comparison, 0, 0, 0)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        highs.branched(program, least_gain=1, seconds=10)
