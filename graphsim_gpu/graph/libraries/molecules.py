"""RDKit's molecules: heavy atoms labelled by element, and their bonds by type."""

from array import array
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core.segments import offsets_of, segment_ids
from ..endpoints import NumberedEdges
from ..graph import assemble
from ..graphset import GraphSet, split_union
from ..labels import Labels

if TYPE_CHECKING:
    from rdkit.Chem import Mol

_HYDROGEN = "H"


class Molecules:
    """Takes molecules one by one, so that RDKit's own large objects need not be kept."""

    def __init__(self) -> None:
        self._elements: list[str] = []
        self._bond_types: list[int] = []
        self._ends = array("q")
        self._n_atoms = array("q")
        self._n_bonds = array("q")

    def add(self, molecule: "Mol") -> None:
        # By index, since RDKit's own sequences are several times slower.
        atoms = list(map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms())))
        bonds = list(map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())))
        self._n_atoms.append(len(atoms))
        self._n_bonds.append(len(bonds))
        self._elements += [atom.GetSymbol() for atom in atoms]
        self._bond_types += [bond.GetBondType() for bond in bonds]
        for bond in bonds:
            self._ends.extend((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))

    def graphs(self, names: Sequence[Hashable]) -> GraphSet:
        """Atoms are named by their index in the molecule."""
        atom_offsets = offsets_of(np.array(self._n_atoms, np.int64))
        first_atoms = np.repeat(atom_offsets[:-1], np.array(self._n_bonds, np.int64))
        ends = np.array(self._ends, np.int64).reshape(-1, 2) + first_atoms[:, None]
        atom_names = np.arange(atom_offsets[-1]) - atom_offsets[segment_ids(atom_offsets)]

        elements = Labels.of(self._elements)
        is_heavy = np.array([value != _HYDROGEN for value in elements.values], bool)[elements.codes]
        n_heavy_before = offsets_of(is_heavy)
        is_kept = is_heavy[ends].all(axis=1)
        sources, targets = n_heavy_before[ends[is_kept]].T
        bond_types = Labels.of(self._bond_types)
        bond_types = Labels(bond_types.codes[is_kept], tuple(map(str, bond_types.values)))
        edges = NumberedEdges(atom_names[is_heavy], sources, targets)
        union = assemble(edges, None, False, elements[is_heavy], bond_types)
        return split_union(union, n_heavy_before[atom_offsets], names)
