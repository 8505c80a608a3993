import json
import re

import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.cli.app import app
from graphsim_gpu.measures.table import MEASURES
from graphsim_gpu.reports import writing

from ..samples import GSPAN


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


@pytest.mark.parametrize("command", [c.callback.__name__ for c in app.registered_commands])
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


@pytest.mark.parametrize(
    "measure", [name for name in MEASURES if name not in ("deltacon", "neighbor_matching")]
)
@pytest.mark.filterwarnings("ignore:.*parallel edges")
@pytest.mark.filterwarnings("ignore:.*so no correlation")
def test_compare_by_every_other_measure(graphsim, pair, measure):
    distance = json.loads(graphsim("compare", *pair, "--measure", measure, "--json")[1])["distance"]
    assert 0 < distance == pytest.approx(gs.pairwise(pair, measure=measure)[0, 1], rel=1e-12)


def test_match_by_ned(graphsim, pair):
    arguments = "--measure=ned", "--levels=2", "--level-weights=1,0.5:1,1", "--top=1", "--json"
    assert json.loads(graphsim("match", *pair, *arguments)[1])["distances"] == [[0.5], [0], [0.5]]


def test_explain(graphsim, pair):
    assert json.loads(graphsim("compare", *pair, "--explain", "--json")[1])["edges"] == [[0, 2]]
    assert graphsim("compare", *pair, "--explain")[1].splitlines()[-1].split()[:2] == ["0", "2"]


def test_pairwise(graphsim, pair, write, tmp_path):
    files = *pair, write("0 1\n", "=$x^$.txt")
    distances = json.loads(graphsim("pairwise", *files, "--json")[1])["distances"]
    for name in ("d.csv", "d.npy"):
        assert graphsim("pairwise", *files, "--out", tmp_path / name, "--plot", tmp_path / "d.svg")[
            :2
        ] == (0, "")
    assert np.load(tmp_path / "d.npy").tolist() == distances
    header, *rows = (line.split(",") for line in (tmp_path / "d.csv").read_text().splitlines())
    assert header == ["", "path", "[bold]triangle", "'=$x^$"]
    assert [list(map(float, row[1:])) for row in rows] == distances
    assert "=$x^$" in (tmp_path / "d.svg").read_text()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def rows():
        yield "a", 1
        raise OSError(28, "No space left on device")

    (path := tmp_path / "d.csv").write_text("old")
    with pytest.raises(gs.GraphsimError, match="No space"):
        writing.write_csv(str(path), rows())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_timeline(graphsim, write, tmp_path):
    days = [f"a,b,2020-01-{day:02}\n" for day in range(1, 15)] + [
        f"b,c,2020-01-{day}\n" for day in range(15, 30)
    ]
    path, files = (
        write("from,to,date\n" + "".join(days)),
        ("--plot", tmp_path / "t.png", "--out", tmp_path / "t.csv"),
    )
    status, out, _ = graphsim("timeline", path, "--top=1", *files)
    assert (status, out.splitlines()[-1].split()[::2]) == (0, ["2020-01-15", "True"])
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 29
    assert json.loads(graphsim("timeline", path, "--json")[1])["anomalies"] == [13]


def test_search(graphsim, write):
    files = write("t # q\nv 0 C\nv 1 F\ne 0 1 2\n", "q"), write(GSPAN, "db")
    status, out, err = graphsim("search", *files, "--max-edits=1", "--edits")
    assert (status, out.splitlines()[1].split()) == (0, ["q", "7", "1", "relabel_node", "1", "Cl"])
    assert "db: 3 graphs, in all 3 nodes, 2 edges" in err
    (result,) = json.loads(graphsim("search", *files, "--json")[1])
    assert (result["matches"], result["distances"]) == (["7", "8"], [1, 3])


def test_search_for_the_nearest_and_at_own_costs(graphsim, write):
    files = write("t # q\nv 0 C\nv 1 F\ne 0 1 2\n", "q"), write(GSPAN, "db")
    assert graphsim("search", *files, "--top=2")[1].split()[3:] == ["q", "7", "1", "q", "8", "3"]
    (result,) = json.loads(
        graphsim("search", *files, "--top=1", "--node-relabel=0.25", "--json")[1]
    )
    assert (result["matches"], result["distances"], result["exact"]) == (["7"], [0.25], True)
    out = graphsim("search", *files, "--max-edits=0.5", "--node-relabel=0.25")[1]
    assert out.split()[3:] == ["q", "7", "0.25"]
    out = graphsim("search", *files, "--top=1", "--method=dfs_levenshtein")[1]
    assert out.split()[3:] == ["q", "7", "1"]
    for flags in (["--top=1", "--max-edits=1"], ["--timeout=1"], ["--edge-delete=-1"]):
        status, out, err = graphsim("search", *files, *flags)
        assert (status, out, len(err.splitlines())) == (2, "", 1)


