"""Small commands compile nothing, and `doctor --compile` compiles everything."""

import os
import re
import shlex
import shutil

import pytest

from graphsim_gpu.workflows.warm_up import WARM_UPS

from ..processes import ROOT, python

README_COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for line in re.findall(r"^graphsim \w+ examples/.*", (ROOT / "README.md").read_text(), re.M)
]


def test_the_readmes_commands_load_no_compiler(tmp_path):
    assert len(README_COMMANDS) >= 7
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = f"""
        import sys
        from graphsim_gpu import cli
        for arguments in {README_COMMANDS}:
            assert cli.run(arguments) == 0
            assert not {{"numba", "llvmlite", "torch"}} & set(sys.modules), arguments
    """
    done = python(code, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache")
    assert "compil" not in done.stderr
    assert not os.path.exists(tmp_path / "cache")


def test_doctor_compiles_every_kernel_for_all_that_users_do():
    compile_all = """
        import gc, importlib, pkgutil, graphsim_gpu
        from graphsim_gpu import cli
        from graphsim_gpu.compiled.decorators import Kernel
        assert cli.run(["doctor", "--compile"]) == 0
        measures = graphsim_gpu.measures
        for module in pkgutil.walk_packages(measures.__path__, f"{measures.__name__}."):
            importlib.import_module(module.name)
        kernels = [item for item in gc.get_objects() if type(item) is Kernel]
        assert len(kernels) > 20
        missed = [kernel.name for kernel in kernels if not kernel.compiled.signatures]
        assert not missed, missed

        import networkx as nx
        from graphsim_gpu.measures.table import MEASURES
        n_signatures = [len(kernel.compiled.signatures) for kernel in kernels]
        molecules = graphsim_gpu.read_graphs("examples/molecules.gspan")
        arcs = [nx.gnm_random_graph(9, 14, seed, directed=True) for seed in range(3)]
        for measure in MEASURES:
            graphsim_gpu.pairwise(molecules, measure=measure, backend="numba")
            if measure != "neighbor_matching":
                graphsim_gpu.pairwise(arcs, measure=measure, dtype="float32", backend="numba")
        large = [nx.barabasi_albert_graph(1100, 3, seed) for seed in range(2)]
        graphsim_gpu.deltacon_changes(*large, backend="numba")
        graphsim_gpu.deltacon_estimate(*large, error=0.2, backend="numba")
        graphsim_gpu.ned_nearest(*arcs[:2], levels=4, backend="numba")
        graphsim_gpu.GraphIndex(arcs).search(arcs, max_edits=20, backend="numba")
        assert n_signatures == [len(kernel.compiled.signatures) for kernel in kernels]
    """
    # With one thread it compiles in its own process, where the kernels can be inspected.
    assert "compiling NED" in python(compile_all, cwd=ROOT, GRAPHSIM_THREADS=1).stderr


def test_doctor_shares_the_compiling_among_processes():
    code = """
        from graphsim_gpu import cli
        from graphsim_gpu.cli import doctor
        doctor.thread_count = lambda: 2
        doctor._BYTES_TO_COMPILE = 1
        assert cli.run(["doctor", "--compile"]) == 0
    """
    notes = python(code, cwd=ROOT).stderr.splitlines()
    assert notes[0] == "compiling in 2 processes"
    assert sorted(notes[1:]) == sorted(f"compiled {name}" for name in WARM_UPS)


def test_doctor_refuses_to_compile_for_nothing(graphsim, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    status, _, err = graphsim("doctor", "--compile")
    assert (status, "set NUMBA_CACHE_DIR" in err) == (2, True)


@pytest.mark.parametrize(
    ("command", "heading", "flag"),
    [
        ("compare", "DeltaCon", "--groups"),
        ("compare", "Neighbor matching", "--damping"),
        ("compare", "Reading files", "--node-label"),
        ("pairwise", "Where and how it runs", "--scheduler"),
        ("match", "NED", "--levels"),
        ("search", "GBDA", "--gamma"),
        ("timeline", "Periods", "--every"),
    ],
)
def test_help_groups_its_options(command, heading, flag, graphsim):
    sections = graphsim(command, "--help")[1].split("\n\n")
    (section,) = [section for section in sections if f"\n  {flag} " in section]
    assert section.startswith(f"{heading}:\n")
    assert max(section.count("\n  --") for section in sections) <= 10
