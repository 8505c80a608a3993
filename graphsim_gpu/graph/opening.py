"""Opening a stored file. Its graphs use the file's memory, and are checked before they are used.

Checksums tell of damage. The structure is checked as well, since our kernels check no bounds, and
anyone can write a file with the right checksums.
"""

import math
import mmap
from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np
import pyarrow

from ..core.devices import writable
from ..core.errors import InputError, damaged_unless, reporting_damage
from ..core.segments import are_offsets
from ..core.sparse import MAX_INT32, Csr
from ..core.types import Int64s
from ..runtime.bulk import value_range
from ..runtime.files import map_into_memory
from ..runtime.progress import portion
from .graph import Graph
from .inspection import inspect
from .labels import Labels
from .names import Names, object_array
from .storage import GraphStorage, StoredPlace
from .stored import layout
from .stored.values import fields_from_json, values_from_json

_SIGNS_OF_DAMAGE = (
    pyarrow.ArrowException,
    OSError,
    ValueError,
    LookupError,
    TypeError,
    RecursionError,
)


class Part(NamedTuple):
    """Some graphs as their disjoint union."""

    union: Graph
    node_offsets: Int64s
    graph_names: tuple[Hashable, ...] | None
    classes: tuple[Hashable, ...] | None
    columns: dict[str, tuple[Hashable, ...]]


def _stay_in_their_graphs(matrix: Csr, node_offsets: Int64s) -> bool:
    entry_offsets = matrix.indptr[node_offsets]
    has_entries = np.diff(entry_offsets) > 0
    starts = entry_offsets[:-1][has_entries]
    lowest = np.minimum.reduceat(matrix.indices, starts)
    highest = np.maximum.reduceat(matrix.indices, starts)
    first_nodes = node_offsets[:-1][has_entries]
    stop_nodes = node_offsets[1:][has_entries]
    return bool(np.all((lowest >= first_nodes) & (highest < stop_nodes)))


def _checked_edge_count(matrix: Csr, node_offsets: Int64s, directed: bool) -> int:
    damaged_unless(
        are_offsets(matrix.indptr, matrix.n_entries), "its rows do not match its entries"
    )
    damaged_unless(matrix.n_rows <= MAX_INT32, "it has too many nodes")
    damaged_unless(are_offsets(node_offsets, matrix.n_rows), "its graphs do not match its nodes")
    if matrix.values is not None:
        lowest, highest = value_range(matrix.values)
        damaged_unless(
            len(matrix.values) == matrix.n_entries, "its weights do not match its entries"
        )
        damaged_unless(-math.inf < lowest and highest < math.inf, "a weight is not finite")
    facts = inspect(matrix)
    damaged_unless(facts.is_canonical, "its entries are out of order or out of range")
    damaged_unless(directed or facts.is_symmetric, "an undirected edge lacks its reverse")
    is_one_graph = len(node_offsets) == 2
    damaged_unless(
        is_one_graph or _stay_in_their_graphs(matrix, node_offsets), "an edge joins graphs"
    )
    return matrix.n_entries if directed else (matrix.n_entries + facts.n_loops) // 2


