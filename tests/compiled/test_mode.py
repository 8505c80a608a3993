"""When kernels run as plain Python, and that they then give the same results."""

import json
import os
import pickle

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.backends import selfcheck
from graphsim_gpu.backends.loading import load
from graphsim_gpu.backends.workload import Operation
from graphsim_gpu.compiled.decorators import Kernel
from graphsim_gpu.measures.table import MEASURES

from ..processes import ROOT, python

MOLECULES = ROOT / "examples" / "molecules.gspan"
EVERY_MEASURE = """
    import json, sys, warnings
    warnings.filterwarnings("ignore", "no pair of nodes keeps")
    if sys.argv[2] == "without":
        sys.modules["numba"] = sys.modules["llvmlite"] = None
    import graphsim_gpu as gs
    from graphsim_gpu.measures.table import MEASURES

    graphs = gs.read_graphs(sys.argv[1])
    on = {"backend": sys.argv[3]}
    results = {name: gs.nearest(graphs, graphs, measure=name, top=6, **on) for name in MEASURES}
    results["search"] = gs.GraphIndex(graphs).search(graphs[0], max_edits=9, **on)[0]
    assert {result.backend for result in results.values()} == {"scipy"}
    assert gs.ned(graphs[0], graphs[-1], levels=5, **on).any()
    assert gs.min_dfs_code(graphs[-1], **on)
    assert not sys.modules.get("numba")
    print(json.dumps({name: result.distances.tolist() for name, result in results.items()}))
"""


@pytest.mark.filterwarnings("ignore:no pair of nodes keeps")
@pytest.mark.parametrize(("numba", "backend"), [("without", "scipy"), ("with", "auto")])
def test_every_measure_runs_without_loading_numba(numba, backend, tmp_path):
    done = python(EVERY_MEASURE, MOLECULES, numba, backend, NUMBA_CACHE_DIR=tmp_path)
    found = json.loads(done.stdout)
    graphs = gs.read_graphs(MOLECULES)
    for name in MEASURES:
        compiled = gs.nearest(graphs, graphs, measure=name, top=6, backend="numba")
        np.testing.assert_allclose(found[name], compiled.distances, atol=1e-9)
    assert (done.stderr, os.listdir(tmp_path)) == ("", [])


def test_auto_does_without_numba_for_a_large_job_too_and_says_so():
    code = """
        import sys
        sys.modules["numba"] = None
        import networkx as nx, graphsim_gpu as gs
        from graphsim_gpu.compiled import mode
        mode._SECONDS_IF_UNCACHED = mode._SECONDS_IF_CACHED = 0
        print(len(gs.min_dfs_code(nx.grid_2d_graph(5, 5))))
        try:
            gs.min_dfs_code(nx.path_graph(2), backend="numba")
        except gs.BackendError as error:
            print(error)
    """
    done = python(code)
    assert done.stdout.startswith("40\nbackend 'numba' cannot run")
    assert "running as plain Python" in done.stderr


def test_a_search_that_turns_out_hard_moves_on_to_compiled_code(tmp_path):
    """Nothing in the size of a hypercube says how many of its traversals tie."""
    graphs = [nx.path_graph(3), nx.hypercube_graph(6), nx.cycle_graph(5)]
    (tmp_path / "graphs").write_bytes(pickle.dumps(list(map(gs.as_graph, graphs))))
    code = """
        import pickle, sys, graphsim_gpu as gs
        graphs = pickle.load(open(sys.argv[1], "rb"))
        found = gs.nearest(graphs, graphs, measure="dfs_levenshtein")
        print(found.backend, found.distances.tolist())
    """
    expected = gs.nearest(graphs, graphs, measure="dfs_levenshtein", backend="numba").distances
    assert python(code, tmp_path / "graphs").stdout == f"numba {expected.tolist()}\n"


@pytest.mark.parametrize(
    ("backend", "allowed"),
    [("scipy", {"scipy"}), ("numba", {"numba"}), ("torch", {"scipy", "numba"})],
)
def test_dfs_codes_name_what_ran(backend, allowed):
    graphs = [nx.path_graph(4), nx.star_graph(3)]
    found = gs.nearest(graphs, graphs, measure="dfs_levenshtein", backend=backend, device="cpu")
    assert found.backend in allowed


def test_the_numba_backends_kernels_are_right_as_plain_python(monkeypatch):
    """There NumPy checks every index, which compiled code does not."""
    monkeypatch.setattr(Kernel, "compiled", property(lambda kernel: kernel.plain))
    faults = {operation: selfcheck.short_check(load("numba"), operation) for operation in Operation}
    assert not any(faults.values()), faults
