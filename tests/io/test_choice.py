"""What the whole table is outranks a few names, and no reading leaves much of it unexplained."""

import numpy as np
import pandas
import pytest

import graphsim_gpu as gs

from ..graphs import edges_of
from ..samples import saved


def dense(graph):
    return graph.to_scipy().toarray()


def counts(size, is_symmetric=True):
    matrix = np.random.default_rng(size).integers(0, 9, (size, size))
    matrix = matrix + matrix.T if is_symmetric else matrix
    return matrix * (1 - np.eye(size, dtype=int))


@pytest.mark.parametrize("size", [5, 30, 31, 250])
def test_numbers_that_differ_in_a_last_digit_are_no_header(size, write):
    matrix = counts(size) / 100
    matrix[0, 1:3] = matrix[1:3, 0] = 0.281, 0.282
    path = write(saved(lambda stream, cells: np.savetxt(stream, cells, "%.3f", ","), matrix))
    np.testing.assert_allclose(dense(gs.read_graph(path)), matrix)


@pytest.mark.parametrize("pair", [("QDA", "QDB"), ("gene1", "gene2"), ("source", "target")])
@pytest.mark.parametrize("size", [6, 250])
@pytest.mark.parametrize("index", [True, False])
def test_labels_like_a_header_make_no_edge_list(pair, size, index, write):
    labels = [*pair, *(f"N{at}x" for at in range(2, size))]
    frame = pandas.DataFrame(counts(size), labels, labels)
    for given in (write(frame.to_csv(index=index)), frame):
        graph = gs.as_graph(given)
        assert (list(graph.nodes), dense(graph).tolist()) == (labels, counts(size).tolist())


def test_blank_cells_between_tabs(write):
    labels = [f"N{at}" for at in range(40)]
    matrix = np.kron(np.eye(4), counts(10))
    frame = pandas.DataFrame(matrix, labels, labels)
    path = write(frame.where(frame > 0).to_csv(sep="\t"))
    assert dense(gs.read_graph(path)).tolist() == matrix.tolist()


def test_a_cross_tabulation_may_lack_nodes_on_either_side(write):
    edges = {("a", "b"): 2, ("b", "c"): 1, ("c", "b"): 4, ("c", "d"): 3}
    table = pandas.Series(edges).unstack(fill_value=0)
    for given in (table, write(table.to_csv())):
        assert edges_of(gs.as_graph(given)) == edges


@pytest.mark.parametrize(
    "content",
    [
        ",AA,AB,AC,m1\nAA,,3,,1\nAB,2,,,\nAC,,1,,\n",
        "person,m1,m2,m3\nkim,0,1,1\nlee,1,1,0\nmax,1,0,1\nned,0,0,1\n",
        "".join(" ".join(map(str, row)) + "\n" for row in counts(40)[:, :7]),
    ],
)
def test_an_oblong_matrix_is_refused_as_one(content, write):
    with pytest.raises(gs.InputError, match="matrix must be square"):
        gs.read_graph(write(content))


def test_readings_with_equal_evidence_are_both_named(write):
    path = write("5 2 1\n2 7 3\n1 3 4\n")
    with pytest.warns(gs.GraphsimWarning, match="format='adjacency'.*source=1, target=2, weight=3"):
        gs.read_graph(path)
    assert dense(gs.read_graph(path, format="adjacency")).diagonal().tolist() == [5, 7, 4]
    assert gs.read_graph(path, source=1, target=2, weight=3).n_nodes == 5


