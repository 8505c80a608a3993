"""`distance`, a function as the measure, the mask of proven entries, and obvious first tries."""

import dataclasses
import json
import math
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.cli import run
from graphsim_gpu.measures.table import MEASURES, Measure
from graphsim_gpu.runtime.function_digest import function_digest

from ..processes import python
from ..release.samples import HARD_JOB, hard_graphs
from .test_checkpoint import count_tiles, stop_after

GRAPHS = [nx.gnm_random_graph(9, 5 + seed, seed) for seed in range(12)]
N_EDGES = 5.0 + np.arange(12)


def edges_gained(a, b, scale=1):
    return scale * (b.n_edges - a.n_edges) + 0.5


GAINED = N_EDGES - N_EDGES[:, None] + 0.5


@pytest.mark.filterwarnings("ignore:.*scores decay")
@pytest.mark.parametrize("measure", [*MEASURES, "edit_distance", edges_gained])
def test_distance_is_the_entry_of_pairwise(measure):
    a, b = GRAPHS[5:7]
    distance = gs.distance(a, b, measure=measure)
    assert type(distance) is float
    assert distance == gs.pairwise([a, b], measure=measure)[0, 1] > 0


def test_distance_takes_options_and_files(write):
    a, b = write("1 2 5\n2 3 1\n", "a.txt"), write("1 2 1\n", "b.txt")
    assert gs.distance(a, b) == pytest.approx(gs.deltacon(a, b).distance)
    assert gs.distance(a, a) == 0
    costs = gs.EditCosts(node_delete=4)
    assert gs.distance(a, b, measure="edit_distance", costs=costs) == 5
    assert gs.distance(b, a, measure="edit_distance", costs=costs) == 2
    assert gs.distance(a, b, measure=lambda a, b: a.to_scipy().sum()) == 12


@pytest.mark.parametrize("costs", [None, gs.EditCosts(node_insert=2)])
def test_an_unproven_distance_is_warned_of(costs):
    with pytest.warns(gs.GraphsimWarning, match="of 1 pairs are not proven"):
        gs.distance(*hard_graphs()[1:3], measure="ged", budget=2, costs=costs)


def test_a_function_gives_every_entry_with_its_sign(tmp_path):
    assert np.array_equal(gs.pairwise(GRAPHS, measure=edges_gained), GAINED)
    assert np.array_equal(gs.pairwise(GRAPHS[:3], GRAPHS, measure=edges_gained), GAINED[:3])
    options = {"measure": edges_gained, "scale": 2, "return_exact": True}
    matrix, is_exact = gs.pairwise(GRAPHS, out=tmp_path / "d.npy", **options)
    assert np.array_equal(matrix, 2 * GAINED - 0.5) and is_exact.all()


def test_a_function_in_nearest_and_in_a_timeline():
    found = gs.nearest(GRAPHS[4:5], GRAPHS, measure=lambda a, b: abs(edges_gained(a, b)), top=3)
    assert (found.indices.tolist(), found.backend) == ([[3, 4, 2]], "python")
    timeline = gs.timeline(GRAPHS[::-1], measure=edges_gained)
    assert (timeline.distances.tolist(), timeline.measure) == ([-0.5] * 11, "edges_gained")
    assert timeline.lower == timeline.upper == -0.5 and not len(timeline.anomalies)


def test_a_lambda_on_executors():
    scale = 3
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            options = {"measure": lambda a, b: scale * (b.n_edges - a.n_edges), "executor": pool}
            assert np.array_equal(gs.pairwise(GRAPHS, **options), 3 * (GAINED - 0.5))