def test_compare_by_edit_distance(graphsim, pair):
    flags = ["--measure=ged", "--edge-insert=2.5", "--explain"]
    found = json.loads(graphsim("compare", *pair, *flags, "--json")[1])
    assert (found["distance"], found["lower"], found["exact"]) == (2.5, 2.5, True)
    assert found["edits"] == [["insert_edge", 0, 2, None]]
    assert "insert_edge 0 2" in graphsim("compare", *pair, *flags)[1]
    matrix = json.loads(graphsim("pairwise", *pair, *flags[:2], "--json")[1])["distances"]
    assert matrix == [[0, 2.5], [1, 0]]
    assert "--edge-insert does not apply to deltacon" in graphsim("compare", *pair, flags[1])[2]


def test_version_and_info_on_a_collection(graphsim, write):
    assert graphsim("--version")[:2] == (0, f"{gs.__version__}\n")
    fields = json.loads(graphsim("info", write(GSPAN), "--json")[1])
    assert [fields[name] for name in ("n_graphs", "n_nodes", "self_loops")] == [3, 3, 1]


def test_info_says_what_was_decided_and_why(graphsim, write):
    path = write("2021-03-01,1,2,0.5\n2021-03-02,2,3,-2\n")
    status, out, _ = graphsim("info", path, "--negative", "drop")
    assert status == 0
    assert re.search(r"n_edges +1\n", out)
    assert re.search(r"ends +column 2 and column 3 \(column 1 holds times\)", out)
    decisions = json.loads(graphsim("info", path, "--negative", "abs", "--json")[1])["decisions"]
    choices = {decision["topic"]: decision["choice"] for decision in decisions}
    assert (choices["format"], choices["weights"]) == ("edgelist", "column 4")


def test_the_options_for_connectomes_are_flags(graphsim, tmp_path):
    stack = [np.corrcoef(np.random.default_rng(seed).normal(size=(5, 9))) for seed in range(3)]
    np.savez(tmp_path / "study.npz", fc=stack, sc=np.eye(5))
    flags = ["--member", "fc", "--negative", "abs", "--density", "0.3", "--no-self-loops", "--json"]
    fields = json.loads(graphsim("info", tmp_path / "study.npz", *flags)[1])
    assert (fields["n_graphs"], fields["n_edges"], fields["directed"]) == (3, 9, False)


def test_search_takes_smiles(graphsim, write):
    out = graphsim("search", "OCC", write("CCO ethanol\nc1ccccc1 benzene\n", "set.smi"))[1]
    assert out.split() == ["query", "match", "distance", "smiles", "OCC", "ethanol", "0", "CCO"]


def test_timeline_with_windows_and_a_time_format(graphsim, write):
    path = write("a b 01/02/2021\nb c 02/02/2021\na c 03/02/2021\n")
    flags = ["--time-format", "%d/%m/%Y", "--window", "2d", "--json"]
    found = json.loads(graphsim("timeline", path, *flags)[1])
    windows = gs.read_snapshots(path, window="2d", time_format="%d/%m/%Y")
    assert found["similarities"] == pytest.approx(gs.deltacon_timeline(windows).similarities)


def test_timeline_reads_no_weights_for_a_measure_without_them(graphsim, write):
    path = write("from,to,weight,date\na,b,-1,2021-02-01\na,c,2,2021-02-02\n")
    status, out, _ = graphsim("timeline", path, "--measure", "xor", "--json")
    assert (status, json.loads(out)["distances"]) == (0, [2])
    assert graphsim("timeline", path)[0] == 2


def test_timeline_by_another_measure_and_its_plotted_limits(graphsim, write, tmp_path, monkeypatch):
    from matplotlib.axes import Axes

    limits = []
    monkeypatch.setattr(Axes, "axhline", lambda axes, height, **style: limits.append(height))
    path = write("a b 2021-02-01\na b 2021-02-02\nc d 2021-02-03\nc d 2021-02-04\n")
    for measure in ("deltacon", "overlap"):
        status, out, _ = graphsim(
            "timeline", path, "--measure", measure, "--plot", tmp_path / "a.png"
        )
        assert status == 0
    assert (min(limits), max(limits), len(limits)) == (0, 1, 6)
    assert re.search(r"period +distance +anomaly\n2021-02-03 +0.2 ", out)
    found = json.loads(graphsim("timeline", path, "--measure=spectral", "--k=1", "--json")[1])
    assert found["distances"] == [0, 0, 0]
