"""What can be checked of the GPU code without a GPU, besides the emulated conformance runs."""

import importlib.util
import re
from itertools import accumulate

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.backends import dispatch, selfcheck
from graphsim_gpu.backends.workload import Operation, Workload
from graphsim_gpu.core.segments import segment_sums

from ..emulator.program import KernelError, Program, why_unavailable
from ..mutants import faults
from ..processes import ROOT


@pytest.fixture
def launch():
    if importlib.util.find_spec("cupy") is None:
        pytest.skip("CuPy is not installed")
    from graphsim_gpu.backends.cupy_backend import launch

    return launch


@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
def test_nvrtc_compiles_every_instance_without_spills(architecture, launch):
    from cupy.cuda import nvrtc

    try:
        version = nvrtc.getVersion()
    except RuntimeError:
        pytest.skip("NVRTC is not installed")
    if version < (12, 8) and architecture == 120:
        pytest.skip("this NVRTC is older than sm_120")
    assert set(launch.INSTANCES) == {path.name for path in launch.kernel_folder().glob("*.cu")}
    for file in launch.INSTANCES:
        program = nvrtc.createProgram(launch.source(file), file, [], [])
        for expression in launch.instance_names(file):
            nvrtc.addNameExpression(program, expression)
        options = [*launch.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError:
            pytest.fail(nvrtc.getProgramLog(program))
        log = nvrtc.getProgramLog(program)
        spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
        assert len(spills) >= len(launch.instance_names(file)), log
        assert set(spills) == {("0", "0")}, log
        assert "warning" not in log
        assert nvrtc.getCUBIN(program)


def solve_one(launch, sanitizer, team, old="", new=""):
    """Runs the assignment kernel with one piece of its text replaced."""
    if reason := why_unavailable(sanitizer):
        pytest.skip(reason)
    code, name = launch.source("assign.cu"), f"assign<{team}, double>"
    assert old in code
    program = Program(code.replace(old, new, 1), [name], sanitizer)
    costs, totals = np.outer(np.arange(6.0), np.arange(40.0)[::-1]).ravel(), np.zeros(1)
    problem = np.array([0, 40, 6, 40, 0, 0]), np.int64(1), np.float64(1), np.float64(1e9)
    scratch = np.zeros(80), np.zeros(120, np.int32), np.int32(40)
    program.launch(name, 1, (costs, *problem, np.zeros(6, np.int64), totals, *scratch))
    return totals[0]


@pytest.mark.parametrize(
    ("sanitizer", "team", "old", "new", "report"),
    [
        (
            "address",
            "WarpTeam",
            "costs + problem[START]",
            "costs + problem[START] + 1",
            "heap-buffer-overflow",
        ),
        (
            "address",
            "BlockTeam",
            "warp < BLOCK / WARP",
            "warp <= BLOCK / WARP",
            "global-buffer-overflow",
        ),
        ("thread", "WarpTeam", "Team::sync();  // All have read", "//", "data race"),
        ("thread", "BlockTeam", "__syncthreads();  // The next", "//", "data race"),
        (
            "address",
            "BlockTeam",
            "__syncthreads();  // The",
            "if (rank()) __syncthreads(); //",
            "deadlock",
        ),
    ],
)
def test_the_harness_catches_a_planted_fault(sanitizer, team, old, new, report, launch):
    assert solve_one(launch, sanitizer, team) == 20
    with pytest.raises(KernelError, match=report):
        solve_one(launch, sanitizer, team, old, new)


def test_every_planted_fault_still_finds_its_place():
    """`make mutants` is too slow to run here, but its list must not rot."""
    planted = faults.CHANGE_AN_ANSWER + faults.RACES + faults.OTHERS
    assert len(planted) >= 30
    for fault in planted:
        assert (ROOT / fault.path).read_text().count(fault.old) == 1, fault
    kernels = {f"kernels/{path.name}" for path in (ROOT / "kernels").iterdir()}
    assert kernels <= {fault.path for fault in planted}


def test_the_checks_give_torch_only_what_cusparse_takes():
    """It refuses more entries than cells, and expects sorted rows without repeats."""
    with torch.sparse.check_sparse_tensor_invariants():
        assert not any(dict(selfcheck.full_check(dispatch.load("torch", "cpu"))).values())


@given(st.lists(st.lists(st.floats(0, 1e9), max_size=20), max_size=6))
def test_segment_sums_on_any_device(rows):
    offsets = torch.tensor([0, *accumulate(map(len, rows))])
    values = torch.tensor([value for row in rows for value in row], dtype=torch.float64)
    assert segment_sums(values, offsets).tolist() == pytest.approx(list(map(sum, rows)), rel=1e-14)


def test_cupy_without_a_driver(launch):
    if "cupy" in gs.available_backends():
        pytest.skip("this machine has a working card")
    with pytest.raises(gs.GraphsimError, match="no NVIDIA driver or card"):
        gs.deltacon(nx.Graph(), nx.Graph(), backend="cupy")
    assert dispatch.Target().choose(Workload(1e6, (Operation.SWEEPS,))).name == "numba"


def test_the_torch_backend_makes_no_tensor_on_the_default_device(sparse_path):
    """A tensor made without a device lands on "meta" here, and fails as it would beside a GPU."""
    backend, on = dispatch.load("torch", "cpu"), {"backend": "torch", "device": "cpu"}
    heavy = nx.Graph([(0, 1, {"weight": 1e3}), (1, 2)]), nx.path_graph([2, 0, 1, 3])
    expected = gs.deltacon(*heavy).distance
    with torch.device("meta"):
        assert not any(fault for _, fault in selfcheck.full_check(backend))
        assert gs.deltacon(*heavy, **on).distance == pytest.approx(expected)
        assert gs.deltacon(*map(nx.DiGraph, heavy), **on).distance == pytest.approx(expected)
        assert gs.neighbor_matching(heavy[1], **on).similarity == 1
        for measure in ("deltacon", "ned", "branch", "ged_upper"):
            assert gs.pairwise(heavy, measure=measure, **on)[0, 1] > 0
        assert gs.linear_assignment([[[1e300, 1], [2, 3]]], **on).totals == [3]
        with pytest.raises((RuntimeError, NotImplementedError)):
            float(torch.sum(backend.device.zeros(3, "float64") + torch.zeros(3)))


def test_a_device_without_float64_runs_in_float32_or_says_why_not(monkeypatch):
    """Apple's MPS, played by the CPU."""
    monkeypatch.setattr(
        dispatch.Device, "has_float64", property(lambda place: place.framework != "torch")
    )
    pair, on = (nx.path_graph(9), nx.cycle_graph(9)), {"backend": "torch", "device": "cpu"}
    assert not any(fault for _, fault in selfcheck.full_check(dispatch.load("torch", "cpu")))
    assert gs.deltacon(*pair, dtype="float32", **on).distance == pytest.approx(
        gs.deltacon(*pair).distance, rel=1e-4
    )
    assert np.array_equal(gs.ned(*pair, levels=5, **on), gs.ned(*pair, levels=5))
    for call in (gs.deltacon, gs.neighbor_matching):
        with pytest.raises(gs.GraphsimError, match="needs float64"):
            call(*pair, **on)