def test_a_function_that_cannot_travel():
    lock = threading.Lock()
    with ProcessPoolExecutor(1) as pool, pytest.raises(gs.InputTypeError, match="ThreadPool"):
        gs.pairwise(GRAPHS, measure=lambda a, b: lock.locked(), executor=pool)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda a, b: math.nan, {}, "returned nan for the graphs 0 and 0"),
        (lambda a, b: None, {}, "returned None"),
        (lambda a, b: np.ones(2), {}, "one finite number"),
        (gs.deltacon, {}, r"that result's \.distance"),
        (lambda a: 0, {}, r"called as measure\(a, b\)"),
        (edges_gained, {"size": 2}, "unexpected keyword argument 'size'"),
    ],
)
def test_bad_functions(function, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.pairwise(GRAPHS, measure=function, **options)


def test_a_functions_own_error_names_the_pair(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        gs.pairwise(GRAPHS, measure=lambda a, b: open(tmp_path / "no"), out=tmp_path / "d.npy")  # noqa: SIM115
    assert "for the graphs 0 and 0" in caught.value.__notes__[0]


def scaled(scale):
    return lambda a, b: edges_gained(a, b, scale)


@dataclasses.dataclass
class Scaled:
    scale: int
    n_calls: int = 0

    def __call__(self, a, b):
        self.n_calls += 1
        return edges_gained(a, b, self.scale)


def by_settings(scale):
    settings = {"scale": scale}
    return lambda a, b: edges_gained(a, b, settings["scale"])


def but_for_one_pair(scale):
    return lambda a, b: edges_gained(a, b, scale if (a.n_edges, b.n_edges) == (5, 8) else 1)


@pytest.mark.parametrize(
    "make",
    [
        scaled,
        Scaled,
        by_settings,
        but_for_one_pair,
        lambda scale: partial(edges_gained, scale=scale),
        lambda scale: eval(f"lambda a, b: {scale} * (b.n_edges - a.n_edges) + 0.5"),
    ],
)
def test_resuming_never_mixes_two_functions(make, tmp_path, monkeypatch):
    out = tmp_path / "d.npy"
    function = make(1)
    stop_after(4, monkeypatch, GRAPHS, measure=function, out=out)
    with pytest.raises(gs.InputError, match="another function"):
        gs.pairwise(GRAPHS, measure=make(2), out=out)
    written = count_tiles(monkeypatch)
    assert np.array_equal(gs.pairwise(GRAPHS, measure=function, out=out), GAINED)
    assert len(written) == 9 - 4


def test_a_functions_digest_is_the_same_in_every_process():
    code = """if True:
        from graphsim_gpu.runtime.function_digest import function_digest
        def f(a, b, words=("x", "y")):
            return a in {"p", "q", "r"} or f(b, a) or [n for n in words]
        print(function_digest(f))
    """
    digests = {python(code, seed).stdout for seed in ("1", "2", "3")}
    assert len(digests) == 1 and len(digests.pop()) == 65
    assert function_digest(partial(max, key=[1])) != function_digest(partial(max, key=[2]))


def test_a_measure_of_ours_needs_only_its_function(monkeypatch):
    calls = []

    def edge_gap(a, b, *, power=1):
        calls.append((a, b))
        return abs(a.n_edges - b.n_edges) ** power

    monkeypatch.setitem(MEASURES, "edge_gap", Measure.of_function("edge_gap", edge_gap))
    assert np.array_equal(gs.pairwise(GRAPHS, measure="edge_gap", power=2), (GAINED - 0.5) ** 2)
    assert len(calls) == 12 * 11 // 2
    with pytest.raises(gs.InputTypeError, match="its options are: power"):
        gs.distance(*GRAPHS[:2], measure="edge_gap", tol=1)


@pytest.mark.parametrize("memory", [15_000, "1GB"])
@pytest.mark.parametrize("others", [None, hard_graphs()[::-1]])
def test_the_mask_says_what_edit_distance_says(others, memory, tmp_path):
    graphs = hard_graphs()
    results = [[gs.edit_distance(a, b, budget=2) for b in others or graphs] for a in graphs]
    expected = np.array([[result.exact for result in row] for row in results])
    assert expected.any() and not expected.all()
    for out in (None, tmp_path / "d.npy"):
        options = HARD_JOB | {"memory": memory, "out": out, "return_exact": True}
        matrix, is_exact = gs.pairwise(graphs, others, **options)
        assert is_exact.dtype == bool and np.array_equal(is_exact, expected)
        assert matrix[~is_exact].min() > 0


def test_the_mask_and_the_alias_on_the_command_line(tmp_path, capsys):
    paths = [str(tmp_path / f"{number}.arrow") for number in range(3)]
    for graph, path in zip(hard_graphs(), paths):
        graph.save(path)
    command = ["pairwise", *paths, "--measure", "edit_distance", "--budget", "2", "--return-exact"]
    expected = [[True, True, False], [True, True, False], [False, False, True]]
    assert run([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["exact"] == expected
    assert run([*command, "--out", str(tmp_path / "d.npy")]) == 0
    assert np.load(tmp_path / "d.exact.npy").tolist() == expected
    assert run([*command, "--out", str(tmp_path / "d.csv")]) == 0
    assert (tmp_path / "d.exact.csv").read_text().splitlines()[1] == "0,True,True,False"
    assert run(command) == 0
    assert capsys.readouterr().out.split()[-3:] == ["False", "False", "True"]
    assert run(["compare", *paths[:2], "--measure", "edit_distance", "--explain", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["edits"] == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.Graph(GRAPHS[0]), r"use as_graph\(graph\)"),
        (lambda: gs.GraphSet("graphs.gspan"), r"read_graphs\(path\)"),
        (lambda: gs.pairwise(GRAPHS, metric="ged"), "write measure='ged'"),
        (lambda: gs.nearest(GRAPHS, GRAPHS, metric="xor"), "write measure='xor'"),
        (lambda: gs.embed(GRAPHS, metric="spectral"), "write measure="),
        (lambda: gs.distance(*GRAPHS[:2], measure="ged", dtype="float99"), "float64, float32"),
        (lambda: gs.timeline(GRAPHS, measure="xor", dtype="banana"), "float64, float32"),
    ],
)
def test_first_tries_say_what_to_do(call, message):
    with pytest.raises(gs.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        gs.deltacon,
        gs.deltacon_changes,
        gs.deltacon_estimate,
        gs.align,
        gs.edit_distance,
        gs.ned_nearest,
        partial(gs.neighbor_matching, damping=0.1),
        lambda a, b: gs.timeline([a, b, a]),
        lambda a, b: gs.deltacon_timeline([a, b, a]),
        lambda a, b: gs.GraphIndex([a, b]).search([a], max_edits=30),
        lambda a, b: gs.linear_assignment(
            [nx.to_numpy_array(graph) + len(b.edges) for graph in (a, b)]
        ),
    ],
)
def test_results_compare_by_their_contents(call):
    first, again, other = (call(GRAPHS[3], GRAPHS[b]) for b in (4, 4, 9))
    assert (first == again, first == other, first != other) == (True, False, True)
    assert first != "a result"
