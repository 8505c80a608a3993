"""Importing the package, and its wheel."""

import os
import shutil
import zipfile

from .processes import ROOT, python


def test_import_and_a_tiny_job_load_nothing_heavy(write):
    code = """
        import sys, graphsim_gpu as gs
        assert gs.deltacon(*sys.argv[1:]).backend == "scipy"
        heavy = "torch cupy numba pyarrow networkx dask distributed matplotlib pandas"
        print(*set(heavy.split()) & set(sys.modules))
    """
    assert python(code, write("a b\n", "a"), write("a b\nb c\n", "b")).stdout.strip() == ""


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


def test_every_suite_of_benchmarks_loads():
    """They reach into the library, and nothing else would notice a renaming."""
    code = """
        from importlib import import_module
        from bench.__main__ import SUITES
        print(min(len(import_module(f"bench.{suite}").CASES) for suite in SUITES))
    """
    assert int(python(code, cwd=ROOT).stdout) > 0
