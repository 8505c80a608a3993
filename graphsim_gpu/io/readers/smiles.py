"""Molecules as SMILES: a line each, with a name after it, or a table with a column of them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ...graph.attributes import folded
from ...graph.graphset import GraphSet
from ..decisions import decide
from ..options import ReadOptions
from ..source import Source
from ..text.cells import texts
from ..text.column_names import numbered_pair, usual_pairs
from ..text.delimiters import Head, read_head
from ..text.table import SPACES, Table, is_comment, split_line
from .chemistry import Record, read_molecules

OPTIONS = ("member",)
_SUFFIXES = (".smi", ".smiles", ".ism", ".can", ".cxsmiles")
_ATOM = r"Cl|Br|[BCNOPSFI*]|[bcnops]|\[[0-9]*[A-Za-z*][^\[\]\s]*\]"
is_spelled_like_smiles = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|[-=#$:/\\().0-9%])*+").fullmatch
_NAMES_OF_MOLECULES = (
    re.compile(r"(compound|mol(ecule)?|drug|ligand)?(name|title)"),
    re.compile(r"(compound|mol(ecule)?|drug|ligand|.*chembl|zinc|pubchem)?(id|c?id|idx)|cas|nsc"),
    re.compile(r"compound|mol(ecule)?|drug|iupac"),
)
"""What the column with their names is called, once `folded`, the likeliest first."""
_CXSMILES_FIELDS = re.compile(r" \|[^|\s]*\|")
_MOST_TITLE_LINES = 10


def is_smiles(text: str) -> bool:
    """By its letters and by its rings and branches, each of which must close."""
    if not is_spelled_like_smiles(text) or text.count("(") != text.count(")"):
        return False
    rings = Counter(re.findall(r"%[0-9]{2}|[0-9]", re.sub(r"\[[^\]]*\]", "", text)))
    return all(count % 2 == 0 for count in rings.values())


def _is_no_word(smiles: str) -> bool:
    """CNN and SOS could be molecules, and N11 nearly so."""
    return (
        len(re.findall(_ATOM, smiles)) > 2
        and not smiles.isalpha()
        and not re.fullmatch(r"[A-Za-z]+[0-9]+", smiles)
    )


def column_of_molecules(header: Sequence[str]) -> int | None:
    """A table with two such columns, or with named ends, lists edges between molecules."""
    columns = [at for at, name in enumerate(header) if re.search("smiles|^smi$", folded(name))]
    if not columns or any(usual_pairs(header)) or numbered_pair([header[at] for at in columns]):
        return None
    return min(columns, key=lambda at: folded(header[at]) != "smiles")


def _header_row(head: Head) -> int | None:
    """The position of the row that names a column of SMILES."""
    for position, row in enumerate(head.rows[:_MOST_TITLE_LINES]):
        if "smi" in "".join(row).lower() and (column := column_of_molecules(row)) is not None:
            below = head.rows[position + 1 :]
            cells = [cells[column] for cells in below if column < len(cells)]
            if not below or any(is_smiles(cell.partition(" ")[0]) for cell in cells):
                return position
    return None


def evidence(source: Source) -> str | None:
    """Why a text file holds molecules rather than edges, if it does."""
    if source.suffix in _SUFFIXES:
        return f"it ends in {source.suffix}"
    head = read_head(source)
    if _header_row(head) is not None:
        return "a column is named for SMILES"
    if not any(is_spelled_like_smiles(row[0].partition(" ")[0]) for row in head.rows[:3]):
        return None
    firsts = [row[0].partition(" ")[0] for row in head.rows]
    found = list(filter(is_smiles, firsts))
    links_molecules = all(len(row) > 1 and is_smiles(row[1]) for row in head.rows)
    are_like_words = not any(map(_is_no_word, found)) and any(len(row) > 1 for row in head.rows)
    if len(found) < 0.9 * len(firsts) or links_molecules or are_like_words:
        return None
    return "its lines start with SMILES"


def _name_column(header: Sequence[str]) -> int | None:
    for pattern in _NAMES_OF_MOLECULES:
        for column, name in enumerate(header):
            if pattern.fullmatch(folded(name)):
                return column
    return None


def read_columns(
    header: Sequence[str],
    column: int,
    values_in: Callable[[int], list],
    stem: str,
    options: ReadOptions,
) -> GraphSet:
    """The molecules in a table's `column`."""

    def texts_in(position: int) -> list[str]:
        return ["" if value is None else str(value).strip() for value in values_in(position)]

    smiles = texts_in(column)
    decide("molecules", f"column {header[column]!r}", "its name says so")
    names = [""] * len(smiles)
    if (name_column := _name_column(header)) is not None:
        decide("names", f"column {header[name_column]!r}", "its name says so")
        names = texts_in(name_column)
    return read_molecules(list(map(Record, names, smiles)), "SMILES", stem, options)


def _record_in(text: str, delimiter: str) -> Record:
    """A name may hold spaces, and further columns may follow it after the delimiter."""
    text = _CXSMILES_FIELDS.sub("", text)
    first, *others = [text] if delimiter == SPACES else split_line(text, delimiter)
    smiles, *after = first.split(None, 1) or [""]
    if not is_smiles(smiles.strip('"')) or after:  # The delimiter is then part of a name.
        smiles, *after = text.split(None, 1) or [""]
        others = "".join(after).split("\t")
    return Record("".join(others[:1]).strip(), smiles.strip('"'))


def read(source: Source, options: ReadOptions) -> GraphSet:
    head = read_head(source)
    position = _header_row(head)
    start = head.lines[0].start if head.lines else len(source.utf8)
    if position is not None:
        header = head.rows[position]
        line = head.lines[position]
        column = column_of_molecules(header) or 0
        if head.delimiter != SPACES or column:
            table = Table(source, line.stop, line.number + 1, head.delimiter, len(header))
            return read_columns(
                header, column, lambda at: texts(table.columns[at]), source.stem, options
            )
        start = line.stop
    lines = (
        text for text in source.all_lines(start) if text.strip(' \t,;"') and not is_comment(text)
    )
    records = [_record_in(text, head.delimiter) for text in lines]
    if not records:
        raise source.error("it holds no molecules")
    return read_molecules(records, "SMILES", source.stem, options)
