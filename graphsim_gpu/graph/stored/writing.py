"""Writing graphs as parts. A large graph is a part, and small ones that are alike share one."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow

from ...core.errors import InputError, InputTypeError
from ...core.segments import offsets_of
from ...core.types import FilePath, Int64s
from ...runtime.files import atomic_write, require_writable
from ..labels import Labels
from ..names import Names
from ..storage import GraphStorage, block_diagonal
from . import layout
from .values import fields_to_json, values_to_json

_SMALL_GRAPH = 2**16
"""A graph with fewer nodes and entries than this may share a part, up to `_FULL_PART` of them."""
_FULL_PART = 2**22
_OTHER_FORMATS = (
    ".bz2 .csv .edgelist .edges .gexf .gml .graphml .gspan .gxl .gz .json .mat .mtx .net .npy .npz "
    ".parquet .pickle .pkl .sif .tar .tsv .txt .xlsx .xz .zip"
)


class Part(NamedTuple):
    """Some graphs as their disjoint union."""

    union: GraphStorage
    node_offsets: Int64s


def checked_target(path: FilePath) -> Path:
    """Return the path to write to, or refuse it. Call this before long work, too."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"save takes a path, not {path!r:.80}")
    target = Path(path).expanduser()
    if target.suffix.lower() in _OTHER_FORMATS.split():
        raise InputError(
            f"cannot write {path}: graphs are stored as Arrow files, not as {target.suffix}; "
            f"name it {target.with_suffix('.arrow').name}"
        )
    require_writable(target)
    return target


def _size(storage: GraphStorage) -> int:
    return len(storage.names) + storage.matrix.n_entries


def _have_equal_values(a: Labels | None, b: Labels | None) -> bool:
    if a is None or b is None:
        return a is b
    # Python takes 1, 1.0 and True to be equal, and their text does not.
    return a.values is b.values or repr(a.values) == repr(b.values)


def _may_share_a_part(a: GraphStorage, b: GraphStorage) -> bool:
    return (
        max(_size(a), _size(b)) < _SMALL_GRAPH
        and (a.directed, a.weighted, a.names.dtype) == (b.directed, b.weighted, b.names.dtype)
        and _have_equal_values(a.node_labels, b.node_labels)
        and _have_equal_values(a.edge_labels, b.edge_labels)
    )


def _joined_labels(parts: list[Labels | None]) -> Labels | None:
    present = [labels for labels in parts if labels is not None]
    if not present:
        return None
    return Labels(np.concatenate([labels.codes for labels in present]), present[0].values)


def _part_of(storages: list[GraphStorage]) -> Part:
    node_offsets = offsets_of(np.array([len(storage.names) for storage in storages]))
    if len(storages) == 1:
        return Part(storages[0], node_offsets)
    union = GraphStorage(
        block_diagonal([storage.host_matrix for storage in storages]),
        np.concatenate([storage.names for storage in storages]),
        storages[0].directed,
        sum(storage.n_edges for storage in storages),
        _joined_labels([storage.node_labels for storage in storages]),
        _joined_labels([storage.edge_labels for storage in storages]),
    )
    return Part(union, node_offsets)


def parts_of(storages: Iterable[GraphStorage]) -> Iterator[Part]:
    """Yield the parts one at a time, since a set may make its graphs only as they are asked for."""
    waiting: list[GraphStorage] = []
    size = 0
    for storage in storages:
        if waiting and (size >= _FULL_PART or not _may_share_a_part(waiting[0], storage)):
            yield _part_of(waiting)
            waiting = []
            size = 0
        waiting.append(storage)
        size += _size(storage)
    if waiting:
        yield _part_of(waiting)


def _cell(array: np.ndarray, dtype: str) -> pyarrow.Array:
    """Return a column of one row that shares the array's memory."""
    data = pyarrow.py_buffer(array)
    offsets = pyarrow.py_buffer(np.array([0, len(array)], "<i8"))
    cell_type = layout.arrow_type(dtype)
    if dtype == "u1":
        return pyarrow.Array.from_buffers(cell_type, 1, [None, offsets, data])
    items = pyarrow.Array.from_buffers(cell_type.value_type, len(array), [None, data])
    return pyarrow.Array.from_buffers(cell_type, 1, [None, offsets], children=[items])


def _record_batch(
    part: Part, names: Names | None, description: layout.Description
) -> pyarrow.RecordBatch:
    union = part.union
    matrix = union.host_matrix
    given = {
        "description": np.frombuffer(fields_to_json(dict(description)), np.uint8),
        "node_offsets": part.node_offsets,
        "indptr": matrix.indptr,
        "indices": matrix.indices,
        "weights": matrix.values,
        "node_label_codes": None if union.node_labels is None else union.node_labels.codes,
        "edge_label_codes": None if union.edge_labels is None else union.edge_labels.codes,
    }
    if names is not None and names.dtype == object:
        given["other_names"] = np.frombuffer(values_to_json(names.tolist()), np.uint8)
    else:
        given["integer_names"] = names

    arrays: list[np.ndarray] = []
    for name, dtype in layout.COLUMNS.items():
        array = list(map(layout.checksum, arrays)) if name == "checksums" else given.get(name)
        arrays.append(np.ascontiguousarray([] if array is None else array, dtype))
    cells = list(map(_cell, arrays, layout.COLUMNS.values()))
    return pyarrow.RecordBatch.from_arrays(cells, schema=layout.schema())


def _record_batches(
    parts: Iterable[Part],
    graph_names: Sequence[Hashable] | None,
    classes: Sequence[Hashable] | None,
    columns: Mapping[str, Sequence[Hashable]],
) -> Iterator[pyarrow.RecordBatch]:
    first_graph = 0
    last_names = None
    names_in = 0
    for number, part in enumerate(parts):
        union = part.union
        if union.names is not last_names:
            last_names = union.names
            names_in = number
        own = slice(first_graph, first_graph + len(part.node_offsets) - 1)
        description = layout.Description(
            first_graph=first_graph,
            directed=union.directed,
            names_in=names_in,
            graph_names=None if graph_names is None else tuple(graph_names[own]),
            classes=None if classes is None else tuple(classes[own]),
            node_labels=None if union.node_labels is None else union.node_labels.values,
            edge_labels=None if union.edge_labels is None else union.edge_labels.values,
            columns=tuple((name, tuple(cells[own])) for name, cells in columns.items()),
        )
        yield _record_batch(part, union.names if names_in == number else None, description)
        first_graph = own.stop


def save(
    path: FilePath,
    parts: Iterable[Part],
    graph_names: Sequence[Hashable] | None = None,
    classes: Sequence[Hashable] | None = None,
    columns: Mapping[str, Sequence[Hashable]] | None = None,
) -> None:
    """Write the parts of a set of graphs, or without `graph_names` those of a single graph."""
    n_graphs = 1 if graph_names is None else len(graph_names)
    if classes is not None and len(classes) != n_graphs:
        raise InputError(f"there are {len(classes):,} classes for {n_graphs:,} graphs")
    metadata = {layout.VERSION_KEY: str(layout.VERSION), layout.COUNT_KEY: str(n_graphs)}
    with (
        atomic_write(checked_target(path)) as scratch,
        scratch.open("wb") as stream,
        pyarrow.ipc.new_file(stream, layout.schema().with_metadata(metadata)) as writer,
    ):
        for batch in _record_batches(parts, graph_names, classes, columns or {}):
            writer.write_batch(batch)
