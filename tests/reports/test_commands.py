"""The commands' tables and pages, and the side tables that they take."""

import json

import networkx as nx
import numpy as np
import pandas
import pytest

import graphsim_gpu as gs
from graphsim_gpu.graph.names import name_array
from graphsim_gpu.io.side_tables import read_side_table

from ..processes import ROOT

PAIR = [ROOT / "examples" / name for name in ("monday.csv", "tuesday.csv")]
MOLECULES = ROOT / "examples" / "molecules.gspan"
COMMANDS = {
    "compare": (PAIR, "similarity"),
    "compare --explain --estimate": (PAIR, "source"),
    "compare --measure=ged --explain": (PAIR, "edit"),
    "compare --measure=xor": (PAIR, "distance"),
    "align": (PAIR, "confidence"),
    "match --measure=ned": (PAIR, "rank"),
    "pairwise --measure=ged": ([MOLECULES], "ethanol"),
    "search": ([MOLECULES, MOLECULES], "match"),
    "timeline": ([ROOT / "examples" / "messages.csv"], "anomaly"),
    "info": (PAIR[:1], "n_nodes"),
    "demo --nodes=300": ([], "removal"),
    "doctor": ([], "backend"),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_writes_a_table_and_a_page(command, graphsim, tmp_path):
    paths, column = COMMANDS[command]
    files = ["--out", tmp_path / "t.parquet", "--html", tmp_path / "r.html"]
    assert graphsim(*command.split(), *paths, *files)[0] == 0
    assert column in pandas.read_parquet(tmp_path / "t.parquet").columns
    page = (tmp_path / "r.html").read_text()
    assert f"<code>graphsim {command}" in page
    assert all(f"{path.name}</strong>: " in page for path in paths)


def test_a_page_has_the_warnings_and_the_readers_decisions(graphsim, write, tmp_path):
    files = write("a b\n", "a.txt"), write("x y\n", "b.txt")
    graphsim("compare", *files, "--html", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "share only 0 of 2 names" in page and "edgelist" in page
    assert (
        graphsim("convert", files[0], tmp_path / "a.arrow", "--html", tmp_path / "c.html")[0] == 0
    )
    assert "2 nodes, 1 edge" in (tmp_path / "c.html").read_text()


def test_no_output_replaces_an_input_or_another(graphsim, write, tmp_path):
    files = write("a b\n", "a.csv"), write("a c\n", "b.csv")
    assert "which is an input" in graphsim("compare", *files, "--out", files[1])[2]
    both = ["--out", tmp_path / "r", "--html", tmp_path / "r"]
    assert "the file of --out" in graphsim("compare", *files, *both)[2]
    assert files[1].read_text() == "a c\n"


def cells(path, names, noun="node"):
    table = read_side_table(path, name_array(names), noun)
    return {name: column[table.rows].tolist() for name, column in table.columns.items()}


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("size,id\n5,b\n7,a\n", "ab", {"size": [7, 5]}),
        ("b;x\na;y\n", "ab", {"column 2": ["y", "x"]}),
        ("Insula\nInsula\nPons\n", range(3), {"name": ["Insula", "Insula", "Pons"]}),
        ("lobe\nfront\nback\n", range(2), {"lobe": ["front", "back"]}),
        ("node label\n1 0\n0 3\n", range(2), {"label": [3, 0]}),
        # Regions counted from 1 describe rows counted from 0.
        ("ROI,area\n1,x\n2,y\n3,z\n", range(3), {"ROI": [1, 2, 3], "area": ["x", "y", "z"]}),
        ('id,name\n1,"x, ""y"""\n2,\n\n', [2, 1], {"name": [None, 'x, "y"']}),
    ],
)
def test_rows_are_matched_by_id_or_by_order(text, names, expected, write):
    assert cells(write(text, "table.csv"), names) == expected


