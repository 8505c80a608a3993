import gzip
import pickle

import networkx as nx
import numpy as np
import pyarrow.parquet
import pytest
from scipy import sparse

import graphsim_gpu as gs

from .. import samples
from ..graphs import edges_of
from ..samples import GEXF, GML, GRAPHML, GSPAN, GXL, MATRIX, NAMED, NUMBERED, TU, as_bytes, saved

ALL = NAMED | NUMBERED


@pytest.mark.parametrize("name", ALL)
def test_every_form_gives_one_graph_whatever_its_extension(name, write):
    forms = [write(ALL[name], name), write(gzip.compress(as_bytes(ALL[name])), "lying.csv")]
    if isinstance(ALL[name], str):
        forms.append(write(ALL[name].replace("\n", "\r\n").encode("utf-16"), "windows.txt"))
    for path in forms:
        graph = gs.read_graph(path)
        assert (graph.to_scipy().toarray().tolist(), graph.directed) == (MATRIX.tolist(), False)
        assert name in NUMBERED or graph.nodes == tuple("abcde")
    assert gs.read_graph(forms[0], weight=None).to_scipy().sum() == 8
    assert gs.read_graph(forms[0], directed=True).directed


@pytest.mark.parametrize(
    "name", sorted(ALL.keys() - {"g.csv", "edges.net", "bare.csv", "beside.csv", "above.tsv"})
)
def test_a_file_that_declares_its_extent_cannot_be_cut_unnoticed(name, write):
    content = as_bytes(ALL[name]).rstrip()
    for kept in range(len(content) // 2, len(content) - 3, 3):
        with pytest.raises(gs.GraphsimError):
            gs.read_graph(write(content[:kept], name))


@pytest.mark.parametrize("content", [GRAPHML, GEXF, GXL, GML])
def test_labels_by_attribute(content, write):
    path = write(content)
    assert dict(
        gs.read_graph(path, node_label="kind").to_networkx().nodes(data="label")
    ) == dict.fromkeys("abcde", "C")
    with pytest.raises(ValueError, match=r"edge_label is 'bond'.*there are: weight"):
        gs.read_graph(path, edge_label="bond")


@pytest.mark.parametrize("writer", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_what_networkx_writes(writer, kind, tmp_path):
    graph = kind([("Zoë & <co>", "007", {"weight": 2.5}), ("007", "7", {"weight": 1e-7})])
    graph.add_node("alone")
    writer(graph, tmp_path / "g")
    found = gs.read_graph(tmp_path / "g")
    assert (found.nodes, found.directed) == (tuple(graph), graph.is_directed())
    assert edges_of(found) == nx.get_edge_attributes(graph, "weight")


@pytest.mark.parametrize(
    ("content", "directed", "edges"),
    [
        ("*Vertices 4\n*Edgeslist\n1 2 3 4\n2\n", False, [(1, 2), (1, 3), (1, 4)]),
        ("*vertices 3\n*arcs\n1 2\n*edges\n2 3\n", True, [(1, 2), (2, 3), (3, 2)]),
        ("*Vertices 3 1\n*Matrix\n0 1\n", False, [(1, 3)]),
        ("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", True, [(1, 2), (2, 3), (3, 2)]),
        (
            "graph [ directed 1 node [ id 1 ] node [ id 2 ]"
            + " edge [ source 2 target 1 ]" * 2
            + "]",
            True,
            [(2, 1)],
        ),
        ("4 2\n2\n1 3\n2\n\n", False, [(1, 2), (2, 3)]),
        (samples.SIF, False, [("a", "b"), ("a", "c"), ("c", "a2")]),
        ("0 1 0\n0 0 1\n0 0 0\n", True, [(0, 1), (1, 2)]),
        ("0 1 1\n1 2 1\n2 0 1\n", False, [(0, 1), (0, 2), (1, 2)]),
        (",y,x\nx,1,0\ny,0,0\n", True, [("x", "y")]),
        (",0,1\n0,0,1\n1,1,0\n", False, [(0, 1)]),
        (
            '<gxl><graph><node id="1"/><node id="2"/><edge from="2" to="1"/></graph></gxl>',
            True,
            [(2, 1)],
        ),
    ],
)
def test_dialects(content, directed, edges, write):
    graph = gs.read_graph(write(content))
    assert (graph.directed, edges_of(graph)) == (directed, dict.fromkeys(edges, 1))


def test_sif_with_tabs_keeps_spaces_and_types(write):
    graph = gs.read_graph(write("New York\tflies to\tOslo\nRome\n", "g.sif"), edge_label="type")
    assert list(graph.to_networkx().edges(data="label")) == [("New York", "Oslo", "flies to")]
    assert graph.n_nodes == 3
    assert gs.read_graph(write("1 2\n2 3\n", "edges.graph")).n_edges == 2


def contents(graphs):
    plain = [graph.to_networkx() for graph in graphs]
    return [(list(graph.nodes(data="label")), list(graph.edges(data="label"))) for graph in plain]


def test_gspan(write):
    graphs = gs.read_graphs(write(GSPAN))
    expected = [([(0, "C"), (1, "Cl")], [(0, 1, 2)]), ([], []), ([(5, "O")], [(5, 5, 1)])]
    assert (contents(graphs), graphs.names, graphs.classes) == (expected, ["7", "8", "9"], None)
    assert [graph.n_edges for graph in graphs] == [1, 0, 1]
    assert contents(pickle.loads(pickle.dumps(graphs))) == expected
    assert (graphs[::-2].names, graphs[[1]].names, graphs[-1].nodes) == (["9", "7"], ["8"], (5,))


def test_tu_as_a_folder_and_as_an_archive(write, tmp_path):
    for name, text in TU.items():
        write(text, f"X/{name}")
    for path in (tmp_path / "X", write(gzip.compress(samples.tarred(TU)), "X.tgz")):
        graphs = gs.read_graphs(path)
        assert contents(graphs) == [
            ([(0, 0), (1, 1)], [(0, 1, 5)]),
            ([(0, 2), (1, 2)], [(0, 0, 6)]),
        ]
        assert graphs.classes == [1, -1]
    for name in TU.keys() - {"README.txt"}:
        with pytest.raises(gs.GraphsimError):
            gs.read_graphs(write(samples.tarred(TU | {name: TU[name][: TU[name].index("\n") + 1]})))
    with pytest.raises(gs.GraphsimError, match="cut short"):
        gs.read_graphs(write(samples.tarred(TU)[:4096]))


def test_folders_lists_and_classes(write, tmp_path):
    files = [
        write(content, f"set/{name}")
        for name, content in (("b.gxl", GXL), ("a.gxl", GXL), (".hidden", "?"))
    ]
    assert gs.read_graphs(tmp_path / "set").names == ["a", "b"]
    assert gs.read_graphs([files[0], write(GSPAN)]).names == ["b", "7", "8", "9"]
    write('<GraphCollection><print file="b.gxl" class="9"/></GraphCollection>', "set/train.cxl")
    assert gs.read_graphs(tmp_path / "set").classes == [None, "9"]
    with pytest.raises(ValueError, match="read_graphs"):
        gs.read_graph(tmp_path / "set")


BOMB = '<!DOCTYPE gxl [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><gxl><graph>&b;</graph></gxl>'
WILD = sparse.csr_array(MATRIX)
WILD.indices[0] = 10**6
GAPPY = pyarrow.table({"source": [1, None], "target": [2, 3]})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BOMB, {}, "entity a is not expanded"),
        ('<!DOCTYPE gxl [<!ENTITY f SYSTEM "secret.txt">]><gxl>&f;</gxl>', {}, "entity f"),
        ("<graphml>" + "<a>" * 10**5 + "</a>" * 10**5 + "</graphml>", {}, "nest over 200"),
        ("<graphml>" + "<a>" * 10**5, {}, "cut short"),
        ("graph [" + " a [" * 10**5, {}, "nest over 200"),
        ("<!doctype html><html>", {}, "web page"),
        ('{"nodes": []}', {}, "JSON"),
        (f"*Vertices {10**12}\n*Edges\n", {}, "32.0 TB"),
        (f"{10**12} 1\n2\n1\n", {"format": "metis"}, "32.0 TB"),
        (saved(np.save, MATRIX).replace(b"(5, 5), }      ", b"(99999, 99999)}"), {}, "cut short"),
        (saved(np.save, np.array([[{}]])), {}, "pickled objects"),
        (saved(sparse.save_npz, WILD), {}, "damaged"),
        (
            saved(lambda stream, table: pyarrow.parquet.write_table(table, stream), GAPPY),
            {},
            "no value in row 2",
        ),
        (",x,y,z\na,1,0,0\nb,0,1,1\n", {}, "square, but this is 2 x 3"),
        (NAMED["both.csv"].replace("3", "n/a"), {}, "line 5: 'n/a' is not a number"),
        (NAMED["both.csv"].replace("\n", ",note\n"), {}, "line 2: 'note' is not a number"),
        (",x,y\na,1,0\nb,0,1\n", {}, "same labels"),
        ("*Vertices 2\n*Matrix\n0 -3\n-3 0\n", {}, "row 1, column 2 .* weight -3"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: node 3 is outside"),
        (GRAPHML.replace('target="e"', 'target="z"'), {}, "ends at 'z'"),
        (GSPAN, {}, "holds 3 graphs"),
        ("t # 0\nv 0 C\ne 0 1 1\n", {}, "line 3: this graph has no node '1'"),
        ("t # 0\nv 0 C\nv 1 C\ne 0 1 1\ne 1 1", {}, "cut short"),
        (GSPAN, {"node_label": "atom"}, "gspan format has no such field"),
        (NUMBERED["g.mtx"], {"weight": "cost"}, "mtx format has no such field"),
        (NUMBERED["g.mtx"].partition("\n")[2], {}, "lost its banner"),
        ("1 2\n", {"format": "dot"}, "use one of"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(content, options, message, write):
    with pytest.raises(gs.GraphsimError, match=message):
        gs.read_graph(write(content, "g.mtx" if "banner" in message else "g"), **options)
