"""Data frames, Parquet, Feather and workbooks."""

import decimal
import io
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas
import polars
import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest

import graphsim_gpu as gs
from graphsim_gpu.core import extras

from ..graphs import edges_of
from ..processes import python
from ..samples import saved

EDGES = {
    "id": [7, 8, 9],
    "From": ["a", "b", "c"],
    "To": ["b", "c", "7"],
    "weight": [0.5, 2, 1],
    "bond": ["x", None, "x"],
}
EXPECTED = {("a", "b"): 0.5, ("b", "c"): 2, ("c", "7"): 1}


def parquet(stream, columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), stream, row_group_size=2)


def feather(stream, columns):
    pyarrow.feather.write_feather(pyarrow.table(columns), stream)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(lambda stream, _: book.save(stream), None)


def rows_of(columns):
    return [list(columns), *zip(*columns.values())]


@pytest.fixture(params=["pandas", "polars", "arrow", "parquet", "feather"])
def make(request, write):
    return {
        "pandas": pandas.DataFrame,
        "polars": lambda columns: polars.DataFrame(columns, strict=False),
        "arrow": pyarrow.table,
        "parquet": lambda columns: write(saved(parquet, columns)),
        "feather": lambda columns: write(saved(feather, columns)),
    }[request.param]


def test_edges(make):
    graph = gs.as_graph(make(EDGES), edge_label="bond")
    assert (graph.nodes, edges_of(graph)) == (("a", "b", "c", "7"), EXPECTED)
    assert [label for *_, label in graph.to_networkx().edges(data="label")] == ["x", None, "x"]
    backwards = gs.as_graph(make(EDGES), source="To", target=2, weight=None, directed=True)
    assert set(edges_of(backwards)) == {(b, a) for a, b in EXPECTED}
    assert gs.deltacon(make(EDGES), graph).distance == 0


@pytest.mark.parametrize("size", [3, 4, 6])
def test_labelled_matrices(make, size):
    matrix = np.triu(np.arange(size * size).reshape(size, size), 1)
    names = list("uvwxyz"[:size])
    backwards = {name: matrix[:, at].tolist() for at, name in reversed(list(enumerate(names)))}
    graph = gs.as_graph(make({"region": names} | backwards), directed=True)
    assert (graph.nodes, graph.to_scipy().toarray().tolist()) == (tuple(names), matrix.tolist())


def test_what_pandas_and_polars_compute():
    series = np.random.default_rng(0).normal(size=(30, 5))
    expected = np.abs(np.corrcoef(series.T))
    frame = pandas.DataFrame(series, columns=list("vwxyz"))
    for table in (
        frame.corr(),
        polars.from_pandas(frame).corr(),
        frame.corr().stack().to_frame("weight"),
    ):
        graph = gs.as_graph(table, negative="abs")
        assert (graph.nodes, graph.directed) == (tuple("vwxyz"), False)
        np.testing.assert_allclose(graph.to_scipy().toarray(), expected)
    counted = pandas.DataFrame({"u": [1, 1, 2], "v": [2, 2, 3]}).value_counts().to_frame()
    assert edges_of(gs.as_graph(counted)) == {(1, 2): 2, (2, 3): 1}
    shuffled = pandas.DataFrame([[0, 3], [0, 0]], [7, 5], [7, 5])
    assert edges_of(gs.as_graph(shuffled)) == {(7, 5): 3}


