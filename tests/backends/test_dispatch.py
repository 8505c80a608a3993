"""Choosing a backend."""

import sys

import networkx as nx
import pytest

import graphsim_gpu as gs
from graphsim_gpu.backends import loading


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
