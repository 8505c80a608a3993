"""Folders and archives, and formats that we only know by name."""

import gzip
import io
import pickle
import random
import zipfile

import numpy as np
import pytest
import torch

import graphsim_gpu as gs

from ..samples import GML, GSPAN, TU, saved, tarred


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture(params=["folder", "zip", "tar"])
def packed(request, write, tmp_path):
    def pack(files):
        if request.param != "folder":
            return write((zipped if request.param == "zip" else tarred)(files), "set.pack")
        for name, content in files.items():
            write(content, f"set/{name}")
        return tmp_path / "set"

    return pack


NOTES = "This is the network of our club.\nPlease cite it.\n"


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (
            {
                "out.x": "% sym unweighted\n1 2\n",
                "meta.x": "name: X\ncode: XX\n",
                "README.x": "a b",
            },
            ["out"],
        ),
        (
            {"licensees.csv": "a,b\n", "owners.csv": "a,c\n", "LICENSE": "MIT License"},
            ["licensees", "owners"],
        ),
        ({"club.gml": GML, "club.txt": NOTES, "plot.png": "?", "~$club.xlsx": "?"}, ["club"]),
        ({"day1.log": "1 2\n", "day2.txt": "the of\nof and\n"}, ["day1", "day2"]),
    ],
)
def test_notes_and_clutter_are_no_graphs(files, names, packed):
    assert gs.read_graphs(packed(files)).names == names


@pytest.mark.parametrize(
    "nodes", [{"people.csv": "Id,Label\n1,ann\n2,bob\n"}, {"nodes.txt": "1 ann\n2 bob\n3 cy\n"}]
)
def test_a_table_of_nodes_is_left_out_with_a_warning(nodes, packed):
    path = packed({"edges.csv": "Source,Target\n1,2\n"} | nodes)
    with pytest.warns(gs.GraphsimWarning, match="a row for each node"):
        assert gs.read_graphs(path).names == ["edges"]
    assert gs.read_graphs(path, member="edges").names == ["edges"]


def test_member_picks_files_or_what_they_hold(packed):
    arrays = saved(lambda stream, matrix: np.savez(stream, fc=matrix, sc=2 * matrix), np.eye(2))
    path = packed({"sub-1.npz": arrays, "sub-2.npz": arrays, "atlas.txt": "1 2\n"})
    assert len(gs.read_graphs(path, member="sub-*")) == 4
    with pytest.raises(gs.InputError, match="member is 'x'"):
        gs.read_graphs(path, member="x")


def test_one_graph_from_an_archive(write):
    assert gs.read_graph(write(zipped({"club.gml": GML, "club.txt": NOTES}))).n_nodes == 5
    path = write(zipped({"d/a.csv": "1,2\n", "d/b.csv": "1,2\n2,3\n"}))
    assert gs.read_graph(path, member="b.csv").n_edges == 2
    with pytest.raises(gs.InputError, match=r"2 files, not one: d/a\.csv, d/b\.csv"):
        gs.read_graph(path)
    assert gs.read_graph(write(zipped({"d/a.csv": "1,2\n"})), member="d/a.csv").n_edges == 1
    assert gs.read_graph(write(GSPAN), member=9).nodes == (5,)


def test_tu_in_a_subfolder_and_compressed(packed):
    files = {f"X/raw/{name}.gz": gzip.compress(text.encode()) for name, text in TU.items()}
    assert gs.read_graphs(packed(files)).classes == [1, -1]


def test_the_advice_on_clashing_edge_labels_works(packed):
    path = packed(
        {
            "X_A.txt": "1, 2\n1, 2\n",
            "X_edge_labels.txt": "0\n1\n",
            "X_graph_indicator.txt": "1\n1\n",
        }
    )
    with pytest.raises(gs.InputError, match="edge_label='none'"):
        gs.read_graphs(path)
    assert gs.read_graphs(path, edge_label="none")[0].n_edges == 1


def test_a_folder_of_folders_names_them(write, tmp_path):
    write("1 2\n", "set/monday/edges.txt")
    with pytest.raises(gs.InputError, match=r"only folders.*monday"):
        gs.read_graphs(tmp_path / "set")


def test_an_ogb_folder_is_named(packed):
    files = dict.fromkeys(["raw/edge.csv.gz", "raw/num-edge-list.csv.gz"], gzip.compress(b"0,1\n"))
    with pytest.raises(gs.InputError, match="OGB"):
        gs.read_graphs(packed(files))


