"""The caller's `features`: measured attributes of the nodes, checked and put on one scale."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ...core.devices import Array, to_host
from ...core.errors import InputError, InputTypeError, listed
from ...core.types import Float64s, Floats
from ...graph.endpoints import positions_in
from ...graph.graph import Graph, storage_of
from ...graph.names import name_array
from ...runtime.memory import require_memory

FeaturesLike: TypeAlias = Sequence[Array]
Features: TypeAlias = tuple[Floats, Floats]
"""Each graph has an array of the shape (node, column). A node without features has a row of NaN."""

_NEEDED = "give a pair of arrays, one for each graph, with a row for each node"


def _numbers(cells: Array, which: str) -> Float64s:
    if hasattr(cells, "toarray"):
        job = f"the features of graph {which}"
        require_memory(24 * cells.shape[0] * cells.shape[-1], job, "keep fewer columns")
        cells = cells.toarray()
    try:
        given = to_host(cells)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"they are of the type {given.dtype}")
        numbers = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputTypeError(
            f"the features of graph {which} must be a table of numbers ({str(error)[:80]}); "
            "make classes node labels, or columns of 0 and 1"
        ) from None
    if numbers.ndim not in (1, 2):
        raise InputError(f"the features of graph {which} have the shape {numbers.shape}; {_NEEDED}")
    if np.isinf(numbers).any():
        raise InputError(f"the features of graph {which} hold inf; use NaN for a missing value")
    return numbers[:, None] if numbers.ndim == 1 else numbers


def _by_name(names: list[object], rows: Float64s, graph: Graph, which: str) -> Float64s:
    keys = name_array(names)
    if len(set(names)) < len(names):
        raise InputError(f"the features of graph {which} name a node twice; keep one row for each")
    places = positions_in(keys, storage_of(graph).names)
    if graph.n_nodes and np.all(places < 0):
        raise InputError(
            f"the features of graph {which} are for {listed(names[:3])}, but its nodes have names "
            f"like {graph.nodes[0]!r}; index them by name, or give an array in the nodes' order"
        )
    return np.vstack([rows, np.full(rows.shape[1], np.nan)])[places]


def _rows_of(given: Array, graph: Graph, which: str) -> Float64s:
    """Return a row for each node, of an array in their order or of a mapping or table by name."""
    if hasattr(given, "index") and hasattr(given, "to_numpy"):
        rows = _numbers(given.to_numpy(na_value=np.nan), which)
        return _by_name(given.index.tolist(), rows, graph, which)
    if hasattr(given, "keys") and not hasattr(given, "shape"):
        return _by_name(list(given), _numbers(list(given.values()), which), graph, which)
    rows = _numbers(given, which)
    if len(rows) != graph.n_nodes:
        raise InputError(
            f"the features of graph {which} have {len(rows):,} rows, but it has "
            f"{graph.n_nodes:,} nodes; give a row for each, in the order of its .nodes"
        )
    return rows


def _with_same_columns(first: Array, second: Array) -> Array:
    """Return the second of two data frames with its columns in the order of the first."""
    if not (hasattr(first, "columns") and hasattr(second, "columns")):
        return second
    if lone := set(first.columns) ^ set(second.columns):
        raise InputError(f"only one graph has the features {listed(sorted(map(str, lone)))}")
    return second[list(first.columns)]


def _ranks(column: Float64s) -> Float64s:
    """Return for each value the share of those below it, with ties counted as half."""
    _, distinct_of, counts = np.unique(column, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(column))[distinct_of]


def features_of(given: FeaturesLike, a: Graph, b: Graph) -> Features:
    """Return each value's rank in its column over both graphs, so that no unit counts."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputTypeError(f"features is a {type(given).__name__}; {_NEEDED}")
    ours = _rows_of(given[0], a, "a")
    theirs = _rows_of(_with_same_columns(*given), b, "b")
    if ours.shape[1] != theirs.shape[1] or not ours.shape[1]:
        raise InputError(
            f"the features have {ours.shape[1]} columns for graph a and {theirs.shape[1]} for "
            "graph b; both need the same ones, and at least one"
        )
    both = np.vstack([ours, theirs])
    is_whole = ~np.isnan(both).any(axis=1)
    for which, rows in zip("ab", np.split(is_whole, [len(ours)])):
        if len(rows) and not rows.any():
            raise InputError(
                f"every node of graph {which} lacks one of its features; drop the empty columns"
            )
    ranks = np.full(both.shape, np.nan, np.float32)
    ranks[is_whole] = np.transpose([_ranks(column) for column in both[is_whole].T])
    return ranks[: len(ours)], ranks[len(ours) :]