def test_columns_of_any_type():
    unnamed = pandas.DataFrame([((0, 1), 7, 2.5), ("7", "a", 1)])
    assert edges_of(gs.as_graph(unnamed)) == {((0, 1), 7): 2.5, (7, "a"): 1}
    categories = pandas.DataFrame(EDGES).astype({"From": "category", "To": "category"}).iloc[1:]
    assert gs.as_graph(categories).nodes == ("b", "c", "7")
    coded = polars.DataFrame(EDGES, strict=False).cast({"From": polars.Categorical})
    assert edges_of(gs.as_graph(coded)) == EXPECTED


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"source": ["a", None], "target": ["b", "c"]}, "column 'source' has no value in row 2"),
        ({"source": [1], "target": [2], "weight": ["heavy"]}, "row 1: 'heavy' is not a number"),
        ({"name": ["a", "b"], "age": [30, 40]}, "table of nodes"),
        ({name: [0, 1] for name in "vwxyz"}, "must be square"),
    ],
)
def test_refusals(make, columns, message):
    with pytest.raises(gs.InputError, match=message):
        gs.as_graph(make(columns))


def test_repeated_text_in_parquet_is_not_written_out(write):
    names = pyarrow.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["x" * 10**6])
    stream = io.BytesIO()
    table = pyarrow.table({"source": names, "target": names, "note": names, "time": names})
    pyarrow.parquet.write_table(table, stream, store_schema=False, compression="zstd")
    path = write(stream.getvalue())
    assert gs.read_graph(path, edge_label="note").n_edges == 1
    with pytest.raises(MemoryError, match="needs about"):
        gs.read_snapshots(path)


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_in_parquet_without_a_dictionary(encoding, tmp_path):
    options = {"use_dictionary": False, "column_encoding": {"From": encoding}}
    pyarrow.parquet.write_table(pyarrow.table(EDGES), tmp_path / "edges", **options)
    assert edges_of(gs.read_graph(tmp_path / "edges")) == EXPECTED


def test_a_workbook_of_several_sheets(write):
    title = [["Our network"], []]
    book = workbook(
        About=[["This is the network of our study."]],
        Edges=title + rows_of(EDGES | {"To": ["b", "c", 7.0]}),
        Empty=[],
        Matrix=[[None, "x", "y"], ["x", None, True], ["y", True, None]],
        Timed=[
            ["from", "to", "date"],
            ["#a", "b;c", datetime(2021, 3, 1)],
            ["#a", 1, datetime(2021, 3, 2, 9)],
        ],
    )
    path = write(book, "study.xlsx")
    graphs = gs.read_graphs(path)
    assert graphs.names == ["Edges", "Matrix", "Timed"]
    assert list(map(edges_of, graphs))[:2] == [EXPECTED, {("x", "y"): 1}]
    assert graphs[2].nodes == ("#a", "b;c", "1")
    assert gs.read_snapshots(path, member="timed").names == ["2021-03-01", "2021-03-02"]
    with pytest.raises(gs.InputError, match=r"sheets, not one: .*Edges, Matrix"):
        gs.read_graph(path)


def test_errors_in_a_workbook_name_the_sheet_and_the_row(write):
    path = write(workbook(Data=[[], ["from", "to", "weight"], ["a", "b", "much"]]), "book.xlsx")
    with pytest.raises(gs.InputError, match=r"book.xlsx\[Data\], line 3: 'much'"):
        gs.read_graph(path)


def with_part_changed(book, change):
    original = zipfile.ZipFile(io.BytesIO(book))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as changed:
        for name in original.namelist():
            part = original.read(name)
            changed.writestr(name, change(part) if name.endswith("sheet1.xml") else part)
    return stream.getvalue()


def test_workbooks_that_are_too_large_or_damaged(write):
    book = workbook(Data=[[1, 2], [2, 3]])
    far_apart = with_part_changed(book, lambda part: re.sub(b'"B2"', b'"XFD1048576"', part))
    with pytest.raises(MemoryError, match="too large"):
        gs.read_graph(write(far_apart))
    with pytest.raises(gs.InputError, match="workbook is cut short, damaged"):
        gs.read_graph(write(with_part_changed(book, lambda part: part[:-80] + b"<<")))


