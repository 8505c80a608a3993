"""From a list of edges to an adjacency matrix, on the device that holds the edges."""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, namespace
from ..core.errors import InputError, TooLargeError
from ..core.sparse import MAX_INT32, Csr
from ..core.types import Int32s
from ..runtime.bulk import value_range
from ..runtime.memory import require_memory
from .inspection import inspect
from .rows import Entries, keys_of_entries, matrix_of_arcs, sorted_and_merged
from .symmetry import may_be_mirrored, nearby_symmetric

_BYTES_PER_NODE = 32


class Adjacency(NamedTuple):
    """A matrix as `GraphStorage` describes it, with the label code of each of its entries."""

    matrix: Csr
    n_edges: int
    label_codes: Int32s | None


def require_nodes(count: int) -> None:
    """Refuse a node count, perhaps only claimed by a header, before anything is allocated."""
    job = f"a graph of {count:,} nodes"
    needed = _BYTES_PER_NODE * min(count, 10**30)  # It must fit a float.
    require_memory(needed, job, "check that this is its true size")
    if count > MAX_INT32:
        raise TooLargeError(f"{job} passes the limit of {MAX_INT32:,}")


def check_weights(
    weights: Array, describe_edge: Callable[[int], str], negative: str = "error"
) -> None:
    """Refuse weights that are not finite, and negative ones unless the option takes them.

    Args:
        describe_edge: Names an edge by its position.
    """
    least = 0 if negative == "error" else -sys.float_info.max
    lowest, highest = value_range(weights)
    if lowest >= least and highest < math.inf:
        return
    xp = namespace(weights)
    is_bad = ~xp.isfinite(weights) | ((weights < 0) & (negative == "error"))
    first = int(xp.nonzero(is_bad)[0][0])
    weight = float(weights[first])
    if math.isfinite(weight):
        rule = (
            "must not be negative; pass negative='drop' or 'abs' (--negative) to leave such "
            "edges out, or to take their size, or 'keep' for the measures frobenius and correlation"
        )
    else:
        rule = (
            "must be finite; mend or remove the edge. A matrix's diagonal is left out by "
            "self_loops=False (--no-self-loops)"
        )
    raise InputError(f"{describe_edge(first)} has weight {weight:g}, but weights {rule}")


def _weighted_undirected(n_nodes: int, sources: Array, targets: Array, weights: Array) -> Csr:
    if may_be_mirrored(sources, targets):
        listed = matrix_of_arcs(n_nodes, sources, targets, weights)
        if inspect(listed).is_symmetric:
            return listed
        if nearby := nearby_symmetric(listed):
            return nearby.matrix
    return matrix_of_arcs(n_nodes, sources, targets, weights, both_ways=True)


def build_adjacency(
    n_nodes: int,
    sources: Array,
    targets: Array,
    weights: Array | None,
    directed: bool,
    label_codes: Int32s | None = None,
) -> Adjacency:
    """Return the matrix of a list of edges between numbered nodes.

    Unweighted repeats are one edge. Weighted repeats add up, except that an undirected list with
    every edge in both directions, at nearly equal weights, counts as listing each edge once.
    """
    xp = namespace(sources)
    if weights is None or directed:
        matrix = matrix_of_arcs(n_nodes, sources, targets, weights, both_ways=not directed)
    else:
        matrix = _weighted_undirected(n_nodes, sources, targets, weights)
    if matrix.values is not None:
        lowest, highest = value_range(matrix.values)
        if not -math.inf < lowest <= highest < math.inf and matrix.n_entries:
            check_weights(matrix.values, lambda entry: "a repeated edge, added up,", "keep")
        if lowest >= 1 and highest <= 1:
            matrix = matrix.pattern()

    n_edges = matrix.n_entries
    if not directed:
        n_loops = int(xp.unique_values(sources[sources == targets]).shape[0])
        n_edges = (matrix.n_entries + n_loops) // 2
    if label_codes is not None:
        parts = [Entries(sources, targets), Entries(targets, sources)][: 1 if directed else 2]
        label_codes = _codes_of_entries(matrix, parts, label_codes)
    return Adjacency(matrix, n_edges, label_codes)


def _codes_by_sorting(matrix: Csr, parts: list[Entries], codes: Int32s) -> Int32s | None:
    """Return each entry's code by one sort, or `None` if keys overflow or an entry has two."""
    code_bits = int(codes.max(initial=0)).bit_length()
    node_bits = matrix.n_rows.bit_length()
    if 2 * node_bits + code_bits > 63:
        return None
    keys = np.empty((len(parts), len(codes)), np.int64)
    for own, (rows, columns) in zip(keys, parts):
        own[...] = rows
        own <<= node_bits
        own |= columns
    keys <<= code_bits
    keys |= codes
    distinct, _ = sorted_and_merged(keys.ravel(), None)
    distinct &= 2**code_bits - 1
    return distinct.astype(np.int32) if len(distinct) == matrix.n_entries else None


def _codes_of_entries(matrix: Csr, parts: list[Entries], codes: Int32s) -> Int32s:
    """Return the label code of each entry. The `parts` run through the edges once or twice."""
    if (entry_codes := _codes_by_sorting(matrix, parts, codes)) is not None:
        return entry_codes
    matrix_keys = keys_of_entries(Entries(matrix.entry_rows(), matrix.indices))
    listed_keys = keys_of_entries(*parts)
    order = np.argsort(listed_keys)
    entries = np.empty(len(listed_keys), np.int64)
    entries[order] = np.searchsorted(matrix_keys, listed_keys[order])  # In order, it stays cached.
    listed_codes = np.resize(codes, len(listed_keys))
    entry_codes = np.zeros(len(matrix_keys), np.int32)
    entry_codes[entries] = listed_codes
    clashes = np.flatnonzero(entry_codes[entries] != listed_codes)
    if clashes.size:
        raise InputError(
            f"edge number {clashes[0] % len(codes) + 1} is listed again with another label; "
            "an edge can have one label only, so merge the repeats, or read without edge labels "
            "by edge_label='none' (--edge-label none)"
        )
    return entry_codes
