"""Which columns are an edge's ends, its weight and its relation."""

import random
import warnings

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.io.tables import delimited

from ..graphs import edges_of

TRIANGLE = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]


@pytest.fixture(params=["by line", "arrow"])
def parser(request, monkeypatch):
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 1)


def pairs_of(graph):
    return {frozenset(edge): weight for edge, weight in edges_of(graph).items()}


def triangle(header, row):
    rows = (row.format(a=a, b=b, n=n) for n, (a, b) in enumerate(TRIANGLE, 1))
    return "\n".join([*header.splitlines(), *rows, ""])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "2021-03-0{n},{a},{b}"),
        ("", "0{n}/13/2021 9:30\t{a}\t{b}"),
        ("", "2021-03-0{n} 09:30:00 {a} {b}"),
        ("", "17000000{n}0 {a} {b}"),
        ("", "{n} {a} {b}"),
        ("", "e{n},{a},{b}"),
        ("", "edge {a} {b}"),
        ("", "{a} -- {b}"),
        ("", "{a}\tlikes\t{b}"),
        ("", "{a},2021-03-0{n},{b}"),
        ("", "{a},{b} # number {n}"),
        ("id,first,second", "{n},{a},{b}"),
        ("id,witch1,witch2", "{n},{a},{b}"),
        ("year,exporter,importer", "200{n},{a},{b}"),
        ("head,relation,tail", "{a},knows,{b}"),
        ("from,to,source", "{a},{b},survey"),
        ("source,gene_a,gene_b", "BioGRID,{a},{b}"),
        ("TF,target,source", "{a},{b},paper {n}"),
        ("regulating,target,source", "{a},{b},paper {n}"),
        ("#Interaction ID\tSymbol Interactor A\tSymbol Interactor B", "10{n}\t{a}\t{b}"),
        ('"V1","V2"', '"{a}","{b}"'),
        ("u v", "{a} {b}"),
        ("parent,child", "{a},{b}"),
        ("0,1", "{a},{b}"),
        (",0,1", "{n},{a},{b}"),
        ("a,b,timestamp", "{a},{b},2021-03-0{n}"),
    ],
)
def test_ends_among_other_columns(header, row, write, parser):
    path = write(triangle(header, row))
    for weight in ("weight", None):
        assert pairs_of(gs.read_graph(path, weight=weight)) == dict.fromkeys(
            map(frozenset, TRIANGLE), 1
        )


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("", "2021-03-01,{a},{b},{n}", {}),
        ("id,character1,character2,weight", "9{n},{a},{b},{n}", {}),
        ("V1,V2,V3", "{a},{b},{n}", {}),
        ("year,seller,buyer,tons", "2001,{a},{b},{n}", {"weight": "tons"}),
        ("", "{a}\t{b}\t{{'weight': {n}}}", {}),
    ],
)
def test_weights_beside_moved_ends(header, row, options, write):
    graph = gs.read_graph(write(triangle(header, row)), **options)
    assert pairs_of(graph) == {frozenset(edge): n for n, edge in enumerate(TRIANGLE, 1)}


def test_arrows_give_the_direction(write):
    graph = gs.read_graph(write("1 -> 2\n2 -> 3\n"))
    assert (graph.directed, edges_of(graph)) == (True, {(1, 2): 1, (2, 3): 1})


