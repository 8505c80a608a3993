"""Hits come with their SMILES and properties, and with their edits marked."""

import json
import pickle
from pathlib import Path

import networkx as nx
import pytest
from rdkit import Chem

import graphsim_gpu as gs
from graphsim_gpu.reports.molecules import marked_pair

TABLE = "name,smiles,logp,vendor\nbad,c1cc1,0,x\ntoluene,Cc1ccccc1,2.7,007\nethanol,CCO,,008\n"
RELEASE = Path(__file__).parent.parent / "release"


def nearest_row(graphs):
    return gs.GraphIndex(graphs).nearest("Oc1ccccc1", top=1).to_frame().iloc[0].to_dict()


@pytest.fixture
def library(write):
    with pytest.warns(gs.GraphsimWarning, match="left out 1"):
        return gs.read_graphs(write(TABLE, "library.csv"), "smiles")


def test_a_tables_columns_follow_its_molecules_everywhere(library, tmp_path):
    library.save(tmp_path / "library.arrow")
    expected = {"match": "toluene", "smiles": "Cc1ccccc1", "logp": 2.7, "vendor": "007"}
    for graphs in (
        library,
        library[::-1],
        gs.GraphSet(library, classes=[1, 2]),
        pickle.loads(pickle.dumps(library)),
        gs.read_graphs([tmp_path / "library.arrow"], self_loops=False),
    ):
        assert nearest_row(graphs).items() >= expected.items()


def test_sets_stored_in_version_2_keep_their_columns():
    pickled = pickle.loads((RELEASE / "molecules-2.pickle").read_bytes())
    for graphs in (pickled, gs.read_graphs(RELEASE / "stored-2.arrow")):
        assert nearest_row(graphs).items() >= {"smiles": "Cc1ccccc1", "logp": 2.7}.items()


def test_an_sdfs_fields_and_rdkits_properties(write):
    molecule = Chem.MolFromSmiles("c1ccccc1N")
    molecule.SetProp("pKa", "4.6")
    path = write(Chem.SDWriter.GetText(molecule) * 2, "set.sdf")
    for graphs in (path, [molecule], pickle.loads(pickle.dumps(gs.GraphSet([molecule])))):
        assert nearest_row(graphs).items() >= {"smiles": "Nc1ccccc1", "pKa": 4.6}.items()


def test_edits_are_marked_on_the_right_atoms():
    found = gs.edit_distance("OCCCl", "BrC(N)CO")
    source, target = marked_pair("OCCCl", "BrC(N)CO", found.edits, found.mapping)
    assert source.atoms == {3: "relabel"} and not source.bonds
    assert sorted(target.atoms) == [0, 2] and sorted(target.atoms.values()) == ["insert", "relabel"]
    (bond,) = target.bonds
    assert 1 in bond and found.plot().child_axes[0].images


def test_the_nearest_come_with_edits_of_their_distances(on):
    graphs = [nx.gnm_random_graph(6, 5 + seed % 4, seed) for seed in range(9)]
    index = gs.GraphIndex(graphs[2:])
    plain, found = (index.nearest(graphs[:2], top=3, edits=edits, **on) for edits in (False, True))
    assert found.indices.tolist() == plain.indices.tolist()
    assert [list(map(len, row)) for row in found.edits] == plain.distances.tolist()


def test_search_lists_and_draws_hits(graphsim, write, tmp_path):
    path = write(TABLE.replace("bad,c1cc1,0,x\n", ""), "library.csv")
    files = ["--html", tmp_path / "r.html", "--plot", tmp_path / "r.png"]
    status, out, _ = graphsim("search", "Oc1ccccc1", path, "--top=1", "--edits", *files)
    assert (status, out.split()[-6:]) == (0, ["relabel_node", "0", "C", "Cc1ccccc1", "2.7", "007"])
    assert (tmp_path / "r.html").read_text().count("<svg") == 2
    (record,) = json.loads(graphsim("search", "CCN", path, "--json")[1])
    assert (record["smiles"], record["properties"]) == (
        ["CCO"],
        {"logp": [None], "vendor": ["008"]},
    )


def test_smiles_stand_for_molecules_but_not_where_names_count(graphsim):
    assert gs.edit_distance("CC(=O)O", "CC(=O)N").distance == 1
    assert gs.pairwise(["CCO", "CCN"], measure="ged")[0, 1] == 1
    assert json.loads(graphsim("compare", "CC(=O)O", "CC(=O)N", "--json")[1])["distance"] == 1
    assert "use the measure edit_distance" in graphsim("compare", "CO", "CN", "--measure=xor")[2]
    for call in (gs.deltacon, gs.distance):
        with pytest.raises(gs.MissingFileError, match="If it is SMILES"):
            call("CCO", "CCN")
    with pytest.raises(gs.MissingFileError, match="no such file, and RDKit cannot parse"):
        gs.edit_distance("CCO", "c1cc1")
