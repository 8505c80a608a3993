"""Pairing the nodes of several graphs by name."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Device, cast
from ..core.errors import warn
from ..core.segments import offsets_of
from ..core.sparse import Csr
from .build import build_adjacency
from .endpoints import positions_in
from .graph import Graph, storage_of
from .names import Names


class _Union(NamedTuple):
    names: Names
    each_was_sorted: bool


def _is_rising(values: np.ndarray) -> bool:
    return values.dtype != object and bool(np.all(values[1:] > values[:-1]))


def _are_equal(a: Names, b: Names) -> bool:
    return a is b or (a.dtype == b.dtype and np.array_equal(a, b))


def _unite(graphs: Iterable[Graph]) -> _Union:
    """One pass over the graphs, which may be made only as they are asked for."""
    each_graphs_names = (storage_of(graph).names for graph in graphs)
    names = next(each_graphs_names, np.zeros(0, np.int64))
    each_was_sorted = _is_rising(names)
    previous = names
    for own in each_graphs_names:
        if not _are_equal(previous, own):
            each_was_sorted = each_was_sorted and _is_rising(own)
            added = own[positions_in(names, own) < 0]
            if len(added):
                names = np.concatenate([names, added])
        previous = own
    return _Union(names, each_was_sorted)


def names_by_appearance(graphs: Iterable[Graph]) -> Names:
    """The first graph's names, then those that each later graph adds."""
    return _unite(graphs).names


def all_names(graphs: Iterable[Graph]) -> Names:
    """The same, but sorted names stay sorted, so that no graph's rows need sorting again."""
    names, each_was_sorted = _unite(graphs)
    if each_was_sorted and not _is_rising(names):
        return np.sort(names, kind="stable")
    return names


def warn_if_few_shared(a: Graph, b: Graph, n_names: int) -> None:
    """`n_names` is how many the two graphs have together."""
    shared = a.n_nodes + b.n_nodes - n_names
    smaller = min(a.n_nodes, b.n_nodes)
    if shared < smaller / 10:
        a_sample = storage_of(a).names[:2].tolist()
        b_sample = storage_of(b).names[:2].tolist()
        warn(
            f"nodes are paired by name, but the graphs share only {shared:,} of {smaller:,} names "
            f"(one has {a_sample}, the other {b_sample}); "
            "if their names are unrelated, use neighbor matching or NED"
        )


def matrix_over(graph: Graph, names: Names, device: Device = HOST) -> Csr:
    """The graph's matrix with a row and a column for each of `names`, which include its own.

    For any CPU `device` it is in NumPy arrays.
    """
    storage = storage_of(graph)
    matrix = storage.host_matrix if device.is_cpu else storage.matrix.to_device(device)
    if _are_equal(storage.names, names):
        return matrix
    positions = positions_in(names, storage.names)
    new_numbers = matrix.device.asarray(positions, "int32")
    columns = new_numbers[matrix.indices]
    if not _is_rising(positions):
        rows = new_numbers[matrix.entry_rows()]
        return build_adjacency(len(names), rows, columns, matrix.values, directed=True).matrix
    # The order of the entries holds, and only empty rows are put between them.
    lengths = matrix.device.zeros(len(names), "int64")
    lengths[cast(new_numbers, "int64")] = matrix.row_lengths()
    return Csr(offsets_of(lengths), columns, matrix.values)
