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


EXPORT = {
    "Molecule ChEMBL ID": ["CHEMBL1", "CHEMBL2", "CHEMBL3"],
    "Molecule Name": ["", "PHENOL", ""],
    "Smiles": ["CCO", "Oc1ccccc1", "CCN(CC)CC"],
    "Standard Value": [0.5, 1.5, 2.5],
    "Target Name": ["Kinase Q"] * 3,
    "Source ID": [1] * 3,
}


def test_a_column_of_molecules_outranks_other_names(write):
    frame = pandas.DataFrame(EXPORT)
    path = write(frame.to_csv(sep=";", index=False, quoting=1))
    for graphs in (gs.read_graphs(path), gs.read_graphs(path, format="smiles")):
        assert graphs.names == ["CHEMBL1", "PHENOL", "CHEMBL3"]
        assert [graph.n_nodes for graph in graphs] == [3, 7, 7]
    assert gs.pairwise(frame, measure="branch").shape == (3, 3)
    assert gs.read_graphs(write("7\tCC(=O)N\n9\tc1ccccc1\n")).names == ["7", "9"]


def test_one_molecule_is_the_same_by_every_way_in(write):
    def through(content, name):
        return gs.read_graph(write(content, name))

    kekulised = [Chem.MolFromSmiles("Oc1ccccc1") for _ in range(2)]
    for clears_flags, molecule in enumerate(kekulised):
        Chem.Kekulize(molecule, clearAromaticFlags=bool(clears_flags))
    dative = "[NH3]->[Pt](<-[NH3])(Cl)Cl"
    for smiles, other in [
        *(("Oc1ccccc1", molecule) for molecule in kekulised),
        ("*CC", through(Chem.MolToMolBlock(Chem.MolFromSmiles("*CC")), "a.sdf")),
        ("N[Pt] |C:0.0|", through("N[Pt] |C:0.0| name\n", "a.cxsmiles")),
        (dative, through(f"{dative},cisplatin\n", "a.smi")),
    ]:
        assert gs.edit_distance(Chem.MolFromSmiles(smiles), other).distance == 0
    assert str(kekulised[1].GetBondWithIdx(2).GetBondType()) != "AROMATIC"
    assert gs.GraphIndex([Chem.MolFromSmiles(dative)]).search(dative)[0].distances.tolist() == [0]
    assert gs.read_graphs(write("*CC |$side chain;;$| one\nCCO two\n", "a.smi")).names == [
        "one",
        "two",
    ]


@pytest.mark.parametrize("values", [("\u03b1-form".encode(), b"20 \xb0C"), (b"$$$$", b"$")])
def test_data_fields_cannot_spoil_an_sdf(values, write):
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("CCO")).encode()
    content = b"".join(block + b"> <note>\n" + value + b"\n\n$$$$\n" for value in values)
    assert [graph.n_nodes for graph in gs.read_graphs(write(content))] == [3, 3]


def test_charge_and_chirality_as_labels(write):
    def labels(smiles, **options):
        graph = gs.as_graph(Chem.MolFromSmiles(smiles), **options)
        assert plain(gs.read_graph(write(smiles, "a.smi"), **options)) == plain(graph)
        return sorted(plain(graph)[0])

    assert labels("C[NH3+]", node_label=["element", "charge"]) == [("C", 0), ("N", 1)]
    alanines = ["N[C@@H](C)C(=O)O", "C[C@H](N)C(=O)O", "N[C@H](C)C(=O)O"]
    assert [labels(smiles, node_label="chirality")[-1] for smiles in alanines] == ["S", "S", "R"]
    for given in (Chem.MolFromSmiles("CCO"), write("CCO\n", "a.smi")):
        with pytest.raises(gs.InputError, match="an atom has: element, charge, chirality"):
            gs.as_graph(given, node_label="mass")


def test_salts_can_be_dropped(write, graphsim):
    path = write("[Na+].CC(=O)[O-] acetate\n[Na+].[Cl-] salt\n[Cl-].[Na+] again\n", "set.smi")
    assert [graph.n_nodes for graph in gs.read_graphs(path)] == [5, 2, 2]
    acetate, salt, again = map(plain, gs.read_graphs(path, salts="drop"))
    assert (acetate[0], len(salt[0]), again) == (list("CCOO"), 1, salt)
    found = graphsim("search", "CC(=O)O.[K+]", path, "--max-edits", 0, "--salts", "drop")[1]
    assert "acetate" in found
    with pytest.raises(gs.InputError, match="salts is 'strip'"):
        gs.read_graphs(path, salts="strip")


def test_labels_that_cannot_matter_get_a_warning(write):
    coded = gs.read_graphs(write("t # 0\nv 0 1\nv 1 2\ne 0 1 1\n"))
    ethanol = Chem.MolFromSmiles("CCO")
    for call in (
        lambda: gs.GraphIndex(coded).nearest(ethanol),
        lambda: gs.nearest([ethanol], coded, measure="ged_lower"),
    ):
        with pytest.warns(gs.GraphsimWarning, match=r"\(C, O\) are none of the collection's"):
            call()
    paths = [nx.path_graph(3), nx.path_graph(4)]
    costs = gs.EditCosts(node_relabel=lambda old, new: 0.5)
    for call in (
        lambda: gs.edit_distance(*paths, costs=costs),
        lambda: gs.pairwise(paths, measure="ged", costs=costs),
        lambda: gs.GraphIndex(paths).search(paths, costs=costs),
    ):
        with pytest.warns(gs.GraphsimWarning, match="node_relabel is a function .* no node labels"):
            call()
