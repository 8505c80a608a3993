"""RDKit's molecules become graphs of heavy atoms, labelled by element, and of typed bonds."""

from array import array
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import InputError, listed
from ...core.segments import offsets_of, segment_ids
from ...core.types import Int64s
from ..endpoints import NumberedEdges
from ..graph import Graph, assemble
from ..labels import Labels
from ..options import Field, GraphOptions

if TYPE_CHECKING:
    from rdkit.Chem import Atom, Mol

STRUCTURE = "_structure"
"""This column of a set holds each molecule as it came: SMILES, an SDF record, or RDKit's object."""
_HYDROGEN = 1
_ATOM_LABELS: dict[Field, "Callable[[Atom], Hashable]"] = {
    # A dummy atom's own symbol depends on the file that it came from.
    "element": lambda atom: atom.GetSymbol() if atom.GetAtomicNum() else "*",
    "charge": lambda atom: atom.GetFormalCharge(),
    # Unlike RDKit's chiral tags, R and S do not depend on the order of the atoms.
    "chirality": lambda atom: atom.GetProp("_CIPCode") if atom.HasProp("_CIPCode") else "",
}
_BOND_LABELS = ("bond", "type", "label")


def parsed_structure(structure: object) -> "Mol":
    """Return a new molecule of RDKit's, with an SDF record's fields as its properties."""
    from rdkit import Chem, rdBase

    if not isinstance(structure, str):
        return Chem.Mol(structure)
    with rdBase.BlockLogs():
        if "\n" not in structure:
            return Chem.MolFromSmiles(structure)
        records = Chem.SDMolSupplier()
        records.SetData(structure + "$$$$\n")
        return next(iter(records), None)


def structure_text(structure: "str | Mol | None") -> str | None:
    """Return a structure as text to store, or `None` if its atoms would not keep their numbers."""
    if structure is None or isinstance(structure, str):
        return structure
    from rdkit import Chem

    if structure.GetNumHeavyAtoms() < structure.GetNumAtoms():
        return None
    return str(Chem.SDWriter.GetText(structure, kekulize=False)).removesuffix("$$$$\n")


def _atom_fields(options: GraphOptions) -> list[Field]:
    """Return the names of the labels that each atom is to get, and refuse unknown ones."""
    named = options.label_fields("node") or ["element"]
    fields = ["element" if field == "label" else field for field in named]
    if unknown := [field for field in fields if field not in _ATOM_LABELS]:
        raise InputError(f"node_label is {unknown[0]!r}, but an atom has: {listed(_ATOM_LABELS)}")
    if options.label_field("edge") not in (None, *_BOND_LABELS):
        raise InputError(f"edge_label is {options.edge_label!r}, but a bond has only its 'type'")
    if options.node_name not in (None, "id"):
        raise InputError(f"node_name is {options.node_name!r}, but atoms have only their numbers")
    return fields


def _largest_part(molecule: "Mol") -> Sequence[int]:
    """Return the atoms of the part with most heavy ones. A tie does not go by the atoms' order."""
    from rdkit import Chem

    def size(part: Sequence[int]) -> int:
        return sum(molecule.GetAtomWithIdx(atom).GetAtomicNum() != _HYDROGEN for atom in part)

    parts = Chem.GetMolFrags(molecule)
    if len(parts) < 2:
        return range(molecule.GetNumAtoms())
    return max(parts, key=lambda part: (size(part), Chem.MolFragmentToSmiles(molecule, part)))


class Molecules:
    """Collects molecules one by one, so that RDKit's own large objects need not be kept."""

    def __init__(self, options: GraphOptions) -> None:
        self._drops_salts = options.salts == "drop"
        self._labels: dict[Field, list[Hashable]] = {field: [] for field in _atom_fields(options)}
        self._is_kept: list[bool] = []
        self._bond_types: list[int] = []
        self._ends = array("q")
        self._n_atoms = array("q")
        self._n_bonds = array("q")

    def _prepared(self, molecule: "Mol", is_sanitized: bool) -> "Mol":
        """Return the molecule as RDKit's parsers give it, with aromatic rings marked as such."""
        from rdkit import Chem, rdBase

        if not is_sanitized:
            molecule = Chem.Mol(molecule)
            with rdBase.BlockLogs():
                steps = Chem.SANITIZE_SYMMRINGS | Chem.SANITIZE_SETAROMATICITY
                molecule.UpdatePropertyCache(strict=False)
                Chem.SanitizeMol(molecule, steps, catchErrors=True)
        if "chirality" in self._labels:
            Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
        return molecule

    def add(self, molecule: "Mol", is_sanitized: bool = False) -> None:
        """Add a molecule. One that `is_sanitized` comes straight from a parser, and may change."""
        molecule = self._prepared(molecule, is_sanitized)
        # Atoms are fetched by index, since RDKit's own sequences are several times slower.
        atoms = list(map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms())))
        bonds = list(map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())))
        self._n_atoms.append(len(atoms))
        self._n_bonds.append(len(bonds))
        for field, labels in self._labels.items():
            labels += map(_ATOM_LABELS[field], atoms)
        is_kept = [atom.GetAtomicNum() != _HYDROGEN for atom in atoms]
        if self._drops_salts:
            part = set(_largest_part(molecule))
            is_kept = [is_heavy and atom in part for atom, is_heavy in enumerate(is_kept)]
        self._is_kept += is_kept
        self._bond_types += [bond.GetBondType() for bond in bonds]
        for bond in bonds:
            self._ends.extend((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))

    def union(self) -> tuple[Graph, Int64s]:
        """Return all the molecules as one graph, and the offsets of each one's nodes.

        Atoms are named by their index in their own molecule.
        """
        atom_offsets = offsets_of(np.array(self._n_atoms, np.int64))
        first_atoms = np.repeat(atom_offsets[:-1], np.array(self._n_bonds, np.int64))
        ends = np.array(self._ends, np.int64).reshape(-1, 2) + first_atoms[:, None]
        atom_names = np.arange(atom_offsets[-1]) - atom_offsets[segment_ids(atom_offsets)]

        is_kept = np.array(self._is_kept, bool)
        n_kept_before = offsets_of(is_kept)
        joins_kept = is_kept[ends].all(axis=1)
        sources, targets = n_kept_before[ends[joins_kept]].T
        atom_labels = Labels.combined(list(map(Labels.of, self._labels.values())), "node_label")
        bond_types = Labels.of(self._bond_types)
        bond_types = Labels(bond_types.codes[joins_kept], tuple(map(str, bond_types.values)))
        edges = NumberedEdges(atom_names[is_kept], sources, targets)
        union = assemble(edges, None, False, atom_labels[is_kept], bond_types)
        return union, n_kept_before[atom_offsets]