def test_a_graphs_id_may_be_its_file_or_the_start_of_its_name(write, tmp_path):
    names = ["sub-1_dti", "sub-10_dti"]
    for ids in (["sub-10", "sub-1"], ["data/sub-10_dti.csv", "data/sub-1_dti.csv"]):
        frame = pandas.DataFrame({"who": ids, "age": [30, 20]})
        frame.to_csv(tmp_path / "t.tsv", sep="\t", index=False)
        frame.to_parquet(tmp_path / "t.parquet")
        frame.to_excel(tmp_path / "t.xlsx", index=False)
        for suffix in ("tsv", "parquet", "xlsx"):
            assert cells(tmp_path / f"t.{suffix}", names, "graph") == {"age": [20, 30]}
    assert cells(write("group\nx\ny\n"), ["all:0", "all:1"], "graph") == {"group": ["x", "y"]}


def test_what_does_not_match_is_counted_or_refused(write):
    with pytest.warns(gs.GraphsimWarning, match="1 of 3 nodes have no row.*2 of 4 rows match no"):
        cells(write("id,x\na,1\nb,1\ny,1\nz,1\n"), "abc")
    with pytest.warns(gs.GraphsimWarning, match="off by one"):
        cells(write("id,x\n1,a\n2,b\n"), range(4))
    with pytest.raises(gs.InputError, match="several rows for a"):
        cells(write("id,x\na,1\nb,1\na,2\n"), "ab")
    with pytest.raises(gs.InputError, match="none of its columns"):
        cells(write("group\nx\ny\n"), ["anna", "ben"], "graph")


def test_a_node_table_names_nodes_and_gives_regions(graphsim, write, tmp_path):
    nodes = gs.read_graph(PAIR[0]).nodes
    table = write("id,name,team\n" + "".join(f"{n},Person {n},{n[0]}\n" for n in nodes), "t.csv")
    flags = ["--explain", "--node-table", table, "--out", tmp_path / "e.csv"]
    out = graphsim("compare", *PAIR, *flags, "--plot", tmp_path / "p.svg")[1]
    assert "Person d6, Person a1" in out and "Person a4" in (tmp_path / "p.svg").read_text()
    first = pandas.read_csv(tmp_path / "e.csv").iloc[0]
    assert (first["source_name"], first["target_team"]) == ("Person a1", "d")
    found = json.loads(graphsim("compare", *PAIR, *flags, "--by", "Team", "--json")[1])
    assert [region["name"] for region in found["regions"]] == ["c", "d", "a"]
    assert "has: name, team" in graphsim("compare", *PAIR, *flags, "--by", "size")[2]
    assert "match_team" in graphsim("align", *PAIR, "--node-table", table)[1]


def test_pairwise_marks_groups(graphsim, write, tmp_path):
    stack = [nx.to_numpy_array(nx.gnm_random_graph(9, 12, seed)) for seed in range(4)]
    np.save(tmp_path / "study.npy", stack)
    table = write("age,group\n31,patient\n45,patient\n52,control\n28,control\n", "subjects.csv")
    flags = ["--graph-table", table, "--plot", tmp_path / "p.svg", "--out", tmp_path / "d.csv"]
    assert graphsim("pairwise", tmp_path / "study.npy", *flags)[0] == 0
    assert "control" in (tmp_path / "p.svg").read_text()
    assert pandas.read_csv(tmp_path / "d.csv")["age"].tolist() == [31, 45, 52, 28]


def test_a_set_takes_names_as_indices_and_is_made_with_classes():
    graphs = gs.GraphSet(
        map(nx.path_graph, (2, 3, 4)), ["two", "three", "two"], np.array([0, 1, 0])
    )
    assert graphs["three"].n_nodes == 3 and graphs[["three"]].classes == [1]
    assert "two" in graphs and "four" not in graphs
    with pytest.raises(KeyError, match="the nearest are three"):
        graphs["tree"]
    with pytest.raises(gs.InputError, match="several graphs are named 'two'"):
        graphs["two"]
    with pytest.raises(gs.InputError, match="2 classes for 3 graphs"):
        gs.GraphSet(graphs, classes=[0, 1])
