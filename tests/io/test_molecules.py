import gzip

import networkx as nx
import pandas
import pytest
from rdkit import Chem

import graphsim_gpu as gs

SMILES = {
    "ethanol": "CCO",
    "acetic acid": "CC(=O)O",
    "pyridine": "C1=CC=NC=C1",
    "salt": "[Na+].[Cl-]",
    "heavy water": "[2H]O[2H]",
}


def plain(graph):
    graph = graph.to_networkx()
    return [label for _, label in graph.nodes(data="label")], sorted(
        label for *_, label in graph.edges(data="label")
    )


EXPECTED = [
    (["C", "C", "O"], ["SINGLE"] * 2),
    (["C", "C", "O", "O"], ["DOUBLE", "SINGLE", "SINGLE"]),
    (list("CCCNCC"), ["AROMATIC"] * 6),
    (["Na", "Cl"], []),
    (["O"], []),
]


def sdf(named):
    blocks = []
    for name, smiles in named.items():
        molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
        molecule.SetProp("_Name", name)
        blocks.append(Chem.MolToMolBlock(molecule) + "> <note>\nsome text\n\n$$$$\n")
    return "".join(blocks)


def lines(row, header=""):
    return header + "".join(
        row.format(name=name, smiles=smiles) + "\n" for name, smiles in SMILES.items()
    )


FORMS = [
    sdf(SMILES),
    gzip.compress(sdf(SMILES).replace("\n", "\r\n").encode()),
    lines("{smiles} {name}"),
    lines("{smiles}\t{name}\t1.5"),
    lines("{smiles} {name}", "SMILES Name\n"),
    lines("{smiles} |c:1| {name}"),
    lines("{name},-1.5,{smiles}", "Compound ID,solubility,smiles\n"),
    lines('"{smiles}";7;"{name}"', "Our assay\ncanonical_smiles;id;Name\n"),
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_files_of_molecules(content, write):
    graphs = gs.read_graphs(write(content))
    assert (graphs.names, list(map(plain, graphs))) == (list(SMILES), EXPECTED)
    assert plain(gs.read_graph(write(content), member="salt")) == EXPECTED[3]


def test_objects_and_tables():
    molecules = [Chem.MolFromSmiles(smiles) for smiles in SMILES.values()]
    assert [plain(gs.as_graph(molecule)) for molecule in molecules] == EXPECTED
    table = pandas.DataFrame({"SMILES": list(SMILES.values())})
    distances = gs.pairwise(molecules, table, measure="ged_upper")
    assert (distances.diagonal().tolist(), distances[0, 1]) == ([0] * 5, 2)
    with pytest.raises(TypeError, match=r"graph 1: .*MolFromSmiles"):
        gs.GraphIndex([molecules[0], None])


def test_a_molecule_that_cannot_be_parsed_is_named_and_renames_no_other(write, capfd):
    with pytest.warns(gs.GraphsimWarning, match=r"left out 2 of 4 .* 'set:1' \(number 2\), 'odd'"):
        graphs = gs.read_graphs(write("CCO\nC1CC\nC(C)(C)(C)(C)C odd\nCCN\n", "set.smi"))
    assert graphs.names == ["set:0", "set:3"]
    with pytest.warns(gs.GraphsimWarning, match="'heavy water'"):
        assert gs.read_graphs(write(sdf(SMILES)[:-90])).names == list(SMILES)[:4]
    assert capfd.readouterr().err == ""


def test_edges_between_molecules_stay_edges(write):
    assert gs.read_graph(write("smiles1,smiles2\nCC(=O)O,CCO\n")).nodes == ("CC(=O)O", "CCO")
    assert gs.read_graph(write("CNN BBC\nNBC FOX\n")).n_nodes == 4


def test_smiles_as_a_query(write):
    index = gs.GraphIndex(write(FORMS[2]))
    (result,) = index.search("OCC", max_edits=2)
    assert (result.indices.tolist(), result.distances.tolist()) == ([0, 1], [0, 2])
    assert [found.indices.tolist() for found in index.search(["c1ccncc1", "O"], max_edits=0)] == [
        [2],
        [4],
    ]
    with pytest.raises(gs.InputError, match="RDKit cannot parse"):
        index.search("C1CC")


def test_labels_that_only_some_graphs_have_get_a_warning(write):
    labelled = gs.read_graphs(write(FORMS[2]))
    path = nx.path_graph(3)
    for call in (
        lambda: gs.GraphIndex(labelled).search([path]),
        lambda: gs.pairwise([labelled[0], path], measure="ged_lower"),
        lambda: gs.nearest([path], labelled, measure="dfs_levenshtein"),
        lambda: gs.neighbor_matching(path, labelled[0]),
    ):
        with pytest.warns(gs.GraphsimWarning, match="some graphs have node labels"):
            call()
    bare = gs.read_graphs(write(FORMS[2]), node_label="none", edge_label="none")
    assert gs.GraphIndex(bare).search([path], max_edits=0)[0].indices.tolist() == [0]
