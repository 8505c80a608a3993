"""One period's edges, on only the nodes that they touch."""

import zlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.types import Float64s, Integers
from ...graph.graph import Graph, storage_of
from ...graph.graphset import GraphSet, members_of
from ...graph.names import Names, is_integer_text, keys_of, stable_hash
from ...graph.signs import refuse_negative_weights
from ...runtime.threads import thread_count

Keys = NDArray[np.uint64]

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_THREADS_FROM_EDGES = 5000


class Traffic(NamedTuple):
    """The edges of one period. An undirected edge is listed once.

    Attributes:
        names: Those of its active nodes.
        keys: A hash of each one's name, rising. All that is remembered goes by it.
        sources, targets: Positions among them.
        edge_keys: A hash of each edge, rising.
    """

    names: Names
    keys: Keys
    sources: Integers
    targets: Integers
    edge_keys: Keys
    weights: Float64s
    directed: bool

    @property
    def n_nodes(self) -> int:
        return len(self.keys)

    @property
    def is_large(self) -> bool:
        """Tell whether making one like it is worth a second thread."""
        return len(self.weights) >= _THREADS_FROM_EDGES and thread_count() > 1

    def at_both_ends(self, values: Float64s) -> Float64s:
        """Return for each node the sum of its edges' values, whichever way they go."""
        return self.by_direction(values).sum(axis=0)

    def by_direction(self, values: Float64s) -> Float64s:
        """Return the sums of each node's edges' values, as (2, node): outward, and then inward.

        Without direction, all count as outward.
        """
        sums = np.array(
            [np.bincount(ends, values, self.n_nodes) for ends in (self.sources, self.targets)],
            np.float64,
        )
        if not self.directed:
            sums[0] += sums[1]
            sums[1] = 0
        return sums


def keys_of_nodes(names: Names) -> Keys:
    """Return 64 bits for each name, which stay the same in every release.

    `stable_hash` knows a text by a 32-bit checksum, which a hundred of a million names would share.
    So that of the text in reverse is added.
    """
    keys = stable_hash(names, 0)
    if names.dtype != object:
        return keys
    texts = (
        b"" if is_integer_text(key) else key.encode(errors="surrogatepass")
        for key in keys_of(names)
    )
    return keys + _MIXER * np.fromiter((zlib.crc32(text[::-1]) for text in texts), np.uint64)


def traffic_of(graph: Graph, all_keys: Keys | None = None) -> Traffic:
    """Return a graph's traffic. `all_keys` are the hashes of its names, if they are at hand."""
    storage = storage_of(graph)
    matrix = storage.host_matrix
    refuse_negative_weights(matrix, "the search for events")
    sources = matrix.entry_rows()
    weights = np.ones(matrix.n_entries) if matrix.values is None else matrix.values
    is_listed = weights > 0
    if not graph.directed:
        is_listed &= sources <= matrix.indices
    sources, targets, weights = sources[is_listed], matrix.indices[is_listed], weights[is_listed]
    is_active = np.zeros(graph.n_nodes, bool)
    is_active[sources] = True
    is_active[targets] = True
    nodes = np.flatnonzero(is_active)
    keys = keys_of_nodes(storage.names[nodes]) if all_keys is None else all_keys[nodes]

    # In the order of their keys, no sum depends on the order in which nodes were listed.
    by_key = np.argsort(keys)
    nodes, keys = nodes[by_key], keys[by_key]
    position_of = np.empty(graph.n_nodes, np.int64)
    position_of[nodes] = np.arange(len(nodes))
    sources, targets = position_of[sources], position_of[targets]
    if not graph.directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    edge_keys = keys[sources] * _MIXER + keys[targets]
    order = np.argsort(edge_keys)
    ends = (sources[order], targets[order])
    return Traffic(
        storage.names[nodes], keys, *ends, edge_keys[order], weights[order], graph.directed
    )


def traffic_of_each(snapshots: GraphSet) -> Iterator[Traffic]:
    """Yield each snapshot's traffic. While a large one is judged, a thread makes the next."""
    members = members_of(snapshots)
    names = members.shared_names
    all_keys = None if names is None else keys_of_nodes(names)

    def traffic_at(position: int) -> Traffic:
        if all_keys is not None and (part := members.make_active(position)):
            return traffic_of(part.graph, all_keys[part.nodes])
        return traffic_of(snapshots[position], all_keys)

    with ThreadPoolExecutor(1) as helper:
        coming: Future[Traffic] | None = None
        for position in range(len(snapshots)):
            traffic = traffic_at(position) if coming is None else coming.result()
            coming = None
            if traffic.is_large and position + 1 < len(snapshots):
                coming = helper.submit(copy_context().run, traffic_at, position + 1)
            yield traffic