def contacts(count, first_time, step, first_id):
    rng = random.Random(count)
    pairs = [rng.sample(range(first_id, first_id + 75), 2) for _ in range(count)]
    return [(first_time + step * (row // 3), *pair) for row, pair in enumerate(pairs)]


@pytest.mark.parametrize("count", [60, 3000])
@pytest.mark.parametrize(
    ("first_time", "step", "first_id"), [(140, 20, 1100), (0, 300, 1), (0, 1, 5000)]
)
@pytest.mark.parametrize("tail", ["", "\tMED\tNUR"])
def test_contacts_with_the_time_first(count, first_time, step, first_id, tail, write):
    rows = contacts(count, first_time, step, first_id)
    path = write("".join(f"{t}\t{a}\t{b}{tail}\n" for t, a, b in rows))
    with pytest.warns(gs.GraphsimWarning, match="took column 2 and column 3"):
        graph = gs.read_graph(path)
    assert pairs_of(graph) == {frozenset(row[1:]): 1 for row in rows}
    assert edges_of(gs.read_graph(path, source=2, target=3)) == edges_of(graph)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ann likes bob\ncy likes dee\n", r"column 2 holds only a few.*1 \(ann\), 2 \(likes\)"),
        ("1,ann,bob\n2,cy,dee\n", "column 1 counts the rows"),
        ("ann,0.5\nbob,1.25\n", "column 2 holds fractions"),
        ("2021-03-01,5\n2021-03-02,7\n", "column 1 holds times"),
        ("Id,Label\n1,ann\n2,bob\n", "table of nodes.*among: Id, Label"),
        ("ann,bob,NA\nbob,cy,2\ncy,dee,3\n", "line 1: 'NA' is not a number"),
        ("ann,bob,high\nbob,cy,2\n", "line 1: 'high' is not a number"),
        ("#python,ann\nbob,cy\n", "line 1: .* may be a comment or a row.*format='csv'"),
        ("0.5 0.25 0.1\n0.7 0.2 0.3\n" * 4, "column 1 holds fractions"),
        ("kim,0,1,1\nlee,1,1,0\nmax,1,0,1\nned,0,0,1\n", "must be square, but this is 4 x 3"),
    ],
)
def test_what_the_table_does_not_settle_is_refused(content, message, write):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(write(content))


@pytest.mark.parametrize(
    ("content", "message", "n_edges"),
    [
        ("source,target,synapses\na,b,3\nb,c,4\n", "weight='synapses'", 2),
        ("4 3\n0 1\n1 2\n2 3\n", "was not read as an edge", 3),
        ("4 3\n0 1 2.5\n1 2 1\n2 3 1\n", "was not read as an edge", 3),
        ("4 3\n1 2\n2 3\n1 4\n", "but was read as an edge", 4),
        ("from,to,type\na,b,likes\nb,a,pays\nb,c,pays\n", "relations were merged", 2),
        ("firm,town,staff id\na,x,7\nb,x,9\n", "share no value", 2),
    ],
)
def test_what_may_be_meant_otherwise_gets_a_warning(content, message, n_edges, write):
    with pytest.warns(gs.GraphsimWarning, match=message):
        assert gs.read_graph(write(content)).n_edges == n_edges


def test_member_picks_a_relation(write):
    path = write("from,to,layer,w\na,b,likes,1\na,b,pays,5\nb,c,pays,2\n")
    assert edges_of(gs.read_graph(path, member="pays")) == {("a", "b"): 5, ("b", "c"): 2}
    assert edges_of(gs.read_graph(path, member="*")) == {("a", "b"): 6, ("b", "c"): 2}
    with pytest.raises(gs.InputError, match="the relations are: likes, pays"):
        gs.read_graph(path, member="hates")
    with pytest.raises(gs.InputError, match="no relations"):
        gs.read_graph(write("1 2\n"), member="pays")


def test_unused_fields_may_vary_once_the_ends_are_named(write, parser):
    path = write("1\t2\treply\t#x\t#y\n2\t3\treply\n3\t1\treply\t#z\n")
    assert gs.read_graph(path, source=1, target=2, weight=None).n_edges == 3


@pytest.mark.parametrize(
    ("content", "nodes"),
    [
        ("CDK1 CDK2\nCDK2 TP53\n", ("CDK1", "CDK2", "TP53")),
        ("u v\nv w\n", ("u", "v", "w")),
        ("head tail\ntail fin\n", ("head", "tail", "fin")),
        ("a,Room # 5\n", ("a", "Room # 5")),
        ("0704.0001 0704.0002\n0704.0002 0801.1234\n", ("0704.0001", "0704.0002", "0801.1234")),
        ("1.000000000000000000e+01 2.000000000000000000e+00\n", (2, 10)),
        (
            "1700000001 1700000002 3\n1700000002 1700000009 4\n",
            (1700000001, 1700000002, 1700000009),
        ),
    ],
)
def test_edges_that_look_like_something_else(content, nodes, write, parser):
    assert gs.read_graph(write(content)).nodes == nodes


SHAPES = {
    "path": nx.path_graph,
    "star": nx.star_graph,
    "tree": lambda n: nx.random_labeled_tree(n, seed=n),
    "sparse": lambda n: nx.gnm_random_graph(n, 2 * n, seed=n),
    "hubs": lambda n: nx.barabasi_albert_graph(n, 3, seed=n),
    "two kinds": lambda n: nx.bipartite.gnmk_random_graph(n, n // 3, 2 * n, seed=n),
}


@settings(max_examples=150)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([7, 12, 40, 300]),
    st.sampled_from([3, 10, 1000]),
    st.integers(0, 9),
)
def test_plain_weighted_lists_keep_their_first_two_columns(write, shape, size, heaviest, seed):
    rng = random.Random(seed)
    edges = {edge: rng.randint(1, heaviest) for edge in sorted(SHAPES[shape](size).edges)}
    path = write("".join(f"{a} {b} {weight}\n" for (a, b), weight in edges.items()))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*took column 1 and column 2")
        assert edges_of(gs.read_graph(path)) == edges


@pytest.mark.parametrize(
    ("content", "n_nodes", "edges"),
    [
        ("% sym positive\n1 2\n1 2\n2 3\n", 3, {(1, 2): 2, (2, 3): 1}),
        ("% sym unweighted\n1 2 3\n2 3 1\n", 3, {(1, 2): 3, (2, 3): 1}),
        ("% sym unweighted\n1 2 1 1700000000\n1 2 1 1700000001\n", 2, {(1, 2): 1}),
        ("% sym dynamic\n2 1 -1 20\n1 2 +1 10\n2 3 -1 5\n2 3 +1 15\n", 3, {(2, 3): 1}),
        ("% sym unweighted\n% 2 5 5\n1 2\n2 3\n", 5, {(1, 2): 1, (2, 3): 1}),
        ("% bip unweighted\n% 1 2 3\n1 1\n", 5, {("L1", "R1"): 1}),
    ],
)
def test_what_konect_declares(content, n_nodes, edges, write):
    graph = gs.read_graph(write(content))
    assert (graph.n_nodes, edges_of(graph)) == (n_nodes, edges)


def test_encodings(write):
    russian = write("Москва,Тверь\n".encode("cp1251"))
    with pytest.warns(gs.GraphsimWarning, match="encoding="):
        gs.read_graph(russian)
    assert gs.read_graph(russian, encoding="cp1251").nodes == ("Москва", "Тверь")
    with pytest.raises(gs.InputError, match="not text in the encoding utf-8"):
        gs.read_graph(russian, encoding="utf-8")
    with pytest.raises(gs.InputError, match="encoding is 'rot13'"):
        gs.read_graph(russian, encoding="rot13")
    by_chance_utf8 = "JOS\xc9\u2019S,Zo\xeb\n"
    assert gs.read_graph(write(by_chance_utf8.encode("cp1252"))).nodes == (
        "JOS\xc9\u2019S",
        "Zo\xeb",
    )