class StoredFile:
    """The parts of one file.

    Args:
        data: All its bytes.
        path: Where other processes can open it, if anywhere.
    """

    def __init__(self, data: bytes | mmap.mmap, path: str | None = None) -> None:
        self._bytes = np.frombuffer(data, np.uint8)
        self._path = path
        self._names_by_part: dict[int, Names] = {}
        with reporting_damage("the file", *_SIGNS_OF_DAMAGE):
            self._reader = pyarrow.ipc.open_file(pyarrow.py_buffer(self._bytes))
            metadata = self._reader.schema.metadata or {}
            if layout.VERSION_KEY not in metadata:
                raise InputError(
                    "this Arrow file is not from save or graphsim convert, or is damaged; "
                    "a table of edges has the format 'feather'"
                )
            if int(metadata[layout.VERSION_KEY]) > layout.VERSION:
                raise InputError("it was stored by a newer graphsim-gpu; upgrade to open it")
            damaged_unless(self._reader.schema.equals(layout.schema()), "its columns are not ours")
            self._n_graphs = int(metadata[layout.COUNT_KEY])

    def parts(self) -> list[Part]:
        """Return all the parts, in order."""
        parts = []
        n_graphs = 0
        n_parts = self._reader.num_record_batches
        with reporting_damage("the file", *_SIGNS_OF_DAMAGE):
            for number in range(n_parts):
                with portion(1 / (n_parts - number)):
                    parts.append(self.part(number, first_graph=n_graphs))
                n_graphs += len(parts[-1].node_offsets) - 1
            damaged_unless(
                n_graphs == self._n_graphs, f"it has {n_graphs} of {self._n_graphs} graphs"
            )
        return parts

    def part(self, number: int, first_graph: int | None = None) -> Part:
        """Return one part. If `first_graph` is given, the part must start with that graph."""
        with reporting_damage("the file", *_SIGNS_OF_DAMAGE):
            batch = self._reader.get_batch(number)
            fields = fields_from_json(self._checked(batch, "description").tobytes())
            description = cast(layout.Description, fields)
            damaged_unless(
                first_graph in (None, description["first_graph"]), "a part is out of place"
            )
            node_offsets = self._checked(batch, "node_offsets")
            columns = dict(description.get("columns", ()))
            names = description["graph_names"]
            for listed in (names, description["classes"], *columns.values()):
                is_whole = listed is None or len(listed) == len(node_offsets) - 1
                damaged_unless(is_whole, "its graphs do not match their names")
            union = self._union(number, batch, description, node_offsets)
            return Part(union, node_offsets, names, description["classes"], columns)

    def place_of(self, number: int) -> StoredPlace | None:
        if self._path is None:
            return None
        with reporting_damage("the file", *_SIGNS_OF_DAMAGE):
            checksums = self._cell(self._reader.get_batch(number), "checksums")
        return StoredPlace(self._path, number, checksums.tobytes())

    def _union(
        self,
        number: int,
        batch: pyarrow.RecordBatch,
        description: layout.Description,
        node_offsets: Int64s,
    ) -> Graph:
        with portion(0.5):
            indices = self._checked(batch, "indices")
        weights = self._checked(batch, "weights")
        matrix = Csr(self._checked(batch, "indptr"), indices, weights if len(weights) else None)
        directed = bool(description["directed"])
        n_edges = _checked_edge_count(matrix, node_offsets, directed)
        names = self._names(description["names_in"])
        damaged_unless(len(names) == matrix.n_rows, "its nodes do not match their names")
        storage = GraphStorage(
            matrix,
            names,
            directed,
            n_edges,
            self._labels(batch, "node_label_codes", description["node_labels"], matrix.n_rows),
            self._labels(batch, "edge_label_codes", description["edge_labels"], matrix.n_entries),
            stored_at=self.place_of(number) if len(node_offsets) == 2 else None,
        )
        return Graph(storage)

    def _names(self, number: int) -> Names:
        if number not in self._names_by_part:
            batch = self._reader.get_batch(number)
            text = self._checked(batch, "other_names").tobytes()
            integers = self._checked(batch, "integer_names")
            self._names_by_part[number] = object_array(values_from_json(text)) if text else integers
        return self._names_by_part[number]

    def _labels(
        self,
        batch: pyarrow.RecordBatch,
        column: str,
        values: tuple[Hashable, ...] | None,
        count: int,
    ) -> Labels | None:
        if values is None:
            return None
        codes = self._checked(batch, column)
        lowest, highest = value_range(codes)
        damaged_unless(
            len(codes) == count and lowest >= 0 and highest < len(values), "a label is lost"
        )
        return Labels(codes, tuple(values))

    def _checked(self, batch: pyarrow.RecordBatch, column: str) -> np.ndarray:
        array = self._cell(batch, column)
        expected = self._cell(batch, "checksums")[list(layout.COLUMNS).index(column)]
        damaged_unless(layout.checksum(array) == expected, f"the checksum of its {column} is wrong")
        return writable(array)

    def _cell(self, batch: pyarrow.RecordBatch, column: str) -> np.ndarray:
        _, offsets, *_, data = batch.column(column).buffers()
        start, stop = np.frombuffer(offsets, "<i8", 2).tolist()
        damaged_unless(0 <= start <= stop, f"its {column} has no length")
        dtype = np.dtype(layout.COLUMNS[column])
        return self._bytes_of(data)[start * dtype.itemsize : stop * dtype.itemsize].view(dtype)

    def _bytes_of(self, buffer: pyarrow.Buffer | None) -> np.ndarray:
        """Return a writable view of a buffer.

        Arrow's own would make Numba compile kernels again.
        """
        if buffer is None:
            return np.zeros(0, np.uint8)
        start = buffer.address - self._bytes.ctypes.data
        if 0 <= start <= len(self._bytes) - buffer.size:
            return self._bytes[start : start + buffer.size]
        return np.frombuffer(buffer, np.uint8)  # Another program has compressed the file.


def _file_with(place: StoredPlace) -> StoredFile | None:
    try:
        with open(place.path, "rb") as stream:
            file = StoredFile(map_into_memory(stream), place.path)
        return file if file.place_of(place.part) == place else None
    except (OSError, ValueError):
        return None


def can_open(place: StoredPlace) -> bool:
    """Tell whether this process sees the very same graph under that path."""
    return _file_with(place) is not None


def open_graph(place: StoredPlace) -> Graph:
    file = _file_with(place)
    if file is None:
        raise InputError(f"{place.path} has changed since it was read, or a worker cannot open it")
    try:
        return file.part(place.part).union
    except InputError as error:
        raise InputError(f"{place.path}: {error}") from None
