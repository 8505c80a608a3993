"""Dispatch, imports, threads, forks and the installed package."""

import os
import shutil
import subprocess
import sys
import textwrap
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

import graphsim_gpu as gs
from graphsim_gpu.backends import dispatch
from graphsim_gpu.runtime import progress, threads

ROOT = Path(__file__).parent.parent


def python(code, *arguments, cwd=None, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
    environment = {name: value for name, value in (os.environ | environment).items() if value}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done


def test_import_and_a_tiny_job_load_nothing_heavy(write):
    code = """
        import sys, graphsim_gpu as gs
        assert gs.deltacon(*sys.argv[1:]).backend == "scipy"
        heavy = "torch cupy numba pyarrow networkx dask distributed matplotlib pandas"
        print(*set(heavy.split()) & set(sys.modules))
    """
    assert python(code, write("a b\n", "a"), write("a b\nb c\n", "b")).stdout.strip() == ""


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
    dispatch.load.cache_clear()
    with pytest.raises(gs.GraphsimError, match="pip install torch"):
        gs.deltacon(nx.Graph(), nx.Graph(), backend="torch")
    assert "torch" not in gs.available_backends()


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


def test_the_wheel_runs_the_demo_without_gpu_libraries_or_a_writable_folder(tmp_path):
    python("import build.__main__ as m, sys; m.main(sys.argv[1:])", "-wnx", "-o", tmp_path, ROOT)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"graphsim_gpu"}
    assert sorted(os.listdir(site / "graphsim_gpu" / "kernels")) == sorted(
        os.listdir(ROOT / "kernels")
    )
    # A file where the cache folder would go blocks writing even for an administrator.
    for package in list(site.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    code = """
        import sys
        sys.modules["torch"] = sys.modules["cupy"] = None
        import graphsim_gpu.cli
        assert "site" in graphsim_gpu.cli.__file__
        graphsim_gpu.cli.main()
    """

    def demo():
        places = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
        done = python(code, "demo", "--nodes=2000", "--backend=numba", cwd=site, **places)
        assert "targeted removal scores lower" in done.stdout
        return done.stderr

    assert "happens once" in demo()
    assert "compiling" not in demo()
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert "NUMBA_CACHE_DIR" in demo()
