import bz2
import gzip
import io
import lzma
import zipfile

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.io.tables import delimited

from ..graphs import edges_of

CLEAN = "1 2 0.5\n2 3 2\n3 4 1\n"
EDGES = {(1, 2): 0.5, (2, 3): 2, (3, 4): 1}


@pytest.fixture(params=["by line", "arrow"], autouse=True)
def parser(request, monkeypatch):
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 1)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("README", "About these edges")
        archive.writestr("edges.txt", data)
    return buffer.getvalue()


FORMS = [
    CLEAN,
    CLEAN.rstrip(),
    CLEAN.replace("\n", "\r\n"),
    CLEAN.replace("\n", "\r"),
    CLEAN.replace("\n", "\r\r\n"),
    CLEAN.replace(" ", "\t"),
    CLEAN.replace(" ", "\t\t"),
    CLEAN.replace(" ", ", "),
    CLEAN.replace(" ", "|"),
    CLEAN.replace(" ", "   ").replace("\n", " \n "),
    CLEAN.replace(" ", ";").replace(".", ","),
    CLEAN.replace(" ", ",").replace("\n", ",,\n") + ",,,,\n",
    "1\t2\t0\n" * 300 + CLEAN,
    "1 2 0,5\n2 3 2,0\n3 4 1,0\n",
    "1 2\t0.5\n2 3\t2\n3 4\t1\n",
    "# a comment\n\n1 2 0.5 # first\n% another\n2 3 2\n#3 9 1\n\n3 4 1\n",
    "Edges of my own network\n\n" + CLEAN,
    "Edge list\n" + CLEAN,
    "My edges,,\nfrom,to,w\n" + CLEAN.replace(" ", ","),
    "sep=;\nSource;Target;Weight\n" + CLEAN.replace(" ", ";"),
    "u v strength\n" + CLEAN,
    "#node1 node2 combined_score\n" + CLEAN,
    'WEIGHT,"Target", source\n0.5,"2","1"\n2,3,2\n1,4,3\n',
    ",source,target,weight\n0,1,2,0.5\n1,2,3,2\n2,3,4,1\n",
    '"from" "to" "weight"\n"1" 1 2 0.5\n"2" 2 3 2\n"3" 3 4 1\n',
    'source,target,weight,note\n1,2,0.5,"two\nlines"\n2,3,2,\n3,4,1,5" disk\n',
    "1 2 {'weight': 0.5}\n2 3 {'weight': np.float64(2.0)}\n3 4 {}\n",
    "1 2 0.25\n2 1 0.25\n2 3 2\n3 4 1\n",
    "1 2 0.5\n2 1 0.5\n2 3 2\n3 2 2\n3 4 1\n4 3 1\n",
    *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
    *(pack(CLEAN.encode()) for pack in (bz2.compress, lzma.compress)),
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_forms_of_one_graph(content, write):
    graph = gs.read_graph(write(content))
    assert (edges_of(graph), graph.directed) == (EDGES, False)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_whole_and_cut(pack, write):
    packed = pack(CLEAN.encode())
    assert edges_of(gs.read_graph(write(packed, "lying.mtx"))) == EDGES
    with pytest.raises(gs.GraphsimError, match="cut short or damaged"):
        gs.read_graph(write(packed[:-9]))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("a#1 b\n", ("a#1", "b")),
        ("007 7\n7 1\n", ("007", "7", "1")),
        ("1 2\n2 0x2\n-0 0\n", ("1", "2", "0x2", "-0", "0")),
        ("1 2\n2 +2\n", ("1", "2", "+2")),
        ("1 2\n2 02", ("1", "2", "02")),
        ("NA,Nan\nnull,NA\n", ("NA", "Nan", "null")),
        ("-5 1000000000000000000\n", (-5, 10**18)),
        ("1 2\n1 99999999999999999999\n", ("1", "2", "99999999999999999999")),
        ('"Du Bois, W.",New York\n', ("Du Bois, W.", "New York")),
        ('"New York" Boston\n', ("New York", "Boston")),
        ("node1 node2\nnode3 node4\n", ("node1", "node2", "node3", "node4")),
        ('"#tag",a\n', ("#tag", "a")),
        ("Zoë,Müller\n".encode("cp1252"), ("Zoë", "Müller")),
        ("source,target\n", ()),
    ],
)
def test_names_are_what_the_file_says(content, names, write):
    assert gs.read_graph(write(content)).nodes == names


@pytest.mark.parametrize(
    ("content", "n_nodes", "message"),
    [
        ("", 0, "is empty"),
        ("7 7.0\n7 a\n", 3, "kept apart"),
        ("1.23457e+06 5\n", 2, "lost digits"),
        ("\xe9 e\u0301\n", 2, "looks like"),
    ],
)
def test_suspicious_files_are_read_with_a_warning(content, n_nodes, message, write):
    with pytest.warns(gs.GraphsimWarning, match=message):
        assert gs.read_graph(write(content)).n_nodes == n_nodes


