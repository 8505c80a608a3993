"""Random collections of molecules, as RDKit and the exports of databases write them."""

import pandas
from rdkit import Chem

FRAGMENTS = [
    "C",
    "CC",
    "N",
    "O",
    "C(=O)",
    "C(=O)N",
    "c1ccccc1",
    "c1ccncc1",
    "C1CCCC1",
    "C(F)(F)",
    "[C@H](O)",
    "S(=O)(=O)",
    "C=C",
]
COUNTS = [1, 2, 3, 10, 19, 21, 199, 201, 401]


def random_molecules(rng):
    """Gives each molecule by its name."""
    prefix = rng.choice(["CHEMBL", "ZINC0000", "", "compound "])
    found = {}
    for number in rng.sample(range(1, 10**6), rng.choice(COUNTS)):
        smiles = "C" + "".join(rng.choices(FRAGMENTS, k=rng.randint(2, 6))) + "C"
        molecule = Chem.MolFromSmiles(smiles + rng.choice(["", "", "", ".[Na+]"]))
        molecule.SetProp("_Name", f"{prefix}{number}")
        found[f"{prefix}{number}"] = molecule
    return found


def _by_rdkit(writer, molecules):
    with writer:
        for molecule in molecules.values():
            writer.write(molecule)


def write_molecules(rng, molecules, path):
    """Writes them in some way, and says in which."""
    how = rng.choice(["SDWriter", "SmilesWriter", "export", "export", "two columns"])
    if how == "SDWriter":
        writer = Chem.SDWriter(str(path))
        writer.SetForceV3000(rng.random() < 0.3)
        _by_rdkit(writer, molecules)
        return how
    if how == "SmilesWriter":
        options = {
            "delimiter": rng.choice(" \t,"),
            "includeHeader": rng.random() < 0.5,
            "kekuleSmiles": rng.random() < 0.5,
        }
        _by_rdkit(Chem.SmilesWriter(str(path), **options), molecules)
        return f"{how} {options}"

    columns = {
        rng.choice(["Molecule ChEMBL ID", "name", "compound_id", "ID"]): list(molecules),
        rng.choice(["smiles", "Smiles", "canonical_smiles", "SMILES", "mol"]): list(
            map(Chem.MolToSmiles, molecules.values())
        ),
    }
    if how == "two columns":
        pandas.DataFrame(columns).to_csv(path, sep="\t", header=False, index=False)
        return how
    extras = {
        "Standard Value": [rng.random() * 100 for _ in molecules],
        "Target Name": "Kinase Q",
        "Source ID": [rng.randint(1, 3) for _ in molecules],
        "pIC50": [rng.uniform(4, 9) for _ in molecules],
        "assay1": [rng.randint(0, 1) for _ in molecules],
        "assay2": [rng.randint(0, 1) for _ in molecules],
    }
    columns |= {name: values for name, values in extras.items() if rng.random() < 0.6}
    frame = pandas.DataFrame(columns)[rng.sample(list(columns), len(columns))]
    if rng.random() < 0.2:
        frame.to_parquet(path)
        return f"Parquet {list(frame)}"
    options = {"sep": rng.choice(",;\t"), "index": rng.random() < 0.3, "quoting": rng.randint(0, 1)}
    frame.to_csv(path, **options)
    return f"{list(frame)} {options}"
