"""What keeps small and lopsided jobs cheap must not change their results."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import graphsim_gpu as gs
from graphsim_gpu.backends import choice
from graphsim_gpu.backends.workload import Operation
from graphsim_gpu.io import snapshots
from graphsim_gpu.measures.alignment.padded import PaddedProblem
from graphsim_gpu.measures.deltacon import pair as deltacon_pair
from graphsim_gpu.measures.signatures import base as signatures
from graphsim_gpu.runtime.blas import blas_threads_for

from ..processes import python


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_gets_its_threads_back_from_the_last_holder():
    with threadpool_limits(2, "blas"):
        first, second = blas_threads_for(100), blas_threads_for(100)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in blas_threads()
        second.__exit__(None, None, None)
        assert blas_threads() == {2}
        with blas_threads_for(5000):
            assert blas_threads() == {2}
        with pytest.raises(ZeroDivisionError), blas_threads_for(100):
            _ = 1 / 0
        gs.align(nx.path_graph(70), nx.cycle_graph(70))
        assert blas_threads() == {2}


def test_the_cache_notices_that_a_records_fields_changed_places(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = """if True:
        from collections import namedtuple
        import sys
        from graphsim_gpu.compiled.decorators import kernel
        Inner = namedtuple("Inner", sys.argv[1])
        Outer = namedtuple("Outer", "inner")
        def lower_of(outer):
            return outer.inner.lower
        print(kernel(lower_of).compiled(Outer(Inner(lower=1, upper=99))))
    """
    assert [python(code, order).stdout for order in ("lower upper", "upper lower")] == ["1\n"] * 2
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_loop_of_small_assignments_moves_to_numba(monkeypatch):
    costs = [np.eye(3)]
    monkeypatch.setitem(choice._seconds_by_operations, (Operation.ASSIGNMENTS,), 0.0)
    assert gs.linear_assignment(costs).backend == "scipy"
    choice._seconds_by_operations[Operation.ASSIGNMENTS,] = 6.0
    assert gs.linear_assignment(costs).backend == "numba"


@pytest.mark.parametrize("directed", [False, True])
def test_isolated_nodes_count_in_a_heat_trace(directed):
    graph = gs.Graph.from_edges([7, 300, 300], [300, 499, 300], [1, 2, 3], 500, directed)
    matrix = graph.to_scipy().toarray()
    laplacian = nx.normalized_laplacian_matrix(nx.from_numpy_array(matrix + matrix.T)).toarray()
    expected = np.exp(-np.outer(np.logspace(-2, 2, 250), np.linalg.eigvalsh(laplacian))).mean(1)
    rows = gs.embed([graph, gs.Graph.from_edges([], [], nodes=500)])
    assert rows == pytest.approx(np.array([expected, np.ones(250)]))


@pytest.mark.parametrize("matrix", ["laplacian", "adjacency"])
def test_spectra_of_very_different_sizes(matrix):
    graphs = [nx.gnm_random_graph(size, 2 * size, size) for size in (6, 300, 9, 1100, 70)]
    to_matrix = nx.laplacian_matrix if matrix == "laplacian" else nx.adjacency_matrix
    spectra = [np.linalg.eigvalsh(to_matrix(graph).toarray()) for graph in graphs]
    padded = np.array([np.sort(np.pad(values, (0, 1100 - len(values)))) for values in spectra])
    expected = np.linalg.norm(padded[:, None] - padded, axis=2)
    assert gs.pairwise(graphs, measure="spectral", matrix=matrix) == pytest.approx(expected)


@pytest.fixture
def mostly_idle():
    """Snapshots of a few edges among 3,000 nodes, with an empty one, a busy one and a repeat."""
    random = np.random.default_rng(0)
    ends = random.integers(30, size=(2, 40)) * 100
    ends[:, 30:] = ends[:, 20:30]
    everyone = np.arange(3000).reshape(2, -1)
    table = pyarrow.table(
        {
            "source": np.r_[ends[0], everyone[0]],
            "target": np.r_[ends[1], everyone[1]],
            "weight": np.r_[np.tile(np.arange(1.0, 11), 4), np.ones(1500)],
            "time": np.r_[np.repeat([0, 2, 3, 4], 10), np.full(1500, 5)],
        }
    )
    return gs.read_snapshots(table, every=1)


@pytest.mark.parametrize(
    "measure", ["deltacon", "xor", "overlap", "heat_trace", "spectral", "netsimile"]
)
def test_a_timeline_builds_no_idle_nodes(measure, mostly_idle, monkeypatch):
    whole = [gs.as_graph(graph.to_scipy()) for graph in mostly_idle]
    monkeypatch.setattr(signatures, "_MOSTLY_ISOLATED_FROM", np.inf)
    expected = [gs.distance(a, b, measure=measure) for a, b in pairwise(whole)]
    np.testing.assert_allclose(gs.timeline(mostly_idle, measure=measure).distances, expected, 1e-6)

    sizes = []
    assemble = snapshots.assemble

    def counting(edges, *arguments, **options):
        sizes.append(len(edges.names))
        return assemble(edges, *arguments, **options)

    monkeypatch.setattr(snapshots, "assemble", counting)
    gs.timeline(mostly_idle[:5], measure=measure)
    assert 0 < max(sizes) <= 20


@pytest.mark.parametrize("coupling", ["per-graph", "shared"])
@pytest.mark.parametrize("directed", [False, True])
@given(seed=st.integers(0, 1000), n_nodes=st.integers(1, 30))
def test_tiny_pairs_agree_with_the_general_way(coupling, directed, seed, n_nodes):
    random = np.random.default_rng(seed)
    shape = (2, n_nodes, n_nodes)
    stack = random.lognormal(size=shape) * (random.random(shape) < 0.3)
    stack = stack if directed else stack + stack.mT
    graphs = [gs.as_graph(matrix, directed=directed) for matrix in stack]
    general = gs.deltacon(*graphs, groups=np.arange(n_nodes), coupling=coupling).distance
    for pair in [graphs] if directed else [graphs, stack]:
        assert gs.deltacon(*pair, coupling=coupling).distance == pytest.approx(general, rel=1e-9)


def test_a_tiny_pair_is_not_converted_unless_it_is_unusual(monkeypatch):
    path, cycle = (nx.to_numpy_array(make(3)) for make in (nx.path_graph, nx.cycle_graph))
    with pytest.raises(gs.InputError, match="negative"):
        gs.deltacon(-path, cycle)
    monkeypatch.delattr(deltacon_pair, "PairJob")
    assert gs.deltacon(path, cycle).distance == pytest.approx(0.48683, abs=1e-5)


def test_small_alignments_share_their_steps(monkeypatch):
    stacks = []
    gains = PaddedProblem.gains
    monkeypatch.setattr(
        PaddedProblem, "gains", lambda self, soft: stacks.append(len(soft)) or gains(self, soft)
    )
    gs.align(nx.gnm_random_graph(10, 18, 0), nx.gnm_random_graph(10, 18, 1))
    assert len(stacks) < 50 < sum(stacks) / 2
