"""Some files list nodes and no edges: a name for each row of a matrix, or pairs of two graphs."""

import io
import re
from collections.abc import Hashable

import numpy as np

from ..core.errors import listed, one_line
from ..core.types import FilePath
from ..graph.names import names_from_text
from .decisions import decide
from .source import NUMPY_MAGIC, Source
from .tables.head import read_head
from .text.fields import SPACES, is_comment, split_line
from .text.numbers import are_numbers, is_number

_is_heading = re.compile(
    r"((node|region|roi|gene).?)?(name|label)s?|region|structure|roi|node|gene|id", re.IGNORECASE
).fullmatch


def _rows(source: Source, delimiter: str) -> dict[int, list[str]]:
    """Return the fields of each line that has any, by the line's number."""
    return {
        number: split_line(text, delimiter)
        for number, text in enumerate(source.all_lines(), 1)
        if text.strip(" \t,;") and not is_comment(text)
    }


def _array_in(source: Source) -> np.ndarray:
    try:
        return np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise source.error(f"it is not a readable array ({one_line(error)})") from None


def read_node_pairs(path: FilePath) -> list[tuple[Hashable, Hashable]]:
    """Return the rows of a table's first two columns, any header included, or of a .npy array."""
    source = Source.open(path)
    if source.data.startswith(NUMPY_MAGIC):
        array = _array_in(source)
        if array.ndim != 2 or array.shape[1] != 2:
            raise source.error(f"known pairs need the shape (pairs, 2), but it has {array.shape}")
        return list(map(tuple, array.tolist()))
    rows = _rows(source, read_head(source).delimiter)
    if not rows:
        raise source.error("it holds no known pairs")
    for number, fields in rows.items():
        if len(fields) < 2 or not all(fields[:2]):
            raise source.error("a known pair needs a node of each graph", number)
    return [(fields[0], fields[1]) for fields in rows.values()]


def columns_in(source: Source) -> list[list[str]]:
    """Return a table's columns. Spaces belong to names, but for those after a leading number."""
    head = read_head(source)
    rows = list(_rows(source, head.delimiter).values())
    if len(rows) == 1:
        return rows
    is_numbered = are_numbers(row[0] for row in rows[1:])
    is_ragged = len(set(map(len, rows))) > 1
    if is_ragged or (head.delimiter == SPACES and not is_numbered):
        lines = _rows(source, SPACES).values()
        return [[" ".join(words[1:] if is_numbered else words) for words in lines]]
    return list(map(list, zip(*rows)))


def read_node_names(path: FilePath, encoding: str | None) -> list[Hashable]:
    """Return the names in a file: one on each line, all on one, or in a column of a table."""
    source = Source.open(path, encoding)
    if source.data.startswith(NUMPY_MAGIC):
        return _array_in(source).ravel().tolist()
    if not (columns := columns_in(source)):
        raise source.error("it holds no names of nodes")
    names = min(columns, key=lambda cells: (are_numbers(cells[1:]), not _is_heading(cells[0])))
    heads_numbers = any(are_numbers(cells[1:]) and not is_number(cells[0]) for cells in columns)
    names = names[1:] if heads_numbers or _is_heading(names[0]) else names
    decide("names", f"{listed(names, 3)} from {source.name}", "node_names says so")
    return names_from_text(names).tolist()