def test_a_number_is_one_node_everywhere(write):
    quoted = write('"7",a\na,8\n')
    assert gs.deltacon(quoted, nx.path_graph([8, "a", 7]), groups=3).distance == 0


@pytest.mark.parametrize(
    ("head", "directed"),
    [
        ("", False),
        ("# Directed graph (each unordered pair of nodes is saved once): x\n", True),
        ("# Undirected graph: x\n", False),
        ("% asym unweighted\n% 2 3 3\n", True),
        ("% sym unweighted\n", False),
    ],
)
def test_declared_direction(head, directed, write):
    path = write(head + "1 2\n2 3\n")
    assert gs.read_graph(path).directed is directed
    assert gs.read_graph(path, directed=not directed).directed is not directed


def test_columns_by_option(write):
    path = write("Type,boss,worker,hours,role\nDirected,ann,bo,3,x\nDirected,bo,cy,4,y\n")
    graph = gs.read_graph(path, source="worker", target="BOSS", weight=4, edge_label="role")
    assert edges_of(graph) == {("bo", "ann"): 3, ("cy", "bo"): 4}
    assert graph.to_networkx()["cy"]["bo"]["label"] == "y"


def test_two_kinds_of_node_stay_apart(write):
    assert gs.read_graph(write("% bip unweighted\n1 1\n2 1\n")).nodes == ("L1", "R1", "L2")


def test_a_third_column_of_times(write):
    for content in ("1,2,1084585996\n2,3,1084586048\n", "".join(f"1 2 {t}\n" for t in range(1000))):
        path = write(content)
        with pytest.raises(gs.GraphsimError, match=r"looks like a time.*weight=None"):
            gs.read_graph(path)
        assert max(edges_of(gs.read_graph(path, weight=None)).values()) == 1
        assert max(edges_of(gs.read_graph(path, weight=3)).values()) > 1000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n4\n", "line 3: expected 2 fields but found 1"),
        ("7\n1 2\n2 3\n", "line 1: expected 2 fields"),
        ("# c\n1 2\n\n2 3 4\n5 6\n", "line 4: expected 2 fields but found 3"),
        ("1 2 1\n2 3 x\n", "line 2: 'x' is not a number"),
        ("1 2 1\n2 3 1_0\n", "line 2: '1_0' is not a number"),
        ("1 2 1\n2 3 -1\n", "line 2: this edge has weight -1"),
        ("1 2 1.5\n2 3 nan\n", "line 2: this edge has weight nan"),
        ("a,b\n,c\n", "line 2: a node's name is empty"),
        ('a,b\nc,"d\ne,f\n', "line 2: a quote is never closed"),
        ("a\tb\t1,234\n", "decimals or thousands"),
        ("target,weight\na,1\n", "needs two columns"),
        ("é b\n".encode("cp1252") + "é c\n".encode(), "mixes encodings"),
        ("a b likes\n", "is not a weight"),
        ("source,target\nx,a\n#metoo,b\n", "line 3: .* may be a comment or a row"),
        ("source,target\na,b\nsource,target\nb,c\n", "line 3: the header stands here again"),
        ("# Nodes: 3 Edges: 5\n1 2\n", "5 edges are declared, but 1 follow"),
        (b"\x00\x01\x02abcdefghijklmnop", "binary data"),
    ],
)
def test_malformed_files(content, message, write):
    with pytest.raises(ValueError, match=message):
        gs.read_graph(write(content))


def test_text_names_across_many_blocks(write):
    names = [f"a rather long name, number {at}" for at in range(80_000)]
    graph = gs.read_graph(
        write("".join(map('"{}","{}"\n'.format, names, names[1:]))), directed=True
    )
    assert graph.nodes == tuple(names)
    assert graph.to_scipy().diagonal(1).all()


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(FileNotFoundError, match="cannot read"):
        gs.read_graph(tmp_path / "absent")
    with pytest.raises(gs.GraphsimError, match="network address"):
        gs.read_graph("https://example.invalid/graph.txt")


CELLS = [
    "1",
    "2",
    "30",
    "007",
    "-4",
    "1.5",
    "1e3",
    "a",
    "é",
    "#b",
    '"c d"',
    '"',
    "",
    " ",
    "+1",
    "%",
]


@settings(max_examples=200)
@given(
    st.lists(st.tuples(*[st.sampled_from(CELLS[:3] * 6 + CELLS)] * 3), max_size=4),
    st.sampled_from([" ", ",", "\t", "  ", "; "]),
    st.sampled_from([2, 3]),
)
def test_both_parsers_agree(write, monkeypatch, rows, delimiter, width):
    rows = [("5", "6", "2"), ("6", "7", "3"), *rows]
    path, outcomes = write("".join(delimiter.join(row[:width]) + "\n" for row in rows)), []
    for threshold in (1, 10**9):
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", threshold)
        try:
            graph = gs.read_graph(path)
            outcomes.append((graph.nodes, edges_of(graph)))
        except (gs.GraphsimError, gs.GraphsimWarning) as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]
