"""Pairing the nodes of several graphs by name."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import HOST, Place, cast, offsets_of
from ..core.errors import warn
from ..core.sparse import Csr
from .build import build_adjacency
from .endpoints import positions_in
from .graph import Graph


def _rising(values: np.ndarray) -> bool:
    return values.dtype != object and bool(np.all(values[1:] > values[:-1]))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a is b or (a.dtype == b.dtype and np.array_equal(a, b))


def union_in_order(graphs: Sequence[Graph]) -> np.ndarray:
    """The first graph's names, then those that each later graph adds."""
    names = graphs[0]._names
    for graph in graphs[1:]:
        if not _same(names, graph._names):
            added = graph._names[positions_in(names, graph._names) < 0]
            names = np.concatenate([names, added]) if len(added) else names
    return names


def union_of(graphs: Sequence[Graph]) -> np.ndarray:
    """All names. Sorted ones stay sorted, so that no graph's rows need sorting again."""
    names = union_in_order(graphs)
    if names is not graphs[0]._names and all(_rising(graph._names) for graph in graphs):
        return np.sort(names, kind="stable")
    return names


def warn_if_few_shared(a: Graph, b: Graph, n_union: int) -> None:
    shared, smaller = a.n_nodes + b.n_nodes - n_union, min(a.n_nodes, b.n_nodes)
    if shared < smaller / 10:
        warn(
            f"nodes are paired by name, but the graphs share only {shared:,} of {smaller:,} names "
            f"(one has {a._names[:2].tolist()}, the other {b._names[:2].tolist()}); "
            "if their names are unrelated, use neighbor matching or NED"
        )


def matrix_over(graph: Graph, names: np.ndarray, place: Place = HOST) -> Csr:
    """The graph's matrix at `place`, with one row and column for each of `names`."""
    matrix = graph._host if place.on_host else graph._matrix.moved(place)
    if _same(graph._names, names):
        return matrix
    place, position = matrix.place, positions_in(names, graph._names)
    number = place.receive(position, "int32")
    columns = number[matrix.indices]
    if not _rising(position):
        rows = number[matrix.rows()]
        return build_adjacency(len(names), rows, columns, matrix.values, directed=True).matrix
    lengths = place.zeros(len(names), "int64")
    lengths[cast(number, "int64")] = matrix.lengths()
    return Csr(offsets_of(lengths), columns, matrix.values)
