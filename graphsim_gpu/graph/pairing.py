"""Pairing the nodes of several graphs by name."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Device
from ..core.errors import warn
from ..core.segments import offsets_of
from ..core.sparse import Csr
from ..core.types import Bools, Int32s, Int64s
from ..runtime.bulk import look_up
from .endpoints import positions_in
from .graph import Graph, storage_of
from .graphset import GraphSet, members_of
from .names import Names
from .rows import matrix_of_arcs


class Pairing(NamedTuple):
    """The nodes of two graphs together.

    Attributes:
        new_numbers: For each graph, where its nodes stand in `names`. `None` if they come first,
            and in their own order.
    """

    names: Names
    new_numbers: list[Int32s | None]


class _Union(NamedTuple):
    names: Names
    each_was_sorted: bool


def _is_rising(values: np.ndarray) -> bool:
    return values.dtype != object and bool(np.all(values[1:] > values[:-1]))


def _are_equal(a: Names, b: Names) -> bool:
    return a is b or (a.dtype == b.dtype and np.array_equal(a, b))


def _unite(graphs: Iterable[Graph]) -> _Union:
    """Unite the graphs' names in one pass, since graphs may be made only as they are asked for."""
    if isinstance(graphs, GraphSet) and (shared := members_of(graphs).shared_names) is not None:
        return _Union(shared, _is_rising(shared))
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
    """Return the first graph's names, then those that each later graph adds."""
    return _unite(graphs).names


def all_names(graphs: Iterable[Graph]) -> Names:
    """Return the names of all graphs.

    Sorted ones stay sorted, so that no rows need sorting again.
    """
    names, each_was_sorted = _unite(graphs)
    if each_was_sorted and not _is_rising(names):
        return np.sort(names, kind="stable")
    return names


def _unless_unchanged(new_numbers: Int64s) -> Int32s | None:
    is_unchanged = np.array_equal(new_numbers, np.arange(len(new_numbers)))
    return None if is_unchanged else new_numbers.astype(np.int32)


def pair_names(first: Names, second: Names) -> Pairing:
    """Return `all_names` of two graphs, with what it takes to renumber them."""
    if _are_equal(first, second):
        return Pairing(first, [None, None])
    positions = positions_in(first, second)
    added = np.flatnonzero(positions < 0)
    positions[added] = len(first) + np.arange(len(added))
    names = np.concatenate([first, second[added]]) if len(added) else first
    new_numbers = [np.arange(len(first)), positions]
    if len(added) and _is_rising(first) and _is_rising(second):
        order = np.argsort(names, kind="stable")
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        names = names[order]
        new_numbers = [ranks[numbers] for numbers in new_numbers]
    return Pairing(names, list(map(_unless_unchanged, new_numbers)))


def absent_nodes(n_own: int, n_nodes: int, new_numbers: Int32s | None) -> Bools:
    """Mark those of `n_nodes` paired nodes that a graph of `n_own` does not have."""
    is_absent = np.ones(n_nodes, bool)
    is_absent[slice(n_own) if new_numbers is None else new_numbers] = False
    return is_absent


def _sample_of_names(graph: Graph) -> list[Hashable]:
    """Return two names that are the graph's own, and were not added to match another graph."""
    storage = storage_of(graph)
    own = slice(None) if storage.is_padding is None else ~storage.is_padding
    return storage.names[own][:2].tolist()


def warn_if_few_shared(a: Graph, b: Graph, n_names: int) -> None:
    """Warn if two graphs share few names. `n_names` is how many they have together."""
    sizes = [storage_of(graph).n_own_nodes for graph in (a, b)]
    shared = sum(sizes) - n_names
    smaller = min(sizes)
    if shared < smaller / 10:
        warn(
            f"nodes are paired by name, but the graphs share only {shared:,} of {smaller:,} names "
            f"(one has {_sample_of_names(a)}, the other {_sample_of_names(b)}); "
            "if their names are unrelated, use the measure heat_trace, or align them"
        )


def renumbered_matrix(
    graph: Graph, n_nodes: int, new_numbers: Int32s | None, device: Device = HOST
) -> Csr:
    """Return the graph's matrix among `n_nodes` nodes. For any CPU `device` it is in NumPy arrays.

    Args:
        new_numbers: For each of its nodes, or `None` if they keep theirs.
    """
    storage = storage_of(graph)
    matrix = storage.host_matrix if device.is_cpu else storage.matrix.to_device(device)
    if new_numbers is None and n_nodes == graph.n_nodes:
        return matrix
    lengths = matrix.device.zeros(n_nodes, "int64")
    if new_numbers is None:
        lengths[: graph.n_nodes] = matrix.row_lengths()
        return Csr(offsets_of(lengths), matrix.indices, matrix.values)

    columns = look_up(new_numbers, matrix.indices)
    if not _is_rising(new_numbers):
        rows = look_up(new_numbers, matrix.entry_rows())
        return matrix_of_arcs(n_nodes, rows, columns, matrix.values)
    # The order of the entries holds, and only empty rows are put between them.
    lengths[matrix.device.asarray(new_numbers, "int64")] = matrix.row_lengths()
    return Csr(offsets_of(lengths), columns, matrix.values)


def matrix_over(graph: Graph, names: Names, device: Device = HOST) -> Csr:
    """Return the graph's matrix over `names`, which include the graph's own."""
    own = storage_of(graph).names
    new_numbers = None if _are_equal(own, names) else _unless_unchanged(positions_in(names, own))
    return renumbered_matrix(graph, len(names), new_numbers, device)
