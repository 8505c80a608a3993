"""The cupy backend's own duties. These run under the emulator, and on a real card."""

import json

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import torch

import graphsim_gpu as gs
from graphsim_gpu.backends import dispatch

from ..graphs import thinned, weighted

pytestmark = pytest.mark.usefixtures("sparse_path")
A = weighted(nx.star_graph(600), 0, 1)
A.add_edges_from(nx.path_graph(601).edges)
B = thinned(A, 9)


@pytest.fixture(autouse=True)
def cupy():
    import cupy

    yield cupy
    dispatch._trusted.cache_clear()


@pytest.fixture
def card(monkeypatch):
    """Only the stand-in counts transfers and fails on demand."""
    from ..emulator.standin import card

    for name, value in vars(card).items():
        monkeypatch.setattr(card, name, [] if isinstance(value, list) else value)
    return card


def distance(**options):
    return gs.deltacon(A, B, **{"groups": 20} | options).distance


def test_doctor_runs_the_full_check(graphsim):
    found = json.loads(graphsim("doctor", "--json")[1])["backends"]["cupy"]
    assert (found["available"], set(found["checks"].values())) == (True, {"passed"})


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("narrow_up_to", [0, 2**31 - 1])
def test_hub_rows_with_both_kinds_of_offset(dtype, narrow_up_to, monkeypatch):
    monkeypatch.setattr(
        "graphsim_gpu.backends.cupy_backend.sweeps.NARROW_OFFSETS_UP_TO", narrow_up_to
    )
    found = distance(backend="cupy", dtype=dtype)
    assert found == pytest.approx(
        distance(backend="scipy"), rel=1e-4 if dtype == "float32" else 1e-6
    )
    assert found == distance(backend="cupy", dtype=dtype)


def test_device_arrays_come_back_on_the_device(cupy):
    result = gs.linear_assignment(cupy.asarray(np.array([[[4, 1], [2, 3]]])))
    assert (result.backend, result.columns.get().tolist()) == ("cupy", [[1, 0]])
    matrix = cupy.asarray(nx.to_numpy_array(nx.path_graph(4)))
    assert gs.neighbor_matching(matrix).scores.get()[0, 3] == 1
    ends = cupy.asarray(np.array([[5, 7, 5], [7, 9, 7]]))
    graph = gs.Graph.from_edges(ends[0], ends[1], cupy.asarray(np.array([1.0, 2, 3])), [9, 7, 5])
    assert graph.to_scipy().toarray().tolist() == [[0, 2, 0], [2, 0, 4], [0, 4, 0]]
    truth = gs.deltacon(graph.to_networkx(), nx.path_graph([5, 7, 8])).distance
    assert gs.deltacon(nx.path_graph([5, 7, 8]), graph).distance == pytest.approx(truth)


def test_sparse_matrices_make_no_trip_through_the_host(card):
    from ..emulator.standin import Sparse

    matrices = [Sparse(scipy.sparse.coo_array(nx.to_scipy_sparse_array(graph))) for graph in (A, B)]
    assert gs.deltacon(*matrices, groups=20).distance == pytest.approx(distance(backend="scipy"))
    dispatch._trusted("cupy", "cuda:0")
    card.reads.clear()
    assert gs.deltacon(*matrices, groups=20).backend == "cupy"
    assert max(card.reads) <= 24


def test_graphs_go_up_once_and_a_sweep_reads_back_once(card):
    sweeps = gs.deltacon(A, B, groups=3, backend="cupy").iterations
    assert card.reads.count(16) == 2 * sweeps  # The two numbers of a step, in one transfer.
    assert card.writes.count(4 * 2 * A.number_of_edges()) == 1
    reads = []
    for count in (2, 5):
        card.reads.clear()
        with pytest.warns(gs.GraphsimWarning, match="max_iter"):
            gs.neighbor_matching(nx.path_graph(9), max_iter=count, backend="cupy")
        reads.append(len(card.reads))
    assert reads[1] - reads[0] == 3


def test_device_picks_the_card(card, cupy):
    assert distance(backend="cupy", device=1) == pytest.approx(distance(backend="scipy"))
    with cupy.cuda.Device(1):
        costs = cupy.asarray(np.ones((1, 2, 2)))
    assert gs.linear_assignment(costs).totals.device.id == 1
    with pytest.raises(gs.GraphsimError, match="cannot use card 2"):
        distance(backend="cupy", device="cuda:2")


def test_blocks_fit_free_memory_and_shrink_when_it_runs_out(card):
    truth = distance(backend="scipy")
    card.free = 300_000
    assert distance(backend="cupy") == pytest.approx(truth)
    card.largest_allocation = 25_000
    assert distance(backend="cupy") == pytest.approx(truth)
    assert gs.linear_assignment(np.ones((300, 4, 4)), backend="cupy").totals.sum() == 1200
    card.largest_allocation = 100
    with pytest.raises(MemoryError, match="even in small blocks"):
        distance(backend="cupy")


def test_auto_leaves_a_failing_card_with_a_warning(card, monkeypatch):
    monkeypatch.setattr(dispatch, "_REPAYS_GPU", 0)
    assert gs.deltacon(A, B, groups=2).backend == "cupy"
    card.largest_allocation = 100
    with pytest.warns(gs.GraphsimWarning, match="Running on the CPU instead"):
        assert gs.deltacon(A, B, groups=2).backend != "cupy"


def test_auto_does_not_trust_a_card_that_computes_wrongly(monkeypatch):
    monkeypatch.setattr(dispatch, "_REPAYS_GPU", 0)
    monkeypatch.setattr(type(dispatch.load("cupy")), "root_sums", lambda *_: (1.0, 1.0, 1.0))
    with pytest.warns(gs.GraphsimWarning, match="failed the check of sweeps"):
        assert gs.deltacon(A, B, groups=2).backend != "cupy"


def test_missing_nvrtc_is_named(cupy, monkeypatch):
    def missing():
        raise RuntimeError("libnvrtc.so not found")

    monkeypatch.setattr(cupy.cuda.nvrtc, "getVersion", missing)
    dispatch.load.cache_clear()
    with pytest.raises(gs.GraphsimError, match="NVRTC, its compiler, is missing"):
        distance(backend="cupy")
    assert dispatch.Target().choose(scipy_seconds=1e6).name != "cupy"


def test_torch_cuda_tensors_use_the_kernels(request):
    if request.config.getoption("emulate"):
        # No CUDA tensor can exist here, so only the choice can be checked.
        origin = dispatch.Device("torch", "cuda:1")
        assert dispatch.Target().choose(0, origin).device == dispatch.Device("cupy", "cuda:1")
        return
    result = gs.linear_assignment(torch.tensor([[[4.0, 1], [2, 3]]], device="cuda"))
    assert (result.backend, result.totals.device.type, result.totals.item()) == ("cupy", "cuda", 3)
