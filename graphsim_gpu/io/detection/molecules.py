"""A table is read as molecules if one of its columns holds SMILES, whatever the others hold."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ...graph.attributes import folded
from ..options import ReadOptions
from ..tables.head import Head
from ..tables.layouts import MoleculeLayout
from ..tables.table import Table
from ..text.fields import SPACES
from ..text.smiles import are_smiles, is_smiles, names_smiles
from .column_names import numbered_pair, usual_pairs
from .reading import Evidence, Reading

_SUFFIXES = (".smi", ".smiles", ".ism", ".can", ".cxsmiles")
_NAMES_OF_MOLECULES = (
    r"(compound|mol(ecule)?|drug|ligand|pref)?(name|title)",
    r"(compound|mol(ecule)?|drug|ligand|(molecule)?chembl|zinc|pubchem)?(c?id|idx)|cas|nsc",
    r"compound|mol(ecule)?|drug|iupac|.*chemblid",
)
"""The columns that name molecules are called so, once `folded`. The likeliest come first."""


def _evidence(table: Table, columns: list[int]) -> Evidence:
    """Rate the molecules. They outrank other columns' names, unless they are or describe nodes."""
    headings = list(map(table.heading, columns))
    if numbered_pair(headings) or (len(columns) > 1 and not any(map(names_smiles, headings))):
        return Evidence.PLACE
    ends = next(usual_pairs(table.header or []), None)
    links_words = ends and table.likeness(ends) and not table.cells(ends[0]).numbers
    if links_words or set(ends or ()) & set(columns):
        return Evidence.PLACE
    is_exact = ends and folded(table.heading(ends[0])) in ("source", "from", "src")
    return Evidence.NAMES if is_exact else Evidence.WHOLE_TABLE


def readings(table: Table) -> Iterator[Reading]:
    """Yield the reading of a table by its column of SMILES, if it has one."""
    header = list(map(folded, table.header or []))
    columns = [column for column, name in enumerate(header) if names_smiles(name)]
    columns.sort(key=lambda column: header[column] != "smiles")
    columns = columns or [at for at in table.first_columns if are_smiles(table.cells(at).texts)]
    if not columns:
        return
    names = [] if header else [0 if columns[0] else 1]
    for pattern in _NAMES_OF_MOLECULES:
        names += [at for at, name in enumerate(header) if re.fullmatch(pattern, name)]
    names = [column for column in names if column != columns[0]]
    reason = f"{table.name_of(columns[0])} holds SMILES"
    what, option = "its rows as molecules", "format='smiles' (--format)"
    layout = MoleculeLayout(columns[0], names)
    yield Reading("smiles", _evidence(table, columns), reason, "", (), what, option, table, layout)


def of_text(head: Head, table: Table, options: ReadOptions) -> Iterator[Reading]:
    """Yield the reading of a text by a column of SMILES, or by those that start its lines."""
    found = next(readings(table), None)
    is_told = options.format == "smiles" or head.source.suffix in _SUFFIXES
    if found and isinstance(found.layout, MoleculeLayout):
        # After a SMILES that starts a line comes its name, which may hold spaces and delimiters.
        if not found.layout.smiles and (head.delimiter == SPACES or not table.header):
            found = replace(found, table=None, layout=None)
        yield replace(found, evidence=Evidence.STATED) if is_told else found
    elif is_told or (head.rows and all(len(row) == 1 and is_smiles(row[0]) for row in head.rows)):
        yield Reading("smiles", Evidence.STATED, "its suffix or its lines say so")
