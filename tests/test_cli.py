import json
import signal
import subprocess
import sys

import pytest

from graphsim_gpu import cli


@pytest.fixture
def pair(write):
    return write("0 1\n1 2\n", "path.txt"), write("0 1\n1 2\n2 0\n0 1\n", "[bold]triangle.txt")


def test_compare(graphsim, pair):
    status, out, err = graphsim("compare", *pair, "--json")
    result = json.loads(out)
    assert (status, round(result["distance"], 5)) == (0, 0.48683)
    assert list(result) == ["similarity", "distance", "groups", "iterations", "backend"]
    assert "[bold]triangle.txt: 3 nodes, 3 edges, undirected, unweighted, 1 rows merged" in err
    _, out, _ = graphsim("compare", *pair, "--groups=2", "--coupling=0.1", "--backend=torch")
    assert "groups      2\n" in out
    assert "backend     torch\n" in out


def test_info(graphsim, pair):
    fields = json.loads(graphsim("info", pair[1], "--directed", "--json")[1])
    assert [fields[name] for name in ("n_nodes", "n_edges", "directed")] == [3, 3, True]


def test_demo(graphsim):
    scores = json.loads(graphsim("demo", "--nodes=2000", "--json")[1])
    assert scores["targeted"]["similarity"] < scores["random"]["similarity"]


def test_doctor(graphsim):
    assert json.loads(graphsim("doctor", "--json")[1])["backends"]["numba"]["available"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "absent\x1b[31m", "b"], "cannot read"),
        (["compare", "only-one"], "Missing argument"),
        (["demo", "--nodes=ten"], "--nodes"),
        (["frobnicate"], "No such command"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(graphsim, arguments, message):
    status, out, err = graphsim(*arguments)
    assert (status, out, err.count("\n"), "\x1b" in err) == (2, "", 1, False)
    assert message in err


@pytest.mark.parametrize("command", [c.callback.__name__ for c in cli.app.registered_commands])
def test_help_shows_an_example(graphsim, command):
    status, out, _ = graphsim(command, "--help")
    assert status == 0
    assert f"Example: graphsim {command}" in out
    assert "--json" in out


def test_compare_by_neighbor_matching(graphsim, pair):
    _, out, err = graphsim("compare", *pair, "--measure=neighbor_matching", "--json")
    assert json.loads(out)["similarity"] < 0.01
    assert "warning: no pair of nodes keeps a score of 1" in err
    status, _, err = graphsim("compare", *pair, "--damping=0.1")
    assert (status, err) == (2, "error: --damping does not apply to deltacon\n")


def test_match(graphsim, write, tmp_path):
    files = write("a =1+1\n=1+1 c\n", "a.txt"), write("-1 2\n2 3\n", "b.txt")
    assert graphsim("match", *files, "--top=1")[1].splitlines()[2].split() == [
        "=1+1",
        "1",
        "2",
        "1",
    ]
    assert json.loads(graphsim("match", *files, "--top=2", "--json")[1])["matches"][0] == [-1, 3]
    assert graphsim("match", *files, "--top=1", "--out", tmp_path / "m.csv")[:2] == (0, "")
    rows = ["node,rank,match,score", "a,1,-1,1.0", "'=1+1,1,2,1.0", "c,1,-1,1.0"]
    assert (tmp_path / "m.csv").read_text().splitlines() == rows
    assert graphsim("match", *files, "--out", tmp_path / "absent" / "m.csv")[0] == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_even_a_call_that_python_cannot_interrupt():
    code = """if True:
        import hashlib, graphsim_gpu.cli as cli
        def run(arguments):
            print(flush=True)
            hashlib.pbkdf2_hmac("md5", b"", b"", 2**31 - 1)
        cli.run = run
        cli.main()
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(30) == 130
        finally:
            process.kill()