def test_a_guess_may_not_leave_most_numbers_unused(write):
    frame = pandas.DataFrame(counts(40, False)[:, :7], columns=["CDK1", "CDK2", *"cdefg"])
    path = write(frame.to_csv(index=False))
    with pytest.raises(gs.InputError, match=r"most of its numbers are left unused.*source="):
        gs.read_graph(path, weight=None)
    with pytest.warns(gs.GraphsimWarning, match="most of its numbers are left unused"):
        gs.read_graph(path, format="edgelist", weight=None)
    assert gs.read_graph(path, source="CDK1", target="CDK2", weight=None).n_nodes == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target\n0.5,0.25\n0.7,0.2\n", "holds fractions such as 0.5"),
        ("ann,bob\n" + "bob,cy,1,x\ncy,dee,2,y\n", "line 1, 'ann,bob', was left out as a title"),
        ("".join(f"g{k % 7}\tg{k % 5}\t{k % 3}\n" for k in range(30)), "many are 0.*weight=None"),
        ("month,prev,curr,total_clicks\n2024-01,a,b,50\n2024-02,b,c,7\n", "weight='total_clicks'"),
        ("from,to,time,amount_paid\na,b,1,50\nb,c,2,7\n", "weight='amount_paid'"),
        ("0,1,2\n1,5,3\n2,5,4\n5,0,9\n", "if it is a header, pass source='0', target='1'"),
        ("giver,taker\nann,bob\nbob,cy\ncy,ann\n", "may be a header.*source='giver'"),
    ],
)
def test_what_is_left_unexplained_gets_a_warning(content, message, write):
    with pytest.warns(gs.GraphsimWarning, match=message):
        gs.read_graph(write(content))


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("from,to\n#10,#11\n#11,x\n", {}, [("#10", "#11"), ("#11", "x")]),
        ("#python #rust\n#go #rust\n", {}, [("#python", "#rust"), ("#rust", "#go")]),
        ("from,to\nx,y\n#metoo,x\n", {"format": "csv"}, [("x", "y"), ("x", "#metoo")]),
        ("source,target\n1,2.0\n2,3.0\n", {}, [(1, 2), (2, 3)]),
        ('from,to\n"cell\ncycle",repair\n', {}, [("cell\ncycle", "repair")]),
        ("#ID\tGene A\tGene B\tScore\n9\t1\t2\t-\n10\t2\t3\t-\n", {}, [(1, 2), (2, 3)]),
        ("edge_id,left,right\n1,5,9\n2,6,8\n", {}, [(5, 9), (6, 8)]),
        ("0 1 2\n1 3\n3\n", {"format": "adjlist"}, [(0, 1), (0, 2), (1, 3)]),
        ('{"from": 1, "to": 2}\n{"from": 2, "to": 3}\n', {}, [(1, 2), (2, 3)]),
        (saved(np.save, np.array([[1, 2], [2, 3], [3, 4]])), {}, [(1, 2), (2, 3), (3, 4)]),
    ],
)
def test_sound_files_are_read(content, options, edges, write):
    assert edges_of(gs.read_graph(write(content), **options)) == dict.fromkeys(edges, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,Score\na,b,0.5\nb,c,-\n", "'-' is not a number, in column 'Score'.*weight=None"),
        ('a,b\nc,"d\ne,f\ng,h"\n', "spans several rows"),
        ("graph [ node [ id 0 ] edge [ source 0 target 0 weight x ] ]", "'weight'.*weight=None"),
    ],
)
def test_a_bad_cell_is_named_with_the_way_out(content, message, write):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(write(content))


def test_a_log_of_transactions_with_unusual_names(write):
    rows = (f"{k + 2},{10 + k * k % 17},{10 + (5 * k + 2) % 17},WIRE,{k}.25\n" for k in range(30))
    path = write("TXN_ID,ACCOUNT_ID,COUNTER_PARTY,TXN_SOURCE_TYPE_CODE,AMOUNT\n" + "".join(rows))
    assert gs.read_graph(path, weight="AMOUNT").nodes == tuple(range(10, 27))


@pytest.mark.parametrize("keep", [np.triu, np.tril])
def test_a_single_triangle_is_named(keep, write):
    half = keep(counts(6))
    for given in (half, write(pandas.DataFrame(half).to_csv())):
        with pytest.warns(gs.GraphsimWarning, match="triangle.*directed=False"):
            assert gs.as_graph(given).directed
        assert dense(gs.as_graph(given, directed=False)).tolist() == counts(6).tolist()
        assert dense(gs.as_graph(given, directed=True)).tolist() == half.tolist()


def test_info_lists_the_readings_that_were_not_taken(graphsim, write):
    labels = ["gene1", "gene2", *"cdef"]
    out = graphsim("info", write(pandas.DataFrame(counts(6), labels, labels).to_csv()))[1]
    assert "not taken" in out and "'gene1' and column 'gene2'" in out
    assert "rows_merged  0" in out


@pytest.mark.parametrize(
    "content",
    [",a,b,c\n,m,m,m\na,0,1,2\nb,1,0,3\nc,2,3,0\n", ",b,a,c\na,1,0,2\nb,0,1,3\nSum,1,1,5\n"],
)
def test_a_stray_row_of_a_matrix_makes_no_node(content, write):
    with pytest.raises(gs.InputError):
        gs.read_graph(write(content))


def test_two_kinds_of_node_are_read_when_asked_for(write):
    path = write("person,m1,m2,m3\nkim,0,1,1\nlee,1,0,0\n")
    expected = {("kim", "m2"): 1, ("kim", "m3"): 1, ("lee", "m1"): 1}
    assert edges_of(gs.read_graph(path, format="adjacency", directed=True)) == expected
