"""Threads, forks and progress."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import graphsim_gpu as gs
from graphsim_gpu.runtime import progress, threads

from ..processes import python


def test_threads_get_their_own_answers(on):
    whole = gs.as_graph(nx.path_graph(500))
    others = [gs.as_graph(nx.path_graph(500 - lost)) for lost in range(1, 7)]

    def distance(other):
        return gs.deltacon(whole, other, groups=16, **on).distance

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(distance, others)) == pytest.approx(
            list(map(distance, others)), rel=1e-12
        )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_workers_after_the_parent_has_used_its_threads():
    code = """
        import multiprocessing, graphsim_gpu as gs
        from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges
        edges = heavy_tailed_edges(20_000, 200_000)
        a, b = graph_of(edges, 20_000), graph_of(edges, 20_000, slice(99, None))
        def distance(backend):
            return round(gs.deltacon(a, b, backend=backend, device="cpu").distance, 10)
        import torch
        torch.ones(10**7).sum()  # Starts its threads before our backend is loaded.
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.apply_async(distance, ["torch"]).get(100)
        names = ["scipy", "numba", "torch"]
        expected = list(map(distance, names))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(distance, names).get(100) == expected)
    """
    assert python(code, OMP_NUM_THREADS="2").stdout == "True\n"


def test_an_error_in_one_thread_stops_the_rest():
    done = []

    def work(piece):
        done.append(1 / piece)

    with pytest.raises(ZeroDivisionError):
        threads.run_in_threads(work, [(piece,) for piece in range(10**5)])
    assert len(done) < 10**5 - 1


def test_progress_goes_to_stderr(monkeypatch, capsys, sparse_path):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    pair = nx.path_graph(40), nx.cycle_graph(40)
    gs.deltacon(*pair)
    assert capsys.readouterr() == ("", "")
    gs.deltacon(*pair, progress=True, backend="numba")
    out, err = capsys.readouterr()
    assert (out, "DeltaCon" in err, "100%" in err) == ("", True, True)


def test_work_goes_on_if_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_pool", lambda: ThreadPoolExecutor(2))
    monkeypatch.setattr("threading.Thread.start", refuse)
    assert threads.run_in_threads(abs, [(-1,), (-2,), (3,)]) == [1, 2, 3]


def test_nested_calls_add_no_threads():
    working, most = set(), []

    def inner():
        working.add(threading.get_ident())
        most.append(len(working))
        time.sleep(0.002)
        working.remove(threading.get_ident())

    threads.run_in_threads(lambda: threads.run_in_threads(inner, [()] * 4), [()] * 5)
    assert len(most) == 20 and max(most) <= 2
