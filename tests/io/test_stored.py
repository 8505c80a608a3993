"""`save`, `graphsim convert`, and reading what they wrote."""

import datetime
import errno
import gzip
import json
import mmap
import os
import pickle
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow
import pyarrow.feather
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs
from graphsim_gpu.graph.graph import storage_of
from graphsim_gpu.graph.graphset import set_of
from graphsim_gpu.graph.stored import layout, writing

from ..graphs import labelled, small_graphs
from ..processes import ROOT

EXAMPLES = ROOT / "examples"
VERSION_1 = Path(__file__).parent.parent / "release" / "stored-1.arrow"
ODD_VALUES = [
    *("7", "", "é\n\0\ud800", 8, 2**70, -2.5, True, b"\xff", ("a", (1, None))),
    *(frozenset({1, "b"}), datetime.date(2020, 2, 29), datetime.datetime(2020, 1, 1, 3)),
]


def contents(graph):
    """As text, so that 1 and True differ."""
    plain = graph.to_networkx()
    return ascii((repr(graph), list(plain.nodes(data=True)), list(plain.edges(data=True))))


def set_contents(graphs):
    return ascii((graphs.names, graphs.classes)), list(map(contents, graphs))


def sample_set():
    """What `stored-1.arrow` holds. It must never change."""
    odd = nx.path_graph([value for value in ODD_VALUES if type(value) is not frozenset])
    nx.set_node_attributes(odd, dict(zip(odd, reversed(list(odd)))), "label")
    arcs = nx.DiGraph([(5, 3, {"weight": 0.1, "label": "x"}), (3, 3, {"weight": 0, "label": 2})])
    plain = [nx.path_graph(3), nx.Graph(), nx.cycle_graph(4)]
    graphs = set_of([labelled(graph) for graph in (odd, arcs, *plain)], ["odd", 1, 2, "", ("c", 4)])
    graphs.classes = ["a", None, 1, 1, frozenset({2})]
    return graphs


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graphs.arrow"


def test_version_1_opens_whole():
    assert set_contents(gs.read_graphs(VERSION_1)) == set_contents(sample_set())


GRAPHS = small_graphs() | small_graphs(weights=True) | small_graphs(labels="ab")


@given(st.lists(GRAPHS.map(labelled), max_size=6), st.booleans())
def test_a_set_comes_back_whole(path, monkeypatch, members, are_large):
    monkeypatch.setattr(writing, "_SMALL_GRAPH", 0 if are_large else 100)
    graphs = set_of(members)
    graphs.save(path)
    assert set_contents(gs.read_graphs(path)) == set_contents(graphs)


@pytest.mark.parametrize("value", ODD_VALUES, ids=lambda value: type(value).__name__)
def test_names_and_labels_keep_their_types(value, path):
    original = nx.Graph([(value, "other", {"label": value})])
    labelled(original).save(path)
    ((name, _, label),) = gs.read_graph(path).to_networkx().edges(data="label")
    assert (name, label, type(name), type(label)) == (value, value, type(value), type(value))
    assert gs.read_graphs(path).names == ["graphs"]


def test_what_the_readers_give_comes_back_whole(path, monkeypatch):
    monkeypatch.setattr(writing, "_SMALL_GRAPH", 0)
    for graphs in (
        gs.read_graphs(EXAMPLES / "molecules.gspan"),
        gs.read_snapshots(EXAMPLES / "messages.csv", "1w"),
    ):
        graphs.save(path)
        opened = gs.read_graphs(path)
        assert set_contents(opened) == set_contents(graphs)
        assert set_contents(pickle.loads(pickle.dumps(opened))) == set_contents(graphs)
    assert storage_of(opened[0]).names is storage_of(opened[-1]).names


def test_a_graph_lies_in_its_file_and_outlives_it(path, on, sparse_path):
    graph = gs.as_graph(nx.cycle_graph(50))
    graph.save(path)
    opened = gs.read_graph(path)
    owner = storage_of(opened).matrix.indices
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert isinstance(owner.obj, mmap.mmap)
    gs.as_graph(nx.path_graph(50)).save(path)
    assert gs.deltacon(opened, path, **on) == gs.deltacon(graph, nx.path_graph(50), **on)


def test_reading_options(path):
    arcs = [gs.Graph.from_edges([0, 1], [1, 2], [2, n], directed=True) for n in (3, 4)]
    set_of(arcs).save(path)
    for options in ({"weight": None}, {"directed": False}):
        expected = set_of([gs.as_graph(graph, **options) for graph in arcs])
        assert set_contents(gs.read_graphs(path, **options)) == set_contents(expected)
    with pytest.raises(gs.InputError, match="holds 2 graphs"):
        gs.read_graph(path)
    with pytest.raises(gs.InputError, match="is an Arrow file, not csv"):
        gs.read_graphs(path, "csv")


def test_packed_files(path, write):
    packed = write(gzip.compress(VERSION_1.read_bytes()), "graphs.arrow.gz")
    table = pyarrow.feather.read_table(VERSION_1)
    pyarrow.feather.write_feather(table, path, compression="zstd")
    for file in (packed, path):
        assert set_contents(gs.read_graphs(file)) == set_contents(sample_set())


