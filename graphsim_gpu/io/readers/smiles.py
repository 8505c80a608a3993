"""Molecules in SMILES stand in a table's column, or one on each line with its name after it."""

import re

import numpy as np

from ...core.errors import InputError
from ...graph.graphset import GraphSet
from ..decisions import decide
from ..options import ReadOptions
from ..source import Source
from ..tables.head import read_head
from ..tables.layouts import MoleculeLayout
from ..tables.table import Table
from ..text.columns import typed_column
from ..text.fields import SPACES, is_comment, split_line, texts
from ..text.smiles import is_smiles, names_smiles
from . import chemistry
from .chemistry import Record, read_molecules

OPTIONS = chemistry.OPTIONS
_CXSMILES_FIELD = re.compile(r" \|[^|]*\|(?=[\s,;]|$)")
"""It matches the field that extends a SMILES, and may hold spaces and delimiters."""


def _field(table: Table, column: int) -> np.ndarray | None:
    """Return a further column, or `None` if it is empty or, like a list, has no form as text."""
    try:
        cells = [text.strip() for text in texts(table.texts(column))]
    except InputError:
        return None
    return typed_column(cells) if any(cells) else None


def read_table(table: Table, layout: MoleculeLayout, options: ReadOptions, stem: str) -> GraphSet:
    smiles = [text.strip() for text in texts(table.texts(layout.smiles))]
    names = [""] * len(smiles)
    for column in layout.names:
        if not all(names):
            decide("names", table.name_of(column), "its name or its place says so")
            names = [name or text.strip() for name, text in zip(names, texts(table.texts(column)))]
    fields = {
        table.heading(column) or f"column {table.number_of(column)}": _field(table, column)
        for column in range(table.width)
        if column not in (layout.smiles, *layout.names[:1])
    }
    readable = {name: cells for name, cells in fields.items() if cells is not None}
    return read_molecules(list(map(Record, names, smiles)), "SMILES", stem, options, readable)


def _record_in(text: str, delimiter: str) -> Record:
    """Split a line into a SMILES and its name, which may hold spaces and runs to the delimiter."""
    extension = "".join(_CXSMILES_FIELD.findall(text)[:1])
    text = text.replace(extension, "", 1)
    first, *others = [text] if delimiter in (SPACES, "|") else split_line(text, delimiter)
    smiles, *after = first.split(None, 1) or [""]
    if not is_smiles(smiles.strip('"')) or after:  # The delimiter is then part of a name.
        smiles, *after = text.split(None, 1) or [""]
        others = "".join(after).split("\t")
    return Record("".join(others[:1]).strip(), smiles.strip('"') + extension)


def read(source: Source, options: ReadOptions) -> GraphSet:
    delimiter = read_head(source).delimiter
    lines = (text for text in source.all_lines() if text.strip(' \t,;"') and not is_comment(text))
    records = [_record_in(text, delimiter) for text in lines]
    headers = [at for at, record in enumerate(records[:10]) if names_smiles(record.text)]
    if not (records := records[headers[0] + 1 if headers else 0 :]):
        raise source.error("it holds no molecules")
    return read_molecules(records, "SMILES", source.stem, options)
