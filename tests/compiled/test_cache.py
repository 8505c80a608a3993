"""The cache of machine code, tried on a tiny kernel whose helper lies in another file."""

import pytest

from ..processes import python

HELPER = """
from graphsim_gpu.compiled.decorators import inlined

FACTOR = {factor}

@inlined
def scaled(value):
    return FACTOR * value {operator} 1
"""
KERNEL = """
from graphsim_gpu.compiled.decorators import kernel
from helper import scaled

@kernel
def answer(value):
    return scaled(value)
"""


@pytest.fixture
def run(tmp_path):
    """Calls the kernel in a new process. Gives its answer, and what was noted on stderr."""
    (tmp_path / "own_kernel.py").write_text(KERNEL)

    def run(factor=2, operator="+", before=""):
        (tmp_path / "helper.py").write_text(HELPER.format(factor=factor, operator=operator))
        code = f"{before}\nfrom own_kernel import answer\nprint(answer.compiled(10))"
        done = python(
            code, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache", PYTHONDONTWRITEBYTECODE="1"
        )
        return int(done.stdout), done.stderr

    return run


def test_it_is_used_until_a_helper_or_a_constant_changes(run):
    answer, notes = run()
    assert (answer, "happens once" in notes) == (21, True)
    assert run() == (21, "")
    assert run(operator="-")[0] == 19
    assert run(factor=3)[0] == 31


def test_a_damaged_file_is_rebuilt(run, tmp_path):
    run()
    (file,) = (tmp_path / "cache").rglob("*.nbc")
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]):
        file.write_bytes(damaged)
        answer, notes = run()
        assert (answer, "compiling" in notes) == (21, True)
    assert run() == (21, "")


def test_a_cache_that_cannot_be_written_is_done_without(run, tmp_path):
    (tmp_path / "cache").touch()  # A file in its place stops even an administrator.
    answer, notes = run()
    assert (answer, "set NUMBA_CACHE_DIR" in notes) == (21, True)


def test_a_full_disk_only_costs_the_cache(run, tmp_path):
    no_large_files = (
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    )
    answer, notes = run(before=no_large_files)
    assert (answer, "could not be stored" in notes) == (21, True)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_numbas_private_names_may_go(run):
    run()
    removal = (
        "from numba.core.compiler import CompileResult;"
        "del CompileResult._rebuild, CompileResult._reduce"
    )
    answer, notes = run(before=removal)
    assert (answer, "could not be stored" in notes) == (21, True)


def test_kernels_compile_without_our_pipelines(run):
    answer, _ = run(before="import sys; sys.modules['graphsim_gpu.compiled.pipelines'] = None")
    assert answer == 21
