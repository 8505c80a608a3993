"""The cupy backend's own duties. These run under the emulator, and on a real card."""

import json

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import torch

import graphsim_gpu as gs
from graphsim_gpu.backends import choice, dispatch, finishing_time, loading
from graphsim_gpu.backends.workload import Operation, Workload
from graphsim_gpu.core.devices import Device

from ..graphs import thinned, weighted

pytestmark = pytest.mark.usefixtures("sparse_path")
A = weighted(nx.star_graph(600), 0, 1)
A.add_edges_from(nx.path_graph(601).edges)
B = thinned(A, 9)


@pytest.fixture(autouse=True)
def cupy():
    import cupy

    yield cupy
    choice._verdicts.clear()
    loading._made.cache_clear()


@pytest.fixture
def any_job_repays_a_card(monkeypatch):
    monkeypatch.setattr(choice, "_NO_GPU_UNDER", 0)
    monkeypatch.setattr(finishing_time, "on_gpu", lambda *_: 0.0)
    monkeypatch.setattr(finishing_time, "remember_compiled", lambda operation: None)


@pytest.fixture
def card(monkeypatch):
    """Only the stand-in counts transfers and fails on demand."""
    from ..emulator.standin import card

    for name, value in vars(card).items():
        monkeypatch.setattr(card, name, [] if isinstance(value, list) else value)
    return card


def distance(**options):
    return gs.deltacon(A, B, **{"groups": 20} | options).distance


def failed_checks(graphsim):
    found = json.loads(graphsim("doctor", "--json")[1])["backends"]["cupy"]
    assert len(found["checks"]) >= 15, found
    return {name: fault for name, fault in found["checks"].items() if fault != "passed"}


def test_doctor_runs_the_full_check(graphsim):
    assert not failed_checks(graphsim)


@pytest.mark.no_new_races
def test_doctor_on_a_large_grid(graphsim, card):
    loading.load("cupy")._launcher.most_blocks = 160
    assert not failed_checks(graphsim)
    assert max(n_blocks for _, n_blocks in card.launches) > 128


@pytest.mark.no_new_races
def test_every_kernel_on_a_large_grid(card):
    loading.load("cupy")._launcher.most_blocks = 130
    random = np.random.default_rng(0)
    for shape in ((130 * 128, 2, 3), (130 * 4, 2, 9), (130 * 4, 2, 129), (130, 2, 4097)):
        costs = random.random(shape)
        ours, theirs = (gs.linear_assignment(costs, backend=name) for name in ("cupy", "scipy"))
        assert np.array_equal(ours.columns, theirs.columns)
    sparse = [nx.gnm_random_graph(200, 300, seed) for seed in range(2)]
    with pytest.warns(gs.GraphsimWarning, match="max_iter"):
        ours, theirs = (
            gs.neighbor_matching(*sparse, max_iter=1, backend=name).scores
            for name in ("cupy", "scipy")
        )
    np.testing.assert_allclose(ours, theirs)
    varied = nx.gnm_random_graph(200, 900, 0)
    ours, theirs = (gs.ned_nearest(varied, top=2, backend=name) for name in ("cupy", "scipy"))
    assert np.array_equal(ours.indices, theirs.indices)
    ring = nx.circulant_graph(1100, range(1, 9))
    ours, theirs = (
        gs.deltacon(ring, thinned(ring, 2), groups=16, tol=0.01, backend=name).distance
        for name in ("cupy", "scipy")
    )
    assert ours == pytest.approx(theirs, rel=0.01)
    kernels = {name.partition("<")[0] for name, n_blocks in card.launches if n_blocks > 128}
    assert kernels >= {"assign", "add_pairs", "finish", "overlap", "smallest"}
    assert kernels >= {"sweep_rows", "root_sums", "column_dots"}


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("narrow_up_to", [0, 2**31 - 1])
def test_hub_rows_with_both_kinds_of_offset(dtype, narrow_up_to, monkeypatch):
    operator = "graphsim_gpu.backends.cupy_backend.sweeps.CupyOperator"
    monkeypatch.setattr(f"{operator}.narrow_offsets_up_to", narrow_up_to)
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
        assert [loading.load("cupy", name).device.name for name in (None, "cuda")] == ["cuda:1"] * 2
    assert loading.load("cupy", "cuda").device.name == "cuda:0"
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


def test_auto_leaves_a_failing_card_with_a_warning(card, any_job_repays_a_card):
    assert gs.deltacon(A, B, groups=2).backend == "cupy"
    card.largest_allocation = 100
    with pytest.warns(gs.GraphsimWarning, match="Running on the CPU instead"):
        assert gs.deltacon(A, B, groups=2).backend != "cupy"


