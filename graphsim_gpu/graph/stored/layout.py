"""What writer and reader must agree on. A change here needs a new version, and a way to the old."""

import zlib
from collections.abc import Hashable
from typing import TypedDict

import numpy as np
import pyarrow

from ...core.segments import chunk_ranges
from ...runtime.threads import run_in_threads

VERSION = 2
"""Version 1 has no `columns` in its descriptions."""
VERSION_KEY = b"graphsim.version"
COUNT_KEY = b"graphsim.n_graphs"

COLUMNS = {
    "description": "u1",
    "node_offsets": "<i8",
    "indptr": "<i8",
    "indices": "<i4",
    "weights": "<f8",
    "integer_names": "<i8",
    "other_names": "u1",
    "node_label_codes": "<i4",
    "edge_label_codes": "<i4",
    "checksums": "<u4",
}
"""A *part* is a record batch of one row. Each cell is a list of this type, or for bytes JSON text.

What a graph lacks is empty. `checksums` has one for each column before it.
"""

_CHECKSUM_BYTES = 2**24


class Description(TypedDict):
    """The facts about a part that are no array.

    Attributes:
        first_graph: How many graphs the parts before it hold.
        names_in: The part that holds the node names. Snapshots share theirs.
        graph_names: `None` for a single graph, which goes by the name of its file.
        node_labels: The values that the codes stand for. So are `edge_labels`.
        columns: Pairs of a heading and a cell for each graph, such as its SMILES.
    """

    first_graph: int
    directed: bool
    names_in: int
    graph_names: tuple[Hashable, ...] | None
    classes: tuple[Hashable, ...] | None
    node_labels: tuple[Hashable, ...] | None
    edge_labels: tuple[Hashable, ...] | None
    columns: tuple[tuple[str, tuple[Hashable, ...]], ...]


def arrow_type(dtype: str) -> pyarrow.DataType:
    if dtype == "u1":
        return pyarrow.large_string()
    return pyarrow.large_list(pyarrow.from_numpy_dtype(np.dtype(dtype)))


def schema() -> pyarrow.Schema:
    return pyarrow.schema([(name, arrow_type(dtype)) for name, dtype in COLUMNS.items()])


def checksum(array: np.ndarray) -> int:
    """Return the CRC-32 of the CRC-32s of its pieces, which threads can share."""
    data = array.view(np.uint8)
    pieces = [(data[start:stop],) for start, stop in chunk_ranges(len(data), _CHECKSUM_BYTES)]
    return zlib.crc32(np.array(run_in_threads(zlib.crc32, pieces), "<u4").data)
