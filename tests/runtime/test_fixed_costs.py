"""What keeps small and lopsided jobs cheap must not change their results."""

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import graphsim_gpu as gs
from graphsim_gpu.backends import choice
from graphsim_gpu.backends.workload import Operation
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
