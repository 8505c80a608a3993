"""Choosing a backend."""

import sys
from types import SimpleNamespace

import networkx as nx
import pytest
import torch

import graphsim_gpu as gs
from graphsim_gpu.backends import choice, finishing_time, loading
from graphsim_gpu.backends.dispatch import Target
from graphsim_gpu.backends.workload import Operation, Workload
from graphsim_gpu.core.devices import Device


def test_auto_and_its_override(monkeypatch):
    small = nx.path_graph(3), nx.cycle_graph(3)
    large = (gs.Graph.from_edges([0], [end], nodes=200_000) for end in (1, 2))
    assert (gs.deltacon(*small).backend, gs.deltacon(*large).backend) == ("scipy", "numba")
    monkeypatch.setenv("GRAPHSIM_BACKEND", "torch")
    assert gs.deltacon(*small).backend == "torch"
    assert gs.deltacon(*small, backend="scipy").backend == "scipy"
    monkeypatch.setenv("GRAPHSIM_BACKEND", "fast")
    with pytest.raises(gs.GraphsimError, match="GRAPHSIM_BACKEND is 'fast'"):
        gs.deltacon(*small)


def test_a_named_backend_that_cannot_run_says_why(monkeypatch):
    assert gs.available_backends()[:3] == ["scipy", "numba", "torch"]
    with pytest.raises(gs.GraphsimError, match="torch cannot use device 'cuda:99'"):
        gs.deltacon(nx.Graph(), nx.Graph(), backend="torch", device=99)
    monkeypatch.setitem(sys.modules, "graphsim_gpu.backends.torch_backend", None)
    loading._made.cache_clear()
    with pytest.raises(gs.GraphsimError, match="pip install torch"):
        gs.deltacon(nx.Graph(), nx.Graph(), backend="torch")
    assert "torch" not in gs.available_backends()


SWEEPS = (Operation.SWEEPS,)
MATCHING = (Operation.MATCHING, Operation.ASSIGNMENTS)


@pytest.fixture
def cards(monkeypatch, tmp_path):
    """The set of GPU backends that work. They pass every check, and can do nothing else."""
    working = {"cupy", "torch"}

    def load(name, device_name=None):
        if name in loading.CPU_ONLY:
            return loading.load(name)
        if name not in working:
            raise gs.BackendError("not here")
        return SimpleNamespace(name=name, device=Device(name, "cuda:0"))

    loading.load("numba")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(choice, "load", load)
    monkeypatch.setattr(choice, "_verdicts", {})
    monkeypatch.setattr(choice, "_has_nvidia_driver", lambda: True)
    monkeypatch.setattr("graphsim_gpu.backends.selfcheck.short_check", lambda *_: None)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    return working


def chosen(*workload, **place):
    return Target().choose(Workload(*workload), **place).name


def test_a_card_must_repay_its_start_up_against_numba(cards):
    cards.remove("torch")
    assert chosen(20, SWEEPS) == "numba"
    assert chosen(100, SWEEPS) == "cupy"
    assert chosen(1, SWEEPS) == "cupy"  # It has started by now,
    assert chosen(1, MATCHING) == "numba"  # but has not compiled this.
    choice._verdicts.clear()  # A new process finds the kernels on disk.
    assert chosen(20, SWEEPS) == "cupy"


def test_uploads_threads_and_single_problems_count(cards, monkeypatch):
    assert chosen(100, SWEEPS, 1e11) == "numba"
    assert chosen(1000, (Operation.ASSIGNMENTS,), 0, 1.0) == "numba"
    assert chosen(1000, (Operation.ASSIGNMENTS,), 0, 1e-6) == "cupy"
    monkeypatch.setattr(finishing_time, "thread_count", lambda: 64)
    assert chosen(1000, (Operation.ASSIGNMENTS,), 0, 1e-6) == "numba"


def test_assignments_stay_off_torchs_solver(cards):
    cards.remove("cupy")
    on_a_card = Device("torch", "cuda:0")
    assert (chosen(1e4, SWEEPS), chosen(1, SWEEPS, origin=on_a_card)) == ("torch", "torch")
    assert (chosen(1e4, MATCHING), chosen(9, MATCHING, origin=on_a_card)) == ("numba", "numba")
    with pytest.warns(gs.GraphsimWarning, match="device='cpu' is faster"):
        assert Target(device_name="cuda").choose(Workload(9, MATCHING)).name == "torch"


def test_a_backend_that_cannot_run_is_refused_before_reading():
    with pytest.raises(gs.BackendError, match="cuda:99"):
        gs.deltacon("not even read", "nor this", backend="torch", device=99)


def test_many_short_jobs_repay_loading_numba(monkeypatch):
    monkeypatch.setattr(choice.finishing_time, "is_numba_loaded", lambda: False)
    monkeypatch.setattr(choice, "_seconds_on_scipy", 0.0)
    assert choice.best_on_cpu(0.1).name == "scipy"
    monkeypatch.setattr(choice, "_REPAID_BY_MANY_JOBS", 1e-9)
    gs.linear_assignment([[[1.0]]])
    assert (choice.best_on_cpu(0.1).name, choice.best_on_cpu(0.001).name) == ("numba", "scipy")
