import json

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