def test_one_warning_stands_for_many_files(packed):
    path = packed({f"g{at}.csv": f"from,to,synapses\na,b,{at + 2}\n" for at in range(9)})
    with pytest.warns(
        gs.GraphsimWarning, match=r"g0.csv: .* Likewise: g1.csv, .* and 3 more"
    ) as caught:
        gs.read_graphs(path)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("// made by hand\nstrict digraph G {\n a -> b;\n}\n", "DOT"),
        ("graph {\n a -- b\n}\n", "DOT"),
        ("c a comment\n" * 50 + "p sp 3 2\na 1 2 5\na 2 3 6\n", "DIMACS"),
        ("p edge 2 1\ne 1 2\n", "DIMACS"),
        ("DL N = 2\nData:\n0 1\n1 0\n", "UCINET"),
        ("0 1 2\n1 3 4\n2 5\n3\n", "adjacency list"),
        ("ann bob cy\nbob cy\ncy\n", "adjacency list"),
        ("#nx\n# GMT Thu Dec 24\n# \n0 1\n1 {}\n", "multiline adjacency list"),
        ("# Created by Octave 8\n# name: A\n# type: sparse matrix\n# nnz: 1\n2 1 1\n", "Octave"),
        ("LEDA.GRAPH\nstring\n", "LEDA"),
        (">>graph6<<A_\n", "graph6"),
        ("nodedef>name VARCHAR\n", "GDF"),
        ('<graph xmlns="http://www.cs.rpi.edu/XGMML">', "XGMML"),
        ("@prefix a: <urn:a> .\n", "RDF"),
        ("@<TRIPOS>MOLECULE\n", "mol2"),
        ('{"elements": {"nodes": []}}', "Cytoscape"),
        ('{"a": ["b"]}', "not in node-link form"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "version 7.3"),
        (b"\x89HDF\r\n\x1a\n" + bytes(20), "HDF5"),
        (pickle.dumps({1: [2]}), "pickle"),
        (saved(lambda stream, tensor: torch.save(tensor, stream), torch.eye(2)), "torch.save"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\x03"), "file of R"),
        (b"\x28\xb5\x2f\xfd\x00", "Zstandard"),
        (random.Random(0).randbytes(300), "binary data"),
        (np.arange(100.0).tobytes(), "binary data"),
        (np.arange(100, dtype=np.int32).tobytes(), "binary data"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 22 else "",
)
def test_formats_that_we_do_not_read_are_named(content, name, write):
    for read in (gs.read_graph, gs.read_graphs):
        with pytest.raises(gs.InputError, match=name) as error:
            read(write(content))
        assert "UTF-8" not in str(error.value)


def test_a_subfolder_that_is_passed_over_is_named(write, tmp_path):
    write("1 2\n", "study/pilot.txt")
    write("1 2\n", "study/edgelists/one.txt")
    with pytest.warns(gs.GraphsimWarning, match="subfolder.*edgelists"):
        assert gs.read_graphs(tmp_path / "study").names == ["pilot"]


def test_prose_with_a_list_is_no_graph(packed):
    notes = "The file holds nine members of a club.\n\n" + "".join(
        f" {k} = Team {k}\n" for k in range(9)
    )
    with pytest.warns(gs.GraphsimWarning, match="club.txt: left out"):
        assert gs.read_graphs(packed({"club.gml": GML, "club.txt": notes})).names == ["club"]


def test_an_error_in_one_of_several_files_names_the_way_to_the_others(packed):
    with pytest.raises(gs.InputError, match=r"b\.txt.*--member"):
        gs.read_graphs(packed({"a.txt": "1 2\n", "b.txt": "1 2 0.5\n2 3 x\n3 4 1\n4 5 1\n"}))


def test_attributes_of_tu_as_labels(packed):
    path = packed(TU | {"X_node_attributes.txt": "0.5, 1\n2, 3\n4, 5\n6, 7\n"})

    def labels(node_label):
        graph = gs.read_graphs(path, node_label=node_label)[0].to_networkx()
        return [label for _, label in graph.nodes(data="label")]

    assert labels("attributes") == [(0.5, 1), (2, 3)]
    assert labels(["label", "attributes"]) == [(0, (0.5, 1)), (1, (2, 3))]
    with pytest.raises(gs.InputError, match=r"edge_label is 'attributes'.*has only: label"):
        gs.read_graphs(path, edge_label="attributes")