def test_auto_does_not_trust_a_card_that_computes_wrongly(monkeypatch, any_job_repays_a_card):
    monkeypatch.setattr(type(loading.load("cupy")), "root_sums", lambda *_: (1.0, 1.0, 1.0))
    with pytest.warns(gs.GraphsimWarning, match="failed the check of sweeps"):
        assert gs.deltacon(A, B, groups=2).backend != "cupy"


def test_missing_nvrtc_is_named(cupy, monkeypatch, any_job_repays_a_card):
    def missing():
        raise RuntimeError("libnvrtc.so not found")

    monkeypatch.setattr(cupy.cuda.nvrtc, "getSupportedArchs", missing)
    loading._made.cache_clear()
    with pytest.raises(gs.GraphsimError, match="NVRTC, its compiler, is missing"):
        distance(backend="cupy")
    assert dispatch.Target().choose(Workload(1e6, (Operation.SWEEPS,))).name != "cupy"


def test_torch_cuda_tensors_use_the_kernels(request):
    if request.config.getoption("emulate"):
        # No CUDA tensor can exist here, so only the choice can be checked.
        chosen = dispatch.Target().choose(Workload(), Device("torch", "cuda:1"))
        assert chosen.device == Device("cupy", "cuda:1")
        return
    result = gs.linear_assignment(torch.tensor([[[4.0, 1], [2, 3]]], device="cuda"))
    assert (result.backend, result.totals.device.type, result.totals.item()) == ("cupy", "cuda", 3)


class TensorOnACard(torch.Tensor):
    """It says that it is on a card, and exports its host memory."""

    device = torch.device("cuda:0")

    def __dlpack__(self, **keywords):
        return self.as_subclass(torch.Tensor).__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self.as_subclass(torch.Tensor).__dlpack_device__()


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_tensors_cross_by_dlpack_and_not_through_the_host(dtype, card, cupy):
    tensor = torch.tensor([1.5, 2], dtype=dtype, requires_grad=True).as_subclass(TensorOnACard)
    array = Device("cupy", "cuda:0").asarray(tensor, "float64")
    back = Device("torch", "cuda:0")._from_other_framework(array, Device("cupy", "cuda:0"), None)
    assert (card.reads, card.writes) == ([], [])
    assert isinstance(array, cupy.ndarray) and back.tolist() == [1.5, 2]


def test_a_card_that_is_too_old_for_nvrtc_is_told_its_extra(card):
    card.architecture = (6, 1)
    loading._made.cache_clear()
    with pytest.raises(gs.BackendError, match=r"sm_61.*extra cuda12"):
        distance(backend="cupy")


@pytest.mark.parametrize("kind", ["runtime", "driver", "compiler"])
def test_errors_of_the_card(kind, card, cupy, any_job_repays_a_card):
    classes = {
        "runtime": cupy.cuda.runtime.CUDARuntimeError,
        "driver": cupy.cuda.driver.CUDADriverError,
        "compiler": cupy.cuda.compiler.CompileException,
    }

    class FailureError(classes[kind]):
        __init__ = Exception.__init__  # The real one would ask the driver for its message.
        __str__ = __repr__ = Exception.__str__

    choice._verdicts["cupy", "cuda:0"] = dict.fromkeys(Operation, True)
    card.launch_error = FailureError("illegal address")
    with pytest.raises(gs.BackendError, match="failed: illegal address; run graphsim doctor"):
        distance(backend="cupy")
    with pytest.warns(gs.GraphsimWarning, match="Running on the CPU instead"):
        assert distance() == pytest.approx(distance(backend="scipy"))
    card.launch_error = KeyError("a bug of ours is not the card's")
    with pytest.raises(KeyError):
        distance()


def test_free_memory_counts_the_pool_and_its_limit(card):
    backend = loading.load("cupy")
    card.total, card.free, card.pool_free, card.pool_used = 9000, 1000, 200, 300
    assert backend.free_bytes() == 1200
    card.pool_limit = 800
    assert backend.free_bytes() == 500
    card.allocator = object()  # As under RMM, whose pool hides what is free.
    assert backend.free_bytes() == 4500


def test_both_pools_are_released_after_running_out(card, monkeypatch):
    emptied = []
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "empty_cache", lambda: emptied.append(True))
    card.pool_free = 100

    def job(backend):
        if card.pool_free:
            raise MemoryError("as RMM raises it")
        return backend.shrinkage

    assert dispatch.Target("cupy").run(job, Workload()) == 4
    assert emptied == [True]


@pytest.mark.parametrize("torch_uses_the_card", [False, True])
def test_a_torch_user_gets_the_memory_back(torch_uses_the_card, card, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: torch_uses_the_card)
    card.pool_free = 100
    gs.linear_assignment(np.ones((1, 2, 2)), backend="cupy")
    assert card.pool_free == (0 if torch_uses_the_card else 100)


