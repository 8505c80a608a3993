"""A file of pairs of names, one from each of two graphs."""

import io
from collections.abc import Hashable

import numpy as np

from ..core.errors import one_line
from ..core.types import FilePath
from .source import NUMPY_MAGIC, Source
from .text.delimiters import read_head
from .text.table import is_comment, split_line


def _from_array(source: Source) -> list[tuple[Hashable, Hashable]]:
    try:
        array = np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise source.error(f"it is not a readable array ({one_line(error)})") from None
    if array.ndim != 2 or array.shape[1] != 2:
        raise source.error(f"known pairs need the shape (pairs, 2), but it has {array.shape}")
    return list(map(tuple, array.tolist()))


def read_node_pairs(path: FilePath) -> list[tuple[Hashable, Hashable]]:
    """From a table's first two columns, any header included, or from a .npy array."""
    source = Source.open(path)
    if source.data.startswith(NUMPY_MAGIC):
        return _from_array(source)
    rows = [
        (number, text)
        for number, text in enumerate(source.all_lines(), 1)
        if text.strip(" \t,;") and not is_comment(text)
    ]
    if not rows:
        raise source.error("it holds no known pairs")
    delimiter = read_head(source).delimiter
    pairs: list[tuple[Hashable, Hashable]] = []
    for number, text in rows:
        fields = split_line(text, delimiter)
        if len(fields) < 2 or not all(fields[:2]):
            raise source.error("a known pair needs a node of each graph", number)
        pairs.append((fields[0], fields[1]))
    return pairs
