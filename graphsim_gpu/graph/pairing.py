"""Pairing the nodes of several graphs by name."""

from collections.abc import Iterable

import numpy as np

from ..core.devices import HOST, Device, cast
from ..core.errors import warn
from ..core.segments import offsets_of
from ..core.sparse import Csr
from .build import build_adjacency
from .endpoints import positions_in
from .graph import Graph


def _rising(values: np.ndarray) -> bool:
    return values.dtype != object and bool(np.all(values[1:] > values[:-1]))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a is b or (a.dtype == b.dtype and np.array_equal(a, b))


def _united(graphs: Iterable[Graph]) -> tuple[np.ndarray, bool]:
    """The names in order of appearance, and whether every graph's were sorted."""
    names, previous, rising = None, None, True
    for graph in graphs:
        own = graph._names
        if previous is None or not _same(previous, own):
            rising = rising and _rising(own)
            added = own if names is None else own[positions_in(names, own) < 0]
            names = (
                own if names is None else np.concatenate([names, added]) if len(added) else names
            )
        previous = own
    return (np.zeros(0, np.int64) if names is None else names), rising


def union_in_order(graphs: Iterable[Graph]) -> np.ndarray:
    """The first graph's names, then those that each later graph adds."""
    return _united(graphs)[0]


def union_of(graphs: Iterable[Graph]) -> np.ndarray:
    """All names. Sorted ones stay sorted, so that no graph's rows need sorting again."""
    names, rising = _united(graphs)
    return np.sort(names, kind="stable") if rising and not _rising(names) else names


def warn_if_few_shared(a: Graph, b: Graph, n_union: int) -> None:
    shared, smaller = a.n_nodes + b.n_nodes - n_union, min(a.n_nodes, b.n_nodes)
    if shared < smaller / 10:
        warn(
            f"nodes are paired by name, but the graphs share only {shared:,} of {smaller:,} names "
            f"(one has {a._names[:2].tolist()}, the other {b._names[:2].tolist()}); "
            "if their names are unrelated, use neighbor matching or NED"
        )


def matrix_over(graph: Graph, names: np.ndarray, place: Device = HOST) -> Csr:
    """The graph's matrix at `place`, with one row and column for each of `names`."""
    matrix = graph._host if place.is_cpu else graph._matrix.to_device(place)
    if _same(graph._names, names):
        return matrix
    place, position = matrix.device, positions_in(names, graph._names)
    number = place.asarray(position, "int32")
    columns = number[matrix.indices]
    if not _rising(position):
        rows = number[matrix.entry_rows()]
        return build_adjacency(len(names), rows, columns, matrix.values, directed=True).matrix
    lengths = place.zeros(len(names), "int64")
    lengths[cast(number, "int64")] = matrix.row_lengths()
    return Csr(offsets_of(lengths), columns, matrix.values)
