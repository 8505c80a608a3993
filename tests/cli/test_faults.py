"""The command under Ctrl-C, caps on memory, broken streams and odd names. These need POSIX."""

import os
import signal
import subprocess
import sys
import textwrap

import pytest

from graphsim_gpu.cli import compare

from ..processes import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")
MOLECULES = ROOT / "examples" / "molecules.gspan"


def start(prelude, *arguments, **streams):
    """The command in a process of its own, after some code."""
    # A background job ignores SIGINT, and so would its children.
    first = "import os, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{first}\n{textwrap.dedent(prelude)}\nfrom graphsim_gpu.cli import main; main()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen([sys.executable, "-c", code, *arguments], text=True, **streams)


def finish(process):
    """Its status, and the last line of its stderr."""
    with process:
        try:
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "Traceback" not in (errors or "") and "Exception ignored" not in (errors or "")
    return process.returncode, (errors or "").strip().rpartition("\n")[2]


def on_import(module, action):
    return f"""
        class Hook:
            def find_spec(name, *rest):
                if name == {module!r}:
                    {action}
        sys.meta_path.insert(0, Hook)
    """


def test_ctrl_c_ends_even_a_call_that_python_cannot_interrupt(tmp_path):
    prelude = """
        import hashlib, graphsim_gpu.cli as cli
        from graphsim_gpu.runtime.files import atomic_write
        def run(arguments):
            with atomic_write(arguments[0]) as scratch:
                scratch.touch()
                print(flush=True)
                hashlib.pbkdf2_hmac("md5", b"", b"", 2**31 - 1)
        cli.run = run
    """
    process = start(prelude, tmp_path / "out")
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert finish(process) == (130, "interrupted")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("module", ["numpy", "typer"])
def test_ctrl_c_during_start_up(module):
    process = start(on_import(module, "print(flush=True); sys.stdin.read()"), stdin=subprocess.PIPE)
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert finish(process) == (130, "interrupted")


def test_a_library_that_signals_itself_is_no_ctrl_c():
    status, line = finish(start(on_import("numpy", "signal.raise_signal(signal.SIGINT)")))
    assert status == 2 and "NumPy cannot start its threads" in line


def test_the_end_of_a_file_is_no_ctrl_c(graphsim, monkeypatch):
    def cut_short(name):
        raise EOFError

    monkeypatch.setattr(compare, "measure_named", cut_short)
    with pytest.raises(EOFError):
        graphsim("compare", "a", "b")


@pytest.mark.parametrize("megabytes", [100, 330, 900])
def test_a_cap_on_memory(megabytes, write):
    graph = write("".join(f"{node} {node + 1}\n" for node in range(3000)))
    prelude = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({megabytes} << 20,) * 2)"
    status, line = finish(start(prelude, "compare", graph, graph, "--backend=numba"))
    assert status == 0 if megabytes == 900 else (status, "ulimit -v" in line) == (2, True)


def test_a_full_stdout_and_a_full_stderr():
    with open("/dev/full", "w") as full:
        status, line = finish(start("", "info", MOLECULES, stdout=full))
        assert (status, line) == (
            2,
            "error: cannot write to standard output: No space left on device",
        )
        assert finish(start("", "info", MOLECULES, stderr=full))[0] == 0


def test_a_reader_that_leaves():
    reader, writer = os.pipe()
    os.close(reader)
    assert finish(start("", "info", MOLECULES, stdout=writer))[0] == 0
    os.close(writer)


def test_a_closed_stdout_matters_only_if_it_is_needed(tmp_path):
    closed = "os.close(1); sys.stdout = None"
    status, line = finish(start(closed, "info", "not even read"))
    assert (status, line) == (2, "error: cannot write to standard output: it is closed")
    assert finish(start(closed, "convert", MOLECULES, tmp_path / "m.arrow"))[0] == 0


def test_names_that_are_not_utf_8(graphsim, write, tmp_path):
    odd = os.fsdecode(b"caf\xe9")
    files = [write("a b\n", f"{odd}/{odd}.txt"), write("a b\nb c\n", f"{odd}/plain.txt")]
    for suffix in ("csv", "npy"):
        out = tmp_path / f"{odd}.{suffix}"
        assert graphsim("pairwise", *files, "--out", out, "--plot", tmp_path / f"{odd}.svg")[0] == 0
    assert (tmp_path / f"{odd}.csv").read_text().startswith(",caf\\udce9,plain")
    assert graphsim("convert", tmp_path / odd, tmp_path / f"{odd}.arrow")[0] == 0
    assert "caf\\udce9" in graphsim("pairwise", tmp_path / f"{odd}.arrow")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare a b --tol=-1", "tol is"),
        ("compare a b --estimate --error=2", "error is"),
        ("compare a b --backend=numba --device=cuda", "CPU only"),
        ("match a b --damping=3", "damping is"),
        ("match a b --backend=torch --device=cuda:99", "cannot use device"),
        ("pairwise a --memory=lots", "memory is"),
        ("pairwise a --measure=ned --levels=0", "levels is"),
        (f"pairwise a --out={'x' * 300}.csv", "too long"),
        ("search a b --method=gbda --edits", "needs method"),
        ("search a b --out=/proc/matches.csv", "cannot write"),
        ("timeline a --groups=0", "groups is"),
    ],
)
def test_options_are_checked_before_any_file_is_read(arguments, message, graphsim):
    status, _, errors = graphsim(*arguments.split())
    assert status == 2 and message in errors