def test_damage_is_an_error_or_harmless(write):
    whole, expected, rng = VERSION_1.read_bytes(), set_contents(sample_set()), random.Random(0)
    rounds = int(os.environ.get("GRAPHSIM_FUZZ_ROUNDS", "400"))
    for length in (0, 5, 8, *rng.sample(range(len(whole)), 40), len(whole) - 1):
        with pytest.raises(gs.InputError, match="cut short"):
            gs.read_graphs(write(whole[:length], "cut.arrow"))
    n_errors = 0
    for _ in range(rounds):
        data = bytearray(whole)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        try:
            assert set_contents(gs.read_graphs(write(bytes(data), "bad.arrow"))) == expected
        except gs.InputError as error:
            assert "bad.arrow" in str(error)
            n_errors += 1
    assert n_errors > rounds / 3


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("indices", [1, 0, 3, 4], "out of range"),
        ("indices", [1, 0, 3, -2], "out of range"),
        ("indices", [1, 0, 3, 3], "lacks its reverse"),
        ("indices", [2, 3, 0, 1], "joins graphs"),
        ("indptr", [0, 9, 2, 3, 4], "rows do not match"),
        ("node_offsets", [0, 5, 4], "graphs do not match its nodes"),
        ("node_offsets", [0, 4], "do not match their names"),
        ("integer_names", [0], "do not match their names"),
        ("weights", [1], "weights do not match"),
        ("weights", [np.nan] * 4, "not finite"),
        ("edge_label_codes", [0, 0, 0, 1], "label is lost"),
    ],
)
def test_right_checksums_do_not_excuse_a_wrong_structure(column, values, message, path):
    set_of([labelled(nx.Graph([(0, 1, {"label": "a"})]))] * 2).save(path)
    table = pyarrow.ipc.open_file(path.read_bytes()).read_all()
    (row,) = table.to_pylist()
    row[column] = values
    array = np.array(values, layout.COLUMNS[column])
    row["checksums"][list(layout.COLUMNS).index(column)] = layout.checksum(array)
    pyarrow.feather.write_feather(pyarrow.Table.from_pylist([row], table.schema), path)
    with pytest.raises(gs.InputError, match=message):
        gs.read_graphs(path)


def test_a_newer_or_foreign_file_is_named(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(layout, "VERSION", layout.VERSION + 1)
        sample_set().save(path)
    with pytest.raises(gs.InputError, match="newer graphsim-gpu"):
        gs.read_graphs(path)
    pyarrow.feather.write_feather(pyarrow.table({"source": [1], "target": [2]}), path)
    assert gs.read_graph(path).nodes == (1, 2)
    with pytest.raises(gs.InputError, match="not from save"):
        gs.read_graph(path, format="arrow")


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    path.write_text("old")
    with pytest.raises(gs.InputError, match="of type object"):
        set_of([gs.as_graph(nx.path_graph(ends)) for ends in (2, [object(), 1])]).save(path)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gs.FileError, match="No space left"):
        sample_set().save(path)
    assert (os.listdir(path.parent), path.read_text()) == ([path.name], "old")


def test_convert(graphsim, tmp_path, path):
    days = [EXAMPLES / "monday.csv", EXAMPLES / "tuesday.csv"]
    stored = [tmp_path / "a.arrow", tmp_path / "b.arrow"]
    assert graphsim("convert", days[0], stored[0])[0] == 0
    assert graphsim("convert", days[1], "--out", stored[1])[0] == 0
    assert (
        graphsim("compare", *stored, "--explain")[1] == graphsim("compare", *days, "--explain")[1]
    )
    assert json.loads(graphsim("convert", *days, path, "--json")[1])["n_graphs"] == 2
    assert graphsim("pairwise", path)[1] == graphsim("pairwise", *days)[1]


def test_convert_overwrites_no_input(graphsim, write, tmp_path):
    first, second = write("0 1\n", "first"), write("1 2\n", "second")
    for arguments, message in (
        ([first], "say where to write"),
        ([first, second], "holds no stored graphs"),
        ([first, tmp_path / "graph.graphml"], "name it graph.arrow"),
        ([tmp_path / "missing", tmp_path / "nowhere/graph.arrow"], "cannot write"),
    ):
        status, _, err = graphsim("convert", *arguments)
        assert (status, message in err) == (2, True)
    assert (sorted(os.listdir(tmp_path)), second.read_text()) == (["first", "second"], "1 2\n")


def test_a_timeline_of_stored_snapshots(graphsim, path):
    messages = EXAMPLES / "messages.csv"
    gs.read_snapshots(messages).save(path)
    assert graphsim("timeline", path)[1] == graphsim("timeline", messages)[1]
    assert gs.deltacon_timeline(path).median == gs.deltacon_timeline(messages).median
    status, _, err = graphsim("timeline", path, "--every", "1w")
    assert (status, "cut into periods already" in err) == (2, True)
    gs.read_graphs(EXAMPLES / "molecules.gspan").save(path)  # Their names are no dates.
    assert graphsim("timeline", path, "--plot", path.with_suffix(".svg"))[0] == 0