@pytest.mark.no_new_races
def test_auto_checks_and_compiles_only_what_the_job_needs(card, any_job_repays_a_card):
    assert gs.deltacon(A, B, groups=2).backend == "cupy"
    assert set(loading.load("cupy")._launcher._modules) == {"sweep.cu", "distance.cu"}
    assert choice._verdicts == {("cupy", "cuda:0"): {Operation.SWEEPS: True}}


@pytest.mark.no_new_races
def test_a_large_assignment_goes_to_the_cpu_and_says_so(card):
    random = np.random.default_rng(0)
    matrices = [random.random(shape) for shape in ((3, 3), (700, 650), (2, 5), (400, 400))]
    truth = gs.linear_assignment(matrices, backend="scipy")
    result = gs.linear_assignment(matrices[:3], backend="cupy")
    assert result.backend in ("cupy, numba", "cupy, scipy")
    assert np.array_equal(np.concatenate(result.columns), np.concatenate(truth.columns[:3]))
    np.testing.assert_allclose(result.totals, truth.totals[:3])
    # This one could finish in time, but the CPU is faster.
    assert gs.linear_assignment(matrices[3][None], backend="cupy").backend in ("numba", "scipy")
    assert [name for name, _ in card.launches] == ["assign<ThreadTeam, double>"]


@pytest.mark.no_new_races
@pytest.mark.parametrize("n_graphs", [1, 2])
def test_pairs_of_hubs_leave_the_kernel(n_graphs, card):
    loading.load("cupy")._launcher.team_seconds = 2.5e-5
    graphs = [nx.gnm_random_graph(9, 16, seed) for seed in range(n_graphs)]
    options = {"damping": 0.5, "tol": 1e-3}
    for call in (
        gs.neighbor_matching,
        lambda *both, **on: gs.pairwise(both * 2, measure="neighbor_matching", **on),
    ):
        ours, theirs = (call(*graphs, backend=name, **options) for name in ("cupy", "scipy"))
        np.testing.assert_allclose(
            getattr(ours, "scores", ours), getattr(theirs, "scores", theirs), atol=1e-12
        )
    assert max(card.reads) > 8 * 4 * 4


def test_teams_follow_both_degrees(card):
    with pytest.warns(gs.GraphsimWarning, match="max_iter"):
        gs.neighbor_matching(nx.star_graph(200), nx.path_graph(2), max_iter=1, backend="cupy")
    teams = {name for name, _ in card.launches if name.startswith("add_pairs")}
    assert teams == {"add_pairs<ThreadTeam, double>", "add_pairs<WarpTeam, double>"}


@pytest.mark.no_new_races
def test_long_work_is_split_over_launches(card):
    launcher = loading.load("cupy")._launcher
    costs = np.random.default_rng(0).random((40, 10, 10))
    launcher.launch_seconds = 1e-4  # About what one of these may take.
    totals = gs.linear_assignment(costs, backend="cupy").totals
    np.testing.assert_allclose(totals, gs.linear_assignment(costs, backend="scipy").totals)
    assert len(card.launches) == 5  # Each fills the card once, with its 8 warps.


@pytest.mark.no_new_races
@pytest.mark.parametrize("options", [{}, {"levels": 4, "level_weights": "upper-bound"}])
def test_only_the_nearest_bounds_leave_the_card(options, card):
    graph = nx.gnm_random_graph(300, 450, 0)
    options = options | {"top": 1, "nodes_a": range(10)}
    ours, theirs = (gs.ned_nearest(graph, backend=name, **options) for name in ("cupy", "scipy"))
    assert np.array_equal(ours.indices, theirs.indices)
    assert np.array_equal(ours.distances, theirs.distances)
    assert max(card.reads) < 10 * 150 * 4


def test_dense_deltacon_keeps_its_tolerance_under_cupys_pivots():
    a = np.zeros((6, 6))
    a[range(6), [2, 3, 1, 2, 1, 0]] = [940, 850, 940, 730, 900, 700]
    b = a.copy()
    b[0, 2] -= 1e-4
    on_cpu, on_card = (gs.deltacon(a, b, backend=name).distance for name in ("scipy", "cupy"))
    assert on_card == pytest.approx(on_cpu, rel=2e-6, abs=0)


@pytest.mark.parametrize("option", [{"min_weight": 2}, {"density": 0.7}, {"self_loops": False}])
def test_a_matrix_on_another_card_is_thinned_there(card, cupy, option):
    cells = np.array([[4, 1, 2], [1, 0, 3], [2, 3, 0.0]])
    with cupy.cuda.Device(1):
        matrix = cupy.asarray(cells)
    assert gs.as_graph(matrix, **option).n_edges == gs.as_graph(cells, **option).n_edges == 3
