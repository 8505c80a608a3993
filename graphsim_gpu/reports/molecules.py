"""Molecules in reports: their SMILES and properties, and drawings with their edits marked."""

import io
import math
from collections.abc import Hashable, Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..graph.libraries.molecules import STRUCTURE, parsed_structure
from ..graph.names import object_array
from ..io.text.columns import typed_column
from .figures import inline_svg
from .report import Drawing, Picture
from .table import Columns
from .text import short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from rdkit.Chem.Draw.rdMolDraw2D import MolDraw2D

_PIXELS = (240, 180)
MOST_PLOTTED = 12
_COLORS = {"delete": (1.0, 0.6, 0.6), "insert": (0.55, 0.88, 0.55), "relabel": (1.0, 0.88, 0.35)}

Edit = tuple[Hashable, ...]


class Marked(NamedTuple):
    """A molecule, with an action like `"delete"` for some atoms and for some pairs of atoms."""

    structure: object
    atoms: Mapping[Hashable, str] = {}
    bonds: Mapping[tuple[Hashable, ...], str] = {}


class Exhibit(NamedTuple):
    """One molecule, or two with the edits between them, under a caption."""

    caption: str
    molecules: Sequence[Marked]


def marked_pair(
    source: object, target: object, edits: Sequence[Edit], mapping: Mapping[Hashable, Hashable]
) -> list[Marked]:
    """Return both molecules with the edits marked. `mapping` leads from the source's atoms."""

    def in_target(atom: Hashable) -> Hashable:
        return atom[1] if isinstance(atom, tuple) else mapping[atom]  # It may be ("new", atom).

    atoms: tuple[dict[Hashable, str], ...] = ({}, {})
    bonds: tuple[dict[tuple[Hashable, ...], str], ...] = ({}, {})
    for name, *where in edits:
        action, noun = str(name).split("_")
        ends = where[: 1 if noun == "node" else 2]
        sides = {} if action == "insert" else {0: ends}
        if action != "delete":
            sides[1] = list(map(in_target, ends))
        for side, own in sides.items():
            if noun == "node":
                atoms[side][own[0]] = action
            else:
                bonds[side][tuple(own)] = action
    return [Marked(source, atoms[0], bonds[0]), Marked(target, atoms[1], bonds[1])]


def _properties(structure: object) -> dict[str, str]:
    """Return a molecule's SMILES, as its file has it or else as RDKit writes it, and its fields."""
    if structure is None:
        return {}
    if isinstance(structure, str) and "\n" not in structure:
        return {"smiles": structure}
    if not find_spec("rdkit") or (molecule := parsed_structure(structure)) is None:
        return {}
    from rdkit import Chem

    fields = {name: molecule.GetProp(name) for name in molecule.GetPropNames()}
    return fields | {"smiles": Chem.MolToSmiles(molecule)}


def readable_columns(columns: Columns) -> dict[str, np.ndarray]:
    """Return some graphs' columns, with the SMILES and the fields of any structures first."""
    others = {name: cells for name, cells in columns.items() if name != STRUCTURE}
    if STRUCTURE not in columns:
        return others
    structures = columns[STRUCTURE].tolist()
    known = {id(structure): structure for structure in structures}  # A hit of many queries.
    records = {key: _properties(structure) for key, structure in known.items()}
    rows = [records[id(structure)] for structure in structures]
    fields = dict.fromkeys(name for record in records.values() for name in record)
    typed = {name: typed_column([row.get(name, "") for row in rows]) for name in fields}
    smiles = object_array(row.get("smiles") for row in rows)
    return {"smiles": smiles} | others | typed | {"smiles": smiles}


def _draw(drawer: "MolDraw2D", marked: Marked) -> None:
    from rdkit import rdBase
    from rdkit.Chem.Draw import rdMolDraw2D

    molecule = parsed_structure(marked.structure)
    molecule.RemoveAllConformers()  # A file's coordinates may be in three dimensions.
    atom_colors = {atom: _COLORS[action] for atom, action in marked.atoms.items()}
    bond_colors = {
        molecule.GetBondBetweenAtoms(*ends).GetIdx(): _COLORS[action]
        for ends, action in marked.bonds.items()
    }
    drawer.drawOptions().fixedBondLength = 0.14 * drawer.Width()
    drawer.drawOptions().includeMetadata = False
    with rdBase.BlockLogs():
        rdMolDraw2D.PrepareAndDrawMolecule(
            drawer,
            molecule,
            highlightAtoms=list(atom_colors),
            highlightBonds=list(bond_colors),
            highlightAtomColors=atom_colors,
            highlightBondColors=bond_colors,
        )
    drawer.FinishDrawing()


def drawings_of(exhibits: Sequence[Exhibit]) -> list[Drawing]:
    from rdkit.Chem.Draw import rdMolDraw2D

    def svg_of(marked: Marked) -> str:
        drawer = rdMolDraw2D.MolDraw2DSVG(*_PIXELS)
        _draw(drawer, marked)
        return inline_svg(drawer.GetDrawingText())

    return [Drawing(caption, list(map(svg_of, molecules))) for caption, molecules in exhibits]


def picture_of(exhibits: Sequence[Exhibit]) -> Picture:
    """Draw the first exhibits as a grid, with four molecules in a row."""
    exhibits = exhibits[:MOST_PLOTTED]
    n_each = len(exhibits[0].molecules)
    n_columns = min(4 // n_each, len(exhibits))
    n_rows = math.ceil(len(exhibits) / n_columns)

    def draw(ax: "Axes") -> None:
        from matplotlib.image import imread
        from rdkit.Chem.Draw import rdMolDraw2D

        def pixels_of(marked: Marked) -> np.ndarray:
            drawer = rdMolDraw2D.MolDraw2DCairo(*(2 * side for side in _PIXELS))
            _draw(drawer, marked)
            return imread(io.BytesIO(drawer.GetDrawingText()))

        ax.set_axis_off()
        for number, (caption, molecules) in enumerate(exhibits):
            row, column = divmod(number, n_columns)
            corner = (column / n_columns, 1 - (row + 1) / n_rows)
            inset = ax.inset_axes((*corner, 0.97 / n_columns, 0.85 / n_rows), xticks=[], yticks=[])
            inset.imshow(np.hstack(list(map(pixels_of, molecules))))
            inset.set_title(short_label(caption, 34 * n_each), size=8.5, loc="left")
            inset.spines[:].set(visible=True, color="0.85")

    return Picture(draw, (2.4 * n_each * n_columns, 2.1 * n_rows))