@pytest.mark.parametrize(
    ("content", "advice"),
    [("CC(=O)O acid\n", "'chem'.*rdkit"), (workbook(A=[[1, 2]]), "'excel'.*python-calamine")],
    ids=["chem", "excel"],
)
def test_a_missing_extra_is_named(content, advice, write, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(gs.InputError, match=advice):
        gs.read_graphs(write(content))


@pytest.mark.parametrize("convert", [decimal.Decimal, lambda name: str(name).encode(), float])
def test_names_of_any_stored_type_are_those_of_the_csv(convert, write):
    columns = {"source": list(map(convert, [1, 2])), "target": list(map(convert, [2, 3]))}
    assert gs.read_graph(write(saved(parquet, columns))).nodes == (1, 2, 3)


def test_names_that_a_table_has_lost():
    coded = pyarrow.array(["a", None]).dictionary_encode(null_encoding="encode")
    with pytest.raises(gs.InputError, match="'source' has no value in row 2"):
        gs.as_graph(pyarrow.table({"source": coded, "target": coded}))
    with pytest.warns(gs.GraphsimWarning, match="too large to keep all their digits"):
        gs.as_graph(pyarrow.table({"source": [2**60 + 1], "target": [2.0**60]}))


def test_what_polars_stores_in_its_own_types(tmp_path):
    frame = polars.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    frame.cast({"source": polars.Categorical}).write_ipc(tmp_path / "edges")
    for given in (tmp_path / "edges", frame.with_columns(id=polars.lit(1, polars.Int128))):
        assert edges_of(gs.as_graph(given)) == {("a", "b"): 1, ("b", "c"): 1}


def test_what_only_pandas_can_restore(tmp_path):
    days = pandas.period_range("2026-01-01", periods=2)
    frame = pandas.DataFrame(
        {"target": [7, 9], "time": days}, pandas.RangeIndex(1, 3, name="source")
    )
    frame.to_parquet(tmp_path / "edges")
    for given in (frame, tmp_path / "edges"):
        snapshots = gs.read_snapshots(given)
        assert (snapshots.names[1], edges_of(snapshots[1])) == ("2026-01-02", {(2, 9): 1})


def test_times_need_neither_pandas_nor_a_database_of_zones(write):
    times = pyarrow.array([1_772_323_200_123_456_789, 1_772_409_600_987_654_321])
    columns = {"from": [1, 2], "to": [2, 3], "time": times.cast(pyarrow.timestamp("ns", "UTC"))}
    code = """
        import sys

        class Missing:
            def find_spec(name, path=None, target=None):
                if name in ("pandas", "tzdata", "pytz"):
                    raise ModuleNotFoundError(name=name)

        sys.meta_path.insert(0, Missing)
        import graphsim_gpu as gs
        print(*gs.read_snapshots(sys.argv[1]).names, gs.read_graph(sys.argv[1]).n_edges)
    """
    done = python(code, write(saved(parquet, columns)), PYTHONTZPATH="")
    assert done.stdout.split() == ["2026-03-01", "2026-03-02", "2"]


def test_a_sheet_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (["source", "target", "type"], ["a", "b", "likes"], ["a", "c"], ["b", "d", "hates"]):
        book.active.append([None, *row])
    book.active.merge_cells("D2:D3")
    book.save(path := tmp_path / "edges.xlsx")
    assert set(edges_of(gs.read_graph(path, member="likes"))) == {("a", "b"), ("a", "c")}
    assert gs.read_graph(path, source=3, target=2).nodes == ("b", "a", "c", "d")


def test_a_sheet_of_nodes_is_left_out(write):
    book = workbook(
        Edges=[[None, None, "Visual"], ["Vertex 1", "Vertex 2", "Color"], ["a", "b"], ["b", "c"]],
        Vertices=[[None, "Visual"], ["Vertex", "Color", "Shape"], ["a"], ["b"], ["c"]],
    )
    with pytest.warns(gs.GraphsimWarning, match=r"Vertices.*left out.*--member"):
        assert gs.read_graph(write(book)).n_edges == 2
