"""What the readers of molecules share: RDKit parses each record, and those that fail are named."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...core.errors import InputError, listed, warn
from ...core.extras import require_extra
from ...graph.graphset import GraphSet, split_union, with_columns
from ...graph.libraries.molecules import STRUCTURE, Molecules
from ...graph.names import object_array
from ..members import chosen
from ..options import ReadOptions

OPTIONS = ("member", "node_label", "edge_label")
_LONGEST_SMILES = 20_000
"""RDKit follows a chain of atoms by recursion."""


class Record(NamedTuple):
    """One molecule as its file has it. `name` is empty if it has none."""

    name: str
    text: str


def read_molecules(
    records: Sequence[Record],
    notation: Literal["SMILES", "SDF"],
    stem: str,
    options: ReadOptions,
    fields: Mapping[str, np.ndarray] | None = None,
) -> GraphSet:
    """Parse molecules, and keep their text and any further `fields` as the set's columns.

    One without a name is `stem:k` after its place, so a failure renames none.
    """
    require_extra("rdkit", "chem", f"reading {notation}")
    from rdkit import Chem, rdBase

    parse = Chem.MolFromSmiles if notation == "SMILES" else Chem.MolFromMolBlock
    by_place = [stem] if len(records) == 1 else [f"{stem}:{place}" for place in range(len(records))]
    names = [record.name or name for record, name in zip(records, by_place)]
    molecules = Molecules(options)
    parsed = []
    failed = []
    with rdBase.BlockLogs():
        for place in chosen(names, options, "molecule"):
            text = records[place].text
            is_fit = text and (
                notation == "SDF"
                or (len(text) <= _LONGEST_SMILES and text.partition(" |")[0].isascii())
            )
            molecule = parse(text) if is_fit else None
            if molecule is None:
                failed.append(f"{names[place]!r} (number {place + 1})")
            else:
                molecules.add(molecule, is_sanitized=True)
                parsed.append(place)
    if failed and not parsed:
        raise InputError(f"RDKit cannot parse its {notation}: {listed(failed, 5)}")
    if failed:
        warn(
            f"left out {len(failed):,} of {len(failed) + len(parsed):,} molecules, which RDKit "
            f"cannot parse: {listed(failed, 20)}"
        )
    columns = {STRUCTURE: object_array(record.text for record in records), **(fields or {})}
    graphs = split_union(*molecules.union(), [names[place] for place in parsed])
    return with_columns(graphs, {name: cells[parsed] for name, cells in columns.items()})
